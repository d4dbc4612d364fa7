//! SCRAPE (Cascudo and David), in its DDH form on Ristretto: publicly verifiable secret sharing.
//!
//! A dealer hides a polynomial's value `s` at each holder's place as a commitment `s·G` and an encrypted share
//! `s·pk`, and proves that both hold the same `s`. Deals add up, so each holder opens one summed share, and any
//! `threshold` of those give the sum of all the dealers' secrets.

use std::sync::{Arc, LazyLock, OnceLock};

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};
use curve25519_dalek::constants::RISTRETTO_BASEPOINT_POINT;
use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::{IsIdentity, VartimeMultiscalarMul};
use curve25519_dalek::{RistrettoPoint, Scalar};
use sha2::Sha512;

use super::Hash;
use super::multiples::Multiples;

pub(super) type KeyTable = Multiples<RistrettoPoint, 64>;

/// A compressed Ristretto point.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct Point(pub [u8; 32]);

impl Point {
    fn of(point: RistrettoPoint) -> Point {
        Point(point.compress().0)
    }

    fn decode(&self) -> Option<RistrettoPoint> {
        CompressedRistretto(self.0).decompress()
    }

    pub(super) fn table(&self) -> Option<KeyTable> {
        self.decode().map(Multiples::of)
    }

    /// Whether shares can be dealt to this key.
    pub fn is_key(&self) -> bool {
        self.decode().is_some_and(|point| !point.is_identity())
    }
}

/// The generator of keys and secrets. Nobody knows its logarithm to G, so commitments do not give them away.
fn key_base() -> RistrettoPoint {
    static BASE: LazyLock<RistrettoPoint> =
        LazyLock::new(|| RistrettoPoint::hash_from_bytes::<Sha512>(b"cycledger SCRAPE key base"));
    *BASE
}

fn draw(purpose: &str, source: &impl BorshSerialize) -> Scalar {
    Scalar::hash_from_bytes::<Sha512>(&Hash::of(purpose, source).0)
}

fn decode_scalar(bytes: [u8; 32]) -> Option<Scalar> {
    Scalar::from_canonical_bytes(bytes).into()
}

/// The holder with index `index` has the polynomial's value here. The secret is its value at 0.
fn place(index: usize) -> Scalar {
    Scalar::from(index as u64 + 1)
}

fn evaluate(coefficients: &[Scalar], at: Scalar) -> Scalar {
    coefficients.iter().rev().fold(Scalar::ZERO, |sum, coefficient| sum * at + coefficient)
}

/// For each place, 1 / ∏(place − other): the core of Lagrange's formula.
fn barycentric_weights(places: &[Scalar]) -> Vec<Scalar> {
    let product =
        |own: &Scalar| places.iter().filter(|other| *other != own).map(|other| own - other).product();
    let mut weights: Vec<Scalar> = places.iter().map(product).collect();
    Scalar::invert_batch_alloc(&mut weights);
    weights
}

/// One holder's part of a deal, with the proof that commitment and encrypted share agree.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct DealtShare {
    pub commitment: Point,
    pub encrypted: Point,
    pub nonces: [Point; 2],
    pub response: [u8; 32],
}

/// A dealer's shares, one for each holder.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Deal {
    pub shares: Vec<DealtShare>,
}

impl Deal {
    /// Shares a secret drawn from `entropy`. The proofs hold only under `context`, so nobody can reuse the deal.
    pub fn new(context: Hash, entropy: Hash, holders: &[Point], threshold: usize) -> Option<Deal> {
        let keys: Vec<_> = holders.iter().map(Point::decode).collect::<Option<_>>()?;
        let times = |index: usize, secret| [RistrettoPoint::mul_base(&secret), keys[index] * secret];
        Some(Deal::of_products(context, entropy, holders, threshold, times))
    }

