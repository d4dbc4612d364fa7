//! Checks Ed25519 signatures, singly or in batches, and remembers what it has checked.
//!
//! Both ways use the cofactored equation of RFC 8032. The cofactorless one gives different answers alone and
//! in a batch for some crafted signatures, and a hostile signer could split a committee with that.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::traits::VartimeMultiscalarMul;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest as _, Sha512};

use super::{Hash, PublicKey, Signature, SigningKey};

/// Larger batches gain little, and lose more to one bad signature.
const BATCH: usize = 48;

/// One signature to check.
pub struct Check<'a> {
    pub key: PublicKey,
    pub message: &'a [u8],
    pub signature: Signature,
}

/// A handle on a bounded memory of past checks. The memory changes what a check costs, never its answer.
#[derive(Clone)]
pub struct Verifier(Arc<Mutex<Memory>>);

struct Memory {
    answers: Recent<Hash, Option<u16>>,
    keys: Recent<PublicKey, Option<EdwardsPoint>>,
    /// The signatures that this process has made, by key and message. Only a shared memory has them.
    made: Option<Recent<Hash, Signature>>,
}

impl Verifier {
    /// For one node on its own. It checks all that it is shown, even its own.
    pub fn private() -> Verifier {
        Verifier::of(Memory { answers: Recent::new(896), keys: Recent::new(224), made: None })
    }

    /// For many nodes in one process, each holding a clone. What one of them has made, no other needs to check.
    pub fn shared() -> Verifier {
        let made = Some(Recent::new(100_000));
        Verifier::of(Memory { answers: Recent::new(100_000), keys: Recent::new(8_000), made })
    }

