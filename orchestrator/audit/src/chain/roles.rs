//! The next round's seats, drawn again from a header's reputation and randomness.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use cycledger_protocol::block::Header;
use cycledger_protocol::crypto::PublicKeys;
use cycledger_protocol::{Hash, LeaderChoice, NodeId};

use super::Chain;

impl Chain {
    /// A puzzle is bound to a key, so a key with two numbers would have two seats for one puzzle. Nodes with
    /// one sortition key would always sit together.
    pub(super) fn check_newcomers(&self, header: &Header) -> Result<(), String> {
        let (known, all) = (&self.tip.newcomers, &header.newcomers);
        if let Some((node, _)) = known.iter().find(|(node, keys)| all.get(node) != Some(keys)) {
            return Err(format!("the keys of node {node} have changed"));
        }
        let holders = || (0..).zip(self.founders.iter()).chain(all.iter().map(|(&node, keys)| (node, keys)));
        for (&node, keys) in all.iter().filter(|(node, _)| !known.contains_key(node)) {
            let is_shared =
                |other: &PublicKeys| other.signing == keys.signing || other.sortition == keys.sortition;
            if let Some((other, _)) = holders().find(|it| it.0 != node && is_shared(it.1)) {
                return Err(format!("node {node} is registered with the key of node {other}"));
            }
        }
        Ok(())
    }

    pub(super) fn check_roles(&self, header: &Header) -> Result<(), String> {
        let (params, stated) = (&self.params, &header.next);
        let known = stated.participants.iter().all(|&node| self.keys(node, header).is_some());
        if !known || !stated.participants.is_sorted_by(|first, second| first < second) {
            return Err("the next participants are not distinct, known nodes".into());
        }
        let mut free: BTreeSet<NodeId> = stated.participants.iter().copied().collect();

        let mut best = self.by_ticket(header, &free, "LEADER");
        if params.leaders == LeaderChoice::Reputation {
            best.sort_by_key(|(_, node)| Reverse(header.reputation.get(usize::from(*node))));
        }
        best.truncate(params.committees.into());
        best.sort_unstable();
        compare("leaders", &stated.leaders, &seat(&best, &mut free), params.committees.into())?;

        let mut lucky = self.by_ticket(header, &free, "REFEREE_COMMITTEE_MEMBER");
        lucky.truncate(params.referees.into());
        compare("referees", &stated.referees, &seat(&lucky, &mut free), params.referees.into())?;

        self.check_partial_sets(header, free)
    }

    fn check_partial_sets(&self, header: &Header, mut free: BTreeSet<NodeId>) -> Result<(), String> {
        let (committees, size) = (self.params.committees, usize::from(self.params.partial_set));
        let tickets = self.by_ticket(header, &free, "PARTIAL_SET_MEMBER");
        let mut sets: Vec<Vec<(Hash, NodeId)>> = Vec::new();
        for committee in 0..committees {
            let own = tickets.iter().filter(|(ticket, _)| ticket.modulo(committees) == committee);
            sets.push(own.take(size).copied().collect());
        }
        sets.iter().for_each(|set| drop(seat(set, &mut free)));
        for (committee, mut set) in sets.into_iter().enumerate() {
            let spare = tickets.iter().filter(|(_, node)| free.contains(node));
            set.extend(spare.take(size - set.len()));
            set.sort_unstable();
            let stated = header.next.partial_sets.get(committee).map_or(&[][..], Vec::as_slice);
            compare(
                &format!("partial members of committee {committee}"),
                stated,
                &seat(&set, &mut free),
                size,
            )?;
        }
        Ok(())
    }

    /// H(r ‖ R ‖ PK ‖ role) for each of the nodes, smallest first.
    fn by_ticket(&self, header: &Header, nodes: &BTreeSet<NodeId>, role: &str) -> Vec<(Hash, NodeId)> {
        let ticket = |&node: &NodeId| {
            let drawn =
                (header.round.wrapping_add(1), header.randomness, self.keys(node, header)?.signing, role);
            Some((Hash::of("ticket", &drawn), node))
        };
        let mut tickets: Vec<_> = nodes.iter().filter_map(ticket).collect();
        tickets.sort_unstable();
        tickets
    }
}

/// Takes the winners out of those who are still free.
fn seat(winners: &[(Hash, NodeId)], free: &mut BTreeSet<NodeId>) -> Vec<NodeId> {
    for (_, node) in winners {
        free.remove(node);
    }
    winners.iter().map(|(_, node)| *node).collect()
}

fn compare(role: &str, stated: &[NodeId], drawn: &[NodeId], seats: usize) -> Result<(), String> {
    if drawn.len() < seats {
        Err(format!("the next participants are too few to be the {role}"))
    } else if stated != drawn {
        Err(format!("the next {role} are {stated:?}, and reputation and tickets give {drawn:?}"))
    } else {
        Ok(())
    }
}
