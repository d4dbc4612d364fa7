//! A plot of named bars, with a whisker for each one's spread.

use super::{Axis, COLOURS, GRID, LETTER, Spread, WIDTH, figure, frame, label, rule};
use crate::junit::escape;

const TOP: f64 = 38.0;
const ROW: f64 = 22.0;
const RIGHT: f64 = WIDTH - 56.0;
/// The most letters of a name that are shown.
const NAME_LENGTH: usize = 36;

#[derive(Clone, Debug)]
pub struct Bars {
    pub title: String,
    pub unit: String,
    pub bars: Vec<(String, Spread)>,
}

impl Bars {
    pub fn to_svg(&self) -> String {
        let longest = self.bars.iter().map(|(name, _)| name.chars().count().min(NAME_LENGTH)).max();
        let left = 24.0 + LETTER * longest.unwrap_or(0) as f64;
        let bottom = TOP + ROW * self.bars.len() as f64;
        let values = self.bars.iter().flat_map(|(_, value)| [value.low, value.high]);
        let x = Axis::linear(&self.unit).fit(values, left, RIGHT);
        let mut body = label(left.midpoint(RIGHT), bottom + 36.0, "middle", &self.unit);
        for &mark in &x.marks {
            body += &rule((x.place(mark), TOP), (x.place(mark), bottom), GRID);
            body += &label(x.place(mark), bottom + 17.0, "middle", &figure(mark));
        }
        for (row, (name, value)) in self.bars.iter().enumerate() {
            let middle = TOP + ROW * (row as f64 + 0.5);
            let (zero, end, low, high) =
                (x.place(0.0), x.place(value.mean), x.place(value.low), x.place(value.high));
            let (start, length, top) = (zero.min(end), (end - zero).abs(), middle - 7.0);
            let (colour, tip) = (COLOURS[5], escape(&format!("{name}: {}", value.describe())));
            body += &format!(
                "<rect x=\"{start:.1}\" y=\"{top}\" width=\"{length:.1}\" height=\"14\" fill=\"{colour}\">\
                 <title>{tip}</title></rect>\n"
            );
            if high > low {
                body += &format!(
                    "<path d=\"M{low:.1} {middle}v-4v8v-4H{high:.1}v-4v8\" fill=\"none\" stroke=\"#1c2128\"/>"
                );
            }
            body += &label(left - 7.0, middle + 4.0, "end", &shortened(name));
            body += &label(high.max(zero) + 6.0, middle + 4.0, "start", &figure(value.mean));
        }
        frame(&self.title, bottom + 48.0, &body)
    }
}

/// Keeps both ends, since the cases of a matrix differ only at the end.
fn shortened(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    if letters.len() <= NAME_LENGTH {
        return name.into();
    }
    let (head, tail) =
        (&letters[..NAME_LENGTH / 3], &letters[letters.len() + 1 + NAME_LENGTH / 3 - NAME_LENGTH..]);
    head.iter().chain(&['…']).chain(tail).collect()
}
