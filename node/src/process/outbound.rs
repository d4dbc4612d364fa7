//! Frames to peers: each message encoded once, and one write for each peer and tick.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, IoSlice, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::rc::Rc;

use cycledger_protocol::{NodeId, Tick, encode};
use rustix::io::Errno;
use socket2::{Domain, Socket, Type};

use super::control::Address;
use super::wire::{self, Handshake, Identity};

/// What a peer's socket is sure to hold while that peer sleeps. Beyond it the peer is asked to collect, so
/// that a frame never depends on its sender once the tick is over.
const SOCKET_ROOM: usize = 32 << 10;

const SMALL_FRAME: usize = 456;

/// The address book, the links that this node has opened, and the frames on their way out.
pub struct Outbound {
    identity: Identity,
    addresses: Vec<Option<Address>>,
    links: BTreeMap<NodeId, Link>,
    kept_links: usize,
    unsent: BTreeMap<NodeId, Frame>,
}

struct Link {
    stream: TcpStream,
    /// Goes in front of the first frame, and is empty after that.
    handshake: Vec<u8>,
    /// Of the handshake and the frame under way.
    written: usize,
    /// Bytes sent since the peer last had to collect.
    uncollected: usize,
    last_used: Tick,
}

#[derive(Default)]
struct Frame {
    tick: Tick,
    length: usize,
    messages: Vec<Rc<Vec<u8>>>,
}

impl Outbound {
    /// Starts with an empty address book, and keeps at most `kept_links` links open between ticks.
    pub fn new(identity: Identity, kept_links: usize) -> Self {
        Self { identity, addresses: Vec::new(), links: BTreeMap::new(), kept_links, unsent: BTreeMap::new() }
    }

    /// Notes that a peer went down or came up. Either way, all that was sent to it before is lost.
    pub fn readdress(&mut self, peer: NodeId, address: Option<Address>) {
        let index = usize::from(peer);
        if self.addresses.len() <= index {
            self.addresses.resize(index + 1, None);
        }
        self.addresses[index] = address;
        self.links.remove(&peer);
        self.unsent.remove(&peer);
    }

    /// Adds an encoded message to this tick's frame for each of `peers` that is running.
    pub fn post(&mut self, tick: Tick, peers: &[NodeId], message: Vec<u8>) {
        let message = Rc::new(message);
        for &peer in peers {
            if self.address(peer).is_some() {
                let frame = self.unsent.entry(peer).or_default();
                frame.tick = tick;
                frame.length += message.len();
                frame.messages.push(Rc::clone(&message));
            }
        }
    }

    /// Starts sending what was posted, and returns the peers that must collect their frame.
    pub fn send(&mut self) -> io::Result<Vec<NodeId>> {
        let mut backlog: Vec<NodeId> = self.unsent.keys().copied().collect();
        self.flush()?;
        backlog.retain(|peer| {
            let unsent = self.unsent.contains_key(peer);
            match self.links.get_mut(peer) {
                Some(link) if unsent || link.uncollected > SOCKET_ROOM => link.uncollected = 0,
                Some(_) => return false,
                None => {}
            }
            true
        });
        Ok(backlog)
    }

