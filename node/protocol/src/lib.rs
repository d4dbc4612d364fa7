//! The rules of CycLedger as a state machine: time and messages in; messages, timers and events out.
//!
//! Nothing here does I/O, reads a clock, draws ambient randomness or knows whether the node is faulty.

pub mod block;
mod chain;
pub mod claim;
mod committee;
mod context;
pub mod crypto;
mod disk;
pub mod event;
pub mod extensions;
mod gate;
mod genesis;
pub mod ledger;
pub mod message;
mod names;
mod node;
mod params;
pub mod phases;
mod propagation;
mod reason;
mod referee;
mod released;
pub mod reputation;
mod results;
mod room;
pub mod schedule;
pub mod seating;
mod signing;
pub mod statement;
pub mod status;
#[cfg(test)]
mod tests;
mod timers;
mod unfolded;
mod validity;
pub mod weight;

pub use committee::tally_proposal;
pub use context::{Context, Output};
pub use crypto::{Hash, PublicKey, Signature, SigningKey, Verifier};
pub use disk::{Disk, Write};
pub use event::Event;
pub use genesis::Genesis;
pub use message::Message;
pub use names::{Binding, Charge, MessageKind, Phase, Refusal, Step, Topic};
pub use node::Node;
pub use params::{LeaderChoice, MAX_FRAME, MAX_NODES, Params, quorum};
pub use reason::{Reason, Refused};
pub use schedule::{DELTA, GAMMA, Schedule};
#[doc(hidden)]
pub use schemars;
pub use signing::Signatures;

/// A node's number, from 0.
pub type NodeId = u16;
/// A committee's number, from 0, which is also that of its shard.
pub type CommitteeId = u16;
/// A round's number, from 1, which is also that of its block.
pub type Round = u32;
/// A point in time. A message takes one tick unless a fault delays it.
pub type Tick = u64;
/// How many of a committee's leaders have been evicted in this round.
pub type Term = u8;
/// Reputation and scores are integers in millionths.
pub type Micros = i64;

/// The one byte encoding of a value.
pub fn encode(value: &impl borsh::BorshSerialize) -> Vec<u8> {
    // Growing would copy a long encoding, and `borsh::to_vec` starts at a kilobyte, which is slow for a short one.
    let mut bytes = Vec::with_capacity(borsh::object_length(value).unwrap_or(0));
    // Writing to a vector fails only for a collection of 2^32 elements.
    let _ = value.serialize(&mut bytes);
    bytes
}
