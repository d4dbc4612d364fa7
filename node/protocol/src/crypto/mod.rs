//! Hashes, signatures, the VRF and the secret sharing that the protocol rests on.

mod batch;
mod hash;
mod keys;
mod made;
mod multiples;
mod quick_signing;
mod recent;
pub mod scrape;
mod signature;
mod verifier;
pub mod vrf;

pub use batch::Check;
pub(crate) use hash::digest_of_encoding;
pub use hash::{Digest, Hash, Hashed};
pub use keys::{PublicKeys, Secret};
pub use signature::{PublicKey, Signature, SigningKey};
pub use verifier::Verifier;
