//! A run's past, with every node's state and every message. A record holds neither. But a run is deterministic, so
//! it is made again in `sim` when somebody asks, and held to the record event by event.

pub mod comparison;
mod mail;
mod messages;
mod node;
mod original;
mod recall;
mod recorded;
pub mod rerun;
mod rivals;
pub mod search;
mod snapshots;

use std::ops::RangeInclusive;

use anyhow::Result;
use cycledger_dashboard::Unanswered;
use cycledger_protocol::Tick;

use self::mail::Mail;
pub use self::mail::{Letter, MessageId, travel_times};
pub use self::messages::Letters;
pub use self::original::{Moment, Original, last_until};
use self::recall::Recall;
use self::rerun::{Parted, Rerun};
use self::snapshots::Snapshots;
use crate::event::{Event, Happening};
use crate::testnet::Options;

/// The run at one moment, and the messages of about a period before it.
struct Rebuilt {
    rerun: Rerun,
    mail: Mail,
    recall: Recall,
}

impl Rebuilt {
    async fn start(original: &Original) -> Result<Self> {
        let options = Options { endless: true, ..Options::sim() };
        let (mut rerun, _) = Rerun::start(original, original.record.scenario().await?, options).await?;
        rerun.testnet.overhear();
        if !original.needs_auditor() {
            rerun.testnet.dismiss_auditor();
        }
        Ok(Self { mail: Mail::new(&rerun.testnet), rerun, recall: Recall::default() })
    }

    fn now(&self) -> Tick {
        self.rerun.testnet.now()
    }

    fn copy(&self) -> Option<Self> {
        Some(Self { rerun: self.rerun.copy()?, mail: self.mail.clone(), recall: self.recall })
    }
}

/// What is kept from one question to the next.
#[derive(Default)]
pub struct Past {
    /// Where the last question left off.
    cursor: Option<Rebuilt>,
    snapshots: Snapshots<Rebuilt>,
    /// The record vouches for the ticks before this one.
    proved: Tick,
    /// Why nothing from `proved` on can be rebuilt, once that is known.
    lost: Option<String>,
    /// Whether all this was rebuilt with the auditor. A command may come that needs it.
    is_audited: bool,
}

impl Past {
    /// One that keeps snapshots, for many questions in any order.
    pub fn with_snapshots() -> Self {
        Self { snapshots: Snapshots::within(snapshots::BUDGET), ..Self::default() }
    }

    /// Whether a run that has come to `now` is some rounds ahead of the snapshots.
    pub fn is_behind(&self, now: Tick) -> bool {
        let is_far = |it: &Rebuilt| self.proved + 2 * it.mail.period() < now;
        self.lost.is_none() && self.snapshots.all().next().is_some_and(is_far)
    }

    /// Readies it for questions. `rest` is called between pieces of work, says what the next may use, and ends the
    /// work with its error.
    pub fn visit<'a>(
        &'a mut self,
        original: Original,
        rest: &'a mut dyn FnMut() -> Result<Cores>,
    ) -> Visit<'a> {
        if original.needs_auditor() && !std::mem::replace(&mut self.is_audited, true) {
            self.cursor = None;
            self.snapshots.clear();
        }
        Visit { past: self, original, rest }
    }
}

/// How much of the machine a piece of work may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cores {
    One,
    All,
}

/// The past beside the record as it stands.
pub struct Visit<'a> {
    past: &'a mut Past,
    pub original: Original,
    rest: &'a mut dyn FnMut() -> Result<Cores>,
}

