//! A node as a debugger shows it: its seat, what it holds, and what it waits for. No rule reads this.
//!
//! Each role fills in its part, in a `status.rs` beside its rules.

mod deadline;

use schemars::JsonSchema;
use serde::Serialize;

use crate::{CommitteeId, Context, Hash, MessageKind, NodeId, Round, Tick};

/// What a node knows and is doing. Ticks are by its own clock.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct Status {
    /// `leader`, `partial`, `member`, `referee` or `none`, as far as the node knows.
    pub seat: &'static str,
    pub committee: Option<CommitteeId>,
    /// Whom it takes for its committee's leader.
    pub leader: Option<NodeId>,
    /// The round that it takes for the present one.
    pub own_round: Option<Round>,
    /// How far it has come in the step or view under way, as a sentence.
    pub progress: String,
    pub holds: Vec<Holding>,
    /// What keeps it from going on comes first.
    pub waiting_for: Vec<Wait>,
    /// When it acts next, even if no message comes.
    pub next_deadline: Option<Tick>,
    /// What it does then.
    pub deadline_for: Option<String>,
}

/// One thing that a node holds.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Holding {
    pub what: &'static str,
    pub says: String,
    /// Whose signatures, votes or seats it consists of.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeId>,
}

/// One thing that a node waits for.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Wait {
    /// The kind of message that would end the wait; `None` if only time does.
    pub kind: Option<MessageKind>,
    /// Words to follow "It waits for".
    pub says: String,
    /// Those who could send it, and have not been heard.
    pub from: Vec<NodeId>,
    /// When it is due.
    pub by: Option<Tick>,
}

impl Status {
    /// What any node holds, whatever its seat.
    pub(crate) fn of(context: &Context) -> Status {
        let mut status = Status { seat: "none", own_round: Some(context.round()), ..Status::default() };
        let tip = context.tip();
        status.hold("block", format!("block {}, {}", tip.round, short(tip.hash())));
        for (committee, shard) in &context.shards {
            let (coins, remaining) = (counted(shard.coins.len(), "coin"), shard.remaining.len());
            status.hold("shard", format!("shard {committee}: {coins}, {remaining} in the Remaining TX List"));
        }
        for it in context.terms.evicted.keys() {
            status
                .hold("eviction", format!("NEW against leader {} of committee {}", it.leader, it.committee));
        }
        if let Some((timer, tick)) = context.timers.next() {
            (status.next_deadline, status.deadline_for) = (Some(tick), Some(deadline::purpose(timer)));
        }
        status
    }

    pub(crate) fn hold(&mut self, what: &'static str, says: String) {
        self.holds.push(Holding { what, says, nodes: Vec::new() });
    }

    /// Notes so many of `noun` from `nodes`, unless there are none.
    pub(crate) fn hold_from(&mut self, what: &'static str, noun: &str, mut nodes: Vec<NodeId>) {
        nodes.sort_unstable();
        if !nodes.is_empty() {
            self.holds.push(Holding { what, says: counted(nodes.len(), noun), nodes });
        }
    }

    pub(crate) fn wait(
        &mut self,
        kind: MessageKind,
        says: impl Into<String>,
        from: impl Into<Vec<NodeId>>,
        by: impl Into<Option<Tick>>,
    ) {
        self.waiting_for.push(Wait { kind: Some(kind), says: says.into(), from: from.into(), by: by.into() });
    }

    pub(crate) fn wait_until(&mut self, says: impl Into<String>, tick: Tick) {
        self.waiting_for.push(Wait { kind: None, says: says.into(), from: Vec::new(), by: Some(tick) });
    }

    /// Waits for more than half of `group` to send a `noun` each, unless they have. Says whether it does.
    pub(crate) fn wait_for_quorum(
        &mut self,
        kind: MessageKind,
        noun: &str,
        group: &[NodeId],
        heard: &[NodeId],
        by: Tick,
    ) -> bool {
        let (has, needs) = (heard.len(), crate::quorum(group.len()));
        if has < needs {
            self.wait(
                kind,
                format!("{}, of which it has {has}", counted(needs, noun)),
                others(group, heard),
                by,
            );
        }
        has < needs
    }
}

/// Those of `group` that are not among `heard`.
pub(crate) fn others(group: &[NodeId], heard: &[NodeId]) -> Vec<NodeId> {
    group.iter().copied().filter(|node| !heard.contains(node)).collect()
}

pub(crate) fn short(hash: Hash) -> String {
    format!("{}…", hex::encode(&hash.0[..4]))
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    let plural = if noun.ends_with('o') { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { plural })
}
