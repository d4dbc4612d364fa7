//! A fault as a scenario or a live command asks for it.

mod moves;
mod narrowing;

use std::fmt;

use cycledger_node::Behaviour;
use cycledger_protocol::{MessageKind, NodeId, Phase, Round, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use self::narrowing::{DiskState, Peers};
use crate::kinds::Amounts;
use crate::names::{self, named};
use crate::{Direction, FaultKind, Pattern, Target};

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
#[serde(deny_unknown_fields, remote = "Self")]
#[schemars(rename = "Fault")]
pub struct Fault {
    /// The round in which it starts. Default: 1 in a scenario, at once in a live command.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub round: Option<Round>,
    /// The phase in which it starts. Default: configuration.
    #[serde(default, deserialize_with = "names::optional", skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "names::schema::<Phase>")]
    pub phase: Option<Phase>,
    /// Starts it in the tick after the first event that matches, from `round` and `phase` on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on: Option<Pattern>,
    /// Starts it so many ticks later still.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wait: Option<u32>,
    #[schemars(description = FaultKind::described())]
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
    /// Ends it after so many ticks, instead of `rounds`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub lasts: Option<u32>,
    /// Starts it on one node after another, so many ticks apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub stagger: Option<u32>,
    /// Starts it again every so many rounds, on whoever is the target then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub every: Option<u32>,
    /// Waits until the target has taken this step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Trigger>,
    /// For `delay`: the ticks added to each frame. Default: 2, which is within Δ.
    #[serde(skip)]
    pub ticks: Option<u32>,
    /// For `delay`: the ticks added to each frame. For `skew`: the ticks that the clock is behind, or ahead if negative. Default: 2, which is within Δ.
    // Files have one key for both. Once it is read, this field holds it only where `ticks` cannot.
    #[serde(default, rename = "ticks", skip_serializing_if = "Option::is_none")]
    pub skew: Option<i32>,
    /// For `delay`: adds from 0 to `ticks` at random instead, so that frames overtake each other.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reorder: bool,
    /// For `drop`: the share of frames lost. Default: 0.1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 1))]
    pub loss: Option<f64>,
    /// For a fault on links: `out` for what its nodes send, `in` for what they are sent. Default: both.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    /// The other ends: all nodes of a target, or of a list of targets and node numbers. Default: everyone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peers: Option<Peers>,
    /// The kinds of message that it acts on. Default: all.
    #[serde(default, deserialize_with = "narrowing::messages", skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "narrowing::messages_schema")]
    pub messages: Option<Vec<MessageKind>>,
    /// For `drop` and `delay`: acts once, and only on what was sent in this tick and is still under way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sent: Option<Tick>,
    /// For `restart` and `crash`: the disk with which the node comes back. Default: kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disk: Option<DiskState>,
    /// For `tamper`: what else a message must have, such as "slot.step = intra".
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only: Vec<String>,
    /// For `tamper`: passes on what it hears from `peers`, instead of acting on its own messages.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub relay: bool,
    /// For `tamper`: the messages are not sent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withhold: bool,
    /// For `tamper`: they are sent so many ticks late.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub hold: Option<u32>,
    /// For `tamper`: each is sent so many times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 2))]
    pub copies: Option<u32>,
    /// For `tamper`: the changes made to each before it is signed again, such as "remove ballots.0".
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub edit: Vec<String>,
    /// For `tamper`: who gets them instead, written as `peers` is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Peers>,
    /// For `tamper`: the true message goes out as well.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub also: bool,
    /// For `slow`: the transactions judged per vote. Default: 5. For `twin`: by the second machine. Default: 0.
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
            on: None,
            wait: None,
            kind,
            target,
            count: None,
            share: None,
            nodes: None,
            rounds: None,
            lasts: None,
            stagger: None,
            every: None,
            after: None,
            ticks: None,
            skew: None,
            reorder: false,
            loss: None,
            direction: None,
            peers: None,
            messages: None,
            sent: None,
            disk: None,
            only: Vec::new(),
            relay: false,
            withhold: false,
            hold: None,
            copies: None,
            edit: Vec::new(),
            to: None,
            also: false,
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

    /// The first tick that it no longer affects if it starts at `now`, with `period` ticks to a round.
    /// Rounds count by the clock, not in blocks, so that a fault also ends on a stalled chain.
    pub fn end(&self, now: Tick, period: Tick) -> Option<Tick> {
        let by_rounds = self.duration().map(|rounds| (now / period + Tick::from(rounds)) * period);
        self.lasts.or(self.sent.map(|_| 1)).map(|ticks| now + Tick::from(ticks)).or(by_rounds)
    }

    /// The ticks from its moment until its target is resolved. With `after`, its `wait` comes after the step.
    pub fn wait_to_aim(&self) -> Tick {
        self.wait.filter(|_| self.after.is_none()).map_or(0, Tick::from)
    }

    /// Its target, and those of its peers and receivers.
    pub fn targets(&self) -> impl Iterator<Item = Target> {
        [self.target]
            .into_iter()
            .chain(self.peers.iter().chain(&self.to).flat_map(|peers| peers.0.iter().copied()))
    }

    pub fn targets_mut(&mut self) -> impl Iterator<Item = &mut Target> {
        [&mut self.target]
            .into_iter()
            .chain(self.peers.iter_mut().chain(&mut self.to).flat_map(|peers| &mut peers.0))
    }

    /// Sets the key `ticks`.
    pub fn with_ticks(self, ticks: Option<i32>) -> Self {
        match ticks.map(u32::try_from) {
            Some(Ok(ticks)) if self.kind != FaultKind::Skew => {
                Self { ticks: Some(ticks), skew: None, ..self }
            }
            _ => Self { ticks: None, skew: ticks, ..self },
        }
    }

    /// The key `ticks`.
    pub fn given_ticks(&self) -> Option<i32> {
        self.skew.or(self.ticks.map(|ticks| ticks.try_into().unwrap_or(i32::MAX)))
    }

    /// For a `skew`, the ticks that its node's clock is behind; negative if ahead.
    pub fn behind(&self) -> Option<i32> {
        (self.kind == FaultKind::Skew).then(|| self.given_ticks().unwrap_or(2))
    }

    /// The ticks that a `delay` adds.
    pub fn delay(&self) -> u32 {
        self.given_ticks().map_or(2, i32::unsigned_abs)
    }

    /// The share of frames that a `drop` loses.
    pub fn loss_share(&self) -> f64 {
        self.loss.unwrap_or(0.1)
    }

    /// What a node is told to do under this fault, if anything.
    pub fn behaviour(&self) -> Option<Behaviour> {
        self.kind.behaviour(Amounts { capacity: self.slow_capacity() })
    }

    /// The transactions that a `slow` node judges per vote.
    pub fn slow_capacity(&self) -> u32 {
        self.capacity.unwrap_or(5)
    }
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        Self::serialize(&Self { skew: self.given_ticks(), ..self.clone() }, sink)
    }
}

impl<'de> Deserialize<'de> for Fault {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let read = Self::deserialize(source)?;
        let ticks = read.skew;
        Ok(read.with_ticks(ticks))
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
        self.phase.map_or(Ok(()), |phase| write!(formatter, " ({})", phase.name()))?;
        self.on.as_ref().map_or(Ok(()), |pattern| write!(formatter, " after `{pattern}`"))
    }
}
