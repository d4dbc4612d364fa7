//! What a sound node owes the others: to endorse only in its time, and to pass on what it acts on.
//!
//! A lapse does harm only once hostile nodes have used it, in several moves. It is told at once, so that one will do.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_node::Observed;
use cycledger_protocol::block::Eviction;
use cycledger_protocol::schedule::{agreement, slot};
use cycledger_protocol::statement::{Scope, Slot, View};
use cycledger_protocol::{Charge, CommitteeId, DELTA, NodeId, Step, Tick};

use super::Auditor;
use crate::Group;

/// What has reached the honest nodes.
#[derive(Clone, Default)]
pub(super) struct Reached {
    pub certificates: BTreeMap<Slot, BTreeSet<NodeId>>,
    /// When each node first passed NEW on.
    evictions: BTreeMap<(Eviction, NodeId), Tick>,
}

impl Auditor {
    /// Of an honest node. `has_true_clock` is whether its ticks are the auditor's.
    pub(super) fn check_timing(&mut self, node: NodeId, observed: &Observed, has_true_clock: bool) {
        let lapse = match *observed {
            Observed::Evicted(ref it) if it.eviction.round == self.round.number => {
                self.round.reached.evictions.entry((it.eviction, node)).or_insert(self.now);
                None
            }
            _ if !has_true_clock => None,
            Observed::Echo(Scope::Slot(slot), ..) if self.is_past(slot, slot::ECHO_BY) => {
                Some((slot.round, Group::Committee(slot.committee), "echoes after the deadline for that"))
            }
            Observed::Echo(Scope::Slot(slot), ..) if self.knew_too_late(node, slot) => Some((
                slot.round,
                Group::Committee(slot.committee),
                "echoes a leader that it learned of too late",
            )),
            Observed::Back(slot, Charge::Silence)
                if !self.is_past(slot, slot::DEADLINE) && self.has_honest_leader(slot) =>
            {
                Some((
                    slot.round,
                    Group::Committee(slot.committee),
                    "backs a charge of silence before the deadline",
                ))
            }
            Observed::Confirm(Scope::View(view), _) if self.is_past_in_view(view, agreement::CONFIRM_BY) => {
                Some((view.round, Group::Referees, "confirms too late for its lock to reach the others"))
            }
            _ => None,
        };
        if let Some((round, group, what)) = lapse
            && round == self.round.number
            && self.round.conditions.get(node).is_sound()
        {
            self.note_misstep(group, format!("node {node} {what}"));
        }
    }

    fn has_honest_leader(&self, slot: Slot) -> bool {
        self.round.leader_of(slot).is_some_and(|leader| !self.round.conditions.get(leader).hostile)
    }

    fn position(&self, tick: Tick) -> Tick {
        tick % self.schedule.period()
    }

    fn is_past(&self, slot: Slot, point: Tick) -> bool {
        self.position(self.now) > self.schedule.slot(slot.step, slot.term) + point
    }

    fn is_past_in_view(&self, view: View, point: Tick) -> bool {
        self.position(self.now) > self.schedule.view(view.topic, view.number % self.schedule.views()) + point
    }

    /// In the hand-over it may have known from the block.
    fn knew_too_late(&self, node: NodeId, slot: Slot) -> bool {
        let before = slot.term.checked_sub(1).filter(|_| slot.step != Step::Handover);
        let eviction = before.and_then(|term| self.round.evidence.eviction_of(Slot { term, ..slot }));
        let last_chance =
            self.now - self.position(self.now) + self.schedule.slot(slot.step, slot.term) + slot::KNOWN_BY;
        eviction
            .and_then(|it| self.round.reached.evictions.get(&(it, node)))
            .is_some_and(|&at| at > last_chance)
    }

    /// At the end of a round with a hostile node: every ready member has had what its committee went on from.
    pub(super) fn check_reach(&mut self) {
        let is_judged = self.round.has_hostile() && self.chain.params().reselection;
        for committee in self.round.committees().filter(|_| is_judged) {
            let members = self.round.evidence.members(committee).iter().copied();
            let lapse = members.filter(|&it| self.round.is_ready(it)).find_map(|it| self.lack(committee, it));
            if let Some(detail) = lapse.filter(|_| self.round.is_able(committee)) {
                self.note_misstep(Group::Committee(committee), detail);
            }
        }
    }

    fn lack(&self, committee: CommitteeId, member: NodeId) -> Option<String> {
        let (state, reached) = (&self.round, &self.round.reached);
        let in_time = |&(referee, tick): &(NodeId, Tick)| {
            state.is_ready(referee) && self.position(tick) + DELTA <= self.schedule.closing()
        };
        let by_new = state.evidence.evictions.iter().filter(|(_, block)| block.is_none()).map(|(it, _)| it);
        let mut told =
            by_new.filter(|it| state.evictions.get(it).is_some_and(|it| it.referees.iter().any(in_time)));
        if told.any(|&it| it.committee == committee && !reached.evictions.contains_key(&(it, member))) {
            return Some(format!("node {member} has not passed on the NEW against its leader"));
        }
        let counted = self.chain.params().counted_steps().filter(|step| step.has_vote());
        let mut slots = counted.filter_map(|step| Some(state.evidence.latest(committee, step)?.slot()));
        let lacked = slots.find(|slot| {
            state.leader_of(*slot).is_some_and(|leader| !state.is_evicted(leader))
                && reached.certificates.get(slot).is_none_or(|holders| !holders.contains(&member))
        })?;
        Some(format!(
            "node {member} never got the certificate of the {} step, whose leader kept its seat",
            lacked.step
        ))
    }
}
