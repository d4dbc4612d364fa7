//! A plot of lines, with a whisker for each point's spread.

use super::scale::Scale;
use super::{Axis, COLOURS, GRID, LETTER, Spread, WIDTH, figure, frame, label, rule};
use crate::junit::escape;

const LEFT: f64 = 72.0;
const RIGHT: f64 = WIDTH - 24.0;
const PLOT_HEIGHT: f64 = 230.0;
const LEGEND_ROW: f64 = 18.0;

/// One line.
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    points: Vec<(f64, Spread)>,
    is_measured: bool,
}

impl Series {
    /// Drawn solid, with its points marked.
    pub fn measured(name: &str, points: impl IntoIterator<Item = (f64, Spread)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), is_measured: true }
    }

    /// Drawn dashed.
    pub fn formula(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().map(|(x, y)| (x, Spread::exactly(y))).collect();
        Self { name: name.into(), points, is_measured: false }
    }

    fn dashes(&self) -> &'static str {
        if self.is_measured { "" } else { " stroke-dasharray=\"6 4\"" }
    }
}

#[derive(Clone, Debug)]
pub struct Lines {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Lines {
    pub fn to_svg(&self) -> String {
        let (mut body, top) = self.legend();
        let bottom = top + PLOT_HEIGHT;
        let points = || self.series.iter().flat_map(|series| self.shown(series));
        let x = self.x.fit(points().map(|(x, _)| x), LEFT, RIGHT);
        let y = self.y.fit(points().flat_map(|(_, y)| [y.low, y.mean, y.high]), bottom, top);
        for &mark in &x.marks {
            body += &rule((x.place(mark), top), (x.place(mark), bottom), GRID);
            body += &label(x.place(mark), bottom + 17.0, "middle", &figure(mark));
        }
        for &mark in &y.marks {
            body += &rule((LEFT, y.place(mark)), (RIGHT, y.place(mark)), GRID);
            body += &label(LEFT - 7.0, y.place(mark) + 4.0, "end", &figure(mark));
        }
        body += &label(LEFT.midpoint(RIGHT), bottom + 36.0, "middle", &self.x.title);
        let upright = label(-top.midpoint(bottom), 16.0, "middle", &self.y.title);
        body += &format!("<g transform=\"rotate(-90)\">{upright}</g>\n");
        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            body += &self.draw(series, colour, &x, &y);
        }
        frame(&self.title, bottom + 48.0, &body)
    }

    fn shown<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (f64, Spread)> + 'a {
        series.points.iter().copied().filter(|(x, y)| self.x.shows(*x) && self.y.shows(y.mean))
    }

    /// The legend, and where the plot starts below it.
    fn legend(&self) -> (String, f64) {
        let (mut body, mut x, mut y) = (String::new(), 12.0, 42.0);
        for (series, colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            let width = 48.0 + LETTER * series.name.chars().count() as f64;
            if x > 12.0 && x + width > WIDTH {
                (x, y) = (12.0, y + LEGEND_ROW);
            }
            let (middle, dashes) = (y - 4.0, series.dashes());
            body +=
                &format!("<path d=\"M{x:.1} {middle}h22\" stroke=\"{colour}\" stroke-width=\"3\"{dashes}/>");
            body += &label(x + 27.0, y, "start", &series.name);
            x += width;
        }
        (body, y + LEGEND_ROW)
    }

    fn draw(&self, series: &Series, colour: &str, x: &Scale, y: &Scale) -> String {
        let corners: Vec<_> = self
            .shown(series)
            .map(|(at, value)| format!("{:.1},{:.1}", x.place(at), y.place(value.mean)))
            .collect();
        let (corners, dashes) = (corners.join(" "), series.dashes());
        let mut body = format!(
            "<polyline points=\"{corners}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"{dashes}/>\n"
        );
        for (at, value) in self.shown(series).filter(|_| series.is_measured) {
            let tip = escape(&format!("{} at {}: {}", series.name, figure(at), value.describe()));
            let (across, low, mean, high) =
                (x.place(at), y.place(value.low), y.place(value.mean), y.place(value.high));
            body += &format!(
                "<path d=\"M{across:.1} {low:.1}h-4h8h-4V{high:.1}h-4h8\" fill=\"none\" stroke=\"{colour}\"/>\
                 <circle cx=\"{across:.1}\" cy=\"{mean:.1}\" r=\"3.5\" fill=\"{colour}\"><title>{tip}</title></circle>\n"
            );
        }
        body
    }
}
