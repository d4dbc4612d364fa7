//! From runs to points, and from points to a growth rate.

use crate::chart::{Spread, figure};

/// The normal quantile for an interval of 99%.
const Z: f64 = 2.576;

/// Values over seeds, in order of the setting that varies.
pub(super) type Curve = Vec<(f64, Spread)>;

/// Not a number if there are no values.
pub(super) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// Gathers the values that share an x.
pub(super) fn curve(points: impl IntoIterator<Item = (f64, f64)>) -> Curve {
    let mut points: Vec<_> = points.into_iter().collect();
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    let groups = points.chunk_by(|one, next| one.0 == next.0);
    groups.filter_map(|group| Some((group[0].0, Spread::of(group.iter().map(|point| point.1))?))).collect()
}

/// The mean at the point nearest to `x`.
pub(super) fn at(curve: &Curve, x: f64) -> f64 {
    let nearest = curve.iter().min_by(|one, other| (one.0 - x).abs().total_cmp(&(other.0 - x).abs()));
    nearest.map_or(f64::NAN, |point| point.1.mean)
}

/// The first and last points, as x and mean.
pub(super) fn ends(curve: &Curve) -> [(f64, f64); 2] {
    [curve.first(), curve.last()].map(|point| point.map_or((f64::NAN, f64::NAN), |(x, y)| (*x, y.mean)))
}

/// The k of y = a·x^k, by least squares on the logarithms. Not a number without two positive points.
pub(super) fn exponent(curve: &Curve) -> f64 {
    let logs: Vec<_> =
        curve.iter().filter(|(_, y)| y.mean > 0.0).map(|(x, y)| (x.ln(), y.mean.ln())).collect();
    let (mid_x, mid_y) = (mean(logs.iter().map(|point| point.0)), mean(logs.iter().map(|point| point.1)));
    mean(logs.iter().map(|(x, y)| (x - mid_x) * (y - mid_y)))
        / mean(logs.iter().map(|(x, _)| (x - mid_x).powi(2)))
}

/// How often something happened, with Wilson's interval of 99%.
pub(super) fn frequency(hits: usize, trials: usize) -> Spread {
    let (share, trials) = (hits as f64 / trials as f64, trials as f64);
    let centre = share + Z * Z / (2.0 * trials);
    let margin = Z * (share * (1.0 - share) / trials + (Z / (2.0 * trials)).powi(2)).sqrt();
    let scale = 1.0 + Z * Z / trials;
    Spread { mean: share, low: ((centre - margin) / scale).min(share), high: (centre + margin) / scale }
}

pub(super) fn percent(share: f64) -> String {
    format!("{}%", figure(100.0 * share))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_is_recovered_from_the_means_of_its_seeds() {
        let points =
            [2.0, 8.0, 4.0].into_iter().flat_map(|x: f64| [(x, 3.0 * x * x - 1.0), (x, 3.0 * x * x + 1.0)]);
        let curve = curve(points);
        assert_eq!(curve[0], (2.0, Spread { mean: 12.0, low: 11.0, high: 13.0 }));
        assert!((exponent(&curve) - 2.0).abs() < 1e-12);
    }

    #[test]
    fn wilsons_interval_for_ten_in_a_hundred() {
        let Spread { low, high, .. } = frequency(10, 100);
        assert!((low - 0.0460).abs() < 1e-3 && (high - 0.2038).abs() < 1e-3, "{low} to {high}");
    }
}
