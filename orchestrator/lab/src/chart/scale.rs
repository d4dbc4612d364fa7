//! Axes: from values to positions, and round numbers to mark them with.

/// An axis as a plot asks for it.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) title: String,
    is_log: bool,
}

impl Axis {
    /// It always includes zero.
    pub fn linear(title: &str) -> Self {
        Self { title: title.into(), is_log: false }
    }

    /// Values that are not positive are left out.
    pub fn log(title: &str) -> Self {
        Self { title: title.into(), is_log: true }
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.is_log)
    }

    /// Fits `values` between the positions `start` and `end`.
    pub(super) fn fit(&self, values: impl Iterator<Item = f64>, start: f64, end: f64) -> Scale {
        let values = values.filter(|&value| self.shows(value));
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        let (low, high) = if low > high { (1.0, 1.0) } else { (low, high) };
        let marks =
            if self.is_log { log_marks(low, high) } else { linear_marks(low.min(0.0), high.max(0.0)) };
        Scale { marks, is_log: self.is_log, start, end }
    }
}

pub(super) struct Scale {
    /// At least two, and the first and last are the axis's ends.
    pub marks: Vec<f64>,
    is_log: bool,
    start: f64,
    end: f64,
}

impl Scale {
    pub fn place(&self, value: f64) -> f64 {
        let stretch = |value: f64| if self.is_log { value.max(f64::MIN_POSITIVE).log10() } else { value };
        let (low, high) = (stretch(self.marks[0]), stretch(self.marks[self.marks.len() - 1]));
        self.start + (self.end - self.start) * ((stretch(value) - low) / (high - low)).clamp(0.0, 1.0)
    }
}

fn linear_marks(low: f64, high: f64) -> Vec<f64> {
    let high = if high > low { high } else { low + 1.0 };
    let rough = (high - low) / 6.0;
    let unit = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|times| times * unit >= rough).unwrap_or(10.0) * unit;
    ((low / step).floor() as i64..=(high / step - 1e-9).ceil() as i64)
        .map(|count| count as f64 * step)
        .collect()
}

fn log_marks(low: f64, high: f64) -> Vec<f64> {
    let (first, last) = (low.log10().floor() as i32, high.log10().floor() as i32 + 1);
    if last - first > 3 {
        let step = (last - first + 6) / 7;
        let count = (last - first + step - 1) / step;
        return (0..=count).rev().map(|down| 10f64.powi(last - down * step)).collect();
    }
    let all: Vec<f64> =
        (first..=last).flat_map(|power| [1.0, 2.0, 5.0].map(|times| times * 10f64.powi(power))).collect();
    let start = all.iter().rposition(|&mark| mark <= low).unwrap_or(0);
    let end = all.iter().position(|&mark| mark >= high).unwrap_or(all.len() - 1);
    all[start..=end.max(start + 1)].to_vec()
}

/// A number for a person: three significant digits, or all the digits before the point.
pub fn figure(value: f64) -> String {
    let size = value.abs();
    let trimmed = |text: String| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
    };
    if size == 0.0 {
        "0".into()
    } else if !value.is_finite() {
        "-".into()
    } else if (0.001..1e7).contains(&size) {
        trimmed(format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize))
    } else {
        let text = format!("{value:.2e}");
        let (digits, power) = text.split_once('e').unwrap_or_default();
        format!("{}e{power}", trimmed(digits.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        let shown = [0.0, 0.30000000004, 12.345, 1200.4, -2.0, 8.531e-9, 1e-30].map(figure);
        assert_eq!(shown, ["0", "0.3", "12.3", "1200", "-2", "8.53e-9", "1e-30"]);
    }

    #[test]
    fn marks_are_round_and_cover_the_values() {
        assert_eq!(linear_marks(0.0, 47.0), [0.0, 10.0, 20.0, 30.0, 40.0, 50.0]);
        assert_eq!(log_marks(12.0, 130.0), [10.0, 20.0, 50.0, 100.0, 200.0]);
        let wide = log_marks(3e-20, 0.4);
        assert!(wide.len() <= 8 && wide[0] <= 3e-20 && wide[wide.len() - 1] == 1.0, "{wide:?}");
    }

    #[test]
    fn an_axis_without_values_still_has_a_length() {
        for axis in [Axis::linear(""), Axis::log("")] {
            assert!(axis.fit([0.0].into_iter(), 0.0, 100.0).place(0.0).is_finite());
        }
    }
}
