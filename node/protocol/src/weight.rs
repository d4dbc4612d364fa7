//! What a message costs to hold. A shared value takes some 170 bytes once decoded, however short its encoding.
//!
//! So each counts as at least the smallest payment that has a home. No honest node needs a lighter one.

use std::io::{self, Read, Write};

use borsh::BorshSerialize;

const LEAST_VALUE: usize = 84;

/// The length of the encoding, or more if it is crowded with tiny values.
pub fn of(value: &impl BorshSerialize) -> usize {
    let mut scale = Scale::default();
    value.serialize(&mut scale).map_or(usize::MAX, |()| scale.bytes.max(scale.values * LEAST_VALUE))
}

/// An empty write tells a [`Scale`] that a shared value starts, and means nothing to other writers.
pub(crate) fn mark_written(writer: &mut impl Write) -> io::Result<()> {
    writer.write(&[]).map(drop)
}

/// The same for a [`Limited`] reader.
pub(crate) fn mark_read(reader: &mut impl Read) -> io::Result<()> {
    reader.read(&mut []).map(drop)
}

#[derive(Default)]
struct Scale {
    bytes: usize,
    values: usize,
}

impl Write for Scale {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.values += usize::from(bytes.is_empty());
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.bytes += bytes.len();
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Bytes to decode, which fail as soon as their values pass a weight.
pub struct Limited<'a> {
    bytes: &'a [u8],
    values: usize,
}

impl<'a> Limited<'a> {
    pub fn new(bytes: &'a [u8], weight: usize) -> Self {
        Limited { bytes, values: weight / LEAST_VALUE }
    }

    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }
}

impl Read for Limited<'_> {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.values.checked_sub(usize::from(buffer.is_empty()));
        self.values = left.ok_or_else(|| io::Error::other("it holds too many values"))?;
        self.bytes.read(buffer)
    }

    #[inline]
    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        self.bytes.read_exact(buffer)
    }
}

#[cfg(test)]
mod tests {
    use borsh::BorshDeserialize;

    use super::*;
    use crate::crypto::Hashed;
    use crate::ledger::{Coin, Payment, Transaction};
    use crate::{Hash, PublicKey, encode};

    fn payments(inputs: usize) -> Vec<Transaction> {
        let inputs = vec![Coin { id: Hash::default(), owner: PublicKey([0; 32]), amount: 1 }; inputs];
        vec![Hashed::new(Payment { inputs, outputs: Vec::new(), signatures: Vec::new() }); 100]
    }

    #[test]
    fn a_payment_weighs_its_bytes_unless_it_has_no_input() {
        assert_eq!(of(&payments(1)), encode(&payments(1)).len());
        assert_eq!(of(&payments(0)), 100 * payments(1)[0].bytes());
    }

    #[test]
    fn decoding_stops_where_the_weight_is_passed() {
        let (bytes, weight) = (encode(&payments(0)), of(&payments(0)));
        let decode = |weight| Vec::<Transaction>::deserialize_reader(&mut Limited::new(&bytes, weight)).ok();
        assert_eq!([decode(weight), decode(weight - 1)], [Some(payments(0)), None]);
    }
}
