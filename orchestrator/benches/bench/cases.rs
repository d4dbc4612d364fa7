//! The cases, each with its targets. Figures are means over the rounds after the first.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use cycledger::engine::EngineKind::{self, Processes, Sim};
use cycledger::scenario::{self, Fault, FaultKind, Network, Scenario, Target as Aim};
use cycledger_protocol::{Round, encode};

use crate::compare::Other;
use crate::live::Live;
use crate::measure::{self, RoundCost, mean};
use crate::system;
use crate::table::{self, Target, figure};
use crate::units::Units;

type Case = fn(&mut Bench) -> Result<()>;
type Chosen = Box<dyn FnOnce(&mut Bench) -> Result<()>>;

/// What `make bench` runs unless it is given names.
pub const CASES: [(&str, Case); 15] = [
    ("256", network_of_256),
    ("sim", sim),
    ("campaign", crate::campaign::runs_a_minute),
    ("explore", crate::explore::tries_a_minute),
    ("debugger", crate::debugger::opening_a_tick),
    ("busy", busy),
    ("wallets", busy_with_many_wallets),
    ("unsharded", unsharded),
    ("launch", launch),
    ("paused", paused),
    ("rounds", more_rounds),
    ("transactions", more_transactions),
    ("nodes", more_nodes),
    ("1000", network_of_1000),
    ("2000", network_of_2000),
];

/// One of [`CASES`]; or a scenario file or preset, with `sim:` in front to run it there.
pub fn named(name: &str) -> Result<Chosen> {
    if let Some((_, case)) = CASES.iter().find(|(known, _)| *known == name) {
        return Ok(Box::new(*case));
    }
    let (engine, source) = name.strip_prefix("sim:").map_or((Processes, name), |source| (Sim, source));
    let loaded = scenario::load(Path::new(source), &Default::default());
    let cases = CASES.map(|(name, _)| name).join(", ");
    let scenario = loaded.with_context(|| format!("`{name}` is no scenario, and none of {cases}"))?.scenario;
    Ok(Box::new(move |bench| {
        bench.report(&scenario, engine, Target::None)?;
        if engine == Processes { bench.compare(&scenario, Target::None, Target::None) } else { Ok(()) }
    }))
}

/// The unit costs, and the runs made so far, which some cases share.
pub struct Bench {
    pub other: Option<Other>,
    units: Units,
    runs: BTreeMap<(String, EngineKind), Vec<RoundCost>>,
}

impl Bench {
    pub fn new(units: Units, other: Option<Other>) -> Self {
        Self { other, units, runs: BTreeMap::new() }
    }

    fn compare(&self, scenario: &Scenario, speed: Target, memory: Target) -> Result<()> {
        self.other.iter().try_for_each(|other| other.compare(scenario, speed, memory))
    }

    /// The rounds after the first, which also opens most connections and fetches the shards.
    fn steady(&mut self, scenario: &Scenario, engine: EngineKind) -> Result<Vec<RoundCost>> {
        let key = (scenario.to_toml(), engine);
        if !self.runs.contains_key(&key) {
            let rounds = measure::rounds(scenario, engine)?;
            self.runs.insert(key.clone(), rounds[usize::from(rounds.len() > 1)..].to_vec());
        }
        Ok(self.runs[&key].clone())
    }

    fn cpu(&mut self, scenario: &Scenario, engine: EngineKind) -> Result<f64> {
        Ok(mean(&self.steady(scenario, engine)?, RoundCost::total_cpu))
    }

    fn report(&mut self, scenario: &Scenario, engine: EngineKind, floors: Target) -> Result<Vec<RoundCost>> {
        let (network, transactions) = (&scenario.network, scenario.workload.transactions);
        let (nodes, committees, referees) = (network.nodes, network.committees(), network.referees());
        println!(
            "  {nodes} nodes, {committees} committees, {referees} referees, {transactions} transactions"
        );
        let rounds = self.steady(scenario, engine)?;
        let (cpu, floor) = (mean(&rounds, RoundCost::total_cpu), self.units.floor(scenario));
        table::split(&rounds);
        figure("floor, CPU seconds a round", floor, Target::None);
        figure("CPU a round, in floors", cpu / floor, floors);
        figure("wall seconds a round", mean(&rounds, |round| round.wall), Target::None);
        figure("committed transactions a second", throughput(&rounds), Target::None);
        figure("PSS of a node, MB", peak(&rounds, |round| round.node_memory), Target::None);
        figure("PSS of the orchestrator, MB", peak(&rounds, |round| round.orchestrator_memory), Target::None);
        Ok(rounds)
    }
}

