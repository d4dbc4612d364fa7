//! The HTTP API, websocket feed and page of a CycLedger testnet.
//!
//! Whoever runs the testnet implements [`Testnet`], publishes its events to a [`Feed`] and hands that feed
//! to a [`Dashboard`]. Publishing never waits for a viewer.

mod access;
mod assets;
mod feed;
mod index;
mod listener;
mod metrics;
mod places;
mod present;
mod rate;
mod recent;
mod routes;
mod server;
mod snapshot;
mod socket;
mod testnet;
mod traffic;

pub use access::Access;
pub use feed::{Clock, Feed, Mode};
pub use routes::{MAX_BODY_BYTES, PAGE_OF_EVENTS};
pub use server::{Dashboard, MAX_CONNECTIONS};
pub use socket::MAX_VIEWERS;
pub use testnet::{Answer, Preset, Testnet};
pub use traffic::{Dispatch, Routed};
