//! The two ways to run nodes: all in this process, or each in its own. Both give the same blocks.
//!
//! The clock decides which frames are due and which are lost; an engine only carries them. Frames that a
//! node has reported still count after it is killed or frozen. Frames to such a node are lost, as are
//! those that it had not yet been given.

mod node_program;
mod processes;
mod sim;

use std::ffi::CStr;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
pub use cycledger_node::process::wire::FrameId;
use cycledger_node::{Damage, Order, Report, Setup};
use cycledger_protocol::{Message, NodeId, Round, Verifier};
pub use cycledger_scenario::EngineKind;

pub use self::node_program::offer_this_program;
use self::processes::Processes;
use self::sim::Sim;

/// Set for a node process, which chooses its allocator before it can read its arguments.
#[doc(hidden)]
pub const NODE_VARIABLE: &CStr = c"CYCLEDGER_NODE";

/// How many nodes `sim` runs before it lets its caller in, on one core and on all.
const WAKES_AT_ONCE: [usize; 2] = [32, 256];

/// One node's part in a tick.
pub struct Wake {
    /// Who is woken.
    pub node: NodeId,
    /// The time, its transactions and any change of conduct.
    pub order: Order,
    /// The frames that are due.
    pub deliver: Vec<FrameId>,
    /// Frames sent to it in earlier ticks that will never be due.
    pub discard: Vec<FrameId>,
}

/// A node that has started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spawned {
    /// Which node.
    pub node: NodeId,
    /// How often it has been restarted.
    pub incarnation: u32,
    /// Its pid and port, if it is a process.
    pub process: Option<(u32, u16)>,
}

/// A signal that a node got from somebody else. A node that was killed or stopped has no report in the
/// tick that says so, even if it was woken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outside {
    /// It is dead, as after [`Engine::kill`].
    Killed(NodeId),
    /// It is frozen, as after [`Engine::freeze`].
    Stopped(NodeId),
    /// It can be woken again, as after [`Engine::thaw`].
    Continued(NodeId),
}

/// What came of a tick.
#[derive(Default)]
pub struct TickResult {
    /// The reports of the woken nodes, by node.
    pub reports: Vec<(NodeId, Report)>,
    /// What others have done to nodes since the last tick.
    pub outside: Vec<Outside>,
}

/// Runs the nodes of one testnet. An error means that the machine or the product has failed.
///
/// Dropping it ends every node.
pub struct Engine(Running);

enum Running {
    Sim(Sim),
    Processes(Processes),
}

impl Engine {
    /// An engine without nodes yet. Node processes keep their disks in the folder `disks` for as long as the
    /// engine lives. They run this very program if it can be a node, or else an installed `cycledger`.
    pub fn new(kind: EngineKind, disks: &Path) -> Result<Self> {
        match kind {
            EngineKind::Sim => Ok(Self::sim(Verifier::shared())),
            EngineKind::Processes => Self::processes(&node_program::find()?, disks),
        }
    }

    /// The `sim` engine, whose nodes all check signatures with `verifier`.
    pub fn sim(verifier: Verifier) -> Self {
        Self(Running::Sim(Sim::new(verifier)))
    }

    /// The process engine, with the program that its nodes run.
    pub fn processes(program: &Path, disks: &Path) -> Result<Self> {
        Ok(Self(Running::Processes(Processes::new(program, disks)?)))
    }

    /// Bounds the journals of the nodes yet to start to about their last `rounds`. It changes no result.
    pub async fn keep_rounds(&mut self, rounds: Round) -> Result<()> {
        match &self.0 {
            Running::Sim(_) => Ok(()),
            Running::Processes(processes) => processes.keep_rounds(rounds).await,
        }
    }

    /// Starts nodes. One that has run before starts from its disk, and is killed first if need be.
    pub async fn spawn(&mut self, setups: Vec<Setup>) -> Result<Vec<Spawned>> {
        match &mut self.0 {
            Running::Sim(sim) => setups.into_iter().map(|setup| sim.spawn(setup)).collect(),
            Running::Processes(processes) => processes.spawn(setups).await,
        }
    }

