//! Checks signatures and proofs, and remembers what it has checked.

use std::sync::{Arc, Mutex, MutexGuard};

use curve25519_dalek::EdwardsPoint;

use super::batch::{self, Check};
use super::made::{MOST_TABLES, Made, lock};
use super::recent::Recent;
use super::scrape::{Deal, Point};
use super::{Hash, PublicKey, Signature, SigningKey, vrf};

/// A handle on a bounded memory of past checks. The memory changes what a check costs, never its answer.
#[derive(Clone)]
pub struct Verifier {
    memory: Arc<Mutex<Memory>>,
    /// Only a shared memory has it.
    made: Option<Arc<Made>>,
}

struct Memory {
    answers: Recent<Hash, Option<u16>>,
    keys: Recent<PublicKey, Option<EdwardsPoint>>,
}

impl Verifier {
    /// For one node on its own. It checks all that it is shown, even its own.
    pub fn private() -> Verifier {
        Verifier::of(Memory { answers: Recent::new(896), keys: Recent::new(224) }, None)
    }

    /// For many nodes in one process, each holding a clone. What one of them has made, no other needs to check.
    pub fn shared() -> Verifier {
        Verifier::of(Memory { answers: Recent::new(100_000), keys: Recent::new(8_000) }, Some(Made::new()))
    }

    fn of(memory: Memory, made: Option<Made>) -> Verifier {
        Verifier { memory: Arc::new(Mutex::new(memory)), made: made.map(Arc::new) }
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        lock(&self.memory)
    }

    /// Signs. A shared memory keeps the signature for exactly this key and these bytes.
    pub fn sign(&self, key: &SigningKey, message: &[u8]) -> Signature {
        self.made.as_ref().map_or_else(|| key.sign(message), |made| made.sign(key, message))
    }

    /// Gives a shared memory signatures from an earlier run, unchecked, so that a second run need not make them.
    #[doc(hidden)]
    pub fn recall_signatures(
        &self,
        message: &[u8],
        signatures: impl Iterator<Item = (PublicKey, Signature)>,
    ) {
        if let Some(made) = &self.made {
            made.keep(message, signatures);
        }
    }

    /// The same for a placement among so many `committees`, with its proof.
    #[doc(hidden)]
    pub fn recall_placement(&self, key: PublicKey, input: &[u8], committees: u16, placed: (u16, vrf::Proof)) {
        if let Some(made) = &self.made {
            lock(&made.placements).insert(draw(key, input, committees), placed);
        }
    }

    /// What [`Deal::new`] gives.
    pub(crate) fn deal(
        &self,
        context: Hash,
        entropy: Hash,
        holders: &[Point],
        threshold: usize,
    ) -> Option<Deal> {
        let Some(made) = self.made.as_ref().filter(|_| holders.len() <= MOST_TABLES) else {
            return Deal::new(context, entropy, holders, threshold);
        };
        let tables: Vec<_> = holders.iter().map(|key| made.table(key)).collect::<Option<_>>()?;
        Some(Deal::with_tables(context, entropy, holders, threshold, &tables))
    }

    /// The point that `work` gives, which must depend on nothing but what `question` covers.
    pub(crate) fn point_of(&self, question: Hash, work: impl FnOnce() -> Option<Point>) -> Option<Point> {
        let Some(made) = &self.made else { return work() };
        let known = lock(&made.points).get(&question);
        known.unwrap_or_else(|| {
            let point = work();
            lock(&made.points).insert(question, point);
            point
        })
    }

    /// Where a VRF proof places its key among so many `committees`, if it holds.
    pub fn placement(
        &self,
        key: PublicKey,
        input: &[u8],
        proof: &vrf::Proof,
        committees: u16,
    ) -> Option<u16> {
        let verify = || Some(vrf::verify(&key, input, proof)?.modulo(committees));
        self.remember(sortition(key, input, proof, committees), verify)
    }

