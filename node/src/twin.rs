//! Two honest machines with one key. Each hears, and is heard by, its own part of the network.

use std::collections::BTreeSet;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{Event, Message, Node, NodeId, Tick};

use crate::Dispatch;

type Inbox = Vec<(NodeId, Arc<Message>)>;

/// How a node's two machines share the network.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Sides {
    /// Whom the second machine deals with. The first has everyone else.
    pub audience: Vec<NodeId>,
    /// The other nodes with two machines. Firsts deal with firsts, and seconds with seconds.
    pub twins: Vec<NodeId>,
    /// The transactions that the second machine judges in one vote, which is what makes the two differ.
    pub capacity: u32,
}

/// A node's second machine. It starts as a copy of the first, and has no disk.
#[derive(Clone)]
pub(crate) struct Twin {
    node: Node,
    sides: Sides,
    inbox: Inbox,
}

impl Twin {
    /// The second machine that `sides` asks for: the one there is, or else a copy of the first and its mail.
    pub fn change(
        twin: Option<Box<Twin>>,
        sides: Option<Sides>,
        first: &Node,
        own_mail: &Inbox,
    ) -> Option<Box<Twin>> {
        let sides = sides?;
        let (node, inbox) = twin.map_or_else(|| (first.clone(), own_mail.clone()), |it| (it.node, it.inbox));
        Some(Box::new(Twin { node, sides, inbox }))
    }

    /// Moves the second machine's messages from the node's inbox to its own.
    pub fn divert(&mut self, inbox: &mut Inbox) {
        let mut past_divider = BTreeSet::new();
        inbox.retain(|(from, message)| {
            let is_twin = self.sides.twins.contains(from);
            if is_twin && is_divider(message) {
                // A late frame may follow another, so the second machine's part is closed as it is opened.
                let _ = past_divider.remove(from) || past_divider.insert(*from);
                return false;
            }
            let diverted =
                if is_twin { past_divider.contains(from) } else { self.sides.audience.contains(from) };
            self.inbox.extend(diverted.then(|| (*from, message.clone())));
            !diverted
        });
    }

    /// Runs the second machine, and narrows both machines' messages to their audiences. Says whether that
    /// made any difference.
    pub fn tick(
        &mut self,
        now: Tick,
        transactions: &[Transaction],
        outbox: &mut Vec<Dispatch>,
        events: &mut Vec<Event>,
    ) -> bool {
        let Sides { audience, twins, capacity } = &self.sides;
        let me = self.node.context().me();
        self.node.set_capacity(Some(*capacity));
        let output = self.node.tick(now, &std::mem::take(&mut self.inbox), transactions);
        events.extend(output.events);

        let is_seconds = |peer: &NodeId| *peer != me && (twins.contains(peer) || audience.contains(peer));
        let mut parted = false;
        for dispatch in outbox.iter_mut() {
            parted |=
                dispatch.to.extract_if(.., |peer| is_seconds(peer) && !twins.contains(peer)).count() > 0;
        }
        let mut own = Vec::new();
        for (mut to, message) in output.sends {
            let message = Arc::new(message);
            self.inbox.extend(to.contains(&me).then(|| (me, message.clone())));
            to.retain(is_seconds);
            own.push(Dispatch { to, message });
        }
        // A frame has no room to name a machine, so an empty message on either side marks the second's part.
        let reached = twins.iter().copied().filter(|twin| own.iter().any(|it| it.to.contains(twin)));
        let divider =
            Dispatch { to: reached.collect(), message: Arc::new(Message::Transactions(Vec::new())) };
        parted |= own.iter().any(|dispatch| !dispatch.to.is_empty());
        outbox.extend([divider.clone()].into_iter().chain(own).chain([divider]));
        outbox.retain(|dispatch| !dispatch.to.is_empty());
        parted
    }

    pub fn next_timer(&self) -> Option<Tick> {
        let own_mail = (!self.inbox.is_empty()).then(|| self.node.context().now() + 1);
        own_mail.into_iter().chain(self.node.next_timer()).min()
    }
}

fn is_divider(message: &Message) -> bool {
    matches!(message, Message::Transactions(list) if list.is_empty())
}
