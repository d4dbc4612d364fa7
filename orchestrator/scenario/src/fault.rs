//! A fault as a scenario or a live command asks for it.

mod kinds;
mod row;

use std::fmt;

use cycledger_protocol::{NodeId, Phase, Round};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::kinds::FaultKind;
pub use self::row::{Class, Drawn, Needs, Row, Seat, Traits};
use crate::Target;
use crate::names::{self, named};

impl FaultKind {
    pub fn traits(self) -> &'static Traits {
        &self.row().traits
    }

    /// Whether it changes which processes run.
    pub fn is_process(self) -> bool {
        self.traits().class == Class::Process
    }

    /// Whether it changes when frames arrive.
    pub fn is_link(self) -> bool {
        self.traits().class == Class::Link
    }

    /// Whether it changes how a running node behaves.
    pub fn is_behaviour(self) -> bool {
        matches!(self.traits().class, Class::Weak | Class::Hostile)
    }

    /// Whether a node with it breaks the protocol on purpose. An honest node may vote Unknown.
    pub fn is_hostile(self) -> bool {
        self.traits().class == Class::Hostile
    }

    /// Whether it needs a leader's seat, and so waits until its node leads.
    pub fn is_leaders(self) -> bool {
        self.traits().seats.first() == Some(&Seat::Leader)
    }
}

named! {
    /// A step that a fault can wait for its target to take.
    pub enum Trigger is "step" {
        /// A leader has sent its semi-commitment.
        Commit = "commit",
        /// A leader has sent its TXList.
        List = "list",
        /// A member has sent its votes.
        Vote = "vote",
        /// A leader or referee has sent a proposal.
        Propose = "propose",
        /// A member or referee has echoed a proposal.
        Echo = "echo",
        /// A member or referee has confirmed a proposal.
        Confirm = "confirm",
        /// A partial member has accused its leader.
        Accuse = "accuse",
        /// A referee has sent its report.
        Report = "report",
        /// A leader has published a committee block. It needs `parallel_blocks = true`.
        Publish = "publish",
    }
}

/// A fault, aimed by role, round and phase.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    /// The round in which it starts. Default: 1 in a scenario, at once in a live command.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub round: Option<Round>,
    /// The phase in which it starts. Default: configuration.
    #[serde(default, deserialize_with = "names::optional", skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "names::schema::<Phase>")]
    pub phase: Option<Phase>,
    /// What goes wrong.
    pub kind: FaultKind,
    /// Whom it hits, resolved when it starts. Default: any.
    #[serde(default)]
    pub target: Target,
    /// How many of the target's nodes. Default: one, but all of `leader:*` and `committee:K`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub count: Option<u32>,
    /// The share of the target's nodes, instead of `count`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    pub share: Option<f64>,
    /// Exactly these nodes, instead of a target.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<Vec<NodeId>>,
    /// How many rounds it lasts on the clock, its first included. Default: one, but a crash lasts until a restart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub rounds: Option<u32>,
    /// Starts it again every so many rounds, on whoever is the target then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub every: Option<u32>,
    /// Waits until the target has taken this step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Trigger>,
    /// For `delay`: the ticks added to each frame. Default: 2, which is within Δ.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub ticks: Option<u32>,
    /// For `delay`: adds from 0 to `ticks` at random instead, so that frames overtake each other.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reorder: bool,
    /// For `drop`: the share of frames lost. Default: 0.1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    pub loss: Option<f64>,
    /// For `slow`: the transactions judged per vote. Default: 5.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capacity: Option<u32>,
    /// Lets the run pass even if the fault matches nobody or never takes effect.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub optional: bool,
}

impl Fault {
    /// A fault with every other key at its default.
    pub fn new(kind: FaultKind, target: Target) -> Self {
        Self {
            round: None,
            phase: None,
            kind,
            target,
            count: None,
            share: None,
            nodes: None,
            rounds: None,
            every: None,
            after: None,
            ticks: None,
            reorder: false,
            loss: None,
            capacity: None,
            optional: false,
        }
    }

    /// The round in which a scenario starts it.
    pub fn start_round(&self) -> Round {
        self.round.unwrap_or(1)
    }

    /// The phase in which a scenario starts it.
    pub fn start_phase(&self) -> Phase {
        self.phase.unwrap_or(Phase::Configuration)
    }

    /// The rounds that it lasts on the clock; `None` if it does not end by itself.
    pub fn duration(&self) -> Option<u32> {
        self.rounds.or((!self.kind.traits().until_healed).then_some(1))
    }

    /// The ticks that a `delay` adds.
    pub fn delay(&self) -> u32 {
        self.ticks.unwrap_or(2)
    }

    /// The share of frames that a `drop` loses.
    pub fn loss_share(&self) -> f64 {
        self.loss.unwrap_or(0.1)
    }

    /// The transactions that a `slow` node judges per vote.
    pub fn slow_capacity(&self) -> u32 {
        self.capacity.unwrap_or(5)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.nodes, self.kind) {
            (_, FaultKind::Join) => write!(formatter, "join")?,
            (Some(nodes), kind) => write!(formatter, "{kind} on nodes {nodes:?}")?,
            (None, kind) => write!(formatter, "{kind} on {}", self.target)?,
        }
        if let Some(round) = self.round {
            write!(formatter, " in round {round}")?;
        }
        self.phase.map_or(Ok(()), |phase| write!(formatter, " ({})", phase.name()))
    }
}
