//! A member that votes No on what is valid, and Yes on what is not.

use cycledger_protocol::claim::Vote;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.rewrite_votes(|vote| match vote {
        Vote::Yes => Vote::No,
        Vote::No => Vote::Yes,
        Vote::Unknown => Vote::Unknown,
    });
}
