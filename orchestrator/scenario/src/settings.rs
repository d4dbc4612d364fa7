//! The tables of a scenario that set up the network: sizes, workload, switches, adversary.

use cycledger_protocol::{Binding, LeaderChoice, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::names::named;
use crate::{FaultKind, MAX_NODES, MAX_TRANSACTIONS, MAX_WALLETS};

/// The nodes and their seats. Group sizes default from `nodes`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Network {
    /// Nodes at genesis.
    #[schemars(range(min = 3, max = MAX_NODES))]
    pub nodes: u32,
    /// Committees (m), one per shard, referees not counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub committees: Option<u16>,
    /// Potential leaders in each committee (λ).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partial_set: Option<u16>,
    /// Seats in the referee committee.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub referees: Option<u16>,
    /// Transactions a node can judge per vote, spread over this range. Default: unlimited.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(equal = 2))]
    pub capacity: Option<Vec<u32>>,
}

impl Default for Network {
    fn default() -> Self {
        Self { nodes: 64, committees: None, partial_set: None, referees: None, capacity: None }
    }
}

impl Network {
    /// The number of committees: by default half the square root of the nodes, so that both
    /// their number and their size grow with the network.
    pub fn committees(&self) -> u16 {
        self.committees.unwrap_or((self.root() / 2).max(if self.nodes < 12 { 1 } else { 2 }))
    }

    /// The size of each partial set.
    pub fn partial_set(&self) -> u16 {
        self.partial_set.unwrap_or(match self.nodes {
            0..8 => 1,
            8..24 => 2,
            24..500 => 3,
            _ => 5,
        })
    }

    /// The number of referees: by default odd, and near the square root of the nodes.
    pub fn referees(&self) -> u16 {
        self.referees.unwrap_or(if self.nodes < 5 { 1 } else { (self.root() | 1).min(41) })
    }

    /// The seats that every round must fill: referees, leaders and partial sets.
    pub fn seats(&self) -> u64 {
        u64::from(self.referees()) + u64::from(self.committees()) * (1 + u64::from(self.partial_set()))
    }

    /// The mean size of a committee.
    pub fn committee_size(&self) -> u32 {
        self.nodes.saturating_sub(self.referees().into()) / u32::from(self.committees().max(1))
    }

    /// The lowest and highest capacity, if nodes are limited.
    pub fn capacity_range(&self) -> Option<(u32, u32)> {
        match self.capacity.as_deref() {
            Some(&[low, high]) => Some((low, high)),
            _ => None,
        }
    }

    pub(crate) fn in_force(&self) -> Self {
        Self {
            committees: Some(self.committees()),
            partial_set: Some(self.partial_set()),
            referees: Some(self.referees()),
            ..self.clone()
        }
    }

    fn root(&self) -> u16 {
        self.nodes.isqrt() as u16
    }
}

named! {
    /// How many inputs and outputs the workload's transactions have.
    pub enum Shape is "shape" {
        /// One to three of each.
        Simple = "simple",
        /// As on Bitcoin's chain.
        Bitcoin = "bitcoin",
    }
}

/// The transactions that wallets offer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Workload {
    /// Offered per round, over the whole network.
    #[schemars(range(max = MAX_TRANSACTIONS))]
    pub transactions: u32,
    /// The share that touch more than one shard.
    #[schemars(range(min = 0, max = 1))]
    pub cross_shard: f64,
    /// The share that are invalid: bad signature, double spend, overspend, no such coin.
    #[schemars(range(min = 0, max = 1))]
    pub invalid: f64,
    /// The share of the cross-shard ones that spend a coin which their destination does not have.
    #[schemars(range(min = 0, max = 1))]
    #[serde(skip_serializing_if = "is_zero")]
    pub invalid_at_destination: f64,
    /// How many inputs and outputs a transaction has.
    pub shape: Shape,
    /// The users' keys over the whole network, rounded up to the same number in each shard. By default eight a shard.
    #[schemars(range(min = 1, max = MAX_WALLETS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wallets: Option<u32>,
}

fn is_zero(share: &f64) -> bool {
    *share == 0.0
}

