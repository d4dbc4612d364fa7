//! The part of a node that both engines share: the honest machine, inside whatever misbehaviour it was given.

use std::sync::Arc;

use cycledger_protocol::crypto::Secret;
use cycledger_protocol::{Disk, Message, Node, NodeId, Verifier};

use crate::{Dispatch, Order, Report, Sent, Setup, Turn};

/// One node, short of its sockets and files.
pub struct Host {
    node: Node,
    /// What the node sent itself. It arrives in the next tick, and no fault of a link touches it.
    loopback: Vec<(NodeId, Arc<Message>)>,
}

impl Host {
    /// Starts a node, or restarts it from what it wrote to `disk`.
    pub fn start(setup: Setup, disk: &Disk, verifier: Verifier) -> Host {
        let mut node =
            Node::new(setup.genesis, setup.node, Secret::derive(setup.seed, setup.node), verifier, disk);
        node.set_capacity(setup.capacity);
        Host { node, loopback: Vec::new() }
    }

    /// Runs one tick. The inbox is in the order of its frames.
    pub fn tick(&mut self, order: Order, inbox: Vec<(NodeId, Arc<Message>)>) -> Turn {
        let me = self.node.context().me();
        let mut messages = std::mem::take(&mut self.loopback);
        messages.extend(inbox);
        let output = self.node.tick(order.tick, &messages, &order.transactions);
        let mut report = Report { events: output.events, ..Report::default() };
        let mut dispatches = Vec::new();
        for (mut to, message) in output.sends {
            let message = Arc::new(message);
            if to.contains(&me) {
                to.retain(|&node| node != me);
                self.loopback.push((me, Arc::clone(&message)));
            }
            if !to.is_empty() {
                let bytes = borsh::object_length(&*message).unwrap_or_default() as u32;
                report.sent.push(Sent { kind: message.kind(), to: to.clone(), bytes });
                dispatches.push(Dispatch { to, message });
            }
        }
        report.next_timer =
            if self.loopback.is_empty() { self.node.next_timer() } else { Some(order.tick + 1) };
        Turn { writes: output.writes, dispatches, report }
    }
}