    /// Algorithm 1: the caller's own placement, with its proof.
    pub(crate) fn place(&self, key: &vrf::SecretKey, input: &[u8], committees: u16) -> (u16, vrf::Proof) {
        let placed = |(value, proof): (vrf::Value, _)| (value.modulo(committees), proof);
        let Some(made) = &self.made else { return placed(key.prove(input)) };
        let known = lock(&made.placements).get(&draw(key.public(), input, committees));
        let (committee, proof) = known.unwrap_or_else(|| placed(key.prove_quickly(input)));
        self.note_made(sortition(key.public(), input, &proof, committees), committee);
        (committee, proof)
    }

    /// Tells a shared memory the answer to `question`, which is about a proof that the caller has just made.
    pub(crate) fn note_made(&self, question: Hash, answer: u16) {
        if self.made.is_some() {
            self.memory().answers.insert(question, Some(answer));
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
        let mut valid =
            self.made.as_ref().map_or_else(|| vec![false; checks.len()], |made| made.has_each(checks));
        if !valid.contains(&false) {
            return valid;
        }
        let (memory, mut open, mut questions) = (self.memory(), Vec::new(), Vec::new());
        // More than it has room for would only push out what is worth keeping.
        let remembers = checks.len() <= memory.answers.room;
        for (index, check) in checks.iter().enumerate() {
            if valid[index] {
                continue;
            }
            let question =
                remembers.then(|| Hash::of("signature", &(check.key, check.signature, check.message)));
            match question.and_then(|question| memory.answers.get(&question)) {
                Some(answer) => valid[index] = answer.is_some(),
                None => {
                    open.push(index);
                    questions.extend(question.map(|question| (index, question)));
                }
            }
        }
        // Other threads may use the memory during the arithmetic.
        drop(memory);
        if !open.is_empty() {
            batch::verify(checks, &mut open, |key| self.point(key), &mut valid);
            let answers = &mut self.memory().answers;
            questions
                .into_iter()
                .for_each(|(index, question)| answers.insert(question, valid[index].then_some(0)));
        }
        valid
    }

    fn point(&self, key: PublicKey) -> Option<EdwardsPoint> {
        let known = self.memory().keys.get(&key);
        known.unwrap_or_else(|| {
            let point = batch::point(key);
            self.memory().keys.insert(key, point);
            point
        })
    }
}

fn draw(key: PublicKey, input: &[u8], committees: u16) -> Hash {
    Hash::of("draw", &(key, input, committees))
}

fn sortition(key: PublicKey, input: &[u8], proof: &vrf::Proof, committees: u16) -> Hash {
    Hash::of("sortition", &(key, input, proof, committees))
}

#[cfg(test)]
mod tests {
    use curve25519_dalek::Scalar;
    use curve25519_dalek::constants::EIGHT_TORSION;
    use sha2::{Digest as _, Sha512};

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

    /// So many signatures by so many signers, each on its own message.
    fn by_few(messages: &[[u8; 2]], signers: u8) -> Vec<Check<'_>> {
        let keys: Vec<_> = (0..signers).map(|seed| SigningKey::from_seed([seed; 32])).collect();
        let sign = |(message, key): (_, &SigningKey)| Check {
            key: key.public(),
            message,
            signature: key.sign(message),
        };
        messages.iter().map(|message| &message[..]).zip(keys.iter().cycle()).map(sign).collect()
    }

    fn messages(count: u16) -> Vec<[u8; 2]> {
        (0..count).map(u16::to_le_bytes).collect()
    }

    #[test]
    fn bad_signatures_are_found_among_good_ones_by_the_same_signer() {
        for (count, signers) in [(60, 3), (200, 9), (1_000, 4)] {
            let (messages, is_bad) = (messages(count), |index: usize| index < 9 || index.is_multiple_of(59));
            let mut checks = by_few(&messages, signers);
            checks.iter_mut().enumerate().filter(|it| is_bad(it.0)).for_each(|it| it.1.message = b"other");
            checks[59].signature.0 = [0xff; 64];
            let expected: Vec<bool> = (0..checks.len()).map(|index| !is_bad(index)).collect();
            assert_eq!(Verifier::private().verify_each(&checks), expected);
        }
    }

