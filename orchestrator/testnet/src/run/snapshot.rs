//! Copies of a `sim` testnet, from which another future can be played.

use std::sync::Arc;

use cycledger_audit::evidence::Evidence;
use cycledger_node::Host;
use cycledger_protocol::{Hash, Message, NodeId, Round};
use cycledger_scenario::Fault;
use cycledger_scenario::event::Source;
use cycledger_scenario::in_force::Cause;

use super::{Options, Testnet};
use crate::engine::Engine;

impl Testnet {
    /// A copy that goes on just as this testnet would, and records nothing. Only a `sim` run that is not
    /// over has one. The copies share their memory of checked signatures, and nothing else that changes.
    pub fn snapshot(&self) -> Option<Testnet> {
        Some(Testnet {
            engine: Some(self.engine.as_ref()?.snapshot()?),
            options: Options { out: None, ..self.options.clone() },
            log: self.log.without_record(),
            scenario: self.scenario.clone(),
            setups: self.setups.clone(),
            nodes: self.nodes.clone(),
            now: self.now,
            calendar: self.calendar.clone(),
            head: self.head.clone(),
            seats: self.seats.clone(),
            users: self.users.clone(),
            script: self.script.clone(),
            faults: self.faults.clone(),
            adversary: self.adversary.clone(),
            last_tick: self.last_tick.clone(),
            intercepted: self.intercepted.clone(),
            auditor: self.auditor.clone(),
            history: self.history.clone(),
            outcome: self.outcome.clone(),
        })
    }

    /// Goes on as if the scenario had only its first `kept` faults, and then `new`. The moments of the faults
    /// that go and come must still lie ahead, and none may wait for an event.
    pub fn replace_faults(&mut self, kept: usize, new: &[Fault]) {
        self.scenario.faults.truncate(kept);
        self.script.scheduled.retain(|(_, cause)| cause.index.is_none_or(|index| index < kept));
        for fault in new {
            let cause = Cause::new(fault.clone(), Source::Scenario, Some(self.scenario.faults.len()));
            self.script.schedule((fault.start_round(), fault.start_phase()), cause);
            self.scenario.faults.push(fault.clone());
        }
        self.faults.outcomes.resize_with(self.scenario.faults.len(), Default::default);
        self.history.fault_nodes.resize_with(self.scenario.faults.len(), Default::default);
    }

    /// A node that is not dead, if the engine can look inside it.
    pub fn host(&self, node: NodeId) -> Option<&Host> {
        self.engine.as_ref()?.host(node)
    }

    /// Whether it spreads even small ticks over the cores, which pays while nothing else runs. It changes no result.
    pub fn use_all_cores(&mut self, all: bool) {
        self.users.workload.uses_all_cores = all;
        self.engine.iter_mut().for_each(|engine| engine.use_all_cores(all));
    }

    /// Shows the auditor no more, for a run that was judged the first time and is only played again.
    #[doc(hidden)]
    pub fn dismiss_auditor(&mut self) {
        self.auditor = None;
    }

    /// Lets such a run take signatures and proofs from its first time. With an auditor it makes them all again.
    #[doc(hidden)]
    pub fn recall(&self, evidence: &Evidence, parent: Hash) {
        if let Some(verifier) =
            self.engine.as_ref().and_then(Engine::verifier).filter(|_| self.auditor.is_none())
        {
            evidence.recall(self.genesis(), parent, verifier);
        }
    }

    /// Has `sim` keep each tick's messages from now on, for [`Self::take_overheard`].
    pub fn overhear(&mut self) {
        self.engine.iter_mut().for_each(Engine::overhear);
    }

    /// The messages since the last call, in the order of [`Self::traffic`].
    pub fn take_overheard(&mut self) -> Vec<Arc<Message>> {
        self.engine.as_mut().map(Engine::take_overheard).unwrap_or_default()
    }

    /// How many blocks it has made.
    pub fn blocks(&self) -> Round {
        self.history.blocks
    }
}
