//! Faults that wait for their moment: a round and phase, or a step of their target. `timing.rs` has the
//! waits for events and ticks.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;
use cycledger_node::Report;
use cycledger_protocol::{MessageKind, NodeId, Phase, Round, Tick, Topic};
use cycledger_scenario::command::Recorded;
use cycledger_scenario::event::Source;
use cycledger_scenario::in_force::Cause;
use cycledger_scenario::in_force::FaultOutcome;
use cycledger_scenario::{FaultKind, Scenario, Trigger};

use super::Testnet;
use super::timing::{Task, Timing};

/// What has yet to happen.
#[derive(Clone)]
pub(super) struct Script {
    /// Each with the round and phase in which it starts.
    pub scheduled: Vec<((Round, Phase), Arc<Cause>)>,
    /// Resolved, and waiting for the node to take the step in `after`.
    pub armed: Vec<(NodeId, Arc<Cause>)>,
    pub timing: Timing,
    /// By tick.
    pub commands: VecDeque<Recorded>,
    /// The commands given live, which an exported scenario adds to its own.
    pub given: Vec<Recorded>,
}

impl Script {
    pub fn new(scenario: &Scenario) -> Self {
        let mut commands = scenario.commands.clone();
        commands.sort_by_key(|recorded| recorded.tick);
        let (scheduled, armed, timing, given) = Default::default();
        let mut script = Self { scheduled, armed, timing, commands: commands.into(), given };
        for (index, fault) in scenario.faults.iter().enumerate() {
            let cause = Cause::new(fault.clone(), Source::Scenario, Some(index));
            script.schedule((fault.start_round(), fault.start_phase()), cause);
        }
        for (index, payment) in scenario.payments.iter().enumerate() {
            script.timing.plan_payment(index, payment);
        }
        script
    }

    pub fn schedule(&mut self, moment: (Round, Phase), cause: Arc<Cause>) {
        match cause.fault.on.clone() {
            Some(pattern) => self.timing.watch_for(pattern, moment, cause),
            None => self.scheduled.push((moment, cause)),
        }
    }

    /// The first tick at which a command is due, or a wait is over.
    pub fn next_due(&self) -> Option<Tick> {
        self.commands.front().map(|recorded| recorded.tick).into_iter().chain(self.timing.next()).min()
    }

    /// Takes out the armed faults whose nodes report their step. `reports` are in order of node.
    pub fn take_triggered(&mut self, reports: &[(NodeId, Report)]) -> Vec<(NodeId, Arc<Cause>)> {
        let has_stepped = |(node, cause): &mut (NodeId, Arc<Cause>)| {
            let report =
                reports.binary_search_by_key(node, |(reporter, _)| *reporter).map(|index| &reports[index].1);
            report.is_ok_and(|report| report.sent.iter().any(|sent| step_of(sent.kind) == cause.fault.after))
        };
        self.armed.extract_if(.., has_stepped).collect()
    }

    /// The nodes that scheduled faults will add.
    pub fn joiners(&self) -> u32 {
        let scheduled = self.scheduled.iter().map(|(_, cause)| (None, &**cause));
        let waiting = scheduled.chain(self.timing.tasks().filter_map(Task::fault));
        let joins = waiting.filter(|(_, cause)| cause.fault.kind == FaultKind::Join);
        joins.map(|(node, cause)| cause.fault.count.filter(|_| node.is_none()).unwrap_or(1)).sum()
    }
}

impl Testnet {
    /// Starts the faults of the phase that has just begun.
    pub(super) async fn start_scheduled(&mut self) -> Result<()> {
        let present = (self.calendar.round(), self.calendar.phase());
        self.start_where(|moment, _| moment <= present).await
    }

    /// A stalled chain never reaches the round of the restart that would save it, so restarts and
    /// joins that can help go by the clock: they start once `round` would have opened.
    pub(super) async fn start_remedies(&mut self, round: Round) -> Result<()> {
        let remedies: Vec<_> = self.remedies_by(round).cloned().collect();
        self.start_where(|_, cause| remedies.iter().any(|remedy| Arc::ptr_eq(remedy, cause))).await
    }

