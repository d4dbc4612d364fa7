//! The order of a TXList, which matters to a committee without the capacity to judge all of it.
//!
//! Members cannot tell a leader's rubbish from users' mistakes. Partial members can, since users send to them too.
//! So they name what is due, and nothing else may go before one of those of higher rank.

use borsh::BorshSerialize;

use crate::claim::{Holdings, Matter, TxList};
use crate::ledger::Transaction;
use crate::phases::rank::{Rank, Ranking};

/// What has been named to go first. Each further naming only makes the rule stricter, so a leader that has been
/// passed them all satisfies every member.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Named {
    by_anyone: Holdings,
    /// `None` until something is named.
    by_everyone: Option<Holdings>,
}

impl Named {
    pub fn of(names: &Holdings) -> Named {
        Named { by_anyone: names.clone(), by_everyone: Some(names.clone()) }
    }

    /// Says whether that has changed the rule.
    pub fn add(&mut self, names: &Holdings) -> bool {
        let sizes = |it: &Named| (it.by_anyone.0.len(), it.by_everyone.as_ref().map(|all| all.0.len()));
        let before = sizes(self);
        self.by_anyone.0.extend(&names.0);
        self.by_everyone.get_or_insert_with(|| names.clone()).0.retain(|it| names.0.contains(it));
        sizes(self) != before
    }

    /// Whether, after the Remaining TX List, one that not everyone named goes before a better one that anyone did.
    pub fn is_overtaken(&self, ranking: Ranking<'_>, list: &TxList) -> bool {
        let (TxList::Intra(listed, _), Some(by_everyone)) = (list, &self.by_everyone) else { return false };
        let is_doubted = |it: &Transaction| !by_everyone.covers(Matter::Transaction(it.id()));
        let is_named = |it: &Transaction| self.by_anyone.covers(Matter::Transaction(it.id()));
        // Most lists need no ranks, which cost a check of every signature.
        let mut fresh = listed.iter().skip(ranking.shard.remaining.len());
        if !(fresh.any(is_doubted) && fresh.any(is_named)) {
            return false;
        }
        let mut worst = Rank::Paying;
        let ranks = ranking.of_list(&Vec::from_iter(listed), &[]);
        listed.iter().zip(ranks).skip(ranking.shard.remaining.len()).any(|(it, rank)| {
            worst = if is_doubted(it) { worst.min(rank) } else { worst };
            is_named(it) && rank > worst
        })
    }
}

/// Whether `list` has something that is not `announced` before something of higher rank that is.
pub(super) fn overtakes(ranking: Ranking<'_>, list: &TxList, announced: &Holdings) -> bool {
    let is_announced = |it: &Transaction| announced.covers(Matter::Transaction(it.id()));
    matches!(list, TxList::Intra(listed, _) if !listed.iter().all(is_announced))
        && Named::of(announced).is_overtaken(ranking, list)
}

/// `list` with the better first after the Remaining TX List, so that nothing is overtaken whatever was named.
pub(crate) fn best_first(ranking: Ranking<'_>, list: TxList) -> TxList {
    let TxList::Intra(listed, sifted) = list else { return list };
    let kept = ranking.shard.remaining.len().min(listed.len());
    let mut ranked: Vec<_> = ranking.of_list(&Vec::from_iter(&listed), &[]).into_iter().zip(listed).collect();
    ranked[kept..].sort_by_key(|(rank, _)| std::cmp::Reverse(*rank));
    TxList::Intra(ranked.into_iter().map(|(_, it)| it).collect(), sifted)
}
