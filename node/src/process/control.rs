//! The control link: what the orchestrator and a node process say to each other.
//!
//! It is a socket pair, with the node's end as its standard input. No protocol message crosses it.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::block::Body;
use cycledger_protocol::{NodeId, Tick};

use super::archive::{Bound, Piece};
use super::bodies::Withheld;
use super::wire::{FrameId, Identity, MAX_FRAME};
use crate::{Order, Report, Setup};

/// The buffer that an idle link keeps. A larger one is given back once it has been used.
const IDLE_BUFFER: usize = 4096;

/// Where a running node listens, on 127.0.0.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Address {
    /// Its port.
    pub port: u16,
    /// How often it has been restarted.
    pub incarnation: u32,
}

/// The first thing that a node process is told.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Start {
    /// Who it is.
    pub identity: Identity,
    /// The path of its journal, as the system's bytes.
    pub journal: Vec<u8>,
    /// How many links of its own it may keep open between ticks.
    pub kept_links: u32,
    /// Keeps its journal from growing with the chain.
    pub bound: Option<Bound>,
    /// What its host starts from.
    pub setup: Setup,
}

/// From the orchestrator, after [`Start`].
#[derive(BorshSerialize, BorshDeserialize)]
#[allow(clippy::large_enum_variant, reason = "nearly every instruction is the large one")]
pub enum Instruction {
    /// Changes to the address book. A dead or frozen node has no address, and nothing is sent to it.
    Addresses(Vec<(NodeId, Option<Address>)>),
    /// Run a tick, and answer [`Answer::Done`].
    Tick {
        /// The time, transactions and conduct.
        order: Order,
        /// The frames to wait for and handle, in order.
        deliver: Vec<FrameId>,
        /// Frames that a fault has lost.
        discard: Vec<FrameId>,
    },
    /// Take this frame off its socket now, and answer [`Answer::Collected`].
    Collect(FrameId),
    /// The node was frozen: it drops what it was doing, and every frame sent before this tick.
    Resume(Tick),
    /// Answer [`Answer::Bodies`].
    SendBodies,
}

/// From a node.
#[derive(BorshSerialize, BorshDeserialize)]
pub enum Answer {
    /// It has started, and listens on this port.
    Listening(u16),
    /// Its frames of this tick to these peers may not fit their sockets, so they must collect them.
    Backlog(Tick, Vec<NodeId>),
    /// It holds this frame in its own memory.
    Collected(FrameId),
    /// For the archive, if its journal is bounded.
    Appended(Piece),
    /// The tick is done: its writes are on disk and its frames have left the process.
    Done(Tick, Box<Report>),
    /// The report that follows lacks these.
    Withheld(Tick, Withheld),
    /// What it withheld from the report of this tick.
    Bodies(Tick, Vec<Arc<Body>>),
}

/// Appends `value` to `bytes`, behind its length.
pub fn encode(value: &impl BorshSerialize, bytes: &mut Vec<u8>) -> io::Result<()> {
    let start = bytes.len();
    bytes.extend_from_slice(&[0; 4]);
    value.serialize(bytes)?;
    let length = checked(bytes.len() - start - 4)? as u32;
    bytes[start..start + 4].copy_from_slice(&length.to_le_bytes());
    Ok(())
}

fn checked(length: usize) -> io::Result<usize> {
    if length > MAX_FRAME {
        let cause = format!("a control message of {length} bytes is over the limit of {MAX_FRAME}");
        return Err(io::Error::new(ErrorKind::InvalidData, cause));
    }
    Ok(length)
}

/// Reads what [`encode`] wrote. It holds only what has arrived, whatever a length claims.
#[derive(Default)]
pub struct Reader {
    buffer: Vec<u8>,
    /// The part of the buffer that is read and not yet taken.
    unread: std::ops::Range<usize>,
}

impl Reader {
    /// Reads from `source` once, and says whether the other side is still there.
    pub fn fill(&mut self, mut source: impl Read) -> io::Result<bool> {
        if self.unread.end == self.buffer.len() {
            self.buffer.drain(..self.unread.start);
            self.unread = 0..self.unread.len();
            self.buffer.resize(IDLE_BUFFER.max(2 * self.unread.end), 0);
        }
        match source.read(&mut self.buffer[self.unread.end..]) {
            Ok(count) => {
                self.unread.end += count;
                Ok(count > 0)
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => Ok(true),
            Err(error) if error.kind() == ErrorKind::ConnectionReset => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Whether the last read was cut short by the buffer, so that more may be waiting.
    pub fn is_full(&self) -> bool {
        self.unread.end == self.buffer.len()
    }

    /// The next value, if all of it has been read.
    pub fn take<T: BorshDeserialize>(&mut self) -> io::Result<Option<T>> {
        let unread = &self.buffer[self.unread.clone()];
        let Some((length, rest)) = unread.split_first_chunk() else { return Ok(None) };
        let length = checked(u32::from_le_bytes(*length) as usize)?;
        let Some(bytes) = rest.get(..length) else { return Ok(None) };
        let value = borsh::from_slice(bytes)?;
        self.unread.start += 4 + length;
        if self.unread.is_empty() {
            self.unread = 0..0;
            self.buffer.truncate(IDLE_BUFFER);
            self.buffer.shrink_to_fit();
        }
        Ok(Some(value))
    }
}
