//! Phase 5: each member's score, from all that its committee voted on in the round.

use crate::claim::{Backing, Finding, Tally, Vote};
use crate::crypto::Digest;
use crate::statement::Slot;
use crate::{Context, NodeId, reputation};

/// The ScoreList that follows from the tallies in `backing`.
pub(crate) fn finding(members: &[NodeId], backing: &Backing) -> Finding {
    let score = |member| reputation::score(backing.tallies.iter().flat_map(|tally| pairs(tally, member)));
    Finding::Scores {
        rests_on: backing.results.iter().map(|result| result.claim.hash()).collect(),
        scores: members.iter().map(|&member| (member, score(member))).collect(),
    }
}

/// A member without a ballot voted Unknown on everything.
fn pairs(tally: &Tally, member: NodeId) -> impl Iterator<Item = (Vote, Vote)> {
    let votes =
        tally.ballots.iter().find(|ballot| ballot.voter == member).into_iter().flat_map(|it| &it.votes);
    votes.copied().chain(std::iter::repeat(Vote::Unknown)).zip(tally.decision.iter().copied())
}

/// Whether each tally is the one that this committee certified, in the order of the steps.
pub(crate) fn rest_on_certificates(context: &Context, slot: Slot, backing: &Backing) -> bool {
    backing.results.len() == backing.tallies.len()
        && backing.results.is_sorted_by(|first, second| first.slot.step < second.slot.step)
        && backing.results.iter().zip(&backing.tallies).all(|(result, tally)| {
            result.slot.step.has_vote()
                && result.slot.committee == slot.committee
                && result.claim.backing == Backing::of(tally.clone()).digest()
                && context.is_certified(result)
        })
}
