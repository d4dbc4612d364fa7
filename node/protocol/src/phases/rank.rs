//! What it takes to make a transaction. Nobody can tell who sent one, so this decides which give way when room is short.

use std::collections::BTreeSet;

use super::intra;
use crate::ledger::{ShardState, Transaction, shard_of};
use crate::{CommitteeId, Context, Hash, quorum};

/// Fewer invalid transactions than this are taken for users' mistakes.
const LEAST_FLOOD: usize = 4;

/// From least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    Invalid,
    /// Valid at home, but without a fee, or with a coin of another shard, which may not exist.
    Free,
    Paying,
}

/// Ranks the transactions of one home.
#[derive(Clone, Copy)]
pub(crate) struct Ranking<'a> {
    pub context: &'a Context,
    pub home: CommitteeId,
    pub shard: &'a ShardState,
}

impl Ranking<'_> {
    fn has_only_own_coins(&self, it: &Transaction) -> bool {
        intra::has_only_own_coins(self.context.params().committees, self.home, it)
    }

    pub fn if_valid(&self, it: &Transaction) -> Rank {
        if it.fee().is_ok_and(|fee| fee > 0) && self.has_only_own_coins(it) {
            Rank::Paying
        } else {
            Rank::Free
        }
    }

    /// The rank of each of `all`. Of those that spend one coin, the first that `holds` it makes the later invalid.
    /// One with a coin of another shard counts as later, since it may be an old one that was rejected there.
    fn ranks(&self, all: &[&Transaction], holds: impl Fn(usize) -> bool) -> Vec<Rank> {
        let flaws = intra::flaws(self.context, self.home, self.shard, all);
        let mut places: Vec<usize> = (0..all.len()).filter(|&place| flaws[place].is_ok()).collect();
        places.sort_by_cached_key(|&place| !self.has_only_own_coins(all[place]));
        let (shards, mut ranks, mut spent) =
            (self.context.params().committees, vec![Rank::Invalid; all.len()], BTreeSet::new());
        for place in places {
            let own = all[place].inputs.iter().filter(|coin| shard_of(&coin.owner, shards) == self.home);
            if own.clone().all(|coin| !spent.contains(&coin.id)) {
                spent.extend(own.filter(|_| holds(place)).map(|coin| coin.id));
                ranks[place] = self.if_valid(all[place]);
            }
        }
        ranks
    }

    pub fn of_each(&self, transactions: &[&Transaction]) -> Vec<Rank> {
        self.ranks(transactions, |_| true)
    }

    /// The rank of each of a TXList's `listed`, and then of `others` that it leaves out. In the Remaining TX List, one
    /// with a foreign coin holds none: cutting the list's end could otherwise revive it, and lower another's rank.
    pub fn of_list(&self, listed: &[&Transaction], others: &[&Transaction]) -> Vec<Rank> {
        let holds = |place: usize| {
            listed
                .get(place)
                .is_some_and(|it| place >= self.shard.remaining.len() || self.has_only_own_coins(it))
        };
        self.ranks(&[listed, others].concat(), holds)
    }

    /// The ids of the invalid `transactions`, if they are too much for mistakes: most of them, or an eighth of a TXList.
    pub fn flood(&self, transactions: &[&Transaction]) -> BTreeSet<Hash> {
        let is_too_much = |some: &[&Transaction], among: usize| {
            some.len() >= LEAST_FLOOD.max(quorum(among))
                || some.iter().map(|it| it.bytes()).sum::<usize>() > self.context.params().list_bytes() / 8
        };
        let ranks = if is_too_much(transactions, 0) { self.of_each(transactions) } else { Vec::new() };
        let invalid = transactions.iter().zip(ranks).filter(|(_, rank)| *rank == Rank::Invalid);
        let invalid: Vec<&Transaction> = invalid.map(|(&it, _)| it).collect();
        if is_too_much(&invalid, transactions.len()) {
            invalid.iter().map(|it| it.id()).collect()
        } else {
            BTreeSet::new()
        }
    }
}