impl Default for Workload {
    fn default() -> Self {
        Self {
            transactions: 200,
            cross_shard: 0.3,
            invalid: 0.05,
            invalid_at_destination: 0.0,
            shape: Shape::Simple,
            wallets: None,
        }
    }
}

named! {
    /// How the next round's leaders are chosen.
    pub enum Leaders is "way to choose leaders" {
        /// The nodes of highest reputation, as in the paper.
        Reputation = "reputation",
        /// By ticket alone.
        Random = "random",
    }
}

/// Switches for lessons and baselines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Protocol {
    /// Whether a faulty leader is replaced within its round (Algorithm 6).
    pub reselection: bool,
    /// How leaders are chosen.
    pub leaders: Leaders,
    /// Whether a member waits 2Δ after its echo before it confirms.
    pub confirm_wait: bool,
    /// The most transactions in one TXList.
    #[schemars(range(min = 1, max = MAX_TRANSACTIONS))]
    pub list_size: u32,
    /// Leading zero bits in the proof of work that registers a node.
    #[schemars(range(max = 20))]
    pub difficulty: u8,
    /// Whether a leader asks the destination before packing a cross-shard transaction.
    pub pre_query: bool,
    /// Whether committees publish blocks of their own within a round.
    pub parallel_blocks: bool,
    /// Which signed statements name the block before their round, and so cannot be signed earlier.
    #[serde(deserialize_with = "crate::names::required", skip_serializing_if = "is_usual")]
    pub bind_to_block: Binding,
}

fn is_usual(binding: &Binding) -> bool {
    *binding == Binding::KeepHashes
}

// A switch is declared, with its default, in `Params`; this table is how a file spells it. Both conversions
// name every field of what they build, so a switch that one side lacks does not compile. `bind_to_block` is
// in `Genesis` instead, where it changes no hash.
impl Default for Protocol {
    fn default() -> Self {
        Self::from(Params::new(1, 1, 1))
    }
}

impl From<Params> for Protocol {
    fn from(params: Params) -> Self {
        let Params { reselection, confirm_wait, list_size, difficulty, pre_query, parallel_blocks, .. } =
            params;
        let leaders = match params.leaders {
            LeaderChoice::Reputation => Leaders::Reputation,
            LeaderChoice::Random => Leaders::Random,
        };
        Self {
            reselection,
            leaders,
            confirm_wait,
            list_size,
            difficulty,
            pre_query,
            parallel_blocks,
            bind_to_block: Binding::KeepHashes,
        }
    }
}

impl Protocol {
    /// The settings of genesis: these switches, and the sizes of a valid `network`.
    pub fn params(&self, network: &Network) -> Params {
        let Self {
            reselection,
            leaders,
            confirm_wait,
            list_size,
            difficulty,
            pre_query,
            parallel_blocks,
            bind_to_block: _,
        } = *self;
        let leaders = match leaders {
            Leaders::Reputation => LeaderChoice::Reputation,
            Leaders::Random => LeaderChoice::Random,
        };
        Params {
            committees: network.committees(),
            partial_set: network.partial_set().try_into().unwrap_or(u8::MAX),
            referees: network.referees(),
            reselection,
            leaders,
            confirm_wait,
            list_size,
            difficulty,
            pre_query,
            parallel_blocks,
        }
    }
}

/// A standing, colluding adversary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Adversary {
    /// The share of the nodes that it controls.
    #[schemars(range(min = 0, max = 1))]
    pub share: f64,
    /// What each of its nodes does whenever its seat gives it the chance.
    pub behaviours: Vec<FaultKind>,
    /// Whether it trades its nodes for each round's leaders. A corruption takes a round to bite.
    pub hunt_leaders: bool,
}

impl Default for Adversary {
    fn default() -> Self {
        let behaviours = vec![FaultKind::Equivocate, FaultKind::Lie, FaultKind::Collude];
        Self { share: 0.2, behaviours, hunt_leaders: false }
    }
}

impl Adversary {
    /// How many of `nodes` it controls: never more than its share.
    pub fn size(&self, nodes: u32) -> u32 {
        share_of(self.share, nodes)
    }
}

/// A share of `nodes`, rounded down. The margin keeps 0.29 of 100 from becoming 28.
pub fn share_of(share: f64, nodes: u32) -> u32 {
    (share * f64::from(nodes) + 1e-9) as u32
}
