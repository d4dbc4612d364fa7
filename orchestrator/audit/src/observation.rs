//! What the auditor is shown of a tick: every node's report, the faults, and each frame's fate.

use cycledger_node::{Clock, Report};
use cycledger_protocol::{MessageKind, NodeId, Phase, Round, Tick};
use cycledger_scenario::in_force::Faults;
use cycledger_scenario::seats::Seats;

/// A tick before it is boiled down to events.
#[derive(Clone, Copy)]
pub struct Observation<'a> {
    pub tick: Tick,
    pub round: Round,
    pub phase: Phase,
    /// What each woken node reported, by node. Facts that the log holds once are here from everyone.
    pub reports: &'a [(NodeId, Report)],
    /// The frames between running nodes that are late or lost. All others arrive in the next tick.
    pub mishaps: &'a [Mishap],
    pub faults: &'a Faults,
    pub nodes: &'a Nodes,
    pub seats: &'a Seats,
}

/// A frame between running nodes, or one kind of message in it, that does not arrive in the next tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mishap {
    pub from: NodeId,
    pub to: NodeId,
    /// The ticks that it takes in all; `None` if it is lost.
    pub takes: Option<Tick>,
    /// `None` if the whole frame shares this fate.
    pub kind: Option<MessageKind>,
    /// Whether a fault on the sender causes it, and whether one on the receiver does.
    pub by: [bool; 2],
}

/// Whether a node's process runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Life {
    #[default]
    Running,
    Frozen,
    Dead,
}

/// The life and the clock of every node that has ever started, by number.
#[derive(Clone, Default)]
pub struct Nodes(Vec<(Life, Clock)>);

impl Nodes {
    /// How many there are, joiners and the dead included.
    pub fn count(&self) -> NodeId {
        self.0.len() as NodeId
    }

    /// A node that never existed counts as dead.
    pub fn life(&self, node: NodeId) -> Life {
        self.0.get(usize::from(node)).map_or(Life::Dead, |(life, _)| *life)
    }

    pub fn is_running(&self, node: NodeId) -> bool {
        self.life(node) == Life::Running
    }

    pub fn set_life(&mut self, node: NodeId, life: Life) {
        let index = usize::from(node);
        self.0.resize(self.0.len().max(index + 1), Default::default());
        self.0[index].0 = life;
    }

    /// It outlives the node's process, as a machine's would.
    pub fn clock(&self, node: NodeId) -> Clock {
        self.0.get(usize::from(node)).map(|(_, clock)| *clock).unwrap_or_default()
    }

    pub fn set_clock(&mut self, node: NodeId, clock: Clock) {
        self.0[usize::from(node)].1 = clock;
    }
}
