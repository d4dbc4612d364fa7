//! A leader that answers a pre-query with the opposite of the truth, and signs that.

use cycledger_protocol::Message;
use cycledger_protocol::statement::Tag;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.deviated |= stage.rewrite(|stage, message| {
        let Message::Advice(honest) = message else { return None };
        let mut advice = honest.body.clone();
        advice.coins.values_mut().for_each(|held| *held = !*held);
        Some(Message::Advice(stage.context.signed(Tag::Advice, advice.slot, advice)))
    });
}