fn network(nodes: u32, committees: u16, referees: u16, transactions: u32, rounds: Round) -> Scenario {
    let (committees, referees) = (Some(committees), Some(referees));
    let network = Network { nodes, committees, referees, ..Network::default() };
    let mut scenario = Scenario { network, rounds: Some(rounds), ..Scenario::default() };
    scenario.workload.transactions = transactions;
    scenario.protocol.list_size = scenario.protocol.list_size.max(transactions);
    scenario
}

fn with_a_crashed_leader(mut scenario: Scenario) -> Scenario {
    let crash = Fault::new(FaultKind::Crash, Aim::Leader(Some(1)));
    scenario.faults.push(Fault { round: Some(2), phase: Some(cycledger_protocol::Phase::Intra), ..crash });
    scenario
}

fn throughput(rounds: &[RoundCost]) -> f64 {
    mean(rounds, |round| round.committed.into()) / mean(rounds, |round| round.wall)
}

fn peak(rounds: &[RoundCost], figure: impl Fn(&RoundCost) -> f64) -> f64 {
    rounds.iter().map(figure).fold(0.0, f64::max)
}

fn network_of_256(bench: &mut Bench) -> Result<()> {
    let scenario = network(256, 8, 15, 800, 6);
    let rounds = bench.report(&scenario, Processes, Target::AtMost(2.0))?;
    let busy =
        mean(&rounds, RoundCost::total_cpu) / mean(&rounds, |round| round.wall) / system::cores() as f64;
    figure("cores busy, % of the wall time", 100.0 * busy, Target::AtLeast(85.0));
    bench.compare(&scenario, Target::AtLeast(1.0), Target::AtMost(1.0))
}

fn sim(bench: &mut Bench) -> Result<()> {
    let scenario = network(256, 8, 15, 800, 6);
    let (processes, sim) = (bench.cpu(&scenario, Processes)?, bench.cpu(&scenario, Sim)?);
    figure("CPU seconds a round of 256 nodes, as processes", processes, Target::None);
    figure("the same in sim", sim, Target::None);
    figure("ratio", processes / sim, Target::AtLeast(5.0));
    Ok(())
}

fn busy(bench: &mut Bench) -> Result<()> {
    let scenario = network(128, 7, 15, 20_000, 4);
    bench.report(&scenario, Processes, Target::AtMost(2.5))?;
    bench.compare(&scenario, Target::AtLeast(1.5), Target::None)
}

/// With few signatures by each key, a batch has little to share.
fn busy_with_many_wallets(bench: &mut Bench) -> Result<()> {
    let mut scenario = network(128, 7, 15, 20_000, 4);
    scenario.workload.wallets = Some(10_000);
    bench.report(&scenario, Processes, Target::None)?;
    bench.compare(&scenario, Target::None, Target::None)
}

fn unsharded(bench: &mut Bench) -> Result<()> {
    let whole = bench.report(&network(128, 1, 15, 20_000, 2), Processes, Target::None)?;
    let sharded = bench.steady(&network(128, 7, 15, 20_000, 4), Processes)?;
    figure(
        "throughput of 7 committees over that of one",
        throughput(&sharded) / throughput(&whole),
        Target::None,
    );
    Ok(())
}

fn launch(bench: &mut Bench) -> Result<()> {
    let scenario = network(128, 7, 15, 400, 6);
    let round = mean(&bench.steady(&scenario, Processes)?, |round| round.wall);
    figure("wall seconds a round of 128 nodes", round, Target::None);
    let first_block = crate::live::seconds_to_first_block(&scenario)?;
    figure("seconds from launch to the first block", first_block, Target::AtMost(2.0 * round + 0.5));
    Ok(())
}

