//! The exact odds that a group drawn at random is captured: tails of the hypergeometric distribution.
//!
//! Terms are summed from their logarithms, and all are positive, so a tail of 1e-30 among 100,000
//! nodes is as accurate as one of a half.

pub mod paper;

/// The odds that at least half of `size` nodes, drawn from `nodes` of which `hostile` are, are hostile.
pub fn committee_fails(nodes: u32, hostile: u32, size: u32) -> f64 {
    at_least(nodes, hostile, size, size.min(nodes).div_ceil(2))
}

/// The odds that all `size` members of a partial set are hostile.
pub fn partial_set_fails(nodes: u32, hostile: u32, size: u32) -> f64 {
    at_least(nodes, hostile, size, size.min(nodes))
}

/// The odds that `wanted` or more of the `size` nodes drawn are hostile. `hostile` and `size` are
/// cut down to `nodes`.
pub fn at_least(nodes: u32, hostile: u32, size: u32, wanted: u32) -> f64 {
    let (hostile, size) = (hostile.min(nodes), size.min(nodes));
    let honest = nodes - hostile;
    let fewest = size.saturating_sub(honest);
    if wanted <= fewest {
        return 1.0;
    }
    let draws = log_choose(nodes, size);
    let exactly = |drawn| libm::exp(log_choose(hostile, drawn) + log_choose(honest, size - drawn) - draws);
    let mode = (u64::from(size) + 1) * (u64::from(hostile) + 1) / (u64::from(nodes) + 2);
    let mut sum = 0.0;
    for drawn in wanted..=size.min(hostile) {
        let term = exactly(drawn);
        sum += term;
        // Past the mode the terms only fall, so the rest cannot change the sum.
        if u64::from(drawn) > mode && term <= sum * 1e-20 {
            break;
        }
    }
    f64::min(sum, 1.0)
}

/// The smallest committee size at which a round has a captured committee with odds of at most `risk`,
/// by the union bound. Without a number of `committees`, there are as many as the nodes fill.
pub fn size_for_risk(nodes: u32, hostile: u32, committees: Option<u32>, risk: f64) -> Option<u32> {
    // An even size is never safer than the odd one below it, and odd sizes get safer as they grow.
    let size = |step: u32| 2 * step + 1;
    let is_safe = |step| {
        let many = committees.unwrap_or(nodes / size(step));
        f64::from(many) * committee_fails(nodes, hostile, size(step)) <= risk
    };
    (hostile < nodes.div_ceil(2)).then(|| first(nodes.div_ceil(2), is_safe).map(size))?
}

/// As [`size_for_risk`], for the partial sets.
pub fn partial_set_for_risk(nodes: u32, hostile: u32, committees: u32, risk: f64) -> Option<u32> {
    let is_safe = |step| f64::from(committees) * partial_set_fails(nodes, hostile, step + 1) <= risk;
    first(nodes, is_safe).map(|step| step + 1)
}

/// The first number below `end` for which `holds`, given that it then holds for all the rest.
fn first(end: u32, holds: impl Fn(u32) -> bool) -> Option<u32> {
    let (mut low, mut high) = (0, end);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if holds(middle) { (low, middle) } else { (middle + 1, high) };
    }
    (low < end).then_some(low)
}

fn log_choose(total: u32, chosen: u32) -> f64 {
    let log_factorial = |count: u32| libm::lgamma(f64::from(count) + 1.0);
    log_factorial(total) - log_factorial(chosen) - log_factorial(total - chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(actual: f64, exact: f64) {
        assert!((actual - exact).abs() <= exact * 1e-8, "{actual:e} is not {exact:e}");
    }

    /// The expected values were worked out in exact rational arithmetic.
    #[test]
    fn committee_tails_match_the_exact_values() {
        let cases = [
            (2000, 666, 16, 0.12496766019269813),
            (2000, 666, 60, 0.0048585767087103516),
            (2000, 666, 86, 0.000783205969500704),
            (2000, 666, 100, 0.0002923997124630689),
            (2000, 666, 200, 1.9406906377654194e-07),
            (2000, 666, 240, 8.531120557374039e-09),
            (2000, 666, 260, 1.6988946079092646e-09),
            (2000, 666, 300, 6.018968909044511e-11),
            (64, 21, 16, 0.08496593759535395),
            (64, 12, 16, 0.0008255718925675147),
            (64, 6, 16, 0.0),
            (256, 85, 29, 0.0227280298541142),
            (100000, 33333, 600, 2.3145453070241987e-17),
            (100000, 33333, 1100, 1.6285589253465493e-30),
        ];
        for (nodes, hostile, size, exact) in cases {
            assert_close(committee_fails(nodes, hostile, size), exact);
        }
    }

    #[test]
    fn partial_set_odds_match_the_exact_values() {
        assert_close(partial_set_fails(2000, 666, 40), 3.542194882390235e-20);
        assert_close(partial_set_fails(64, 21, 3), 0.03192204301075269);
    }

    #[test]
    fn the_size_for_a_risk_is_the_smallest_that_meets_it() {
        for (nodes, hostile, risk) in [(2000, 666, 1e-9), (64, 21, 0.01), (65, 32, 1e-6), (10, 0, 1e-9)] {
            let meets = |&size: &u32| f64::from(nodes / size) * committee_fails(nodes, hostile, size) <= risk;
            assert_eq!(size_for_risk(nodes, hostile, None, risk), (1..=nodes).find(meets));
        }
        assert_eq!(size_for_risk(64, 32, None, 0.01), None);
        assert_eq!(partial_set_for_risk(2000, 666, 1, 3.6e-20), Some(40));
    }

    #[test]
    fn the_papers_simple_bound_is_below_the_exact_tail_but_its_divergence_bound_is_above() {
        for size in (86..=300).step_by(2) {
            let exact = committee_fails(2000, 666, size);
            assert!(paper::committee_bound(size) < exact && exact < paper::divergence_bound(2000, 666, size));
        }
    }

    #[test]
    fn a_capture_can_be_certain() {
        assert_eq!(committee_fails(10, 9, 4), 1.0);
        assert_eq!(committee_fails(10, 99, 99), 1.0);
    }
}
