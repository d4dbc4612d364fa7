//! Carries out commands, live or replayed, and records them so that they replay exactly.

use std::sync::Arc;

use anyhow::Result;
use cycledger_protocol::{NodeId, Phase, Round};
use cycledger_scenario::command::{Command, Heal, Recorded, Refusal};
use cycledger_scenario::event::{Event, Source};
use cycledger_scenario::in_force::{Active, Cause};
use cycledger_scenario::{Fault, FaultKind, MAX_NODES, Pattern, Target};

use super::Testnet;
use super::timing::Task;

/// The most commands that one run takes: each is kept for `export scenario`.
const MAX_COMMANDS: usize = 100_000;
/// The most faults that may be in force or armed at once, counted by node.
const MAX_FAULTS: usize = 50_000;

fn refuse<T>(message: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal::Invalid(message.into()))
}

impl Testnet {
    /// Carries out a command before the next tick, and returns the events that it caused.
    pub async fn command(&mut self, command: Command) -> Result<Vec<Event>, Refusal> {
        if self.outcome.summary.is_some() {
            return refuse("the run is over; start another to give commands");
        }
        if self.script.given.len() >= MAX_COMMANDS {
            return refuse(format!("this run has had its limit of {MAX_COMMANDS} commands; start another"));
        }
        // An exported scenario lists its own commands for a tick before the live ones.
        self.replay_commands().await?;
        let recorded = Recorded { tick: self.now, command: self.obey(command).await? };
        self.script.given.push(recorded.clone());
        self.log.batch.commands.push(recorded);
        Ok(self.flush().await?)
    }

    /// Why no event from now on can match `pattern`, if that is certain.
    pub fn cannot_match(&self, pattern: &Pattern) -> Option<String> {
        let nodes = u32::from(self.nodes.count()) + self.script.joiners();
        let passed =
            [("round", self.round().into()), ("tick", self.now)].into_iter().find_map(|(field, present)| {
                let wanted = pattern.value(field)?.as_u64().filter(|&wanted| wanted < present)?;
                Some(format!("{field} {wanted} has passed: this is {field} {present}"))
            });
        let started = (pattern.event_type() == "started").then(|| "the run has already started".into());
        pattern.problems(&self.scenario, nodes).into_iter().next().or(passed).or(started)
    }

    /// Carries out the scenario's `[[command]]` tables that are due.
    pub(super) async fn replay_commands(&mut self) -> Result<()> {
        let now = self.now;
        while let Some(recorded) = self.script.commands.pop_front_if(|recorded| recorded.tick <= now) {
            // It fails no run, since under another seed an exported command may no longer fit.
            match self.obey(recorded.command.clone()).await {
                Err(Refusal::Failed(error)) => return Err(error),
                Err(Refusal::Invalid(why)) => self.note_refused(&recorded, &why),
                Ok(_) => {}
            }
        }
        Ok(())
    }

    /// Returns the command with its nodes resolved.
    async fn obey(&mut self, command: Command) -> Result<Command, Refusal> {
        if let Some(problem) = command.problems(&self.scenario, self.nodes.count().into()).into_iter().next()
        {
            return refuse(problem.message);
        }
        match command {
            Command::Fault(fault) => self.obey_fault(fault).await.map(Command::Fault),
            Command::Heal(heal) => self.obey_heal(heal).await.map(Command::Heal),
            Command::Pay(pay) => {
                self.pay(&pay).map_err(Refusal::Invalid)?;
                Ok(Command::Pay(pay))
            }
        }
    }

    async fn obey_fault(&mut self, fault: Fault) -> Result<Fault, Refusal> {
        self.check_room(&fault)?;
        if let Some(why) = fault.on.as_ref().and_then(|pattern| self.cannot_match(pattern)) {
            return refuse(why);
        }
        let cause = Cause::new(fault.clone(), Source::Live, None);
        if let Some(moment) = self.later_moment(&fault)? {
            self.faults.unfired_commands.push(cause.clone());
            self.script.schedule(moment, cause);
            return Ok(fault);
        }
        if fault.wait_to_aim() > 0 {
            self.faults.unfired_commands.push(cause.clone());
            self.repeat_later(&cause, (self.round(), self.phase()));
            self.script.timing.at(self.now + fault.wait_to_aim(), Task::Aim(cause));
            return Ok(fault);
        }
        if let Some(peers) =
            fault.peers.as_ref().filter(|_| self.resolve_peers(&cause).is_some_and(|it| it.is_empty()))
        {
            return refuse(format!("the peers `{peers}` match nobody in this round"));
        }
        let nodes = self.resolve(&cause);
        if nodes.is_empty() && !fault.optional {
            return refuse(self.why_nobody(&fault));
        }
        if let Some(sent) = fault.sent.filter(|_| !fault.optional && !self.would_intercept(&cause, &nodes)) {
            return refuse(format!(
                "no such message from tick {sent} is under way: it has arrived, or is lost"
            ));
        }
        self.faults.unfired_commands.push(cause.clone());
        self.repeat_later(&cause, (self.round(), self.phase()));
        self.start_on(cause, &nodes).await?;
        let is_settled = fault.kind != FaultKind::Join && fault.every.is_none() && !nodes.is_empty();
        Ok(if is_settled { Fault { nodes: Some(nodes), ..fault } } else { fault })
    }

