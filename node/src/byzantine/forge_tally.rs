//! A leader that overrules the votes: it accepts what its committee did not, or else rejects what it did.

use cycledger_protocol::claim::Vote;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.rewrite_proposal(|stage, slot, proposal| {
        stage.retally(slot, proposal, |tally| {
            let all_accepted = tally.decision.iter().all(|&vote| vote == Vote::Yes);
            tally.decision.fill(if all_accepted { Vote::No } else { Vote::Yes });
        })
    });
}
