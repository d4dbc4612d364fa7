//! The arithmetic that checks many Ed25519 signatures at once, and finds the bad ones among them.
//!
//! All of it uses the cofactored equation of RFC 8032. The cofactorless one gives different answers alone and
//! in a batch for some crafted signatures, and a hostile signer could split a committee with that.

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::scalar::HalfWidthScalar;
use curve25519_dalek::traits::VartimeMultiscalarMul;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest as _, Sha512};

use super::{Hash, PublicKey, Signature};

/// Where a bad signature may be among them, larger batches lose more to it than they gain.
const SMALL_BATCH: usize = 48;
/// For those that have passed the screen. Larger batches gain little, and take memory.
const LARGE_BATCH: usize = 4096;
/// A signer with fewer signatures than this is not worth a screen.
const LEAST_SCREENED: usize = 24;
/// The signatures in one plain sum. About half of the sums then have a bad one, with the usual workload.
const SCREEN: usize = 64;

/// One signature to check.
pub struct Check<'a> {
    pub key: PublicKey,
    pub message: &'a [u8],
    pub signature: Signature,
}

/// The point of a key that can sign.
pub(super) fn point(key: PublicKey) -> Option<EdwardsPoint> {
    CompressedEdwardsY(key.0).decompress().filter(|point| !point.is_small_order())
}

/// Sets `valid` at those of the places `open` where `checks` has a valid signature.
pub(super) fn verify(
    checks: &[Check<'_>],
    open: &mut [usize],
    point: impl Fn(PublicKey) -> Option<EdwardsPoint>,
    valid: &mut [bool],
) {
    // A batch costs less the fewer signers it has.
    open.sort_unstable_by_key(|&index| (&checks[index].key, index));
    let signers = || open.chunk_by(|&one, &next| checks[one].key == checks[next].key);
    let points: Vec<_> = signers().map(|places| point(checks[places[0]].key)).collect();
    let screened: usize = signers().map(<[_]>::len).filter(|&count| count >= LEAST_SCREENED).sum();
    let mut large = Batch::for_part_of(screened, LARGE_BATCH);
    let mut small = Batch::for_part_of(open.len() - screened, SMALL_BATCH);
    for (places, key) in signers().zip(&points) {
        let Some(key) = key else { continue };
        let parse = |&index: &usize| Equation::parse(index, key, &checks[index]);
        if places.len() < LEAST_SCREENED {
            places.iter().filter_map(parse).for_each(|equation| small.push(equation, valid));
            continue;
        }
        let screen = Screen::of(key);
        for places in places.chunks(even_part(places.len(), SCREEN)) {
            let equations: Vec<_> = places.iter().filter_map(parse).collect();
            sift(&equations, &|part| screen.residue(part), &mut |passed| large.push(*passed, valid));
        }
    }
    small.settle(valid);
    large.settle(valid);
}

/// The size of the fewest equal parts of `count` that are no larger than `most`.
fn even_part(count: usize, most: usize) -> usize {
    count.div_ceil(count.div_ceil(most).max(1))
}

/// `response·B = nonce + challenge·key`, up to a point of small order.
#[derive(Clone, Copy)]
struct Equation<'a> {
    index: usize,
    key: &'a EdwardsPoint,
    nonce: EdwardsPoint,
    response: Scalar,
    challenge: Scalar,
    /// A batch multiplies the equation by this. `response` and `challenge` then include it.
    weight: u128,
}

impl<'a> Equation<'a> {
    fn parse(index: usize, key: &'a EdwardsPoint, check: &Check<'_>) -> Option<Self> {
        let (nonce, response) = check.signature.0.split_at(32);
        let hasher = Sha512::new().chain_update(nonce).chain_update(check.key.0).chain_update(check.message);
        Some(Equation {
            index,
            key,
            nonce: CompressedEdwardsY::from_slice(nonce).ok()?.decompress()?,
            response: Option::from(Scalar::from_canonical_bytes(response.try_into().ok()?))?,
            challenge: Scalar::from_hash(hasher),
            weight: 1,
        })
    }

    fn holds(&self) -> bool {
        let nonce =
            EdwardsPoint::vartime_double_scalar_mul_basepoint(&self.challenge, &-self.key, &self.response);
        (nonce - self.nonce).is_small_order()
    }
}

/// Plain sums of one signer's equations, which find bad signatures at little cost. The signer can make two errors
/// cancel in them, so what passes is not valid until a `Batch` says so. What fails has failed on its own.
struct Screen {
    /// The key, and 2¹²⁸ times it. With both, a product takes half the doublings.
    key: [EdwardsPoint; 2],
}

