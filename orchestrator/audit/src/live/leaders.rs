//! Soundness and completeness: exactly the faulty leaders lose their seats.

use cycledger_protocol::block::Eviction;
use cycledger_protocol::event::Grounds;
use cycledger_protocol::{Charge, CommitteeId, NodeId, Params, Step};
use cycledger_scenario::{FaultKind, Promise};

use super::round::RoundState;
use super::{Auditor, Excuse};
use crate::Group;

impl Auditor {
    /// `grounds` is `None` for an eviction that is known only from a block.
    pub(super) fn note_eviction(&mut self, reporter: NodeId, eviction: Eviction, grounds: Option<Grounds>) {
        let Some(state) = self.state(eviction.round) else { return };
        let reporters = state.evictions.entry(eviction).or_default();
        let is_news = reporters.is_empty();
        reporters.extend(Some(reporter).filter(|reporter| !reporters.contains(reporter)));
        if is_news && state.followed_the_protocol(eviction.leader) {
            let excuse = state.may_wrong(eviction, grounds);
            let (leader, group) = (eviction.leader, Group::Committee(eviction.committee));
            let charge = grounds.map(|it| format!(" for {}", it.charge.name())).unwrap_or_default();
            let detail = format!("node {leader} followed the protocol, and was evicted from {group}{charge}");
            self.violate(Promise::Soundness, group, detail, excuse);
        }
    }

    /// At the end of the round, when the hand-over too has had its evictions.
    pub(super) fn check_completeness(&mut self) {
        for committee in self.round.committees() {
            let (state, group) = (&self.round, Group::Committee(committee));
            let in_seat = state.roster.key_members(committee).into_iter().find(|&it| !state.is_evicted(it));
            let Some(leader) = in_seat else { continue };
            let Some(offence) =
                state.corruption(leader).or_else(|| state.stall(committee, leader, self.chain.params()))
            else {
                continue;
            };
            // With re-selection off, no assumption would have helped.
            let excuse = state.unsupervised(committee).filter(|_| self.chain.params().reselection);
            let detail = format!("node {leader} kept its seat as leader of {group}, though it {offence}");
            self.violate(Promise::Completeness, group, detail, excuse);
        }
    }
}

impl RoundState {
    /// A hostile leader that has had no chance to deviate is as innocent as any. One whose frames go
    /// missing cannot be told from one that withholds them.
    fn followed_the_protocol(&self, leader: NodeId) -> bool {
        let condition = self.conditions.get(leader);
        let deviated = self.deviations.iter().any(|&(node, _)| node == leader);
        !(deviated || condition.was_down() || (condition.hostile && condition.cut_off))
    }

    fn may_wrong(&self, eviction: Eviction, grounds: Option<Grounds>) -> Excuse {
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

    /// A lie that the network swallowed has corrupted nothing, and neither has one told to another committee.
    fn corruption(&self, leader: NodeId) -> Option<String> {
        let corrupts = |kind: FaultKind| {
            kind.is_leaders() && !matches!(kind, FaultKind::FrameLeader | FaultKind::LiePreQuery)
        };
        let (_, kind) = self.deviations.iter().find(|&&(node, kind)| node == leader && corrupts(kind))?;
        (!self.conditions.get(leader).cut_off).then(|| format!("acted on its fault `{kind}`"))
    }

    /// A committee without a sound majority certifies nothing whoever leads it.
    fn stall(&self, committee: CommitteeId, leader: NodeId, params: &Params) -> Option<String> {
        let done =
            |step| self.certificates.keys().any(|slot| (slot.committee, slot.step) == (committee, step));
        let step = params.counted_steps().chain([Step::Handover]).find(|&it| !done(it))?;
        let able =
            [Group::Committee(committee), Group::Referees].iter().all(|&it| self.outnumbered(it).is_none());
        (able && !self.conditions.get(leader).is_sound()).then(|| format!("stalled the {} step", step.name()))
    }
}

/// No crash or late message can forge a leader's signature, so only a hostile majority backs these falsely.
fn needs_proof(charge: Charge) -> bool {
    use Charge::*;
    matches!(charge, Equivocation | BadCommitment | BadTally | BadScores | BadHandover | ForgedCrossShard)
}