    /// The same deal in half the time, for a process in which many deal to the same holders.
    pub(super) fn with_tables(
        context: Hash,
        entropy: Hash,
        holders: &[Point],
        threshold: usize,
        tables: &[Arc<KeyTable>],
    ) -> Deal {
        static BASE: LazyLock<Multiples<RistrettoPoint, 32>> =
            LazyLock::new(|| Multiples::of(RISTRETTO_BASEPOINT_POINT));
        let times = |index: usize, secret| [BASE.times(&secret), tables[index].times(&secret)];
        Deal::of_products(context, entropy, holders, threshold, times)
    }

    /// `times` multiplies G, and the key of the holder with that index.
    fn of_products(
        context: Hash,
        entropy: Hash,
        holders: &[Point],
        threshold: usize,
        times: impl Fn(usize, Scalar) -> [RistrettoPoint; 2],
    ) -> Deal {
        let coefficients: Vec<Scalar> =
            (0..threshold as u32).map(|degree| draw("coefficient", &(entropy, context, degree))).collect();
        // Doubled points can be encoded all at once, for the price of one.
        static HALF: LazyLock<Scalar> = LazyLock::new(|| Scalar::from(2u8).invert());
        let (mut secrets, mut halves) = (Vec::new(), Vec::new());
        for index in 0..holders.len() {
            let value = evaluate(&coefficients, place(index));
            let nonce = draw("deal nonce", &(entropy, context, holders, threshold as u32, index as u32));
            secrets.push((value, nonce));
            halves.extend([value, nonce].into_iter().flat_map(|secret| times(index, secret * *HALF)));
        }
        let share = |points: &[CompressedRistretto; 4]| {
            let [commitment, encrypted, nonces @ ..] = points.map(|point| Point(point.0));
            DealtShare { commitment, encrypted, nonces, response: [0; 32] }
        };
        let points = RistrettoPoint::double_and_compress_batch(&halves);
        let mut deal = Deal { shares: points.as_chunks().0.iter().map(share).collect() };
        let challenge = deal.challenge(context, holders);
        for (share, (value, nonce)) in deal.shares.iter_mut().zip(secrets) {
            share.response = (nonce - challenge * value).to_bytes();
        }
        deal
    }

    fn challenge(&self, context: Hash, holders: &[Point]) -> Scalar {
        let points: Vec<_> = self.shares.iter().map(|it| (it.commitment, it.encrypted, it.nonces)).collect();
        draw("deal challenge", &(context, holders, points))
    }

    /// Checks every proof, and that the shares lie on one polynomial, as a single multiscalar product.
    pub fn verify(&self, context: Hash, holders: &[Point], threshold: usize) -> bool {
        self.shares.len() == holders.len()
            && self.residue(context, holders, threshold).is_some_and(|point| point.is_identity())
    }

    fn residue(&self, context: Hash, holders: &[Point], threshold: usize) -> Option<RistrettoPoint> {
        let challenge = self.challenge(context, holders);
        let seed = Hash::of("deal check", &(challenge.to_bytes(), self));
        let dual = dual_codeword(seed, holders.len(), threshold);
        let mut base = Scalar::ZERO;
        let (mut scalars, mut points) = (Vec::new(), Vec::new());
        for (index, (share, holder)) in self.shares.iter().zip(holders).enumerate() {
            let response = decode_scalar(share.response)?;
            // Weights of 128 bits are enough, and halve what the nonces cost.
            let bytes = Hash::of("deal weights", &(seed, index as u32)).0;
            let [first, second] =
                [0, 1].map(|side| Scalar::from(u128::from_le_bytes(bytes.as_chunks().0[side])));
            base += first * response;
            for (scalar, point) in [
                (first * challenge + dual[index], share.commitment.decode()?),
                (first, -share.nonces[0].decode()?),
                (second * response, holder.decode()?),
                (second * challenge, share.encrypted.decode()?),
                (second, -share.nonces[1].decode()?),
            ] {
                scalars.push(scalar);
                points.push(point);
            }
        }
        scalars.push(base);
        points.push(RISTRETTO_BASEPOINT_POINT);
        Some(RistrettoPoint::vartime_multiscalar_mul(scalars, points))
    }
}

