//! A referee that never opens its share of the beacon.

use cycledger_protocol::Message;
use cycledger_protocol::message::{Agreement, Item};

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.deviated = proxy.withhold(|_, message| {
        matches!(message, Message::Agreement(_, _, Agreement::Contribute(item)) if matches!(**item, Item::Share(..)))
    });
}
