//! A record holds no single messages. But a run is deterministic, so a replay finds them by running it again.
//!
//! The second run is held to the record event by event, and ends at the first difference: a signal from
//! outside, say, or a record that another version wrote.

use std::collections::VecDeque;

use anyhow::Result;
use cycledger_dashboard::{Feed, Routed};
use cycledger_protocol::Tick;

use crate::engine::EngineKind;
use crate::event::{Event, Happening};
use crate::record::Record;
use crate::testnet::{Driver, Options, Testnet};

use super::traffic::dispatches;

const PAGE: u32 = 500;

/// Publishes the messages of the run as far as `feed` has it, or until the feed can hold no more.
pub async fn find_messages(record: &Record, feed: &Feed) -> Result<()> {
    let (round, tick) = feed.position();
    // A summary bears the first tick that did not run.
    let last_tick = tick.saturating_sub(feed.is_finished().into());
    let scenario = record.scenario().await?.replaying(&record.commands().await?, round);
    let options = Options { engine: EngineKind::Sim, endless: true, ..Options::default() };
    let mut testnet = Testnet::start(scenario, options).await?;
    let mut recorded = Recorded { record, after: None, page: VecDeque::new() };
    let Some(kept_from) = recorded.first_tick().await? else { return Ok(()) };
    let mut rerun = Rerun { feed, recorded, kept_from, last_tick, unproved: Vec::new(), differs: false };
    testnet.drive(&mut rerun).await?;
    let reached_the_end = rerun.recorded.next().await?.is_none_or(|next| next.tick > last_tick);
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
        for event in events.iter().filter(|event| event.tick >= self.kept_from && is_portable(event)) {
            let Some(original) = self.recorded.next().await? else { break };
            if !same(event, &original)? {
                self.differs = true;
                return Ok(());
            }
            proved = true;
        }
        if proved {
            self.publish();
        }
        Ok(())
    }
}

/// Whether an event is the same on either engine, and however the run was ended.
fn is_portable(event: &Event) -> bool {
    !matches!(event.what, Happening::Started(_) | Happening::Spawned { .. } | Happening::Finished(_))
}

/// A decimal may read back a bit off, so the new event takes the same trip through JSON.
fn same(again: &Event, original: &Event) -> Result<bool> {
    let what: Happening = serde_json::from_str(&serde_json::to_string(&again.what)?)?;
    Ok(again.tick == original.tick && what == original.what)
}

/// The record's portable events, in order.
struct Recorded<'a> {
    record: &'a Record,
    after: Option<u64>,
    page: VecDeque<Event>,
}

impl Recorded<'_> {
    /// Later than 0 if the run kept only its last rounds.
    async fn first_tick(&mut self) -> Result<Option<Tick>> {
        self.fill().await?;
        Ok(self.page.front().map(|event| event.tick))
    }

    async fn next(&mut self) -> Result<Option<Event>> {
        self.fill().await?;
        Ok(self.page.pop_front())
    }

    async fn fill(&mut self) -> Result<()> {
        while self.page.is_empty() {
            let events = self.record.events(self.after, PAGE).await?;
            let Some(last) = events.last() else { break };
            self.after = Some(last.seq);
            self.page.extend(events.into_iter().filter(is_portable));
        }
        Ok(())
    }
}
