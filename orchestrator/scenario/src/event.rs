//! The numbered event log: everything that a terminal, the page, an expectation or an export sees.

use std::collections::BTreeMap;

use cycledger_protocol::{
    Charge, CommitteeId, MessageKind, NodeId, Phase, Refusal, Round, Step, Term, Tick, Topic,
};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::EngineKind;
use crate::names::named;
use crate::summary::Summary;
use crate::{Assumption, Direction, FaultKind, Promise, Protocol};

/// One entry of the log.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    /// Its place in the log: 0, 1, 2 and so on, without gaps.
    pub seq: u64,
    /// The round in progress.
    pub round: Round,
    /// When it happened.
    pub tick: Tick,
    /// What happened.
    #[serde(flatten)]
    pub what: Happening,
    /// In a `fault` event, the links and messages to which the fault is narrowed.
    #[serde(flatten)]
    pub narrowing: Narrowing,
}

/// The keys that narrow a fault, with its peers resolved. One that is left out narrows nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Narrowing {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peers: Option<Vec<NodeId>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub messages: Option<Vec<MessageKind>>,
    /// It acts only on what was sent in this tick.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sent: Option<Tick>,
}

/// What an [`Event`] tells. Hashes are in hex, and lists "by node" or "by committee" are indexed so.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Happening {
    /// The first event: the settings in force.
    Started(Box<Started>),
    /// A node's process has started, or started again.
    Spawned { node: NodeId, pid: u32, port: u16 },
    /// A round opens, with leaders and partial sets by committee.
    Round { referees: Vec<NodeId>, leaders: Vec<NodeId>, partial_sets: Vec<Vec<NodeId>> },
    /// A phase begins.
    Phase { phase: Phase },
    /// Sortition has placed a node.
    Joined { node: NodeId, committee: CommitteeId },
    /// The referees have agreed on a committee's list.
    Committee { committee: CommitteeId, members: Vec<NodeId> },
    /// A committee's votes and decision, as strings of `Y`, `N` and `?` in the order of `transactions`.
    Tally {
        committee: CommitteeId,
        step: Step,
        term: Term,
        decision: String,
        #[serde(deserialize_with = "node_keys")]
        votes: BTreeMap<NodeId, String>,
        transactions: Vec<String>,
    },
    /// More than half of a committee has confirmed a result.
    Certificate {
        committee: CommitteeId,
        step: Step,
        term: Term,
        digest: String,
        signers: Vec<NodeId>,
        quorum: u32,
    },
    /// A committee has agreed on its members' scores.
    Scores {
        committee: CommitteeId,
        #[serde(deserialize_with = "node_keys")]
        scores: BTreeMap<NodeId, f64>,
    },
    /// A committee sends a list of transactions to another shard that they touch.
    CrossShard { from: CommitteeId, to: CommitteeId, transactions: u32 },
    /// With `pre_query`: a leader has the signed answer of committee `to`'s leader, in numbers of coins.
    PreQuery { committee: CommitteeId, to: CommitteeId, adviser: NodeId, asked: u32, denied: u32 },
    /// With `parallel_blocks`: a committee publishes a block of its own, which is final. `number` counts from 1.
    CommitteeBlock {
        committee: CommitteeId,
        number: u8,
        term: Term,
        hash: String,
        transactions: Vec<String>,
        referees: Vec<NodeId>,
    },
    /// The referees have decided.
    Agreed { topic: Topic, view: u64, signers: Vec<NodeId> },
    /// A fault starts on a node.
    Fault { node: NodeId, kind: FaultKind, source: Source },
    /// A fault on a node has ended.
    Healed { node: NodeId, kind: FaultKind },
    /// A behaviour had its chance, and the node left the protocol. Once per node, kind and round.
    Deviation { node: NodeId, kind: FaultKind },
    /// A node that did not register again has shut down.
    Left { node: NodeId },
    /// The first sighting of a leader's misbehaviour.
    Witness {
        committee: CommitteeId,
        term: Term,
        step: Step,
        leader: NodeId,
        node: NodeId,
        charge: Charge,
        digests: Vec<String>,
    },
    /// A partial member accuses its leader.
    Accusation {
        committee: CommitteeId,
        leader: NodeId,
        accuser: NodeId,
        charge: Charge,
        term: Term,
        step: Step,
        evidence: Evidence,
    },
    /// The committee's vote on an accusation.
    Impeachment {
        committee: CommitteeId,
        term: Term,
        leader: NodeId,
        accuser: NodeId,
        charge: Charge,
        votes: Vec<NodeId>,
        quorum: u32,
        size: u32,
        carried: bool,
    },
    /// Why members would not back an accusation.
    Refusal { committee: CommitteeId, term: Term, accuser: NodeId, charge: Charge, reason: Refusal },
    /// A leader loses its seat.
    Eviction(Eviction),
    /// The round's block is certified.
    Block(Box<BlockFacts>),
    /// The chain has missed a block, and why.
    Stalled { reason: String },
    /// A `[[payment]]`, or one made with `pay`, has moved on.
    Payment {
        id: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        name: Option<String>,
        status: PaymentStatus,
        home: CommitteeId,
        shards: Vec<CommitteeId>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        reason: Option<String>,
    },
    /// Something that the promises rest on is not true, in this round and perhaps in one committee.
    AssumptionBroken { name: Assumption, committee: Option<CommitteeId>, detail: String },
    /// A promise is broken. It is `excused` if a broken assumption explains that.
    Violation { name: Promise, committee: Option<CommitteeId>, detail: String, excused: bool },
    /// The last event.
    Finished(Box<Summary>),
}

