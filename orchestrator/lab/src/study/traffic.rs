//! Messages, bytes, links and memory, by role and phase.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::{MessageKind, NodeId, Phase};
use cycledger_scenario::names::named;
use cycledger_testnet::Testnet;

named! {
    /// The columns of Table II. A node has the role with which it opened the round.
    pub enum Role is "role" {
        Common = "common members",
        Key = "key members",
        Referee = "referees",
    }
}

/// What one node does in one phase of one round.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    /// Sent and received.
    pub messages: f64,
    pub sent_bytes: f64,
    pub received_bytes: f64,
    /// The most that it holds at once.
    pub stored_bytes: f64,
}

impl Load {
    pub fn bytes(self) -> f64 {
        self.sent_bytes + self.received_bytes
    }
}

#[derive(Default)]
pub(super) struct Traffic {
    weighs: bool,
    /// Summed over nodes and rounds.
    loads: BTreeMap<(Role, Phase), Load>,
    /// The bytes sent, summed likewise.
    kinds: BTreeMap<(Role, MessageKind), f64>,
    /// The nodes that had the role, and their peers, summed over rounds.
    seats: BTreeMap<Role, (f64, f64)>,
    /// By node, in the open round.
    nodes: Vec<Seat>,
}

struct Seat {
    role: Role,
    peers: BTreeSet<NodeId>,
    /// By phase.
    stored: [usize; Phase::ALL.len()],
    /// When it was last woken.
    holds: usize,
}

impl Traffic {
    pub fn new(weighs: bool) -> Self {
        Self { weighs, ..Self::default() }
    }

    pub fn open_round(&mut self, nodes: u32, referees: &[NodeId], key_members: &[NodeId]) {
        self.close_round();
        let role = |node| match (referees.contains(&node), key_members.contains(&node)) {
            (true, _) => Role::Referee,
            (_, true) => Role::Key,
            _ => Role::Common,
        };
        let seat =
            |node| Seat { role: role(node), peers: BTreeSet::new(), stored: Default::default(), holds: 0 };
        self.nodes = (0..nodes as NodeId).map(seat).collect();
    }

    pub fn close_round(&mut self) {
        for seat in std::mem::take(&mut self.nodes) {
            let (nodes, links) = self.seats.entry(seat.role).or_default();
            (*nodes, *links) = (*nodes + 1.0, *links + seat.peers.len() as f64);
            for (&phase, stored) in Phase::ALL.iter().zip(seat.stored) {
                self.loads.entry((seat.role, phase)).or_default().stored_bytes += stored as f64;
            }
        }
    }

    /// Counts the last tick.
    pub fn note(&mut self, testnet: &Testnet) {
        let phase = testnet.phase();
        for (from, sent) in testnet.traffic() {
            let bytes = f64::from(sent.bytes);
            let role = self.nodes[usize::from(*from)].role;
            *self.kinds.entry((role, sent.kind)).or_default() += bytes * sent.to.len() as f64;
            for to in &sent.to {
                self.count(*from, *to, phase).sent_bytes += bytes;
                self.count(*to, *from, phase).received_bytes += bytes;
            }
        }
        if self.weighs {
            for &(node, _) in testnet.observation().reports {
                self.nodes[usize::from(node)].holds = testnet.stored_bytes(node).unwrap_or(0);
            }
            for seat in &mut self.nodes {
                seat.stored[phase as usize] = seat.holds.max(seat.stored[phase as usize]);
            }
        }
    }

    fn count(&mut self, node: NodeId, peer: NodeId, phase: Phase) -> &mut Load {
        let seat = &mut self.nodes[usize::from(node)];
        seat.peers.insert(peer);
        let load = self.loads.entry((seat.role, phase)).or_default();
        load.messages += 1.0;
        load
    }

    /// The mean over the role's nodes and the rounds.
    pub fn in_phase(&self, role: Role, phase: Phase) -> Load {
        let (sum, (nodes, _)) =
            (self.loads.get(&(role, phase)).copied().unwrap_or_default(), self.seats_of(role));
        Load {
            messages: sum.messages / nodes,
            sent_bytes: sum.sent_bytes / nodes,
            received_bytes: sum.received_bytes / nodes,
            stored_bytes: sum.stored_bytes / nodes,
        }
    }

    /// As [`in_phase`](Self::in_phase), for a whole round.
    pub fn in_round(&self, role: Role) -> Load {
        Phase::ALL.iter().map(|&phase| self.in_phase(role, phase)).fold(Load::default(), |sum, load| Load {
            messages: sum.messages + load.messages,
            sent_bytes: sum.sent_bytes + load.sent_bytes,
            received_bytes: sum.received_bytes + load.received_bytes,
            stored_bytes: sum.stored_bytes.max(load.stored_bytes),
        })
    }

    /// The bytes that one node of the role sends in a round, in messages of one kind.
    pub fn sent_as(&self, role: Role, kind: MessageKind) -> f64 {
        self.kinds.get(&(role, kind)).unwrap_or(&0.0) / self.seats_of(role).0
    }

    /// The peers that one node of the role exchanges anything with in a round.
    pub fn links(&self, role: Role) -> f64 {
        let (nodes, links) = self.seats_of(role);
        links / nodes
    }

    /// What all nodes sent in the whole run.
    pub fn all_bytes(&self) -> f64 {
        self.loads.values().map(|load| load.sent_bytes).sum()
    }

    fn seats_of(&self, role: Role) -> (f64, f64) {
        self.seats.get(&role).copied().unwrap_or_default()
    }
}