impl Screen {
    fn of(key: &EdwardsPoint) -> Screen {
        let shift = Scalar::from(u128::MAX) + Scalar::ONE;
        Screen { key: [*key, EdwardsPoint::vartime_double_scalar_mul_basepoint(&shift, key, &Scalar::ZERO)] }
    }

    fn residue(&self, equations: &[Equation]) -> EdwardsPoint {
        let challenge = equations.iter().map(|each| each.challenge).sum::<Scalar>().to_bytes();
        let response: Scalar = equations.iter().map(|each| each.response).sum();
        let [low, high] = [0, 1].map(|half| HalfWidthScalar::from_bytes(challenge.as_chunks().0[half]));
        let [key, shifted] = &self.key;
        let rest = EdwardsPoint::vartime_triple_scalar_mul_basepoint(&low, key, &high, shifted, &-response);
        equations.iter().fold(rest, |sum, each| sum + each.nonce)
    }
}

/// Equations that wait to be checked as one weighted sum.
struct Batch<'a> {
    equations: Vec<Equation<'a>>,
    size: usize,
}

impl<'a> Batch<'a> {
    fn for_part_of(count: usize, most: usize) -> Self {
        let size = even_part(count, most);
        Batch { equations: Vec::with_capacity(size), size }
    }

    fn push(&mut self, equation: Equation<'a>, valid: &mut [bool]) {
        self.equations.push(equation);
        if self.equations.len() >= self.size {
            self.settle(valid);
        }
    }

    fn settle(&mut self, valid: &mut [bool]) {
        match &mut self.equations[..] {
            [] => {}
            [only] => valid[only.index] = only.holds(),
            equations => {
                weigh(equations);
                sift(equations, &weighted_residue, &mut |passed| valid[passed.index] = true);
            }
        }
        self.equations.clear();
    }
}

/// Draws 128-bit weights from the whole batch, so that no signer can make two errors cancel.
fn weigh(equations: &mut [Equation]) {
    // A challenge covers its nonce, key and message.
    let terms = equations.iter().map(|each| (each.challenge.as_bytes(), each.response.as_bytes()));
    let seed = Hash::of("batch", &terms.collect::<Vec<_>>());
    for (pair, place) in equations.chunks_mut(2).zip(0u32..) {
        let bytes = Hash::of("weights", &(seed, place)).0;
        for (equation, &half) in pair.iter_mut().zip(bytes.as_chunks().0) {
            equation.weight = u128::from_le_bytes(half);
            equation.response *= Scalar::from(equation.weight);
            equation.challenge *= Scalar::from(equation.weight);
        }
    }
}

/// The weighted sum of the equations' errors. Neighbours with the same signer share its term.
fn weighted_residue(equations: &[Equation]) -> EdwardsPoint {
    let mut scalars = Vec::with_capacity(2 * equations.len() + 1);
    let mut points = Vec::with_capacity(scalars.capacity());
    for same_signer in equations.chunk_by(|one, next| std::ptr::eq(one.key, next.key)) {
        scalars.extend(same_signer.iter().map(|each| Scalar::from(each.weight)));
        points.extend(same_signer.iter().map(|each| &each.nonce));
        scalars
            .push(same_signer[1..].iter().fold(same_signer[0].challenge, |sum, each| sum + each.challenge));
        points.push(same_signer[0].key);
    }
    scalars.push(-equations.iter().map(|each| each.response).sum::<Scalar>());
    points.push(&ED25519_BASEPOINT_POINT);
    EdwardsPoint::vartime_multiscalar_mul(scalars, points)
}

/// Halves the equations until `residue` finds no error in a part, and gives those of such parts to `pass`.
fn sift<'a>(
    equations: &[Equation<'a>],
    residue: &dyn Fn(&[Equation]) -> EdwardsPoint,
    pass: &mut dyn FnMut(&Equation<'a>),
) {
    let mut parts = vec![(equations, residue(equations))];
    while let Some((part, error)) = parts.pop() {
        if error.is_small_order() {
            part.iter().for_each(&mut *pass);
        } else if part.len() > 1 {
            // The second half's residue is a subtraction away.
            let (first, second) = part.split_at(part.len() / 2);
            let first_error = residue(first);
            parts.extend([(second, error - first_error), (first, first_error)]);
        }
    }
}
