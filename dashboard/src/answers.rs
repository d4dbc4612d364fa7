//! What the debugger answers, over HTTP and on the command line.

use std::collections::BTreeSet;
use std::sync::Arc;

use cycledger_protocol::status::Status;
use cycledger_protocol::{CommitteeId, MessageKind, NodeId, Reason, Round, Step, Term, Tick};
use cycledger_scenario::FaultKind;
use cycledger_scenario::event::{Narrowing, Source};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;

/// One message to one recipient: a line of `export messages`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct MessageLine {
    pub id: String,
    pub round: Round,
    /// When it was sent.
    pub tick: Tick,
    pub from: NodeId,
    pub to: NodeId,
    pub kind: MessageKind,
    pub bytes: u32,
    pub fate: Fate,
    pub arrived: Option<Tick>,
    /// While it is in flight.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub due: Option<Tick>,
    /// What lost or delayed it.
    pub fault: Option<Blame>,
    pub refused: Option<Reason>,
    /// That reason as a sentence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub because: Option<&'static str>,
    /// The recipient checked several such messages at once, and may have meant another of them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub one_of_several: bool,
    /// Left out of lists.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Value>")]
    pub body: Option<Arc<RawValue>>,
}

/// What has become of a message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    Arrived,
    Lost,
    InFlight,
}

/// A fault on one end of a message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Blame {
    pub kind: FaultKind,
    pub node: NodeId,
    pub source: Source,
}

/// The messages of some ticks, without their bodies.
#[derive(Serialize, JsonSchema)]
pub struct Fates {
    pub messages: Vec<MessageLine>,
    /// The last tick covered. It is earlier than asked for if the messages are too many, or not known further.
    pub until: Tick,
}

/// One node after one tick.
#[derive(Serialize, JsonSchema)]
pub struct NodeView {
    pub node: NodeId,
    pub tick: Tick,
    pub round: Round,
    /// `running`, `frozen` or `dead`.
    pub life: &'static str,
    /// How far it has come and what holds it up, in a few sentences.
    pub why: String,
    #[serde(flatten)]
    pub status: Status,
    pub faults: Vec<FaultInForce>,
    /// What is on its way to it, or came early and waits.
    pub mailbox: Vec<MessageLine>,
    /// The latest of the whole run so far, oldest first. The lists below are of this round.
    pub refused: Vec<RefusedLine>,
    /// What was sent to it and lost.
    pub missed: Vec<MessageLine>,
    pub received: Vec<MessageLine>,
    pub sent: Vec<MessageLine>,
}

/// A fault on the node in view.
#[derive(Serialize, JsonSchema)]
pub struct FaultInForce {
    pub kind: FaultKind,
    pub since: Tick,
    pub until: Option<Tick>,
    #[serde(flatten)]
    pub narrowing: Narrowing,
}

/// A node's refusal of a message.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct RefusedLine {
    pub round: Round,
    pub tick: Tick,
    pub from: NodeId,
    pub kind: MessageKind,
    pub reason: Reason,
    pub because: &'static str,
    /// The message's id; `None` for one that the node sent itself.
    pub id: Option<String>,
}

/// Two messages that one node signed for the same turn.
#[derive(Serialize, JsonSchema)]
pub struct Rivals {
    pub messages: [MessageLine; 2],
    /// Everyone who was sent each.
    pub audiences: [BTreeSet<NodeId>; 2],
    pub differences: Vec<Difference>,
}

/// A field in which two messages differ.
#[derive(Debug, PartialEq, Serialize, JsonSchema)]
pub struct Difference {
    /// As an `edit` names it.
    pub path: String,
    pub values: [Value; 2],
    /// It is a hash or a signature, which follows from another field. These come last.
    pub derived: bool,
}

/// A transaction's way through its committees.
#[derive(Default, Serialize, JsonSchema)]
pub struct Trace {
    pub id: String,
    pub votes: Vec<TracedVote>,
    /// `None` while no block has settled it.
    pub outcome: Option<Settlement>,
    /// As in `export chain`, once a round's block has it.
    pub transaction: Option<Value>,
}

/// One committee's vote on one transaction, as its leader tallied it.
#[derive(Serialize, JsonSchema)]
pub struct TracedVote {
    pub round: Round,
    pub tick: Tick,
    pub committee: CommitteeId,
    pub step: Step,
    pub term: Term,
    /// `Y`, `N` or `?`.
    pub decision: char,
    pub yes: Vec<NodeId>,
    pub no: Vec<NodeId>,
    pub unknown: Vec<NodeId>,
    /// When the committee certified a result of this step and term, if it has.
    pub certified: Option<Tick>,
}

/// The block that committed or rejected a transaction.
#[derive(Serialize, JsonSchema)]
pub struct Settlement {
    pub round: Round,
    pub committed: bool,
    /// The committee whose own block committed it, or that rejected it.
    pub by: Option<CommitteeId>,
}

/// What a branch and the run that it left have each done since they parted.
#[derive(Serialize, JsonSchema)]
pub struct Comparison {
    /// The first tick that the branch did not take over.
    pub from: Tick,
    /// The first tick with an event that differs, as far as both have come.
    pub differs_at: Option<Tick>,
    /// The run that was left, then the branch.
    pub runs: [Future; 2],
}

/// One run from the tick of a branch on.
#[derive(Serialize, JsonSchema)]
pub struct Future {
    /// The name of its folder.
    pub name: String,
    /// The round and tick of the last event covered.
    pub round: Round,
    pub tick: Tick,
    /// Whether the run has more than is covered.
    pub more: bool,
    pub events: Vec<Told>,
}

/// An event as a sentence.
#[derive(Serialize, JsonSchema)]
pub struct Told {
    pub round: Round,
    pub tick: Tick,
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub says: String,
    /// Whether the other run has the very same.
    pub shared: bool,
}
