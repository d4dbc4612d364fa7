//! Frames from peers. They wait here, or in their sockets, until the clock says that they are due.
//!
//! A sleeping node does not watch these sockets. It is told which frames to expect, so it reads each
//! with one call when it wakes, and a tick costs it one wake-up rather than one for every frame.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};

use cycledger_protocol::{NodeId, Tick};

use super::listener::Listener;
use super::wire::{FrameId, FrameReader, Identity};

/// The most bytes of frames that a node holds for later ticks.
pub const MAX_HELD: usize = 2 << 30;

/// Links that their peers have closed are looked for after this many new ones.
pub const SWEEP_AFTER: usize = 32;

const READ_SIZE: usize = 64 << 10;

/// The links that peers have opened to this node, and the frames read from them.
pub struct Inbound {
    listener: Listener,
    links: BTreeMap<NodeId, Vec<Link>>,
    opened_since_sweep: usize,
    mailbox: Mailbox,
    scratch: Vec<u8>,
}

struct Link {
    peer: Identity,
    stream: TcpStream,
    reader: FrameReader,
}

#[derive(Default)]
struct Mailbox {
    frames: BTreeMap<FrameId, Vec<u8>>,
    bytes: usize,
    /// Frames sent before this tick are lost.
    earliest: Tick,
}

impl Inbound {
    /// Receives what comes in through `listener`.
    pub fn new(listener: Listener) -> Self {
        let (links, mailbox) = Default::default();
        Self { listener, links, opened_since_sweep: 0, mailbox, scratch: vec![0; READ_SIZE] }
    }

    /// Takes on the links that peers have opened since the last call.
    pub fn admit(&mut self) -> io::Result<()> {
        if self.opened_since_sweep >= SWEEP_AFTER {
            self.opened_since_sweep = 0;
            for peer in self.links.keys().copied().collect::<Vec<_>>() {
                self.read_from(peer);
            }
        }
        for (peer, stream) in self.listener.admit()? {
            self.opened_since_sweep += 1;
            let link = Link { peer, stream, reader: FrameReader::default() };
            self.links.entry(peer.node).or_insert_with(|| Vec::with_capacity(1)).push(link);
        }
        Ok(())
    }

    /// Fails if the node holds more than it may.
    pub fn check_room(&self) -> io::Result<()> {
        if self.mailbox.bytes > MAX_HELD {
            return Err(io::Error::other(format!("more than {MAX_HELD} bytes of frames are waiting")));
        }
        Ok(())
    }

    /// Whether the whole frame is here, after reading its sender's links if need be. Never blocks.
    pub fn has(&mut self, frame: FrameId) -> bool {
        self.mailbox.frames.contains_key(&frame) || {
            self.read_from(frame.from);
            self.mailbox.frames.contains_key(&frame)
        }
    }

    /// Hands over a frame's body, if it has arrived.
    pub fn take(&mut self, frame: FrameId) -> Option<Vec<u8>> {
        self.has(frame).then(|| self.mailbox.remove(frame))?
    }

    /// Drops every frame sent before `tick`, also those that are yet to be read.
    pub fn forget_before(&mut self, tick: Tick) {
        self.mailbox.earliest = tick;
        self.mailbox.frames.retain(|frame, _| frame.tick >= tick);
        self.mailbox.bytes = self.mailbox.frames.values().map(Vec::len).sum();
    }

    /// The sockets on which a frame from one of `senders` can arrive.
    pub fn sockets(&self, senders: impl IntoIterator<Item = NodeId>) -> Vec<BorrowedFd<'_>> {
        let links = senders.into_iter().filter_map(|sender| self.links.get(&sender)).flatten();
        links.map(|link| link.stream.as_fd()).chain(self.listener.sockets()).collect()
    }

    fn read_from(&mut self, peer: NodeId) {
        let Some(links) = self.links.get_mut(&peer) else { return };
        links.retain_mut(|link| match link.read(&mut self.scratch, &mut self.mailbox) {
            Ok(()) => true,
            Err(error) => {
                tracing::trace!(peer, %error, "a link has closed");
                false
            }
        });
        if links.is_empty() {
            self.links.remove(&peer);
        }
    }
}

impl Link {
    /// Reads what has arrived. An error ends the link.
    fn read(&mut self, scratch: &mut [u8], mailbox: &mut Mailbox) -> io::Result<()> {
        let Identity { node: from, incarnation, .. } = self.peer;
        loop {
            let count = match self.stream.read(scratch) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(count) => count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
                Err(error) => return Err(error),
            };
            let deposit = |tick, body| mailbox.insert(FrameId { from, incarnation, tick }, body);
            self.reader.feed(&scratch[..count], deposit)?;
            if count < scratch.len() || mailbox.bytes > MAX_HELD {
                return Ok(());
            }
        }
    }
}

impl Mailbox {
    fn insert(&mut self, frame: FrameId, body: Vec<u8>) {
        if frame.tick >= self.earliest {
            self.bytes += body.len();
            self.bytes -= self.frames.insert(frame, body).map_or(0, |repeated| repeated.len());
        }
    }

    fn remove(&mut self, frame: FrameId) -> Option<Vec<u8>> {
        let body = self.frames.remove(&frame)?;
        self.bytes -= body.len();
        Some(body)
    }
}
