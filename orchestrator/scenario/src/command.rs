//! What a user does to a testnet, whether from a scenario, a terminal or a click.
//!
//! Pausing, stepping and speed are not here: they only hold the next tick, and change no result.

use cycledger_protocol::{CommitteeId, NodeId, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::names::named;
use crate::{Fault, FaultKind, Target};

/// A change to a running testnet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
#[allow(clippy::large_enum_variant, reason = "a box would change the public variant")]
pub enum Command {
    /// Starts a fault: at once, unless it names a later round or phase.
    Fault(Fault),
    /// Ends faults: restarts what crashed, thaws what froze, mends links and behaviours.
    Heal(Heal),
    /// Makes a payment, which `payment` events then follow.
    Pay(Pay),
}

/// Which faults to end. With no key, all of them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Heal {
    /// Only faults on this target's nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<Target>,
    /// Only faults of this kind.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<FaultKind>,
    /// Exactly these nodes, instead of a target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<Vec<NodeId>>,
}

/// A payment between two of the workload's wallets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Pay {
    /// Its `payment` events carry this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The payer's shard. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<CommitteeId>,
    /// The payee's shard. Default: the one after the payer's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<CommitteeId>,
    /// How much. Default: 100.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amount: Option<u64>,
    /// Spoils the payment in this way, to see it rejected.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub invalid: Option<Flaw>,
}

named! {
    /// What makes a transaction invalid.
    pub enum Flaw is "flaw" {
        /// It is not signed by the coin's owner.
        BadSignature = "bad-signature",
        /// It spends a coin a second time.
        DoubleSpend = "double-spend",
        /// It pays out more than it takes in.
        Overspend = "overspend",
        /// It spends a coin that never existed.
        NoSuchCoin = "no-such-coin",
    }
}

/// A command with its moment, as an exported scenario holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Recorded {
    /// It takes effect just before this tick runs.
    pub tick: Tick,
    /// The command, with its nodes resolved.
    #[serde(flatten)]
    pub command: Command,
}

/// Why a command was not carried out.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// The command cannot work; the text gives cause and cure. The testnet is unchanged.
    #[error("{0}")]
    Invalid(String),
    /// The machine or the product failed, and the testnet cannot go on.
    #[error("{0:#}")]
    Failed(#[from] anyhow::Error),
}
