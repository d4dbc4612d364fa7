//! A fault as a scenario or a live command asks for it.

use std::fmt;

use cycledger_protocol::{NodeId, Phase, Round};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Target;
use crate::names::{self, named};

named! {
    /// What goes wrong.
    pub enum FaultKind is "fault kind" {
        /// The process is killed with SIGKILL.
        Crash = "crash",
        /// The process starts again from its disk.
        Restart = "restart",
        /// The process is stopped with SIGSTOP.
        Freeze = "freeze",
        /// A new node joins with reputation 0.
        Join = "join",
        /// The node finishes its round and does not register again.
        Leave = "leave",
        /// Frames to and from the node arrive late.
        Delay = "delay",
        /// Frames to and from the node are lost at random.
        Drop = "drop",
        /// The targets are cut off from the rest.
        Partition = "partition",
        /// A leader or referee signs two rival statements.
        Equivocate = "equivocate",
        /// A leader sends nothing.
        Silence = "silence",
        /// A leader's semi-commitment does not match its list.
        ForgeCommitment = "forge-commitment",
        /// A leader leaves members off its list.
        OmitMembers = "omit-members",
        /// A leader's decision does not follow from the votes.
        ForgeTally = "forge-tally",
        /// A leader leaves votes out of its tally.
        OmitVotes = "omit-votes",
        /// A leader leaves transactions off its TXList.
        OmitTransactions = "omit-transactions",
        /// A leader's scores do not follow from the votes.
        ForgeScores = "forge-scores",
        /// A leader invents an incoming cross-shard list.
        ForgeCrossShard = "forge-cross-shard",
        /// A leader hides an incoming cross-shard list.
        ConcealCrossShard = "conceal-cross-shard",
        /// A leader bypasses the destination's leader, to make it look guilty.
        FrameLeader = "frame-leader",
        /// A leader hands over a UTXO list that does not match the block.
        ForgeHandover = "forge-handover",
        /// A leader gives false answers to a pre-query. It needs `pre_query = true`.
        LiePreQuery = "lie-pre-query",
        /// A partial member accuses an honest leader.
        FalseAccusation = "false-accusation",
        /// A member inverts its votes.
        Lie = "lie",
        /// A member votes Unknown.
        Lazy = "lazy",
        /// A member judges only a few transactions per vote.
        Slow = "slow",
        /// A member signs whatever a hostile node asks.
        Collude = "collude",
        /// A referee leaves entries out of its reports.
        Censor = "censor",
        /// A referee deals shares that do not fit together.
        BadDeal = "bad-deal",
        /// A referee keeps its share of the beacon.
        WithholdShare = "withhold-share",
    }
}

impl FaultKind {
    /// Whether it changes which processes run.
    pub fn is_process(self) -> bool {
        matches!(self, Self::Crash | Self::Restart | Self::Freeze | Self::Join | Self::Leave)
    }

    /// Whether it changes when frames arrive.
    pub fn is_link(self) -> bool {
        matches!(self, Self::Delay | Self::Drop | Self::Partition)
    }

    /// Whether it changes how a running node behaves.
    pub fn is_behaviour(self) -> bool {
        !self.is_process() && !self.is_link()
    }

    /// Whether it needs a leader's seat, and so waits until its node leads.
    pub fn is_leaders(self) -> bool {
        (Self::Equivocate..=Self::LiePreQuery).contains(&self)
    }

    /// Whether a node with it breaks the protocol on purpose. An honest node may vote Unknown.
    pub fn is_hostile(self) -> bool {
        self.is_behaviour() && !matches!(self, Self::Lazy | Self::Slow)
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
        match self.kind {
            FaultKind::Crash | FaultKind::Leave => self.rounds,
            _ => Some(self.rounds.unwrap_or(1)),
        }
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
