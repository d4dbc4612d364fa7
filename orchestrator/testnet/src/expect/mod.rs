//! Judges a run: its expectations, its promises, and whether it tested anything at all.

mod events;
mod history;
mod measure;
mod story;

use cycledger_protocol::Round;
pub use cycledger_scenario::in_force::FaultOutcome;
use cycledger_scenario::names::Named;
use cycledger_scenario::summary::{Check, Ending, Note, Summary, Verdict};
use cycledger_scenario::{Claim, Expectation, Metric, Promise, Scenario};

pub use self::history::History;

/// What was found, in words: `Ok` if the expectation holds.
type Finding = Result<String, Miss>;

/// Why an expectation does not hold.
enum Miss {
    /// What was found instead.
    Wrong(String),
    /// Why there was nothing to measure.
    Nothing(String),
}

/// Fills in `summary.checks` and `summary.verdict`.
pub fn judge(scenario: &Scenario, history: &History, faults: &[FaultOutcome], summary: &mut Summary) {
    // A show that its presenter stops is held only to the rounds that it reached.
    let mut scenario = scenario.clone();
    if summary.ending == Ending::Stopped && scenario.rounds.is_none() {
        scenario.expectations.clear();
        scenario.faults.clear();
        scenario.payments.clear();
    }
    let mut checks = vec![progress(&scenario, history, summary)];
    checks.extend(Promise::VALUES.iter().filter_map(|&promise| broken_promise(&scenario, history, promise)));
    checks.extend(fault_checks(&scenario, faults, &mut summary.notes));
    checks.extend(payment_checks(&scenario, history, &mut summary.notes));
    for (index, expectation) in scenario.expectations.iter().enumerate() {
        let (id, finding) = (format!("expect.{index}"), find(expectation, history, summary));
        if let (Err(Miss::Nothing(why)), true) = (&finding, expectation.optional) {
            summary
                .notes
                .push(Note { id: id.clone(), text: format!("{expectation} measured nothing: {why}") });
        }
        checks.push(check(id, expectation.to_string(), weigh(expectation, finding)));
    }
    summary.verdict = checks.iter().map(|check| check.verdict).max().unwrap_or(Verdict::Pass);
    summary.checks = checks;
}

fn check(id: String, expected: String, finding: Result<String, String>) -> Check {
    match finding {
        Ok(actual) => Check { id, verdict: Verdict::Pass, expected, actual },
        Err(actual) => Check { id, verdict: Verdict::Fail, expected, actual },
    }
}

/// An optional expectation may measure nothing, and an optional breach may not happen.
fn weigh(expectation: &Expectation, finding: Finding) -> Result<String, String> {
    let (told, allowed) = match finding {
        Ok(told) => return Ok(told),
        Err(Miss::Wrong(told)) => {
            (told, expectation.violation.is_some() || expectation.assumption_broken.is_some())
        }
        Err(Miss::Nothing(why)) => (format!("it measured nothing: {why}"), true),
    };
    if allowed && expectation.optional { Ok(told) } else { Err(told) }
}

fn find(expectation: &Expectation, history: &History, summary: &Summary) -> Finding {
    match expectation.claim() {
        Some(Claim::Metric(metric)) => measure::metric(expectation, metric, history, summary),
        Some(Claim::Event) => events::count(expectation, history),
        Some(Claim::Evicted(target)) => story::evicted(expectation, target, history),
        Some(Claim::NotEvicted(target)) => story::not_evicted(expectation, target, history),
        Some(Claim::Reputation(trend)) => story::reputation(expectation, trend, history),
        Some(Claim::Commits(shard)) => story::commits(expectation, shard, history),
        Some(Claim::Violation(promise)) => story::broke(expectation, history.violations.get(&promise)),
        Some(Claim::AssumptionBroken(name)) => {
            story::broke(expectation, history.assumptions_broken.get(&name))
        }
        None => Err(Miss::Wrong("it claims nothing".into())),
    }
}