impl Visit<'_> {
    /// Rebuilds as far as the run has come, so that the next question finds a snapshot nearby.
    pub async fn catch_up(&mut self) -> Result<()> {
        self.at(self.original.end, |_| Ok(())).await
    }

    /// What `look` sees at `moment`, once the record has vouched for it.
    async fn at<T>(&mut self, moment: Moment, look: impl FnOnce(&Rebuilt) -> Result<T>) -> Result<T> {
        self.refuse_if_lost(moment.now)?;
        let commands = self.original.commands_by(moment);
        self.start_from(|it| it.now() <= moment.now && it.rerun.given <= commands, moment.now).await?;
        while self.cursor().rerun.is_before(&self.original, moment) {
            if !self.advance(moment, moment.now).await? {
                return Err(self.loss().into());
            }
        }
        let seen = look(self.cursor());
        if self.past.proved < moment.now.min(self.original.end.now) {
            self.keep_snapshot(moment.now);
            self.go_on(moment.now, |past, _| past.proved < moment.now).await?;
        }
        self.refuse_if_lost(moment.now).and(seen)
    }

    /// Runs until the messages of `ticks` have met their fates, or as far as the run is known.
    async fn settle(&mut self, ticks: &RangeInclusive<Tick>) -> Result<()> {
        let (first, last) = (*ticks.start(), *ticks.end());
        // A run that parts from the record has gone too far, and must come again to where that happened.
        for _ in 0..2 {
            self.refuse_if_lost(first + 1)?;
            self.start_from(|it| it.mail.kept_from() <= first, last).await?;
            self.past.cursor.iter_mut().for_each(|it| it.mail.keep_from(Some(first)));
            let mut settled_at = None;
            let is_open = |past: &Past, it: &Rebuilt| {
                settled_at = settled_at.or_else(|| it.mail.is_settled(ticks, it.now()).then(|| it.now()));
                settled_at.is_none_or(|tick| past.proved < tick)
            };
            if self.go_on(last, is_open).await? {
                return Ok(());
            }
        }
        Err(self.loss().into())
    }

    /// Runs towards the present for as long as `is_needed`, and says whether the run is still the recorded one.
    async fn go_on(
        &mut self,
        focus: Tick,
        mut is_needed: impl FnMut(&Past, &Rebuilt) -> bool,
    ) -> Result<bool> {
        let goal = match self.past.lost {
            Some(_) => Moment { now: self.past.proved, with_commands: false },
            None => self.original.end,
        };
        while self.cursor().rerun.is_before(&self.original, goal) && is_needed(self.past, self.cursor()) {
            if !self.advance(goal, focus).await? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Puts the cursor on the furthest state that `suits`, or else on the run's start.
    async fn start_from(&mut self, suits: impl Fn(&Rebuilt) -> bool, focus: Tick) -> Result<()> {
        let is_true = |it: &Rebuilt| self.past.lost.is_none() || it.now() <= self.past.proved;
        let cursor = self.past.cursor.take().filter(|it| suits(it) && is_true(it));
        let snapshot = self.past.snapshots.all().rev().find(|it| suits(it) && is_true(it));
        let further = snapshot.filter(|it| cursor.as_ref().is_none_or(|cursor| cursor.now() < it.now()));
        self.past.cursor = further.and_then(Rebuilt::copy).or(cursor);
        self.past.cursor.iter_mut().for_each(|it| it.mail.keep_from(None));
        if self.past.cursor.is_none() {
            self.past.cursor = Some(Rebuilt::start(&self.original).await.map_err(Parted::or_other)?);
            self.keep_snapshot(focus);
        }
        Ok(())
    }

    /// Takes one step towards `goal`, and says whether the run is still the recorded one.
    async fn advance(&mut self, goal: Moment, focus: Tick) -> Result<bool> {
        let cores = (self.rest)()?;
        let Some(mut cursor) = self.past.cursor.take() else { return Ok(false) };
        cursor.rerun.testnet.use_all_cores(cores == Cores::All);
        cursor.recall.keep_ahead(&self.original.record, &cursor.rerun.testnet).await;
        let step = match cursor.rerun.advance(&self.original, goal).await.map_err(anyhow::Error::downcast) {
            Ok(step) => step,
            Err(Err(other)) => return Err(other),
            Err(Ok(parted @ Parted { .. })) => {
                self.past.proved = self.past.proved.max(parted.from);
                self.past.lost = Some(parted.cause);
                return Ok(false);
            }
        };
        cursor.mail.note(&mut cursor.rerun.testnet, &step);
        self.past.proved = self.past.proved.max(cursor.rerun.proved);
        // A copy costs about a fifth of a round, so few are made on the way to what is asked.
        let (ahead, period) = (focus.abs_diff(cursor.now()), cursor.mail.period());
        self.past.cursor = Some(cursor);
        let is_worth_keeping = |event: &Event| match event.what {
            Happening::Round { .. } => event.round % 5 == 1 || ahead <= period,
            Happening::Stalled { .. } => true,
            Happening::Phase { .. } => ahead <= period / 3,
            _ => false,
        };
        if step.events.iter().any(is_worth_keeping) {
            self.keep_snapshot(focus);
        }
        Ok(true)
    }

    fn keep_snapshot(&mut self, focus: Tick) {
        let Past { cursor: Some(cursor), snapshots, .. } = self.past else { return };
        let testnet = &cursor.rerun.testnet;
        // Each node keeps about a kilobyte of every block.
        let chains = u64::from(testnet.scenario().most_nodes()) * u64::from(testnet.round()) * 1024;
        let bytes = crate::testnet::machine::sim_bytes(testnet.scenario()) + chains + cursor.mail.bytes();
        snapshots.keep(cursor.now(), bytes, focus, || cursor.copy());
    }

    fn cursor(&self) -> &Rebuilt {
        self.past.cursor.as_ref().expect("`start_from` has put it somewhere")
    }

    /// Fails unless all ticks before `now` may yet be rebuilt.
    fn refuse_if_lost(&self, now: Tick) -> Result<()> {
        if self.past.lost.is_some() && now > self.past.proved { Err(self.loss().into()) } else { Ok(()) }
    }

    fn loss(&self) -> Unanswered {
        Parted { from: self.past.proved, cause: self.past.lost.clone().unwrap_or_default() }.into()
    }
}
