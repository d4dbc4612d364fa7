//! The listening dashboard.

use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use crate::access::Access;
use crate::earlier::Earlier;
use crate::feed::Feed;
use crate::listener::{Arrival, BoundedListener};
use crate::places::Places;
use crate::routes;
use crate::site::Site;
use crate::socket::MAX_VIEWERS;

/// How many connections may be open at once. A browser keeps up to six besides its websocket.
pub const MAX_CONNECTIONS: usize = 8 * MAX_VIEWERS;
/// How long viewers get to take the last events when the dashboard closes.
const FAREWELL: Duration = Duration::from_millis(400);

/// Serves the page and the API until it is dropped.
pub struct Dashboard {
    site: Arc<Site>,
    server: JoinHandle<std::io::Result<()>>,
}

impl Dashboard {
    /// Starts serving `feed` on `listener`.
    pub fn serve(listener: TcpListener, access: Access, feed: Arc<Feed>) -> Dashboard {
        let (seats, closing) = (Places::new(MAX_VIEWERS), watch::Sender::new(false));
        let site = Arc::new(Site {
            access,
            feed: watch::Sender::new(feed),
            earlier: Earlier::default(),
            seats,
            closing,
        });
        let service = routes::router(site.clone()).into_make_service_with_connect_info::<Arrival>();
        let listener = BoundedListener::new(listener, MAX_CONNECTIONS);
        Dashboard { site, server: tokio::spawn(axum::serve(listener, service).into_future()) }
    }

    /// Switches to another run. Websockets are closed, since its events count from 0 again.
    pub fn show(&self, feed: Arc<Feed>) {
        self.site.earlier.add(&self.site.current());
        self.site.feed.send_replace(feed);
    }

    /// Sends each viewer the last events and a close frame, and stops serving.
    pub async fn close(self) {
        self.server.abort();
        self.site.closing.send_replace(true);
        tokio::time::timeout(FAREWELL, self.site.seats.vacated()).await.ok();
    }
}

impl Drop for Dashboard {
    fn drop(&mut self) {
        self.server.abort();
        self.site.closing.send_replace(true);
    }
}
