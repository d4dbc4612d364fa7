//! JUnit XML, for the test reports of CI systems: one case per run.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use cycledger_scenario::summary::{Summary, Verdict};

/// How a case went wrong.
#[derive(Clone, Debug, PartialEq)]
pub enum Trouble {
    /// The verdict is `fail`.
    Failure(String),
    /// The run was inconclusive, or did not reach a verdict.
    Error(String),
}

/// One run of one scenario with one seed.
#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub scenario: String,
    pub seed: u64,
    pub seconds: f64,
    /// Its first line is the headline.
    pub trouble: Option<Trouble>,
    pub output: String,
}

impl Case {
    /// A run that came to no summary.
    pub fn broken(scenario: &str, seed: u64, cause: String) -> Self {
        Self {
            scenario: scenario.into(),
            seed,
            seconds: 0.0,
            trouble: Some(Trouble::Error(cause)),
            output: String::new(),
        }
    }
}

impl From<&Summary> for Case {
    fn from(summary: &Summary) -> Self {
        let failures =
            summary.failures().map(|check| format!("expected {}; actual: {}", check.expected, check.actual));
        let failures = failures.collect::<Vec<_>>().join("\n");
        let trouble = match summary.verdict {
            Verdict::Pass => None,
            Verdict::Fail => Some(Trouble::Failure(failures)),
            Verdict::Inconclusive => Some(Trouble::Error(format!("inconclusive: {failures}"))),
        };
        let Summary { blocks, transactions, evictions, head, .. } = summary;
        let notes: String =
            summary.notes.iter().map(|note| format!("\nnote: {}: {}", note.id, note.text)).collect();
        let output = format!(
            "blocks {blocks}, transactions {transactions}, evictions {evictions}, head {head}{notes}"
        );
        Self { scenario: summary.name.clone(), seed: summary.seed, seconds: summary.seconds, trouble, output }
    }
}

/// A whole document with one suite.
pub fn document(suite: &str, cases: &[Case]) -> String {
    let count = |wanted: fn(&Trouble) -> bool| {
        cases.iter().filter(|case| case.trouble.as_ref().is_some_and(wanted)).count()
    };
    let totals = format!(
        r#"name="{}" tests="{}" failures="{}" errors="{}" time="{:.3}""#,
        escape(suite),
        cases.len(),
        count(|trouble| matches!(trouble, Trouble::Failure(_))),
        count(|trouble| matches!(trouble, Trouble::Error(_))),
        cases.iter().fold(0.0, |sum, case| sum + case.seconds),
    );
    let cases: String = cases.iter().map(case).collect();
    let prolog = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
    format!("{prolog}\n<testsuites {totals}>\n  <testsuite {totals}>\n{cases}  </testsuite>\n</testsuites>\n")
}

/// Writes a document, and makes its folder if need be.
pub fn save(path: &Path, document: &str) -> Result<()> {
    let written =
        fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).and_then(|()| fs::write(path, document));
    written.with_context(|| format!("cannot write the JUnit report {}", path.display()))
}

fn case(case: &Case) -> String {
    let (scenario, seed, seconds) = (escape(&case.scenario), case.seed, case.seconds);
    let mut xml = format!(
        "    <testcase classname=\"{scenario}\" name=\"{scenario} (seed {seed})\" time=\"{seconds:.3}\">\n"
    );
    if let Some(trouble) = &case.trouble {
        let (tag, text) = match trouble {
            Trouble::Failure(text) => ("failure", text),
            Trouble::Error(text) => ("error", text),
        };
        let headline = escape(text.lines().next().unwrap_or_default());
        writeln!(xml, "      <{tag} message=\"{headline}\">{}</{tag}>", escape(text)).ok();
    }
    xml + &format!("      <system-out>{}</system-out>\n    </testcase>\n", escape(&case.output))
}

/// Text for XML or HTML, in an element or a quoted attribute. Characters that XML forbids are spelled out.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(character),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.extend(character.escape_default()),
            _ => escaped.push(character),
        }
    }
    escaped
}
