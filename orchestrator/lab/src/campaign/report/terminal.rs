//! A campaign's results for a terminal or a CI log.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::path::Path;

use cycledger_scenario::FaultKind;
use cycledger_scenario::names::{Named, counted, printable};

use super::{Report, Totals, dashboard_command, headline};
use crate::campaign::sources::shown;
use crate::campaign::{Find, Outcome};
use crate::style::Style;

/// The most failing runs listed one by one.
const LISTED: usize = 10;

impl Report {
    /// The table, the failures and the verdict. `folder` holds the campaign's files.
    pub fn describe(&self, folder: &Path, stream: &impl IsTerminal) -> String {
        let mut parts = vec![self.table(), self.coverage_line(), self.notes(), self.failures(folder, stream)];
        parts.extend(self.finds.iter().map(|find| describe_find(find, folder, stream)));
        let verdict = style(self.verdict()).paint(self.verdict(), stream);
        let (name, report) = (printable(&self.manifest.name), shown(&folder.join("report.html")));
        parts.push(format!("{verdict}: {name} ({})\n  report: {report}", self.sentence()));
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    /// Outcomes that no run had get no column.
    fn table(&self) -> String {
        let all = Totals::of(&self.runs).by_outcome();
        let is_shown = |column: &usize| *column < 2 || all[*column].1 > 0;
        let columns: Vec<usize> = (0..all.len()).filter(is_shown).collect();
        let outcomes = columns.iter().map(|&column| all[column].0.word());
        let headings = ["case", "runs"].into_iter().chain(outcomes).chain([
            "blocks",
            "transactions",
            "evictions",
            "seconds",
        ]);
        let mut rows = vec![headings.map(String::from).collect::<Vec<_>>()];
        for runs in self.by_case() {
            let totals = Totals::of(runs);
            let mut row = vec![printable(&runs[0].case), totals.runs.to_string()];
            row.extend(columns.iter().map(|&column| totals.by_outcome()[column].1.to_string()));
            row.extend([totals.blocks, totals.transactions, totals.evictions].map(|count| count.to_string()));
            row.push(format!("{:.1}", totals.seconds));
            rows.push(row);
        }
        aligned(&rows)
    }

    fn coverage_line(&self) -> String {
        let (fired, idle) = self.fired_and_idle();
        let pairs = counted(self.coverage().iter().filter(|cell| cell.fired > 0).count() as u64, "pair");
        let (fired, kinds) = (fired.len(), FaultKind::VALUES.len());
        let line = format!("coverage: {fired} of {kinds} fault kinds fired, in {pairs} of kind and phase");
        let idle: Vec<_> = idle.into_iter().map(Named::word).collect();
        if idle.is_empty() { line } else { format!("{line}; started but never fired: {}", idle.join(", ")) }
    }

    /// The first note on each command or payment of a case. The coverage has the faults that stayed idle.
    fn notes(&self) -> String {
        let mut seen = BTreeSet::new();
        let notes = self
            .runs
            .iter()
            .flat_map(|run| run.summary.iter().flat_map(|it| &it.notes).map(move |note| (run, note)));
        let new = notes.filter(|(run, note)| {
            ["command", "payment"].iter().any(|sort| note.id.starts_with(sort))
                && seen.insert((&run.case, &note.id))
        });
        let lines = new.take(LISTED).map(|(run, note)| {
            printable(&format!("note: {} (seed {}): {}: {}", run.case, run.seed, note.id, note.text))
        });
        lines.collect::<Vec<_>>().join("\n")
    }

    fn failures(&self, folder: &Path, stream: &impl IsTerminal) -> String {
        let mut lines = Vec::new();
        for run in self.in_trouble().take(LISTED) {
            let (outcome, file) =
                (style(run.outcome).paint(run.outcome, stream), shown(&folder.join(run.file())));
            lines.push(format!("{outcome} {} (seed {}): {file}", printable(&run.case), run.seed));
            lines.push(format!("  {}", printable(&headline(run))));
        }
        let more = self.in_trouble().skip(LISTED).count();
        lines.extend((more > 0).then(|| format!("and {more} more in {}", shown(&folder.join("failures")))));
        lines.join("\n")
    }
}

fn describe_find(find: &Find, folder: &Path, stream: &impl IsTerminal) -> String {
    let Find { seed, before, after, .. } = find;
    [
        format!("{} {} (seed {seed})", Style::Bad.paint("find", stream), printable(&find.case)),
        format!("  {}", printable(&find.failure.headline())),
        format!("  shrunk from {before} to {after}"),
        format!("  {}", printable(&find.on_processes.detail)),
        format!("  watch it: {}", dashboard_command(&folder.join(&find.file))),
    ]
    .join("\n")
}

fn style(outcome: Outcome) -> Style {
    match outcome {
        Outcome::Pass | Outcome::Excused => Style::Good,
        Outcome::Inconclusive => Style::Doubtful,
        Outcome::Fail | Outcome::Error => Style::Bad,
    }
}

/// Rows as columns: the first to the left, the others to the right.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(100);
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate();
        let cells = cells.map(
            |(column, (cell, &width))| {
                if column == 0 { format!("{cell:width$}") } else { format!("{cell:>width$}") }
            },
        );
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
