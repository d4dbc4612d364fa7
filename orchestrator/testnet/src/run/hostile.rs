//! The orchestrator's side of `tamper` and `twin`: it turns roles into nodes, and keeps the account.

use std::collections::BTreeSet;
use std::sync::Arc;

use cycledger_node::Report;
use cycledger_node::tamper::Move;
use cycledger_protocol::{Hash, NodeId};
use cycledger_scenario::event::Happening;
use cycledger_scenario::in_force::Active;
use cycledger_scenario::{FaultKind, Target};

use super::Testnet;
use super::narrate::Fact;

impl Testnet {
    /// Gives a fault that starts now what its node needs to know.
    pub(super) fn equip(&self, mut active: Active) -> Active {
        let fault = &active.cause.fault;
        if fault.kind == FaultKind::Twin && active.peers.is_none() {
            active.peers = Some(self.every_other_node());
        } else if fault.kind == FaultKind::Tamper {
            let targets = fault.to.iter().flat_map(|to| &to.0);
            let to: BTreeSet<_> =
                targets.flat_map(|&target| self.matches_for(&active.cause, target)).collect();
            let it = Move {
                peers: active.peers.as_deref().map(<[_]>::to_vec),
                to: fault.to.as_ref().map(|_| to.into_iter().collect()),
                until: active.until,
                ..fault.as_move()
            };
            let [a, b, c, d, ..] = Hash::of("move", &(active.since, &it)).0;
            active.tampering = Some(Arc::new(Move { id: u32::from_le_bytes([a, b, c, d]), ..it }));
        }
        active
    }

    /// Half of the referees and of each committee.
    fn every_other_node(&self) -> Arc<[NodeId]> {
        let groups = (0..self.scenario.network.committees()).map(Target::Committee).chain([Target::Referee]);
        let half: BTreeSet<_> =
            groups.flat_map(|group| self.matches(group).into_iter().skip(1).step_by(2)).collect();
        half.into_iter().collect()
    }

    /// A node stays hostile until what it holds back has left.
    pub(super) fn note_moves(&mut self, node: NodeId, report: &Report) {
        for &(id, leaves) in &report.moves {
            let is_it = |active: &Active| active.tampering.as_ref().is_some_and(|it| it.id == id);
            self.faults.fire_where(node, self.calendar.phase(), is_it);
            self.faults.prolong(node, is_it, leaves + 1);
            let mut moves = self.faults.on(node).iter().filter_map(|active| active.tampering.as_ref());
            let acts = moves.any(|it| it.id == id && it.acts());
            if acts && self.log.told.insert(Fact::Deviation(node, FaultKind::Tamper)) {
                self.emit(Happening::Deviation { node, kind: FaultKind::Tamper });
            }
        }
    }
}
