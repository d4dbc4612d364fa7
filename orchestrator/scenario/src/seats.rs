//! Who sits where in a round, as the event log tells it.

use std::collections::BTreeSet;

use cycledger_protocol::{CommitteeId, NodeId};

use crate::Target;
use crate::event::Happening;

/// The seats of one round.
#[derive(Clone, Debug, Default)]
pub struct Seats {
    pub referees: Vec<NodeId>,
    /// By committee.
    pub committees: Vec<CommitteeSeats>,
}

/// The seats of one committee.
#[derive(Clone, Debug, Default)]
pub struct CommitteeSeats {
    /// The first leader, then the partial set in ticket order: one leader for each term.
    pub key_members: Vec<NodeId>,
    /// Those that sortition has placed here.
    pub common_members: BTreeSet<NodeId>,
    /// How many leaders have been evicted.
    pub term: usize,
}

impl CommitteeSeats {
    /// The present leader, unless the committee is out of successors.
    pub fn leader(&self) -> Option<NodeId> {
        self.key_members.get(self.term).copied()
    }

    /// The partial members that have not led yet, in ticket order.
    pub fn successors(&self) -> &[NodeId] {
        self.key_members.get(self.term + 1..).unwrap_or_default()
    }
}

impl Seats {
    /// Follows an event.
    pub fn note(&mut self, what: &Happening) {
        match what {
            Happening::Round { referees, leaders, partial_sets } => {
                let seat = |(leader, partial_set): (&NodeId, &Vec<NodeId>)| CommitteeSeats {
                    key_members: [&[*leader], partial_set.as_slice()].concat(),
                    ..CommitteeSeats::default()
                };
                *self = Self {
                    referees: referees.clone(),
                    committees: leaders.iter().zip(partial_sets).map(seat).collect(),
                };
            }
            Happening::Joined { node, committee } => {
                if let Some(seats) = self.committees.get_mut(usize::from(*committee))
                    && !seats.key_members.contains(node)
                {
                    seats.common_members.insert(*node);
                }
            }
            Happening::Eviction(eviction) => {
                if let Some(seats) = self.committees.get_mut(usize::from(eviction.committee))
                    && eviction.successor.is_some()
                {
                    seats.term = seats.term.max(usize::from(eviction.term) + 1);
                }
            }
            _ => {}
        }
    }

    /// The seats before any eviction.
    pub fn as_opened(&self) -> Self {
        let mut opened = self.clone();
        opened.committees.iter_mut().for_each(|seats| seats.term = 0);
        opened
    }

    /// Whether `node` leads now, or did earlier in the round.
    pub fn has_led(&self, node: NodeId) -> bool {
        self.committees
            .iter()
            .any(|seats| seats.key_members.iter().take(seats.term + 1).any(|&led| led == node))
    }

    /// Every node that holds a role, in a network of `nodes`. Targets that rest on faults or events match nobody.
    pub fn holders(&self, role: Target, nodes: NodeId) -> Vec<NodeId> {
        let of = |only: Option<CommitteeId>| {
            let committees = (0..).zip(&self.committees);
            committees
                .filter(move |(committee, _)| only.is_none_or(|only| only == *committee))
                .map(|(_, seats)| seats)
        };
        match role {
            Target::Node(node) => (node < nodes).then_some(node).into_iter().collect(),
            Target::Leader(only) => of(only).filter_map(CommitteeSeats::leader).collect(),
            Target::Partial(only) => of(only).flat_map(CommitteeSeats::successors).copied().collect(),
            Target::Member(only) => of(only).flat_map(|seats| &seats.common_members).copied().collect(),
            Target::Committee(only) => of(Some(only))
                .flat_map(|seats| seats.key_members.iter().chain(&seats.common_members))
                .copied()
                .collect(),
            Target::Referee => self.referees.clone(),
            Target::Any => (0..nodes).collect(),
            Target::Adversary | Target::Fault(_) | Target::Honest | Target::Event(_) => Vec::new(),
        }
    }
}
