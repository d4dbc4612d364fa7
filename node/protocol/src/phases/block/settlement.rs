//! Which transactions a block commits, rejects or leaves for later.

use super::Results;
use crate::block::Rejection;
use crate::claim::{Delivery, Finding, Vote};
use crate::crypto::Digest;
use crate::ledger::{Coin, Part, Transaction, shard_of};
use crate::phases::intra;
use crate::{CommitteeId, Context, Step};

pub(super) struct Settlement {
    pub transactions: Vec<Transaction>,
    pub rejected: Vec<Rejection>,
    pub fees: u64,
    /// By shard.
    pub parts: Vec<Part>,
}

impl Settlement {
    /// Goes through the homes in order, and through each TXList in order.
    pub fn of(context: &Context, results: &Results) -> Settlement {
        let parts = context.committees().map(|_| Part::default()).collect();
        let mut settlement = Settlement { transactions: Vec::new(), rejected: Vec::new(), fees: 0, parts };
        for (&home, shard) in &context.shards {
            match results.get(home, Step::Intra) {
                Some(result) => {
                    settlement.settle(context, home, result, answers(context, results, home, result))
                }
                None => settlement.parts[usize::from(home)].remaining = shard.remaining.clone(),
            }
        }
        settlement
    }

    fn settle(&mut self, context: &Context, home: CommitteeId, result: &Delivery, mut answers: Vec<&[Vote]>) {
        for (transaction, &at_home) in result.transactions.iter().zip(&result.decision) {
            let mut votes = vec![(home, at_home)];
            if at_home == Vote::Yes {
                let others =
                    transaction.shards(context.params().committees).into_iter().filter(|&it| it != home);
                let mut next_answer = |shard| answers[usize::from(shard)].split_off_first().copied();
                votes.extend(others.map(|shard| (shard, next_answer(shard).unwrap_or(Vote::Unknown))));
            }
            let by = votes.iter().find(|(_, vote)| *vote == Vote::No).map(|(shard, _)| *shard);
            if by.is_none() && votes.iter().any(|(_, vote)| *vote == Vote::Unknown) {
                self.parts[usize::from(home)].remaining.push(transaction.clone());
                continue;
            }
            if by.is_some() || !self.commit(context, home, transaction) {
                self.rejected.push(Rejection { id: transaction.id(), by });
            }
            self.parts[usize::from(home)].settled.push(transaction.id());
        }
    }

    /// Applies the transaction in all its shards, or in none. Its signatures were the home committee's job.
    fn commit(&mut self, context: &Context, home: CommitteeId, transaction: &Transaction) -> bool {
        let shards = context.params().committees;
        let shard = |coin: &Coin| shard_of(&coin.owner, shards);
        let unspent = |coin: &Coin| {
            context.shards.get(&shard(coin)).is_some_and(|state| state.holds(coin))
                && !self.parts[usize::from(shard(coin))].spent.contains(&coin.id)
        };
        let Ok(fee) = transaction.fee() else { return false };
        if transaction.home(shards) != Some(home) || !transaction.inputs.iter().all(unspent) {
            return false;
        }
        for coin in &transaction.inputs {
            self.parts[usize::from(shard(coin))].spent.insert(coin.id);
        }
        for coin in transaction.coins() {
            self.parts[usize::from(shard(&coin))].created.push(coin);
        }
        self.fees = self.fees.saturating_add(fee);
        self.transactions.push(transaction.clone());
        true
    }
}

/// By destination: its decisions on what `home` sent it, or none if it answered another list or not at all.
fn answers<'a>(
    context: &Context,
    results: &'a Results,
    home: CommitteeId,
    result: &Delivery,
) -> Vec<&'a [Vote]> {
    let outgoing = intra::outgoing(context.params().committees, home, &result.transactions, &result.decision);
    let answer = |(destination, list): (CommitteeId, Vec<Transaction>)| {
        let Finding::Inter { answers } = &results.get(destination, Step::Inter)?.certified.claim.finding
        else {
            return None;
        };
        let answer = answers.iter().find(|answer| answer.home == home)?;
        (answer.list == list.digest()).then_some(answer.decision.as_slice())
    };
    (0..).zip(outgoing).map(|list| answer(list).unwrap_or_default()).collect()
}
