//! Soundness and completeness: exactly the faulty leaders lose their seats.

use cycledger_protocol::block::{Eviction, Header};
use cycledger_protocol::claim::Finding;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::event::Grounds;
use cycledger_protocol::schedule::slot::DEADLINE;
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{Charge, CommitteeId, DELTA, NodeId, Params, Step, Tick};
use cycledger_scenario::Promise;

use super::round::RoundState;
use super::{Auditor, Excuse};
use crate::{Group, majority};

/// What honest nodes know of one eviction.
#[derive(Clone, Default)]
pub(super) struct Known {
    /// The referees that signed NEW and saw it completed, each with the tick at which it did.
    pub referees: Vec<(NodeId, Tick)>,
    grounds: Option<Grounds>,
    is_judged: bool,
}

impl Auditor {
    /// An honest referee says why it signed NEW.
    pub(super) fn note_grounds(&mut self, referee: NodeId, eviction: Eviction, grounds: Grounds) {
        let now = self.now;
        let Some(state) = self.state(eviction.round) else { return };
        let known = state.evictions.entry(eviction).or_default();
        known.referees.push((referee, now));
        known.grounds.get_or_insert(grounds);
        if grounds.accuser.is_some() && !state.impeachments.contains_key(&eviction) {
            let (leader, group) = (eviction.leader, Group::Committee(eviction.committee));
            let detail = format!("node {leader} was evicted without the votes of more than half of {group}");
            let excuse = state.captured(Group::Referees);
            self.violate(Promise::Soundness, group, detail, excuse);
        }
    }

    /// An honest node has NEW or a block with this eviction, and only that costs a leader its seat.
    pub(super) fn note_eviction(&mut self, eviction: Eviction) {
        let departed_before =
            self.previous.as_ref().is_some_and(|it| it.conditions.get(eviction.leader).has_departed());
        let Some(state) = self.state(eviction.round) else { return };
        let known = state.evictions.entry(eviction).or_default();
        let grounds = known.grounds;
        if std::mem::replace(&mut known.is_judged, true) {
            return;
        }
        let condition = state.conditions.get(eviction.leader);
        // A hostile leader whose frames go missing cannot be told from one that withholds them.
        let offended =
            condition.has_departed() || (condition.hostile && (condition.cut_off || departed_before));
        if !offended && !condition.was_down() {
            let excuse = state.may_wrong(eviction, grounds).or_else(|| self.may_rerun(eviction.round));
            let (leader, group) = (eviction.leader, Group::Committee(eviction.committee));
            let charge = grounds.map(|it| format!(" for {}", it.charge.name())).unwrap_or_default();
            let detail = format!("node {leader} followed the protocol, and was evicted from {group}{charge}");
            self.violate(Promise::Soundness, group, detail, excuse);
        }
    }

    /// An honest node has proof against the leader of `slot`. Until Δ before the deadline, all can learn of it.
    pub(super) fn note_witness(&mut self, node: NodeId, slot: Slot, charge: Charge) {
        let last_chance = self.schedule.slot(slot.step, slot.term) + DEADLINE - DELTA;
        let in_time = slot.step == Step::Commitment || self.now % self.schedule.period() <= last_chance;
        if slot.round == self.round.number && in_time {
            self.round.witnesses.entry(slot).or_default().insert(node, charge);
        }
    }

    /// At the end of the round, when the hand-over too has had its evictions.
    pub(super) fn check_completeness(&mut self) {
        for committee in self.round.committees() {
            let state = &self.round;
            let in_seat = state.roster.key_members(committee).into_iter().find(|&it| !state.is_evicted(it));
            let Some(leader) = in_seat else { continue };
            let offence = (state.corruption(committee, leader, self.chain.tip()))
                .or_else(|| state.proved_offence(leader))
                .or_else(|| state.stall(committee, leader, self.chain.params()));
            if let Some(offence) = offence {
                self.note_unpunished(committee, leader, &offence);
            }
        }
    }

    pub(super) fn note_unpunished(&mut self, committee: CommitteeId, leader: NodeId, offence: &str) {
        let group = Group::Committee(committee);
        // With re-selection off, no assumption would have helped.
        let excuse = self.round.unsupervised(committee).filter(|_| self.chain.params().reselection);
        let detail = format!("node {leader} kept its seat as leader of {group}, though it {offence}");
        self.violate(Promise::Completeness, group, detail, excuse);
    }
}

impl RoundState {
    pub fn may_wrong(&self, eviction: Eviction, grounds: Option<Grounds>) -> Excuse {
        let leader = eviction.leader;
        if grounds.is_some_and(|grounds| needs_proof(grounds.charge)) {
            return self.captured(Group::Committee(eviction.committee));
        }
        // Until the lists are agreed the committee has no say.
        let had_a_say = grounds.is_none_or(|grounds| grounds.step != Some(Step::Commitment));
        (self.conditions.get(leader).cut_off.then(|| format!("node {leader} was cut off")))
            .or_else(|| self.outnumbered(Group::Committee(eviction.committee)).filter(|_| had_a_say))
            .or_else(|| self.outnumbered(Group::Referees))
    }

    /// Something false that the leader got its committee to certify.
    fn corruption(&self, committee: CommitteeId, leader: NodeId, block: &Hashed<Header>) -> Option<String> {
        let own = self.evidence.results_of(committee).filter(|it| self.leader_of(it.slot()) == Some(leader));
        let due = block
            .roots
            .get(usize::from(committee))
            .map(|&root| Finding::Handover { block: block.hash(), root });
        own.into_iter().find_map(|outcome| {
            let step = outcome.slot().step;
            let misses_block =
                step == Step::Handover && Some(&outcome.certified.claim.finding) != due.as_ref();
            let defect = outcome.defect.or(misses_block.then_some("is not the block's"))?;
            Some(format!("had a result of the {step} step certified that {defect}"))
        })
    }

    /// One sound member's proof convinces its committee. Each referee judges a member list by itself.
    fn proved_offence(&self, leader: NodeId) -> Option<String> {
        self.witnesses.iter().filter(|(slot, _)| self.leader_of(**slot) == Some(leader)).find_map(
            |(slot, finders)| {
                let needed =
                    if slot.step == Step::Commitment { majority(self.roster.referees.len()) } else { 1 };
                let mut sound = finders.iter().filter(|(node, _)| self.conditions.get(**node).is_sound());
                let (_, charge) = sound.nth(needed - 1)?;
                Some(format!("signed proof of {charge} in the {} step", slot.step))
            },
        )
    }

    /// A committee without a sound majority certifies nothing whoever leads it.
    fn stall(&self, committee: CommitteeId, leader: NodeId, params: &Params) -> Option<String> {
        let mut steps = params.counted_steps().chain([Step::Handover]);
        let step = steps.find(|&step| self.evidence.latest(committee, step).is_none())?;
        let able =
            [Group::Committee(committee), Group::Referees].iter().all(|&it| self.outnumbered(it).is_none());
        (able && !self.conditions.get(leader).is_sound()).then(|| format!("stalled the {step} step"))
    }
}

/// No crash or late message can forge a leader's signature, so only a hostile majority backs these falsely.
fn needs_proof(charge: Charge) -> bool {
    use Charge::*;
    matches!(charge, Equivocation | BadCommitment | BadTally | BadScores | BadHandover | ForgedCrossShard)
}
