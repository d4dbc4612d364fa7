//! The HTTP API, websocket feed and page of a CycLedger testnet.
//!
//! Whoever runs the testnet implements [`Testnet`], publishes its events to a [`Feed`] and hands that feed
//! to a [`Dashboard`]. Publishing never waits for a viewer.

mod access;
pub mod answers;
mod assets;
mod earlier;
mod feed;
mod index;
mod lines;
mod listener;
mod metrics;
mod places;
mod present;
mod questions;
mod rate;
mod recent;
mod refusal;
mod routes;
mod schemas;
mod server;
mod site;
mod snapshot;
mod socket;
mod testnet;
mod traffic;

pub use access::Access;
pub use feed::{Branch, Clock, Feed, Mode, PAGE_OF_EVENTS};
pub use routes::MAX_BODY_BYTES;
pub use schemas::define_schemas;
pub use server::{Dashboard, MAX_CONNECTIONS};
pub use socket::MAX_VIEWERS;
pub use testnet::{Answer, Preset, Question, Testnet, Unanswered};
pub use traffic::{Dispatch, Routed};
