//! A testnet for the CycLedger sharded ledger.
//!
//! A [`scenario`] says what to run. A [`testnet`] runs it on an [`engine`], tick by tick, and tells
//! what happens as [`event`]s, which a [`record`] stores and [`expect`] judges.

pub mod cli;
pub mod live;
pub mod logging;
pub mod node;
mod terminal;

pub use cycledger_lab::{campaign, chart, junit, study};
pub use cycledger_scenario::{command, event, names, odds, random, seats, summary};
pub use cycledger_testnet::{engine, expect, workload};
pub use {
    cycledger_audit as audit, cycledger_record as record, cycledger_scenario as scenario,
    cycledger_testnet as testnet,
};
