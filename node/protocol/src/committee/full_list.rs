//! What a full TXList may leave out.
//!
//! Members cannot tell who sent a transaction, so they go by what nobody can fake: a valid one that is due gives
//! way only to valid ones that pay no less. Rubbish then pushes out nothing, and anything else costs fees.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::claim::{Matter, TxList};
use crate::ledger::{Shard, Transaction, shard_of};
use crate::phases::intra;
use crate::room::Room;
use crate::{CommitteeId, Context};

/// The fee for a kilobyte, rounded up. It is 0 with a coin of another shard, which may not exist.
fn claimed_worth(context: &Context, home: CommitteeId, it: &Transaction) -> u128 {
    let fee = it.fee().ok().filter(|_| intra::has_only_own_coins(context.params().committees, home, it));
    fee.map_or(0, |fee| (u128::from(fee) * 1024).div_ceil(it.bytes() as u128))
}

/// The worth of each of `listed` and then of `others`. One has none if it is invalid, or spends the coin of a valid
/// one that is listed before it.
fn worths(
    context: &Context,
    home: CommitteeId,
    shard: &Shard,
    listed: &[&Transaction],
    others: &[&Transaction],
) -> Vec<Option<u128>> {
    let (all, mut spent) = ([listed, others].concat(), BTreeSet::new());
    let worth = |(place, (it, flaw)): (usize, (&&Transaction, Result<(), _>))| {
        let own = it.inputs.iter().filter(|coin| shard_of(&coin.owner, context.params().committees) == home);
        flaw.ok().filter(|()| own.clone().all(|coin| !spent.contains(&coin.id)))?;
        spent.extend(own.filter(|_| place < listed.len()).map(|coin| coin.id));
        Some(claimed_worth(context, home, it))
    };
    all.iter().zip(intra::flaws(context, home, shard, &all)).enumerate().map(worth).collect()
}

pub(super) fn is_full(context: &Context, list: &TxList) -> bool {
    matches!(list, TxList::Intra(list, _) if Room::after(context.params(), list).is_none_or(|it| it.is_full()))
}

fn left_out<'a>(list: &TxList, due: &'a [Transaction]) -> Vec<&'a Transaction> {
    let listed = if due.is_empty() { Default::default() } else { list.holdings() };
    due.iter().filter(|it| !listed.covers(Matter::Transaction(it.id()))).collect()
}

/// One of `due` that `list` leaves out for something of less worth.
pub(super) fn pushed_out<'a>(
    context: &Context,
    home: CommitteeId,
    shard: &Shard,
    list: &TxList,
    due: &'a [Transaction],
) -> Option<&'a Transaction> {
    let (TxList::Intra(listed, _), left_out) = (list, left_out(list, due)) else { return None };
    left_out.first()?;
    let mut worths = worths(context, home, shard, &Vec::from_iter(listed), &left_out);
    let of_left_out = worths.split_off(listed.len());
    let least = worths.into_iter().skip(shard.remaining.len()).min()?;
    left_out.into_iter().zip(of_left_out).find(|(_, worth)| *worth > least).map(|(it, _)| it)
}

/// An honest leader's `list`, or if that omits any of `due`, the transactions of most worth among both.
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
    all[kept..].sort_by_cached_key(|it| Reverse(claimed_worth(context, home, it)));
    let mut judged: Vec<_> = worths(context, home, shard, &all, &[]).into_iter().zip(all).collect();
    judged[kept..].sort_by_key(|(worth, _)| worth.is_none());
    let Some(mut room) = Room::after(context.params(), &listed[..kept]) else { return list };
    let fitting = judged.into_iter().skip(kept).map(|(_, it)| it).take_while(|it| room.take(it));
    TxList::Intra(listed[..kept].iter().chain(fitting).cloned().collect(), sifted.clone())
}
