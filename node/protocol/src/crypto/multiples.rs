//! Tables for a point that is multiplied often, in a process that acts for many: `sim`, and the users' wallets.
//!
//! The time that a product takes depends on its scalar, which that process holds anyway.

use std::iter::successors;
use std::ops::{Add, Sub};

use curve25519_dalek::Scalar;

/// A point's multiples for a scalar of so many `DIGITS`. With 32 they take 640 KB, and with 64 they take 80 KB.
pub(super) struct Multiples<P, const DIGITS: usize>(Vec<P>);

impl<P, const DIGITS: usize> Multiples<P, DIGITS>
where
    P: Copy + Default + for<'a> Add<&'a P, Output = P> + for<'a> Sub<&'a P, Output = P>,
{
    const BITS: usize = 256 / DIGITS;
    /// A digit above half the radix is taken as negative, so each place needs only this many.
    const HALF: usize = 1 << (Self::BITS - 1);

    pub fn of(mut unit: P) -> Self {
        let mut all = Vec::with_capacity(DIGITS * Self::HALF);
        for _ in 0..DIGITS {
            let (step, start) = (unit, all.len());
            all.extend(successors(Some(step), |&last| Some(last + &step)).take(Self::HALF));
            unit = all[start + Self::HALF - 1] + &all[start + Self::HALF - 1];
        }
        Self(all)
    }

    /// One addition for each digit. A scalar's last digit is too small to carry.
    pub fn times(&self, scalar: &Scalar) -> P {
        let (mut terms, mut carry, radix) = ([None; DIGITS], 0, 2 * Self::HALF);
        for ((term, row), bit) in
            terms.iter_mut().zip(self.0.chunks(Self::HALF)).zip((0..).step_by(Self::BITS))
        {
            let digit = (usize::from(scalar.as_bytes()[bit / 8]) >> (bit % 8)) % radix + carry;
            carry = usize::from(digit > Self::HALF);
            *term = digit.min(radix - digit).checked_sub(1).map(|index| (row[index], carry == 0));
        }
        // All are fetched before any is added, so that the waits for memory overlap.
        terms
            .iter()
            .flatten()
            .fold(P::default(), |sum, (term, adds)| if *adds { sum + term } else { sum - term })
    }
}

#[cfg(test)]
mod tests {
    use curve25519_dalek::constants::ED25519_BASEPOINT_POINT as BASE;

    use super::*;

    #[test]
    fn every_digit_carries_rightly() {
        let (large, small) = (Multiples::<_, 32>::of(BASE), Multiples::<_, 64>::of(BASE));
        for scalar in (0..=255).map(|byte| Scalar::from_bytes_mod_order([byte; 32])).chain([-Scalar::ONE]) {
            assert_eq!([large.times(&scalar), small.times(&scalar)], [BASE * scalar; 2]);
        }
    }
}