    /// The faults due by `round` that could get a stalled chain going.
    pub(super) fn remedies_by(&self, round: Round) -> impl Iterator<Item = &Arc<Cause>> {
        let can_help = |cause: &&Arc<Cause>| match cause.fault.kind {
            FaultKind::Restart => self.resolve(cause).iter().any(|&node| !self.nodes.is_running(node)),
            FaultKind::Join => self.calendar.undecided() == Some(Topic::Selection),
            _ => false,
        };
        let due = self.script.scheduled.iter().filter(move |((due, _), _)| *due <= round);
        due.map(|(_, cause)| cause).filter(can_help)
    }

    async fn start_where(&mut self, is_due: impl Fn((Round, Phase), &Arc<Cause>) -> bool) -> Result<()> {
        let due: Vec<_> =
            self.script.scheduled.extract_if(.., |(moment, cause)| is_due(*moment, cause)).collect();
        for (moment, cause) in due {
            self.repeat_later(&cause, moment);
            match cause.fault.wait_to_aim() {
                0 => self.aim(cause).await?,
                ticks => self.script.timing.at(self.now + ticks, Task::Aim(cause)),
            }
        }
        Ok(())
    }

    /// Schedules the next turn of a fault with `every`, which starts at this moment.
    pub(super) fn repeat_later(&mut self, cause: &Arc<Cause>, (round, phase): (Round, Phase)) {
        if let Some(every) = cause.fault.every {
            self.script.scheduled.push(((round.saturating_add(every), phase), cause.clone()));
        }
    }

    /// Starts a fault on whoever is its target now.
    pub(super) async fn aim(&mut self, cause: Arc<Cause>) -> Result<()> {
        let nodes = self.resolve(&cause);
        self.start_on(cause, &nodes).await
    }

    /// Starts a fault on its resolved nodes: on all at once, or with `stagger` in their order.
    pub(super) async fn start_on(&mut self, cause: Arc<Cause>, nodes: &[NodeId]) -> Result<()> {
        self.note_shortfall(&cause, nodes);
        let (Some(stagger), [first, later @ ..]) = (cause.fault.stagger, nodes) else {
            return self.start_together(cause, nodes).await;
        };
        for (turn, &node) in (1..).zip(later) {
            self.script.timing.at(self.now + turn * Tick::from(stagger), Task::Start(node, cause.clone()));
        }
        self.start_together(cause, &[*first]).await
    }

    /// Starts a fault on these nodes now, or arms it if it waits for a step.
    pub(super) async fn start_together(&mut self, cause: Arc<Cause>, nodes: &[NodeId]) -> Result<()> {
        if let Some(index) = cause.index {
            self.history.fault_nodes[index].extend(nodes);
        }
        if nodes.is_empty() {
            self.faults.set_outcome(&cause, FaultOutcome::MatchedNobody);
        } else if cause.fault.after.is_some() {
            self.faults.set_outcome(&cause, FaultOutcome::NotTriggered);
            self.script.armed.retain(|(node, armed)| !(nodes.contains(node) && Arc::ptr_eq(armed, &cause)));
            self.script.armed.extend(nodes.iter().map(|&node| (node, cause.clone())));
        } else {
            self.inflict(&cause, nodes).await?;
        }
        Ok(())
    }

    /// Starts the armed faults whose nodes took their step in the tick just run.
    pub(super) async fn start_triggered(&mut self, triggered: Vec<(NodeId, Arc<Cause>)>) -> Result<()> {
        for (node, cause) in triggered {
            if let Some(wait @ 1..) = cause.fault.wait {
                self.faults.set_outcome(&cause, FaultOutcome::NotReached);
                self.script.timing.at(self.now + Tick::from(wait), Task::Inflict(node, cause));
            } else if self.can_suffer(node, cause.fault.kind) {
                self.inflict(&cause, &[node]).await?;
            }
        }
        Ok(())
    }
}

/// The step that a node takes by sending this kind of message.
fn step_of(kind: MessageKind) -> Option<Trigger> {
    Some(match kind {
        MessageKind::SemiCommitment => Trigger::Commit,
        MessageKind::TxList => Trigger::List,
        MessageKind::Vote => Trigger::Vote,
        MessageKind::Propose => Trigger::Propose,
        MessageKind::Echo => Trigger::Echo,
        MessageKind::Confirm => Trigger::Confirm,
        MessageKind::Accuse => Trigger::Accuse,
        MessageKind::Report => Trigger::Report,
        MessageKind::CommitteeBlock => Trigger::Publish,
        _ => return None,
    })
}