impl Happening {
    /// Its `type` in the log, and in patterns.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Started { .. } => "started",
            Self::Spawned { .. } => "spawned",
            Self::Round { .. } => "round",
            Self::Phase { .. } => "phase",
            Self::Joined { .. } => "joined",
            Self::Committee { .. } => "committee",
            Self::Tally { .. } => "tally",
            Self::Certificate { .. } => "certificate",
            Self::Scores { .. } => "scores",
            Self::CrossShard { .. } => "cross_shard",
            Self::PreQuery { .. } => "pre_query",
            Self::CommitteeBlock { .. } => "committee_block",
            Self::Agreed { .. } => "agreed",
            Self::Fault { .. } => "fault",
            Self::Healed { .. } => "healed",
            Self::Deviation { .. } => "deviation",
            Self::Left { .. } => "left",
            Self::Witness { .. } => "witness",
            Self::Accusation { .. } => "accusation",
            Self::Impeachment { .. } => "impeachment",
            Self::Refusal { .. } => "refusal",
            Self::Eviction { .. } => "eviction",
            Self::Block { .. } => "block",
            Self::Stalled { .. } => "stalled",
            Self::Payment { .. } => "payment",
            Self::AssumptionBroken { .. } => "assumption_broken",
            Self::Violation { .. } => "violation",
            Self::Finished { .. } => "finished",
        }
    }
}

/// The settings of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Started {
    pub name: String,
    pub description: String,
    pub engine: EngineKind,
    pub seed: u64,
    pub nodes: u32,
    pub committees: u16,
    pub partial_set: u16,
    pub referees: u16,
    /// `None` if the run goes on until it is stopped.
    pub rounds: Option<Round>,
    /// By node; `None` is unlimited.
    pub capacity: Vec<Option<u32>>,
    /// Δ, in ticks.
    pub delta: Tick,
    /// Γ, in ticks.
    pub gamma: Tick,
    /// The period: the ticks in a round that nothing holds up.
    pub lap: Tick,
    pub protocol: Protocol,
}

/// A leader's loss of its seat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Eviction {
    pub committee: CommitteeId,
    pub leader: NodeId,
    /// `None` if the committee misses the rest of the round.
    pub successor: Option<NodeId>,
    /// `None` if the referees acted alone.
    pub accuser: Option<NodeId>,
    pub charge: Charge,
    /// The evicted leader's term.
    pub term: Term,
    /// `None` if the block evicted a leader whose result was in no report.
    pub step: Option<Step>,
    /// The referees that signed.
    pub referees: Vec<NodeId>,
    pub quorum: u32,
}

/// A block in numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BlockFacts {
    pub hash: String,
    /// Committed.
    pub transactions: u32,
    /// Those of the committed that touch more than one shard.
    pub cross_shard: u32,
    pub rejected: u32,
    /// Committed, by home shard.
    pub by_shard: Vec<u32>,
    /// Left in the Remaining TX List, by shard.
    pub remaining: Vec<u32>,
    pub fees: u64,
    /// How many nodes registered for the next round.
    pub participants: u32,
    /// By node.
    pub reputation: Vec<f64>,
    /// By node.
    pub scores: Vec<f64>,
    /// By node.
    pub bonuses: Vec<f64>,
    /// Of this block, by node.
    pub rewards: Vec<u64>,
    /// All rewards so far, by node.
    pub balances: Vec<u64>,
    pub punished: Vec<NodeId>,
    /// Those of the committed that were in committees' own blocks.
    pub early: u32,
    /// Those of the rejected that a pre-query kept from any vote.
    pub set_aside: u32,
    /// The leaders that lied in a pre-query.
    pub fined: Vec<NodeId>,
}

/// What backs an accusation: signed digests, a missed deadline, or only what members saw.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Evidence {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub digests: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Tick>,
}

named! {
    /// Who started a fault.
    pub enum Source is "source" {
        /// A `[[fault]]` table.
        Scenario = "scenario",
        /// A command, given live or replayed from a `[[command]]` table.
        Live = "live",
        /// The `[adversary]` table.
        Adversary = "adversary",
        /// A signal from another program.
        Outside = "outside",
    }
}

named! {
    /// How far a payment has come.
    pub enum PaymentStatus is "status" {
        /// It is with its home committee's key members.
        Sent = "sent",
        /// It was voted on, and not accepted. The `tally` says whether a majority was against it.
        Listed = "listed",
        /// Its home committee voted Yes.
        Accepted = "accepted",
        Committed = "committed",
        Rejected = "rejected",
    }
}

/// Serde reads the keys of a map inside a tagged enum only as text.
fn node_keys<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    source: D,
) -> Result<BTreeMap<NodeId, T>, D::Error> {
    let entries = BTreeMap::<String, T>::deserialize(source)?.into_iter();
    entries.map(|(node, value)| Ok((node.parse().map_err(de::Error::custom)?, value))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_is_one_flat_object_that_reads_back() {
        let what = Happening::Scores { committee: 1, scores: BTreeMap::from([(9, -1.0), (10, 0.5)]) };
        let event = Event { seq: 4, round: 2, tick: 30, what, narrowing: Narrowing::default() };
        let json = serde_json::to_string(&event).unwrap();
        assert_eq!(
            json,
            r#"{"seq":4,"round":2,"tick":30,"type":"scores","committee":1,"scores":{"9":-1.0,"10":0.5}}"#
        );
        assert_eq!(serde_json::from_str::<Event>(&json).unwrap(), event);
    }
}
