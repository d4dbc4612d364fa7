//! What the clock knows of each node: whether it runs, and when it next has work.

use std::mem::take;
use std::ops::Deref;

use cycledger_audit::{Life, Nodes};
use cycledger_node::{Clock, Conduct, Order, Report, Split};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{MessageKind, NodeId, Tick};

use crate::engine::{FrameId, Wake};

#[derive(Clone, Default)]
struct Node {
    incarnation: u32,
    timer: Option<Tick>,
    /// Frames on their way to it, each with the tick at which it is due.
    inbound: Vec<(Tick, FrameId)>,
    discard: Vec<FrameId>,
    /// The kinds of message in those frames that are due later, or never.
    splits: Vec<Split>,
    /// The messages that it holds back.
    releases: Vec<Split>,
    transactions: Vec<Transaction>,
    /// When users sent those. A slow node gets them at that time by its clock, so in the round they are for.
    submitted: Tick,
    conduct: Conduct,
    conduct_changed: bool,
    /// How much of this round's allowance for false messages it has used.
    added: u32,
}

impl Node {
    /// The first tick at which it has work; one in the past means at once.
    /// A node is not woken while its clock stands still.
    fn next_work(&self, clock: Clock) -> Option<Tick> {
        let orders = [
            self.conduct_changed.then_some(0),
            (!self.transactions.is_empty()).then(|| clock.reaches(self.submitted)),
            self.timer,
        ];
        let releases = self.releases.iter().filter_map(|split| split.due);
        let messages = self.inbound.iter().map(|(due, _)| *due).chain(releases);
        Some(messages.chain(orders.into_iter().flatten()).min()?.max(clock.reaches(0)))
    }

    fn wake(&mut self, node: NodeId, tick: Tick, clock: Clock) -> Wake {
        let conduct = take(&mut self.conduct_changed).then(|| self.conduct.clone());
        let mut deliver = Vec::with_capacity(self.inbound.len());
        deliver.extend(self.inbound.extract_if(.., |(due, _)| *due <= tick).map(|(_, frame)| frame));
        let is_held = |split: &Split| self.releases.iter().any(|held| is_same_part(held, split));
        let has_come = |split: &mut Split| deliver.contains(&split.frame) || is_held(split);
        let mut splits: Vec<_> = self.splits.extract_if(.., has_come).collect();
        splits.retain(|split| split.due.is_none_or(|due| due > tick));
        self.releases.retain(|held| held.due > Some(tick) && !splits.iter().any(|it| is_same_part(held, it)));
        self.releases.extend(splits.iter().filter(|split| split.due.is_some()));
        let transactions =
            if clock.read(tick) >= self.submitted { take(&mut self.transactions) } else { Vec::new() };
        let order = Order { tick, transactions, conduct, clock, splits, added: self.added };
        Wake { node, deliver, discard: take(&mut self.discard), order }
    }
}

fn is_same_part(one: &Split, other: &Split) -> bool {
    (one.frame, one.kind) == (other.frame, other.kind)
}

