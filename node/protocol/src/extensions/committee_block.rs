//! `parallel_blocks`: before its intra step a committee makes blocks of its own, one after another.
//!
//! They hold only transactions that touch no other shard, so committees need not wait for each other. Each is
//! a step like intra, with its own re-selection. `permit` has how one becomes final ahead of the round's block.

use std::collections::BTreeSet;

use borsh::BorshSerialize;

pub use crate::claim::CommitteeBlock;
use crate::claim::{Delivery, Vote};
use crate::crypto::{Digest, Hash};
use crate::ledger::{Coin, Part, Shard, Transaction};
use crate::{CommitteeId, Context, Step};

/// A shard as its committee's blocks so far leave it.
#[derive(Clone, BorshSerialize)]
pub(crate) struct Interim {
    pub shard: Shard,
    pub blocks: Vec<CommitteeBlock>,
    /// Those of all the blocks, in order.
    pub transactions: Vec<Transaction>,
}

/// Whether all its inputs and outputs are in the shard of `committee`.
pub(crate) fn is_local(context: &Context, committee: CommitteeId, transaction: &Transaction) -> bool {
    let shards = context.params().committees;
    transaction.home(shards) == Some(committee) && transaction.shards(shards).len() == 1
}

impl Interim {
    /// Applies what each step's result accepted. Members and referees must come to the same from the same.
    pub fn after<'a>(
        context: &Context,
        committee: CommitteeId,
        result: impl Fn(Step) -> Option<&'a Delivery>,
    ) -> Option<Interim> {
        let shard = Shard::clone(context.shards.get(&committee)?);
        let mut interim = Interim { shard, blocks: Vec::new(), transactions: Vec::new() };
        for result in context.params().committee_blocks().iter().filter_map(|&step| result(step)) {
            interim.apply(context, result);
        }
        Some(interim)
    }

    fn apply(&mut self, context: &Context, result: &Delivery) {
        let slot = result.certified.slot;
        let mut part = Part { remaining: self.shard.remaining.clone(), ..Part::default() };
        let accepted = result.transactions.iter().zip(&result.decision).filter(|it| *it.1 == Vote::Yes);
        for (transaction, _) in accepted {
            let unspent = |coin: &Coin| self.shard.holds(coin) && !part.spent.contains(&coin.id);
            if is_local(context, slot.committee, transaction)
                && transaction.fee().is_ok()
                && transaction.inputs.iter().all(unspent)
            {
                part.spent.extend(transaction.inputs.iter().map(|coin| coin.id));
                part.created.extend(transaction.coins());
                part.settled.push(transaction.id());
                self.transactions.push(transaction.clone());
            }
        }
        self.shard = self.shard.apply(&part);
        let parent = self.blocks.last().map_or(context.basis.hash(), Digest::digest);
        let claim = result.certified.claim.hash();
        self.blocks.push(CommitteeBlock { slot, parent, claim, transactions: part.settled });
    }

    pub fn committed(&self) -> BTreeSet<Hash> {
        self.transactions.iter().map(Transaction::id).collect()
    }
}