/// A random word of the dual code: its inner product with the values of any polynomial of low degree is zero.
fn dual_codeword(seed: Hash, holders: usize, threshold: usize) -> Vec<Scalar> {
    let degrees = 0..holders.saturating_sub(threshold) as u32;
    let coefficients: Vec<Scalar> = degrees.map(|degree| draw("dual", &(seed, degree))).collect();
    // For the places 1 to n, the barycentric weights are (−1)^i / (i!·(n−1−i)!). These are (n−1)!² times those.
    let mut falling = vec![Scalar::ONE; holders];
    (1..holders).rev().for_each(|index| falling[index - 1] = falling[index] * Scalar::from(index as u64));
    let word = |index: usize| {
        let value = falling[index] * falling[holders - 1 - index] * evaluate(&coefficients, place(index));
        if index.is_multiple_of(2) { value } else { -value }
    };
    (0..holders).map(word).collect()
}

/// The sum of what verified deals give the holder `index`, still encrypted.
pub fn summed_share(deals: &[&Deal], index: usize) -> Option<Point> {
    let shares = deals.iter().map(|deal| deal.shares.get(index)?.encrypted.decode());
    shares.sum::<Option<RistrettoPoint>>().map(Point::of)
}

/// A decrypted share, with the proof that it was decrypted with the holder's key.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Opening {
    pub share: Point,
    pub challenge: [u8; 32],
    pub response: [u8; 32],
}

impl Opening {
    pub fn verify(&self, holder: Point, encrypted: Point) -> bool {
        let recomputed = || {
            let scalars = [decode_scalar(self.response)?, decode_scalar(self.challenge)?];
            let nonces = [[key_base(), holder.decode()?], [self.share.decode()?, encrypted.decode()?]]
                .map(|points| RistrettoPoint::vartime_multiscalar_mul(scalars, points));
            Some(opening_challenge([holder, encrypted, self.share], nonces).to_bytes())
        };
        recomputed() == Some(self.challenge)
    }
}

fn opening_challenge(points: [Point; 3], nonces: [RistrettoPoint; 2]) -> Scalar {
    draw("opening challenge", &(points, nonces.map(Point::of)))
}

/// The key with which a holder decrypts its shares.
#[derive(Clone)]
pub struct SecretKey {
    scalar: Scalar,
    /// Only a referee needs it.
    public: OnceLock<Point>,
}

impl SecretKey {
    pub fn from_seed(seed: Hash) -> SecretKey {
        SecretKey { scalar: draw("beacon secret", &seed), public: OnceLock::new() }
    }

    pub fn public(&self) -> Point {
        *self.public.get_or_init(|| Point::of(key_base() * self.scalar))
    }

    pub fn open(&self, encrypted: Point) -> Option<Opening> {
        let share = encrypted.decode()? * self.scalar.invert();
        let nonce = draw("opening nonce", &(self.scalar.to_bytes(), encrypted));
        let points = [self.public(), encrypted, Point::of(share)];
        let challenge = opening_challenge(points, [key_base() * nonce, share * nonce]);
        let response = nonce - challenge * self.scalar;
        Some(Opening { share: points[2], challenge: challenge.to_bytes(), response: response.to_bytes() })
    }
}

/// The secret, from verified openings by distinct holders, or `None` if there are fewer than `threshold`.
pub fn reconstruct(openings: &[(usize, &Opening)], threshold: usize) -> Option<Point> {
    let openings = openings.get(..threshold)?;
    let places: Vec<Scalar> = openings.iter().map(|(index, _)| place(*index)).collect();
    let at_zero = places.iter().zip(barycentric_weights(&places)).map(|(own, weight)| {
        weight * places.iter().filter(|other| *other != own).map(|other| -other).product::<Scalar>()
    });
    let shares = openings.iter().map(|(_, opening)| opening.share.decode());
    RistrettoPoint::optional_multiscalar_mul(at_zero.collect::<Vec<_>>(), shares).map(Point::of)
}
