//! A campaign's results, as a table, JSON, JUnit XML and HTML.

mod html;
mod terminal;

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::Phase;
use cycledger_scenario::FaultKind;
use cycledger_scenario::names::counted;
use cycledger_scenario::summary::{Coverage, Summary};
use serde::Serialize;
use serde_json::{Value, json};

pub use self::terminal::aligned;
use super::{Failure, Find, Manifest, Outcome, Run};
use crate::junit;

/// The finished runs of a campaign, or of one part of it.
#[derive(Clone, Debug)]
pub struct Report {
    pub manifest: Manifest,
    pub runs: Vec<Run>,
    pub finds: Vec<Find>,
}

/// Runs, added up.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Totals {
    pub runs: usize,
    pub pass: usize,
    pub fail: usize,
    pub inconclusive: usize,
    pub excused: usize,
    pub error: usize,
    pub on_processes: usize,
    pub blocks: u64,
    pub transactions: u64,
    pub evictions: u64,
    /// The wall time of each run, added up.
    pub seconds: f64,
}

impl Totals {
    pub fn of<'a>(runs: impl IntoIterator<Item = &'a Run>) -> Self {
        let mut totals = Self::default();
        for run in runs {
            totals.runs += 1;
            totals.on_processes += usize::from(run.was_on_processes());
            *match run.outcome {
                Outcome::Pass => &mut totals.pass,
                Outcome::Excused => &mut totals.excused,
                Outcome::Inconclusive => &mut totals.inconclusive,
                Outcome::Fail => &mut totals.fail,
                Outcome::Error => &mut totals.error,
            } += 1;
            let Some(summary) = &run.summary else { continue };
            totals.blocks += u64::from(summary.blocks);
            totals.transactions += summary.transactions;
            totals.evictions += summary.evictions;
            totals.seconds += summary.seconds;
        }
        totals
    }

    /// Such as "40 runs: 38 pass, 2 fail".
    fn sentence(&self) -> String {
        let counts = self.by_outcome().into_iter().filter(|&(_, count)| count > 0);
        let counts: Vec<_> = counts.map(|(outcome, count)| format!("{count} {outcome}")).collect();
        let runs = counted(self.runs as u64, "run");
        if counts.is_empty() { runs } else { format!("{runs}: {}", counts.join(", ")) }
    }

    fn by_outcome(&self) -> [(Outcome, usize); 5] {
        use Outcome::*;
        [
            (Pass, self.pass),
            (Fail, self.fail),
            (Inconclusive, self.inconclusive),
            (Excused, self.excused),
            (Error, self.error),
        ]
    }
}

impl Report {
    /// The worst outcome. A campaign that has not finished does not pass.
    pub fn verdict(&self) -> Outcome {
        let unfinished = (!self.missing().is_empty()).then_some(Outcome::Inconclusive);
        self.in_trouble().map(|run| run.outcome).chain(unfinished).max().unwrap_or(Outcome::Pass)
    }

    /// The numbers of the runs that it should have, but has not.
    pub fn missing(&self) -> Vec<usize> {
        self.not_among(self.manifest.total)
    }

    /// Those of the first `total` runs that belong to its part, and that it has not.
    pub(super) fn not_among(&self, total: usize) -> Vec<usize> {
        let done: BTreeSet<_> = self.runs.iter().map(|run| run.index).collect();
        self.manifest.shard.runs(total).filter(|run| !done.contains(run)).collect()
    }

    /// Puts the runs in order, with those of one case together.
    pub(super) fn sort(&mut self) {
        self.runs.sort_by_key(|run| run.index);
        let firsts: BTreeMap<_, _> =
            self.runs.iter().rev().map(|run| (run.case.clone(), run.index)).collect();
        self.runs.sort_by_key(|run| firsts[&run.case]);
    }

