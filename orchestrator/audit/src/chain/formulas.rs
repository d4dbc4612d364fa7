//! The paper's formulas, written apart from those that the nodes use.

use cycledger_protocol::claim::Vote;
use cycledger_protocol::reputation::Micros;

const MILLION: f64 = 1e6;

fn sign(vote: Vote) -> f64 {
    match vote {
        Vote::Yes => 1.0,
        Vote::No => -1.0,
        Vote::Unknown => 0.0,
    }
}

/// The cosine between a member's votes and the decisions, gathered over a round's tallies.
#[derive(Default)]
pub struct Cosine {
    product: f64,
    votes: f64,
    decisions: f64,
}

impl Cosine {
    /// Votes that are missing count as Unknown.
    pub fn add(&mut self, votes: &[Vote], decisions: &[Vote]) {
        for (&vote, &decision) in votes.iter().zip(decisions) {
            self.product += sign(vote) * sign(decision);
            self.votes += sign(vote).abs();
        }
        self.decisions += decisions.iter().filter(|&&decision| decision != Vote::Unknown).count() as f64;
    }

    pub fn score(&self) -> Micros {
        let lengths = (self.votes * self.decisions).sqrt();
        if lengths == 0.0 { 0 } else { (self.product / lengths * MILLION).round() as Micros }
    }
}

/// An evicted leader's reputation: min(x, ∛x).
pub fn punished(reputation: Micros) -> Micros {
    ((libm::cbrt(reputation as f64 / MILLION) * MILLION).round() as Micros).min(reputation)
}

/// Each node's exact share of the fees, in proportion to g. It works in logarithms, where nothing underflows.
pub fn shares(fees: u64, reputations: &[Micros]) -> Vec<f64> {
    let log_g = |&reputation: &Micros| match reputation as f64 / MILLION {
        x if x <= 0.0 => x,
        x => libm::log(1.0 + libm::log(1.0 + x)),
    };
    let greatest = reputations.iter().map(log_g).fold(f64::NEG_INFINITY, f64::max);
    let weights: Vec<f64> = reputations.iter().map(|it| libm::exp(log_g(it) - greatest)).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| fees as f64 * weight / total).collect()
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::claim::Vote::{No, Unknown, Yes};

    use super::*;

    fn score(votes: &[Vote], decisions: &[Vote]) -> Micros {
        let mut cosine = Cosine::default();
        cosine.add(votes, decisions);
        cosine.score()
    }

    #[test]
    fn a_score_is_the_cosine_and_zero_without_a_direction() {
        assert_eq!(score(&[No, No, Yes], &[Yes, Yes, No]), -1_000_000);
        assert_eq!(score(&[Yes, Yes], &[Yes, Yes, No, Yes]), 707_107);
        assert_eq!(score(&[Yes, No, Yes], &[Yes, No, Unknown]), 816_497);
        assert_eq!(score(&[Yes, Yes], &[Unknown, Unknown]), 0);
    }

    #[test]
    fn the_cube_root_never_rewards() {
        assert_eq!(
            [10_000_000, 125_000, -125_000, -8_000_000].map(punished),
            [2_154_435, 125_000, -500_000, -8_000_000]
        );
    }

    #[test]
    fn shares_keep_their_proportions_far_below_zero() {
        let shares = shares(1000, &[-900_000_000, -901_000_000]);
        assert!((shares[0] / shares[1] - std::f64::consts::E).abs() < 1e-9);
    }
}
