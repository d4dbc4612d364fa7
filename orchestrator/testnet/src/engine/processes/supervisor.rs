//! All node processes of a testnet, and what the clock knows of each.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use cycledger_node::Setup;
use cycledger_node::process::archive::{Archive, Bound};
use cycledger_node::process::control::{Address, Answer, Instruction, Start};
use cycledger_node::process::damage::JournalFile;
use cycledger_node::process::wire::{Identity, RunId};
use cycledger_protocol::{NodeId, Round, Tick};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc;

use super::addresses::{AddressBook, Edition};
use super::child::Child;
use super::link::{Heard, Link};
use crate::engine::{Change, Life};
use crate::machine::Program;

const QUEUED_ANSWERS: usize = 1024;
/// Among the disks, a copy of a program that was removed or replaced while its testnet ran.
const SPARE_PROGRAM: &str = "cycledger";

pub struct Supervisor {
    pub nodes: BTreeMap<NodeId, Node>,
    /// The tick after the last one that ran.
    pub next_tick: Tick,
    /// How many links each node keeps open.
    pub kept_links: u32,
    /// With this, each journal keeps only the latest rounds, and the archive the rest.
    pub keep_rounds: Option<Round>,
    archive: Archive,
    program: Program,
    disks: PathBuf,
    journals: BTreeMap<NodeId, JournalFile>,
    run: RunId,
    addresses: AddressBook,
    answers: (mpsc::Sender<Heard>, mpsc::Receiver<Heard>),
    child_changed: Signal,
}

pub struct Node {
    pub child: Child,
    pub address: Address,
    /// Its state as the clock knows it. The child's differs after a signal from outside.
    pub life: Life,
    link: Link,
    edition: Edition,
}

/// What the supervisor hears while it waits.
pub enum News {
    Answer(NodeId, Answer),
    /// Some child has been killed or stopped.
    Signal,
}

impl Supervisor {
    pub fn new(program: PathBuf, disks: PathBuf) -> Result<Self> {
        let mut run = RunId::default();
        let random = File::open("/dev/urandom").and_then(|mut source| source.read_exact(&mut run));
        random.context("cannot read /dev/urandom")?;
        Ok(Self {
            nodes: BTreeMap::new(),
            next_tick: 0,
            kept_links: 0,
            keep_rounds: None,
            archive: Archive::default(),
            program: Program::at(&program),
            disks,
            journals: BTreeMap::new(),
            run,
            addresses: AddressBook::default(),
            answers: mpsc::channel(QUEUED_ANSWERS),
            child_changed: signal(SignalKind::child()).context("cannot watch child processes")?,
        })
    }

    /// Starts a node's next incarnation, which answers [`Answer::Listening`].
    pub async fn start(&mut self, setup: Setup) -> Result<()> {
        let node = setup.node;
        self.apply(node, Change::Kill).await?;
        if self.nodes.is_empty() {
            fs::create_dir_all(&self.disks)
                .with_context(|| format!("cannot create {}", self.disks.display()))?;
        }
        let incarnation = self.nodes.get(&node).map_or(0, |earlier| earlier.address.incarnation + 1);
        let (child, stream) = self.start_child(node).await?;
        let link = Link::new(stream, (node, incarnation), self.answers.0.clone())?;
        let identity = Identity { run: self.run, node, incarnation };
        let journal = self.disks.join(format!("node-{node}.journal"));
        self.journals.entry(node).or_insert_with(|| JournalFile::at(journal.clone()));
        let journal = journal.into_os_string().into_vec();
        let setup = Setup { genesis: Arc::new(setup.genesis.trimmed_for(node)), ..setup };
        let bound = self.keep_rounds.map(|pieces| Bound { pieces, archived: self.archive.of(node) });
        link.send(&Start { identity, journal, kept_links: self.kept_links, bound, setup })?;
        let address = Address { port: 0, incarnation };
        self.nodes.insert(node, Node { child, address, life: Life::Running, link, edition: 0 });
        Ok(())
    }

    async fn start_child(&mut self, node: NodeId) -> Result<(Child, UnixStream)> {
        let (spare, gone) = (self.disks.join(SPARE_PROGRAM), self.program.path().display().to_string());
        let program = self
            .program
            .locate(&spare)
            .with_context(|| format!("{gone} is gone, and cannot be copied to {}", spare.display()))?;
        let mut started = Child::start(program, node);
        // A fresh copy is busy for as long as another thread's child has inherited the descriptor that wrote it.
        for _ in 0..100 {
            if started.as_ref().is_err_and(|error| error.kind() == ErrorKind::ExecutableFileBusy) {
                tokio::time::sleep(Duration::from_millis(20)).await;
                started = Child::start(program, node);
            }
        }
        started.map_err(|error| {
            let cure = match error.kind() {
                ErrorKind::NotFound | ErrorKind::PermissionDenied => "check that it is there and may be run",
                _ => "check `ulimit -u -n`",
            };
            anyhow!(
                "cannot start node {node} from {}: {error}; {cure}, or use --engine sim",
                program.display()
            )
        })
    }

