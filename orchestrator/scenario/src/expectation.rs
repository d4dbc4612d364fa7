//! An `[[expect]]` table, and the claim that it makes.

use std::fmt;
use std::ops::RangeInclusive;

use cycledger_protocol::{Charge, CommitteeId, Round};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::names::{self, named};
use crate::{Assumption, Pattern, Promise, Target};

named! {
    /// A number that a run yields.
    pub enum Metric is "metric" {
        /// Blocks certified.
        Blocks = "blocks",
        /// Transactions committed.
        Transactions = "transactions",
        /// Cross-shard transactions committed.
        CrossShard = "cross_shard",
        /// Transactions rejected.
        Rejected = "rejected",
        /// Transactions committed in committees' own blocks, with `parallel_blocks`.
        Early = "early",
        /// Transactions rejected without a vote, with `pre_query`.
        SetAside = "set_aside",
        /// Fees collected.
        Fees = "fees",
        /// Leaders evicted.
        Evictions = "evictions",
        /// Accusations made.
        Accusations = "accusations",
        /// Transactions left in the Remaining TX Lists by the last round measured.
        Remaining = "remaining",
        /// Nodes registered for the round after the last one measured.
        Participants = "participants",
        /// Each target's reputation after the last round measured.
        Reputation = "reputation",
        /// Each target's rewards over the rounds measured.
        Rewards = "rewards",
        /// Promises broken, each counted once.
        Violations = "violations",
        /// Assumptions broken, each counted once.
        AssumptionsBroken = "assumptions_broken",
        /// Nodes at genesis.
        Nodes = "nodes",
        /// The run's wall time.
        Seconds = "seconds",
        /// The wall time to the first block.
        FirstBlockSeconds = "first_block_seconds",
    }
}

impl Metric {
    /// Whether it has a value for a single round.
    pub fn has_rounds(self) -> bool {
        use Metric::*;
        match self {
            Blocks | Transactions | CrossShard | Rejected | Early | SetAside | Fees | Evictions
            | Accusations | Remaining | Participants | Reputation | Rewards => true,
            Violations | AssumptionsBroken | Nodes | Seconds | FirstBlockSeconds => false,
        }
    }

    /// Whether it has a value for a single committee.
    pub fn has_committees(self) -> bool {
        matches!(self, Self::Transactions | Self::Evictions | Self::Accusations | Self::Remaining)
    }

    /// Whether it is a number for each node.
    pub fn has_nodes(self) -> bool {
        matches!(self, Self::Reputation | Self::Rewards)
    }
}

named! {
    /// The parts of a run in each of which a metric must be within bounds.
    pub enum Each is "unit" {
        /// Every round.
        Round = "round",
        /// Every committee, over all rounds.
        Committee = "committee",
        /// Every committee in every round.
        RoundAndCommittee = "round-and-committee",
    }
}

named! {
    /// Which way a reputation moves.
    pub enum Trend is "trend" {
        /// It ends higher than it began.
        Rises = "rises",
        /// It ends lower than it began.
        Falls = "falls",
        /// No block leaves it lower than the one before.
        NeverFalls = "never-falls",
    }
}

/// Something that must be true for the run to pass. Give exactly one of `metric`, `event`, `evicted`,
/// `not_evicted`, `reputation`, `commits`, `violation` and `assumption_broken`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Expectation {
    /// A number that must lie within `min` and `max`, or be `equals`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metric: Option<Metric>,
    /// Events that match this happen: at least once, unless `min`, `max` or `equals` says how often.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<Pattern>,
    /// Every node of this target is evicted; for a role, its holders in one of the rounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evicted: Option<Target>,
    /// No node of this target is evicted, though at least one leads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_evicted: Option<Target>,
    /// The reputation of every node of `target` moves this way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reputation: Option<Trend>,
    /// This shard commits a transaction within the rounds given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commits: Option<CommitteeId>,
    /// This promise breaks: for a lesson that breaks the protocol on purpose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violation: Option<Promise>,
    /// This assumption breaks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assumption_broken: Option<Assumption>,
    /// The metric's lowest value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    /// The metric's highest value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    /// The metric's exact value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equals: Option<f64>,
    /// Measures this round only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round: Option<Round>,
    /// The first round measured. Default: 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_round: Option<Round>,
    /// The last round measured. Default: the run's last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by_round: Option<Round>,
    /// Measures this committee only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub committee: Option<CommitteeId>,
    /// Holds the metric to its bounds in every round or committee, rather than in total.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub each: Option<Each>,
    /// Whose reputation or rewards. Roles are those of the first round measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
    /// Counts only evictions or accusations under this charge.
    #[serde(deserialize_with = "names::optional", skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "names::schema::<Charge>")]
    pub charge: Option<Charge>,
    /// For `evicted`: the most ticks from the start of the node's fault to its eviction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within_ticks: Option<u64>,
    /// Lets it pass if it measured nothing. A `violation` or `assumption_broken` may then also not happen.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub optional: bool,
}

