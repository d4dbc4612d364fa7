//! A node that finishes its round's work, and does not register for the next.

use cycledger_protocol::Message;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.deviated = stage.withhold(|stage, message| {
        matches!(message, Message::Register(_, all) if all.iter().all(|it| it.node == stage.context.me()))
    });
}
