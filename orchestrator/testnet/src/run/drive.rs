//! The one loop that plays a testnet, for a headless run, a campaign, a live dashboard and a replay alike.

use anyhow::{Context, Result};
use cycledger_scenario::Scenario;
use cycledger_scenario::event::Event;
use cycledger_scenario::summary::Summary;

use super::{Options, Testnet};

/// Whoever plays a testnet: it decides when the next tick runs, and sees what came of it.
///
/// A closure over `&Testnet` and `&[Event]` is a driver that never waits.
#[expect(async_fn_in_trait, reason = "a future is `Send` wherever its driver's is")]
pub trait Driver {
    /// Waits, gives commands, and says whether to go on. It is also asked once the run is over.
    async fn before_tick(&mut self, _testnet: &mut Testnet) -> Result<bool> {
        Ok(true)
    }

    async fn after_tick(&mut self, testnet: &mut Testnet, events: &[Event]) -> Result<()>;
}

impl<F: FnMut(&Testnet, &[Event])> Driver for F {
    async fn after_tick(&mut self, testnet: &mut Testnet, events: &[Event]) -> Result<()> {
        self(testnet, events);
        Ok(())
    }
}

impl Testnet {
    /// Runs ticks until the run is over or `driver` has had enough.
    pub async fn drive(&mut self, driver: &mut impl Driver) -> Result<()> {
        while driver.before_tick(self).await? && self.summary().is_none() {
            let events = self.advance().await?;
            driver.after_tick(self, &events).await?;
        }
        Ok(())
    }

    /// Runs a scenario to its end, and shows every event to `watch`.
    pub async fn run(scenario: Scenario, options: Options, mut watch: impl FnMut(&Event)) -> Result<Summary> {
        let mut testnet = Self::start(scenario, Options { endless: false, ..options }).await?;
        testnet.drive(&mut |_: &Self, events: &[Event]| events.iter().for_each(&mut watch)).await?;
        testnet.outcome.summary.take().context("the run has no summary")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_run_can_be_spawned_as_a_task() {
        let mut scenario = Scenario { rounds: Some(1), ..Scenario::default() };
        (scenario.network.nodes, scenario.workload.transactions) = (8, 4);
        let summary = tokio::spawn(Testnet::run(scenario, Options::sim(), |_| {})).await.unwrap().unwrap();
        assert_eq!(summary.blocks, 1);
    }
}
