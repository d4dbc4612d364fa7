//! A small network of hosts, for the tests that need a real round's traffic.

use std::collections::BTreeMap;
use std::sync::Arc;

use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{Disk, Genesis, Message, Node, NodeId, Schedule, Verifier};

use crate::{Host, Order, Setup, Turn};

pub const NODES: NodeId = 13;
pub const SEED: u64 = 1;

/// Runs one round. `watch` sees each turn, and `network` decides what arrives of each message from a sender.
pub fn play_round(
    genesis: Genesis,
    payments: &[Transaction],
    mut watch: impl FnMut(&Node, &Turn),
    mut network: impl FnMut(NodeId, &Arc<Message>) -> Vec<Arc<Message>>,
) {
    let (genesis, verifier) = (Arc::new(genesis), Verifier::shared());
    let setup = |node| Setup { genesis: Arc::clone(&genesis), node, seed: SEED, capacity: None };
    let start = |node| (Host::start(setup(node), &Disk::new(), verifier.clone()), Some(0));
    let mut hosts: Vec<_> = (0..NODES).map(start).collect();
    let mut in_flight = BTreeMap::<NodeId, Vec<_>>::new();
    for tick in 0..Schedule::new(&genesis.params).period() {
        let mut inboxes = std::mem::take(&mut in_flight);
        for (node, (host, timer)) in (0..).zip(&mut hosts) {
            let inbox = inboxes.remove(&node).unwrap_or_default();
            if inbox.is_empty() && timer.is_none_or(|timer| timer > tick) {
                continue;
            }
            let transactions = if tick == 0 { payments.to_vec() } else { Vec::new() };
            let turn = host.tick(Order { tick, transactions, ..Order::default() }, inbox);
            *timer = turn.report.next_timer;
            watch(host.node(), &turn);
            for dispatch in turn.dispatches {
                for peer in dispatch.to {
                    let arriving =
                        network(node, &dispatch.message).into_iter().map(|message| (node, message));
                    in_flight.entry(peer).or_default().extend(arriving);
                }
            }
        }
    }
}
