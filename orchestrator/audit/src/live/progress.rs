//! Liveness of the chain: a period in which nothing hinders the referees ends with a block.

use cycledger_protocol::NodeId;
use cycledger_scenario::{Assumption, Promise};

use super::{Auditor, Excuse};
use crate::{Group, majority};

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

    /// Why the next round may open without its block or shards. Outnumbered referees have still spread them if most
    /// decided the block, have stayed sound since, and reached every sound node.
    pub(super) fn unspread_block(&self, a_sound_node_lacks_it: bool) -> Excuse {
        let (state, referees) = (&self.round, &self.round.roster.referees);
        let holders =
            state.block_holders.iter().filter(|it| referees.contains(it) && !self.period.get(**it).hostile);
        let is_spread = holders.count() >= majority(referees.len()) && !a_sound_node_lacks_it;
        let census = self.period.census(referees).outnumbered(Group::Referees).filter(|_| !is_spread)?;
        Some(format!("in round {}, {census}", state.number))
    }

    fn hindrance_in_period(&mut self) -> Excuse {
        let referees = self.period.census(&self.round.roster.referees).outnumbered(Group::Referees);
        referees.or_else(|| self.lost_handover()).or_else(|| self.too_few_to_register())
    }

    /// The last round's referees may be the only ones who hold its block and the ledger.
    fn lost_handover(&self) -> Excuse {
        let previous = self.previous.as_ref()?;
        let referees = &previous.roster.referees;
        let has_lost =
            |node: &&NodeId| [previous, &self.round].iter().any(|it| it.conditions.get(**node).lost_disk);
        let (lost, all) = (referees.iter().filter(has_lost).count(), referees.len());
        if all - lost < majority(all) {
            return Some(format!(
                "{lost} of the {all} referees of round {} lost their disks",
                previous.number
            ));
        }
        let now = self
            .period
            .census(referees)
            .outnumbered(Group::Referees)
            .filter(|_| self.round.bad_start.is_some());
        now.map(|census| format!("from round {}, {census}", previous.number))
    }

    /// Nothing can be asked of a hostile node, nor of one that has had no time or no way to catch up.
    fn can_register(&self, node: NodeId) -> bool {
        let (condition, tip) = (self.period.get(node), self.history.tip(node));
        let is_sound = |other: &NodeId| *other != node && self.period.get(*other).is_sound();
        let is_stranded =
            tip < self.chain.tip().round && !self.history.referees_after(tip).iter().any(is_sound);
        let is_late = (condition.joined || is_stranded) && !self.round.registered.contains_key(&node);
        !(condition.was_down() || condition.leaving || condition.has_departed() || is_late)
    }

    fn too_few_to_register(&mut self) -> Excuse {
        let seats = self.chain.params().seats();
        let willing: Vec<NodeId> = self.nodes().filter(|&node| self.can_register(node)).collect();
        if willing.len() < seats {
            let detail =
                format!("only {} nodes are running, stay and can register, for {seats} seats", willing.len());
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
