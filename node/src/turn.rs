//! What goes into and comes out of one node's tick, on either engine.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{Event, Genesis, MessageKind, NodeId, Refused, Tick, Write};

use crate::{Behaviour, Clock, Conduct, Dispatch, Observed, Split};

/// What a node is started with.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Setup {
    /// It may be `Genesis::trimmed_for` this node.
    pub genesis: Arc<Genesis>,
    /// A number that genesis does not have makes it a newcomer.
    pub node: NodeId,
    pub seed: u64,
    /// The transactions that it can judge in one vote, if they are limited.
    pub capacity: Option<u32>,
}

/// What the clock tells a node.
#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Order {
    pub tick: Tick,
    /// From users. A node passes on those for a shard of which it is no key member.
    pub transactions: Vec<Transaction>,
    /// Replaces the node's conduct.
    pub conduct: Option<Conduct>,
    /// Turns `tick` into the time that the node believes it is.
    pub clock: Clock,
    /// The parts of this tick's frames that are not due with the rest.
    pub splits: Vec<Split>,
    /// The bytes that the node has added to its true messages in this round.
    pub added: u32,
}

/// A dispatch as an observer sees it.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Sent {
    pub kind: MessageKind,
    pub to: Vec<NodeId>,
    /// The size of one copy.
    pub bytes: u32,
}

/// What a node tells the clock.
#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Report {
    pub sent: Vec<Sent>,
    pub events: Vec<Event>,
    /// Places count in the inbox that the host was given.
    pub refused: Vec<Refused>,
    /// What the auditor needs of its messages. No misbehaviour has a say in this.
    pub observed: Vec<Observed>,
    /// The behaviours that had their chance in this tick, and took it.
    pub deviations: Vec<Behaviour>,
    /// The moves that found a message in this tick, by id, each with the tick in which that leaves.
    pub moves: Vec<(u32, Tick)>,
    /// Whom an equivocator has just told one thing, and whom the other.
    pub audiences: Option<[Vec<NodeId>; 2]>,
    pub next_timer: Option<Tick>,
    /// That of the order, with this tick's.
    pub added: u32,
}

/// All that one tick leads to. The writes must reach the disk before the dispatches are sent.
#[derive(Debug, Default)]
pub struct Turn {
    pub writes: Vec<Write>,
    /// None is addressed to the node itself.
    pub dispatches: Vec<Dispatch>,
    pub report: Report,
}

impl Turn {
    /// With what the node did next within the same tick.
    pub(crate) fn then(mut self, next: Turn) -> Turn {
        let Report { sent, events, observed, refused, deviations, moves, audiences, next_timer, added: _ } =
            next.report;
        self.writes.extend(next.writes);
        self.dispatches.extend(next.dispatches);
        self.report.sent.extend(sent);
        self.report.events.extend(events);
        self.report.refused.extend(refused);
        self.report.observed.extend(observed);
        self.report.deviations.extend(deviations);
        self.report.moves.extend(moves);
        self.report.audiences = audiences.or(self.report.audiences.take());
        self.report.next_timer = next_timer;
        self
    }
}
