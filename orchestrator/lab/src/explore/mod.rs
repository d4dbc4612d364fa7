//! A search for attacks that nobody scripted.
//!
//! A [`Search`] makes some nodes hostile, within the assumptions, and tries moves: `tamper` and `twin` faults,
//! with crashes and delays. Runs that reach something new are kept and built on. A broken promise is shrunk to
//! a [`Find`], which is a plain scenario.

mod agenda;
mod draw;
mod family;
mod find;
mod knowledge;
mod parent;
mod report;
mod sentence;
mod shrink;
mod spot;
mod start;
mod trial;
mod workers;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use cycledger_scenario::{Scenario, random};
use rand::RngExt;

use self::agenda::{Agenda, Rank};
use self::family::Family;
pub use self::find::Find;
use self::knowledge::{Kept, Knowledge, Try};
pub use self::report::{Check, Report};
use self::spot::Occasion;
pub use self::start::default_scenario;
use crate::campaign::Shard;
use crate::campaign::pool::Pool;

/// With a number of tries, a family is planned from the results of all but the last so many. That makes the
/// search the same on any number of workers, and keeps up to so many busy.
const AHEAD: u64 = 16;
/// So many starts are in use at a time, for so many families.
const STARTS: u64 = 8;
const FAMILIES: u64 = 320;
/// After so many families the sweep begins again, on the starts then in use.
const SWEEP: u64 = 8 * FAMILIES;
/// The most finds that one search shrinks. Breaches of yet other sorts are only counted.
const MAX_FINDS: usize = 20;

/// What to search, and for how long.
#[derive(Clone, Debug)]
pub struct Search {
    /// The network, workload and switches. By default twenty nodes, with and without the extensions.
    pub scenario: Option<Scenario>,
    /// Every choice derives from it.
    pub seed: u64,
    /// When it ends.
    pub limit: Limit,
    /// The part of the search that this machine does.
    pub shard: Shard,
}

/// When a search ends.
#[derive(Clone, Copy, Debug)]
pub enum Limit {
    /// After so many tries, over all parts. The report then depends on nothing but the search.
    Tries(u64),
    /// After so much time.
    Time(Duration),
}

/// What a search has just done, for a progress bar.
#[derive(Clone, Copy)]
pub enum Step<'a> {
    /// A try has been judged.
    Tried(&'a Report),
    /// A promise has broken in a new way, and the run is being shrunk.
    Shrinking(&'a str),
    /// The find is ready.
    Found(&'a Find),
}

impl Search {
    /// How many tries this part makes, if that is fixed.
    pub fn tries(&self) -> Option<u64> {
        let Limit::Tries(tries) = self.limit else { return None };
        let (place, parts) = self.shard.place();
        Some(tries / parts + u64::from(place < tries % parts))
    }

    /// The `nth` number of this part. Parts share no family and no start.
    fn own(&self, nth: u64) -> u64 {
        let (place, parts) = self.shard.place();
        nth.wrapping_mul(parts).wrapping_add(place)
    }

    /// Searches on all of the pool's workers. If the pool is stopped, the report holds what was finished.
    pub fn conduct(&self, pool: &Pool, mut show: impl FnMut(Step) -> Result<()>) -> Result<Report> {
        let (began, mut report, mut knowledge) = (Instant::now(), Report::new(self), Knowledge::new());
        let is_late = || matches!(self.limit, Limit::Time(time) if began.elapsed() >= time);
        let ahead = if self.tries().is_some() { AHEAD } else { 2 * pool.workers() as u64 };
        workers::employ(self, pool, &is_late, |workers| {
            let (mut planned, mut finished, mut agenda) = (0, BTreeMap::new(), Agenda::default());
            // The tries that no family has been given, and those that each open one has.
            let (mut left, mut given) = (self.tries().unwrap_or(u64::MAX), VecDeque::new());
            for merged in 0.. {
                while planned < merged + ahead && left > 0 && !is_late() {
                    let family = self.plan(planned, left.min(family::SIZE), &mut knowledge, &mut agenda);
                    left -= family.tries;
                    given.push_back(family.tries);
                    workers.give(family);
                    planned += 1;
                }
                if merged == planned || pool.is_stopped() {
                    break;
                }
                let played = loop {
                    match finished.remove(&self.own(merged)) {
                        Some(next) => break next,
                        None => finished.extend([workers.take()?]),
                    }
                };
                left += given.pop_front().unwrap_or(0) - played.tries.len() as u64;
                let start = played.parent.start;
                agenda.discover(played.discovered, &played.parent);
                for (occasion, rank) in played.unfinished {
                    agenda.reopen(occasion, rank, &played.parent);
                }
                for done in played.tries {
                    let kept =
                        Arc::new(Kept { start, moves: done.moves.clone(), depth: played.parent.depth + 1 });
                    knowledge.note(&done, &kept);
                    agenda.discover(done.occasions.iter().copied().filter(|_| done.is_sound()), &kept);
                    report.note(&done, knowledge.features());
                    self.follow_up(start, done, &mut report, pool, &mut show)?;
                    show(Step::Tried(&report))?;
                }
            }
            Ok(())
        })?;
        report.complete = !pool.is_stopped();
        Ok(report)
    }

    /// Each new start has its openings made. Then the sweep goes first, the more so until only rare moves are left. The
    /// other families are drawn at random, on a fresh start or on a kept run.
    fn plan(&self, nth: u64, tries: u64, knowledge: &mut Knowledge, agenda: &mut Agenda) -> Family {
        if nth.is_multiple_of(SWEEP) {
            *agenda = Agenda::default();
            knowledge.forget_sweep();
        }
        let mut random = random::stream(self.seed, "explore plan", self.own(nth));
        let fresh = Arc::new(Kept {
            start: self.own(nth % STARTS + nth / FAMILIES * STARTS),
            moves: Vec::new(),
            depth: 0,
        });
        let sweeps = random.random_bool(if agenda.has_only_rare() { 0.6 } else { 0.97 });
        let (parent, occasions, rank) = if nth % FAMILIES < STARTS {
            (fresh.clone(), vec![Occasion::Start(fresh.start)], Rank::Opening)
        } else if let Some(swept) = sweeps.then(|| agenda.take()).flatten() {
            swept
        } else {
            (
                random.random_ratio(2, 3).then(|| knowledge.pick(&mut random)).flatten().unwrap_or(fresh),
                Vec::new(),
                Rank::Rare,
            )
        };
        Family { number: self.own(nth), parent, occasions, rank, tries, tried: knowledge.tried.clone() }
    }

    /// Makes a find of a try that broke a promise, unless there is one for its cause.
    fn follow_up(
        &self,
        start: u64,
        done: Try,
        report: &mut Report,
        pool: &Pool,
        show: &mut impl FnMut(Step) -> Result<()>,
    ) -> Result<()> {
        let Some(breach) = done.breach else { return Ok(()) };
        let symptom = find::symptom(&breach);
        if let Some(known) = report.finds.iter_mut().find(|find| find.symptoms.contains(&symptom)) {
            known.times += 1;
        } else if report.finds.len() < MAX_FINDS {
            show(Step::Shrinking(&breach.detail))?;
            let find = Find::make(self, start, done.moves, breach, pool)?;
            if let Some(new) = report.add(find) {
                show(Step::Found(new))?;
            }
        }
        Ok(())
    }
}
