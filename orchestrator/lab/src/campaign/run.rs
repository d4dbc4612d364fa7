//! One run of a campaign, and what is kept of it.

use cycledger_scenario::EngineKind;
use cycledger_scenario::names::named;
use cycledger_scenario::summary::EXIT_BROKEN;
use cycledger_scenario::summary::{Check, Summary, Verdict};
use serde::{Deserialize, Serialize};

use super::Plan;
use super::play::{Played, play};
use super::pool::Pool;

/// How often a schedule that should stay inside the assumptions, but did not, is drawn again.
const REDRAWS: u32 = 5;
/// The id of the check that both engines make the same chain.
pub(super) const ENGINES: &str = "engines";

named! {
    /// How a run counts in its campaign, from the best to the worst.
    pub enum Outcome is "outcome" {
        Pass = "pass",
        /// A promise broke after an assumption had, in a random schedule that was free to break it.
        Excused = "excused",
        Inconclusive = "inconclusive",
        Fail = "fail",
        /// The machine or the product failed.
        Error = "error",
    }
}

impl Outcome {
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Pass | Self::Excused => Verdict::Pass.exit_code(),
            Self::Inconclusive => Verdict::Inconclusive.exit_code(),
            Self::Fail => Verdict::Fail.exit_code(),
            Self::Error => EXIT_BROKEN,
        }
    }

    /// Whether it keeps the campaign from passing.
    pub fn is_trouble(self) -> bool {
        self > Self::Excused
    }
}

/// A finished run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    /// Its number in the plan.
    pub index: usize,
    /// The name of its case.
    pub case: String,
    pub seed: u64,
    pub outcome: Outcome,
    /// How many schedules were drawn before this one, and left the assumptions by bad luck.
    pub redrawn: u32,
    /// `None` after an error.
    pub summary: Option<Summary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The scenario in TOML, for a run that is in trouble.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scenario: Option<String>,
}

impl Run {
    /// `None` if the pool was stopped first.
    pub(super) fn play(plan: &Plan, index: usize, pool: &Pool) -> Option<Self> {
        let inside =
            plan.cases()[plan.case_of(index)].budget.as_ref().map(|budget| budget.inside_assumptions);
        let mut redrawn = 0;
        let (scenario, mut played) = loop {
            let scenario = plan.scenario(index, redrawn);
            let played = play(&scenario, plan.engine, pool)?;
            let strayed = played.as_ref().is_ok_and(|summary| summary.verdict == Verdict::Inconclusive);
            if !(strayed && inside == Some(true) && redrawn < REDRAWS) {
                break (scenario, played);
            }
            redrawn += 1;
        };
        if let (Ok(summary), true) = (&played, plan.is_on_both_engines(index)) {
            played = compare(summary.clone(), play(&scenario, EngineKind::Processes, pool)?);
        }
        let outcome = match played.as_ref().map(|summary| summary.verdict) {
            Ok(Verdict::Pass) => Outcome::Pass,
            Ok(Verdict::Inconclusive) if inside == Some(false) => Outcome::Excused,
            Ok(Verdict::Inconclusive) => Outcome::Inconclusive,
            Ok(Verdict::Fail) => Outcome::Fail,
            Err(_) => Outcome::Error,
        };
        let (summary, error) =
            played.map_or_else(|error| (None, Some(error)), |summary| (Some(summary), None));
        let text = outcome.is_trouble().then(|| scenario.to_toml());
        Some(Self {
            index,
            case: scenario.name,
            seed: scenario.seed,
            outcome,
            redrawn,
            summary,
            error,
            scenario: text,
        })
    }

    /// Whether real processes ran it, alone or as well as `sim`.
    pub fn was_on_processes(&self) -> bool {
        self.summary.as_ref().is_some_and(|summary| {
            summary.engine == EngineKind::Processes || summary.checks.iter().any(|check| check.id == ENGINES)
        })
    }

    /// Where its scenario is saved if it is in trouble, from the campaign's folder.
    pub fn file(&self) -> String {
        format!("failures/{}.toml", self.file_stem())
    }

    pub(super) fn file_stem(&self) -> String {
        format!("{}-{}-seed-{}", self.index, cycledger_record::slug(&self.case), self.seed)
    }
}

/// Adds the check that real processes came to the same end.
fn compare(mut simulated: Summary, real: Played) -> Played {
    let real = real.map_err(|error| format!("on real processes: {error}"))?;
    let end = |summary: &Summary| format!("{} with head {}", summary.verdict, summary.head);
    let verdict = if end(&real) == end(&simulated) { Verdict::Pass } else { Verdict::Fail };
    let expected = format!("{} on real processes, as in sim", end(&simulated));
    simulated.checks.push(Check { id: ENGINES.into(), verdict, expected, actual: end(&real) });
    simulated.verdict = simulated.verdict.max(verdict);
    Ok(simulated)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cycledger_scenario::{Overrides, parse};

    #[test]
    fn a_run_fails_if_the_engines_end_on_different_blocks() {
        let tiny =
            parse("tiny", "rounds = 1\nnetwork.nodes = 7\nworkload.transactions = 2", &Overrides::default());
        let summary = play(&tiny.unwrap().scenario, EngineKind::Sim, &Pool::new(None)).unwrap().unwrap();
        assert_eq!(compare(summary.clone(), Ok(summary.clone())).unwrap().verdict, Verdict::Pass);
        let forked = Summary { head: "00".into(), ..summary.clone() };
        assert_eq!(compare(summary, Ok(forked)).unwrap().verdict, Verdict::Fail);
    }
}
