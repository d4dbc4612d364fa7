//! The listening dashboard.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::connect_info::Connected;
use axum::serve::IncomingStream;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinHandle;

use crate::access::Access;
use crate::feed::Feed;
use crate::listener::BoundedListener;
use crate::routes;
use crate::socket::MAX_VIEWERS;

/// A browser keeps up to six connections besides its websocket.
const MAX_CONNECTIONS: usize = 8 * MAX_VIEWERS;

/// What all requests share.
pub struct Site {
    pub access: Access,
    pub feed: watch::Sender<Arc<Feed>>,
    pub seats: Arc<Semaphore>,
}

impl Site {
    pub fn current(&self) -> Arc<Feed> {
        self.feed.borrow().clone()
    }
}

/// The address of this machine at which a connection came in.
#[derive(Clone)]
pub struct Arrival(Option<SocketAddr>);

impl Arrival {
    pub fn is_at(&self, address: IpAddr) -> bool {
        address.is_unspecified() || self.0.is_some_and(|local| local.ip().to_canonical() == address)
    }
}

impl Connected<IncomingStream<'_, BoundedListener>> for Arrival {
    fn connect_info(stream: IncomingStream<'_, BoundedListener>) -> Arrival {
        // Frames are small and should not wait for one another.
        let _ = stream.io().stream.set_nodelay(true);
        Arrival(stream.io().stream.local_addr().ok())
    }
}

/// Serves the page and the API until it is dropped.
pub struct Dashboard {
    site: Arc<Site>,
    server: JoinHandle<std::io::Result<()>>,
}

impl Dashboard {
    /// Starts serving `feed` on `listener`.
    pub fn serve(listener: TcpListener, access: Access, feed: Arc<Feed>) -> Dashboard {
        let seats = Arc::new(Semaphore::new(MAX_VIEWERS));
        let site = Arc::new(Site { access, feed: watch::Sender::new(feed), seats });
        let service = routes::router(site.clone()).into_make_service_with_connect_info::<Arrival>();
        let listener = BoundedListener::new(listener, MAX_CONNECTIONS);
        Dashboard { site, server: tokio::spawn(axum::serve(listener, service).into_future()) }
    }

    /// Switches to another run. Websockets are closed, since its events count from 0 again.
    pub fn show(&self, feed: Arc<Feed>) {
        self.site.feed.send_replace(feed);
    }
}

impl Drop for Dashboard {
    fn drop(&mut self) {
        self.server.abort();
    }
}
