//! A listener with a bound on its connections, so that visitors cannot use up the testnet's descriptors.

use std::io::{IoSlice, Result};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::task::{Context, Poll};

use axum::extract::connect_info::Connected;
use axum::serve::{IncomingStream, Listener};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};

use crate::places::{Place, Places};

pub struct BoundedListener {
    listener: TcpListener,
    places: Places,
}

/// A stream that holds its place until it is dropped.
pub struct Connection {
    stream: TcpStream,
    arrival: Arrival,
    _place: Place,
}

/// The two ends of a connection.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub from: IpAddr,
    /// The address of this machine at which it came in.
    at: Option<IpAddr>,
}

impl Arrival {
    pub fn is_at(&self, address: IpAddr) -> bool {
        address.is_unspecified() || self.at == Some(address)
    }

    /// Where it comes from, unless that is this machine.
    pub fn other_machine(&self) -> Option<IpAddr> {
        Some(self.from).filter(|&from| self.at != Some(from))
    }
}

impl Connected<IncomingStream<'_, BoundedListener>> for Arrival {
    fn connect_info(stream: IncomingStream<'_, BoundedListener>) -> Arrival {
        stream.io().arrival
    }
}

impl BoundedListener {
    pub fn new(listener: TcpListener, most: usize) -> Self {
        Self { listener, places: Places::new(most) }
    }
}

impl Listener for BoundedListener {
    type Io = Connection;
    type Addr = SocketAddr;

    /// One too many is closed at once, which its browser notices sooner than a wait.
    async fn accept(&mut self) -> (Connection, SocketAddr) {
        loop {
            let (stream, address) = Listener::accept(&mut self.listener).await;
            let at = stream.local_addr().ok().map(|local| local.ip().to_canonical());
            let arrival = Arrival { from: address.ip().to_canonical(), at };
            if let Some(place) = self.places.take(arrival.other_machine()) {
                // Frames are small and should not wait for one another.
                stream.set_nodelay(true).ok();
                return (Connection { stream, arrival, _place: place }, address);
            }
        }
    }

    fn local_addr(&self) -> Result<SocketAddr> {
        self.listener.local_addr()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<Result<()>> {
        Pin::new(&mut self.stream).poll_read(task, into)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, task: &mut Context<'_>, bytes: &[u8]) -> Poll<Result<usize>> {
        Pin::new(&mut self.stream).poll_write(task, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(task, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut self.stream).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(task)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;

    use super::*;

    #[tokio::test]
    async fn a_connection_past_the_limit_is_closed_until_another_ends() {
        let mut listener = BoundedListener::new(TcpListener::bind("127.0.0.1:0").await.unwrap(), 1);
        let address = listener.local_addr().unwrap();
        let _first = TcpStream::connect(address).await.unwrap();
        let held = listener.accept().await;

        let mut second = TcpStream::connect(address).await.unwrap();
        tokio::select! {
            _ = listener.accept() => panic!("it took one too many"),
            read = second.read_u8() => assert!(read.is_err()),
        }

        drop(held);
        let third = TcpStream::connect(address).await.unwrap();
        assert_eq!(listener.accept().await.1, third.local_addr().unwrap());
    }
}
