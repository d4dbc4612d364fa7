//! A `drop` or `delay` with `sent`, which changes the fate of messages that are already under way.

use std::sync::Arc;

use cycledger_audit::Mishap;
use cycledger_node::Split;
use cycledger_protocol::{NodeId, Tick};
use cycledger_scenario::FaultKind;
use cycledger_scenario::in_force::{Active, Cause};

use super::Testnet;

/// The new fate of one kind of message in a frame that was under way.
#[derive(Clone, Debug)]
pub struct Intercepted {
    pub sent: Tick,
    pub mishap: Mishap,
    pub by: Active,
}

impl Testnet {
    /// What faults have done to messages under way: just before the last tick, and since.
    pub fn intercepted(&self) -> impl Iterator<Item = &Intercepted> {
        self.last_tick.intercepted.iter().chain(&self.intercepted)
    }

    /// Lets a fault that starts now act on what is under way.
    pub(super) fn intercept(&mut self, active: &Active) {
        let fault = &active.cause.fault;
        for (to, mut part) in self.within_reach(active) {
            let (from, sent) = (part.frame.from, part.frame.tick);
            let delayed = part.due.filter(|_| fault.kind == FaultKind::Delay);
            part.due = delayed.map(|due| due + Tick::from(fault.delay()));
            self.nodes.postpone(to, part);
            let (takes, by) = (part.due.map(|due| due - sent), [from, to].map(|end| end == active.node));
            let mishap = Mishap { from, to, takes, kind: Some(part.kind), by };
            self.intercepted.push(Intercepted { sent, mishap, by: active.clone() });
            self.faults.fire_where(active.node, self.phase(), |it| Arc::ptr_eq(&it.cause, &active.cause));
        }
    }

    /// Whether a fault on `nodes` would find anything under way.
    pub(super) fn would_intercept(&self, cause: &Arc<Cause>, nodes: &[NodeId]) -> bool {
        let peers = self.resolve_peers(cause);
        nodes.iter().any(|&node| !self.within_reach(&self.activate(cause, node, peers.clone())).is_empty())
    }

    /// The parts of frames that the fault covers, each with its receiver.
    fn within_reach(&self, active: &Active) -> Vec<(NodeId, Split)> {
        let Some(sent) = active.cause.fault.sent else { return Vec::new() };
        let traffic = if self.last_tick.tick == sent { self.traffic() } else { &[] };
        let to_one = |to: NodeId| {
            let kinds = |from: NodeId| {
                let own = &traffic[traffic.partition_point(|(sender, _)| *sender < from)..];
                let own = own.iter().take_while(|(sender, _)| *sender == from);
                own.filter(|(_, it)| it.to.contains(&to)).map(|(_, it)| it.kind).collect()
            };
            let parts = self.nodes.under_way(to, sent, kinds).into_iter();
            parts
                .filter(move |part| active.covers(part.frame.from, to, part.kind))
                .map(move |part| (to, part))
        };
        (0..self.nodes.count()).flat_map(to_one).collect()
    }
}
