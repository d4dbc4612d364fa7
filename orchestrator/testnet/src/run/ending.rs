//! How a run ends: with its last block, on a chain that cannot go on, or because it is stopped.

use std::time::Instant;

use anyhow::Result;
use cycledger_protocol::{Round, Tick, Topic, quorum};
use cycledger_scenario::Scenario;
use cycledger_scenario::event::{Event, Happening};
use cycledger_scenario::summary::{Ending, Note, Summary, Verdict};

use super::Testnet;
use crate::expect;

/// The periods that a stalled chain gets after the last change. In one period every referee that could
/// matter has had its turn to propose; the others let restarted nodes catch up first.
const PATIENCE: Tick = 3;
/// Help that is more periods away than this is not waited for.
const HORIZON: Round = 100;

/// How long the run has taken, and how it ended.
#[derive(Clone)]
pub(super) struct Outcome {
    pub began: Instant,
    pub first_block_seconds: Option<f64>,
    pub summary: Option<Summary>,
    pub notes: Vec<Note>,
}

impl Testnet {
    /// Stops the run where it is, and returns its last events.
    pub async fn finish(&mut self) -> Result<Vec<Event>> {
        if self.outcome.summary.is_some() { Ok(Vec::new()) } else { self.end(Ending::Stopped).await }
    }

    /// Whether the chain has stalled and only a command could get it going.
    pub fn is_stuck(&self) -> bool {
        let idle_periods = Tick::from(self.calendar.periods_taken(self.now))
            .min((self.now - self.faults.last_change) / self.calendar.period());
        self.history.stall.is_some() && idle_periods >= PATIENCE && !self.help_is_coming()
    }

    /// Whether a fault will end or its wait be over, or a restart, join or command come, within the horizon.
    fn help_is_coming(&self) -> bool {
        let tick = self.now + Tick::from(HORIZON) * self.calendar.period();
        let round = self.round_by_the_clock().saturating_add(HORIZON);
        let changes = [self.faults.next_end(), self.script.next_due()];
        changes.into_iter().flatten().any(|due| due <= tick) || self.remedies_by(round).next().is_some()
    }

    /// The round that would be in progress if the chain had not stalled in this one.
    fn round_by_the_clock(&self) -> Round {
        self.round().saturating_add(self.calendar.periods_taken(self.now))
    }

    /// A period has ended without a block: says why, and gives up if nothing can change that.
    pub(super) async fn miss_period(&mut self) -> Result<Option<Ending>> {
        self.note_stall(self.history.stall.clone());
        self.start_remedies(self.round_by_the_clock()).await?;
        Ok((!self.options.endless && self.is_stuck()).then_some(Ending::Stalled))
    }

    /// Logs why there is no block, unless the log says so already. `reported` is a referee's own view.
    pub(super) fn note_stall(&mut self, reported: Option<String>) {
        let referees = &self.seats.referees;
        let running = referees.iter().filter(|&&node| self.nodes.is_running(node)).count();
        let (seats, needed) = (referees.len(), quorum(referees.len()));
        let reason = match reported {
            _ if running < needed => {
                format!("only {running} of the {seats} referees are running, and a decision needs {needed}")
            }
            Some(reason) => reason,
            None => format!(
                "the referees have not agreed on {}",
                self.calendar.undecided().map_or("the block", subject)
            ),
        };
        if self.history.stall.as_ref() != Some(&reason) {
            self.emit(Happening::Stalled { reason });
        }
    }

    pub(super) async fn end(&mut self, ending: Ending) -> Result<Vec<Event>> {
        if let Some(engine) = self.engine.take() {
            engine.shutdown().await?;
        }
        let reason = self.history.stall.clone().filter(|_| ending == Ending::Stalled);
        if let Some(reason) = &reason {
            self.auditor.iter_mut().for_each(|it| it.give_up(reason));
            self.log_findings();
        }
        self.note_unmatched();
        let summary = self.summarise(ending, reason);
        self.emit(Happening::Finished(Box::new(summary.clone())));
        self.outcome.summary = Some(summary);
        let events = self.flush().await?;
        if let Some(recorder) = self.log.recorder.take() {
            recorder.close().await?;
        }
        Ok(events)
    }

    fn summarise(&self, ending: Ending, reason: Option<String>) -> Summary {
        let history = &self.history;
        let mut summary = Summary {
            verdict: Verdict::Fail,
            name: self.scenario.name.clone(),
            engine: self.options.engine,
            seed: self.scenario.seed,
            nodes: self.scenario.network.nodes,
            blocks: history.blocks,
            head: self.head.hash().to_string(),
            transactions: history.transactions,
            cross_shard: history.cross_shard,
            rejected: history.rejected,
            evictions: history.evictions,
            violations: history.violations.keys().copied().collect(),
            assumptions_broken: history.assumptions_broken.keys().copied().collect(),
            seconds: self.seconds(),
            first_block_seconds: self.outcome.first_block_seconds,
            ending,
            reason,
            checks: Vec::new(),
            coverage: self.faults.coverage(),
            notes: self.last_notes(),
        };
        let scenario = Scenario { rounds: self.last_round(), ..self.scenario.clone() };
        expect::judge(&scenario, history, &self.faults.outcomes, &mut summary);
        summary
    }

    /// The wall time since the start, to the millisecond.
    pub(super) fn seconds(&self) -> f64 {
        self.outcome.began.elapsed().as_millis() as f64 / 1000.0
    }
}

fn subject(topic: Topic) -> &'static str {
    match topic {
        Topic::Lists => "the member lists",
        Topic::Selection => "the deals and registrations",
        Topic::Block => "the block",
    }
}
