//! What a full TXList may leave out.
//!
//! Members cannot tell who sent a transaction, so they go by what they can check: one that is due gives way only to
//! ones of no lower `Rank`. Within a rank the leader chooses, so nobody can outbid the users of an honest one.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::claim::{Matter, TxList};
use crate::ledger::{Shard, Transaction, shard_of};
use crate::phases::intra;
use crate::room::Room;
use crate::{CommitteeId, Context};

/// What it takes to make a transaction, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Invalid,
    /// Valid at home, but without a fee, or with a coin of another shard, which may not exist.
    Free,
    Paying,
}

fn rank_if_valid(context: &Context, home: CommitteeId, it: &Transaction) -> Rank {
    let pays = it.fee().is_ok_and(|fee| fee > 0);
    if pays && intra::has_only_own_coins(context.params().committees, home, it) {
        Rank::Paying
    } else {
        Rank::Free
    }
}

/// The rank of each of `listed` and then of `others`. Of listed ones that spend one coin, only the first is valid.
/// One with a coin of another shard counts as later, since it may be an old one that was rejected there.
pub(super) fn ranks(
    context: &Context,
    home: CommitteeId,
    shard: &Shard,
    listed: &[&Transaction],
    others: &[&Transaction],
) -> Vec<Rank> {
    let (all, shards) = ([listed, others].concat(), context.params().committees);
    let flaws = intra::flaws(context, home, shard, &all);
    let mut places: Vec<usize> = (0..all.len()).filter(|&place| flaws[place].is_ok()).collect();
    places.sort_by_cached_key(|&place| !intra::has_only_own_coins(shards, home, all[place]));
    let (mut ranks, mut spent) = (vec![Rank::Invalid; all.len()], BTreeSet::new());
    for place in places {
        let own = all[place].inputs.iter().filter(|coin| shard_of(&coin.owner, shards) == home);
        if own.clone().all(|coin| !spent.contains(&coin.id)) {
            spent.extend(own.filter(|_| place < listed.len()).map(|coin| coin.id));
            ranks[place] = rank_if_valid(context, home, all[place]);
        }
    }
    ranks
}

pub(super) fn is_full(context: &Context, list: &TxList) -> bool {
    matches!(list, TxList::Intra(list, _) if Room::after(context.params(), list).is_none_or(|it| it.is_full()))
}

fn left_out<'a>(list: &TxList, due: &'a [Transaction]) -> Vec<&'a Transaction> {
    let listed = if due.is_empty() { Default::default() } else { list.holdings() };
    due.iter().filter(|it| !listed.covers(Matter::Transaction(it.id()))).collect()
}

/// One of `due` that `list` leaves out for something of lower rank.
pub(super) fn pushed_out<'a>(
    context: &Context,
    home: CommitteeId,
    shard: &Shard,
    list: &TxList,
    due: &'a [Transaction],
) -> Option<&'a Transaction> {
    let (TxList::Intra(listed, _), left_out) = (list, left_out(list, due)) else { return None };
    left_out.first()?;
    let mut ranks = ranks(context, home, shard, &Vec::from_iter(listed), &left_out);
    let of_left_out = ranks.split_off(listed.len());
    let least = ranks.into_iter().skip(shard.remaining.len()).min()?;
    left_out.into_iter().zip(of_left_out).find(|(_, rank)| *rank > least).map(|(it, _)| it)
}

/// An honest leader's `list`, or if that omits any of `due`, the transactions of highest rank among both.
pub(super) fn complete(
    context: &Context,
    home: CommitteeId,
    shard: &Shard,
    list: TxList,
    due: &[Transaction],
) -> TxList {
    let (TxList::Intra(listed, sifted), left_out) = (&list, left_out(&list, due)) else { return list };
    if left_out.is_empty()
        || (is_full(context, &list) && pushed_out(context, home, shard, &list, due).is_none())
    {
        return list;
    }
    let mut all: Vec<&Transaction> = listed.iter().chain(left_out).collect();
    let kept = shard.remaining.len().min(listed.len());
    all[kept..].sort_by_cached_key(|it| Reverse(rank_if_valid(context, home, it)));
    let mut judged: Vec<_> = ranks(context, home, shard, &all, &[]).into_iter().zip(all).collect();
    judged[kept..].sort_by_key(|(rank, _)| *rank == Rank::Invalid);
    let Some(mut room) = Room::after(context.params(), &listed[..kept]) else { return list };
    let fitting = judged.into_iter().skip(kept).map(|(_, it)| it).take_while(|it| room.take(it));
    TxList::Intra(listed[..kept].iter().chain(fitting).cloned().collect(), sifted.clone())
}
