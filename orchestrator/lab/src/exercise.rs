//! Marks a student's answer. Only its faults count: all else comes from the teacher's file.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use cycledger_protocol::{NodeId, Tick};
use cycledger_scenario::command::Command;
use cycledger_scenario::event::{Event, Happening, Source};
use cycledger_scenario::names::counted;
use cycledger_scenario::summary::{Ending, Summary, Verdict};
use cycledger_scenario::{Assumption, EngineKind, Exercise, Fault, FaultKind, Scenario, Target};
use cycledger_testnet::{Driver, Options, Testnet};
use serde::Serialize;

/// The most `[[fault]]` and `[[command]]` tables in an answer.
const MOST_TABLES: usize = 500;
/// A run may take this many periods more than it has rounds, so that no answer can hold up the others.
const SPARE_PERIODS: Tick = 20;

/// How an answer did.
#[derive(Clone, Debug, Serialize)]
pub struct Mark {
    pub solved: bool,
    /// How many faults it used: each kind on each node once.
    pub faults: usize,
    /// All that it was held to.
    pub checks: Vec<Finding>,
    /// What it changed that was ignored.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub passed: bool,
    pub text: String,
}

impl Finding {
    fn new(passed: bool, text: impl Into<String>) -> Self {
        Self { passed, text: text.into() }
    }
}

/// Plays the faults of `answer` in the teacher's `task`, on `sim`.
pub async fn mark(task: &Scenario, answer: &Scenario) -> Result<Mark> {
    let exercise = task.exercise.as_ref().context("this scenario has no `[exercise]`")?;
    let (scenario, notes) = (combine(task, answer), ignored(task, answer));
    let broken_rules = broken_rules(task, exercise, &scenario);
    if !broken_rules.is_empty() {
        let checks = broken_rules.into_iter().map(|rule| Finding::new(false, rule)).collect();
        return Ok(Mark { solved: false, faults: 0, checks, notes });
    }
    let (summary, faults) = play(scenario, task.faults.len()).await?;
    let within = faults <= exercise.budget as usize;
    let spent = format!("{}, of a budget of {}", counted(faults as u64, "fault"), exercise.budget);
    let mut checks = vec![Finding::new(within, spent)];
    if summary.ending == Ending::Stopped {
        checks.push(Finding::new(false, "its faults keep the run from ending"));
    }
    let teachers = summary
        .checks
        .iter()
        .filter(|check| check.id.starts_with("expect.") || check.id.starts_with("fault."));
    checks.extend(teachers.map(|check| {
        Finding::new(
            check.verdict == Verdict::Pass,
            format!("expected {}; found: {}", check.expected, check.actual),
        )
    }));
    checks.extend(exercise.name_assumption.then(|| named_assumption(task, answer, &summary)));
    Ok(Mark { solved: checks.iter().all(|check| check.passed), faults, checks, notes })
}

/// The task with the student's faults after its own. An answer may repeat the task's, as a download does.
fn combine(task: &Scenario, answer: &Scenario) -> Scenario {
    let optional = |fault: &Fault| Fault { optional: true, ..fault.clone() };
    let repeated =
        task.faults.iter().zip(&answer.faults).take_while(|(own, given)| optional(own) == optional(given));
    let repeated = repeated.count();
    let mut scenario = Scenario { exercise: None, commands: answer.commands.clone(), ..task.clone() };
    for mut fault in answer.faults[repeated..].iter().map(optional) {
        for target in fault.targets_mut() {
            if let Target::Fault(index) = target
                && usize::from(*index) >= repeated
            {
                *index = index.saturating_add((task.faults.len() - repeated) as u16);
            }
        }
        scenario.faults.push(fault);
    }
    scenario
}

