//! A testnet for the CycLedger sharded ledger, as a library.
//!
//! A [`Scenario`] says what to run and what to expect, and [`run`] gives the verdict:
//!
//! ```
//! use cycledger::{Options, Scenario};
//!
//! let scenario: Scenario = r#"
//!     rounds = 1
//!     network = { nodes = 16 }
//!     workload = { transactions = 10 }
//!     fault = [{ kind = "forge-tally", target = "leader:0" }]
//!     expect = [{ evicted = "leader:0", charge = "bad-tally" }]
//! "#.parse()?;
//! cycledger::run(scenario, Options::sim())?.assert_passed();
//! # Ok::<(), anyhow::Error>(())
//! ```
//!
//! A [`Testnet`] runs tick by tick, tells what happens as [`Event`]s, and takes a [`Command`] between any two
//! ticks. It needs a Tokio runtime.
//!
//! ```
//! use cycledger::{Command, Fault, FaultKind, Happening, Options, Scenario, Testnet};
//!
//! # #[tokio::main] async fn main() -> anyhow::Result<()> {
//! let scenario: Scenario = "rounds = 1\n network.nodes = 16\n workload.transactions = 10".parse()?;
//! let mut testnet = Testnet::start(scenario, Options::sim()).await?;
//! testnet.command(Command::Fault(Fault::new(FaultKind::Crash, "leader:1".parse().unwrap()))).await?;
//!
//! let mut evicted = Vec::new();
//! while testnet.summary().is_none() {
//!     for event in testnet.advance().await? {
//!         if let Happening::Eviction(eviction) = event.what {
//!             evicted.push(eviction.committee);
//!         }
//!     }
//! }
//! assert_eq!(evicted, [1]);
//! # Ok(()) }
//! ```
//!
//! `Options::default()` starts a process for each node instead, and makes the same blocks.
//! [`Options::program`] says what those processes run.
//!
//! Beyond these, [`record`] reads a stored run, [`audit`] checks one, and [`campaign`] plays many.

pub mod cli;
pub mod live;
pub mod logging;
pub mod node;
mod past;
mod terminal;

pub use cycledger_lab::{campaign, chart, junit, study};
pub use cycledger_scenario::{command, event, names, odds, random, seats, summary};
pub use cycledger_testnet::{engine, expect, workload};
pub use {
    cycledger_audit as audit, cycledger_record as record, cycledger_scenario as scenario,
    cycledger_testnet as testnet,
};

pub use self::command::Command;
pub use self::event::{Event, Happening};
pub use self::scenario::{EngineKind, Fault, FaultKind, Pattern, Scenario, Target};
pub use self::summary::{Summary, Verdict};
pub use self::testnet::{Driver, Options, Testnet};

/// Runs a scenario to its end, and blocks until then. [`Testnet::run`] is the same for async callers.
///
/// A failed expectation is a [`Verdict`], not an error. An error is an invalid scenario, or a failure of the
/// machine or the product.
pub fn run(scenario: Scenario, options: Options) -> anyhow::Result<Summary> {
    let play = || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(Testnet::run(scenario, options, |_| {}))
    };
    // On a thread of its own, since the caller's may have a runtime already, or a test's small stack.
    let thread = std::thread::Builder::new().stack_size(8 << 20).spawn(play)?;
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
