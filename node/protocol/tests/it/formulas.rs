//! Scores, reputation and rewards against worked values.

use cycledger_protocol::claim::Vote::{self, No, Unknown, Yes};
use cycledger_protocol::reputation::{Micros, ONE, g, punished, rewards, score};
use serde_json::Value;

fn cases(formula: &str) -> Vec<Value> {
    let cases = crate::reference("formulas.json").map(|all| all[formula].as_array().unwrap().clone());
    cases.inspect(|cases| assert!(!cases.is_empty())).unwrap_or_default()
}

fn micros(value: &Value) -> Micros {
    (value.as_f64().unwrap() * 1e6).round() as Micros
}

fn each<T>(list: &Value, read: impl Fn(&Value) -> T) -> Vec<T> {
    list.as_array().unwrap().iter().map(read).collect()
}

fn votes(list: &Value) -> Vec<Vote> {
    each(list, |vote| [No, Unknown, Yes][(vote.as_i64().unwrap() + 1) as usize])
}

#[test]
fn a_score_is_the_cosine_of_votes_and_decision() {
    assert_eq!(score([(Yes, Yes), (Unknown, No)]), 707_107);
    for case in cases("score") {
        let pairs = votes(&case["vote"]).into_iter().zip(votes(&case["decision"]));
        assert_eq!(score(pairs), micros(&case["score"]), "{case}");
    }
}

#[test]
fn g_maps_any_reputation_to_a_weight() {
    assert_eq!(g(0.0), 1.0);
    for case in cases("g") {
        assert_eq!(micros(&g(case["x"].as_f64().unwrap()).into()), micros(&case["g"]), "{case}");
    }
}

#[test]
fn the_cube_root_never_raises_a_reputation() {
    assert_eq!((punished(27 * ONE), punished(-27 * ONE)), (3 * ONE, -27 * ONE));
    for case in cases("punished") {
        assert_eq!(punished(micros(&case["before"])), micros(&case["after"]), "{case}");
    }
}

#[test]
fn rewards_follow_g_and_add_up_to_the_fees() {
    for fees in [1, 10, 999_983, u64::MAX] {
        let paid = rewards(fees, &[Micros::MIN, -ONE, 0, 0, 7 * ONE, Micros::MAX]);
        assert_eq!(paid.iter().sum::<u64>(), fees);
    }
    for case in cases("rewards") {
        let paid = rewards(case["fees"].as_u64().unwrap(), &each(&case["reputation"], micros));
        assert_eq!(paid, each(&case["paid"], |amount| amount.as_u64().unwrap()), "{case}");
    }
}
