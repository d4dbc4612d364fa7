//! A leader that gives itself and its accomplices the best score, and everyone else the worst.

use cycledger_protocol::claim::{Finding, Proposal};
use cycledger_protocol::reputation::ONE;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_proposal(|proxy, _, proposal| forge(proxy, proposal));
}

pub(super) fn forge(proxy: &Proxy<'_>, proposal: &Proposal) -> Option<Proposal> {
    let Finding::Scores { rests_on, scores } = &proposal.claim.finding else { return None };
    let scores =
        scores.iter().map(|&(node, _)| (node, if proxy.is_hostile(node) { ONE } else { -ONE })).collect();
    Some(Proposal::new(Finding::Scores { rests_on: rests_on.clone(), scores }, proposal.backing.clone()))
}