fn broken_rules(task: &Scenario, exercise: &Exercise, scenario: &Scenario) -> BTreeSet<String> {
    let scripted = &scenario.faults[task.faults.len()..];
    if scripted.len() + scenario.commands.len() > MOST_TABLES {
        return [format!("an answer has at most {MOST_TABLES} faults and commands")].into();
    }
    let allowed = exercise.kinds.iter().map(FaultKind::to_string).collect::<Vec<_>>().join(", ");
    let forbidden = |fault: &Fault| {
        (!exercise.kinds.contains(&fault.kind))
            .then(|| format!("it uses `{}`, but may use only: {allowed}", fault.kind))
    };
    let has_own_faults = !task.faults.is_empty() || task.adversary.is_some();
    let commands = scenario.commands.iter().filter_map(|recorded| match &recorded.command {
        Command::Fault(fault) => forbidden(fault),
        Command::Heal(_) => {
            has_own_faults.then(|| "it heals, which an exercise with faults of its own forbids".into())
        }
        Command::Pay(_) => Some("it makes a payment, which no exercise allows".into()),
    });
    let problems = scenario.validate().err().into_iter().flatten().map(|problem| problem.message);
    scripted.iter().filter_map(forbidden).chain(commands).chain(problems).collect()
}

/// The settings in which an answer differs from the task, and from the defaults of a file that has none.
fn ignored(task: &Scenario, answer: &Scenario) -> Vec<String> {
    let usual = Scenario::default();
    let changed = [
        ("seed", ![task.seed, usual.seed].contains(&answer.seed)),
        (
            "[network]",
            answer.in_force().network != task.in_force().network && answer.network != usual.network,
        ),
        ("[workload]", answer.workload != task.workload && answer.workload != usual.workload),
        ("[protocol]", answer.protocol != task.protocol && answer.protocol != usual.protocol),
        ("[adversary]", answer.adversary != task.adversary && answer.adversary.is_some()),
    ];
    let changed = changed.into_iter().filter(|(_, differs)| *differs);
    changed.map(|(key, _)| format!("its own {key} was ignored")).collect()
}

/// A student names an assumption by expecting it to break.
fn named_assumption(task: &Scenario, answer: &Scenario, summary: &Summary) -> Finding {
    let own = answer.expectations.iter().filter(|expectation| !task.expectations.contains(expectation));
    let named: BTreeSet<Assumption> = own.filter_map(|expectation| expectation.assumption_broken).collect();
    match Vec::from_iter(named)[..] {
        [name] if summary.assumptions_broken.contains(&name) => {
            Finding::new(true, format!("it names {name}, which broke"))
        }
        [name] => Finding::new(false, format!("it names {name}, which held")),
        [] => Finding::new(false, "it names no assumption"),
        _ => Finding::new(false, "it names more than one assumption"),
    }
}

/// The run's summary, and how many faults were not among the `teachers` first.
async fn play(scenario: Scenario, teachers: usize) -> Result<(Summary, usize)> {
    let periods = Tick::from(scenario.rounds.unwrap_or(0)) + SPARE_PERIODS;
    let mut testnet =
        Testnet::start(scenario, Options { engine: EngineKind::Sim, ..Options::default() }).await?;
    let mut watch = Watch { periods, last_tick: Tick::MAX, used: BTreeSet::new() };
    testnet.drive(&mut watch).await?;
    testnet.finish().await?;
    for (index, fault) in (0..).zip(&testnet.scenario().faults).skip(teachers) {
        watch.used.extend(testnet.matches(Target::Fault(index)).into_iter().map(|node| (node, fault.kind)));
    }
    Ok((testnet.summary().cloned().context("the run has no summary")?, watch.used.len()))
}

/// Counts the faults that commands start, and ends a run that takes too long.
struct Watch {
    periods: Tick,
    last_tick: Tick,
    used: BTreeSet<(NodeId, FaultKind)>,
}

impl Driver for Watch {
    async fn before_tick(&mut self, testnet: &mut Testnet) -> Result<bool> {
        tokio::task::yield_now().await;
        Ok(testnet.tick() <= self.last_tick)
    }

    async fn after_tick(&mut self, _: &mut Testnet, events: &[Event]) -> Result<()> {
        for event in events {
            match &event.what {
                Happening::Started(started) => self.last_tick = started.lap.saturating_mul(self.periods),
                &Happening::Fault { node, kind, source: Source::Live, .. } => {
                    self.used.extend([(node, kind)])
                }
                _ => {}
            }
        }
        Ok(())
    }
}
