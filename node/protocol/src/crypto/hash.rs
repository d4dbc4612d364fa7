//! The paper's random oracle H: SHA-256 over a purpose and a value's one byte encoding.

use std::fmt;
use std::io::{self, Read, Write};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use borsh::{BorshDeserialize, BorshSerialize};
use sha2::{Digest as _, Sha256};

/// A SHA-256 digest. It prints and serialises to JSON as hex.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    /// Hashes `value`. The `purpose` keeps equal bytes of different meaning apart.
    pub fn of(purpose: &str, value: &(impl BorshSerialize + ?Sized)) -> Hash {
        let mut sink = Sink(Sha256::new());
        // The sink takes all it is given, and no collection here has 2^32 elements.
        let _ = (purpose, value).serialize(&mut sink);
        Hash(sink.0.finalize().into())
    }

    /// The hash as a big-endian number, modulo `modulus`.
    pub fn modulo(&self, modulus: u16) -> u16 {
        modulo(&self.0, modulus)
    }
}

pub(super) fn modulo(big_endian: &[u8], modulus: u16) -> u16 {
    let modulus = u64::from(modulus.max(1));
    let fold = |rest: u64, bytes: &[u8]| bytes.iter().fold(rest, |sum, &byte| sum << 8 | u64::from(byte));
    big_endian.chunks(6).fold(0, |rest, bytes| fold(rest, bytes) % modulus) as u16
}

impl fmt::Display for Hash {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&hex::encode(&self.0[..6]))
    }
}

impl serde::Serialize for Hash {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

struct Sink(Sha256);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A value that is named, and signed, by a hash.
pub trait Digest {
    fn digest(&self) -> Hash;
}

/// Makes each type's digest the hash of its name and its encoding.
macro_rules! digest_of_encoding {
    ($($kind:ident),+) => {
        $(impl $crate::crypto::Digest for $kind {
            fn digest(&self) -> $crate::crypto::Hash {
                $crate::crypto::Hash::of(stringify!($kind), self)
            }
        })+
    };
}
pub(crate) use digest_of_encoding;

/// A shared, immutable value whose digest is worked out at most once. It encodes as the value alone.
#[derive(Debug)]
pub struct Hashed<T>(Arc<(T, OnceLock<Hash>)>);

impl<T> Hashed<T> {
    pub fn new(value: T) -> Self {
        Hashed(Arc::new((value, OnceLock::new())))
    }
}

impl<T: Digest> Hashed<T> {
    /// The digest of the value.
    pub fn hash(&self) -> Hash {
        *self.0.1.get_or_init(|| self.0.0.digest())
    }
}

impl<T: Digest> Digest for Hashed<T> {
    fn digest(&self) -> Hash {
        self.hash()
    }
}

impl<T> Clone for Hashed<T> {
    fn clone(&self) -> Self {
        Hashed(Arc::clone(&self.0))
    }
}

impl<T> Deref for Hashed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.0
    }
}

impl<T: PartialEq> PartialEq for Hashed<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq> Eq for Hashed<T> {}

impl<T: BorshSerialize> BorshSerialize for Hashed<T> {
    fn serialize<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        self.0.0.serialize(writer)
    }
}

impl<T: BorshDeserialize> BorshDeserialize for Hashed<T> {
    fn deserialize_reader<R: Read>(reader: &mut R) -> io::Result<Self> {
        T::deserialize_reader(reader).map(Hashed::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_remainder_is_that_of_the_whole_number() {
        let number: u128 = 0xfedc_ba98_7654_3210_0123_4567_89ab_cdef;
        for modulus in [1, 3, 20, 65_535] {
            assert_eq!(u128::from(modulo(&number.to_be_bytes(), modulus)), number % u128::from(modulus));
        }
    }
}
