//! What the auditor keeps of one round.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_node::Behaviour;
use cycledger_protocol::block::{Eviction, Header, Roster};
use cycledger_protocol::event::Event as Reported;
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{CommitteeId, Hash, NodeId, Round};
use cycledger_scenario::FaultKind;

use super::Excuse;
use super::conditions::{Census, Conditions};
use super::tallies::Tallies;
use crate::Group;

#[derive(Clone)]
pub(super) struct RoundState {
    pub number: Round,
    pub roster: Roster,
    /// Where each node sits, as far as that is known yet.
    pub seats: BTreeMap<NodeId, Group>,
    /// The agreed lists by committee; empty until the referees have decided.
    pub lists: Vec<Vec<NodeId>>,
    pub conditions: Conditions,
    /// Why some nodes may have begun the round without the last block: its referees could not spread it.
    pub bad_start: Excuse,
    /// The ways in which nodes have really left the protocol.
    pub deviations: BTreeSet<(NodeId, FaultKind)>,
    /// Who gave false advice, by the slot of the leader that asked and the shard that it asked about.
    pub lies: BTreeMap<(Slot, CommitteeId), NodeId>,
    pub certificates: BTreeMap<Slot, Hash>,
    pub tallies: Tallies,
    /// The committees' own blocks that have the referees' permission.
    pub published: BTreeMap<Hash, CommitteeId>,
    /// Each with the nodes that reported it.
    pub evictions: BTreeMap<Eviction, Vec<NodeId>>,
}

impl RoundState {
    /// The round after the block with this header.
    pub fn open(header: &Header) -> Self {
        let roster = header.next.clone();
        let mut seats: BTreeMap<_, _> = roster.referees.iter().map(|&node| (node, Group::Referees)).collect();
        for committee in 0..roster.leaders.len() as CommitteeId {
            seats.extend(roster.key_members(committee).iter().map(|&it| (it, Group::Committee(committee))));
        }
        Self {
            number: header.round + 1,
            roster,
            seats,
            lists: Vec::new(),
            conditions: Conditions::default(),
            bad_start: None,
            deviations: BTreeSet::new(),
            lies: BTreeMap::new(),
            certificates: BTreeMap::new(),
            tallies: Tallies::default(),
            published: BTreeMap::new(),
            evictions: BTreeMap::new(),
        }
    }

    pub fn note_seats(&mut self, node: NodeId, event: &Reported) {
        match event {
            Reported::Joined { round, committee } if *round == self.number => {
                self.seats.entry(node).or_insert(Group::Committee(*committee));
            }
            Reported::Lists { round, members } if *round == self.number && self.lists.is_empty() => {
                for (committee, members) in (0..).zip(members) {
                    self.seats.extend(members.iter().map(|&member| (member, Group::Committee(committee))));
                }
                self.lists.clone_from(members);
            }
            _ => {}
        }
    }

    pub fn note_deviations(&mut self, node: NodeId, behaviours: &[Behaviour]) {
        for kind in behaviours.iter().map(|&it| FaultKind::from(it)).filter(|kind| kind.is_hostile()) {
            self.deviations.insert((node, kind));
        }
    }

    pub fn committees(&self) -> std::ops::Range<CommitteeId> {
        0..self.roster.leaders.len() as CommitteeId
    }

    /// Empty for a committee without an agreed list.
    pub fn members(&self, group: Group) -> &[NodeId] {
        match group {
            Group::Referees => &self.roster.referees,
            Group::Committee(committee) => self.lists.get(usize::from(committee)).map_or(&[], Vec::as_slice),
        }
    }

    pub fn census(&self, group: Group) -> Census {
        self.conditions.census(self.members(group))
    }

    /// Why the group may fail at its work. A committee without an agreed list has no work yet.
    pub fn outnumbered(&self, group: Group) -> Excuse {
        let own =
            Some(self.census(group)).filter(|census| census.size > 0).and_then(|it| it.outnumbered(group));
        own.or_else(|| self.bad_start.clone())
    }

    /// Why the group may have signed something false. Hostile referees can make up a committee's list.
    pub fn captured(&self, group: Group) -> Excuse {
        let captured = |group| self.census(group).captured(group);
        captured(group).or_else(|| captured(Group::Referees))
    }

    pub fn partial_census(&self, committee: CommitteeId) -> Census {
        let partial_set = self.roster.partial_sets.get(usize::from(committee));
        self.conditions.census(partial_set.map_or(&[], Vec::as_slice))
    }

    /// Why the committee may fail to replace a faulty leader.
    pub fn unsupervised(&self, committee: CommitteeId) -> Excuse {
        let partial_set = self.partial_census(committee);
        (partial_set.sound() == 0)
            .then(|| partial_set.tell(format_args!("the partial set of committee {committee}")))
            .or_else(|| self.outnumbered(Group::Committee(committee)))
            .or_else(|| self.outnumbered(Group::Referees))
    }

    pub fn is_evicted(&self, leader: NodeId) -> bool {
        self.evictions.keys().any(|eviction| eviction.leader == leader)
    }
}
