//! Runs a scenario tick by tick, and reads every process's CPU time at each change of phase.

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::{Result, ensure};
use cycledger::engine::EngineKind;
use cycledger::event::{Event, Happening};
use cycledger::scenario::Scenario;
use cycledger::seats::Seats;
use cycledger::summary::Verdict;
use cycledger::testnet::{Options, Testnet};
use cycledger_protocol::{NodeId, Phase, Round, Schedule};

use crate::{BINARY, system};

/// Who spent the time. In `sim` it is all the orchestrator's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Members,
    Partials,
    Leaders,
    Referees,
    Orchestrator,
}

/// What one round took.
#[derive(Clone, Default)]
pub struct RoundCost {
    /// In seconds.
    pub cpu: BTreeMap<(Phase, Role), f64>,
    pub wall: f64,
    pub committed: u32,
    pub evictions: u32,
    /// At the round's end, in megabytes: the mean PSS of a node, the orchestrator's, and the fall in what the
    /// machine has available.
    pub node_memory: f64,
    pub orchestrator_memory: f64,
    pub all_memory: f64,
}

impl RoundCost {
    pub fn total_cpu(&self) -> f64 {
        self.cpu.values().sum()
    }
}

/// The mean of some figure over rounds.
pub fn mean(rounds: &[RoundCost], figure: impl Fn(&RoundCost) -> f64) -> f64 {
    rounds.iter().map(figure).sum::<f64>() / rounds.len() as f64
}

/// The cost of each round of a run that passes, and is recorded as `cycledger run` would record it.
#[tokio::main]
pub async fn rounds(scenario: &Scenario, engine: EngineKind) -> Result<Vec<RoundCost>> {
    let (folder, available) = (tempfile::tempdir()?, system::available_megabytes());
    let (out, program) = (Some(folder.path().join("run")), Some(BINARY.into()));
    let mut testnet =
        Testnet::start(scenario.clone(), Options { engine, out, program, ..Options::default() }).await?;
    let schedule = Schedule::new(&testnet.genesis().params);
    let mut meter = Meter::default();
    testnet.take_events().iter().for_each(|event| meter.note(event));
    meter.read_clocks();
    let (mut phase, mut begun) = (Phase::Configuration, Instant::now());
    while testnet.summary().is_none() {
        let next = schedule.phase_at(testnet.next_tick());
        if next != phase {
            meter.charge(phase, begun.elapsed().as_secs_f64());
            if next < phase {
                meter.close_round(testnet.round(), available);
            }
            (phase, begun) = (next, Instant::now());
        }
        testnet.advance().await?.iter().for_each(|event| meter.note(event));
    }
    let passed = testnet.summary().is_some_and(|summary| summary.verdict == Verdict::Pass);
    ensure!(passed, "a run that does not pass measures nothing: {:?}", testnet.summary());
    Ok(meter.rounds.into_values().collect())
}

#[derive(Default)]
struct Meter {
    seats: Seats,
    pids: BTreeMap<NodeId, u32>,
    /// By pid, when last read.
    clocks: BTreeMap<u32, f64>,
    open: RoundCost,
    rounds: BTreeMap<Round, RoundCost>,
}

impl Meter {
    fn note(&mut self, event: &Event) {
        self.seats.note(&event.what);
        match &event.what {
            Happening::Spawned { node, pid, .. } => drop(self.pids.insert(*node, *pid)),
            Happening::Block(block) => self.open.committed = block.transactions,
            Happening::Eviction(_) => self.open.evictions += 1,
            _ => {}
        }
    }

    /// The CPU time spent since the last reading. The reading's own cost is left out.
    fn read_clocks(&mut self) -> Vec<(Role, f64)> {
        let own = std::process::id();
        let mut spent = vec![(Role::Orchestrator, self.advance_clock(own))];
        for (node, pid) in self.pids.clone() {
            spent.push((self.role(node), self.advance_clock(pid)));
        }
        self.advance_clock(own);
        spent
    }

    fn advance_clock(&mut self, pid: u32) -> f64 {
        let now = system::cpu_seconds(pid);
        (now - self.clocks.insert(pid, now).unwrap_or(0.0)).max(0.0)
    }

    fn charge(&mut self, phase: Phase, wall: f64) {
        self.open.wall += wall;
        for (role, seconds) in self.read_clocks() {
            *self.open.cpu.entry((phase, role)).or_default() += seconds;
        }
    }

    fn close_round(&mut self, round: Round, available_before: f64) {
        let nodes: f64 = self.pids.values().map(|&pid| system::megabytes(pid)).sum();
        self.open.node_memory = nodes / self.pids.len().max(1) as f64;
        self.open.orchestrator_memory = system::megabytes(std::process::id());
        self.open.all_memory = available_before - system::available_megabytes();
        self.rounds.insert(round, std::mem::take(&mut self.open));
        self.advance_clock(std::process::id());
    }

    fn role(&self, node: NodeId) -> Role {
        if self.seats.referees.contains(&node) {
            Role::Referees
        } else if self.seats.has_led(node) {
            Role::Leaders
        } else if self.seats.committees.iter().any(|seats| seats.key_members.contains(&node)) {
            Role::Partials
        } else {
            Role::Members
        }
    }
}
