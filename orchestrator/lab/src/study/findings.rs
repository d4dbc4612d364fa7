//! What a study concludes, and its page and CSV.

use cycledger_scenario::names::{Named, named};
use serde::Serialize;

use super::trace::Trace;
use super::{Scale, Study};
use crate::chart::page::{self, badge, element};
use crate::chart::{Axis, Lines, Series};
use crate::junit::escape;

const PAPER: &str = "CycLedger: A Scalable and Secure Parallel Protocol for Distributed Ledger via Sharding";

named! {
    /// Whether the measurement bears a claim out.
    pub enum Holds is "verdict" {
        Yes = "holds",
        Partly = "holds in part",
        No = "does not hold",
    }
}

impl Holds {
    pub(super) fn when(condition: bool) -> Self {
        Self::of(&[condition])
    }

    /// For a claim of several parts.
    pub(super) fn of(parts: &[bool]) -> Self {
        match (parts.contains(&true), parts.contains(&false)) {
            (true, false) => Self::Yes,
            (true, true) => Self::Partly,
            _ => Self::No,
        }
    }

    pub(super) fn badge(self, text: &str) -> String {
        badge(["good", "doubtful", "bad"][self as usize], text)
    }
}

/// A claim beside its result.
#[derive(Clone, Debug, Serialize)]
pub struct Claim {
    pub claim: String,
    pub measured: String,
    pub verdict: Holds,
}

/// A named column of the CSV, and how to get it from a run.
pub(super) type Column = (&'static str, fn(&Trace) -> f64);

#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub claims: Vec<Claim>,
    /// Each with a word for its file's name.
    pub plots: Vec<(String, String)>,
    /// Further HTML for the page.
    pub(super) tables: String,
    /// The CSV. The first row has the headings, and no cell needs quoting.
    pub(super) rows: Vec<Vec<String>>,
}

impl Findings {
    /// Findings with a row for each run.
    pub(super) fn by_run(traces: &[Trace], columns: &[Column]) -> Self {
        let headings: Vec<_> = ["seed"].into_iter().chain(columns.iter().map(|column| column.0)).collect();
        let mut findings = Self::with_headings(&headings);
        for trace in traces {
            findings.row(&[&trace.scenario.seed.to_string()], columns.iter().map(|column| column.1(trace)));
        }
        findings
    }

    pub(super) fn with_headings(headings: &[&str]) -> Self {
        Self { rows: vec![headings.iter().map(ToString::to_string).collect()], ..Self::default() }
    }

    pub(super) fn row(&mut self, words: &[&str], numbers: impl IntoIterator<Item = f64>) {
        let cell = |number: f64| {
            if number.is_finite() { ((number * 1e6).round() / 1e6).to_string() } else { String::new() }
        };
        self.rows.push(words.iter().map(ToString::to_string).chain(numbers.into_iter().map(cell)).collect());
    }

    pub(super) fn claim(&mut self, claim: &str, verdict: Holds, measured: String) {
        self.claims.push(Claim { claim: claim.into(), measured, verdict });
    }

    pub(super) fn plot(
        &mut self,
        name: &str,
        title: &str,
        [x, y]: [Axis; 2],
        series: impl IntoIterator<Item = Series>,
    ) {
        let plot = Lines { title: title.into(), x, y, series: series.into_iter().collect() };
        self.plots.push((name.into(), plot.to_svg()));
    }
}

/// A study that has been carried out.
#[derive(Clone, Debug)]
pub struct Results {
    pub study: Study,
    pub scale: Scale,
    pub runs: usize,
    pub findings: Findings,
    /// The runs whose verdict was `fail`. They make the findings doubtful.
    pub failures: Vec<String>,
    pub campaigns: Vec<String>,
}

impl Results {
    /// The page, the CSV and each plot, with their file names.
    pub fn files(&self) -> Vec<(String, String)> {
        let study = self.study;
        let csv = self.findings.rows.iter().map(|row| row.join(",") + "\n").collect();
        let plots =
            self.findings.plots.iter().map(|(name, svg)| (format!("{study}-{name}.svg"), svg.clone()));
        plots.chain([(format!("{study}.csv"), csv), (format!("{study}.html"), self.to_html())]).collect()
    }

    fn to_html(&self) -> String {
        let campaigns: String = self.campaigns.iter().map(|text| element("pre", text)).collect();
        let spread = "A point is the mean over the seeds, and its whisker runs from the lowest to the highest \
                      unless the plot says otherwise. Dashed lines are formulas.";
        let body = [
            element("h1", self.study.title()),
            self.claims_table(),
            page::gallery(self.findings.plots.iter().map(|(_, svg)| svg.clone())),
            self.findings.tables.clone(),
            element("h2", "Method"),
            element("p", self.study.design().method),
            element(
                "p",
                &format!("{} runs on the sim engine, listed in {}.csv. {spread}", self.runs, self.study),
            ),
            format!("<details>{}{campaigns}</details>\n", element("summary", "The campaigns")),
            element("p", &format!("The paper is “{PAPER}”.")),
        ];
        page::document(self.study.title(), &body.concat())
    }

    fn claims_table(&self) -> String {
        let warning = |word, text: &str| format!("<p>{} {}</p>\n", badge("bad", word), escape(text));
        let quick = (self.scale == Scale::Quick).then(|| warning("quick form", "Too few runs to quote."));
        let warnings: String =
            quick.into_iter().chain(self.failures.iter().map(|it| warning("a run failed", it))).collect();
        let row =
            |it: &Claim| vec![escape(&it.claim), escape(&it.measured), it.verdict.badge(it.verdict.word())];
        warnings
            + &page::table("claims", &["Claim", "Measured", "Verdict"], self.findings.claims.iter().map(row))
    }
}

/// A page with every study's claims, which links to their own pages.
pub fn index(all: &[Results]) -> String {
    let section = |results: &Results| {
        let (study, title) = (results.study, escape(results.study.title()));
        format!("<h2><a href=\"{study}.html\">{title}</a></h2>\n{}", results.claims_table())
    };
    let title = "The paper's claims, measured";
    page::document(
        title,
        &(element("h1", title) + &element("p", PAPER) + &all.iter().map(section).collect::<String>()),
    )
}
