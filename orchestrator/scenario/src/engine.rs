//! The choice between the two engines.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Which engine runs the nodes.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum EngineKind {
    /// One process for each node, over TCP on 127.0.0.1
    #[default]
    Processes,
    /// All nodes in this process: the same blocks, sooner
    Sim,
}

impl fmt::Display for EngineKind {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Processes => "processes",
            Self::Sim => "sim",
        })
    }
}
