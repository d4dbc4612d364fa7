//! A member that votes Unknown on everything.

use cycledger_protocol::claim::Vote;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.rewrite_votes(|_| Vote::Unknown);
}
