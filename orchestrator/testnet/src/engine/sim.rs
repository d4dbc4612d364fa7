//! The `sim` engine: every node in this process, sharing nothing but the results of verification.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use cycledger_node::{Dispatch, Held, Host, MemoryDisk, Report, Setup};
use cycledger_protocol::{Message, NodeId, Verifier};
use cycledger_scenario::cores;

use super::{Change, FrameId, Life, Spawned, TickResult, Wake};

pub struct Sim {
    /// By number.
    nodes: Vec<Option<Node>>,
    pub verifier: Verifier,
    /// What has been sent, for as long as a debugger listens.
    pub overheard: Option<Vec<Arc<Message>>>,
    pub uses_all_cores: bool,
}

#[derive(Clone)]
struct Node {
    incarnation: u32,
    life: Life,
    /// `None` once it is dead.
    host: Option<Box<Host>>,
    disk: MemoryDisk,
    /// Messages that are not yet due, as they were sent.
    mailbox: Vec<(FrameId, Arc<Message>)>,
    held: Held,
}

impl Sim {
    pub fn new(verifier: Verifier) -> Self {
        Self { nodes: Vec::new(), verifier, overheard: None, uses_all_cores: false }
    }

    pub fn spawn(&mut self, setup: Setup) -> Result<Spawned> {
        let node = setup.node;
        let index = usize::from(node);
        self.nodes.resize_with(self.nodes.len().max(index + 1), || None);
        let (incarnation, mut disk) = match self.nodes[index].take() {
            Some(earlier) => (earlier.incarnation + 1, earlier.disk),
            None => (0, MemoryDisk::default()),
        };
        let host =
            Some(guarded(node, || Box::new(Host::start(setup, &disk.reopen(), self.verifier.clone())))?);
        let (mailbox, held) = Default::default();
        self.nodes[index] = Some(Node { incarnation, life: Life::Running, host, disk, mailbox, held });
        Ok(Spawned { node, incarnation, process: None })
    }

    /// Nothing sent in a tick is due in it, so the nodes may run in any order.
    pub fn tick(&mut self, wakes: Vec<Wake>) -> Result<TickResult> {
        let mut nodes: Vec<_> = self.nodes.iter_mut().map(Option::as_mut).collect();
        let with_node = |wake: Wake| Some((nodes.get_mut(usize::from(wake.node))?.take()?, wake));
        let woken = wakes.into_iter().filter_map(with_node).collect();
        let turns = each(self.uses_all_cores, woken, |(node, wake)| node.tick(wake).transpose());
        let mut reports = Vec::with_capacity(turns.len());
        for turn in turns.into_iter().flatten() {
            let (frame, dispatches, report) = turn?;
            self.send(frame, dispatches);
            reports.push((frame.from, report));
        }
        Ok(TickResult { reports, outside: Vec::new() })
    }

    pub fn copy(&self) -> Self {
        let nodes = each(self.uses_all_cores, self.nodes.iter().collect(), Option::clone);
        Self { nodes, verifier: self.verifier.clone(), overheard: self.overheard.clone(), ..*self }
    }

    pub fn host(&self, node: NodeId) -> Option<&Host> {
        self.nodes.get(usize::from(node))?.as_ref()?.host.as_deref()
    }

    fn node(&mut self, node: NodeId) -> Option<&mut Node> {
        self.nodes.get_mut(usize::from(node))?.as_mut()
    }

    pub fn stored_bytes(&self, node: NodeId) -> Option<usize> {
        Some(self.host(node)?.stored_bytes())
    }

    pub fn apply(&mut self, node: NodeId, change: Change) {
        let Some(node) = self.node(node) else { return };
        match (change, node.life) {
            (Change::Kill, _) => (node.life, node.host) = (Life::Dead, None),
            (Change::Freeze, Life::Running) => node.life = Life::Frozen,
            (Change::Thaw, Life::Frozen) => node.life = Life::Running,
            (Change::Damage(damage), Life::Dead) => node.disk.damage(damage),
            _ => return,
        }
        (node.mailbox, node.held) = Default::default();
    }

    pub fn open_round(&mut self) {
        self.nodes.iter_mut().flatten().for_each(|node| node.disk.open_round());
    }

    fn send(&mut self, frame: FrameId, dispatches: Vec<Dispatch>) {
        for Dispatch { to, message } in dispatches {
            self.overheard.iter_mut().for_each(|overheard| overheard.push(Arc::clone(&message)));
            for peer in to {
                if let Some(peer) = self.node(peer).filter(|peer| peer.life == Life::Running) {
                    peer.mailbox.push((frame, Arc::clone(&message)));
                }
            }
        }
    }
}

impl Node {
    /// What it sends and reports, if it runs.
    fn tick(&mut self, wake: Wake) -> Result<Option<(FrameId, Vec<Dispatch>, Report)>> {
        let Wake { node: from, order, deliver, discard } = wake;
        if self.life != Life::Running {
            return Ok(None);
        }
        let frame = FrameId { from, incarnation: self.incarnation, tick: order.tick };
        let arrived = self.take(&deliver, discard)?;
        let inbox = self.held.inbox(order.tick, &order.splits, arrived);
        let Some(host) = &mut self.host else { return Ok(None) };
        let turn = guarded(from, || host.tick(order, inbox))?;
        self.disk.store(turn.writes);
        Ok(Some((frame, turn.dispatches, turn.report)))
    }

    /// The messages of the frames in `deliver`, which is sorted.
    fn take(
        &mut self,
        deliver: &[FrameId],
        mut discard: Vec<FrameId>,
    ) -> Result<Vec<(FrameId, Arc<Message>)>> {
        if !discard.is_empty() {
            discard.sort_unstable();
            self.mailbox.retain(|(frame, _)| discard.binary_search(frame).is_err());
        }
        let mut due = Vec::with_capacity(self.mailbox.len());
        due.extend(self.mailbox.extract_if(.., |(frame, _)| deliver.binary_search(frame).is_ok()));
        due.sort_by_key(|(frame, _)| *frame);
        // A process would wait for such a frame, so going on without it would let the engines differ.
        let found = due.chunk_by(|one, next| one.0 == next.0).count();
        ensure!(found == deliver.len(), "the clock expects a frame that was never sent, among {deliver:?}");
        Ok(due)
    }
}

fn each<T: Send, R: Send>(on_all_cores: bool, items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    if on_all_cores { cores::in_turn(items, work) } else { items.into_iter().map(work).collect() }
}

/// Turns a node's panic into an error that names the node, as the death of its process would be.
fn guarded<T>(node: NodeId, work: impl FnOnce() -> T) -> Result<T> {
    let _span = tracing::info_span!("node", node).entered();
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        anyhow!("node {node} panicked: {}", text.unwrap_or("no message"))
    })
}
