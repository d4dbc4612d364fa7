//! What the clock knows of each node: whether it runs, and when it next has work.

use std::mem::take;

use cycledger_node::{Conduct, Order};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{NodeId, Tick};

use crate::engine::{FrameId, Wake};

/// Whether a node's process runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Life {
    #[default]
    Running,
    Frozen,
    Dead,
}

#[derive(Default)]
struct Node {
    life: Life,
    incarnation: u32,
    timer: Option<Tick>,
    /// Frames on their way to it, each with the tick at which it is due.
    inbound: Vec<(Tick, FrameId)>,
    discard: Vec<FrameId>,
    transactions: Vec<Transaction>,
    conduct: Conduct,
    conduct_changed: bool,
}

impl Node {
    /// The first tick at which it has work; one in the past means at once.
    fn next_work(&self) -> Option<Tick> {
        if self.life != Life::Running {
            return None;
        }
        if self.conduct_changed || !self.transactions.is_empty() {
            return Some(0);
        }
        self.inbound.iter().map(|(due, _)| *due).chain(self.timer).min()
    }

    fn wake(&mut self, node: NodeId, tick: Tick) -> Wake {
        let conduct = take(&mut self.conduct_changed).then(|| self.conduct.clone());
        let due = self.inbound.extract_if(.., |(due, _)| *due <= tick);
        Wake {
            node,
            deliver: due.map(|(_, frame)| frame).collect(),
            discard: take(&mut self.discard),
            order: Order { tick, transactions: take(&mut self.transactions), conduct },
        }
    }
}

/// Every node that has ever started, by number.
#[derive(Default)]
pub struct Nodes(Vec<Node>);

impl Nodes {
    /// How many there are, joiners and the dead included.
    pub fn count(&self) -> NodeId {
        self.0.len() as NodeId
    }

    /// A node that never existed counts as dead.
    pub fn life(&self, node: NodeId) -> Life {
        self.0.get(usize::from(node)).map_or(Life::Dead, |node| node.life)
    }

    pub fn is_running(&self, node: NodeId) -> bool {
        self.life(node) == Life::Running
    }

    /// A new process knows nothing of the old one's conduct, and is woken at once.
    pub(super) fn started(&mut self, node: NodeId, incarnation: u32) {
        let index = usize::from(node);
        if self.0.len() <= index {
            self.0.resize_with(index + 1, Node::default);
        }
        self.0[index] = Node { incarnation, timer: Some(0), ..Node::default() };
    }

    /// What was on its way to a node that stops is lost.
    pub(super) fn set_life(&mut self, node: NodeId, life: Life) {
        let node = &mut self.0[usize::from(node)];
        node.life = life;
        node.inbound.clear();
        node.discard.clear();
        node.transactions.clear();
    }

    /// The node was stopped from outside, perhaps before it read its last order.
    pub(super) fn missed_order(&mut self, node: NodeId) {
        let node = &mut self.0[usize::from(node)];
        node.conduct_changed = true;
    }

    pub(super) fn set_timer(&mut self, node: NodeId, timer: Option<Tick>) {
        self.0[usize::from(node)].timer = timer;
    }

    pub(super) fn set_conduct(&mut self, node: NodeId, conduct: Conduct) {
        let node = &mut self.0[usize::from(node)];
        if node.conduct != conduct {
            (node.conduct, node.conduct_changed) = (conduct, true);
        }
    }

    pub(super) fn submit(&mut self, node: NodeId, transactions: &[Transaction]) {
        if self.is_running(node) {
            self.0[usize::from(node)].transactions.extend_from_slice(transactions);
        }
    }

    /// Notes a frame to a running node: due at a tick, or lost.
    pub(super) fn post(&mut self, from: NodeId, to: NodeId, sent: Tick, due: Option<Tick>) {
        let frame = FrameId { from, incarnation: self.0[usize::from(from)].incarnation, tick: sent };
        let receiver = &mut self.0[usize::from(to)];
        match due {
            Some(due) => receiver.inbound.push((due, frame)),
            None => receiver.discard.push(frame),
        }
    }

    /// The first tick at which any node has work.
    pub(super) fn next_work(&self) -> Option<Tick> {
        self.0.iter().filter_map(Node::next_work).min()
    }

    /// The orders for the nodes that have work at `tick`.
    pub(super) fn wakes(&mut self, tick: Tick) -> Vec<Wake> {
        let busy = (0..).zip(&mut self.0).filter(|(_, node)| node.next_work().is_some_and(|due| due <= tick));
        busy.map(|(number, node)| node.wake(number, tick)).collect()
    }
}
