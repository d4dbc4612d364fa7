//! A failure, shrunk to a small scenario and tried on real processes.

use std::collections::BTreeSet;
use std::fmt;

use cycledger_protocol::Round;
use cycledger_scenario::EngineKind;
use cycledger_scenario::names::counted;
use cycledger_scenario::{DEFAULT_ROUNDS, Scenario};
use serde::{Deserialize, Serialize};

use super::play::play;
use super::pool::Pool;
use super::shrink::Shrinker;
use super::{Failure, Report, Run};

/// How big a scenario is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Size {
    pub faults: usize,
    pub rounds: Round,
    pub nodes: u32,
}

impl Size {
    fn of(scenario: &Scenario) -> Self {
        let rounds = scenario.rounds.unwrap_or(DEFAULT_ROUNDS);
        Self { faults: scenario.faults.len(), rounds, nodes: scenario.network.nodes }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (faults, rounds) = (counted(self.faults as u64, "fault"), counted(self.rounds.into(), "round"));
        write!(formatter, "{faults}, {rounds}, {} nodes", self.nodes)
    }
}

/// What real processes made of a find.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Confirmation {
    /// Whether they showed the same failure.
    pub confirmed: bool,
    pub detail: String,
}

/// The smallest scenario found that shows one failure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Find {
    /// The number of the run that it comes from.
    pub run: usize,
    pub case: String,
    pub seed: u64,
    /// As the shrunk scenario shows it.
    pub failure: Failure,
    pub before: Size,
    pub after: Size,
    /// The runs that shrinking took.
    pub trials: u32,
    pub on_processes: Confirmation,
    /// Where it is saved, from the campaign's folder.
    pub file: String,
    /// In TOML.
    pub scenario: String,
}

impl Find {
    /// `None` if the pool was stopped first.
    pub(super) fn make(run: &Run, scenario: Scenario, pool: &Pool) -> Option<Self> {
        let before = Size::of(&scenario);
        let mut shrinker =
            Shrinker::new(scenario, Failure::of(run)?, |it: &Scenario| play(it, EngineKind::Sim, pool));
        let fails_in_sim = !shrinker.failure.is_between_engines() && shrinker.shrink();
        let Shrinker { mut scenario, failure, trials, .. } = shrinker;
        let real = play(&scenario, EngineKind::Processes, pool)?;
        let repeated = match &real {
            Ok(summary) if failure.is_between_engines() => !failure.0.expected.contains(&summary.head),
            _ => failure.in_run(&real).is_some(),
        };
        let detail = match (&real, repeated, fails_in_sim) {
            (_, true, true) => "confirmed on real processes".into(),
            (_, true, false) => {
                "confirmed on real processes; sim does not show it, so it was not shrunk".into()
            }
            (Ok(summary), false, _) => {
                format!("not confirmed: on real processes the verdict is {}", summary.verdict)
            }
            (Err(error), false, _) => format!("not confirmed: on real processes, {error}"),
        };
        scenario.description = format!("Found by a campaign: {}", failure.headline());
        Some(Self {
            run: run.index,
            case: run.case.clone(),
            seed: run.seed,
            failure,
            before,
            after: Size::of(&scenario),
            trials,
            on_processes: Confirmation { confirmed: repeated, detail },
            file: Self::file_for(run),
            scenario: scenario.to_toml(),
        })
    }

    pub(super) fn file_for(run: &Run) -> String {
        format!("finds/{}.toml", run.file_stem())
    }
}

/// The runs to shrink that have no find yet: the first of each sort of failure, and then, while
/// there is room, the first of that sort in each further case.
pub(super) fn choose(report: &Report, most: usize) -> Vec<Run> {
    let mut failed: Vec<_> =
        report.in_trouble().filter_map(|run| Some((run, Failure::of(run)?.signature()))).collect();
    failed.sort_by_key(|(run, _)| (std::cmp::Reverse(run.outcome), run.index));
    let (mut sorts, mut in_cases) = (BTreeSet::new(), BTreeSet::new());
    failed.retain(|(run, sort)| in_cases.insert((&run.case, sort.clone())));
    let (new, repeated): (Vec<_>, Vec<_>) =
        failed.into_iter().partition(|(_, sort)| sorts.insert(sort.clone()));
    let chosen = new.into_iter().chain(repeated).take(most).map(|(run, _)| run);
    chosen.filter(|run| report.finds.iter().all(|find| find.run != run.index)).cloned().collect()
}
