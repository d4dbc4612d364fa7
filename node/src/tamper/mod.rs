//! A hostile node with no script: it makes the moves that a scenario writes down, on any kind of message.

mod derived;
mod edit;
mod forge;
mod memory;
mod signing;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{Hash, MAX_FRAME, Message, MessageKind, Node, NodeId, Tick, weight};

pub use self::edit::{Condition, Edit, Signers, Unreadable, Verb};
use self::forge::Forger;
pub(crate) use self::forge::is_short;
use self::memory::Memory;
pub use self::memory::Seen;
use self::signing::{KeyUse, Keyring};
use crate::tree::Tree;
use crate::{Dispatch, allowance};

/// The most `copies`. They end where the outbox has so many messages.
pub const MAX_COPIES: u32 = 500_000;
/// Each move can double an outbox, so none is made on a larger one.
const MAX_OUTBOX: usize = 3 * MAX_COPIES as usize;
/// The most messages that a node edits in a tick, relays in a round or holds back. It leaves any more alone.
const MAX_HELD: usize = 20_000;

/// What a hostile node does with some of its messages. One that does nothing only makes it an accomplice.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Move {
    /// By which the node reports that it has made the move.
    pub id: u32,
    /// The kinds that it applies to, if not all.
    pub messages: Option<Vec<MessageKind>>,
    /// What else must be true of a message.
    pub only: Vec<Condition>,
    /// The receivers that it applies to, if not all. With `relay`, the senders.
    pub peers: Option<Vec<NodeId>>,
    /// It applies to what the node hears, instead of what it sends.
    pub relay: bool,
    /// The first tick in which it takes no more messages.
    pub until: Option<Tick>,
    /// Nothing is sent.
    pub withhold: bool,
    /// The ticks by which the message is late. It is edited as it leaves.
    pub hold: u32,
    /// How often it is sent, if not once.
    pub copies: Option<u32>,
    /// What is changed in it.
    pub edits: Vec<Edit>,
    /// Who gets it, if not those for whom it was meant.
    pub to: Option<Vec<NodeId>>,
    /// The true message goes out as well.
    pub also: bool,
}

impl Move {
    /// Whether it does anything to a message.
    pub fn acts(&self) -> bool {
        self.withhold || self.hold > 0 || self.copies.is_some() || !self.edits.is_empty() || self.to.is_some()
    }

    /// Whether it applies to this message, whoever that is for.
    pub fn selects(&self, message: &Message) -> bool {
        let meets_conditions = || {
            let tree = Tree::of(message);
            self.only.iter().all(|condition| condition.holds(&tree))
        };
        self.messages.as_ref().is_none_or(|kinds| kinds.contains(&message.kind()))
            && (self.only.is_empty() || meets_conditions())
    }

    fn concerns(&self, peer: NodeId) -> bool {
        self.peers.as_ref().is_none_or(|peers| peers.contains(&peer))
    }

    /// Whether the node's own machine is told the same lie, and so goes on from it.
    fn is_plain_edit(&self) -> bool {
        !self.edits.is_empty() && !self.withhold && !self.also && self.hold == 0 && self.to.is_none()
    }
}

/// The moves that one node has at present, and what they hold.
#[derive(Clone, Default)]
pub(crate) struct Tamperer {
    seed: u64,
    moves: Vec<Arc<Move>>,
    accomplices: Vec<NodeId>,
    /// Derived when the first edit needs them.
    keys: Option<Arc<Keyring>>,
    memory: Memory,
    /// Each with the tick in which it leaves, and its weight.
    held: Vec<(Tick, Arc<Move>, Dispatch, usize)>,
    /// What has been relayed in this period, so that accomplices do not relay to each other for ever.
    relayed: (Tick, BTreeSet<Hash>),
    /// Whose keys have signed what it sends in this tick.
    pub signers: BTreeSet<NodeId>,
    /// What its edits have signed in this tick.
    pub used: Vec<KeyUse>,
    work: Work,
}

/// What it has worked out in this tick, so that the copies of a message cost no more than one.
#[derive(Clone, Default)]
struct Work {
    /// By the address of a message, which is kept so that no other gets that address.
    weights: BTreeMap<usize, (Arc<Message>, usize)>,
    /// By move, and by the address of a message that has a weight.
    edited: BTreeMap<(u32, usize), Option<Arc<Message>>>,
    edited_bytes: usize,
    held_bytes: usize,
}

