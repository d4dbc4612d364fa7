//! Experiments that put the paper's claims to the test.
//!
//! A study is a few campaigns, whose runs are [traced](trace), and a function from the traces to
//! [`Findings`]. A new one is a file here and a line in [`Study`].

mod complexity;
mod faulty_leaders;
mod findings;
mod incentives;
mod parallel_blocks;
mod pre_query;
mod safety;
mod scalability;
mod statistics;
mod trace;
mod traffic;

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};
use cycledger_scenario::EngineKind;
use cycledger_scenario::names::{Named, named};
use cycledger_scenario::summary::Verdict;

pub use self::findings::{Claim, Findings, Holds, Results, index};
use self::trace::{Trace, Tracer};
use crate::campaign::play::watch;
use crate::campaign::pool::Pool;
use crate::campaign::{Choices, Plan};

named! {
    /// An experiment.
    pub enum Study is "study" {
        FaultyLeaders = "faulty-leaders",
        Scalability = "scalability",
        Complexity = "complexity",
        Incentives = "incentives",
        Safety = "safety",
        PreQuery = "pre-query",
        ParallelBlocks = "parallel-blocks",
    }
}

/// How much to measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Full,
    /// Small networks and one seed: enough to see the shape.
    Quick,
}

impl Scale {
    fn pick<T>(self, full: T, quick: T) -> T {
        if self == Self::Full { full } else { quick }
    }
}

/// What a study's file supplies.
struct Design {
    title: &'static str,
    /// How it measures, for the reader of the page.
    method: &'static str,
    /// Campaign files.
    campaigns: fn(Scale) -> Vec<String>,
    conclude: fn(&[Trace]) -> Findings,
}

impl Study {
    fn design(self) -> Design {
        match self {
            Self::FaultyLeaders => faulty_leaders::DESIGN,
            Self::Scalability => scalability::DESIGN,
            Self::Complexity => complexity::DESIGN,
            Self::Incentives => incentives::DESIGN,
            Self::Safety => safety::DESIGN,
            Self::PreQuery => pre_query::DESIGN,
            Self::ParallelBlocks => parallel_blocks::DESIGN,
        }
    }

    pub fn title(self) -> &'static str {
        self.design().title
    }
}

/// A study whose runs are planned.
pub struct Experiment {
    study: Study,
    scale: Scale,
    campaigns: Vec<String>,
    plans: Vec<Plan>,
}

impl Experiment {
    /// `seeds` replaces the study's own number.
    pub fn new(study: Study, scale: Scale, seeds: Option<u64>) -> Result<Self> {
        let choices = Choices { seeds: seeds.or(scale.pick(None, Some(1))), ..Choices::default() };
        let campaigns = (study.design().campaigns)(scale);
        let plans = campaigns
            .iter()
            .map(|text| Plan::parse(study.word(), text, &choices))
            .collect::<Result<_, _>>()?;
        Ok(Self { study, scale, campaigns, plans })
    }

    pub fn study(&self) -> Study {
        self.study
    }

    pub fn runs(&self) -> usize {
        self.plans.iter().map(Plan::runs).sum()
    }

    /// Plays every run, and calls `ran` after each. `None` if the pool was stopped.
    pub fn conduct(self, pool: &Pool, mut ran: impl FnMut()) -> Result<Option<Results>> {
        let runs = self.plans.iter().flat_map(|plan| (0..plan.runs()).map(move |run| plan.scenario(run, 0)));
        let runs: Vec<_> = runs.enumerate().collect();
        let (mut traces, mut failures) = (BTreeMap::new(), BTreeMap::new());
        pool.each(
            &runs,
            |(number, scenario)| {
                let mut tracer = Tracer::new(scenario, self.study == Study::Complexity);
                let played =
                    watch(scenario, EngineKind::Sim, pool, |testnet, events| tracer.note(testnet, events))?;
                Some((*number, played, tracer.finish()))
            },
            |(number, played, trace)| {
                let name = format!("{} (seed {})", trace.scenario.name, trace.scenario.seed);
                let summary = played.map_err(|error| anyhow!("{name}: {error}"))?;
                let failure = summary.failures().find(|check| check.verdict == Verdict::Fail);
                failures.extend(
                    failure.map(|it| {
                        (number, format!("{name}: expected {}; actual: {}", it.expected, it.actual))
                    }),
                );
                traces.insert(number, trace);
                ran();
                Ok(())
            },
        )?;
        Ok((traces.len() == runs.len()).then(|| Results {
            study: self.study,
            scale: self.scale,
            runs: runs.len(),
            findings: (self.study.design().conclude)(&traces.into_values().collect::<Vec<_>>()),
            failures: failures.into_values().collect(),
            campaigns: self.campaigns,
        }))
    }
}
