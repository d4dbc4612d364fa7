//! What a full TXList may leave out.
//!
//! Members cannot tell who sent a transaction, so they go by what they can check: one that is due gives way only to
//! ones of no lower `Rank`. Within a rank the leader chooses, so nobody can outbid the users of an honest one.

use std::cmp::Reverse;

use crate::Context;
use crate::claim::{Matter, TxList};
use crate::ledger::Transaction;
use crate::phases::rank::{Rank, Ranking};
use crate::room::Room;

pub(crate) fn is_full(context: &Context, list: &TxList) -> bool {
    matches!(list, TxList::Intra(list, _) if Room::after(context.params(), list).is_none_or(|it| it.is_full()))
}

fn left_out<'a>(list: &TxList, due: &'a [Transaction]) -> Vec<&'a Transaction> {
    let listed = if due.is_empty() { Default::default() } else { list.holdings() };
    due.iter().filter(|it| !listed.covers(Matter::Transaction(it.id()))).collect()
}

/// One of `due` that `list` leaves out for something of lower rank.
pub(crate) fn pushed_out<'a>(
    ranking: Ranking<'_>,
    list: &TxList,
    due: &'a [Transaction],
) -> Option<&'a Transaction> {
    let (TxList::Intra(listed, _), left_out) = (list, left_out(list, due)) else { return None };
    left_out.first()?;
    let mut ranks = ranking.of_list(&Vec::from_iter(listed), &left_out);
    let of_left_out = ranks.split_off(listed.len());
    let least = ranks.into_iter().skip(ranking.shard.remaining.len()).min()?;
    left_out.into_iter().zip(of_left_out).find(|(_, rank)| *rank > least).map(|(it, _)| it)
}

/// An honest leader's `list`, or if that omits any of `due`, the transactions of highest rank among both.
pub(crate) fn complete(ranking: Ranking<'_>, list: TxList, due: &[Transaction]) -> TxList {
    let (TxList::Intra(listed, sifted), left_out) = (&list, left_out(&list, due)) else { return list };
    if left_out.is_empty() || (is_full(ranking.context, &list) && pushed_out(ranking, &list, due).is_none()) {
        return list;
    }
    let mut all: Vec<&Transaction> = listed.iter().chain(left_out).collect();
    let kept = ranking.shard.remaining.len().min(listed.len());
    all[kept..].sort_by_cached_key(|it| Reverse(ranking.if_valid(it)));
    let mut judged: Vec<_> = ranking.of_list(&all, &[]).into_iter().zip(all).collect();
    judged[kept..].sort_by_key(|(rank, _)| *rank == Rank::Invalid);
    let Some(mut room) = Room::after(ranking.context.params(), &listed[..kept]) else { return list };
    let fitting = judged.into_iter().skip(kept).map(|(_, it)| it).take_while(|it| room.take(it));
    TxList::Intra(listed[..kept].iter().chain(fitting).cloned().collect(), sifted.clone())
}
