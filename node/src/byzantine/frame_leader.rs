//! A leader that sends its cross-shard lists to the destination's partial set alone, so that the leader there
//! seems to conceal them.

use cycledger_protocol::Message;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    let context = proxy.context;
    let is_leader =
        |node| context.roster().key_seat(node).is_some_and(|(it, _)| context.leader(it) == Some(node));
    let own = proxy.take(|proxy, message| {
        matches!(message, Message::CrossShard(list) if proxy.leads(list.certified.slot)).then_some(())
    });
    for (mut dispatch, ()) in own {
        proxy.deviated |= dispatch.to.iter().any(|&node| is_leader(node));
        dispatch.to.retain(|&node| !is_leader(node));
        proxy.outbox.push(dispatch);
    }
}
