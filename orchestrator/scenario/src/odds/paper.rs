//! The bounds and formulas that the paper prints, to set beside the exact odds.

use libm::{exp, log, pow};

/// Equation 4: e^(−c/12), which the paper gives as a bound on a committee's capture.
pub fn committee_bound(size: u32) -> f64 {
    exp(-f64::from(size) / 12.0)
}

/// Equation 3: e^(−c·D(½‖f)) for the hostile share f. It is a true bound, and says nothing from a half up.
pub fn divergence_bound(nodes: u32, hostile: u32, size: u32) -> f64 {
    let share = f64::from(hostile) / f64::from(nodes);
    if share >= 0.5 { 1.0 } else { exp(f64::from(size) * 0.5 * log(4.0 * share * (1.0 - share))) }
}

/// (1/3)^λ: the bound on a partial set without an honest member.
pub fn partial_set_bound(size: u32) -> f64 {
    pow(3.0, -f64::from(size))
}

/// One column of Table I.
pub struct Entry {
    pub protocol: &'static str,
    /// It tolerates fewer hostile nodes than one in this many.
    pub tolerates_one_in: u32,
    pub formula: &'static str,
    /// The odds that a round fails, without the constants that Ω and O hide, and at most 1.
    pub round_fails: f64,
}

/// Table I's failure odds for `committees` of `size`.
pub fn table_one(committees: u32, size: u32, partial_set: u32) -> [Entry; 4] {
    let (many, bound) = (f64::from(committees), committee_bound(size));
    let earlier = many * exp(-f64::from(size) / 40.0);
    let entry = |protocol, tolerates_one_in, formula, odds: f64| Entry {
        protocol,
        tolerates_one_in,
        formula,
        round_fails: odds.min(1.0),
    };
    [
        entry("Elastico", 4, "Ω(m e^(-c/40))", earlier),
        entry("OmniLedger", 4, "O(m e^(-c/40))", earlier),
        entry("RapidChain", 3, "m e^(-c/12) + (1/2)^27", many * bound + pow(0.5, 27.0)),
        entry("CycLedger", 3, "m (e^(-c/12) + (1/3)^λ)", many * (bound + partial_set_bound(partial_set))),
    ]
}
