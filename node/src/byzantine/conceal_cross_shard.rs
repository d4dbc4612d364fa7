//! A leader that keeps the other committees' transactions from its own.

use cycledger_protocol::Step;
use cycledger_protocol::claim::TxList;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.disown_holdings(Step::Inter);
    stage.rewrite_list(|_, list| {
        let has_any =
            matches!(list, TxList::Inter(lists) if lists.iter().any(|it| !it.transactions.is_empty()));
        has_any.then(|| TxList::Inter(Vec::new()))
    });
}
