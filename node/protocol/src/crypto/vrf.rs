//! ECVRF-EDWARDS25519-SHA512-TAI from RFC 9381. Section numbers are the RFC's.

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::scalar::{HalfWidthScalar, clamp_integer};
use curve25519_dalek::traits::{IsIdentity, VartimeMultiscalarMul};
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest as _, Sha512};

use super::PublicKey;

const SUITE: u8 = 3;

/// The proof π: the point Γ, a 16-byte challenge and a response.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct Proof {
    pub gamma: [u8; 32],
    pub challenge: [u8; 16],
    pub response: [u8; 32],
}

/// The pseudorandom value β.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(pub [u8; 64]);

impl Value {
    /// The value as a big-endian number, modulo `modulus`.
    pub fn modulo(&self, modulus: u16) -> u16 {
        super::hash::modulo(&self.0, modulus)
    }
}

/// A VRF secret key, expanded as for Ed25519.
#[derive(Clone)]
pub struct SecretKey {
    scalar: Scalar,
    nonce_key: [u8; 32],
    public: PublicKey,
}

impl SecretKey {
    pub fn from_seed(seed: [u8; 32]) -> SecretKey {
        let expanded = Sha512::digest(seed);
        let scalar = Scalar::from_bytes_mod_order(clamp_integer(first(&expanded)));
        let public = PublicKey(EdwardsPoint::mul_base(&scalar).compress().0);
        SecretKey { scalar, nonce_key: first(&expanded[32..]), public }
    }

    pub fn public(&self) -> PublicKey {
        self.public
    }

    /// Section 5.1.
    pub fn prove(&self, input: &[u8]) -> (Value, Proof) {
        self.prove_with(input, EdwardsPoint::mul_base, |point, scalar| point * scalar)
    }

    /// The same proof, for a process that has no secret to keep from anyone.
    pub(super) fn prove_quickly(&self, input: &[u8]) -> (Value, Proof) {
        let times = |point, scalar| EdwardsPoint::vartime_multiscalar_mul([scalar], [point]);
        self.prove_with(input, |scalar| super::quick_signing::BASE.times(scalar), times)
    }

    fn prove_with(
        &self,
        input: &[u8],
        times_base: impl Fn(&Scalar) -> EdwardsPoint,
        times: impl Fn(EdwardsPoint, Scalar) -> EdwardsPoint,
    ) -> (Value, Proof) {
        let point = encode_to_curve(&self.public, input);
        let point_bytes = point.compress().0;
        let gamma = times(point, self.scalar);
        let nonce = Scalar::from_hash(Sha512::new().chain_update(self.nonce_key).chain_update(point_bytes));
        let [gamma_bytes, first, second, cleared] =
            encode([gamma, times_base(&nonce), times(point, nonce), gamma.mul_by_cofactor()]);
        let challenge = challenge([self.public.0, point_bytes, gamma_bytes, first, second]);
        let response = nonce + widen(challenge) * self.scalar;
        (value(cleared), Proof { gamma: gamma_bytes, challenge, response: response.to_bytes() })
    }
}

/// Section 5.3, with the key validated. Gives the value if the proof holds.
pub fn verify(key: &PublicKey, input: &[u8], proof: &Proof) -> Option<Value> {
    let public = decode(key.0).filter(|point| !point.is_small_order())?;
    let gamma = decode(proof.gamma)?;
    let response: Scalar = Option::from(Scalar::from_canonical_bytes(proof.response))?;
    let claimed = HalfWidthScalar::from_bytes(proof.challenge);
    let point = encode_to_curve(key, input);
    // With nothing for its second term, this product takes half the doublings of the usual one.
    let (zero, nothing) = (HalfWidthScalar::from(0u64), EdwardsPoint::default());
    let [point, first, second, cleared] = encode([
        point,
        EdwardsPoint::vartime_triple_scalar_mul_basepoint(&claimed, &-public, &zero, &nothing, &response),
        EdwardsPoint::vartime_multiscalar_mul([response, claimed.into()], [point, -gamma]),
        gamma.mul_by_cofactor(),
    ]);
    (challenge([key.0, point, proof.gamma, first, second]) == proof.challenge).then(|| value(cleared))
}

/// Section 5.4.1.1: try and increment. Each try succeeds half the time, so 256 never all fail.
fn encode_to_curve(key: &PublicKey, input: &[u8]) -> EdwardsPoint {
    let prefix = Sha512::new().chain_update([SUITE, 1]).chain_update(key.0).chain_update(input);
    (0..=u8::MAX)
        .filter_map(|counter| decode(first(&prefix.clone().chain_update([counter, 0]).finalize())))
        .map(|point| point.mul_by_cofactor())
        .find(|point| !point.is_identity())
        .unwrap_or_default()
}

/// Section 5.4.3.
fn challenge(points: [[u8; 32]; 5]) -> [u8; 16] {
    let hasher = Sha512::new().chain_update([SUITE, 2]).chain_update(points.as_flattened());
    first(&hasher.chain_update([0]).finalize())
}

/// Section 5.2, from Γ times the cofactor.
fn value(cleared: [u8; 32]) -> Value {
    Value(Sha512::new().chain_update([SUITE, 3]).chain_update(cleared).chain_update([0]).finalize().into())
}

/// Encodes several points for the price of one field inversion.
fn encode<const N: usize>(points: [EdwardsPoint; N]) -> [[u8; 32]; N] {
    EdwardsPoint::compress_batch(&points).map(|point| point.0)
}

/// Decodes as RFC 8032 does, which refuses a second encoding of a point.
fn decode(bytes: [u8; 32]) -> Option<EdwardsPoint> {
    let point = CompressedEdwardsY(bytes).decompress()?;
    // Only a y next to 0 or to the field's prime has two encodings, so most points skip the costly test.
    let borderline = [0, 0xff].iter().any(|fill| bytes[1..31].iter().all(|byte| byte == fill));
    (!borderline || point.compress().0 == bytes).then_some(point)
}

fn widen(challenge: [u8; 16]) -> Scalar {
    Scalar::from(u128::from_le_bytes(challenge))
}

fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| bytes[index])
}
