//! Steps a testnet of real processes, kills a leader as the voting begins, and watches its replacement.
//!
//!     cargo run --example step_and_inject

use std::process::ExitCode;

use anyhow::{Result, bail};
use cycledger::{Command, Event, Fault, FaultKind, Options, Pattern, Scenario, Target, Testnet};

fn main() -> Result<ExitCode> {
    // The node processes run this very program, and end up here.
    if let Some(code) = cycledger::node::run_if_asked() {
        return Ok(code);
    }
    tokio::runtime::Runtime::new()?.block_on(replace_a_leader())?;
    Ok(ExitCode::SUCCESS)
}

async fn replace_a_leader() -> Result<()> {
    let mut scenario = Scenario { rounds: Some(1), ..Scenario::default() };
    scenario.network.nodes = 20;
    scenario.workload.transactions = 20;
    let mut testnet = Testnet::start(scenario, Options::default()).await?;

    step_to(&mut testnet, "phase,phase=intra").await?;
    let crash = Fault::new(FaultKind::Crash, Target::Leader(Some(0)));
    testnet.command(Command::Fault(crash)).await?;
    println!("tick {}: the leader of committee 0 is killed", testnet.tick());

    let eviction = step_to(&mut testnet, "eviction,committee=0").await?;
    println!("tick {}: {:?}", eviction.tick, eviction.what);

    step_to(&mut testnet, "finished").await?;
    testnet.summary().expect("the run has finished").assert_passed();
    Ok(())
}

/// Runs ticks until an event matches `pattern`.
async fn step_to(testnet: &mut Testnet, pattern: &str) -> Result<Event> {
    let pattern: Pattern = pattern.parse().map_err(anyhow::Error::msg)?;
    while testnet.summary().is_none() {
        if let Some(event) = testnet.advance().await?.into_iter().find(|event| pattern.matches(event)) {
            return Ok(event);
        }
    }
    bail!("the run ended without {pattern}")
}
