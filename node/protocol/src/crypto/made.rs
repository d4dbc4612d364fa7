//! What a process that acts for many nodes has signed and proved, so that none of it is checked or made twice.

use std::hash::Hasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest as _, Sha256};

use super::batch::Check;
use super::recent::Recent;
use super::scrape::{KeyTable, Point};
use super::{Hash, PublicKey, Signature, SigningKey, vrf};

/// The most referees whose keys are kept as tables.
pub(super) const MOST_TABLES: usize = 96;

pub(super) struct Made {
    /// In so many parts that threads seldom wait for each other. All on one message are in one part.
    signatures: [Mutex<Recent<Signing, Signature>>; 32],
    /// Only those that an earlier run has made.
    pub placements: Mutex<Recent<Hash, (u16, vrf::Proof)>>,
    pub points: Mutex<Recent<Hash, Option<Point>>>,
    /// By beacon key.
    tables: Mutex<Recent<[u8; 32], Arc<KeyTable>>>,
}

/// A message's hash, and a key.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Signing(Hash, PublicKey);

impl std::hash::Hash for Signing {
    /// Both look random, so a word of each is enough.
    fn hash<H: Hasher>(&self, state: &mut H) {
        let word = |bytes: &[u8; 32]| u64::from_le_bytes(bytes.as_chunks().0[0]);
        state.write_u64(word(&self.0.0) ^ word(&self.1.0));
    }
}

/// Without a purpose in front, a statement fits in two of the hash's blocks. These names have a map of their own.
fn name(message: &[u8]) -> Hash {
    Hash(Sha256::digest(message).into())
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Made {
    pub fn new() -> Made {
        Made {
            signatures: std::array::from_fn(|_| Mutex::new(Recent::new(3_500))),
            placements: Recent::new(8_000).into(),
            points: Recent::new(1_000).into(),
            tables: Recent::new(MOST_TABLES).into(),
        }
    }

    fn part(&self, message: Hash) -> MutexGuard<'_, Recent<Signing, Signature>> {
        lock(&self.signatures[usize::from(message.0[31]) % self.signatures.len()])
    }

    pub fn sign(&self, key: &SigningKey, message: &[u8]) -> Signature {
        let signing = Signing(name(message), key.public());
        let known = self.part(signing.0).get(&signing);
        known.unwrap_or_else(|| {
            let signature = key.sign_quickly(message);
            self.part(signing.0).insert(signing, signature);
            signature
        })
    }

    pub fn keep(&self, message: &[u8], signatures: impl Iterator<Item = (PublicKey, Signature)>) {
        let message = name(message);
        let mut part = self.part(message);
        signatures.for_each(|(key, signature)| part.insert(Signing(message, key), signature));
    }

    /// Which of these very signatures it has. Those of a certificate share one hash and one lock.
    pub fn has_each(&self, checks: &[Check<'_>]) -> Vec<bool> {
        let mut has = Vec::with_capacity(checks.len());
        for alike in checks.chunk_by(|one, next| std::ptr::eq(one.message, next.message)) {
            let message = name(alike[0].message);
            let part = self.part(message);
            has.extend(alike.iter().map(|it| part.get(&Signing(message, it.key)) == Some(it.signature)));
        }
        has
    }

    pub fn table(&self, key: &Point) -> Option<Arc<KeyTable>> {
        let known = lock(&self.tables).get(&key.0);
        known.or_else(|| {
            let table = Arc::new(key.table()?);
            lock(&self.tables).insert(key.0, Arc::clone(&table));
            Some(table)
        })
    }
}
