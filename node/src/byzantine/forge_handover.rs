//! A leader that hands over a UTXO list other than the one that the block leads to.

use cycledger_protocol::Hash;
use cycledger_protocol::claim::{Finding, Proposal};
use cycledger_protocol::ledger::ShardRoot;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_proposal(|_, _, proposal| forge(proposal));
}

pub(super) fn forge(proposal: &Proposal) -> Option<Proposal> {
    let Finding::Handover { block, root } = proposal.claim.finding else { return None };
    let root = ShardRoot { utxo: Hash::of("forged", &root.utxo), ..root };
    Some(Proposal::new(Finding::Handover { block, root }, proposal.backing.clone()))
}
