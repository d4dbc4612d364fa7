//! A leader that keeps the other committees' transactions from its own.

use cycledger_protocol::Step;
use cycledger_protocol::claim::TxList;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.disown_holdings(Step::Inter);
    proxy.rewrite_list(|_, list| {
        let has_any =
            matches!(list, TxList::Inter(lists) if lists.iter().any(|it| !it.transactions.is_empty()));
        has_any.then(|| TxList::Inter(Vec::new()))
    });
}
