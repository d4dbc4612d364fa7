//! Phase 4: every other shard that a transaction touches checks its own coins, and answers.
//!
//! Nothing is locked or spent here. The block takes a transaction only if every shard said Yes.

use crate::claim::{Answer, CrossShardList, Finding, TxList, Vote};
use crate::crypto::Digest;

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
