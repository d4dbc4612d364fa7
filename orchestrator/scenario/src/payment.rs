//! A `[[payment]]` table: a payment that a scenario makes at a chosen moment.

use std::fmt;

use cycledger_protocol::{CommitteeId, Phase, Round};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Pattern;
use crate::command::{Flaw, Pay};
use crate::names::{self, quoted};

/// A payment between two of the workload's wallets, which `payment` events follow.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Payment {
    /// Its `payment` events carry this, so that patterns can name it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The round in which it is made. Default: 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub round: Option<Round>,
    /// The phase in which it is made. Default: configuration.
    #[serde(deserialize_with = "names::optional", skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "names::schema::<Phase>")]
    pub phase: Option<Phase>,
    /// Makes it in the tick after the first event that matches, from `round` and `phase` on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on: Option<Pattern>,
    /// Makes it so many ticks later still.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait: Option<u32>,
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
    /// Lets the run pass even if it is never made.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub optional: bool,
}

impl Payment {
    /// The round and phase from which it is due.
    pub fn start(&self) -> (Round, Phase) {
        (self.round.unwrap_or(1), self.phase.unwrap_or(Phase::Configuration))
    }

    /// The command that makes it.
    pub fn pay(&self) -> Pay {
        let Self { from, to, amount, invalid, .. } = *self;
        Pay { name: self.name.clone(), from, to, amount, invalid }
    }
}

impl fmt::Display for Payment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(formatter, "the payment {}", quoted(name)),
            None => write!(formatter, "the payment of round {}", self.start().0),
        }
    }
}
