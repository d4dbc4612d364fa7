//! The formulas of scores, reputation and rewards. Real functions come from `libm`, so that every platform
//! builds the same block.

pub use crate::Micros;
use crate::claim::Vote;

/// A reputation of 1.
pub const ONE: Micros = 1_000_000;
/// For the leader that finishes its committee's work.
pub const LEADER_BONUS: Micros = ONE / 2;
/// For a referee whose report was in the block before.
pub const REFEREE_BONUS: Micros = ONE;
/// What a leader pays for a lie in a pre-query, besides the round's score and bonuses.
pub const FINE: Micros = ONE;

/// Millionths as a real number.
pub fn real(value: Micros) -> f64 {
    value as f64 / ONE as f64
}

fn micros(value: f64) -> Micros {
    libm::round(value * ONE as f64) as Micros
}

/// Equation 1: the cosine between a member's votes and the decisions, given in pairs. It is 0 if either is zero.
pub fn score(pairs: impl IntoIterator<Item = (Vote, Vote)>) -> Micros {
    let (mut product, mut voted, mut decided) = (0, 0, 0);
    for (vote, decision) in pairs {
        product += vote.sign() * decision.sign();
        voted += vote.sign().abs();
        decided += decision.sign().abs();
    }
    if product == 0 { 0 } else { micros(product as f64 / libm::sqrt(voted as f64 * decided as f64)) }
}

/// Equation 2: maps any reputation to a positive weight.
pub fn g(reputation: f64) -> f64 {
    if reputation <= 0.0 { libm::exp(reputation) } else { 1.0 + libm::log1p(reputation) }
}

/// An evicted leader's reputation. The cube root alone would raise one between 0 and 1, or below −1.
pub fn punished(reputation: Micros) -> Micros {
    reputation.min(micros(libm::cbrt(real(reputation))))
}

/// Shares `fees` in proportion to g. The remainder goes to the largest fractions, the earlier of equals first.
pub fn rewards(fees: u64, reputations: &[Micros]) -> Vec<u64> {
    // Far below zero every g underflows. There g is e^x, so a common shift keeps the proportions.
    let shift = reputations.iter().max().map_or(0, |&best| best.min(0));
    let weight =
        |&reputation: &Micros| (g(real(reputation.saturating_sub(shift))) * (1u64 << 52) as f64) as u128;
    let weights: Vec<u128> = reputations.iter().map(weight).collect();
    let total = weights.iter().sum::<u128>().max(1);
    let mut paid: Vec<u64> =
        weights.iter().map(|weight| (weight * u128::from(fees) / total) as u64).collect();
    let mut by_fraction: Vec<usize> = (0..paid.len()).collect();
    by_fraction.sort_by_cached_key(|&index| std::cmp::Reverse(weights[index] * u128::from(fees) % total));
    let left = fees - paid.iter().sum::<u64>();
    by_fraction.iter().take(left as usize).for_each(|&index| paid[index] += 1);
    paid
}
