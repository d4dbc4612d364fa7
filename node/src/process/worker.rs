//! What a node process does with an instruction: gather the frames, run the host, store, send, answer.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use cycledger_protocol::{Disk, Message, NodeId, Tick, Verifier, encode};

use super::archive::Trimmer;
use super::bodies::Withheld;
use super::control::{Answer, Instruction, Start};
use super::inbound::Inbound;
use super::journal::Journal;
use super::listener::Listener;
use super::outbound::Outbound;
use super::wire::{self, FrameId};
use super::{context, ready};
use crate::{Held, Host, Order, Report};

/// How soon a peer that hung up is called again.
const RETRY: Duration = Duration::from_millis(100);

/// A due frame left its sender in an earlier tick, so no load explains this many retries without it.
/// They are counted, not timed, so that a suspended machine does not use them up.
const PATIENCE: u32 = 600;

/// A host, with its disk and its links.
pub struct Worker {
    host: Host,
    journal: Journal,
    trimmer: Option<Trimmer>,
    inbound: Inbound,
    held: Held,
    outbound: Outbound,
    task: Task,
    to_collect: BTreeSet<FrameId>,
    /// The answer to [`Instruction::SendBodies`], until the next tick.
    bodies: Option<Answer>,
    answers: Vec<Answer>,
}

/// How far the node is with its tick.
#[derive(Default)]
#[allow(clippy::large_enum_variant, reason = "a node has only one")]
enum Task {
    #[default]
    Idle,
    Gathering(Gathering),
    Sending(Tick, Box<Report>),
}

struct Gathering {
    order: Order,
    deliver: Vec<FrameId>,
    missing: Vec<FrameId>,
    discard: Vec<FrameId>,
    retries: u32,
}

impl Worker {
    /// Opens the disk and the port, and starts the host.
    pub fn start(Start { identity, journal, kept_links, bound, setup }: Start) -> io::Result<Self> {
        let path = Path::new(OsStr::from_bytes(&journal));
        let opened = match identity.incarnation {
            0 => Journal::create(path).map(|journal| (journal, Disk::new())),
            _ => Journal::reopen(path),
        };
        let (journal, mut disk) = opened.map_err(context(&format!("cannot open {}", path.display())))?;
        let (trimmer, ends) = bound.map(|bound| Trimmer::restore(bound, &mut disk)).transpose()?.unzip();
        let listener = Listener::open(identity).map_err(context("cannot listen on 127.0.0.1"))?;
        let port = listener.port()?;
        tracing::info!(pid = std::process::id(), port, incarnation = identity.incarnation, "listening");
        Ok(Self {
            host: Host::start(setup, &disk, Verifier::private()),
            journal,
            trimmer,
            inbound: Inbound::new(listener),
            held: Held::default(),
            outbound: Outbound::new(identity, kept_links as usize),
            task: Task::Idle,
            to_collect: BTreeSet::new(),
            bodies: None,
            answers: ends
                .into_iter()
                .flatten()
                .map(Answer::Appended)
                .chain([Answer::Listening(port)])
                .collect(),
        })
    }

