//! What the clock knows of each node: whether it runs, and when it next has work.

use std::mem::take;
use std::ops::Deref;

use cycledger_audit::{Life, Nodes};
use cycledger_node::{Conduct, Order};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{NodeId, Tick};

use crate::engine::{FrameId, Wake};

#[derive(Default)]
struct Node {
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
            order: Order { tick, transactions: take(&mut self.transactions), conduct, ..Order::default() },
        }
    }
}

/// Every node that has ever started, by number.
#[derive(Default)]
pub(super) struct NodeTable {
    lives: Nodes,
    work: Vec<Node>,
}

impl Deref for NodeTable {
    type Target = Nodes;

    fn deref(&self) -> &Nodes {
        &self.lives
    }
}

impl NodeTable {
    /// A new process knows nothing of the old one's conduct, and is woken at once.
    pub(super) fn started(&mut self, node: NodeId, incarnation: u32) {
        let index = usize::from(node);
        if self.work.len() <= index {
            self.work.resize_with(index + 1, Node::default);
        }
        self.work[index] = Node { incarnation, timer: Some(0), ..Node::default() };
        self.lives.set_life(node, Life::Running);
    }

    /// What was on its way to a node that stops is lost.
    pub(super) fn set_life(&mut self, node: NodeId, life: Life) {
        self.lives.set_life(node, life);
        let node = &mut self.work[usize::from(node)];
        node.inbound.clear();
        node.discard.clear();
        node.transactions.clear();
    }

    /// The node was stopped from outside, perhaps before it read its last order.
    pub(super) fn missed_order(&mut self, node: NodeId) {
        let node = &mut self.work[usize::from(node)];
        node.conduct_changed = true;
    }

    pub(super) fn set_timer(&mut self, node: NodeId, timer: Option<Tick>) {
        self.work[usize::from(node)].timer = timer;
    }

    pub(super) fn set_conduct(&mut self, node: NodeId, conduct: Conduct) {
        let node = &mut self.work[usize::from(node)];
        if node.conduct != conduct {
            (node.conduct, node.conduct_changed) = (conduct, true);
        }
    }

    pub(super) fn submit(&mut self, node: NodeId, transactions: &[Transaction]) {
        if self.is_running(node) {
            self.work[usize::from(node)].transactions.extend_from_slice(transactions);
        }
    }

    /// Notes a frame to a running node: due at a tick, or lost.
    pub(super) fn post(&mut self, from: NodeId, to: NodeId, sent: Tick, due: Option<Tick>) {
        let frame = FrameId { from, incarnation: self.work[usize::from(from)].incarnation, tick: sent };
        let receiver = &mut self.work[usize::from(to)];
        match due {
            Some(due) => receiver.inbound.push((due, frame)),
            None => receiver.discard.push(frame),
        }
    }

    /// The first tick at which any node has work.
    pub(super) fn next_work(&self) -> Option<Tick> {
        let running = (0..).zip(&self.work).filter(|&(number, _)| self.is_running(number));
        running.filter_map(|(_, node)| node.next_work()).min()
    }

    /// The orders for the nodes that have work at `tick`.
    pub(super) fn wakes(&mut self, tick: Tick) -> Vec<Wake> {
        let running = (0..).zip(&mut self.work).filter(|&(number, _)| self.lives.is_running(number));
        let busy = running.filter(|(_, node)| node.next_work().is_some_and(|due| due <= tick));
        busy.map(|(number, node)| node.wake(number, tick)).collect()
    }
}
