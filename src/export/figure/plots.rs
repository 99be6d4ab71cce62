//! Log-log convergence plots, and bars of time spent.

use glam::{Vec2, vec2};

use super::canvas::{
    AXIS_HEIGHT, Anchor, Area, Axis, Canvas, GRID, INK, LABEL, MARGIN, MUTED, Rgb, SMALL, TITLE,
    text_width,
};
use crate::Result;
use crate::export::ticks;

const PLOT: Vec2 = vec2(560.0, 460.0);
const KEY_WIDTH: f32 = 44.0;
const GUIDE: &str = "slope −1";

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const PALETTE: [Rgb; 7] = [
    [60, 60, 60],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 114, 178],
];

pub struct Curve {
    pub label: String,
    /// Which of the palette's colours to use.
    pub colour: usize,
    pub points: Vec<[f64; 2]>,
}

impl Curve {
    /// The points that a log-log plot can show.
    fn shown(&self) -> impl Iterator<Item = [f64; 2]> {
        let positive = |point: &[f64; 2]| point.iter().all(|v| v.is_finite() && *v > 0.0);
        self.points.iter().copied().filter(positive)
    }
}

pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub curves: Vec<Curve>,
}

/// Log-log plots side by side, with one vertical axis, one legend and a guide of slope −1.
pub fn convergence_png(plots: &[Plot], y_label: &str, title: &str) -> Result<Vec<u8>> {
    let curves = || plots.iter().flat_map(|plot| &plot.curves);
    let [bottom, top] = log_range(curves().flat_map(Curve::shown).map(|[_, y]| y));
    let upwards = Axis {
        ticks: ticks::logarithmic(bottom, top, 9),
        label: y_label.to_owned(),
    };
    let mut legend: Vec<(&str, Rgb)> = Vec::new();
    for curve in curves() {
        if legend.iter().all(|(label, _)| *label != curve.label) {
            legend.push((&curve.label, PALETTE[curve.colour % PALETTE.len()]));
        }
    }
    legend.push((GUIDE, MUTED));

    let start = vec2(MARGIN + upwards.width(), MARGIN + 1.5 * TITLE + 2.0 * LABEL);
    let corner = |index: usize| start + vec2(index as f32 * (PLOT.x + 30.0), 0.0);
    let legend_width = KEY_WIDTH + 12.0 + widest(legend.iter().map(|entry| entry.0));
    let size = corner(plots.len()) + vec2(legend_width, PLOT.y + AXIS_HEIGHT) + MARGIN;
    let mut canvas = titled(size, title)?;

    for (index, plot) in plots.iter().enumerate() {
        let area = Area::new(corner(index), PLOT);
        let [left, right] = log_range(plot.curves.iter().flat_map(Curve::shown).map(|[x, _]| x));
        let across = Axis {
            ticks: ticks::logarithmic(left, right, 7),
            label: plot.x_label.clone(),
        };
        for (t, _) in &across.ticks {
            canvas.rule(area.at(*t, 0.0), area.at(*t, 1.0), GRID);
        }
        for (t, _) in &upwards.ticks {
            canvas.rule(area.at(0.0, *t), area.at(1.0, *t), GRID);
        }
        let place = |[x, y]: [f64; 2]| {
            area.at((x / left).log(right / left), (y / bottom).log(top / bottom))
        };
        // The guide passes a little below the end of the first curve, and stops at the frame.
        if let Some([x, y]) = plot.curves.first().and_then(|curve| curve.shown().last()) {
            let product = x * y / (top / bottom).powf(0.04);
            let ends = [left.max(product / top), right.min(product / bottom)];
            canvas.line(&ends.map(|x| place([x, product / x])), 1.5, true, MUTED);
        }
        for curve in &plot.curves {
            let colour = PALETTE[curve.colour % PALETTE.len()];
            let points: Vec<_> = curve.shown().map(place).collect();
            canvas.line(&points, 3.0, false, colour);
            if let Some(&end) = points.last() {
                canvas.dot(end, 5.5, colour);
            }
        }
        canvas.frame(area);
        canvas.axis_below(area, &across);
        if index == 0 {
            canvas.axis_left(area, &upwards);
        }
        let at = area.at(0.5, 1.0) - vec2(0.0, 0.85 * LABEL);
        canvas.heading(&plot.title, at, LABEL, PLOT.x, INK);
    }
    for (index, (label, colour)) in legend.into_iter().enumerate() {
        let at = corner(plots.len()) + vec2(0.0, (index as f32 + 0.5) * 1.5 * LABEL);
        let (end, guide) = (at + vec2(KEY_WIDTH, 0.0), label == GUIDE);
        canvas.line(&[at, end], if guide { 1.5 } else { 4.0 }, guide, colour);
        canvas.text(label, end + vec2(12.0, 0.0), LABEL, Anchor::Left, INK);
    }
    canvas.png()
}

