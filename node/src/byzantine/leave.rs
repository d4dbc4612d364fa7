//! A node that finishes its round's work, and does not register for the next.

use cycledger_protocol::Message;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.deviated = proxy.withhold(|proxy, message| {
        matches!(message, Message::Register(_, all) if all.iter().all(|it| it.node == proxy.context.me()))
    });
}
