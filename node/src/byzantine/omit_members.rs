//! A leader that keeps half of the honest members off its list, and will not amend it.

use cycledger_protocol::NodeId;
use cycledger_protocol::message::MemberList;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.rewrite_member_list(|stage, slot, list| {
        let nodes: Vec<NodeId> = list.entries.iter().map(|entry| entry.node).collect();
        let [dropped, _] = stage.audiences(&nodes);
        let kept = list.entries.iter().filter(|entry| !dropped.contains(&entry.node)).copied().collect();
        (!dropped.is_empty()).then(|| MemberList::new(stage.context.roster(), slot.committee, kept))
    });
}
