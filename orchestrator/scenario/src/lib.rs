//! The vocabulary of a testnet: scenarios, faults, [`command`]s, [`event`]s and the [`summary`] of a run.
//!
//! A [`Scenario`] is the network, its workload, the faults to inject and what to expect. [`load`] reads one
//! from a file or a preset, [`Scenario::validate`] catches what cannot work, and [`schema`] describes
//! the format to editors.

pub mod command;
pub mod cores;
mod decode;
mod direction;
mod engine;
pub mod event;
mod expectation;
mod fault;
pub mod in_force;
mod keys;
mod kinds;
mod lesson;
mod load;
pub mod names;
pub mod odds;
pub mod pattern;
mod payment;
pub mod presets;
mod problem;
mod promises;
pub mod random;
mod scenario;
pub mod seats;
mod settings;
pub mod summary;
mod target;
mod trim;
pub mod typing;
mod unused;
mod validate;
mod warnings;

use cycledger_protocol::Round;

pub use self::decode::read_text;
pub use self::direction::Direction;
pub use self::engine::EngineKind;
pub use self::expectation::{Claim, Each, Expectation, Metric, Trend};
pub use self::fault::{DiskState, Fault, Peers, Trigger};
pub use self::kinds::{Class, Drawn, FaultKind, Needs, Row, Seat, Traits};
pub use self::lesson::{Beat, Exercise, Opening, Points, ShownBeat, View};
pub use self::load::{Loaded, Overrides, load, parse};
pub use self::pattern::Pattern;
pub use self::payment::Payment;
pub use self::problem::{Invalid, Problem};
pub use self::promises::{Assumption, Promise};
pub use self::scenario::{Scenario, schema};
pub use self::settings::share_of;
pub use self::settings::{Adversary, Leaders, Network, Protocol, Shape, Workload};
pub use self::target::Target;

/// The steps of reading a file, for campaign files, which are scenarios with more keys.
pub mod reading {
    pub use super::decode::read_with_note;
    pub use super::load::{in_plain_words, settings, syntax, unreadable};
    pub use super::problem::{Source, span_of};
}

/// The largest scenario file, in bytes.
pub const MAX_FILE_BYTES: u64 = 1 << 20;
/// The most nodes in a testnet, joiners included.
pub const MAX_NODES: u32 = 5_000;
/// The most transactions offered in a round.
pub const MAX_TRANSACTIONS: u32 = 100_000;
/// The most wallets among the users.
pub const MAX_WALLETS: u32 = 100_000;
/// The blocks that `run` makes when the scenario does not say.
pub const DEFAULT_ROUNDS: Round = 10;

#[cfg(test)]
mod tests;