fn paused(_: &mut Bench) -> Result<()> {
    let mut live = Live::start(&network(128, 7, 15, 400, 6))?;
    live.run_a_round()?;
    std::thread::sleep(std::time::Duration::from_secs(1));
    let before = live.cpu_seconds();
    std::thread::sleep(std::time::Duration::from_secs(5));
    let idle = 1000.0 * (live.cpu_seconds() - before);
    figure("CPU milliseconds of 128 nodes and their dashboard, in 5 s", idle, Target::AtMost(1.0));
    Ok(())
}

fn more_rounds(bench: &mut Bench) -> Result<()> {
    let rounds = bench.steady(&network(64, 3, 9, 200, 251), Processes)?;
    let (early, late) = (&rounds[..20], &rounds[230..]);
    let growth = mean(late, RoundCost::total_cpu) / mean(early, RoundCost::total_cpu);
    figure("CPU a round of 64 nodes, rounds 232-251 over 2-21", growth, Target::AtMost(1.1));
    // Until every node has had every seat and has met every peer, its heap is still finding its size.
    let settled = &rounds[110..130];
    let per_round =
        |memory: fn(&RoundCost) -> f64| 1024.0 * (mean(late, memory) - mean(settled, memory)) / 120.0;
    let genesis = cycledger_protocol::Genesis::new(cycledger_protocol::Params::new(3, 3, 9), 0, 64, &[]);
    let header = encode(&genesis.context("no genesis")?.header).len() as f64 / 1024.0;
    figure(
        "growth of a node in KB a round, against a header",
        per_round(|round| round.node_memory),
        Target::AtMost(header),
    );
    figure(
        "growth of the orchestrator in KB a round",
        per_round(|round| round.orchestrator_memory),
        Target::None,
    );
    Ok(())
}

fn more_transactions(bench: &mut Bench) -> Result<()> {
    let few = bench.cpu(&network(128, 7, 15, 2_000, 4), Processes)?;
    let many = bench.cpu(&network(128, 7, 15, 20_000, 4), Processes)?;
    figure("CPU a round of 128 nodes, 20,000 transactions over 2,000", many / few, Target::AtMost(12.0));
    Ok(())
}

fn more_nodes(bench: &mut Bench) -> Result<()> {
    let few = bench.cpu(&network(75, 2, 15, 200, 4), Processes)?;
    let many = bench.cpu(&network(615, 20, 15, 2_000, 3), Processes)?;
    figure("CPU a round, 20 committees of 30 over 2", many / few, Target::AtMost(12.0));
    Ok(())
}

fn network_of_1000(bench: &mut Bench) -> Result<()> {
    let scenario = with_a_crashed_leader(network(1000, 20, 23, 2_000, 3));
    let rounds = bench.report(&scenario, Processes, Target::None)?;
    figure("evictions", rounds.iter().map(|round| f64::from(round.evictions)).sum(), Target::AtLeast(1.0));

    let mut live = Live::start(&Scenario { rounds: Some(4), ..scenario.clone() })?;
    live.run_a_round()?;
    let cpu = (live.run_a_round()? + live.run_a_round()?) / 2.0;
    figure(
        "under `up` with a viewer: CPU a round, in floors",
        cpu / bench.units.floor(&scenario),
        Target::AtMost(2.0),
    );
    figure("under `up` with a viewer: PSS of a node, MB", live.node_megabytes(), Target::AtMost(3.0));
    drop(live);
    bench.compare(&scenario, Target::AtLeast(1.0), Target::AtMost(1.0))
}

fn network_of_2000(bench: &mut Bench) -> Result<()> {
    let rounds =
        bench.report(&with_a_crashed_leader(network(2000, 20, 41, 2_000, 3)), Processes, Target::None)?;
    figure("evictions", rounds.iter().map(|round| f64::from(round.evictions)).sum(), Target::AtLeast(1.0));
    figure(
        "memory with the kernel's, GB",
        peak(&rounds, |round| round.all_memory) / 1024.0,
        Target::AtMost(12.0),
    );
    Ok(())
}