    #[test]
    fn two_errors_that_cancel_in_a_plain_sum_are_both_found() {
        let messages = messages(100);
        let mut checks = by_few(&messages, 1);
        for (index, error) in [(4, Scalar::ONE), (5, -Scalar::ONE)] {
            let response = &mut checks[index].signature.0.as_chunks_mut().0[1];
            *response = (Scalar::from_bytes_mod_order(*response) + error).to_bytes();
        }
        let expected: Vec<bool> = (0..100).map(|index| index != 4 && index != 5).collect();
        assert_eq!(Verifier::private().verify_each(&checks), expected);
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
            assert_eq!(Verifier::private().verify_each(&[(); 50].map(|()| odd())), [alone; 50]);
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
    fn a_shared_memory_vouches_only_for_the_very_proof_that_was_made() {
        let (verifier, key) = (Verifier::shared(), vrf::SecretKey::from_seed([1; 32]));
        let (committee, proof) = verifier.place(&key, b"round", 7);

        assert_eq!(Verifier::private().place(&key, b"round", 7), (committee, proof));
        assert_eq!(verifier.placement(key.public(), b"round", &proof, 7), Some(committee));
        assert_eq!(Verifier::private().placement(key.public(), b"round", &proof, 7), Some(committee));
        assert_eq!(verifier.placement(key.public(), b"other", &proof, 7), None);
        assert_eq!(verifier.placement(signed(2).key, b"round", &proof, 7), None);
        assert_eq!(
            verifier.placement(key.public(), b"round", &vrf::Proof { challenge: [0; 16], ..proof }, 7),
            None
        );
    }

    #[test]
    fn what_is_recalled_is_not_made_again_and_only_a_shared_memory_takes_it() {
        let (signer, drawer) = (SigningKey::from_seed([1; 32]), vrf::SecretKey::from_seed([1; 32]));
        let (signature, placed) = (signer.sign(b"other"), Verifier::private().place(&drawer, b"other", 7));
        for (verifier, takes_it) in [(Verifier::shared(), true), (Verifier::private(), false)] {
            verifier.recall_signatures(b"hello", [(signer.public(), signature)].into_iter());
            verifier.recall_placement(drawer.public(), b"round", 7, placed);

            assert_eq!(verifier.sign(&signer, b"hello") == signature, takes_it);
            assert_eq!(verifier.place(&drawer, b"round", 7) == placed, takes_it);
            assert_eq!(verifier.sign(&signer, b"again"), signer.sign(b"again"));
            assert_ne!(verifier.place(&drawer, b"round", 8).1, placed.1);
        }
    }

    #[test]
    fn a_shared_memory_deals_the_very_shares_of_a_private_one() {
        let key = |number: u8| super::super::scrape::SecretKey::from_seed(Hash([number; 32])).public();
        let (shared, mut holders) = (Verifier::shared(), [0, 1, 2, 3, 4].map(key));
        let deal = |verifier: &Verifier, holders: &[Point], dealer| {
            verifier.deal(Hash([dealer; 32]), Hash::default(), holders, 3)
        };
        for dealer in 0..3 {
            assert_eq!(
                deal(&shared, &holders, dealer),
                Some(deal(&Verifier::private(), &holders, dealer).unwrap())
            );
        }
        holders[2] = Point([0xff; 32]);
        assert_eq!(deal(&shared, &holders, 0), None);
    }

    #[test]
    fn a_private_memory_takes_nothing_on_trust() {
        let question = Hash::of("proof", &1u8);
        for (verifier, is_spared) in [(Verifier::private(), false), (Verifier::shared(), true)] {
            verifier.note_made(question, 0);
            assert_eq!(verifier.holds(question, || false), is_spared);
            assert_eq!(verifier.made.is_some(), is_spared);
        }
    }

    #[test]
    fn a_key_of_small_order_signs_nothing() {
        let identity = EIGHT_TORSION[0].compress().0;
        let signature = Signature([identity, [0; 32]].concat().try_into().unwrap());
        assert!(!Verifier::private().verify(Check { key: PublicKey(identity), message: b"any", signature }));
    }
}
