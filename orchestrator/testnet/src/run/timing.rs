//! Faults and payments that wait for an event, or for a number of ticks.

use std::sync::Arc;

use anyhow::Result;
use cycledger_protocol::{NodeId, Phase, Round, Tick};
use cycledger_scenario::event::Event;
use cycledger_scenario::in_force::{Cause, FaultOutcome};
use cycledger_scenario::pattern::NearestMiss;
use cycledger_scenario::{FaultKind, Pattern, Payment};

use super::Testnet;

/// Something to do between two ticks.
#[derive(Clone)]
pub(super) enum Task {
    /// Resolves a fault's target, and starts it.
    Aim(Arc<Cause>),
    /// A node's turn has come, with `stagger`.
    Start(NodeId, Arc<Cause>),
    /// The node took the step in `after`, and the `wait` is over.
    Inflict(NodeId, Arc<Cause>),
    /// Makes the scenario's payment of this number.
    Pay(usize),
}

impl Task {
    /// The fault, and its node once that is known.
    pub fn fault(&self) -> Option<(Option<NodeId>, &Cause)> {
        match self {
            Self::Aim(cause) => Some((None, cause)),
            Self::Start(node, cause) | Self::Inflict(node, cause) => Some((Some(*node), cause)),
            Self::Pay(_) => None,
        }
    }
}

/// A task that is due some ticks after the first event that matches.
#[derive(Clone)]
struct Watch {
    from: (Round, Phase),
    pattern: Pattern,
    ticks: Tick,
    task: Task,
    nearest: NearestMiss,
}

#[derive(Clone, Default)]
pub(super) struct Timing {
    watches: Vec<Watch>,
    /// Those of one tick are done in this order.
    due: Vec<(Tick, Task)>,
}

impl Timing {
    pub fn at(&mut self, tick: Tick, task: Task) {
        self.due.push((tick, task));
    }

    /// Has a fault wait for `pattern`, from a round and phase on.
    pub fn watch_for(&mut self, pattern: Pattern, from: (Round, Phase), cause: Arc<Cause>) {
        let ticks = 1 + cause.fault.wait_to_aim();
        self.watches.push(Watch {
            from,
            pattern,
            ticks,
            task: Task::Aim(cause),
            nearest: Default::default(),
        });
    }

    /// A payment without a pattern of its own waits for its phase, and is made when a fault would start.
    pub fn plan_payment(&mut self, index: usize, payment: &Payment) {
        let from = payment.start();
        let ticks = Tick::from(payment.on.is_some() || from.1 == Phase::Configuration);
        let pattern = payment.on.clone().unwrap_or_else(|| Pattern::of("phase").expect("an event's type"));
        let (ticks, task) = (ticks + Tick::from(payment.wait.unwrap_or(0)), Task::Pay(index));
        self.watches.push(Watch { from, pattern, ticks, task, nearest: Default::default() });
    }

    /// Takes in an event of this phase.
    pub fn note(&mut self, event: &Event, phase: Phase) {
        let counts = |watch: &mut Watch| {
            watch.nearest.counts(&watch.pattern, event, watch.from <= (event.round, phase))
        };
        for mut watch in self.watches.extract_if(.., counts).collect::<Vec<_>>() {
            let Task::Aim(cause) = watch.task.clone() else {
                self.at(event.tick + watch.ticks, watch.task);
                continue;
            };
            let matched = Cause { matched: Some(event.clone()), ..Cause::clone(&cause) };
            self.at(event.tick + watch.ticks, Task::Aim(Arc::new(matched)));
            if let Some(every) = cause.fault.every {
                let turns = (event.round - watch.from.0) / every + 1;
                watch.from.0 = watch.from.0.saturating_add(turns.saturating_mul(every));
                self.watches.push(watch);
            }
        }
    }

    /// The first tick at which a task is due.
    pub fn next(&self) -> Option<Tick> {
        self.due.iter().map(|(tick, _)| *tick).min()
    }

    pub fn tasks(&self) -> impl Iterator<Item = &Task> {
        self.watches.iter().map(|watch| &watch.task).chain(self.due.iter().map(|(_, task)| task))
    }

    /// Calls off the faults that are `unwanted`, and counts them.
    pub fn cancel(&mut self, unwanted: impl Fn(Option<NodeId>, &Cause) -> bool) -> usize {
        let is_unwanted = |task: &Task| task.fault().is_some_and(|(node, cause)| unwanted(node, cause));
        self.watches.extract_if(.., |watch| is_unwanted(&watch.task)).count()
            + self.due.extract_if(.., |(_, task)| is_unwanted(task)).count()
    }
}

impl Testnet {
    /// Does the tasks that are due before this tick.
    pub(super) async fn do_tasks(&mut self) -> Result<()> {
        let now = self.now;
        for (_, task) in self.script.timing.due.extract_if(.., |(tick, _)| *tick <= now).collect::<Vec<_>>() {
            match task {
                Task::Aim(cause) => {
                    // A match gives a live fault a new cause, which now stands for the command.
                    let mut unfired =
                        self.faults.unfired_commands.iter_mut().filter(|_| cause.matched.is_some());
                    if let Some(command) = unfired.find(|it| it.matched.is_none() && it.fault == cause.fault)
                    {
                        *command = cause.clone();
                    }
                    self.aim(cause).await?
                }
                // Others may have joined meanwhile.
                Task::Start(_, cause) if cause.fault.kind == FaultKind::Join => {
                    self.start_together(cause, &[self.nodes.count()]).await?
                }
                Task::Start(node, cause) | Task::Inflict(node, cause)
                    if !self.can_suffer(node, cause.fault.kind) =>
                {
                    self.note_missed(&cause, format!("node {node} was down when its turn came"))
                }
                Task::Start(node, cause) => self.start_together(cause, &[node]).await?,
                Task::Inflict(node, cause) => self.inflict(&cause, &[node]).await?,
                Task::Pay(index) => {
                    self.history.payments[index] = self.pay(&self.scenario.payments[index].pay())
                }
            }
        }
        Ok(())
    }

    /// The run is over: notes which faults and payments waited for an event in vain.
    pub(super) fn note_unmatched(&mut self) {
        let present = (self.round(), self.phase());
        for watch in self.script.timing.watches.iter().filter(|watch| watch.from <= present) {
            let why = format!("no event matched `{}`; {}", watch.pattern, watch.nearest);
            match &watch.task {
                Task::Pay(index) => self.history.payments[*index] = Err(why),
                task => {
                    let index = task.fault().and_then(|(_, cause)| cause.index);
                    let outcome = index.map(|index| &mut self.faults.outcomes[index]);
                    if let Some(outcome) = outcome.filter(|outcome| **outcome == FaultOutcome::NotReached) {
                        *outcome = FaultOutcome::NoMatch(format!("it never took effect: {why}"));
                    }
                }
            }
        }
    }
}
