//! What went wrong in a run, and whether another run shows the same.

use cycledger_scenario::summary::{Check, Verdict};
use serde::{Deserialize, Serialize};

use super::Run;
use super::play::Played;
use super::run::ENGINES;

/// The id of a failure of the machine or the product.
const ERROR: &str = "error";

/// The gravest check that a run failed, or its error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Failure(pub Check);

impl Failure {
    pub fn of(run: &Run) -> Option<Self> {
        let error = run.error.as_deref().map(error_check);
        // A broken promise is the cause, and failed expectations are its effects.
        let gravity = |check: &&Check| (std::cmp::Reverse(check.verdict), !check.id.starts_with("promise."));
        error.or_else(|| run.summary.as_ref()?.failures().min_by_key(gravity).cloned()).map(Self)
    }

    /// The check with which `played` fails in this same way, if it does.
    pub(super) fn in_run(&self, played: &Played) -> Option<Self> {
        let failures = match played {
            Ok(summary) => summary.failures().cloned().collect(),
            Err(error) => vec![error_check(error)],
        };
        // For an expectation, another number is another story.
        let is_exact =
            |other: &Self| !self.0.id.starts_with("expect.") || figures(&other.0) == figures(&self.0);
        failures.into_iter().map(Self).find(|other| other.signature() == self.signature() && is_exact(other))
    }

    /// The failure without its rounds, nodes and hashes: the same for failures of one sort.
    pub fn signature(&self) -> String {
        let Check { id, verdict, expected, actual } = &self.0;
        let actual = if id == ERROR { actual.lines().next().unwrap_or_default() } else { actual };
        let expected = if id.starts_with("expect.") { expected.clone() } else { wording(expected) };
        format!("{verdict} {} {expected}: {}", id.split('.').next().unwrap_or_default(), wording(actual))
    }

    /// One line for a table or a log.
    pub fn headline(&self) -> String {
        let Check { id, expected, actual, .. } = &self.0;
        match id.as_str() {
            ERROR => actual.lines().next().unwrap_or_default().into(),
            _ => format!("expected {expected}; actual: {actual}"),
        }
    }

    /// The number of the `[[expect]]` table that failed.
    pub(super) fn expectation(&self) -> Option<usize> {
        self.0.id.strip_prefix("expect.")?.parse().ok()
    }

    /// Whether it is a difference between the engines, which no single run can show.
    pub(super) fn is_between_engines(&self) -> bool {
        self.0.id == ENGINES
    }
}

fn error_check(error: &str) -> Check {
    Check {
        id: ERROR.into(),
        verdict: Verdict::Fail,
        expected: "a run that ends".into(),
        actual: error.into(),
    }
}

/// The words that hold no digit.
fn wording(text: &str) -> String {
    let words = text.split_whitespace().filter(|word| !word.contains(|letter: char| letter.is_ascii_digit()));
    words.collect::<Vec<_>>().join(" ")
}

/// The value that a metric had, which its check gives first.
fn figures(check: &Check) -> Option<f64> {
    check.actual.split([' ', ',']).next()?.parse().ok()
}
