//! A leader that answers a pre-query with the opposite of the truth, and signs that.

use cycledger_protocol::Message;
use cycledger_protocol::statement::Tag;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.deviated |= proxy.rewrite(|proxy, message| {
        let Message::Advice(honest) = message else { return None };
        let mut advice = honest.body.clone();
        advice.coins.values_mut().for_each(|held| *held = !*held);
        Some(Message::Advice(proxy.context.signed(Tag::Advice, advice.slot, advice)))
    });
}
