//! A node's port: lets in the nodes of its own testnet, and nobody else.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, Type};

use super::wire::{Handshake, Identity};

/// The most connections that may be open without a handshake. The oldest makes room for a new one.
pub const MAX_STRANGERS: usize = 64;

/// Connections wait in the kernel's queue until the node is next woken.
const BACKLOG: usize = 4096;

/// The listening socket, and the connections that have not yet said who they are.
pub struct Listener {
    socket: TcpListener,
    identity: Identity,
    strangers: VecDeque<Stranger>,
}

struct Stranger {
    stream: TcpStream,
    handshake: Vec<u8>,
}

/// A connection whose handshake was right, and who is at its other end.
pub type Accepted = (Identity, TcpStream);

impl Listener {
    /// Listens on a free port of 127.0.0.1.
    pub fn open(identity: Identity) -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        socket.set_nonblocking(true)?;
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())?;
        socket.listen(BACKLOG as i32)?;
        Ok(Self { socket: socket.into(), identity, strangers: VecDeque::new() })
    }

    /// The port that it got.
    pub fn port(&self) -> io::Result<u16> {
        Ok(self.socket.local_addr()?.port())
    }

    /// Accepts who is waiting, and returns those that have shown a right handshake. Never blocks.
    pub fn admit(&mut self) -> io::Result<Vec<Accepted>> {
        let mut accepted = Vec::new();
        for stranger in std::mem::take(&mut self.strangers) {
            self.question(stranger, &mut accepted);
        }
        // Bounded, so that a flood of connections cannot keep the node from its tick.
        for _ in 0..BACKLOG {
            match self.socket.accept() {
                Ok((stream, _)) if prepare(&stream).is_ok() => {
                    self.question(Stranger { stream, handshake: Vec::new() }, &mut accepted);
                }
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) => return Err(error),
            }
            if self.strangers.len() > MAX_STRANGERS {
                self.dismiss_oldest(&mut accepted);
            }
        }
        Ok(accepted)
    }

    /// The sockets on which a new caller can appear.
    pub fn sockets(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.strangers.iter().map(|stranger| stranger.stream.as_fd()).chain([self.socket.as_fd()])
    }

    fn question(&mut self, mut stranger: Stranger, accepted: &mut Vec<Accepted>) {
        match stranger.listen() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.strangers.push_back(stranger),
            _ => accepted.extend(stranger.identify(self.identity)),
        }
    }

    /// It may be a peer that is only slow. Hanging up *before* the last read closes that gap: either
    /// its bytes are read here, or it sees the hang-up after writing them and calls again.
    fn dismiss_oldest(&mut self, accepted: &mut Vec<Accepted>) {
        let Some(mut stranger) = self.strangers.pop_front() else { return };
        if stranger.stream.shutdown(Shutdown::Write).is_ok() && stranger.listen().is_ok() {
            accepted.extend(stranger.identify(self.identity));
        }
    }
}

/// Sets up each accepted socket by itself, since macOS passes on no linger time from the listener.
fn prepare(stream: &TcpStream) -> io::Result<()> {
    // It is never written to, so closing it with a reset loses nothing, and leaves no TIME_WAIT behind to use
    // up the machine's ports. macOS refuses options on a socket that is reset already, which needs none.
    SockRef::from(stream).set_linger(Some(Duration::ZERO)).ok();
    stream.set_nonblocking(true)
}

impl Stranger {
    /// Reads up to the end of the handshake and no further.
    fn listen(&mut self) -> io::Result<()> {
        let mut bytes = [0; Handshake::LENGTH];
        while self.handshake.len() < Handshake::LENGTH {
            match self.stream.read(&mut bytes[self.handshake.len()..])? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                count => self.handshake.extend_from_slice(&bytes[self.handshake.len()..][..count]),
            }
        }
        Ok(())
    }

    fn identify(self, listener: Identity) -> Option<Accepted> {
        let caller = Handshake::caller(&self.handshake, listener);
        if caller.is_none() {
            tracing::info!("closed a connection that is not from this testnet");
        }
        Some((caller?, self.stream))
    }
}
