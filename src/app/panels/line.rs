//! The Line page: both sides' fields along a line that was dragged across a pane.

use egui::{Rect, Ui};
use glam::DVec2;

use super::plots::{Axes, PlotLine, band, chart};
use super::status::position;
use crate::app::picture::Pictures;
use crate::app::{theme, widgets};

pub fn show(ui: &mut Ui, rect: Rect, pictures: &Pictures, line: Option<[DVec2; 2]>) {
    let Some([from, to]) = line else {
        return widgets::placeholder(
            ui,
            rect,
            "Drag across a pane to plot its field along that line. Once zoomed in, hold Shift.",
        );
    };
    let (results, layout) = (&pictures.results, &pictures.results.layout);
    let steps = ((2.0 * from.distance(to) / layout.slice.pixel) as usize).clamp(1, 8192);
    let mut places = Vec::from_iter(
        (0..=steps).map(|step| layout.place_at(from.lerp(to, step as f64 / steps as f64))),
    );
    places.dedup();
    let distance = |place: usize| {
        (layout.flatten(layout.points[place]) - from).dot((to - from).normalize_or_zero())
    };
    let (mut curves, mut bands) = (Vec::new(), Vec::new());
    // Where the two sides show different fields, the right one's is plotted for both.
    let field = pictures.look.fields[1];
    for side in 0..2 {
        let (colour, mut name) = (theme::side(ui, side), results.sides[side].method.label());
        // The curve is broken where the line leaves the domain.
        for stretch in places
            .split(Option::is_none)
            .filter(|stretch| !stretch.is_empty())
        {
            let row = |&place: &usize| {
                Some((
                    distance(place),
                    field.at(results, side, place)?,
                    field.error_at(results, side, place).unwrap_or(f64::NAN),
                ))
            };
            let rows = Vec::from_iter(stretch.iter().flatten().filter_map(row));
            curves.push(PlotLine {
                name: std::mem::take(&mut name),
                colour,
                dashed: false,
                points: rows.iter().map(|row| [row.0, row.1]).collect(),
            });
            bands.push(band(colour, rows.into_iter()));
        }
    }
    let title = format!("{} along the line, 95% band", pictures.look.title(1));
    let x = format!(
        "distance from {} towards {}",
        position(pictures, layout.lift(from)),
        position(pictures, layout.lift(to))
    );
    chart(
        ui,
        rect,
        &Axes {
            title: &title,
            x: &x,
            log: [false; 2],
        },
        &curves,
        &bands,
    );
}
