//! The Convergence page: MSE against walks and against time, the training loss, and a learned integrand.

use egui::{Color32, Rect, RichText, Ui};
use egui_plot::{GridInput, GridMark, HoverPosition, Line, LineStyle, Plot};

use super::columns;
use crate::app::engine::Results;
use crate::app::{numbers, theme, widgets};
use crate::run::{LogRow, MseKind};
use crate::study::probe::Probed;

/// Total errors to each side of a 95% confidence band.
const CONFIDENCE: f64 = 1.96;

/// A line of a plot, and its entry in the key.
pub struct PlotLine {
    pub name: String,
    pub colour: Color32,
    pub dashed: bool,
    pub points: Vec<[f64; 2]>,
}

/// A shaded range: its colour, and rows of x, low and high.
pub type Band = (Color32, Vec<[f64; 3]>);

/// A plot's words, and which of its axes are logarithmic.
pub struct Axes<'a> {
    pub title: &'a str,
    pub x: &'a str,
    pub log: [bool; 2],
}

pub fn show(ui: &mut Ui, rect: Rect, results: &Results, glimpse: Option<&Probed>) {
    let is_learned = |probe: &&Probed| probe.integrands[0].learned.iter().any(Option::is_some);
    let glimpse = glimpse.filter(is_learned);
    let areas = columns(rect, &[1.0, 1.0, 0.85, 0.95][..3 + glimpse.iter().len()]);
    if let Some(probe) = glimpse {
        super::probe::glimpse(ui, areas[3], probe);
    }
    let title = match results.truth.as_ref().map(|truth| truth.kind) {
        Some(MseKind::Reference) => "MSE to reference",
        Some(MseKind::Exact) => "True MSE",
        Some(MseKind::Estimated) | None => "Estimated MSE",
    };
    for (index, (x, guide)) in [("walks per point", "1/N"), ("seconds of walking", "1/t")]
        .into_iter()
        .enumerate()
    {
        let (area, abscissa) = (areas[index], |row: &LogRow| [row.walks, row.seconds][index]);
        let mut curves = per_side(ui, results, |side| {
            results.sides[side]
                .errors()
                .map(|row| [abscissa(row), row.mse])
                .collect()
        });
        curves.extend(one_over_n(&curves, guide, ui.visuals().weak_text_color()));
        chart(
            ui,
            area,
            &Axes {
                title,
                x,
                log: [true; 2],
            },
            &curves,
            &[],
        );
    }

    let losses = per_side(ui, results, |side| results.sides[side].losses.clone());
    if losses.is_empty() {
        return widgets::placeholder(
            ui,
            areas[2],
            "The training loss shows here while a side learns.",
        );
    }
    let positive = losses
        .iter()
        .flat_map(|curve| &curve.points)
        .all(|&[_, loss]| loss > 0.0);
    let axes = Axes {
        title: "Training loss",
        x: "steps",
        log: [false, positive],
    };
    chart(ui, areas[2], &axes, &losses, &[]);
}

fn per_side(ui: &Ui, results: &Results, points: impl Fn(usize) -> Vec<[f64; 2]>) -> Vec<PlotLine> {
    let curve = |side: usize| PlotLine {
        name: results.sides[side].method.label(),
        colour: theme::side(ui, side),
        dashed: false,
        points: points(side),
    };
    (0..2)
        .map(curve)
        .filter(|curve| !curve.points.is_empty())
        .collect()
}

/// A line of slope −1, a little above the first curve so that it does not hide it.
fn one_over_n(curves: &[PlotLine], name: &str, colour: Color32) -> Option<PlotLine> {
    let [x, y] = *curves.first()?.points.last()?;
    let abscissas = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| point[0]);
    let ends = abscissas.fold([x, x], |[least, most], x| [least.min(x), most.max(x)]);
    Some(PlotLine {
        name: name.into(),
        colour,
        dashed: true,
        points: ends.map(|end| [end, 2.5 * y * x / end]).to_vec(),
    })
}

