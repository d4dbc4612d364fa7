//! The bytes on a link between two nodes: one handshake, then frames.

use std::io::{self, ErrorKind, Read};

use borsh::{BorshDeserialize, BorshSerialize};
pub use cycledger_protocol::MAX_FRAME;
use cycledger_protocol::weight::Limited;
use cycledger_protocol::{NodeId, Tick};

pub use crate::frame::FrameId;
use crate::limits::MAX_MESSAGES;

/// A random number that tells testnets apart: ports get reused, and equal scenarios have equal keys.
pub type RunId = [u8; 16];

/// One life of one node in one testnet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Identity {
    /// The testnet.
    pub run: RunId,
    /// The node.
    pub node: NodeId,
    /// How often it has been restarted.
    pub incarnation: u32,
}

/// The first bytes on a link, from the node that opened it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Handshake {
    /// Who calls.
    pub from: Identity,
    /// Whom it means to reach.
    pub to: Identity,
}

impl Handshake {
    /// The length of every handshake.
    pub const LENGTH: usize = 44;

    /// The caller, if `bytes` are a handshake from the testnet of `listener` that is meant for it.
    pub fn caller(bytes: &[u8], listener: Identity) -> Option<Identity> {
        let handshake: Self = borsh::from_slice(bytes).ok()?;
        (handshake.to == listener && handshake.from.run == listener.run).then_some(handshake.from)
    }
}

/// What precedes a frame's messages: their length in bytes, and the sending tick.
#[derive(BorshSerialize, BorshDeserialize)]
struct Header {
    length: u32,
    tick: Tick,
}

/// The most room that a header's word alone sets aside.
const MOST_RESERVED: usize = 1 << 20;

/// The length of every header.
pub const HEADER_LENGTH: usize = 12;

/// The header of a frame whose encoded messages take `length` bytes.
pub fn header(tick: Tick, length: usize) -> io::Result<[u8; HEADER_LENGTH]> {
    check_length(length)?;
    let mut bytes = [0; HEADER_LENGTH];
    Header { length: length as u32, tick }.serialize(&mut &mut bytes[..])?;
    Ok(bytes)
}

fn check_length(length: usize) -> io::Result<()> {
    if length > MAX_FRAME {
        let cause = format!("a frame of {length} bytes is over the limit of {MAX_FRAME}");
        return Err(io::Error::new(ErrorKind::InvalidData, cause));
    }
    Ok(())
}

/// Cuts a stream into frames. It holds only what has arrived, whatever a header claims.
#[derive(Default)]
pub struct FrameReader {
    header: [u8; HEADER_LENGTH],
    /// How much of the header has arrived.
    arrived: usize,
    body: Vec<u8>,
}

impl FrameReader {
    /// Takes the stream's next bytes, and hands each frame that they complete to `complete`.
    pub fn feed(&mut self, mut bytes: &[u8], mut complete: impl FnMut(Tick, Vec<u8>)) -> io::Result<()> {
        while self.fill_header(&mut bytes)? {
            let Header { length, tick } = borsh::from_slice(&self.header)?;
            check_length(length as usize)?;
            if !fill(&mut self.body, length as usize, &mut bytes) {
                break;
            }
            self.arrived = 0;
            complete(tick, std::mem::take(&mut self.body));
        }
        Ok(())
    }

    fn fill_header(&mut self, bytes: &mut &[u8]) -> io::Result<bool> {
        self.arrived += bytes.read(&mut self.header[self.arrived..])?;
        Ok(self.arrived == HEADER_LENGTH)
    }
}

/// Moves bytes into `buffer` until it has `length` of them, and says whether it does.
fn fill(buffer: &mut Vec<u8>, length: usize, bytes: &mut &[u8]) -> bool {
    let (taken, rest) = bytes.split_at(bytes.len().min(length - buffer.len()));
    if buffer.is_empty() {
        // Growing would copy it. Memory that is reserved and not written costs nothing.
        buffer.reserve_exact(length.min(MOST_RESERVED));
    }
    buffer.extend_from_slice(taken);
    *bytes = rest;
    buffer.len() == length
}

/// Decodes the messages that lie end to end in a frame's body, up to the most that it may have.
pub fn messages<M: BorshDeserialize>(body: &[u8]) -> io::Result<Vec<M>> {
    let (mut body, mut messages) = (Limited::new(body, MAX_FRAME), Vec::new());
    while !body.is_empty() && messages.len() < MAX_MESSAGES {
        messages.push(M::deserialize_reader(&mut body)?);
    }
    Ok(messages)
}
