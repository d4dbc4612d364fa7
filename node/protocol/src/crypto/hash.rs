//! The paper's random oracle H: SHA-256 over a purpose and a value's one byte encoding.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Read, Write};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use borsh::schema::{Declaration, Definition};
use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};
use sha2::{Digest as _, Sha256};

use crate::weight;

/// A SHA-256 digest. It prints and serialises to JSON as hex.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    /// Hashes `value`. The `purpose` keeps equal bytes of different meaning apart.
    pub fn of(purpose: &str, value: &(impl BorshSerialize + ?Sized)) -> Hash {
        let mut sink = Sink { hasher: Sha256::new(), waiting: [0; _], length: 0 };
        // The sink takes all it is given, and no collection here has 2^32 elements.
        let _ = (purpose, value).serialize(&mut sink);
        Hash(sink.hasher.chain_update(&sink.waiting[..sink.length]).finalize().into())
    }

    /// The hash as a big-endian number, modulo `modulus`.
    pub fn modulo(&self, modulus: u16) -> u16 {
        modulo(&self.0, modulus)
    }
}

pub(super) fn modulo(big_endian: &[u8], modulus: u16) -> u16 {
    let modulus = u64::from(modulus.max(1));
    let (words, bytes) = big_endian.as_chunks();
    let rest =
        words.iter().fold(0, |rest, &word| (rest << 32 | u64::from(u32::from_be_bytes(word))) % modulus);
    bytes.iter().fold(rest, |rest, &byte| (rest << 8 | u64::from(byte)) % modulus) as u16
}

/// The order of the bytes. The first eight nearly always settle it, without a call to `memcmp`.
#[inline]
pub(super) fn compare(one: &[u8; 32], other: &[u8; 32]) -> Ordering {
    let words = |bytes: &[u8; 32], index: usize| u64::from_be_bytes(bytes.as_chunks().0[index]);
    let mut orders = (0..4).map(|index| words(one, index).cmp(&words(other, index)));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// Writes up to 64 bytes. A block's line has some hundred thousand of these, so it allocates nothing.
pub(super) fn write_hex(bytes: &[u8], out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut digits = [0; 128];
    let digits = digits.get_mut(..2 * bytes.len()).ok_or(fmt::Error)?;
    hex::encode_to_slice(bytes, digits).map_err(|_| fmt::Error)?;
    out.write_str(str::from_utf8(digits).map_err(|_| fmt::Error)?)
}

impl Ord for Hash {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&self.0, &other.0)
    }
}

impl PartialOrd for Hash {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_hex(&self.0, out)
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

impl schemars::JsonSchema for Hash {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Hash".into()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        String::json_schema(generator)
    }
}

/// Gathers an encoding's many small pieces, since each call to the hasher costs more than copying one.
struct Sink {
    hasher: Sha256,
    waiting: [u8; 256],
    length: usize,
}

impl Sink {
    #[inline(never)]
    fn spill(&mut self, bytes: &[u8]) {
        self.hasher.update(&self.waiting[..std::mem::take(&mut self.length)]);
        self.hasher.update(bytes);
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self.waiting.get_mut(self.length..self.length + bytes.len()) {
            Some(room) => {
                room.copy_from_slice(bytes);
                self.length += bytes.len();
            }
            None => self.spill(bytes),
        }
        Ok(())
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
        weight::mark_written(writer)?;
        self.0.0.serialize(writer)
    }
}

impl<T: BorshDeserialize> BorshDeserialize for Hashed<T> {
    fn deserialize_reader<R: Read>(reader: &mut R) -> io::Result<Self> {
        weight::mark_read(reader)?;
        T::deserialize_reader(reader).map(Hashed::new)
    }
}

impl<T: BorshSchema> BorshSchema for Hashed<T> {
    fn add_definitions_recursively(definitions: &mut BTreeMap<Declaration, Definition>) {
        T::add_definitions_recursively(definitions);
    }

    fn declaration() -> Declaration {
        T::declaration()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_are_in_the_order_of_their_bytes() {
        let with =
            |place: usize, byte| Hash(std::array::from_fn(|index| if index == place { byte } else { 7 }));
        let all: Vec<Hash> = (0..32).flat_map(|place| [0, 7, 200].map(|byte| with(place, byte))).collect();
        for (one, other) in all.iter().flat_map(|one| all.iter().map(move |other| (one, other))) {
            assert_eq!(one.cmp(other), one.0.cmp(&other.0));
        }
    }

    #[test]
    fn a_hash_is_that_of_the_encoding_at_any_length() {
        for length in 0..600 {
            let value = (vec![7u16; length], vec![9u8; length]);
            assert_eq!(Hash::of("any", &value).0[..], Sha256::digest(crate::encode(&("any", &value)))[..]);
        }
    }

    #[test]
    fn the_remainder_is_that_of_the_whole_number() {
        let number: u128 = 0xfedc_ba98_7654_3210_0123_4567_89ab_cdef;
        for modulus in [1, 3, 20, 65_535] {
            assert_eq!(u128::from(modulo(&number.to_be_bytes(), modulus)), number % u128::from(modulus));
        }
    }
}