    /// Kills, freezes or thaws a node, and returns when that has taken effect.
    pub async fn apply(&mut self, id: NodeId, change: Change) -> Result<()> {
        let Some(node) = self.nodes.get_mut(&id) else { return Ok(()) };
        node.child.look_for_thaw();
        let life = match (change, node.life) {
            (Change::Kill, _) => {
                node.child.kill();
                Life::Dead
            }
            (Change::Freeze, Life::Running) => {
                while self.nodes[&id].child.life() == Life::Running {
                    self.nodes[&id].child.stop();
                    self.reap().await;
                }
                Life::Frozen
            }
            (Change::Thaw, Life::Frozen) => {
                node.child.resume();
                Life::Running
            }
            (Change::Damage(damage), Life::Dead) => {
                let done = self.journals.get_mut(&id).map_or(Ok(()), |journal| journal.damage(damage));
                return done.with_context(|| format!("cannot change the disk of node {id}"));
            }
            _ => return Ok(()),
        };
        self.check_all().await?;
        self.declare(id, life)
    }

    pub fn open_round(&mut self) -> Result<()> {
        let noted = self.journals.values_mut().try_for_each(JournalFile::open_round);
        noted.with_context(|| format!("cannot write to {}", self.disks.display()))
    }

    /// Takes a node to be in this state from now on, and lets its peers know before they next send.
    pub fn declare(&mut self, id: NodeId, life: Life) -> Result<()> {
        let Some(node) = self.nodes.get_mut(&id) else { return Ok(()) };
        if (node.life, life) == (Life::Frozen, Life::Running) {
            node.link.send(&Instruction::Resume(self.next_tick))?;
        }
        node.life = life;
        self.addresses.set(id, (life == Life::Running).then_some(node.address));
        Ok(())
    }

    /// Sends a running node any new addresses and then `instruction`. Says whether it is running.
    pub fn instruct(&mut self, id: NodeId, instruction: Option<&Instruction>) -> Result<bool> {
        let Some(node) = self.nodes.get_mut(&id).filter(|node| node.life == Life::Running) else {
            return Ok(false);
        };
        let changes = self.addresses.changes(&mut node.edition);
        if !changes.is_empty() {
            node.link.send(&Instruction::Addresses(changes))?;
        }
        instruction.map(|instruction| node.link.send(instruction)).transpose()?;
        Ok(true)
    }

    /// Waits for the next answer or signal. There is no deadline: a node that is only slow is waited for.
    pub async fn news(&mut self) -> Result<News> {
        loop {
            let Heard { node, incarnation, answer } = tokio::select! {
                biased;
                _ = self.child_changed.recv() => break,
                Some(heard) = self.answers.1.recv() => heard,
            };
            if self.nodes.get(&node).is_some_and(|current| current.address.incarnation == incarnation) {
                let answer = answer.with_context(|| format!("the control link of node {node} has failed"))?;
                match answer {
                    Answer::Appended(piece) => self.archive.add(node, piece),
                    answer => return Ok(News::Answer(node, answer)),
                }
            }
        }
        self.look_at_all();
        self.check_all().await?;
        Ok(News::Signal)
    }

    /// Waits until some child changes state, and takes note of it.
    pub async fn reap(&mut self) {
        self.child_changed.recv().await;
        self.look_at_all();
    }

    /// Fails if a node has been seen to die by itself.
    pub async fn check_all(&mut self) -> Result<()> {
        for node in self.nodes.values_mut().filter(|node| node.child.life() == Life::Dead) {
            node.child.check().await?;
        }
        Ok(())
    }

    fn look_at_all(&mut self) {
        self.nodes.values_mut().for_each(|node| node.child.look());
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.nodes.values().for_each(|node| node.child.doom());
        self.nodes.clear();
        // Only our own files go, and what cannot be removed does no harm.
        self.journals.values_mut().for_each(|journal| drop(journal.remove()));
        let _ = fs::remove_file(self.disks.join(SPARE_PROGRAM));
        let _ = fs::remove_dir(&self.disks);
    }
}
