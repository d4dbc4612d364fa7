//! From a target to the nodes that it means at this moment.

use std::collections::BTreeSet;
use std::sync::Arc;

use cycledger_audit::Life;
use cycledger_protocol::NodeId;
use cycledger_scenario::in_force::Cause;
use cycledger_scenario::{FaultKind, Target};
use cycledger_scenario::{pattern, random};
use rand::seq::SliceRandom;

use super::Testnet;

impl Testnet {
    /// Every node that `target` matches now, running or not.
    pub fn matches(&self, target: Target) -> Vec<NodeId> {
        match target {
            Target::Adversary => self.adversary.corrupted.iter().copied().collect(),
            Target::Fault(index) => self.history.hit_by(index),
            Target::Honest => self.history.untouched(self.nodes.count()),
            role => self.seats.holders(role, self.nodes.count()),
        }
    }

    /// As `matches`, for a target of this fault.
    pub(super) fn matches_for(&self, cause: &Cause, target: Target) -> Vec<NodeId> {
        match (target, &cause.matched) {
            (Target::Event(field), Some(event)) => pattern::nodes_in(event, field),
            _ => self.matches(target),
        }
    }

    /// The peers of a fault starting now, in order; `None` for everyone.
    pub(super) fn resolve_peers(&self, cause: &Cause) -> Option<Arc<[NodeId]>> {
        let targets = &cause.fault.peers.as_ref()?.0;
        let peers: BTreeSet<_> = targets.iter().flat_map(|&target| self.matches_for(cause, target)).collect();
        Some(peers.into_iter().collect())
    }

    /// The nodes that a fault starting now would hit, in the order in which `stagger` takes them.
    pub(super) fn resolve(&self, cause: &Cause) -> Vec<NodeId> {
        let fault = &cause.fault;
        if fault.kind == FaultKind::Join {
            let first = self.nodes.count();
            return (first..first + fault.count.unwrap_or(1) as NodeId).collect();
        }
        let mut pool = fault.nodes.clone().unwrap_or_else(|| self.matches_for(cause, fault.target));
        let wanted = match (fault.count, fault.share) {
            _ if fault.nodes.is_some() => pool.len(),
            (Some(count), _) => count as usize,
            (None, Some(share)) => ((share * pool.len() as f64).round() as usize).max(1),
            (None, None) if fault.target.takes_all() => pool.len(),
            (None, None) => 1,
        };
        pool.retain(|&node| self.can_suffer(node, fault.kind));
        let in_ticket_order = matches!(fault.target, Target::Partial(_));
        if !in_ticket_order {
            let purpose = format!("{} {}", fault.kind, fault.target);
            pool.shuffle(&mut random::stream(self.scenario.seed, &purpose, self.now));
        }
        pool.sort_by_key(|&node| self.reluctance(node, fault.kind, in_ticket_order));
        pool.truncate(wanted);
        pool.sort_unstable();
        pool.dedup();
        if let Some(listed) = fault.nodes.as_ref().filter(|_| fault.stagger.is_some()) {
            pool.sort_by_cached_key(|node| listed.iter().position(|other| other == node));
        }
        pool
    }

    pub(super) fn can_suffer(&self, node: NodeId, kind: FaultKind) -> bool {
        node < self.nodes.count() && (kind == FaultKind::Restart || self.nodes.life(node) != Life::Dead)
    }

    /// A restart prefers nodes that are down. Other faults prefer nodes that have none yet, so
    /// that two faults on `member:1` hit two members.
    fn reluctance(&self, node: NodeId, kind: FaultKind, in_ticket_order: bool) -> u8 {
        match kind {
            FaultKind::Restart if self.faults.has(node, FaultKind::Crash) => 0,
            FaultKind::Restart if self.faults.has(node, FaultKind::Freeze) => 1,
            _ if kind == FaultKind::Restart || self.faults.has(node, kind) => 2,
            _ if in_ticket_order || self.faults.on(node).is_empty() => 0,
            _ => 1,
        }
    }
}
