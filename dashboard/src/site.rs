//! The run on show, and who may see it.

use std::sync::Arc;

use tokio::sync::watch;

use crate::access::Access;
use crate::earlier::Earlier;
use crate::feed::Feed;
use crate::places::Places;

/// What all requests share.
pub struct Site {
    pub access: Access,
    pub feed: watch::Sender<Arc<Feed>>,
    pub earlier: Earlier,
    pub seats: Places,
    pub closing: watch::Sender<bool>,
}

impl Site {
    pub fn current(&self) -> Arc<Feed> {
        self.feed.borrow().clone()
    }
}
