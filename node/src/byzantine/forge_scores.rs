//! A leader that gives itself and its accomplices the best score, and everyone else the worst.

use cycledger_protocol::claim::{Finding, Proposal};
use cycledger_protocol::reputation::ONE;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.rewrite_proposal(|stage, _, proposal| forge(stage, proposal));
}

pub(super) fn forge(stage: &Stage<'_>, proposal: &Proposal) -> Option<Proposal> {
    let Finding::Scores { rests_on, scores } = &proposal.claim.finding else { return None };
    let scores =
        scores.iter().map(|&(node, _)| (node, if stage.is_hostile(node) { ONE } else { -ONE })).collect();
    Some(Proposal::new(Finding::Scores { rests_on: rests_on.clone(), scores }, proposal.backing.clone()))
}