/// A titled plot of `curves`, over `bands`.
pub fn chart(ui: &mut Ui, rect: Rect, axes: &Axes, curves: &[PlotLine], bands: &[Band]) {
    let [log_x, log_y] = axes.log;
    let warp = |log: bool, value: f64| if log { value.log10() } else { value };
    let (head, rest) = rect.split_top_bottom_at_y(rect.top() + 20.0);
    let (body, foot) = rest.split_top_bottom_at_y(rest.bottom() - 14.0);
    widgets::within(ui, head, |ui| key(ui, axes.title, curves));
    let (font, ink) = (
        egui::FontId::proportional(11.5),
        ui.visuals().weak_text_color(),
    );
    ui.painter().text(
        foot.center() + egui::vec2(22.0, 0.0),
        egui::Align2::CENTER_CENTER,
        axes.x,
        font,
        ink,
    );

    let mut plot = Plot::new((axes.title, axes.x))
        .show_background(false)
        .allow_scroll(false)
        .allow_zoom(false)
        .allow_drag(false)
        .allow_boxed_zoom(false)
        .allow_axis_zoom_drag(false)
        .y_axis_min_width(40.0)
        .grid_color(ui.visuals().widgets.noninteractive.bg_stroke.color)
        .grid_fade(0.0)
        .x_grid_spacer(move |input| marks(&input, log_x, body.width() / 70.0))
        .y_grid_spacer(move |input| marks(&input, log_y, body.height() / 34.0))
        .x_axis_formatter(move |mark, _| tick(log_x, mark.value, 6))
        .y_axis_formatter(move |mark, _| tick(log_y, mark.value, 6))
        .label_formatter(move |position| {
            let (HoverPosition::NearDataPoint { position, .. }
            | HoverPosition::Elsewhere { position }) = position;
            Some(format!(
                "{} at {}",
                tick(log_y, position.y, 3),
                tick(log_x, position.x, 3)
            ))
        });
    if curves.is_empty() {
        plot = plot.show_axes(false).show_grid(false);
    }
    widgets::within(ui, body, |ui| {
        ui.style_mut()
            .text_styles
            .insert(egui::TextStyle::Body, egui::FontId::proportional(11.5));
        plot.show(ui, |plot| {
            for (colour, band) in bands.iter().filter(|(_, band)| band.len() > 1) {
                let column = |index: usize, log: bool| {
                    band.iter()
                        .map(|row| warp(log, row[index]))
                        .collect::<Vec<_>>()
                };
                let area = egui_plot::FilledArea::new(
                    "",
                    &column(0, log_x),
                    &column(1, log_y),
                    &column(2, log_y),
                );
                plot.add(
                    area.fill_color(colour.gamma_multiply(0.25))
                        .allow_hover(false),
                );
            }
            for (index, curve) in curves.iter().enumerate() {
                let points = curve
                    .points
                    .iter()
                    .map(|&[x, y]| [warp(log_x, x), warp(log_y, y)]);
                let points: Vec<_> = points
                    .filter(|point| point.iter().all(|value| value.is_finite()))
                    .collect();
                let (style, width) = if curve.dashed {
                    (LineStyle::dashed_dense(), 1.0)
                } else {
                    (LineStyle::Solid, 1.8)
                };
                plot.line(
                    Line::new(&curve.name, points)
                        .id(index)
                        .color(curve.colour)
                        .style(style)
                        .width(width),
                );
            }
        });
    });
}

/// The title, then each curve's name in its colour.
fn key(ui: &mut Ui, title: &str, curves: &[PlotLine]) {
    ui.spacing_mut().interact_size.y = 16.0;
    ui.horizontal(|ui| {
        ui.label(RichText::new(title).size(12.5).strong());
        for curve in curves.iter().filter(|curve| !curve.name.is_empty()) {
            ui.label(RichText::new(&curve.name).size(12.0).color(curve.colour));
        }
    });
}

fn tick(log: bool, value: f64, digits: usize) -> String {
    match if log { 10f64.powf(value) } else { value } {
        value if log && value < 0.0099 => format!(
            "{:e}",
            numbers::significant(value, digits).parse().unwrap_or(value)
        ),
        value => numbers::significant(value, digits),
    }
}

/// At most about `most` round values between the bounds.
fn marks(input: &GridInput, log: bool, most: f32) -> Vec<GridMark> {
    let ((low, high), most) = (input.bounds, f64::from(most.max(2.0)));
    let multiples = |step: f64, low: f64, high: f64| {
        let first = (low / step).ceil();
        (0..24)
            .map(move |index| (first + f64::from(index)) * step)
            .take_while(move |&value| value <= high)
    };
    let round = |low: f64, high: f64| {
        let least = (high - low) / most;
        let steps = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * 10f64.powf(least.log10().floor()));
        multiples(
            steps
                .into_iter()
                .find(|&step| step >= least)
                .unwrap_or(least),
            low,
            high,
        )
    };
    let values: Vec<f64> = match high - low {
        _ if !log => round(low, high).collect(),
        decades if decades < 0.7 => round(10f64.powf(low), 10f64.powf(high))
            .map(f64::log10)
            .collect(),
        decades if decades < (most / 2.0).clamp(1.6, 2.6) => {
            let digits: &[f64] = if decades < 1.6 {
                &[1.0, 2.0, 5.0]
            } else {
                &[1.0, 3.0]
            };
            let starts = multiples(1.0, low - 1.0, high);
            starts
                .flat_map(|start| digits.iter().map(move |digit| start + digit.log10()))
                .filter(|value| (low..=high).contains(value))
                .collect()
        }
        decades => multiples((decades / most).ceil(), low, high).collect(),
    };
    // egui_plot fades marks whose step is small. These are never crowded, so they claim a large one.
    let step_size = high - low;
    values
        .into_iter()
        .map(|value| GridMark { value, step_size })
        .collect()
}

/// From rows of x, value and total error.
pub fn band(colour: Color32, rows: impl Iterator<Item = (f64, f64, f64)>) -> Band {
    let rows = rows.filter(|&(_, value, error)| (value + error).is_finite());
    (
        colour,
        rows.map(|(x, value, error)| [x, value - CONFIDENCE * error, value + CONFIDENCE * error])
            .collect(),
    )
}
