//! A running testnet: the stepped clock, with its faults, workload and event log.
//!
//! The orchestrator decides nothing in the protocol. It supplies time, faults and users'
//! transactions, and learns only from what nodes report. `tick.rs` has the order of a tick's work.

mod adversary;
mod calendar;
mod clocks;
mod commands;
mod drive;
mod ending;
mod hostile;
mod in_flight;
mod inject;
mod links;
mod log;
mod narrate;
mod nodes;
mod notes;
mod observe;
mod payments;
mod script;
mod setups;
mod snapshot;
mod start;
mod targets;
mod tick;
mod timing;

use std::path::PathBuf;

use anyhow::{Context, Result};
use cycledger_audit::Auditor;
use cycledger_node::Sent;
use cycledger_protocol::block::Header;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::{Genesis, NodeId, Phase, Round, Tick};
use cycledger_scenario::in_force::Faults;
use cycledger_scenario::seats::Seats;
use cycledger_scenario::summary::Summary;
use cycledger_scenario::{DEFAULT_ROUNDS, Scenario};

use self::adversary::Adversary;
use self::calendar::Calendar;
pub use self::drive::Driver;
use self::ending::Outcome;
pub use self::in_flight::Intercepted;
use self::log::Log;
use self::nodes::NodeTable;
use self::observe::LastTick;
use self::payments::Users;
use self::script::Script;
use self::setups::Setups;
use crate::engine::{Engine, EngineKind};
use crate::expect::History;
use crate::workload::Workload;

/// How to run a scenario. None of it changes a block.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub engine: EngineKind,
    /// The folder for the run's record. `None` records nothing.
    pub out: Option<PathBuf>,
    /// Somebody is watching and can step in: without `rounds` the run goes on for ever, and a
    /// stalled chain waits to be healed instead of ending.
    pub endless: bool,
    /// Keeps only this many of the latest rounds in the record, and in the nodes' journals.
    pub keep_rounds: Option<Round>,
    /// The `cycledger` binary that node processes run. By default it is this program, if its `main` calls
    /// `cycledger::node::run_if_asked`, or else `$CYCLEDGER`, or else the `cycledger` on `PATH`.
    pub program: Option<PathBuf>,
}

impl Options {
    /// Every node in this process, and no record: the quickest way to a verdict, and it needs nothing installed.
    pub fn sim() -> Self {
        Self { engine: EngineKind::Sim, ..Self::default() }
    }
}

/// A network of nodes on a stepped clock. Dropping it ends every node.
pub struct Testnet {
    scenario: Scenario,
    options: Options,
    setups: Setups,
    /// `None` once the run is over.
    engine: Option<Engine>,
    nodes: NodeTable,

    /// The first tick that has not run.
    now: Tick,
    calendar: Calendar,
    head: Hashed<Header>,
    seats: Seats,
    users: Users,

    script: Script,
    faults: Faults,
    adversary: Adversary,

    log: Log,
    last_tick: LastTick,
    /// Since the last tick.
    intercepted: Vec<Intercepted>,
    auditor: Option<Auditor>,
    history: History,
    outcome: Outcome,
}

impl Testnet {
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub fn genesis(&self) -> &Genesis {
        &self.setups.genesis
    }

    /// The users, and what they have in flight.
    pub fn workload(&self) -> &Workload {
        &self.users.workload
    }

    /// The round in progress.
    pub fn round(&self) -> Round {
        self.calendar.round()
    }

    pub fn phase(&self) -> Phase {
        self.calendar.phase()
    }

    /// The last tick that ran, or 0 before the first.
    pub fn tick(&self) -> Tick {
        self.now.saturating_sub(1)
    }

    /// The first tick that has not run. A command given now bears it.
    pub fn now(&self) -> Tick {
        self.now
    }

    /// The round whose block ends the run, unless it is endless.
    pub fn last_round(&self) -> Option<Round> {
        self.scenario.rounds.or((!self.options.endless).then_some(DEFAULT_ROUNDS))
    }

    /// What each node sent in the last tick.
    pub fn traffic(&self) -> &[(NodeId, Sent)] {
        &self.last_tick.traffic
    }

    /// How much a node holds in memory, if the engine can tell.
    pub fn stored_bytes(&self, node: NodeId) -> Option<usize> {
        self.engine.as_ref()?.stored_bytes(node)
    }

    /// The result, once the run is over.
    pub fn summary(&self) -> Option<&Summary> {
        self.outcome.summary.as_ref()
    }

    /// The commands given live so far.
    pub fn given(&self) -> &[cycledger_scenario::command::Recorded] {
        &self.script.given
    }

    /// A scenario in TOML, live commands included, that reproduces the blocks so far.
    pub fn scenario_so_far(&self) -> String {
        self.scenario.in_force().replaying(&self.script.given, self.history.blocks).to_toml()
    }

    fn engine(&mut self) -> Result<&mut Engine> {
        self.engine.as_mut().context("the run is over")
    }
}
