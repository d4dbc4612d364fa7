//! Ed25519 signing in half the time, for a process that signs for many: `sim`, and the users' wallets.
//!
//! The signatures are those of RFC 8032. The time that they take depends on secrets, which that process holds anyway.
//! The table takes 640 KB, so a node process does without it.

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::scalar::clamp_integer;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest as _, Sha512};

use super::{PublicKey, Signature};

/// Row i has 1 to 128 times 256ⁱ times the base point.
static MULTIPLES: LazyLock<Vec<Vec<EdwardsPoint>>> = LazyLock::new(|| {
    let row =
        |unit: EdwardsPoint| std::iter::successors(Some(unit), |last| Some(last + unit)).take(128).collect();
    let next = |last: &Vec<EdwardsPoint>| Some(row(last[127] + last[127]));
    std::iter::successors(Some(row(ED25519_BASEPOINT_POINT)), next).take(32).collect()
});

/// One addition for each byte, taken as a digit from −127 to 128. A scalar's last byte is too small to carry.
fn times_base(scalar: &Scalar) -> EdwardsPoint {
    let (mut terms, mut carry) = ([None; 32], 0);
    for ((term, &byte), row) in terms.iter_mut().zip(scalar.as_bytes()).zip(&*MULTIPLES) {
        let digit = usize::from(byte) + carry;
        carry = usize::from(digit > 128);
        *term = match digit {
            1..=128 => Some((row[digit - 1], true)),
            129..=255 => Some((row[255 - digit], false)),
            _ => None,
        };
    }
    // All are fetched before any is added, so that the waits for memory overlap.
    let add = |sum, (term, adds): &(EdwardsPoint, bool)| if *adds { sum + term } else { sum - term };
    terms.iter().flatten().fold(EdwardsPoint::default(), add)
}

/// Section 5.1.6 of the RFC.
pub(super) fn sign(seed: &[u8; 32], public: PublicKey, message: &[u8]) -> Signature {
    let expanded = Sha512::digest(seed);
    let halves = expanded.as_chunks::<32>().0;
    let secret = Scalar::from_bytes_mod_order(clamp_integer(halves[0]));
    let blind = Scalar::from_hash(Sha512::new().chain_update(halves[1]).chain_update(message));
    let nonce = times_base(&blind).compress().0;
    let challenge =
        Scalar::from_hash(Sha512::new().chain_update(nonce).chain_update(public.0).chain_update(message));
    let parts = [nonce, (blind + challenge * secret).to_bytes()];
    Signature(std::array::from_fn(|index| parts.as_flattened()[index]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SigningKey;

    #[test]
    fn it_gives_the_very_signatures_of_the_usual_way() {
        for seed in 0..=255 {
            let (key, message) = (SigningKey::from_seed([seed; 32]), vec![seed; seed.into()]);
            assert_eq!(key.sign_quickly(&message), key.sign(&message));
        }
    }

    #[test]
    fn every_digit_carries_rightly() {
        for scalar in (0..=255).map(|byte| Scalar::from_bytes_mod_order([byte; 32])).chain([-Scalar::ONE]) {
            assert_eq!(times_base(&scalar), EdwardsPoint::mul_base(&scalar));
        }
    }
}
