//! The threads that play families. Each keeps its own starts, so that they share no lock.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

use anyhow::{Context, Result, anyhow};

use super::Search;
use super::family::{Family, Played};
use super::start::Start;
use crate::campaign::pool::{Pool, STACK_BYTES};

/// The starts that one worker keeps.
const STARTS: usize = 12;
/// A start remembers every signature that it has checked, so it is made anew after so many families.
const USES: u32 = 20;

/// A family's number, and what came of it.
type Done = (u64, Played);

pub(super) struct Workers {
    families: Sender<Family>,
    results: Receiver<Result<Done>>,
}

impl Workers {
    pub fn give(&self, family: Family) {
        self.families.send(family).ok();
    }

    /// Waits for any family to end.
    pub fn take(&self) -> Result<Done> {
        self.results.recv().context("the workers have ended")?
    }
}

/// Runs `direct` with the pool's workers at its disposal. They cut a family short once `is_late`.
pub(super) fn employ(
    search: &Search,
    pool: &Pool,
    is_late: &(impl Fn() -> bool + Sync),
    direct: impl FnOnce(&Workers) -> Result<()>,
) -> Result<()> {
    let ((families, waiting), (finished, results)) = (channel::<Family>(), channel());
    let waiting = Mutex::new(waiting);
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
    thread::scope(|scope| {
        let workers = Workers { families, results };
        for _ in 0..pool.workers() {
            let finished = finished.clone();
            let work = move || {
                let mut starts = VecDeque::new();
                let is_stopped = || pool.is_stopped() || is_late();
                while next()
                    .is_some_and(|it| finished.send(play(search, &it, &mut starts, &is_stopped)).is_ok())
                {
                }
            };
            let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
            worker.context("cannot start a worker; lower --jobs")?;
        }
        drop(finished);
        direct(&workers).inspect_err(|_| pool.stop())
    })
}

fn play(
    search: &Search,
    family: &Family,
    starts: &mut VecDeque<(u64, u32, Start)>,
    is_stopped: &impl Fn() -> bool,
) -> Result<Done> {
    let number = family.parent.start;
    let played = block_on(async {
        if is_stopped() {
            return Ok(Played::nothing(family));
        }
        let held =
            starts.iter().position(|(held, ..)| *held == number).and_then(|place| starts.remove(place));
        let (uses, start) = match held {
            Some((_, uses, start)) if uses < USES => (uses + 1, start),
            _ => (1, Start::new(search, number).await?),
        };
        let played = family.play(&start, search.seed, is_stopped).await;
        starts.truncate(STARTS - 1);
        starts.push_front((number, uses, start));
        played
    })?;
    Ok((family.number, played))
}

/// Does `work` on this thread. A panic, which has printed its message, becomes an error.
pub(super) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    catch_unwind(AssertUnwindSafe(|| runtime.block_on(work)))
        .unwrap_or_else(|_| Err(anyhow!("the search panicked")))
}
