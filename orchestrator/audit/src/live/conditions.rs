//! The ways in which a node can fall short of what the protocol assumes, and what they add up to in a group.

use std::collections::BTreeMap;

use cycledger_protocol::NodeId;

use super::Excuse;
use crate::{Group, majority};

/// What has been wrong with one node at any time in a round or period.
#[derive(Clone, Copy, Default)]
pub(super) struct Condition {
    pub hostile: bool,
    /// It has sent something other than the protocol would have it send.
    pub departed: bool,
    /// It is a newcomer that has just been started.
    pub joined: bool,
    /// Dead or frozen.
    pub down: bool,
    /// Restarted, perhaps between two ticks.
    pub restarted: bool,
    /// Restarted without all that it had signed.
    pub lost_disk: bool,
    /// A fault on its links has lost a frame, or kept one beyond Δ or Γ.
    pub cut_off: bool,
    /// It will not register, which breaks no rule.
    pub leaving: bool,
    /// The fewest transactions that a `slow` or `lazy` fault has let it judge.
    pub capacity: Option<u32>,
}

impl Condition {
    pub fn was_down(self) -> bool {
        self.down || self.restarted
    }

    /// A hostile node that has had no chance to depart from the protocol is as innocent as any.
    pub fn has_departed(self) -> bool {
        self.hostile && self.departed
    }

    /// Honest, running and in touch throughout.
    pub fn is_sound(self) -> bool {
        !self.hostile && !self.was_down() && !self.cut_off
    }

    pub fn limit(&mut self, capacity: Option<u32>) {
        self.capacity = self.capacity.into_iter().chain(capacity).min();
    }
}

#[derive(Clone, Default)]
pub(super) struct Conditions(BTreeMap<NodeId, Condition>);

impl Conditions {
    pub fn of(&mut self, node: NodeId) -> &mut Condition {
        self.0.entry(node).or_default()
    }

    pub fn get(&self, node: NodeId) -> Condition {
        self.0.get(&node).copied().unwrap_or_default()
    }

    pub fn all(&self) -> impl Iterator<Item = (NodeId, Condition)> {
        self.0.iter().map(|(&node, &condition)| (node, condition))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn absorb(&mut self, other: &Self) {
        for (&node, new) in &other.0 {
            let own = self.of(node);
            own.hostile |= new.hostile;
            own.departed |= new.departed;
            own.joined |= new.joined;
            own.down |= new.down;
            own.restarted |= new.restarted;
            own.lost_disk |= new.lost_disk;
            own.cut_off |= new.cut_off;
            own.leaving |= new.leaving;
            own.limit(new.capacity);
        }
    }

    pub fn census(&self, nodes: &[NodeId]) -> Census {
        let mut census = Census { size: nodes.len(), ..Census::default() };
        for condition in nodes.iter().map(|&node| self.get(node)) {
            match condition {
                Condition { hostile: true, .. } => census.hostile += 1,
                _ if condition.was_down() => census.down += 1,
                Condition { cut_off: true, .. } => census.cut_off += 1,
                _ => {}
            }
        }
        census
    }
}

/// Some nodes, each counted under the first of these that fits.
#[derive(Clone, Copy, Default)]
pub(super) struct Census {
    pub size: usize,
    pub hostile: usize,
    pub down: usize,
    pub cut_off: usize,
}

impl Census {
    pub fn honest_and_running(self) -> usize {
        self.size - self.hostile - self.down
    }

    pub fn sound(self) -> usize {
        self.honest_and_running() - self.cut_off
    }

    /// A node that is cut off can do no more harm than a hostile one. So while more than half of a
    /// group are sound, late and lost frames excuse nothing that the group does.
    pub fn outnumbered(self, group: Group) -> Excuse {
        (self.sound() < majority(self.size)).then(|| self.tell(group))
    }

    /// Only hostile nodes sign what is false, so it takes a majority of them.
    pub fn captured(self, group: Group) -> Excuse {
        (self.hostile >= majority(self.size)).then(|| self.tell(group))
    }

    /// "committee 1 has 4 hostile and 2 down of 11"
    pub fn tell(self, whom: impl std::fmt::Display) -> String {
        let counts = [(self.hostile, "hostile"), (self.down, "down"), (self.cut_off, "cut off")];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        let words: Vec<_> = counts.map(|(count, word)| format!("{count} {word}")).collect();
        format!("{whom} has {} of {}", words.join(" and "), self.size)
    }
}
