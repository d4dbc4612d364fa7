//! Answers questions about a run's past on a thread of its own, one at a time, so that the run never waits for them.
//!
//! The thread starts with the first question. The presenter's go first, and others' give way to the run.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use cycledger_dashboard::{Question, Unanswered};
use futures_util::future::LocalBoxFuture;
use serde_json::{json, to_string};
use tokio::sync::{mpsc, oneshot};

use crate::past::comparison::Origin;
use crate::past::{Cores, Original, Past, Visit};
use crate::record::Record;

/// The questions that may wait, of the presenter and of all others each.
const MOST_WAITING: usize = 256;
/// While the run is at work, a viewer's question rests this many times as long as it has worked.
const REST: u32 = 19;
const LONGEST_REST: Duration = Duration::from_millis(20);
/// Between questions it looks so often whether the run has gone on, and follows it as a viewer's question would.
const GLANCE: Duration = Duration::from_millis(250);
/// After so long without a question it stops that, and frees the snapshots.
const IDLE: Duration = Duration::from_secs(3600);

type Job = Box<dyn for<'a> FnOnce(&'a mut Past, &'a Shared) -> LocalBoxFuture<'a, ()> + Send>;

/// Its thread ends when it is dropped.
pub struct Debugger {
    shared: Arc<Shared>,
    origin: Option<Origin>,
    /// For viewers, and for the presenter.
    queues: OnceLock<[mpsc::Sender<Job>; 2]>,
}

struct Shared {
    folder: PathBuf,
    /// A live run's first tick that has not run.
    now: Option<AtomicU64>,
    is_ticking: AtomicBool,
    /// The presenter's questions that are open.
    urgent: AtomicUsize,
}

impl Debugger {
    pub fn of_live_run(folder: PathBuf, origin: Option<Origin>) -> Arc<Self> {
        Self::new(folder, Some(AtomicU64::new(0)), origin)
    }

    pub fn of_record(folder: PathBuf) -> Arc<Self> {
        Self::new(folder, None, None)
    }

    fn new(folder: PathBuf, now: Option<AtomicU64>, origin: Option<Origin>) -> Arc<Self> {
        let shared = Arc::new(Shared { folder, now, is_ticking: false.into(), urgent: 0.into() });
        Arc::new(Self { shared, origin, queues: OnceLock::new() })
    }

    /// Notes that the ticks before `now` have run, and are in the record.
    pub fn set_now(&self, now: u64) {
        self.shared.now.iter().for_each(|known| known.store(now, Relaxed));
    }

    pub fn set_ticking(&self, is_ticking: bool) {
        self.shared.is_ticking.store(is_ticking, Relaxed);
    }

    pub async fn answer(&self, question: Question, presenter: bool) -> Result<String, Unanswered> {
        let (origin, folder) = (self.origin.clone(), self.shared.folder.clone());
        let work = async move |past: &mut Visit<'_>| {
            Ok(match question {
                Question::Node { node, tick } => to_string(&past.node(node, tick).await?)?,
                Question::Message(id) => to_string(&past.message(id.parse()?).await?)?,
                Question::Fates { ticks, nodes, only_refused } => {
                    to_string(&past.fates(ticks, nodes, only_refused).await?)?
                }
                Question::Rivals { node, tick } => to_string(&past.rivals(node, tick).await?)?,
                Question::Transaction(id) => to_string(&past.trace(&id).await?)?,
                Question::Find { pattern, after } => {
                    json!({ "event": past.next_match(&pattern, after).await? }).to_string()
                }
                Question::Comparison => match origin {
                    Some(origin) => to_string(&past.comparison(&origin, &folder).await?)?,
                    None => bail!(Unanswered::Unknown("this run is no branch of another".into())),
                },
            })
        };
        self.ask(presenter, work).await
    }

    /// What `work` finds in the past. It is given up once its caller is gone.
    pub async fn ask<T: Send + 'static>(
        &self,
        presenter: bool,
        work: impl AsyncFnOnce(&mut Visit<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T, Unanswered> {
        let (reply, answer) = oneshot::channel();
        let job: Job = Box::new(move |past, shared| {
            Box::pin(async move {
                let found = shared.visit(past, || reply.is_closed(), work).await;
                reply.send(found).ok();
            })
        });
        let _urgency = presenter.then(|| Urgency::of(&self.shared));
        self.queues()[usize::from(presenter)].try_send(job).map_err(|error| match error {
            mpsc::error::TrySendError::Full(_) => Unanswered::Busy,
            mpsc::error::TrySendError::Closed(_) => failed(),
        })?;
        let gone = |error: anyhow::Error| Unanswered::Gone(format!("{error:#}"));
        answer.await.map_err(|_| failed())?.map_err(|error| error.downcast().unwrap_or_else(gone))
    }

    fn queues(&self) -> &[mpsc::Sender<Job>; 2] {
        self.queues.get_or_init(|| {
            let [(viewers, of_viewers), (presenter, of_presenter)] =
                [(); 2].map(|()| mpsc::channel(MOST_WAITING));
            let shared = self.shared.clone();
            let serve = move || {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
                runtime.map(|runtime| runtime.block_on(serve(&shared, of_presenter, of_viewers)))
            };
            // If it cannot start, the queues are closed, and every question is told so.
            std::thread::Builder::new().name("debugger".into()).stack_size(8 << 20).spawn(serve).ok();
            [viewers, presenter]
        })
    }
}

