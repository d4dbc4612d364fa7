//! One message at one hostile node, and what makes two such the same occasion for a move.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_node::tamper::Seen;
use cycledger_node::tree::{Form, Listing, Path, Tree};
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{MessageKind, NodeId, Phase, Step, quorum};
use cycledger_scenario::{Fault, FaultKind};

use super::start::Start;
use super::trial::hashed;

/// The values that tell one turn for a kind of message from another.
const TURN: [&str; 4] = ["topic", "view", "step", "term"];
/// How far into a message its own values reach. What lies deeper belongs to something that it carries.
pub(super) const NEAR: usize = 4;

/// What a sweep takes up once, in whichever run has it first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Occasion {
    /// The start with this number, before any move.
    Start(u64),
    /// A message, short of its nodes, round and contents.
    Message(MessageKind, u64),
}

pub(super) struct Spot<'a> {
    pub start: &'a Start,
    pub node: NodeId,
    pub seen: &'a Seen,
    pub tree: Tree,
    /// Whether it was heard, from too few for a quorum, but from enough for one with the hostile nodes.
    pub is_short: bool,
}

impl<'a> Spot<'a> {
    pub fn new(start: &'a Start, node: NodeId, seen: &'a Seen) -> Spot<'a> {
        Spot { start, node, seen, tree: Tree::of(&seen.message), is_short: false }
    }

    /// Those of `all` that were heard from an honest node or meant for one, without a heard message's siblings.
    pub fn among(
        start: &'a Start,
        all: impl Iterator<Item = (NodeId, &'a Seen)>,
    ) -> impl Iterator<Item = Spot<'a>> {
        let (all, mut heard, mut senders) =
            (Vec::from_iter(all), BTreeSet::new(), BTreeMap::<_, Vec<NodeId>>::new());
        let moment = |node: NodeId, seen: &Seen| (node, seen.message.kind(), seen.tick);
        for (node, seen) in all.iter().filter(|(_, seen)| seen.to.is_none()) {
            senders.entry(moment(*node, seen)).or_default().push(seen.from);
        }
        let counts = move |(node, seen): &(NodeId, &Seen)| match &seen.to {
            Some(to) => to.iter().any(|it| !start.hostile.contains(it)),
            None => {
                let group = start.group_of(*node).map(|group| group.committee);
                !start.hostile.contains(&seen.from) && heard.insert((group, seen.message.kind(), seen.tick))
            }
        };
        all.into_iter().filter(counts).map(move |(node, seen)| {
            let needed = start.group_of(node).map_or(0, |group| quorum(group.nodes.len()));
            let is_short =
                senders.get(&moment(node, seen)).filter(|_| seen.to.is_none()).is_some_and(|all| {
                    all.len() + 1 < needed
                        && start.among(all, false).len() + start.gang_of(node).len() >= needed
                });
            Spot { is_short, ..Spot::new(start, node, seen) }
        })
    }

    pub fn is_heard(&self) -> bool {
        self.seen.to.is_none()
    }

    pub fn phase(&self) -> Phase {
        self.start.schedule.phase_at(self.seen.tick)
    }

    pub fn value<T: borsh::BorshDeserialize>(&self, name: &str) -> Option<T> {
        self.tree.get(&Path::new(name))?.to()
    }

    /// The condition that the message meets for `path`.
    pub fn condition(&self, path: &str) -> Option<String> {
        Some(format!("{path} = {}", self.tree.get(&Path::new(path))?.text()?))
    }

    /// The condition that names the message's innermost variant, which says more than its kind.
    pub fn variant(&self) -> Vec<String> {
        let mut fields = self.tree.fields().iter();
        let inner = fields.find(|(_, shape)| !shape.is_word() && !shape.variants().is_empty());
        Vec::from_iter(self.condition(&inner.map_or("type".into(), |(name, _)| format!("{name}.type"))))
    }

    /// The conditions that name its slot or view.
    pub fn turn(&self) -> Vec<String> {
        TURN.iter().filter_map(|name| self.condition(name)).collect()
    }

    /// A `tamper` on this very message, which has yet to say what it does.
    pub fn fault(&self) -> Fault {
        Fault {
            messages: Some(vec![self.seen.message.kind()]),
            only: [self.variant(), self.turn()].concat(),
            relay: self.is_heard(),
            ..self.start.fault(FaultKind::Tamper, vec![self.node], self.phase())
        }
    }

    /// Its variant and its step or topic. A committee's own blocks count as one step.
    pub fn subject(&self) -> u64 {
        let step =
            self.value::<Step>("step").map(|step| step.committee_block().map_or(step, |_| Step::FirstBlock));
        hashed((self.variant(), step, self.condition("topic"), self.is_heard()))
    }

    /// Whether it belongs to a successor's slot or to a later view.
    pub fn is_redone(&self) -> bool {
        self.value::<u8>("term").is_some_and(|term| term > 0)
            || self.value::<u64>("view").is_some_and(|view| view % self.start.schedule.views() > 0)
    }

    /// What else decides which checks it meets: which of its own parts it has, its sender's seat, and whether its leader is hostile.
    pub fn make_up(&self) -> u64 {
        let mut parts = BTreeSet::new();
        self.tree.walk(&mut |place, value| match value.shape().form() {
            _ if place.len() > NEAR => {}
            Form::List(_, Listing::Optional) => {
                _ = parts.insert((value.shape(), Some(value.parts().len()), None))
            }
            Form::Choice(_) if !value.shape().is_word() => {
                _ = parts.insert((value.shape(), None, value.variant()))
            }
            _ => {}
        });
        hashed((parts, self.start.seat_of(self.node).map(|it| it as u8), self.has_honest_leader()))
    }

    /// Whether it names a slot, and an honest node leads that.
    pub fn has_honest_leader(&self) -> bool {
        let slot = self.tree.field("slot").and_then(Tree::to::<Slot>);
        let leader = |slot: Slot| {
            self.start.groups.get(usize::from(slot.committee))?.nodes.get(usize::from(slot.term))
        };
        slot.and_then(leader).is_some_and(|leader| !self.start.hostile.contains(leader))
    }

    /// Who would lead next in the committee that it names, if that is a hostile node.
    pub fn hostile_successor(&self) -> Option<NodeId> {
        let group = self.start.groups.get(usize::from(self.value::<u16>("committee")?))?;
        let next = group.nodes.get(usize::from(self.value::<u8>("term")?) + 1)?;
        self.start.hostile.contains(next).then_some(*next)
    }

    pub fn occasion(&self) -> Occasion {
        // What a move by the first in turn leads to depends on who is next.
        let group = self.start.group_of(self.node).filter(|group| group.nodes[0] == self.node);
        let next = group.and_then(|group| group.nodes.get(1)).map(|next| self.start.hostile.contains(next));
        let rest = (!self.is_heard()).then(|| (self.make_up(), next));
        let heard = self.is_short.then(|| (self.has_honest_leader(), self.hostile_successor().is_some()));
        Occasion::Message(
            self.seen.message.kind(),
            hashed((self.subject(), self.is_redone(), rest, heard, self.start.timing)),
        )
    }
}
