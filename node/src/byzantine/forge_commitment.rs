//! A leader whose semi-commitment is not the hash of its list, or whose list has a member with a stolen proof.

use cycledger_protocol::Hash;
use cycledger_protocol::message::MemberList;
use cycledger_protocol::seating::Entry;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_member_list(|proxy, slot, list| {
        let roster = proxy.context.roster();
        let listed = |node| list.entries.iter().any(|entry| entry.node == node);
        let outsider =
            roster.participants.iter().copied().find(|&node| roster.is_common_member(node) && !listed(node));
        // Rounds take turns, so that both forgeries occur.
        Some(match (outsider, list.entries.first()) {
            (Some(node), Some(entry)) if slot.round.is_multiple_of(2) => {
                let entries = [list.entries.as_slice(), &[Entry { node, proof: entry.proof }]].concat();
                MemberList::new(roster, slot.committee, entries)
            }
            _ => MemberList { semi_commitment: Hash::of("forged", list), entries: list.entries.clone() },
        })
    });
}
