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
use super::wire::{FrameId, FrameReader, Identity, MAX_FRAME};

/// The most bytes of one sender's frames that a node holds for later ticks. It loses those that come on top.
/// There is room for a hostile node's allowances of two rounds, since `sim` would not lose them.
pub const MAX_HELD: usize = 3 * MAX_FRAME;

/// What holding a frame costs besides its body.
const FRAME_COST: usize = 128;

/// The most links from one peer that may each hold a part of a frame. An honest peer writes on one at a time.
const MAX_LINKS: usize = 8;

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
    /// By sender.
    bytes: BTreeMap<NodeId, usize>,
    /// By sender: the last of its frames that went past a limit. None up to that one is waited for.
    lost_through: BTreeMap<NodeId, FrameId>,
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
            if self.links.get(&peer.node).is_some_and(|links| links.len() >= MAX_LINKS) {
                self.read_from(peer.node);
            }
            let links = self.links.entry(peer.node).or_insert_with(|| Vec::with_capacity(1));
            if links.len() >= MAX_LINKS {
                self.mailbox.lose_all_of(links.remove(0).peer);
            }
            links.push(link);
        }
        Ok(())
    }

    /// Whether the whole frame is here or lost, after reading its sender's links if need be. Never blocks.
    pub fn has(&mut self, frame: FrameId) -> bool {
        self.mailbox.frames.contains_key(&frame) || {
            self.read_from(frame.from);
            self.mailbox.frames.contains_key(&frame)
                || self.mailbox.lost_through.get(&frame.from) >= Some(&frame)
        }
    }

    /// Hands over a frame's body, if it has arrived. A lost frame is empty.
    pub fn take(&mut self, frame: FrameId) -> Option<Vec<u8>> {
        self.has(frame).then(|| self.mailbox.remove(frame).unwrap_or_default())
    }

    /// Drops every frame sent before `tick`, also those that are yet to be read.
    pub fn forget_before(&mut self, tick: Tick) {
        self.mailbox.earliest = tick;
        for frame in self.mailbox.frames.keys().copied().filter(|it| it.tick < tick).collect::<Vec<_>>() {
            self.mailbox.remove(frame);
        }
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
        // A peer that never stops writing must not keep the node from its work.
        for _ in 0..=MAX_HELD / scratch.len() {
            let count = match self.stream.read(scratch) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(count) => count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
                Err(error) => return Err(error),
            };
            let deposit = |tick, body| mailbox.insert(FrameId { from, incarnation, tick }, body);
            self.reader.feed(&scratch[..count], deposit).inspect_err(|_| mailbox.lose_all_of(self.peer))?;
            if count < scratch.len() {
                break;
            }
        }
        Ok(())
    }
}

impl Mailbox {
    fn insert(&mut self, frame: FrameId, body: Vec<u8>) {
        if frame.tick < self.earliest {
            return;
        }
        self.remove(frame);
        let held = self.bytes.entry(frame.from).or_default();
        if *held + FRAME_COST + body.len() > MAX_HELD {
            return self.lose(frame);
        }
        *held += FRAME_COST + body.len();
        self.frames.insert(frame, body);
    }

    fn lose(&mut self, frame: FrameId) {
        let last = self.lost_through.entry(frame.from).or_insert(frame);
        *last = frame.max(*last);
    }

    /// For a peer that has broken the rules of a link.
    fn lose_all_of(&mut self, peer: Identity) {
        self.lose(FrameId { from: peer.node, incarnation: peer.incarnation, tick: Tick::MAX });
    }

    fn remove(&mut self, frame: FrameId) -> Option<Vec<u8>> {
        let body = self.frames.remove(&frame)?;
        self.bytes.entry(frame.from).and_modify(|held| *held -= FRAME_COST + body.len());
        Some(body)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sender_that_holds_too_much_with_a_node_loses_its_own_frames_and_nobody_elses() {
        let (mut mailbox, frame) = (Mailbox::default(), |from, tick| FrameId { from, incarnation: 0, tick });
        for tick in [999, 1_000, 1_001, 1_002] {
            mailbox.insert(frame(1, tick), vec![0; MAX_FRAME - FRAME_COST]);
        }
        mailbox.insert(frame(2, 5), vec![7]);

        assert_eq!(
            Vec::from_iter(mailbox.frames.keys().copied()),
            [frame(1, 999), frame(1, 1_000), frame(1, 1_001), frame(2, 5)]
        );
        assert_eq!(mailbox.lost_through, [(1, frame(1, 1_002))].into());
    }
}
