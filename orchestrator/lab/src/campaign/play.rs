//! Plays one scenario on the calling thread, without a record.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, Result};
use cycledger_scenario::EngineKind;
use cycledger_scenario::Scenario;
use cycledger_scenario::event::Event;
use cycledger_scenario::summary::Summary;
use cycledger_testnet::{Options, Testnet};

use super::pool::Pool;

/// A run's summary, or how the machine or the product failed.
pub type Played = Result<Summary, String>;

/// `None` if the pool was stopped first.
pub fn play(scenario: &Scenario, engine: EngineKind, pool: &Pool) -> Option<Played> {
    watch(scenario, engine, pool, |_, _| {})
}

/// As [`play`], and shows `probe` the testnet after each tick, with that tick's events.
pub fn watch(
    scenario: &Scenario,
    engine: EngineKind,
    pool: &Pool,
    probe: impl FnMut(&Testnet, &[Event]),
) -> Option<Played> {
    let options = Options { engine, program: pool.program.clone(), ..Options::default() };
    let work = || -> Result<Option<Summary>> {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            tokio::select! {
                summary = drive(scenario.clone(), options, probe) => summary.map(Some),
                () = pool.stopped() => Ok(None),
            }
        })
    };
    let played = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(|error| format!("{error:#}")).transpose(),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
            Some(Err(format!("the orchestrator panicked: {}", text.unwrap_or("no message"))))
        }
    };
    // The signal that stopped the pool may have reached the nodes too, which would spoil the result.
    played.filter(|_| !pool.is_stopped())
}

async fn drive(
    scenario: Scenario,
    options: Options,
    mut probe: impl FnMut(&Testnet, &[Event]),
) -> Result<Summary> {
    let mut testnet = Testnet::start(scenario, options).await?;
    testnet.drive(&mut probe).await?;
    testnet.summary().cloned().context("the run has no summary")
}
