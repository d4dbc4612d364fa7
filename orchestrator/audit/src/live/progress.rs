//! Liveness of the chain: a period in which nothing hinders the referees ends with a block.

use cycledger_protocol::NodeId;
use cycledger_scenario::{Assumption, Promise};

use super::{Auditor, Excuse};
use crate::Group;

impl Auditor {
    /// A late block is no broken promise while faults hinder it, nor in the one period that healed
    /// nodes get to catch up.
    pub(super) fn miss_block(&mut self) {
        let hindrance = self.hindrance_in_period();
        let before = std::mem::replace(&mut self.hindrance, hindrance);
        if self.hindrance.is_none() && before.is_none() {
            let round = self.round.number;
            let detail = format!("round {round} missed its block, though no fault was in its way");
            self.violate(Promise::Liveness, Group::Referees, detail, None);
        }
    }

    /// The run ends on a stalled chain, for this reason.
    pub fn give_up(&mut self, reason: &str) {
        let detail = format!("round {} can get no block: {reason}", self.round.number);
        self.violate(Promise::Liveness, Group::Referees, detail, self.hindrance.clone());
    }

    fn hindrance_in_period(&mut self) -> Excuse {
        let referees = self.period.census(&self.round.roster.referees).outnumbered(Group::Referees);
        referees.or_else(|| self.lost_handover()).or_else(|| self.too_few_to_register())
    }

    /// The last round's referees may be the only ones who hold its block and the ledger.
    fn lost_handover(&self) -> Excuse {
        let previous = self.previous.as_ref().filter(|_| self.round.bad_start.is_some())?;
        let now = self.period.census(&previous.roster.referees).outnumbered(Group::Referees);
        now.map(|census| format!("from round {}, {census}", previous.number))
    }

    fn too_few_to_register(&mut self) -> Excuse {
        let seats = self.chain.params().seats();
        let willing = |&node: &NodeId| !self.period.get(node).was_down() && !self.period.get(node).leaving;
        let willing: Vec<NodeId> = (0..self.capacity.len() as NodeId).filter(willing).collect();
        if willing.len() < seats {
            let detail = format!("only {} nodes are running and stay, for {seats} seats", willing.len());
            self.break_assumption(Assumption::HonestMajority, None, || detail.clone());
            return Some(detail);
        }
        // Common members register through their key members.
        let has_route = |node: NodeId| match self.round.seats.get(&node) {
            Some(&Group::Committee(committee)) if self.round.roster.is_common_member(node) => {
                self.period.census(&self.round.roster.key_members(committee)).sound() > 0
            }
            _ => true,
        };
        let heard = willing.iter().filter(|&&node| !self.period.get(node).cut_off && has_route(node)).count();
        (heard < seats).then(|| format!("only {heard} nodes can reach the referees, for {seats} seats"))
    }
}
