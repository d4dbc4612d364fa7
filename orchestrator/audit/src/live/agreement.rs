//! Agreement: one decision of the referees per round and topic, one result per committee, term and step.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::block::Block;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::statement::{Scope, Slot};
use cycledger_protocol::{Hash, NodeId, Round, Topic};
use cycledger_scenario::{Assumption, Promise};

use super::round::RoundState;
use super::{Auditor, Excuse};
use crate::{Group, short};

/// Referees that have fallen behind can still decide a round that is this long over.
pub(super) const ROUNDS_KEPT: Round = 256;

/// What the referees decided, and what would explain a rival decision once their round's state is gone.
#[derive(Clone, Default)]
pub(super) struct Decisions(BTreeMap<(Round, Topic), (Hash, Excuse)>);

impl Decisions {
    pub fn has_block(&self, round: Round) -> bool {
        self.0.contains_key(&(round, Topic::Block))
    }
}

/// What has one outcome at most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Result(Slot),
    Topic(Topic),
}

/// The honest nodes that have confirmed, by digest and view.
#[derive(Clone, Default)]
pub(super) struct Confirmations(BTreeMap<Subject, BTreeMap<(Hash, u64), BTreeSet<NodeId>>>);

impl RoundState {
    /// Two majorities share a member, who must be hostile or have lost its disk to sign both sides.
    /// That is not enough either, unless the sound members are too few to stop it.
    fn may_fork(&self, group: Group) -> Excuse {
        let mut members = self.members(group).iter().map(|&node| self.conditions.get(node));
        self.outnumbered(group).filter(|_| members.any(|it| it.hostile || it.lost_disk))
    }
}

impl Auditor {
    pub(super) fn check_rival_results(&mut self, slot: Slot) {
        let Some(state) = self.state(slot.round) else { return };
        if let Some([first, .., last]) = state.evidence.results.get(&slot).map(Vec::as_slice) {
            let group = Group::Committee(slot.committee);
            let excuse = state.may_fork(group).or_else(|| state.captured(Group::Referees));
            let (step, term, first, second) =
                (slot.step, slot.term, short(first.digest()), short(last.digest()));
            let detail = format!("{group} certified two {step} results in term {term}: {first} and {second}");
            self.violate(Promise::Agreement, group, detail, excuse.or_else(|| self.may_rerun(slot.round)));
        }
    }

    /// Hostile members can complete a certificate in private, so honest ones must never give them enough for two.
    pub(super) fn note_confirm(&mut self, node: NodeId, scope: Scope, digest: Hash) {
        let (round, group, subject, view) = match scope {
            Scope::Slot(slot) => (slot.round, Group::Committee(slot.committee), Subject::Result(slot), 0),
            Scope::View(view) => (view.round, Group::Referees, Subject::Topic(view.topic), view.number),
            Scope::Round(_) => return,
        };
        let Some(state) = Some(&mut self.round).filter(|state| state.number == round) else { return };
        let all = state.confirmations.0.entry(subject).or_default();
        all.entry((digest, view)).or_default().insert(node);
        if all.keys().all(|(other, _)| *other == digest) || state.outnumbered(group).is_some() {
            return;
        }
        let is_enough = |signers: &BTreeSet<NodeId>| state.could_certify(group, |it| signers.contains(&it));
        let all = state.confirmations.0[&subject].iter();
        let enough: BTreeSet<Hash> =
            all.filter(|(_, signers)| is_enough(signers)).map(|(key, _)| key.0).collect();
        if let [first, .., last] = Vec::from_iter(enough)[..] {
            let what = match subject {
                Subject::Result(slot) => format!("{} results in term {}", slot.step, slot.term),
                Subject::Topic(topic) => outcomes(topic).into(),
            };
            let (first, last) = (short(first), short(last));
            let detail =
                format!("{group} has confirmed two {what}, enough to certify both: {first} and {last}");
            self.violate(Promise::Agreement, group, detail, None);
        }
    }

    /// A committee block with the referees' permission is final, so the round's block must have it.
    pub(super) fn check_published(&mut self, block: &Block) {
        let held: Vec<Hash> = block.body.committee_blocks.iter().map(Digest::digest).collect();
        for (hash, committee) in std::mem::take(&mut self.round.published) {
            if !held.contains(&hash) {
                let group = Group::Committee(committee);
                let detail =
                    format!("{group} published block {}, and the round's block drops it", short(hash));
                let excuse = self.round.outnumbered(Group::Referees).or_else(|| self.round.may_fork(group));
                self.violate(Promise::Agreement, group, detail, excuse);
            }
        }
    }

    pub(super) fn note_decision(&mut self, round: Round, topic: Topic, digest: Hash) {
        let oldest = self.round.number.saturating_sub(ROUNDS_KEPT);
        while self.decisions.0.first_key_value().is_some_and(|((round, _), _)| *round < oldest) {
            self.decisions.0.pop_first();
        }
        let present = self.state(round).and_then(|state| state.may_fork(Group::Referees));
        let (first, excuse) = self.decisions.0.entry((round, topic)).or_insert((digest, None));
        *excuse = present.or(excuse.take());
        if *first != digest {
            let what = outcomes(topic);
            let (first, second, mut excuse) = (short(*first), short(digest), excuse.clone());
            if let Some(why) = self.may_rerun(round).filter(|_| excuse.is_none()) {
                self.break_assumption(Assumption::HonestHistory, None, || why.clone());
                excuse = Some(why);
            }
            let detail = format!("the referees certified two {what} for round {round}: {first} and {second}");
            self.violate(Promise::Agreement, Group::Referees, detail, excuse.clone());
            if excuse.is_some() {
                self.fork.get_or_insert_with(|| format!("the chain forked in round {round}"));
            }
        }
    }
}

fn outcomes(topic: Topic) -> &'static str {
    match topic {
        Topic::Lists => "sets of member lists",
        Topic::Selection => "sets of deals and registrations",
        Topic::Block => "blocks",
    }
}
