//! Brings a testnet to the eve of its first tick.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use anyhow::{Result, bail};
use cycledger_audit::Auditor;
use cycledger_protocol::{DELTA, GAMMA, NodeId, Schedule, Verifier};
use cycledger_record::{Recorder, chain};
use cycledger_scenario::event::{Event, Happening, Started};
use cycledger_scenario::in_force::Faults;
use cycledger_scenario::{Invalid, Scenario};

use super::calendar::Calendar;
use super::ending::Outcome;
use super::payments::Users;
use super::script::Script;
use super::setups::Setups;
use super::{Options, Testnet};
use crate::engine::{Engine, EngineKind};
use crate::expect::History;
use crate::machine;
use crate::workload::{Wallets, Workload};

impl Testnet {
    /// Starts the nodes and opens round 1, without running a tick. A scenario that cannot work, or
    /// a folder that holds a run, is refused as [`Invalid`] before anything starts.
    pub async fn start(scenario: Scenario, options: Options) -> Result<Self> {
        if let Err(problems) = scenario.validate() {
            bail!(Invalid(
                problems.iter().map(|problem| format!("{}: {}", problem.key, problem.message)).collect()
            ));
        }
        if options.engine == EngineKind::Sim {
            machine::sim_runs_that_fit(&scenario)?;
        }
        let mut testnet = Self::new(scenario, options)?;
        if let Some(folder) = &testnet.options.out {
            testnet.log.recorder =
                Some(Recorder::create(folder, &testnet.scenario, testnet.options.keep_rounds).await?);
            testnet.log.batch.blocks.push(chain::genesis(testnet.genesis()));
        }
        if let Err(error) = testnet.launch().await {
            if let Some(recorder) = testnet.log.recorder.take() {
                recorder.discard().await;
            }
            return Err(error);
        }
        Ok(testnet)
    }

    /// The events of the start, for a caller that shows them before the first tick. Otherwise the
    /// first `advance` or `command` returns them.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.log.unread)
    }

    fn new(scenario: Scenario, options: Options) -> Result<Self> {
        let began = Instant::now();
        let wallets = Wallets::of(&scenario);
        let setups = Setups::new(&scenario, &Workload::first_coins(&scenario, &wallets))?;
        let shared = (options.engine == EngineKind::Sim).then(Verifier::shared);
        let workload = Workload::new(&scenario, wallets, &setups.genesis).signing_through(shared.clone());
        Ok(Self {
            engine: None,
            nodes: Default::default(),
            now: 0,
            calendar: Calendar::new(Schedule::new(&setups.genesis.params)),
            head: setups.genesis.header.clone(),
            seats: Default::default(),
            users: Users::new(workload),
            script: Script::new(&scenario),
            faults: Faults::new(scenario.faults.len()),
            adversary: Default::default(),
            log: Default::default(),
            last_tick: Default::default(),
            intercepted: Vec::new(),
            auditor: Some(Auditor::with_verifier(&setups.genesis, shared.unwrap_or_else(Verifier::private))),
            history: History::new(&scenario, scenario.rounds.is_some() || !options.endless),
            outcome: Outcome { began, first_block_seconds: None, summary: None, notes: Vec::new() },
            setups,
            scenario,
            options,
        })
    }

    async fn launch(&mut self) -> Result<()> {
        let disks = self.options.out.as_ref().map_or_else(scratch_folder, |folder| folder.join("disks"));
        self.engine = Some(match (&self.options.program, self.options.engine) {
            (Some(program), EngineKind::Processes) => Engine::processes(program, &disks)?,
            (_, EngineKind::Sim) => {
                Engine::sim(self.auditor.as_ref().map_or_else(Verifier::shared, Auditor::verifier))
            }
            (_, kind) => Engine::new(kind, &disks)?,
        });
        if let Some(rounds) = self.options.keep_rounds {
            self.engine()?.keep_rounds(rounds).await?;
        }
        let first_nodes: Vec<NodeId> = (0..self.scenario.network.nodes as NodeId).collect();
        self.emit(Happening::Started(Box::new(self.settings(&first_nodes))));
        // Stored at once, so that the run can be read while its nodes are still starting.
        self.log.unread = self.flush().await?;
        self.spawn(&first_nodes).await?;
        self.announce_round();
        self.start_adversary().await?;
        self.log.unread = self.flush().await?;
        Ok(())
    }

    fn settings(&self, first_nodes: &[NodeId]) -> Started {
        let (scenario, network) = (&self.scenario, &self.scenario.network);
        Started {
            name: scenario.name.clone(),
            description: scenario.description.clone(),
            engine: self.options.engine,
            seed: scenario.seed,
            nodes: network.nodes,
            committees: network.committees(),
            partial_set: network.partial_set(),
            referees: network.referees(),
            rounds: self.last_round(),
            capacity: first_nodes.iter().map(|&node| self.setups.capacity(node)).collect(),
            delta: DELTA,
            gamma: GAMMA,
            lap: self.calendar.period(),
            protocol: scenario.protocol.clone(),
        }
    }
}

/// Where the nodes of an unrecorded run keep their disks. The engine makes and removes the folder.
fn scratch_folder() -> PathBuf {
    static RUNS: AtomicU64 = AtomicU64::new(0);
    let run = RUNS.fetch_add(1, Ordering::Relaxed);
    let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
    std::env::temp_dir().join(format!("cycledger-{}-{run}-{time}", std::process::id()))
}
