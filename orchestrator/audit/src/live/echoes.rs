//! Algorithm 3, as each honest node must keep to it. One wrong echo or confirmation is all that a hostile minority
//! lacks, so it breaks agreement whether or not anyone goes on to use it.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::claim::Finding;
use cycledger_protocol::statement::{Scope, SignedDigest, Slot, Tag, View};
use cycledger_protocol::{DELTA, Hash, NodeId, Round, Signature, Step, Tick};

use super::Auditor;
use crate::{Group, majority, short};

/// One proposer's turn.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Slot(Slot),
    View(View),
}

impl Turn {
    fn of(scope: Scope) -> Option<(Turn, Round, Group)> {
        match scope {
            Scope::Slot(slot) => Some((Turn::Slot(slot), slot.round, Group::Committee(slot.committee))),
            Scope::View(view) => Some((Turn::View(view), view.round, Group::Referees)),
            Scope::Round(_) => None,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Echoes {
    /// Who has validly echoed each digest, and when.
    all: BTreeMap<(Turn, Hash), BTreeMap<NodeId, Tick>>,
    /// What each honest referee has confirmed, and so is locked on.
    locks: BTreeMap<(NodeId, View), Hash>,
    /// The proposals that have been tested, each as a key member would or as anyone else.
    tested: BTreeSet<(Turn, Hash, bool)>,
}

impl Echoes {
    fn in_turn(&self, turn: Turn) -> impl Iterator<Item = (Hash, &BTreeMap<NodeId, Tick>)> {
        let from_there = self.all.range((turn, Hash::default())..);
        from_there.take_while(move |((other, _), _)| *other == turn).map(|((_, digest), by)| (*digest, by))
    }
}

impl Auditor {
    pub(super) fn note_echo(&mut self, node: NodeId, scope: Scope, proposed: SignedDigest, own: Signature) {
        let Some((turn, _, group)) = Turn::of(scope).filter(|it| it.1 == self.round.number) else { return };
        let (condition, digest) = (self.round.conditions.get(node), proposed.digest);
        if condition.hostile {
            if !self.round.evidence.is_signed_by(
                node,
                Tag::Echo,
                scope,
                SignedDigest { digest, signature: own },
            ) {
                return;
            }
        } else if !condition.lost_disk
            && let Some(defect) = self.defect_of_echo(node, turn, scope, proposed)
        {
            self.note_misstep(
                group,
                format!("node {node} echoes {}, a proposal that {defect}", short(digest)),
            );
        }
        self.round.echoes.all.entry((turn, digest)).or_default().entry(node).or_insert(self.now);
    }

    fn defect_of_echo(
        &mut self,
        node: NodeId,
        turn: Turn,
        scope: Scope,
        proposed: SignedDigest,
    ) -> Option<&'static str> {
        let (state, digest) = (&self.round, proposed.digest);
        if state.echoes.in_turn(turn).any(|(other, by)| other != digest && by.contains_key(&node)) {
            return Some("is the rival of one that it has echoed");
        }
        if matches!(turn, Turn::View(view) if self.breaks_lock(node, view, digest)) {
            return Some("goes against its lock");
        }
        if !state.has_hostile() || !state.conditions.get(node).is_sound() {
            return None;
        }
        let is_proposers = |proposer| state.evidence.is_signed_by(proposer, Tag::Propose, scope, proposed);
        if !state.evidence.proposer(scope).is_some_and(is_proposers) {
            return Some("its proposer did not sign");
        }
        let is_key_member = state.roster.key_seat(node).is_some();
        match turn {
            _ if !self.round.echoes.tested.insert((turn, digest, is_key_member)) => None,
            Turn::Slot(slot) => self.defect_of_claim(node, slot, digest),
            Turn::View(view) => self.round.defective.get(&(view.topic, digest)).copied(),
        }
    }

    fn defect_of_claim(&self, member: NodeId, slot: Slot, digest: Hash) -> Option<&'static str> {
        let (state, block) = (&self.round, self.chain.tip());
        let claim = state.claims.get(&digest)?;
        match slot.step {
            Step::Scores => state.evidence.defect_of_scores(slot, &claim.finding),
            Step::Handover => {
                let due = Finding::Handover {
                    block: block.hash(),
                    root: *block.roots.get(usize::from(slot.committee))?,
                };
                (self.has_block() && claim.finding != due)
                    .then_some("hands over another shard than the block's")
            }
            _ => {
                let tally = state.tallies.get(&claim.backing);
                let vote =
                    tally.and_then(|tally| Some((&**state.listings.get(&tally.list.digest)?, &**tally)));
                let Some(vote) = vote else { return Some("rests on no vote") };
                let too_long = matches!(vote.0, cycledger_node::Listing::Intra { transactions, .. }
                    if transactions.len() > self.chain.params().list_size as usize);
                (too_long.then_some("is on a TXList that is too long"))
                    .or_else(|| state.evidence.defect_of_vote(member, slot, &claim.finding, vote))
            }
        }
    }

    /// A lock gives way only to one on another value, from its own view or a later one.
    fn breaks_lock(&self, referee: NodeId, view: View, value: Hash) -> bool {
        let (state, echoes) = (&self.round, &self.round.echoes);
        let mut earlier = echoes.locks.range((referee, View { number: 0, ..view })..(referee, view));
        let Some((&(_, since), &locked)) = earlier.next_back().filter(|(_, locked)| **locked != value) else {
            return false;
        };
        let mut between =
            echoes.all.range((Turn::View(since), Hash::default())..(Turn::View(view), Hash::default()));
        !between.any(|((_, other), by)| {
            *other != locked && state.could_certify(Group::Referees, |it| by.contains_key(&it))
        })
    }

    /// An honest node has confirmed. `has_true_clock` is whether its ticks are the auditor's.
    pub(super) fn check_confirm(&mut self, node: NodeId, scope: Scope, has_true_clock: bool) {
        let Some((turn, _, group)) = Turn::of(scope).filter(|it| it.1 == self.round.number) else { return };
        let state = &self.round;
        let Some((digest, by)) = state.echoes.in_turn(turn).find(|(_, by)| by.contains_key(&node)) else {
            return;
        };
        let (members, waited) = (state.members(group), self.now - by[&node]);
        let echoes = members.iter().filter(|it| by.contains_key(it)).count();
        let must_wait = has_true_clock && (group == Group::Referees || self.chain.params().confirm_wait);
        let haste = if echoes < majority(members.len()) && !members.is_empty() {
            Some(format!("on {echoes} valid echoes of {}", members.len()))
        } else if must_wait && waited < 2 * DELTA {
            Some("without waiting 2Δ for a rival".into())
        } else {
            // By then an echo has come, whatever the tolerated clocks say.
            let has_come = |(&by, &at): (&NodeId, &Tick)| state.is_ready(by) && at + 2 * DELTA <= self.now;
            let mut rivals = state.echoes.in_turn(turn).filter(|(other, _)| *other != digest);
            rivals
                .any(|(_, by)| by.iter().any(has_come))
                .then(|| "though it has been sent an echo of a rival".into())
        };
        if let Some(haste) =
            haste.filter(|_| state.conditions.get(node).is_sound() && state.outnumbered(group).is_none())
        {
            self.note_misstep(group, format!("node {node} confirms {} {haste}", short(digest)));
        }
        if let Turn::View(view) = turn {
            self.round.echoes.locks.insert((node, view), digest);
        }
    }
}
