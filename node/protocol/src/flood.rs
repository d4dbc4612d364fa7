//! Tells a flood of rubbish from users' mistakes, by numbers alone.

use std::collections::BTreeSet;

use crate::ledger::Transaction;
use crate::{Hash, quorum};

/// Fewer invalid transactions than this are taken for mistakes.
const LEAST: usize = 4;

/// The ids of the invalid `transactions` if they are most of them, and otherwise none. `are_invalid` is costly.
pub(crate) fn among<I: Iterator<Item = bool>>(
    transactions: &[&Transaction],
    are_invalid: impl FnOnce() -> I,
) -> BTreeSet<Hash> {
    let judged = (transactions.len() >= LEAST).then(are_invalid).into_iter().flatten();
    let invalid = transactions.iter().zip(judged).filter(|(_, is_invalid)| *is_invalid);
    let ids: BTreeSet<Hash> = invalid.map(|(it, _)| it.id()).collect();
    if ids.len() >= LEAST.max(quorum(transactions.len())) { ids } else { BTreeSet::new() }
}
