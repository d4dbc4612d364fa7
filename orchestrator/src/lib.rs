//! A testnet for the CycLedger sharded ledger.
//!
//! A [`scenario`] says what to run. A [`testnet`] runs it on an [`engine`], tick by tick, and tells
//! what happens as [`event`]s, which a [`record`] stores and [`expect`] judges.

pub mod audit;
pub mod campaign;
pub mod chart;
pub mod cli;
pub mod command;
pub mod engine;
pub mod event;
pub mod expect;
pub mod junit;
pub mod live;
pub mod logging;
pub mod names;
pub mod node;
pub mod odds;
pub mod random;
pub mod record;
pub mod scenario;
pub mod seats;
pub mod study;
pub mod summary;
pub mod testnet;
pub mod workload;
