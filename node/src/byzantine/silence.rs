//! A leader that does none of a leader's work, though it runs and registers as usual.

use cycledger_protocol::Message;
use cycledger_protocol::message::Committee;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.deviated = proxy.withhold(|proxy, message| match message {
        Message::Commitment(slot, _) => proxy.leads(*slot),
        Message::Committee(slot, Committee::TxList(_) | Committee::Propose(_) | Committee::Certified(_)) => {
            proxy.leads(*slot)
        }
        _ => false,
    });
    // Others make up for these, so they are no offence by themselves.
    proxy.withhold(|proxy, message| match message {
        Message::Committee(slot, _) => proxy.leads(*slot),
        Message::CrossShard(list) => proxy.leads(list.certified.slot),
        Message::Result(delivery) => proxy.leads(delivery.certified.slot),
        _ => false,
    });
}