/// A run without a block proves nothing, and neither does one cut short.
fn progress(scenario: &Scenario, history: &History, summary: &Summary) -> Check {
    let blocks: Round = summary.blocks;
    let allows_none = scenario.expectations.iter().any(|expectation| {
        expectation.violation == Some(Promise::Liveness)
            || (expectation.metric == Some(Metric::Blocks)
                && expectation.max.or(expectation.equals) == Some(0.0))
    });
    let made = format!("{blocks} made");
    let (expected, finding) = match (summary.ending, scenario.rounds) {
        (Ending::Stopped, Some(rounds)) => {
            (format!("{rounds} blocks"), Err(format!("{made} before it was stopped")))
        }
        _ if blocks == 0 && !allows_none => {
            let reason = history.stall.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
            ("at least one block".into(), Err(format!("none made{reason}")))
        }
        _ => ("blocks".into(), Ok(made)),
    };
    check("progress".into(), expected, finding)
}

fn broken_promise(scenario: &Scenario, history: &History, promise: Promise) -> Option<Check> {
    let breach = history.violations.get(&promise)?;
    let lessons =
        || scenario.expectations.iter().filter(|expectation| expectation.violation == Some(promise));
    // A violation that is expected for some rounds excuses none in the others.
    let unexpected = |round: &Round| !lessons().any(|lesson| lesson.rounds().contains(round));
    let round = if unexpected(&breach.round) {
        breach.round
    } else {
        *breach.rounds.iter().find(|round| unexpected(round))?
    };
    let actual = if round == breach.round {
        format!("broken in round {round}: {}", breach.detail)
    } else {
        format!("broken again in round {round}, which no expectation covers")
    };
    Some(Check {
        id: format!("promise.{promise}"),
        verdict: if breach.excused { Verdict::Inconclusive } else { Verdict::Fail },
        expected: format!("the promise of {promise}"),
        actual,
    })
}

/// A check for each fault that is required, and a note for each optional one that did not happen.
fn fault_checks(scenario: &Scenario, outcomes: &[FaultOutcome], notes: &mut Vec<Note>) -> Vec<Check> {
    let mut checks = Vec::new();
    for (index, (fault, outcome)) in scenario.faults.iter().zip(outcomes).enumerate() {
        let id = format!("fault.{index}");
        let missed = match outcome {
            FaultOutcome::Fired => None,
            FaultOutcome::NotReached => Some("it never took effect: the run ended before its moment"),
            FaultOutcome::MatchedNobody => Some("its target matched nobody"),
            FaultOutcome::NoMatch(why) => Some(why.as_str()),
            FaultOutcome::NotTriggered => {
                Some("it never took effect: its target never took the step in `after`")
            }
            FaultOutcome::Idle if fault.kind.is_link() => {
                Some("it never took effect: no message that it covers was late or lost")
            }
            FaultOutcome::Idle => Some("it never took effect: its nodes had no chance to act on it"),
        };
        if fault.optional {
            notes.extend(missed.map(|cause| Note { id, text: format!("{fault}: {cause}") }));
        } else {
            let finding = missed.map_or(Ok("it took effect".into()), |cause| {
                Err(format!("{cause} (`optional = true` allows that)"))
            });
            checks.push(check(id, format!("{fault} takes effect"), finding));
        }
    }
    checks
}

/// The same for payments.
fn payment_checks(scenario: &Scenario, history: &History, notes: &mut Vec<Note>) -> Vec<Check> {
    let mut checks = Vec::new();
    for (index, (payment, made)) in scenario.payments.iter().zip(&history.payments).enumerate() {
        let (id, missed) = (format!("payment.{index}"), made.as_ref().err());
        if payment.optional {
            notes.extend(missed.map(|why| Note { id, text: format!("{payment} was never made: {why}") }));
        } else {
            let finding = missed.map_or(Ok("it was made".into()), |why| {
                Err(format!("it was never made: {why} (`optional = true` allows that)"))
            });
            checks.push(check(id, format!("{payment} is made"), finding));
        }
    }
    checks
}
