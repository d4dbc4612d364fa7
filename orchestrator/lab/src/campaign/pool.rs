//! Spreads independent pieces of work over the cores.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result};
use cycledger_scenario::Scenario;
use cycledger_testnet::machine;
use tokio::sync::watch;

/// As much as a main thread gets, since a whole testnet runs on each worker.
pub(crate) const STACK_BYTES: usize = 8 << 20;

/// Workers, and the means to stop them. Clones stop together.
#[derive(Clone, Debug)]
pub struct Pool {
    workers: usize,
    stop: watch::Sender<bool>,
    /// The `cycledger` binary that node processes run, if it is not this program.
    pub program: Option<PathBuf>,
}

impl Pool {
    /// By default, one worker for each core that this process may use.
    pub fn new(workers: Option<NonZeroUsize>) -> Self {
        let workers = workers.or(thread::available_parallelism().ok()).map_or(1, usize::from);
        Self { workers, stop: watch::Sender::new(false), program: None }
    }

    /// With no more workers than can each hold the largest of `scenarios` in `sim`. Fails if not even one can.
    pub fn within_memory<'a>(self, scenarios: impl IntoIterator<Item = &'a Scenario>) -> Result<Self> {
        let largest = scenarios.into_iter().max_by_key(|scenario| machine::sim_bytes(scenario));
        let room = largest.map_or(Ok(usize::MAX), machine::sim_runs_that_fit)?;
        Ok(Self { workers: self.workers.min(room), ..self })
    }

    /// How many pieces of work it does at a time.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// Abandons the work in progress, and starts no more.
    pub fn stop(&self) {
        self.stop.send_replace(true);
    }

    pub fn is_stopped(&self) -> bool {
        *self.stop.borrow()
    }

    pub(super) async fn stopped(&self) {
        self.stop.subscribe().wait_for(|&stop| stop).await.ok();
    }

    /// Does `work` on every item, and hands each result to `keep` on this thread as it comes.
    /// Work that was stopped yields `None`. An error from `keep` stops the pool.
    pub fn each<I: Sync, T: Send>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Option<T> + Sync,
        mut keep: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let next = AtomicUsize::new(0);
        let take = || items.get(next.fetch_add(1, Ordering::Relaxed)).filter(|_| !self.is_stopped());
        thread::scope(|scope| {
            let (sender, results) = mpsc::sync_channel(self.workers.min(items.len()));
            let hired = (0..self.workers.min(items.len())).try_for_each(|_| {
                let (sender, take, work) = (sender.clone(), &take, &work);
                let labour =
                    move || while take().and_then(work).is_some_and(|done| sender.send(done).is_ok()) {};
                let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, labour);
                worker.map(drop).context("cannot start a worker; lower --jobs")
            });
            drop(sender);
            hired.and_then(|()| results.into_iter().try_for_each(&mut keep)).inspect_err(|_| self.stop())
        })
    }
}
