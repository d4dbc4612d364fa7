//! A leader that proposes an empty TXList while transactions wait.

use cycledger_protocol::Step;
use cycledger_protocol::claim::TxList;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.disown_holdings(Step::Intra);
    stage.rewrite_list(|_, list| {
        matches!(list, TxList::Intra(all, _) if !all.is_empty()).then(|| TxList::intra(Vec::new()))
    });
}
