//! The control link: what the orchestrator and a node process say to each other.
//!
//! It is a socket pair, with the node's end as its standard input. No protocol message crosses it.

use std::io::{self, ErrorKind};

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{NodeId, Tick};
use tokio::io::{AsyncRead, AsyncReadExt};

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
    /// What its host starts from.
    pub setup: Setup,
}

/// From the orchestrator, after [`Start`].
#[derive(BorshSerialize, BorshDeserialize)]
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
    /// The tick is done: its writes are on disk and its frames have left the process.
    Done(Tick, Box<Report>),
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

/// Reads what [`encode`] wrote.
pub struct Reader<R> {
    source: R,
    buffer: Vec<u8>,
}

impl<R: AsyncRead + Unpin> Reader<R> {
    /// Reads from `source`.
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new() }
    }

    /// The next value, or `None` once the other side is gone. Cancelling it loses nothing.
    pub async fn next<T: BorshDeserialize>(&mut self) -> io::Result<Option<T>> {
        loop {
            if let Some(value) = self.buffered()? {
                return Ok(Some(value));
            }
            self.buffer.reserve(IDLE_BUFFER / 2);
            match self.source.read_buf(&mut self.buffer).await {
                Ok(0) => return Ok(None),
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::ConnectionReset => return Ok(None),
                Err(error) => return Err(error),
            }
        }
    }

    /// The next value, if all of it has been read already.
    pub fn buffered<T: BorshDeserialize>(&mut self) -> io::Result<Option<T>> {
        let Some((length, rest)) = self.buffer.split_first_chunk() else { return Ok(None) };
        let length = checked(u32::from_le_bytes(*length) as usize)?;
        let Some(bytes) = rest.get(..length) else { return Ok(None) };
        let value = borsh::from_slice(bytes)?;
        self.buffer.drain(..4 + length);
        if self.buffer.is_empty() {
            self.buffer.shrink_to(IDLE_BUFFER);
        }
        Ok(Some(value))
    }
}
