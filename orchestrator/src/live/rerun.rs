//! A record holds no single messages. But a run is deterministic, so a replay finds them by running it again.
//!
//! The second run is held to the record event by event, and ends at the first difference: a signal from
//! outside, say, or a protocol that has changed since.

use anyhow::Result;
use cycledger_dashboard::{Feed, Routed};
use cycledger_protocol::Tick;

use super::recorded::{Comparison, Recorded};
use super::traffic::dispatches;
use crate::engine::EngineKind;
use crate::event::Event;
use crate::record::Record;
use crate::testnet::{Driver, Options, Testnet};

/// Publishes the messages of the run as far as `feed` has it, or until the feed can hold no more.
pub async fn find_messages(record: &Record, feed: &Feed) -> Result<()> {
    let (round, tick) = feed.position();
    // A summary bears the first tick that did not run.
    let last_tick = tick.saturating_sub(feed.is_finished().into());
    let scenario = record.scenario().await?.replaying(&record.commands().await?, round);
    let options = Options { engine: EngineKind::Sim, endless: true, ..Options::default() };
    let mut testnet = Testnet::start(scenario, options).await?;
    let mut recorded = Recorded::new(record);
    // Later than 0 if the run kept only its last rounds.
    let Some(kept_from) = recorded.next_tick().await? else { return Ok(()) };
    let mut rerun = Rerun { feed, recorded, kept_from, last_tick, unproved: Vec::new(), differs: false };
    testnet.drive(&mut rerun).await?;
    let reached_the_end = rerun.recorded.next_tick().await?.is_none_or(|next| next > last_tick);
    if reached_the_end && !rerun.differs && feed.has_room_for_traffic() {
        rerun.publish();
    }
    Ok(())
}

struct Rerun<'a> {
    feed: &'a Feed,
    recorded: Recorded<'a>,
    kept_from: Tick,
    last_tick: Tick,
    /// Messages are shown once a later event has proved the run still the same.
    unproved: Vec<(Tick, Vec<Routed>)>,
    differs: bool,
}

impl Rerun<'_> {
    fn publish(&mut self) {
        self.unproved.drain(..).for_each(|(tick, sent)| self.feed.publish_traffic(tick, sent));
    }
}

impl Driver for Rerun<'_> {
    async fn before_tick(&mut self, testnet: &mut Testnet) -> Result<bool> {
        tokio::task::yield_now().await;
        Ok(!self.differs && testnet.tick() <= self.last_tick && self.feed.has_room_for_traffic())
    }

    async fn after_tick(&mut self, testnet: &mut Testnet, events: &[Event]) -> Result<()> {
        if testnet.tick() > self.last_tick {
            return Ok(());
        }
        if testnet.summary().is_none() && testnet.tick() >= self.kept_from {
            self.unproved.push((testnet.tick(), dispatches(testnet)));
        }
        let mut proved = false;
        for event in events.iter().filter(|event| event.tick >= self.kept_from) {
            match self.recorded.compare(event).await? {
                Comparison::Same => proved = true,
                Comparison::Unknown => {}
                Comparison::Different => {
                    self.differs = true;
                    return Ok(());
                }
            }
        }
        if proved {
            self.publish();
        }
        Ok(())
    }
}
