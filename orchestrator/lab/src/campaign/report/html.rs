//! A campaign's results as one self-contained page.

use std::collections::BTreeMap;
use std::path::Path;

use cycledger_protocol::Phase;
use cycledger_scenario::FaultKind;
use cycledger_scenario::names::Named;
use cycledger_scenario::summary::Summary;

use super::{Report, Totals, dashboard_command, headline};
use crate::campaign::{Find, Outcome, Run};
use crate::chart::page::{self, badge, element};
use crate::chart::{Bars, Spread};
use crate::junit::escape;

/// The most failing runs, and the most cases in a plot, that the page shows.
const LISTED: usize = 200;
const PLOTTED: usize = 60;
/// Runs with this many evictions or more share a bar.
const MANY_EVICTIONS: u64 = 12;

impl Report {
    pub fn to_html(&self) -> String {
        let (name, verdict) = (&self.manifest.name, self.verdict());
        let mut body = format!("<h1>{} {}</h1>\n", badge(mood(verdict), verdict.word()), escape(name));
        body += &element("p", &self.sentence());
        if !self.manifest.description.is_empty() {
            body += &element("p", &self.manifest.description);
        }
        let sections = [
            ("Finds", self.finds.iter().map(find_section).collect()),
            ("Failing runs", self.failures_table()),
            ("Cases", self.cases_table()),
            ("Coverage", self.coverage_grid()),
            ("Plots", self.plots()),
        ];
        for (heading, section) in sections.iter().filter(|(_, section)| !section.is_empty()) {
            body += &(element("h2", heading) + section);
        }
        page::document(&format!("{verdict}: {name}"), &body)
    }

    fn failures_table(&self) -> String {
        let row = |run: &Run| {
            let scenario = folded(&run.file(), run.scenario.as_deref().unwrap_or_default());
            let outcome = badge(mood(run.outcome), run.outcome.word());
            vec![outcome, escape(&run.case), run.seed.to_string(), escape(&headline(run)) + &scenario]
        };
        let table = page::table(
            "",
            &["Outcome", "Case", "Seed", "What happened"],
            self.in_trouble().take(LISTED).map(row),
        );
        match self.in_trouble().count() {
            0 => String::new(),
            1..=LISTED => table,
            all => {
                table
                    + &element(
                        "p",
                        &format!("These are the first {LISTED} of {all}; report.json has them all."),
                    )
            }
        }
    }

    fn cases_table(&self) -> String {
        let row = |runs: &[Run]| {
            let totals = Totals::of(runs);
            let mut cells = vec![escape(&runs[0].case), totals.runs.to_string()];
            cells.extend(totals.by_outcome().map(|(outcome, count)| match count {
                0 => "·".into(),
                _ => badge(mood(outcome), &count.to_string()),
            }));
            cells.extend(
                [totals.blocks, totals.transactions, totals.evictions].map(|count| count.to_string()),
            );
            cells.push(format!("{:.1}", totals.seconds));
            cells
        };
        let headings = [
            "Case",
            "Runs",
            "Pass",
            "Fail",
            "Inconclusive",
            "Excused",
            "Error",
            "Blocks",
            "Transactions",
            "Evictions",
            "Seconds",
        ];
        let excused =
            "Excused: a promise broke after an assumption had, in a schedule that was free to break it.";
        let note = (Totals::of(&self.runs).excused > 0).then(|| element("p", excused));
        page::table("figures", &headings, self.by_case().map(row)) + &note.unwrap_or_default()
    }

    fn coverage_grid(&self) -> String {
        let (coverage, (fired, _)) = (self.coverage(), self.fired_and_idle());
        let row = |&kind: &FaultKind| {
            let cell = |&phase: &Phase| match coverage
                .iter()
                .find(|cell| (cell.kind, cell.phase) == (kind, phase))
            {
                Some(cell) => {
                    let mood = if cell.fired > 0 {
                        "good"
                    } else if fired.contains(&kind) {
                        ""
                    } else {
                        "doubtful"
                    };
                    badge(mood, &format!("{} / {}", cell.fired, cell.started))
                }
                None => "·".into(),
            };
            [kind.to_string()].into_iter().chain(Phase::ALL.iter().map(cell)).collect()
        };
        let headings: Vec<_> = ["Fault kind"].into_iter().chain(Phase::words()).collect();
        let legend = format!(
            "{} of {} kinds fired. A cell is fired / started, counted by node: the faults that first took effect in \
             that phase, and those that were put in force in it. Yellow marks a kind that started but never fired.",
            fired.len(),
            FaultKind::VALUES.len()
        );
        element("p", &legend) + &page::table("coverage", &headings, FaultKind::VALUES.iter().map(row))
    }

    fn plots(&self) -> String {
        let per_block = |summary: &Summary| summary.transactions as f64 / f64::from(summary.blocks);
        let by_case = |title: &str, unit: &str, measure: &dyn Fn(&Summary) -> f64| {
            let bar = |runs: &[Run]| {
                let values = runs.iter().filter_map(|run| run.summary.as_ref()).map(measure);
                Some((runs[0].case.clone(), Spread::of(values)?))
            };
            let unit = format!("{unit}: mean, lowest and highest");
            Bars { title: title.into(), unit, bars: self.by_case().filter_map(bar).take(PLOTTED).collect() }
        };
        let evictions =
            counts(self.summaries().map(|summary| summary.evictions.min(MANY_EVICTIONS)), |count| {
                if count == MANY_EVICTIONS { format!("{count} or more") } else { count.to_string() }
            });
        let assumptions = counts(self.summaries().flat_map(|it| &it.assumptions_broken), ToString::to_string);
        let promises =
            counts(self.summaries().flat_map(|it| &it.violations), |name| format!("promise: {name}"));
        let of_runs = |title: &str, bars| Bars { title: title.into(), unit: "runs".into(), bars };
        let plots = [
            by_case("Throughput", "transactions per block", &per_block),
            by_case("Time", "seconds per run", &|summary| summary.seconds),
            of_runs("Evictions in a run", evictions),
            of_runs("Assumptions and promises broken", [assumptions, promises].concat()),
        ];
        page::gallery(plots.iter().filter(|plot| !plot.bars.is_empty()).map(Bars::to_svg))
    }
}

/// A bar for each value, as long as it is frequent.
fn counts<T: Ord>(values: impl Iterator<Item = T>, name: impl Fn(T) -> String) -> Vec<(String, Spread)> {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0.0) += 1.0);
    counts.into_iter().map(|(value, count)| (name(value), Spread::exactly(count))).collect()
}

fn find_section(find: &Find) -> String {
    let Find { case, seed, before, after, trials, on_processes, .. } = find;
    let confirmation = badge(if on_processes.confirmed { "good" } else { "doubtful" }, "processes");
    [
        element("h3", &format!("{case}, seed {seed}")),
        element("p", &find.failure.headline()),
        element("p", &format!("Shrunk from {before} to {after}, in {trials} runs.")),
        format!("<p>{confirmation} {}</p>\n", escape(&on_processes.detail)),
        element("pre", &dashboard_command(Path::new(&find.file))),
        folded(&find.file, &find.scenario),
    ]
    .concat()
}

fn folded(file: &str, text: &str) -> String {
    format!("<details>{}{}</details>\n", element("summary", file), element("pre", text))
}

fn mood(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Pass => "good",
        Outcome::Excused | Outcome::Inconclusive => "doubtful",
        Outcome::Fail | Outcome::Error => "bad",
    }
}
