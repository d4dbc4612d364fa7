//! A leader that keeps half of the honest members off its list, and will not amend it.

use cycledger_protocol::NodeId;
use cycledger_protocol::message::MemberList;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_member_list(|proxy, slot, list| {
        let nodes: Vec<NodeId> = list.entries.iter().map(|entry| entry.node).collect();
        let [dropped, _] = proxy.audiences(&nodes);
        let kept = list.entries.iter().filter(|entry| !dropped.contains(&entry.node)).copied().collect();
        (!dropped.is_empty()).then(|| MemberList::new(proxy.context.roster(), slot.committee, kept))
    });
}
