//! A leader that proposes an empty TXList while transactions wait.

use cycledger_protocol::Step;
use cycledger_protocol::claim::TxList;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.disown_holdings(Step::Intra);
    proxy.rewrite_list(|_, list| {
        matches!(list, TxList::Intra(all, _) if !all.is_empty()).then(|| TxList::intra(Vec::new()))
    });
}
