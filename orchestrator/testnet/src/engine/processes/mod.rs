//! The `processes` engine: each node is a child process, and frames go from node to node over TCP.
//!
//! The children belong to one thread of their own. Linux ties their lives to the thread that started them,
//! they are reaped while the testnet is paused, and a cancelled call cannot leave them half attended.

mod addresses;
mod child;
mod launch;
mod link;
mod preflight;
mod supervisor;
mod tick;

use std::path::Path;
use std::thread::JoinHandle;

use anyhow::{Context, Result, anyhow};
use cycledger_node::Setup;
use cycledger_protocol::{NodeId, Round};
use tokio::sync::{mpsc, oneshot};

use self::supervisor::Supervisor;
use super::{Change, Spawned, TickResult, Wake};

type Reply<T> = oneshot::Sender<Result<T>>;

enum Request {
    KeepRounds(Round, Reply<()>),
    Spawn(Vec<Setup>, Reply<Vec<Spawned>>),
    Tick(Vec<Wake>, Reply<TickResult>),
    Apply(NodeId, Change, Reply<()>),
    OpenRound(Reply<()>),
}

/// The handle on that thread.
pub struct Processes {
    requests: mpsc::Sender<Request>,
    /// Sending or dropping this ends the thread, whatever it is doing.
    closing: Option<oneshot::Sender<Reply<()>>>,
    thread: Option<JoinHandle<()>>,
}

impl Processes {
    pub fn new(program: &Path, disks: &Path) -> Result<Self> {
        let (requests, incoming) = mpsc::channel(1);
        let (closing, closed) = oneshot::channel();
        let (started, start) = std::sync::mpsc::sync_channel(1);
        let (program, disks) = (program.to_owned(), disks.to_owned());
        let supervise = move || {
            let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
                Ok(runtime) => runtime,
                Err(error) => return drop(started.send(Err(error.into()))),
            };
            runtime.block_on(async {
                match Supervisor::new(program, disks) {
                    Ok(supervisor) if started.send(Ok(())).is_ok() => {
                        supervise(supervisor, incoming, closed).await
                    }
                    Ok(_) => {}
                    Err(error) => drop(started.send(Err(error))),
                }
            });
        };
        let thread = std::thread::Builder::new().name("nodes".into()).spawn(supervise);
        let thread = thread.context("cannot start a thread; raise the limit on processes (`ulimit -u`)")?;
        start.recv().map_err(|_| gone())??;
        Ok(Self { requests, closing: Some(closing), thread: Some(thread) })
    }

    pub async fn keep_rounds(&self, rounds: Round) -> Result<()> {
        self.ask(|reply| Request::KeepRounds(rounds, reply)).await
    }

    pub async fn spawn(&self, setups: Vec<Setup>) -> Result<Vec<Spawned>> {
        self.ask(|reply| Request::Spawn(setups, reply)).await
    }

    pub async fn tick(&self, wakes: Vec<Wake>) -> Result<TickResult> {
        self.ask(|reply| Request::Tick(wakes, reply)).await
    }

    pub async fn apply(&self, node: NodeId, change: Change) -> Result<()> {
        self.ask(|reply| Request::Apply(node, change, reply)).await
    }

    pub async fn open_round(&self) -> Result<()> {
        self.ask(Request::OpenRound).await
    }

    pub async fn shutdown(mut self) -> Result<()> {
        let (reply, outcome) = oneshot::channel();
        self.closing.take().and_then(|closing| closing.send(reply).ok()).ok_or_else(gone)?;
        outcome.await.map_err(|_| gone())?
    }

    async fn ask<T>(&self, request: impl FnOnce(Reply<T>) -> Request) -> Result<T> {
        let (reply, outcome) = oneshot::channel();
        self.requests.send(request(reply)).await.map_err(|_| gone())?;
        outcome.await.map_err(|_| gone())?
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        self.closing = None;
        // If the thread panicked it has said so, and its supervisor ended the nodes while unwinding.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn gone() -> anyhow::Error {
    anyhow!("the thread that supervises the nodes has ended")
}

async fn supervise(
    mut supervisor: Supervisor,
    requests: mpsc::Receiver<Request>,
    closed: oneshot::Receiver<Reply<()>>,
) {
    let reply = tokio::select! {
        biased;
        reply = closed => reply.ok(),
        () = serve(&mut supervisor, requests) => None,
    };
    let outcome = supervisor.check_all().await;
    drop(supervisor);
    // Nobody is left to tell if the caller has stopped waiting; likewise below.
    let _ = reply.map(|reply| reply.send(outcome));
}

async fn serve(supervisor: &mut Supervisor, mut requests: mpsc::Receiver<Request>) {
    loop {
        let request = tokio::select! {
            request = requests.recv() => request,
            () = supervisor.reap() => continue,
        };
        match request {
            Some(Request::KeepRounds(rounds, reply)) => {
                supervisor.keep_rounds = Some(rounds);
                drop(reply.send(Ok(())));
            }
            Some(Request::Spawn(setups, reply)) => drop(reply.send(launch::launch(supervisor, setups).await)),
            Some(Request::Tick(wakes, reply)) => drop(reply.send(tick::run(supervisor, wakes).await)),
            Some(Request::Apply(node, change, reply)) => {
                drop(reply.send(supervisor.apply(node, change).await))
            }
            Some(Request::OpenRound(reply)) => drop(reply.send(supervisor.open_round())),
            None => return,
        }
    }
}
