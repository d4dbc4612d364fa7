//! A testnet for the CycLedger sharded ledger.

pub mod engine;
pub mod logging;
pub mod node;
