//! Users' transactions while they wait with a key member, and the TXLists that a leader makes of them.

use std::collections::BTreeSet;

use borsh::BorshSerialize;

use crate::claim::{Delivery, TxList, Vote};
use crate::crypto::Hash;
use crate::extensions::committee_block::{Interim, is_local};
use crate::extensions::pre_query::{self, PreQuery};
use crate::ledger::{Part, Shard, Transaction};
use crate::{CommitteeId, Context, Step};

/// Key members hold this many TXLists' worth, and one more for each committee block. So whoever has to drop a
/// transaction can fill a TXList, which omits nothing. Users send again what is dropped.
const PENDING_LISTS: usize = 2;

#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Pending {
    committee: CommitteeId,
    /// Oldest first.
    pending: Vec<Transaction>,
    pending_ids: BTreeSet<Hash>,
    pub pre_query: PreQuery,
    /// `None` until there is a committee block.
    pub interim: Option<Interim>,
    /// In a committee block.
    committed: BTreeSet<Hash>,
    /// Voted down for a committee block. Only the intra step rejects.
    refused: BTreeSet<Hash>,
}

impl Pending {
    pub fn new(committee: CommitteeId) -> Pending {
        Pending { committee, ..Pending::default() }
    }

    pub fn take(&mut self, context: &Context, transactions: &[Transaction]) {
        let params = context.params();
        let room = (PENDING_LISTS + params.committee_blocks().len()) * params.list_size as usize;
        for transaction in transactions {
            if self.pending.len() < room
                && transaction.home(params.committees) == Some(self.committee)
                && self.pending_ids.insert(transaction.id())
            {
                self.pending.push(transaction.clone());
            }
        }
    }

    /// Members look for all that they pass on, so the leader lists it even if a committee block has it.
    pub fn take_passed(&mut self, context: &Context, transactions: &[Transaction]) {
        self.take(context, transactions);
        for transaction in transactions {
            self.committed.remove(&transaction.id());
        }
    }

    /// Takes in the results of the committee blocks so far.
    pub fn follow<'a>(&mut self, context: &Context, result: impl Fn(Step) -> Option<&'a Delivery>) {
        self.interim = Interim::after(context, self.committee, &result);
        self.committed = self.interim.as_ref().map(Interim::committed).unwrap_or_default();
        let results = Step::COMMITTEE_BLOCKS.into_iter().filter_map(result);
        let decided = results.flat_map(|result| result.transactions.iter().zip(&result.decision));
        self.refused = decided.filter(|it| *it.1 == Vote::No).map(|it| it.0.id()).collect();
    }

    /// The shard that votes are judged against.
    pub fn shard<'a>(&'a self, context: &'a Context) -> Option<&'a Shard> {
        self.interim.as_ref().map(|interim| &interim.shard).or(context.shards.get(&self.committee))
    }

    /// What is neither in the Remaining TX List nor in a committee block.
    fn fresh<'a>(&'a self, shard: &Shard) -> impl Iterator<Item = &'a Transaction> + use<'a> {
        let remaining: BTreeSet<Hash> = shard.remaining.iter().map(Transaction::id).collect();
        self.pending
            .iter()
            .filter(move |it| !remaining.contains(&it.id()) && !self.committed.contains(&it.id()))
    }

    /// All that belongs in the intra step, however much.
    pub fn due(&self, context: &Context) -> Option<Vec<Transaction>> {
        let shard = self.shard(context)?;
        Some(shard.remaining.iter().chain(self.fresh(shard)).cloned().collect())
    }

    pub fn pre_query(&self, context: &mut Context) {
        if let Some(fresh) = self.shard(context).map(|shard| self.fresh(shard)) {
            pre_query::ask(context, self.committee, fresh);
        }
    }

    /// The TXList of the intra step.
    pub fn list(&self, context: &Context) -> Option<TxList> {
        let mut list = self.due(context)?;
        let sifted = self.pre_query.sift(context, &mut list, self.shard(context)?.remaining.len());
        list.truncate(context.params().list_size as usize);
        Some(TxList::Intra(list, sifted))
    }

    /// What stays in this shard and has its coins by now.
    pub fn list_for_committee_block(&self, context: &Context) -> Option<TxList> {
        let shard = self.shard(context)?;
        let ready = self.fresh(shard).filter(|it| {
            !self.refused.contains(&it.id())
                && it.inputs.iter().all(|coin| shard.holds(coin))
                && is_local(context, self.committee, it)
        });
        Some(TxList::intra(ready.take(context.params().list_size as usize).cloned().collect()))
    }

    /// The transactions that the block with this part did not deal with.
    pub fn leftovers(mut self, part: &Part) -> Vec<Transaction> {
        let mut known = self.interim.as_ref().map(Interim::committed).unwrap_or_default();
        known.extend(part.remaining.iter().map(Transaction::id).chain(part.settled.iter().copied()));
        self.pending.retain(|transaction| !known.contains(&transaction.id()));
        self.pending
    }
}