/// The seconds that one method spent, and a note to write after them.
pub struct Bar {
    pub label: String,
    pub training: f64,
    pub walks: f64,
    pub note: String,
}

/// Horizontal bars, each split into training and walks.
pub fn time_png(bars: &[Bar], title: &str) -> Result<Vec<u8>> {
    const PITCH: f32 = 52.0;
    let parts = [("training", PALETTE[4]), ("walks", PALETTE[6])];
    let totals = bars.iter().map(|bar| bar.training + bar.walks);
    let longest = totals.fold(1e-3, f64::max);
    let names = widest(bars.iter().map(|bar| bar.label.as_str()));
    let notes = widest(bars.iter().map(|bar| bar.note.as_str()));
    let area = Area::new(
        vec2(MARGIN + names + 14.0, MARGIN + 1.5 * TITLE + 2.0 * LABEL),
        vec2(700.0 + notes + 24.0, PITCH * bars.len() as f32),
    );
    let end = longest * f64::from(area.size.x) / 700.0;
    let size = area.at(1.0, 0.0) + vec2(MARGIN, AXIS_HEIGHT) + MARGIN;
    let mut canvas = titled(size, title)?;

    for (index, bar) in bars.iter().enumerate() {
        let mut at = area.corner + vec2(0.0, (index as f32 + 0.5) * PITCH);
        canvas.text(&bar.label, at - vec2(14.0, 0.0), LABEL, Anchor::Right, INK);
        for (seconds, (_, colour)) in [bar.training, bar.walks].into_iter().zip(parts) {
            let length = ((seconds / end) as f32 * area.size.x).round();
            canvas.fill(Area::new(at - vec2(0.0, 16.0), vec2(length, 32.0)), colour);
            at.x += length;
        }
        canvas.text(&bar.note, at + vec2(10.0, 0.0), SMALL, Anchor::Left, INK);
    }
    canvas.frame(area);
    let across = Axis {
        ticks: ticks::linear(0.0, end, 9),
        label: "seconds".to_owned(),
    };
    canvas.axis_below(area, &across);
    let mut at = area.corner - vec2(0.0, LABEL);
    for (label, colour) in parts {
        canvas.fill(Area::new(at - vec2(0.0, 10.0), Vec2::splat(20.0)), colour);
        canvas.text(label, at + vec2(30.0, 0.0), LABEL, Anchor::Left, INK);
        at.x += text_width(label, LABEL) + 60.0;
    }
    canvas.png()
}

fn titled(size: Vec2, title: &str) -> Result<Canvas> {
    let mut canvas = Canvas::new(size)?;
    let at = vec2(size.x / 2.0, MARGIN + TITLE / 2.0);
    canvas.heading(title, at, TITLE, size.x - 2.0 * MARGIN, INK);
    Ok(canvas)
}

fn widest<'a>(labels: impl Iterator<Item = &'a str>) -> f32 {
    labels.map(|l| text_width(l, LABEL)).fold(0.0, f32::max)
}

/// A range that holds every value, with a little room at each end.
fn log_range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let range = values.map(|v| [v, v]);
    let range = range.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    let [low, high] = range.unwrap_or([1.0, 10.0]);
    let room = (high / low).powf(0.05).max(1.1);
    [low / room, high * room]
}