    fn check_room(&self, fault: &Fault) -> Result<(), Refusal> {
        let nodes = u32::from(self.nodes.count()) + self.script.joiners() + fault.count.unwrap_or(1);
        if fault.kind == FaultKind::Join && nodes > MAX_NODES {
            return refuse(format!("that would pass the limit of {MAX_NODES} nodes"));
        }
        let waiting =
            self.script.armed.len() + self.script.scheduled.len() + self.script.timing.tasks().count();
        if self.faults.all().count() + waiting >= MAX_FAULTS {
            return refuse(format!(
                "{MAX_FAULTS} faults are in force or waiting, which is the limit; heal some first"
            ));
        }
        Ok(())
    }

    /// When a live fault starts, or `None` for now. A phase alone means its next turn.
    fn later_moment(&self, fault: &Fault) -> Result<Option<(Round, Phase)>, Refusal> {
        let (round, phase) = (self.calendar.round(), self.calendar.phase());
        let moment = match (fault.round, fault.phase) {
            (None, None) => (round, phase),
            (None, Some(wanted)) => (round + Round::from(wanted < phase), wanted),
            (Some(wanted), None) if wanted == round => (round, phase),
            (Some(wanted), _) => (wanted, fault.start_phase()),
        };
        if moment < (round, phase) {
            return refuse(format!("that moment has passed: this is round {round}, phase {}", phase.name()));
        }
        let mut targets = fault.targets().skip(fault.nodes.is_some().into());
        let needs_sortition =
            targets.any(|target| matches!(target, Target::Member(_) | Target::Committee(_)));
        Ok((moment > (round, phase) || (needs_sortition && self.now == 0) || fault.on.is_some())
            .then_some(moment))
    }

    fn why_nobody(&self, fault: &Fault) -> String {
        match fault.nodes.clone().unwrap_or_else(|| self.matches(fault.target)).as_slice() {
            [] => format!("`{}` matches nobody in this round", fault.target),
            [node] => format!("node {node} is not running; restart it first"),
            _ => format!("no node of `{}` is running; restart one first", fault.target),
        }
    }

    async fn obey_heal(&mut self, heal: Heal) -> Result<Heal, Refusal> {
        let named = heal.nodes.clone().or_else(|| heal.target.map(|target| self.matches(target)));
        let covers = |node: NodeId, cause: &Cause| {
            // The standing adversary is part of the setting, and stays unless its nodes are named.
            let chosen =
                named.as_ref().map_or(cause.source != Source::Adversary, |nodes| nodes.contains(&node));
            chosen && heal.kind.is_none_or(|kind| kind == cause.fault.kind)
        };
        let disarmed = self.script.armed.extract_if(.., |(node, cause)| covers(*node, cause)).count();
        // A fault without nodes yet is called off only if it was given live, and no nodes are named.
        let called_off = self.script.timing.cancel(|node, cause| match node {
            Some(node) => covers(node, cause),
            None => named.is_none() && cause.source == Source::Live && covers(0, cause),
        });
        let repeats = |(_, cause): &mut (_, Arc<Cause>)| {
            named.is_none() && cause.source == Source::Live && cause.fault.every.is_some() && covers(0, cause)
        };
        let called_off = called_off + self.script.scheduled.extract_if(.., repeats).count();
        let ends = |active: &Active| covers(active.node, &active.cause);
        if disarmed + called_off == 0 && !self.faults.all().any(ends) {
            let kind = heal.kind.map(|kind| format!(" of kind {kind}")).unwrap_or_default();
            let place = heal.target.map(|target| format!(" on `{target}`")).unwrap_or_default();
            return refuse(format!("there is nothing to heal: no fault{kind} is in force{place}"));
        }
        self.heal(ends).await?;
        Ok(Heal { nodes: named, ..heal })
    }
}