    /// Runs one tick, later than the last, and returns when every woken node has finished it.
    pub async fn tick(&mut self, mut wakes: Vec<Wake>) -> Result<TickResult> {
        wakes.sort_by_key(|wake| wake.node);
        for wake in &mut wakes {
            wake.deliver.sort_unstable();
        }
        match &mut self.0 {
            Running::Sim(sim) => {
                // Nothing in `sim` waits, and the caller has signals to look at, also within a long tick.
                let (mut result, mut wakes) = (TickResult::default(), wakes.into_iter());
                let at_once = WAKES_AT_ONCE[usize::from(sim.uses_all_cores)];
                loop {
                    tokio::task::yield_now().await;
                    result.reports.extend(sim.tick(wakes.by_ref().take(at_once).collect())?.reports);
                    if wakes.len() == 0 {
                        return Ok(result);
                    }
                }
            }
            Running::Processes(processes) => processes.tick(wakes).await,
        }
    }

    /// A copy of all nodes and their mail. Only `sim` can make one.
    pub fn snapshot(&self) -> Option<Engine> {
        let Running::Sim(sim) = &self.0 else { return None };
        Some(Engine(Running::Sim(sim.copy())))
    }

    /// A node that is not dead. Only `sim` can look.
    pub fn host(&self, node: NodeId) -> Option<&cycledger_node::Host> {
        let Running::Sim(sim) = &self.0 else { return None };
        sim.host(node)
    }

    /// The memory that all nodes share. Only `sim` has one.
    pub(crate) fn verifier(&self) -> Option<&Verifier> {
        let Running::Sim(sim) = &self.0 else { return None };
        Some(&sim.verifier)
    }

    /// Whether `sim` spreads each tick's nodes over the cores. It changes no result.
    pub fn use_all_cores(&mut self, all: bool) {
        if let Running::Sim(sim) = &mut self.0 {
            sim.uses_all_cores = all;
        }
    }

    /// Keeps every message from now on, until it is taken. Only `sim` can.
    pub fn overhear(&mut self) {
        if let Running::Sim(sim) = &mut self.0 {
            sim.overheard.get_or_insert_default();
        }
    }

    /// The messages since the last call, by sender and then in the order of its report.
    pub fn take_overheard(&mut self) -> Vec<Arc<Message>> {
        let Running::Sim(sim) = &mut self.0 else { return Vec::new() };
        sim.overheard.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// How much a node holds in memory. Only `sim` can look.
    pub fn stored_bytes(&self, node: NodeId) -> Option<usize> {
        match &self.0 {
            Running::Sim(sim) => sim.stored_bytes(node),
            Running::Processes(_) => None,
        }
    }

    /// Ends a node at once (SIGKILL), leaving only its disk.
    pub async fn kill(&mut self, node: NodeId) -> Result<()> {
        self.apply(node, Change::Kill).await
    }

    /// Stops a running node where it is (SIGSTOP).
    pub async fn freeze(&mut self, node: NodeId) -> Result<()> {
        self.apply(node, Change::Freeze).await
    }

    /// Lets a frozen node go on (SIGCONT).
    pub async fn thaw(&mut self, node: NodeId) -> Result<()> {
        self.apply(node, Change::Thaw).await
    }

    /// Damages the disk of a dead node.
    pub async fn damage(&mut self, node: NodeId, damage: Damage) -> Result<()> {
        self.apply(node, Change::Damage(damage)).await
    }

    /// Notes each disk as the round that opens finds it, for [`Damage::Stale`].
    pub async fn open_round(&mut self) -> Result<()> {
        match &mut self.0 {
            Running::Sim(sim) => sim.open_round(),
            Running::Processes(processes) => processes.open_round().await?,
        }
        Ok(())
    }

    /// Ends every node and removes their disks. Fails if one had died by itself since the last tick.
    pub async fn shutdown(self) -> Result<()> {
        match self.0 {
            Running::Sim(_) => Ok(()),
            Running::Processes(processes) => processes.shutdown().await,
        }
    }

    async fn apply(&mut self, node: NodeId, change: Change) -> Result<()> {
        match &mut self.0 {
            Running::Sim(sim) => sim.apply(node, change),
            Running::Processes(processes) => processes.apply(node, change).await?,
        }
        Ok(())
    }
}

/// What the clock can do to a node between ticks. One that does not fit the node's state does nothing.
#[derive(Clone, Copy)]
enum Change {
    Kill,
    Freeze,
    Thaw,
    Damage(Damage),
}

/// The state of a node that has been started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Life {
    Running,
    Frozen,
    Dead,
}
