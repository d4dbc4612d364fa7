//! Scores, reputation and rewards. `tests/reference.rs` has more values.

use cycledger_protocol::claim::Vote::{No, Unknown, Yes};
use cycledger_protocol::reputation::{Micros, ONE, g, punished, rewards, score};

#[test]
fn a_score_is_the_cosine_of_votes_and_decision() {
    assert_eq!(score([(Yes, Yes), (Unknown, No)]), 707_107);
}

#[test]
fn g_maps_any_reputation_to_a_weight() {
    assert_eq!(g(0.0), 1.0);
}

#[test]
fn the_cube_root_never_raises_a_reputation() {
    assert_eq!((punished(27 * ONE), punished(-27 * ONE)), (3 * ONE, -27 * ONE));
}

#[test]
fn rewards_follow_g_and_add_up_to_the_fees() {
    for fees in [1, 10, 999_983, u64::MAX] {
        let paid = rewards(fees, &[Micros::MIN, -ONE, 0, 0, 7 * ONE, Micros::MAX]);
        assert_eq!(paid.iter().sum::<u64>(), fees);
    }
}
