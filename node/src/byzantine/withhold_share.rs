//! A referee that never opens its share of the beacon.

use cycledger_protocol::Message;
use cycledger_protocol::message::{Agreement, Item};

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.deviated = stage.withhold(|_, message| {
        matches!(message, Message::Agreement(_, _, Agreement::Contribute(item)) if matches!(**item, Item::Share(..)))
    });
}
