//! Plots as SVG, and the self-contained page that campaigns and studies show them on.

mod bars;
mod lines;
pub mod page;
mod scale;

pub use self::bars::Bars;
pub use self::lines::{Lines, Series};
pub use self::scale::{Axis, figure};
use crate::junit::escape;

const WIDTH: f64 = 560.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b07c00", "#3a97cf", "#444444"];
const GRID: &str = "#e2e5e9";
/// About the width of a letter of a label, in the widest common font.
const LETTER: f64 = 7.0;

/// A value over several seeds: the mean, and how far the runs spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Spread {
    /// From the lowest value to the highest. `None` if there is no value.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        Some(Self {
            low: values.iter().copied().reduce(f64::min)?,
            high: values.iter().copied().reduce(f64::max)?,
            mean: values.iter().sum::<f64>() / values.len() as f64,
        })
    }

    pub fn exactly(value: f64) -> Self {
        Self { mean: value, low: value, high: value }
    }

    fn describe(self) -> String {
        let range =
            (self.low < self.high).then(|| format!(" ({} to {})", figure(self.low), figure(self.high)));
        figure(self.mean) + &range.unwrap_or_default()
    }
}

/// A whole image. It has its own background, so it reads on a dark page too.
fn frame(title: &str, height: f64, body: &str) -> String {
    let title = escape(title);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" role=\"img\" \
         aria-label=\"{title}\" font-family=\"system-ui, sans-serif\" font-size=\"12\" fill=\"#1c2128\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
         <text x=\"12\" y=\"22\" font-size=\"14\" font-weight=\"600\">{title}</text>\n{body}</svg>\n"
    )
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>\n", escape(text))
}

fn rule(from: (f64, f64), to: (f64, f64), colour: &str) -> String {
    format!("<path d=\"M{:.1} {:.1}L{:.1} {:.1}\" stroke=\"{colour}\"/>\n", from.0, from.1, to.0, to.1)
}
