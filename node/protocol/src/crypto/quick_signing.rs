//! Ed25519 signing in half the time, for a process that signs for many: `sim`, and the users' wallets.
//!
//! The signatures are those of RFC 8032. A node process does without the table, for its size.

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::scalar::clamp_integer;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest as _, Sha512};

use super::multiples::Multiples;
use super::{PublicKey, Signature};

pub(super) static BASE: LazyLock<Multiples<EdwardsPoint, 32>> =
    LazyLock::new(|| Multiples::of(ED25519_BASEPOINT_POINT));

/// Section 5.1.6 of the RFC.
pub(super) fn sign(seed: &[u8; 32], public: PublicKey, message: &[u8]) -> Signature {
    let expanded = Sha512::digest(seed);
    let halves = expanded.as_chunks::<32>().0;
    let secret = Scalar::from_bytes_mod_order(clamp_integer(halves[0]));
    let blind = Scalar::from_hash(Sha512::new().chain_update(halves[1]).chain_update(message));
    let nonce = BASE.times(&blind).compress().0;
    let challenge =
        Scalar::from_hash(Sha512::new().chain_update(nonce).chain_update(public.0).chain_update(message));
    let parts = [nonce, (blind + challenge * secret).to_bytes()];
    Signature(std::array::from_fn(|index| parts.as_flattened()[index]))
}

#[cfg(test)]
mod tests {
    use crate::SigningKey;

    #[test]
    fn it_gives_the_very_signatures_of_the_usual_way() {
        for seed in 0..=255 {
            let (key, message) = (SigningKey::from_seed([seed; 32]), vec![seed; seed.into()]);
            assert_eq!(key.sign_quickly(&message), key.sign(&message));
        }
    }
}