    /// Writes what the sockets take, and says whether that was all. Never blocks.
    pub fn flush(&mut self) -> io::Result<bool> {
        for (peer, frame) in std::mem::take(&mut self.unsent) {
            match self.write(peer, &frame) {
                Ok(()) => continue,
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::NotConnected) => {}
                // Only the orchestrator says that a peer is gone. Until it does, the frame is tried again.
                Err(error) if is_hang_up(&error) => drop(self.links.remove(&peer)),
                Err(error) => {
                    return Err(io::Error::new(error.kind(), format!("cannot send to node {peer}: {error}")));
                }
            }
            self.unsent.insert(peer, frame);
        }
        Ok(self.unsent.is_empty())
    }

    /// The sockets that have to take more bytes.
    pub fn sockets(&self) -> Vec<BorrowedFd<'_>> {
        self.unsent.keys().filter_map(|peer| self.links.get(peer)).map(|link| link.stream.as_fd()).collect()
    }

    /// Closes the least recently used links beyond the bound.
    pub fn close_spare_links(&mut self) {
        let spare = self.links.len().saturating_sub(self.kept_links);
        if spare > 0 {
            let mut by_age: Vec<_> = self.links.iter().map(|(&peer, link)| (link.last_used, peer)).collect();
            by_age.sort_unstable();
            for (_, peer) in &by_age[..spare] {
                self.links.remove(peer);
            }
        }
    }

    /// Gives up the frames under way, and with them their links, on which they may be half written.
    pub fn abandon(&mut self) {
        for peer in std::mem::take(&mut self.unsent).keys() {
            self.links.remove(peer);
        }
    }

    fn address(&self, peer: NodeId) -> Option<Address> {
        *self.addresses.get(usize::from(peer))?
    }

    fn write(&mut self, peer: NodeId, frame: &Frame) -> io::Result<()> {
        if let Some(link) = self.links.get_mut(&peer) {
            return link.write(frame);
        }
        let Some(Address { port, incarnation }) = self.address(peer) else { return Ok(()) };
        let to = Identity { node: peer, incarnation, ..self.identity };
        let link = Link::open(port, Handshake { from: self.identity, to })?;
        self.links.entry(peer).or_insert(link).write(frame)
    }
}

fn is_hang_up(error: &io::Error) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionRefused, ConnectionReset, TimedOut};
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionRefused | ConnectionReset | TimedOut)
}

impl Link {
    fn open(port: u16, handshake: Handshake) -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        socket.set_tcp_nodelay(true)?;
        let stream = TcpStream::from(socket);
        stream.set_nonblocking(true)?;
        let address = SocketAddr::from((Ipv4Addr::LOCALHOST, port)).into();
        match socket2::SockRef::from(&stream).connect(&address) {
            Err(error) if Errno::from_io_error(&error) != Some(Errno::INPROGRESS) => return Err(error),
            _ => {}
        }
        Ok(Self { stream, handshake: encode(&handshake), written: 0, uncollected: 0, last_used: 0 })
    }

    /// Goes on with `frame` where the last call left off.
    fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let header = wire::header(frame.tick, frame.length)?;
        let messages = frame.messages.iter().map(|message| &message[..]);
        let parts = [&self.handshake[..], &header].into_iter().chain(messages);
        if frame.length <= SMALL_FRAME {
            // Most frames. One piece takes a shorter way through the kernel than several.
            let (mut bytes, mut length) = ([0; Handshake::LENGTH + wire::HEADER_LENGTH + SMALL_FRAME], 0);
            for part in parts {
                bytes[length..][..part.len()].copy_from_slice(part);
                length += part.len();
            }
            while self.written < length {
                self.written += self.stream.write(&bytes[self.written..length])?;
            }
        } else {
            let mut slices: Vec<IoSlice> = parts.map(IoSlice::new).collect();
            let mut rest = &mut slices[..];
            IoSlice::advance_slices(&mut rest, self.written);
            while !rest.is_empty() {
                let count = self.stream.write_vectored(rest)?;
                self.written += count;
                IoSlice::advance_slices(&mut rest, count);
            }
        }
        self.uncollected += std::mem::take(&mut self.written);
        self.last_used = frame.tick;
        if !std::mem::take(&mut self.handshake).is_empty() {
            self.check_welcome()?;
        }
        Ok(())
    }

    /// A peer never writes on this link, so anything but silence means that its listener has hung up.
    fn check_welcome(&mut self) -> io::Result<()> {
        match self.stream.read(&mut [0]) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(()),
            _ => Err(ErrorKind::ConnectionReset.into()),
        }
    }
}
