//! Random choices that depend only on the seed and on what they are for.
//!
//! No stream is shared between purposes, so adding a fault never shifts the workload.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use sha2::{Digest, Sha256};

/// The stream for one purpose, such as the workload, and one occasion, such as a round.
pub fn stream(seed: u64, purpose: &str, occasion: u64) -> ChaCha8Rng {
    ChaCha8Rng::from_seed(bytes(seed, purpose, occasion))
}

/// 32 bytes for one purpose and occasion.
pub fn bytes(seed: u64, purpose: &str, occasion: u64) -> [u8; 32] {
    let hasher = Sha256::new().chain_update(seed.to_le_bytes()).chain_update(occasion.to_le_bytes());
    hasher.chain_update(purpose).finalize().into()
}

/// A number in [0, 1) for one purpose and occasion.
pub fn fraction(seed: u64, purpose: &str, occasion: u64) -> f64 {
    let [first, second, third, fourth, ..] = bytes(seed, purpose, occasion);
    f64::from(u32::from_le_bytes([first, second, third, fourth])) / (f64::from(u32::MAX) + 1.0)
}
