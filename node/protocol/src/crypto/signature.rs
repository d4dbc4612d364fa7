//! Ed25519 keys and signatures as they travel. `Verifier` checks them.

use std::cmp::Ordering;
use std::fmt;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};
use ed25519_dalek::Signer;

/// A compressed Ed25519 point. Whether it is a usable key is found out when it is used.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct PublicKey(pub [u8; 32]);

impl Ord for PublicKey {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        super::hash::compare(&self.0, &other.0)
    }
}

impl PartialOrd for PublicKey {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::hash::write_hex(&self.0, out)
    }
}

/// An Ed25519 signature.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Signature(pub [u8; 64]);

impl fmt::Display for Signature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::hash::write_hex(&self.0, out)
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&hex::encode(&self.0[..6]))
    }
}

/// The secret key of a node or a wallet.
#[derive(Clone)]
pub struct SigningKey(ed25519_dalek::SigningKey);

impl SigningKey {
    pub fn from_seed(seed: [u8; 32]) -> Self {
        SigningKey(ed25519_dalek::SigningKey::from_bytes(&seed))
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub fn sign(&self, message: &[u8]) -> Signature {
        Signature(self.0.sign(message).to_bytes())
    }

    /// The same signature, for a process that makes a great many and has no secret to keep from anyone.
    pub fn sign_quickly(&self, message: &[u8]) -> Signature {
        super::quick_signing::sign(self.0.as_bytes(), self.public(), message)
    }
}
