//! What a hostile node has heard and said, as material for what it makes up.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use cycledger_protocol::{Message, MessageKind, NodeId, Tick};

use crate::tree::{Shape, Tree};

/// The messages of one kind that are kept: enough for a signature from each member of a large committee.
const KEPT: usize = 256;
/// The latest messages of one kind that are searched for a value to borrow.
const SEARCHED: usize = 10;

/// A message that a hostile node has heard, or that it was about to send.
#[derive(Clone, Debug)]
pub struct Seen {
    /// When.
    pub tick: Tick,
    /// Who sent it.
    pub from: NodeId,
    /// For whom the node's own message was meant. `None` for one that it heard.
    pub to: Option<Arc<[NodeId]>>,
    /// The message.
    pub message: Arc<Message>,
}

#[derive(Clone, Default)]
pub(super) struct Memory(BTreeMap<MessageKind, VecDeque<Seen>>);

impl Memory {
    pub fn note(&mut self, seen: Seen) {
        let kept = self.0.entry(seen.message.kind()).or_default();
        kept.truncate(KEPT - 1);
        kept.push_front(seen);
    }

    pub fn forget_before(&mut self, tick: Tick) {
        self.0.values_mut().for_each(|kept| kept.truncate(kept.partition_point(|seen| seen.tick >= tick)));
    }

    pub fn all(&self) -> impl Iterator<Item = &Seen> {
        self.0.values().flatten()
    }

    /// The values of one type in what was seen, the latest first. With a `name`, only fields so named.
    pub fn values<'a>(&'a self, shape: Shape, name: Option<&'a str>) -> impl Iterator<Item = Tree> + 'a {
        let mut latest: Vec<&Seen> = self.0.values().flat_map(|kept| kept.iter().take(SEARCHED)).collect();
        latest.sort_by_key(|seen| std::cmp::Reverse(seen.tick));
        latest.into_iter().flat_map(move |seen| values_in(&Tree::of(&seen.message), shape, name))
    }
}

/// The values of one type in `tree`, the outer ones first.
pub(super) fn values_in(tree: &Tree, shape: Shape, name: Option<&str>) -> Vec<Tree> {
    let mut found = Vec::new();
    tree.walk(&mut |place, owner| {
        let value = name.map_or(Some(owner), |name| owner.field(name));
        found.extend(value.filter(|value| value.shape == shape).map(|value| (place.len(), value.clone())));
    });
    found.sort_by_key(|(depth, _)| *depth);
    found.into_iter().map(|(_, value)| value).collect()
}