    pub fn in_trouble(&self) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(|run| run.outcome.is_trouble())
    }

    /// The faults that started and fired, over all runs.
    pub fn coverage(&self) -> Vec<Coverage> {
        let mut cells = BTreeMap::<(FaultKind, Phase), (u32, u32)>::new();
        for cell in self.summaries().flat_map(|summary| &summary.coverage) {
            let (started, fired) = cells.entry((cell.kind, cell.phase)).or_default();
            (*started, *fired) = (started.saturating_add(cell.started), fired.saturating_add(cell.fired));
        }
        cells
            .into_iter()
            .map(|((kind, phase), (started, fired))| Coverage { kind, phase, started, fired })
            .collect()
    }

    pub fn to_json(&self) -> Value {
        let Manifest { name, engine, shard, .. } = &self.manifest;
        let cases = self.by_case().map(|runs| json!({ "name": runs[0].case, "totals": Totals::of(runs) }));
        json!({
            "verdict": self.verdict(),
            "name": name,
            "engine": engine,
            "shard": shard,
            "totals": Totals::of(&self.runs),
            "missing": self.missing().len(),
            "cases": cases.collect::<Vec<_>>(),
            "coverage": self.coverage(),
            "finds": self.finds,
            "runs": self.runs,
        })
    }

    /// One test case for each case and seed.
    pub fn to_junit(&self) -> String {
        let mut cases: Vec<_> = self.runs.iter().map(|run| self.junit_case(run)).collect();
        let missing = self.missing().len();
        if missing > 0 {
            cases.push(junit::Case::broken(&self.manifest.name, 0, format!("{missing} runs did not finish")));
        }
        junit::document(&self.manifest.name, &cases)
    }

    fn junit_case(&self, run: &Run) -> junit::Case {
        let broken = || junit::Case::broken(&run.case, run.seed, run.error.clone().unwrap_or_default());
        let mut case = run.summary.as_ref().map_or_else(broken, junit::Case::from);
        if run.outcome == Outcome::Excused {
            case.trouble = None;
            case.output += &format!("\noutside the assumptions: {}", headline(run));
        }
        let shrunk = self
            .finds
            .iter()
            .find(|find| find.run == run.index)
            .map(|find| (find.file.clone(), &find.scenario));
        if let Some((file, text)) = shrunk.or(run.scenario.as_ref().map(|text| (run.file(), text))) {
            case.output += &format!("\n\n# {file}\n{text}");
        }
        case
    }

    /// The runs of each case. They must be in order.
    fn by_case(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunk_by(|one, next| one.case == next.case)
    }

    fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.runs.iter().filter_map(|run| run.summary.as_ref())
    }

    /// The kinds that took effect, and those that started but never did.
    fn fired_and_idle(&self) -> (BTreeSet<FaultKind>, BTreeSet<FaultKind>) {
        let coverage = self.coverage();
        let fired: BTreeSet<_> =
            coverage.iter().filter(|cell| cell.fired > 0).map(|cell| cell.kind).collect();
        let idle = coverage.iter().map(|cell| cell.kind).filter(|kind| !fired.contains(kind)).collect();
        (fired, idle)
    }

    /// The totals, engine and part in a sentence.
    fn sentence(&self) -> String {
        let (totals, Manifest { engine, shard, .. }) = (Totals::of(&self.runs), &self.manifest);
        let mut parts = vec![totals.sentence(), format!("engine {engine}")];
        if totals.on_processes > 0 && *engine == cycledger_scenario::EngineKind::Sim {
            parts.push(format!("{} also on real processes", totals.on_processes));
        }
        parts.extend((*shard != super::Shard::WHOLE).then(|| format!("part {shard}")));
        parts.extend(
            Some(self.missing().len()).filter(|&count| count > 0).map(|count| format!("{count} not run yet")),
        );
        parts.join("; ")
    }
}

fn headline(run: &Run) -> String {
    Failure::of(run).map(|failure| failure.headline()).unwrap_or_default()
}

/// The command that shows a scenario on the dashboard, as a shell reads it.
fn dashboard_command(path: &std::path::Path) -> String {
    let path = cycledger_scenario::names::printable(&path.to_string_lossy());
    let is_plain = path.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter));
    let path = if is_plain { path } else { format!("'{}'", path.replace('\'', r"'\''")) };
    format!("cycledger up {path} --open")
}
