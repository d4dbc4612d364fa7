//! A referee that deals one holder a share other than the one that it commits to.

use cycledger_protocol::Message;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::message::{Agreement, Item};
use cycledger_protocol::statement::{Scope, Tag};

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.deviated = proxy.rewrite(|proxy, message| {
        let Message::Agreement(round, topic, Agreement::Contribute(item)) = message else { return None };
        let Item::Deal(dealer, deal) = &**item else { return None };
        let mut deal = deal.body.clone();
        let share = deal.shares.first_mut()?;
        share.encrypted = share.commitment;
        let item = Item::Deal(*dealer, proxy.context.signed(Tag::Deal, Scope::Round(*round), deal));
        Some(Message::Agreement(*round, *topic, Agreement::Contribute(Hashed::new(item))))
    });
}