impl Work {
    fn weigh(&mut self, message: &Arc<Message>) -> usize {
        self.weights
            .entry(Arc::as_ptr(message).addr())
            .or_insert_with(|| (message.clone(), weight::of(message)))
            .1
    }
}

impl Tamperer {
    pub fn new(seed: u64) -> Tamperer {
        Tamperer { seed, ..Tamperer::default() }
    }

    /// Changes to these moves. What a move held is lost when the move ends.
    pub fn change(&mut self, moves: &[Move], accomplices: &[NodeId]) {
        if moves.is_empty() {
            *self = Tamperer::new(self.seed);
        }
        if self.accomplices != accomplices {
            (self.accomplices, self.keys) = (accomplices.to_vec(), None);
        }
        self.moves = moves.iter().cloned().map(Arc::new).collect();
        self.held.retain(|(_, holder, ..)| moves.iter().any(|it| it.id == holder.id));
    }

    pub fn seen(&self) -> impl Iterator<Item = &Seen> {
        self.memory.all()
    }

    pub fn preview(&self, node: &Node, message: &Message, edits: &[Edit]) -> Option<Message> {
        let keys = Keyring::new(self.seed, node.context().me(), &[]);
        Forger { node, keys: &keys, memory: &self.memory, used: &RefCell::default() }.forge(
            message,
            edits,
            &mut BTreeSet::new(),
        )
    }

    /// What the node's keys and its accomplices' have signed in `message`.
    pub fn uses_in(&mut self, node: &Node, message: &Message) -> Vec<KeyUse> {
        self.keys(node).uses_in(node, &Tree::of(message))
    }

    fn keys(&mut self, node: &Node) -> Arc<Keyring> {
        let derive = || Arc::new(Keyring::new(self.seed, node.context().me(), &self.accomplices));
        Arc::clone(self.keys.get_or_insert_with(derive))
    }

    pub fn next_timer(&self) -> Option<Tick> {
        self.held.iter().map(|(due, ..)| *due).min()
    }

    /// Makes each move in turn on the outbox. Returns those that found a message, and when that leaves.
    pub fn act(
        &mut self,
        node: &Node,
        true_tick: Tick,
        inbox: &[(NodeId, Arc<Message>)],
        outbox: &mut Vec<Dispatch>,
    ) -> Vec<(u32, Tick)> {
        let mut found = Vec::new();
        if self.moves.is_empty() {
            return found;
        }
        let now = node.context().now();
        self.remember(node, inbox, outbox);
        self.work.held_bytes = self.held.iter().map(|(.., bytes)| bytes).sum();
        for it in self.moves.clone().iter().filter(|it| it.until.is_none_or(|until| true_tick < until)) {
            let made = match (it.acts(), it.relay) {
                (false, _) => true,
                _ if outbox.len() > MAX_OUTBOX => false,
                (true, true) => self.relay(node, it, inbox, outbox),
                (true, false) => self.intercept(node, it, outbox),
            };
            let held = self.held.iter().rfind(|(_, holder, ..)| holder.id == it.id);
            found.extend(made.then(|| (it.id, held.map_or(now, |(due, ..)| *due))));
        }
        for (_, it, mut dispatch, _) in self.held.extract_if(.., |(due, ..)| *due <= now).collect::<Vec<_>>()
        {
            dispatch.message = self.edited(node, &it, &dispatch.message).unwrap_or(dispatch.message);
            send(&it, dispatch, outbox);
        }
        outbox.retain(|dispatch| !dispatch.to.is_empty());
        self.work = Work::default();
        found
    }

    fn remember(&mut self, node: &Node, inbox: &[(NodeId, Arc<Message>)], outbox: &[Dispatch]) {
        let (me, tick, period) =
            (node.context().me(), node.context().now(), node.context().schedule().period());
        if self.relayed.0 != tick / period {
            self.relayed = (tick / period, BTreeSet::new());
            self.memory.forget_before(tick.saturating_sub(period));
        }
        for (from, message) in inbox.iter().filter(|(from, _)| *from != me) {
            self.memory.note(Seen { tick, from: *from, to: None, message: message.clone() });
        }
        for Dispatch { to, message } in outbox {
            self.memory.note(Seen { tick, from: me, to: Some(to[..].into()), message: message.clone() });
        }
    }