    /// Notes an instruction. [`Self::work`] carries it out.
    pub fn accept(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Addresses(changes) => {
                for (peer, address) in changes {
                    self.outbound.readdress(peer, address);
                    self.to_collect.retain(|frame| frame.from != peer);
                }
            }
            Instruction::Tick { order, deliver, discard } => {
                self.bodies = None;
                let missing = deliver.clone();
                self.task = Task::Gathering(Gathering { order, deliver, missing, discard, retries: 0 });
            }
            Instruction::Collect(frame) => drop(self.to_collect.insert(frame)),
            Instruction::SendBodies => self.answers.extend(self.bodies.take()),
            Instruction::Resume(tick) => {
                self.task = Task::Idle;
                self.to_collect.clear();
                self.outbound.abandon();
                self.inbound.forget_before(tick);
                self.held = Held::default();
            }
        }
    }

    /// Does all that can be done without blocking, and returns what to tell the orchestrator.
    pub fn work(&mut self) -> io::Result<Vec<Answer>> {
        // Most ticks bring no new link, and a look at the listener costs more than reading a frame.
        if !self.receive() {
            self.inbound.admit().map_err(context("cannot receive"))?;
            self.receive();
        }
        self.task = match std::mem::take(&mut self.task) {
            Task::Idle => Task::Idle,
            Task::Gathering(gathering) => self.gather(gathering)?,
            Task::Sending(tick, report) => self.finish(tick, report)?,
        };
        Ok(std::mem::take(&mut self.answers))
    }

    /// Returns when [`Self::work`] may get further, or with `true` when `control` can be read.
    pub fn wait(&mut self, control: BorrowedFd<'_>) -> io::Result<bool> {
        if matches!(self.task, Task::Idle) && self.to_collect.is_empty() {
            return Ok(ready::first(&[control], &[], None)?.is_some());
        }
        let missing = if let Task::Gathering(gathering) = &self.task { &gathering.missing[..] } else { &[] };
        let senders: BTreeSet<NodeId> =
            missing.iter().chain(&self.to_collect).map(|frame| frame.from).collect();
        let mut to_read = vec![control];
        if !senders.is_empty() {
            to_read.extend(self.inbound.sockets(senders));
        }
        let first = ready::first(&to_read, &self.outbound.sockets(), Some(RETRY))?;
        if let (None, Task::Gathering(gathering)) = (first, &mut self.task) {
            gathering.retries += 1;
        }
        Ok(first == Some(0))
    }

    /// Looks for the frames that the node has been told of, and says whether all of them are here.
    fn receive(&mut self) -> bool {
        let collected = self.to_collect.extract_if(.., |&frame| self.inbound.has(frame));
        self.answers.extend(collected.map(Answer::Collected));
        let Task::Gathering(gathering) = &mut self.task else { return self.to_collect.is_empty() };
        gathering.missing.retain(|&frame| !self.inbound.has(frame));
        gathering.discard.retain(|&frame| self.inbound.take(frame).is_none());
        self.to_collect.is_empty() && gathering.missing.is_empty() && gathering.discard.is_empty()
    }

    fn gather(&mut self, gathering: Gathering) -> io::Result<Task> {
        match gathering.missing.first() {
            None => self.run(gathering),
            Some(FrameId { from, tick, .. }) if gathering.retries > PATIENCE => {
                Err(io::Error::other(format!("what node {from} sent at tick {tick} never arrived")))
            }
            Some(_) => Ok(Task::Gathering(gathering)),
        }
    }

    fn run(&mut self, Gathering { order, deliver, .. }: Gathering) -> io::Result<Task> {
        let tick = order.tick;
        let arrived = self.open(&deliver);
        let inbox = self.held.inbox(tick, &order.splits, arrived);
        let received = inbox.len();
        let mut turn = self.host.tick(order, inbox);
        tracing::debug!(tick, received, sent = turn.dispatches.len(), events = turn.report.events.len());
        if let Some(trimmer) = &mut self.trimmer {
            self.answers.extend(trimmer.trim(&mut turn.writes).into_iter().map(Answer::Appended));
        }
        self.journal.store(&turn.writes).map_err(context("cannot write to its disk"))?;
        for dispatch in turn.dispatches {
            tracing::trace!(tick, kind = ?dispatch.message.kind(), to = ?dispatch.to, "sending");
            self.outbound.post(tick, &dispatch.to, encode(&dispatch.message));
        }
        let backlog = self.outbound.send()?;
        if !backlog.is_empty() {
            self.answers.push(Answer::Backlog(tick, backlog));
        }
        self.finish(tick, Box::new(turn.report))
    }

    fn open(&mut self, frames: &[FrameId]) -> Vec<(FrameId, Arc<Message>)> {
        let mut inbox = Vec::with_capacity(frames.len());
        for &frame in frames {
            match wire::messages(&self.inbound.take(frame).unwrap_or_default()) {
                Ok(messages) => inbox.extend(messages.into_iter().map(|message| (frame, message))),
                Err(error) => tracing::warn!(?frame, %error, "dropped a frame that does not decode"),
            }
        }
        inbox
    }

    fn finish(&mut self, tick: Tick, mut report: Box<Report>) -> io::Result<Task> {
        if !self.outbound.flush()? {
            return Ok(Task::Sending(tick, report));
        }
        self.outbound.close_spare_links();
        if let Some((withheld, bodies)) = Withheld::from(&mut report) {
            self.answers.push(Answer::Withheld(tick, withheld));
            self.bodies = Some(Answer::Bodies(tick, bodies));
        }
        self.answers.push(Answer::Done(tick, report));
        Ok(Task::Idle)
    }
}
