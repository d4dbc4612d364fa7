//! Phase 4: every other shard that a transaction touches checks its own coins, and answers.
//!
//! Nothing is locked or spent here. The block takes a transaction only if every shard said Yes.

use crate::claim::{Answer, CrossShardList, Finding, TxList, Vote};
use crate::crypto::Digest;
use crate::{CommitteeId, Context, Step};

/// Whether another committee certified exactly this list for `destination`.
pub(crate) fn is_certified(context: &Context, destination: CommitteeId, list: &CrossShardList) -> bool {
    let slot = list.certified.slot;
    let Finding::Intra { outgoing, .. } = &list.certified.claim.finding else { return false };
    slot.step == Step::Intra
        && slot.committee != destination
        && outgoing.get(usize::from(destination)) == Some(&list.transactions.digest())
        && context.is_certified(&list.certified)
}

/// Sorts the decisions on a TXList back into an answer for each incoming list.
pub(crate) fn finding(list: &TxList, incoming: &[CrossShardList], decision: &[Vote]) -> Finding {
    let answer = |list: &CrossShardList| Answer {
        home: list.certified.slot.committee,
        list: list.transactions.digest(),
        decision: Vec::new(),
    };
    let mut answers: Vec<Answer> = incoming.iter().map(answer).collect();
    for ((index, _), vote) in list.in_voting_order().into_iter().zip(decision) {
        answers[index].decision.push(*vote);
    }
    Finding::Inter { answers }
}
