//! The run that is to be rebuilt: its record, its commands, and how far it has come.

use anyhow::Result;
use cycledger_dashboard::Unanswered;
use cycledger_protocol::{NodeId, Round, Tick};
use serde::Deserialize;

use crate::command::{Command, Recorded};
use crate::record::Record;
use crate::scenario::Scenario;

/// A place between two ticks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    /// The first tick that has not run.
    pub now: Tick,
    /// Whether the commands for that tick have been given.
    pub with_commands: bool,
}

pub struct Original {
    pub record: Record,
    pub commands: Vec<Recorded>,
    /// With those commands.
    pub scenario: Scenario,
    /// As far as the run is known to have come.
    pub end: Moment,
    /// Whether it may have gone on from there, through ticks without an event.
    pub is_open: bool,
    pub last: Head,
}

/// What every event has, in every version.
#[derive(Clone, Debug, Deserialize)]
pub struct Head {
    pub seq: u64,
    pub round: Round,
    pub tick: Tick,
    #[serde(rename = "type")]
    pub kind: String,
}

/// No run has gone further without an event than this, unless its chain has stalled.
const LONGEST_QUIET: Tick = 100_000;

impl Original {
    /// A live run knows its `now`. Otherwise the record's last event tells.
    pub async fn of(record: Record, now: Option<Tick>) -> Result<Self> {
        let last =
            last_until(&record, Tick::MAX).await?.ok_or_else(|| record.damaged("it holds no event"))?;
        let commands = record.commands().await?;
        let mut scenario = record.scenario().await?;
        scenario.commands.extend_from_slice(&commands);
        let is_finished = last.kind == "finished";
        // These events bear the tick that is about to run.
        let is_commanded = ["spawned", "fault", "healed", "payment"].contains(&last.kind.as_str())
            && commands.last().is_some_and(|command| command.tick == last.tick);
        let is_early = is_commanded || (last.tick == 0 && last.kind != "joined");
        let end = now.unwrap_or(last.tick + Tick::from(!is_finished && !is_early));
        let is_open = now.is_none() && !is_finished;
        Ok(Self { record, commands, scenario, end: Moment { now: end, with_commands: true }, is_open, last })
    }

    /// The moment after `tick`, or the latest without one.
    pub fn after(&self, tick: Option<Tick>) -> Result<Moment, Unanswered> {
        let Some(tick) = tick else { return Ok(self.end) };
        let is_possible = self.is_open && tick < self.end.now + LONGEST_QUIET;
        match tick.cmp(&self.end.now) {
            std::cmp::Ordering::Equal if tick <= self.last.tick => Ok(self.end),
            std::cmp::Ordering::Less => Ok(Moment { now: tick + 1, with_commands: false }),
            _ if is_possible => Ok(Moment { now: tick + 1, with_commands: false }),
            _ => Err(self.not_reached(tick)),
        }
    }

    pub fn not_reached(&self, tick: Tick) -> Unanswered {
        let last = self.end.now.saturating_sub(1).max(self.last.tick.min(self.end.now));
        Unanswered::Unknown(format!("the run has no tick {tick}; its ticks go from 0 to {last}"))
    }

    /// How many commands have been given at `moment`.
    pub fn commands_by(&self, moment: Moment) -> usize {
        self.commands.partition_point(|command| command.tick < moment.now + Tick::from(moment.with_commands))
    }

    /// Whether a fault or payment waits for a finding of the auditor, so that the run depends on it.
    pub fn needs_auditor(&self) -> bool {
        let given = self.scenario.commands.iter().filter_map(|it| match &it.command {
            Command::Fault(fault) => Some(fault),
            _ => None,
        });
        let of_faults = self.scenario.faults.iter().chain(given).map(|it| &it.on);
        let mut patterns = of_faults.chain(self.scenario.payments.iter().map(|it| &it.on)).flatten();
        patterns.any(|it| ["violation", "assumption_broken"].contains(&it.event_type()))
    }

    /// Refuses a node that the run cannot have at any time.
    pub fn check_node(&self, node: NodeId) -> Result<()> {
        match self.scenario.most_nodes() {
            nodes if u32::from(node) < nodes => Ok(()),
            nodes => {
                let why = format!("the run has no node {node}; its nodes go from 0 to {}", nodes - 1);
                Err(Unanswered::Unknown(why).into())
            }
        }
    }
}

/// The last event that is no later than `tick`.
pub async fn last_until(record: &Record, tick: Tick) -> Result<Option<Head>> {
    last_where(record, |head| head.tick <= tick).await
}

/// The last of the events at the log's start of which `holds` is true, found by halving.
pub async fn last_where(record: &Record, holds: impl Fn(&Head) -> bool) -> Result<Option<Head>> {
    let (mut found, mut low, mut high) = (None, 0u64, 1 << 40);
    while low < high {
        let middle = low.midpoint(high);
        let line = record.event_lines(middle.checked_sub(1), 1).await?.pop();
        let head = line.map(|(_, json)| serde_json::from_str::<Head>(&json)).transpose();
        match head.map_err(|error| record.damaged(error))?.filter(&holds) {
            Some(head) => (low, found) = (head.seq.max(middle) + 1, Some(head)),
            None => high = middle,
        }
    }
    Ok(found)
}