fn failed() -> Unanswered {
    Unanswered::Gone("the debugger has failed; `cycledger inspect` reads the run's record".into())
}

async fn serve(shared: &Shared, mut presenter: mpsc::Receiver<Job>, mut viewers: mpsc::Receiver<Job>) {
    let (mut past, mut asked_at) = (None::<Past>, Instant::now());
    loop {
        let job = tokio::select! {
            biased;
            job = presenter.recv() => job,
            job = viewers.recv() => job,
            () = tokio::time::sleep(GLANCE), if past.is_some() => {
                past.take_if(|_| asked_at.elapsed() > IDLE);
                let is_wanted = || presenter.is_closed() || !presenter.is_empty() || !viewers.is_empty();
                let is_behind = |past: &&mut Past| shared.now().is_some_and(|now| past.is_behind(now));
                if let Some(past) = past.as_mut().filter(is_behind) {
                    shared.visit(past, is_wanted, async |past| past.catch_up().await).await.ok();
                }
                continue;
            }
        };
        let Some(job) = job else { return };
        job(past.get_or_insert_with(Past::with_snapshots), shared).await;
        asked_at = Instant::now();
    }
}

impl Shared {
    fn now(&self) -> Option<u64> {
        self.now.as_ref().map(|now| now.load(Relaxed))
    }

    /// Does `work` on the past, with rests, until it is done or `is_called_off`.
    async fn visit<T>(
        &self,
        past: &mut Past,
        is_called_off: impl Fn() -> bool,
        work: impl AsyncFnOnce(&mut Visit<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut since = Instant::now();
        let mut rest = || {
            self.rest(since.elapsed(), std::thread::sleep);
            since = Instant::now();
            if is_called_off() { bail!("nobody waits for the answer") } else { Ok(self.cores()) }
        };
        rest()?;
        // Opened each time: a lasting reader would keep it from closing as a single file.
        let original = Original::of(Record::open(&self.folder).await?, self.now()).await?;
        let found = work(&mut past.visit(original, &mut rest)).await;
        rest().and(found)
    }

    /// Only the presenter gets more than one, since the run may want them at any moment.
    fn cores(&self) -> Cores {
        if self.urgent.load(Relaxed) > 0 { Cores::All } else { Cores::One }
    }

    /// Leaves the processor to the run, unless the presenter waits.
    fn rest(&self, worked: Duration, mut sleep: impl FnMut(Duration)) {
        let mut owed = worked * REST;
        while !owed.is_zero() && self.is_ticking.load(Relaxed) && self.urgent.load(Relaxed) == 0 {
            sleep(owed.min(LONGEST_REST));
            owed = owed.saturating_sub(LONGEST_REST);
        }
    }
}

/// Counts an open question of the presenter's, however it ends.
struct Urgency<'a>(&'a Shared);

impl<'a> Urgency<'a> {
    fn of(shared: &'a Shared) -> Self {
        shared.urgent.fetch_add(1, Relaxed);
        Self(shared)
    }
}

impl Drop for Urgency<'_> {
    fn drop(&mut self) {
        self.0.urgent.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORKED: Duration = Duration::from_millis(10);

    fn beside_a_busy_run() -> Arc<Debugger> {
        let debugger = Debugger::of_live_run(PathBuf::new(), None);
        debugger.set_ticking(true);
        debugger
    }

    fn rested(debugger: &Debugger, mut meanwhile: impl FnMut()) -> Duration {
        let mut total = Duration::ZERO;
        debugger.shared.rest(WORKED, |time| {
            total += time;
            meanwhile();
        });
        total
    }

    #[test]
    fn a_viewers_question_gets_a_twentieth_of_one_core_while_the_run_works() {
        let debugger = beside_a_busy_run();

        assert_eq!(WORKED + rested(&debugger, || {}), 20 * WORKED);
        assert_eq!(debugger.shared.cores(), Cores::One);
    }

    #[test]
    fn its_rest_ends_with_the_runs_tick() {
        let debugger = beside_a_busy_run();

        assert_eq!(rested(&debugger, || debugger.set_ticking(false)), LONGEST_REST);
    }

    #[test]
    fn the_presenters_question_gets_all_cores_and_no_rest_for_as_long_as_it_is_open() {
        let debugger = beside_a_busy_run();
        let question = Urgency::of(&debugger.shared);
        assert_eq!((rested(&debugger, || {}), debugger.shared.cores()), (Duration::ZERO, Cores::All));

        drop(question);
        assert_eq!(debugger.shared.cores(), Cores::One);
    }
}