    fn intercept(&mut self, node: &Node, it: &Arc<Move>, outbox: &mut Vec<Dispatch>) -> bool {
        let me = node.context().me();
        let is_taken = |peer: &NodeId| it.concerns(*peer) && (*peer != me || it.is_plain_edit());
        let (mut made, all, mut selected) = (false, std::mem::take(outbox), BTreeMap::new());
        for true_one in all.iter().cloned() {
            let to: Vec<NodeId> = true_one.to.iter().copied().filter(is_taken).collect();
            let applies = (!to.is_empty() || (it.to.is_some() && it.peers.is_none()))
                && *selected
                    .entry(Arc::as_ptr(&true_one.message))
                    .or_insert_with(|| it.selects(&true_one.message));
            let (index, message) = (outbox.len(), true_one.message.clone());
            outbox.push(true_one);
            if applies && self.make(node, it, Dispatch { to, message }, outbox) {
                outbox[index].to.retain(|peer| it.also || !is_taken(peer));
                made = true;
            }
        }
        made
    }

    fn relay(
        &mut self,
        node: &Node,
        it: &Arc<Move>,
        inbox: &[(NodeId, Arc<Message>)],
        outbox: &mut Vec<Dispatch>,
    ) -> bool {
        let mut made = false;
        for (from, message) in inbox.iter().filter(|(from, _)| *from != node.context().me()) {
            made |= it.concerns(*from)
                && it.selects(message)
                && self.relayed.1.len() < MAX_HELD
                && self.relayed.1.insert(Hash::of("relayed", &(it.id, message)))
                && self.make(node, it, Dispatch { to: Vec::new(), message: message.clone() }, outbox);
        }
        made
    }

    /// Makes the move on one message, unless it has edits and they do not fit this one.
    fn make(
        &mut self,
        node: &Node,
        it: &Arc<Move>,
        mut dispatch: Dispatch,
        outbox: &mut Vec<Dispatch>,
    ) -> bool {
        if it.withhold {
            return true;
        }
        dispatch.to = it.to.clone().unwrap_or(dispatch.to);
        if it.hold > 0 {
            let (due, bytes) =
                (node.context().now() + Tick::from(it.hold), self.work.weigh(&dispatch.message));
            let has_room = self.held.len() < MAX_HELD && self.work.held_bytes + bytes <= MAX_FRAME;
            if has_room {
                self.work.held_bytes += bytes;
                self.held.push((due, it.clone(), dispatch, bytes));
            }
            return has_room;
        }
        match self.edited(node, it, &dispatch.message) {
            Some(message) => dispatch.message = message,
            None if it.edits.is_empty() => {}
            None => return false,
        }
        send(it, dispatch, outbox);
        true
    }

    fn edited(&mut self, node: &Node, it: &Move, message: &Arc<Message>) -> Option<Arc<Message>> {
        let name = (it.id, Arc::as_ptr(message).addr());
        let is_spent = self.work.edited.len() >= MAX_HELD || self.work.edited_bytes > allowance::IN_A_TICK;
        if it.edits.is_empty() || is_spent || self.work.edited.contains_key(&name) {
            return self.work.edited.get(&name).cloned().flatten();
        }
        let keys = self.keys(node);
        let used = RefCell::default();
        let forger = Forger { node, keys: &keys, memory: &self.memory, used: &used };
        let result = forger.forge(message, &it.edits, &mut self.signers).map(Arc::new);
        self.work.edited_bytes +=
            self.work.weigh(message).max(result.as_ref().map_or(0, |it| self.work.weigh(it)));
        self.used.extend(used.take());
        self.work.edited.insert(name, result.clone());
        result
    }
}

fn send(it: &Move, dispatch: Dispatch, outbox: &mut Vec<Dispatch>) {
    let room = (MAX_COPIES as usize).saturating_sub(outbox.len()).max(1);
    outbox.extend(std::iter::repeat_n(dispatch, room.min(it.copies.unwrap_or(1) as usize)));
}