/// The one thing that an [`Expectation`] claims.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Claim {
    /// A number is within bounds.
    Metric(Metric),
    /// The number of events that match `event` is within bounds.
    Event,
    /// These nodes are evicted.
    Evicted(Target),
    /// These nodes keep their seats.
    NotEvicted(Target),
    /// The target's reputation moves this way.
    Reputation(Trend),
    /// This shard commits.
    Commits(CommitteeId),
    /// This promise breaks.
    Violation(Promise),
    /// This assumption breaks.
    AssumptionBroken(Assumption),
}

impl Expectation {
    /// Its claim, or `None` unless it makes exactly one.
    pub fn claim(&self) -> Option<Claim> {
        let claims = [
            self.metric.map(Claim::Metric),
            self.event.as_ref().map(|_| Claim::Event),
            self.evicted.map(Claim::Evicted),
            self.not_evicted.map(Claim::NotEvicted),
            self.reputation.map(Claim::Reputation),
            self.commits.map(Claim::Commits),
            self.violation.map(Claim::Violation),
            self.assumption_broken.map(Claim::AssumptionBroken),
        ];
        let mut made = claims.into_iter().flatten();
        made.next().filter(|_| made.next().is_none())
    }

    /// The first round that it measures.
    pub fn first_round(&self) -> Round {
        self.round.or(self.from_round).unwrap_or(1)
    }

    /// The last round that it measures, if it names one.
    pub fn last_round(&self) -> Option<Round> {
        self.round.or(self.by_round)
    }

    /// The rounds that it measures.
    pub fn rounds(&self) -> RangeInclusive<Round> {
        self.first_round()..=self.last_round().unwrap_or(Round::MAX)
    }

    /// The nodes that it is about, if any.
    pub fn subject(&self) -> Option<Target> {
        self.evicted.or(self.not_evicted).or(self.target)
    }

    /// Whether `value` is within its bounds.
    pub fn admits(&self, value: f64) -> bool {
        self.lowest().is_none_or(|min| value >= min)
            && self.max.or(self.equals).is_none_or(|max| value <= max)
    }

    /// Without any bound, an event must happen.
    fn lowest(&self) -> Option<f64> {
        self.min.or(self.equals).or((self.event.is_some() && self.max.is_none()).then_some(1.0))
    }

    fn bounds(&self) -> String {
        match (self.lowest(), self.max.or(self.equals)) {
            (Some(min), Some(max)) if min == max => format!("= {min}"),
            (Some(min), Some(max)) => format!("from {min} to {max}"),
            (Some(min), None) => format!("at least {min}"),
            (None, Some(max)) => format!("at most {max}"),
            (None, None) => String::new(),
        }
    }

    /// The phrases that narrow the claim down.
    fn scope(&self) -> impl Iterator<Item = String> {
        [
            self.charge.map(|charge| format!("for {}", charge.name())),
            self.within_ticks.map(|ticks| format!("within {ticks} ticks")),
            self.committee.map(|committee| format!("in committee {committee}")),
            self.each.map(|each| format!("in each {}", each.to_string().replace('-', " "))),
            self.round.map(|round| format!("in round {round}")),
            self.from_round.map(|round| format!("from round {round}")),
            self.by_round.map(|round| format!("by round {round}")),
            self.optional.then(|| "(optional)".into()),
        ]
        .into_iter()
        .flatten()
    }
}

impl fmt::Display for Expectation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whose = self.target.map(|target| format!(" of {target}")).unwrap_or_default();
        match self.claim() {
            Some(Claim::Metric(metric)) => write!(formatter, "{metric}{whose} {}", self.bounds()),
            Some(Claim::Event) => self
                .event
                .iter()
                .try_for_each(|event| write!(formatter, "events `{event}` {}", self.bounds())),
            Some(Claim::Reputation(Trend::NeverFalls)) => write!(formatter, "reputation{whose} never falls"),
            Some(Claim::Evicted(target)) => write!(formatter, "{target} evicted"),
            Some(Claim::NotEvicted(target)) => write!(formatter, "{target} not evicted"),
            Some(Claim::Reputation(trend)) => write!(formatter, "reputation{whose} {trend}"),
            Some(Claim::Commits(shard)) => write!(formatter, "shard {shard} commits"),
            Some(Claim::Violation(promise)) => write!(formatter, "a violation of {promise}"),
            Some(Claim::AssumptionBroken(assumption)) => write!(formatter, "{assumption} broken"),
            None => write!(formatter, "nothing"),
        }?;
        self.scope().try_for_each(|phrase| write!(formatter, " {phrase}"))
    }
}
