//! Incentives that a block could break by leaving something out: a seat, a punishment or a fine.

use cycledger_protocol::block::Block;
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{CommitteeId, NodeId};
use cycledger_scenario::{FaultKind, Promise};

use super::Auditor;
use super::round::RoundState;
use crate::Group;

impl Auditor {
    /// Before the chain has the block.
    pub(super) fn check_incentives(&mut self, block: &Block) {
        self.check_punishments(block);
        if self.round.outnumbered(Group::Referees).is_none() {
            for (group, detail) in
                [self.round.unseated(block), self.round.unfined(block)].into_iter().flatten()
            {
                self.violate(Promise::Incentives, group, detail, None);
            }
        }
    }

    /// Every eviction that a sound referee knows of must be punished in this block or the one before.
    fn check_punishments(&mut self, block: &Block) {
        let punished = [&block.header.evictions, &self.chain.tip().evictions];
        let spared = [&self.round].into_iter().chain(&self.previous).find_map(|state| {
            let mut known = state.evictions.iter().filter(|(_, reporters)| {
                reporters.iter().any(|&reporter| state.conditions.get(reporter).is_sound())
            });
            let (eviction, _) =
                known.find(|(eviction, _)| !punished.iter().any(|all| all.contains(eviction)))?;
            Some((*eviction, state.outnumbered(Group::Referees)))
        });
        if let Some((eviction, excuse)) = spared {
            let (leader, round) = (eviction.leader, eviction.round);
            let detail = format!("node {leader} was evicted in round {round}, and no block punishes it");
            let excuse = excuse.or_else(|| self.round.outnumbered(Group::Referees));
            self.violate(Promise::Incentives, Group::Referees, detail, excuse);
        }
    }
}

impl RoundState {
    /// The leader of `slot` has an answer to its pre-query. It packs only the latest from each shard.
    pub fn note_advice(&mut self, slot: Slot, shard: CommitteeId, adviser: NodeId) {
        if self.deviations.contains(&(adviser, FaultKind::LiePreQuery)) {
            self.lies.insert((slot, shard), adviser);
        } else {
            self.lies.remove(&(slot, shard));
        }
    }

    /// A sound node with a sound key member to speak for it is on its list, and in the next round.
    fn unseated(&self, block: &Block) -> Option<(Group, String)> {
        let is_heard = |group: Group| {
            group
                .committee()
                .is_none_or(|it| self.conditions.census(&self.roster.key_members(it)).sound() > 0)
        };
        self.seats.iter().find_map(|(&node, &group)| {
            let condition = self.conditions.get(node);
            let place = if !self.members(group).contains(&node) {
                format!("the agreed list of {group}")
            } else if !condition.leaving && block.header.next.participants.binary_search(&node).is_err() {
                "the next round".into()
            } else {
                return None;
            };
            let detail = format!("node {node} did all that it should, and is left out of {place}");
            (condition.is_sound() && is_heard(group)).then_some((group, detail))
        })
    }

    /// A sound leader that keeps its seat takes the false advice to the referees.
    fn unfined(&self, block: &Block) -> Option<(Group, String)> {
        let fined = block.body.fined();
        self.lies.iter().find_map(|(&(slot, shard), &liar)| {
            let asker = self.roster.leader(slot.committee, slot.term)?;
            let delivered = self.conditions.get(asker).is_sound()
                && !self.is_evicted(asker)
                && !self.conditions.get(liar).cut_off
                && self.outnumbered(Group::Committee(slot.committee)).is_none();
            let detail = format!("node {liar} lied to node {asker} in a pre-query, and is not fined");
            (delivered && !fined.contains(&liar)).then_some((Group::Committee(shard), detail))
        })
    }
}
