//! What the dashboard needs from whoever runs the testnet.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;

use cycledger_protocol::{NodeId, Tick};
use cycledger_scenario::Pattern;
use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

/// A result to come, whose error is a sentence for the user.
pub type Answer<'a, T> = BoxFuture<'a, Result<T, String>>;

/// One run, live or stored.
pub trait Testnet: Send + Sync {
    /// Up to `limit` stored events as JSON, from number `first` on. They stop short of any gap.
    fn events(&self, first: u64, limit: usize) -> Answer<'_, Vec<String>>;

    /// A round's line of the chain export, if it has a block.
    fn block(&self, round: u32) -> Answer<'_, Option<String>>;

    /// A scenario in TOML that reproduces the run's first `rounds`.
    fn scenario(&self, rounds: u32) -> Answer<'_, String>;

    /// Carries out the body of `POST /api/commands`, or says why not.
    fn command(&self, command: Value) -> Answer<'_, Value>;

    /// The presets that the `start` command accepts.
    fn presets(&self) -> Vec<Preset>;

    /// The debugger's answer as JSON. Only a `presenter` may slow the run by asking.
    fn answer(&self, _question: Question, _presenter: bool) -> BoxFuture<'_, Result<String, Unanswered>> {
        Box::pin(async { Err(Unanswered::Gone("this run cannot be looked into".into())) })
    }
}

/// What a viewer wants to know of a run's inside. [`answers`](crate::answers) has the answers.
#[derive(Clone, Debug)]
pub enum Question {
    /// A node after a tick, or at present.
    Node { node: NodeId, tick: Option<Tick> },
    /// A message, by its id.
    Message(String),
    /// What became of the messages of some ticks, among all nodes or some.
    Fates { ticks: RangeInclusive<Tick>, nodes: Option<BTreeSet<NodeId>>, only_refused: bool },
    /// The last two messages that a node signed for one turn, in the round of a tick and up to it.
    Rivals { node: NodeId, tick: Tick },
    /// A transaction, by its id or the start of that.
    Transaction(String),
    /// The first recorded event after a tick that matches.
    Find { pattern: Pattern, after: Option<Tick> },
    /// This branch beside the run that it left.
    Comparison,
}

/// Why a question has no answer.
#[derive(Clone, Debug)]
pub enum Unanswered {
    /// It cannot be read.
    Malformed(String),
    /// The run has no such node, tick, message or transaction.
    Unknown(String),
    /// That part of the past cannot be rebuilt.
    Gone(String),
    /// Too many others wait for an answer.
    Busy,
}

impl fmt::Display for Unanswered {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Malformed(why) | Self::Unknown(why) | Self::Gone(why) => why,
            Self::Busy => "too many viewers are looking into the run; ask again in a moment",
        })
    }
}

impl std::error::Error for Unanswered {}

/// A scenario that can be started from the page.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Preset {
    /// What to pass to `start`.
    pub preset: String,
    /// The scenario's title.
    pub name: String,
    /// What to watch for.
    pub description: String,
    /// How many nodes it starts.
    pub nodes: usize,
}