    fn of(memory: Memory) -> Verifier {
        Verifier(Arc::new(Mutex::new(memory)))
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Signs. A shared memory keeps the signature for exactly this key and these bytes.
    pub fn sign(&self, key: &SigningKey, message: &[u8]) -> Signature {
        let name = signing(key.public(), message);
        let known = self.memory().made.as_ref().and_then(|made| made.get(&name));
        known.unwrap_or_else(|| {
            let signature = key.sign(message);
            self.memory().made.iter_mut().for_each(|made| made.insert(name, signature));
            signature
        })
    }

    /// Tells a shared memory the answer to `question`, which is about a proof that the caller has just made.
    pub(crate) fn note_made(&self, question: Hash, answer: u16) {
        let mut memory = self.memory();
        if memory.made.is_some() {
            memory.answers.insert(question, Some(answer));
        }
    }

    /// The answer of `work`, which must depend on nothing but what `question` covers.
    pub fn remember(&self, question: Hash, work: impl FnOnce() -> Option<u16>) -> Option<u16> {
        if let Some(answer) = self.memory().answers.get(&question) {
            return answer;
        }
        let answer = work();
        self.memory().answers.insert(question, answer);
        answer
    }

    /// Like `remember`, for a check that passes or fails.
    pub fn holds(&self, question: Hash, check: impl FnOnce() -> bool) -> bool {
        self.remember(question, || check().then_some(0)).is_some()
    }

    /// Whether one signature is valid.
    pub fn verify(&self, check: Check<'_>) -> bool {
        self.verify_each(&[check]) == [true]
    }

    /// Which of the signatures are valid.
    pub fn verify_each(&self, checks: &[Check<'_>]) -> Vec<bool> {
        let mut memory = self.memory();
        let mut valid = vec![false; checks.len()];
        let mut open = Vec::new();
        for (index, check) in checks.iter().enumerate() {
            let made = memory.made.as_ref().and_then(|made| made.get(&signing(check.key, check.message)));
            if made == Some(check.signature) {
                valid[index] = true;
                continue;
            }
            let question = Hash::of("signature", &(check.key, check.signature, check.message));
            match memory.answers.get(&question) {
                Some(answer) => valid[index] = answer.is_some(),
                None => open.push((index, question)),
            }
        }
        // A batch costs less the fewer signers it has.
        open.sort_unstable_by_key(|&(index, _)| (&checks[index].key, index));
        let batches = open.len().div_ceil(BATCH).max(1);
        for batch in open.chunks(open.len().div_ceil(batches).max(1)) {
            memory.verify_batch(checks, batch, &mut valid);
        }
        valid
    }
}

fn signing(key: PublicKey, message: &[u8]) -> Hash {
    Hash::of("signing", &(key, message))
}

impl Memory {
    /// `batch` has the places in `checks` and `valid`, each with its question.
    fn verify_batch(&mut self, checks: &[Check<'_>], batch: &[(usize, Hash)], valid: &mut [bool]) {
        let mut equations = Vec::with_capacity(batch.len());
        for same_signer in batch.chunk_by(|one, next| checks[one.0].key == checks[next.0].key) {
            let Some(key) = self.point(checks[same_signer[0].0].key) else { continue };
            let parse = |&(index, question)| Equation::parse(index, question, key, &checks[index]);
            equations.extend(same_signer.iter().filter_map(parse));
        }
        match &equations[..] {
            [] => {}
            [only] => valid[only.index] = only.holds(),
            _ => {
                weigh(&mut equations);
                sift(&equations, residue(&equations), valid);
            }
        }
        for equation in equations {
            self.answers.insert(equation.question, valid[equation.index].then_some(0));
        }
    }

    fn point(&mut self, key: PublicKey) -> Option<EdwardsPoint> {
        self.keys.get(&key).unwrap_or_else(|| {
            let point = CompressedEdwardsY(key.0).decompress().filter(|point| !point.is_small_order());
            self.keys.insert(key, point);
            point
        })
    }
}

/// `response·B = nonce + challenge·key`, up to a point of small order.
struct Equation {
    index: usize,
    question: Hash,
    signer: PublicKey,
    key: EdwardsPoint,
    nonce: EdwardsPoint,
    response: Scalar,
    challenge: Scalar,
    /// A batch multiplies the equation by this. `response` and `challenge` then include it.
    weight: Scalar,
}

impl Equation {
    fn parse(index: usize, question: Hash, key: EdwardsPoint, check: &Check<'_>) -> Option<Equation> {
        let (nonce, response) = check.signature.0.split_at(32);
        let hasher = Sha512::new().chain_update(nonce).chain_update(check.key.0).chain_update(check.message);
        Some(Equation {
            index,
            question,
            signer: check.key,
            key,
            nonce: CompressedEdwardsY::from_slice(nonce).ok()?.decompress()?,
            response: Option::from(Scalar::from_canonical_bytes(response.try_into().ok()?))?,
            challenge: Scalar::from_hash(hasher),
            weight: Scalar::ONE,
        })
    }

    fn holds(&self) -> bool {
        let nonce =
            EdwardsPoint::vartime_double_scalar_mul_basepoint(&self.challenge, &-self.key, &self.response);
        (nonce - self.nonce).is_small_order()
    }
}

/// Draws 128-bit weights from the whole batch, so that no signer can make two errors cancel.
fn weigh(equations: &mut [Equation]) {
    let questions: Vec<Hash> = equations.iter().map(|equation| equation.question).collect();
    let seed = Hash::of("batch", &questions);
    for (place, equation) in equations.iter_mut().enumerate() {
        let bytes = Hash::of("weight", &(seed, place as u32)).0;
        equation.weight = Scalar::from(u128::from_le_bytes(std::array::from_fn(|index| bytes[index])));
        equation.response *= equation.weight;
        equation.challenge *= equation.weight;
    }
}

/// The weighted sum of the equations' errors. Neighbours with the same signer share its term.
fn residue(equations: &[Equation]) -> EdwardsPoint {
    let mut scalars = Vec::with_capacity(2 * equations.len() + 1);
    let mut points = Vec::with_capacity(scalars.capacity());
    for same_signer in equations.chunk_by(|one, next| one.signer == next.signer) {
        scalars.extend(same_signer.iter().map(|each| each.weight));
        points.extend(same_signer.iter().map(|each| &each.nonce));
        scalars
            .push(same_signer[1..].iter().fold(same_signer[0].challenge, |sum, each| sum + each.challenge));
        points.push(&same_signer[0].key);
    }
    scalars.push(-equations.iter().map(|each| each.response).sum::<Scalar>());
    points.push(&ED25519_BASEPOINT_POINT);
    EdwardsPoint::vartime_multiscalar_mul(scalars, points)
}

/// Finds the bad signatures by halving. The second half's residue is a subtraction away.
fn sift(equations: &[Equation], error: EdwardsPoint, valid: &mut [bool]) {
    if error.is_small_order() {
        equations.iter().for_each(|equation| valid[equation.index] = true);
    } else if equations.len() > 1 {
        let (first, second) = equations.split_at(equations.len() / 2);
        let first_error = residue(first);
        sift(first, first_error, valid);
        sift(second, error - first_error, valid);
    }
}

/// A map that forgets its older half when the newer is full. It is never iterated.
struct Recent<K, V> {
    room: usize,
    newer: HashMap<K, V>,
    older: HashMap<K, V>,
}

impl<K: std::hash::Hash + Eq, V: Copy> Recent<K, V> {
    fn new(room: usize) -> Self {
        Recent { room, newer: HashMap::new(), older: HashMap::new() }
    }

    fn get(&self, key: &K) -> Option<V> {
        self.newer.get(key).or_else(|| self.older.get(key)).copied()
    }

    fn insert(&mut self, key: K, value: V) {
        if self.newer.len() >= self.room {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.insert(key, value);
    }
}

#[cfg(test)]
mod tests {
    use curve25519_dalek::constants::EIGHT_TORSION;

    use super::*;

    fn signed(seed: u8) -> Check<'static> {
        let key = SigningKey::from_seed([seed; 32]);
        Check { key: key.public(), message: b"hello", signature: key.sign(b"hello") }
    }

    #[test]
    fn a_batch_names_exactly_its_bad_signatures() {
        let mut checks: Vec<Check> = (0..100).map(signed).collect();
        let bad = [0, 17, 18, 99];
        bad.iter().for_each(|&index| checks[index].message = b"other");
        let expected: Vec<bool> = (0..100).map(|index| !bad.contains(&index)).collect();
        let verifier = Verifier::private();
        assert_eq!(verifier.verify_each(&checks), expected);
        assert_eq!(verifier.verify_each(&checks), expected, "and says the same from memory");
    }

    #[test]
    fn a_bad_signature_is_found_among_good_ones_by_the_same_signer() {
        let messages: Vec<[u8; 1]> = (0..60).map(|byte| [byte]).collect();
        let sign = |message| {
            let key = SigningKey::from_seed([u8::from_le_bytes(message) % 3; 32]);
            (key.public(), key.sign(&message))
        };
        for bad in [0, 31, 59] {
            let mut checks: Vec<Check> = (messages.iter().map(|message| (message, sign(*message))))
                .map(|(message, (key, signature))| Check { key, message, signature })
                .collect();
            checks[bad].message = b"other";
            let expected: Vec<bool> = (0..60).map(|index| index != bad).collect();
            assert_eq!(Verifier::private().verify_each(&checks), expected);
        }
    }

    #[test]
    fn a_signature_with_torsion_fares_the_same_alone_and_in_any_batch() {
        let (secret, blind) = (Scalar::from(7u8), Scalar::from(11u8));
        let key = PublicKey(EdwardsPoint::mul_base(&secret).compress().0);
        for torsion in EIGHT_TORSION {
            let nonce = (EdwardsPoint::mul_base(&blind) + torsion).compress().0;
            let hasher = Sha512::new().chain_update(nonce).chain_update(key.0).chain_update(b"odd");
            let response = blind + Scalar::from_hash(hasher) * secret;
            let signature = Signature([nonce, response.to_bytes()].concat().try_into().unwrap());
            let odd = || Check { key, message: b"odd", signature };
            let alone = Verifier::private().verify(odd());
            for company in 0..8 {
                assert_eq!(Verifier::private().verify_each(&[odd(), signed(company)]), [alone, true]);
            }
        }
    }

    #[test]
    fn a_shared_memory_vouches_only_for_the_very_bytes_that_were_signed() {
        let (verifier, key) = (Verifier::shared(), SigningKey::from_seed([1; 32]));
        let signature = verifier.sign(&key, b"hello");
        assert_eq!([signature, verifier.sign(&key, b"hello")], [key.sign(b"hello"); 2]);
        let genuine = || Check { key: key.public(), message: b"hello", signature };
        let mut flipped = signature;
        flipped.0[40] ^= 1;
        let forged = [
            Check { message: b"other", ..genuine() },
            Check { key: signed(2).key, ..genuine() },
            Check { signature: flipped, ..genuine() },
            Check { signature: verifier.sign(&key, b"again"), ..genuine() },
        ];

        assert_eq!(verifier.verify_each(&forged), [false; 4]);
        assert_eq!(verifier.verify_each(&[genuine(), signed(2)]), [true; 2]);
    }

    #[test]
    fn a_private_memory_takes_nothing_on_trust() {
        let question = Hash::of("proof", &1u8);
        for (verifier, is_spared) in [(Verifier::private(), false), (Verifier::shared(), true)] {
            verifier.note_made(question, 0);
            assert_eq!(verifier.holds(question, || false), is_spared);
            assert_eq!(verifier.memory().made.is_some(), is_spared);
        }
    }

    #[test]
    fn a_key_of_small_order_signs_nothing() {
        let identity = EIGHT_TORSION[0].compress().0;
        let signature = Signature([identity, [0; 32]].concat().try_into().unwrap());
        assert!(!Verifier::private().verify(Check { key: PublicKey(identity), message: b"any", signature }));
    }
}
