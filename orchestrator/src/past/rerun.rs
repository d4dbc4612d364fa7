//! Plays a recorded run again, with its commands, and holds it to the record.
//!
//! It ends at the first difference: a signal from outside, say, or a protocol that has changed since.

use anyhow::{Result, bail};
use cycledger_dashboard::Unanswered;
use cycledger_protocol::Tick;

use super::original::{Moment, Original};
use super::recorded::{Comparison, Recorded};
use crate::command::Refusal;
use crate::event::{Event, Happening, Source};
use crate::scenario::{FaultKind, Scenario};
use crate::testnet::{Options, Testnet};

/// The second run is no longer the recorded one.
#[derive(Debug, thiserror::Error)]
#[error("the run cannot be rebuilt from tick {from} on: {cause}")]
pub struct Parted {
    /// The first tick for which the record does not vouch.
    pub from: Tick,
    pub cause: String,
}

impl Parted {
    /// Makes an error that is a parting the answer to a question.
    pub fn or_other(error: anyhow::Error) -> anyhow::Error {
        error.downcast::<Self>().map_or_else(|other| other, |parted| Unanswered::from(parted).into())
    }
}

impl From<Parted> for Unanswered {
    fn from(parted: Parted) -> Self {
        Self::Gone(parted.to_string())
    }
}

/// What one call of [`Rerun::advance`] did.
#[derive(Default)]
pub struct Step {
    /// Whether it ran a tick. Otherwise it gave a command, or let idle ticks pass.
    pub ticked: bool,
    pub events: Vec<Event>,
}

pub struct Rerun {
    pub testnet: Testnet,
    /// `None` once it is meant to go its own way.
    recorded: Option<Recorded>,
    /// How many of the original's commands it has had.
    pub given: usize,
    /// An event has shown that the ticks before this one are as recorded.
    pub proved: Tick,
}

impl Rerun {
    /// Starts the nodes, and gives the events of that.
    pub async fn start(original: &Original, scenario: Scenario, options: Options) -> Result<(Self, Step)> {
        let mut testnet = Testnet::start(scenario, options).await?;
        let events = testnet.take_events();
        let mut rerun = Self { testnet, recorded: Some(Recorded::default()), given: 0, proved: 0 };
        rerun.compare(original, &events).await?;
        Ok((rerun, Step { ticked: false, events }))
    }

    pub fn copy(&self) -> Option<Self> {
        Some(Self { testnet: self.testnet.snapshot()?, recorded: self.recorded.clone(), ..*self })
    }

    /// From now on it may differ from the record, and a command that no longer fits is left out.
    pub fn go_own_way(&mut self) {
        self.recorded = None;
    }

    pub fn is_before(&self, original: &Original, goal: Moment) -> bool {
        self.testnet.now() < goal.now || self.given < original.commands_by(goal)
    }

    /// Gives the command that is due, or else runs the next tick before `goal`, or else lets time pass until then.
    pub async fn advance(&mut self, original: &Original, goal: Moment) -> Result<Step> {
        let command = original.commands[..original.commands_by(goal)].get(self.given);
        let mut step = Step::default();
        if let Some(command) = command.filter(|command| command.tick <= self.testnet.now()) {
            self.given += 1;
            match self.testnet.command(command.command.clone()).await {
                Ok(events) => step.events = events,
                Err(Refusal::Failed(error)) => return Err(error),
                Err(Refusal::Invalid(_)) if self.recorded.is_none() => {}
                Err(Refusal::Invalid(_)) => bail!(self.parted(original).await?),
            }
        } else if !self.testnet.idle_until(command.map_or(goal.now, |command| command.tick)) {
            step = Step { ticked: true, events: self.testnet.advance().await? };
        }
        self.compare(original, &step.events).await?;
        Ok(step)
    }

    async fn compare(&mut self, original: &Original, events: &[Event]) -> Result<()> {
        let (record, now, end) = (&original.record, self.testnet.now(), original.end.now);
        let Some(recorded) = &mut self.recorded else { return Ok(()) };
        let (mut matches, mut differs) = (false, self.testnet.summary().is_some());
        for event in events {
            match recorded.compare(record, event).await? {
                Comparison::Same => matches = true,
                Comparison::Unknown => {}
                Comparison::Beyond if event.tick >= end => bail!(original.not_reached(event.tick)),
                Comparison::Beyond | Comparison::Different => {
                    differs = true;
                    break;
                }
            }
        }
        if differs && now >= end && self.testnet.summary().is_some() {
            bail!(original.not_reached(now));
        }
        if differs || recorded.next(record).await?.is_some_and(|(head, _)| head.tick < now) {
            bail!(self.parted(original).await?);
        }
        if matches || now >= end {
            self.proved = now;
        }
        Ok(())
    }

    async fn parted(&mut self, original: &Original) -> Result<Parted> {
        let next = match &mut self.recorded {
            Some(recorded) => recorded.next(&original.record).await?,
            None => None,
        };
        Ok(match next.and_then(|(_, json)| serde_json::from_str(json).ok()) {
            Some(Event { tick, what: Happening::Fault { node, kind, source: Source::Outside }, .. }) => {
                let done = if kind == FaultKind::Freeze { "stopped" } else { "killed" };
                let cause =
                    format!("node {node} was {done} from outside, at a moment that no run can repeat");
                Parted { from: tick, cause }
            }
            _ => {
                let cause = "made again, it no longer comes out as recorded, so another version of cycledger may \
                             have recorded it";
                Parted { from: self.proved, cause: cause.into() }
            }
        })
    }
}