/// Every node that has ever started, by number.
#[derive(Clone, Default)]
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
        self.work[index] =
            Node { incarnation, timer: Some(0), added: self.work[index].added, ..Node::default() };
        self.lives.set_life(node, Life::Running);
    }

    /// What was on its way to a node that stops is lost.
    pub(super) fn set_life(&mut self, node: NodeId, life: Life) {
        self.lives.set_life(node, life);
        let node = &mut self.work[usize::from(node)];
        node.inbound.clear();
        node.discard.clear();
        node.splits.clear();
        node.releases.clear();
        node.transactions.clear();
    }

    /// If its clock was set while it was frozen, that has no deadlines left to pass.
    pub(super) fn thaw(&mut self, node: NodeId, tick: Tick) {
        self.set_life(node, Life::Running);
        let clock = self.clock(node);
        if clock != Clock::default() {
            self.lives.set_clock(node, clock.set(clock.setting(), tick));
        }
    }

    /// Sets a node's clock just before `tick`, and wakes the node to learn its next deadline.
    pub(super) fn set_clock(&mut self, node: NodeId, behind: i32, tick: Tick) {
        let clock = self.clock(node);
        if clock.setting() != behind {
            self.lives.set_clock(node, clock.set(behind, tick));
            self.set_timer(node, Some(0));
        }
    }

    /// The node was stopped from outside, perhaps before it read its last order.
    pub(super) fn missed_order(&mut self, node: NodeId) {
        let node = &mut self.work[usize::from(node)];
        node.conduct_changed = true;
    }

    pub(super) fn set_timer(&mut self, node: NodeId, timer: Option<Tick>) {
        self.work[usize::from(node)].timer = timer;
    }

    pub(super) fn note_report(&mut self, node: NodeId, report: &Report) {
        let node = &mut self.work[usize::from(node)];
        (node.timer, node.added) = (report.next_timer, node.added.max(report.added));
    }

    pub(super) fn renew_allowances(&mut self) {
        self.work.iter_mut().for_each(|node| node.added = 0);
    }

    pub(super) fn set_conduct(&mut self, node: NodeId, conduct: Conduct) {
        let node = &mut self.work[usize::from(node)];
        if node.conduct != conduct {
            (node.conduct, node.conduct_changed) = (conduct, true);
        }
    }

    pub(super) fn submit(&mut self, node: NodeId, transactions: &[Transaction], tick: Tick) {
        if self.is_running(node) {
            let node = &mut self.work[usize::from(node)];
            node.transactions.extend_from_slice(transactions);
            node.submitted = tick;
        }
    }

    /// Notes that one kind of message in a frame is due later than the frame, or lost.
    pub(super) fn split(
        &mut self,
        from: NodeId,
        to: NodeId,
        sent: Tick,
        kind: MessageKind,
        due: Option<Tick>,
    ) {
        let frame = self.frame(from, sent);
        self.work[usize::from(to)].splits.push(Split { frame, kind, due });
    }

    /// What was sent in tick `sent` and is on its way to a node, kind by kind. `kinds` tells those of a frame
    /// that no fault has touched.
    pub(super) fn under_way(
        &self,
        to: NodeId,
        sent: Tick,
        kinds: impl Fn(NodeId) -> Vec<MessageKind>,
    ) -> Vec<Split> {
        let node = &self.work[usize::from(to)];
        let whole = node.inbound.iter().filter(|(_, frame)| frame.tick == sent).flat_map(|&(due, frame)| {
            kinds(frame.from).into_iter().map(move |kind| Split { frame, kind, due: Some(due) })
        });
        let mut parts: Vec<Split> = Vec::new();
        for part in node.splits.iter().chain(&node.releases).copied().chain(whole) {
            if part.frame.tick == sent && !parts.iter().any(|known| is_same_part(known, &part)) {
                parts.push(part);
            }
        }
        parts.retain(|part| part.due.is_some());
        parts
    }

    /// Gives a part of what is under way to a node a later tick, or none.
    pub(super) fn postpone(&mut self, to: NodeId, part: Split) {
        let splits = &mut self.work[usize::from(to)].splits;
        splits.retain(|split| !is_same_part(split, &part));
        splits.push(part);
    }

    fn frame(&self, from: NodeId, tick: Tick) -> FrameId {
        FrameId { from, incarnation: self.work[usize::from(from)].incarnation, tick }
    }

    /// Notes a frame to a running node: due at a tick, or lost.
    pub(super) fn post(&mut self, from: NodeId, to: NodeId, sent: Tick, due: Option<Tick>) {
        let frame = self.frame(from, sent);
        let receiver = &mut self.work[usize::from(to)];
        match due {
            Some(due) => receiver.inbound.push((due, frame)),
            None => receiver.discard.push(frame),
        }
    }

    /// The first tick at which any node has work.
    pub(super) fn next_work(&self) -> Option<Tick> {
        let running = (0..).zip(&self.work).filter(|&(number, _)| self.is_running(number));
        running.filter_map(|(number, node)| node.next_work(self.clock(number))).min()
    }

    /// The orders for the nodes that have work at `tick`.
    pub(super) fn wakes(&mut self, tick: Tick) -> Vec<Wake> {
        let running = (0..).zip(&mut self.work).filter(|&(number, _)| self.lives.is_running(number));
        let busy = running.filter(|(number, node)| {
            node.next_work(self.lives.clock(*number)).is_some_and(|due| due <= tick)
        });
        busy.map(|(number, node)| node.wake(number, tick, self.lives.clock(number))).collect()
    }
}
