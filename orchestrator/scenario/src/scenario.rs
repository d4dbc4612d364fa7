//! A whole scenario, and its JSON Schema.

use cycledger_protocol::Round;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::command::Recorded;
use crate::{Adversary, Beat, Exercise, Expectation, Fault, Network, Opening, Protocol, Workload};

/// A CycLedger testnet: its network, workload, faults and expectations. Every key has a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// Shown on the dashboard and in reports. Default: the file's name.
    pub name: String,
    /// What to watch for, shown on the dashboard.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    /// Every key and random choice derives from it.
    pub seed: u64,
    /// Blocks to make. Left out, `up` goes on for ever and `run` makes 10.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1))]
    pub rounds: Option<Round>,
    /// The nodes and their seats.
    pub network: Network,
    /// The transactions that wallets offer.
    pub workload: Workload,
    /// Switches for lessons and baselines.
    pub protocol: Protocol,
    /// A standing, colluding adversary.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adversary: Option<Adversary>,
    /// Faults, aimed by role, round and phase.
    #[serde(rename = "fault", skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<Fault>,
    /// Payments, made by round, phase or event.
    #[serde(rename = "payment", skip_serializing_if = "Vec::is_empty")]
    pub payments: Vec<crate::Payment>,
    /// Live commands with their ticks, as `export scenario` writes them.
    #[serde(rename = "command", skip_serializing_if = "Vec::is_empty")]
    pub commands: Vec<Recorded>,
    /// What must be true for the run to pass.
    #[serde(rename = "expect", skip_serializing_if = "Vec::is_empty")]
    pub expectations: Vec<Expectation>,
    /// The stops of a lesson.
    #[serde(rename = "beat", skip_serializing_if = "Vec::is_empty")]
    pub beats: Vec<Beat>,
    /// Makes the expectations a task for a student.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exercise: Option<Exercise>,
    /// A faster start for `up`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub opening: Option<Opening>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            name: String::new(),
            description: String::new(),
            seed: 1,
            rounds: None,
            network: Network::default(),
            workload: Workload::default(),
            protocol: Protocol::default(),
            adversary: None,
            faults: Vec::new(),
            payments: Vec::new(),
            commands: Vec::new(),
            expectations: Vec::new(),
            beats: Vec::new(),
            exercise: None,
            opening: None,
        }
    }
}

impl Scenario {
    /// The same scenario with the group sizes that default from `nodes` written out.
    pub fn in_force(&self) -> Self {
        Self { network: self.network.in_force(), ..self.clone() }
    }

    /// The scenario as a file that [`parse`] reads back.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("a scenario holds only tables, lists, text and numbers")
    }
}

/// The JSON Schema of a scenario file.
pub fn schema() -> serde_json::Value {
    let settings =
        schemars::generate::SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    settings.into_generator().into_root_schema_for::<Scenario>().to_value()
}
