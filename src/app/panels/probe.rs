//! The probe's panel: the estimate at the point, and the learned integrands beside the true ones.

use std::f32::consts::{PI, TAU};

use egui::epaint::Vertex;
use egui::{Color32, Pos2, Rect, RichText, Ui, vec2};

use super::plots::{Axes, PlotLine, band, chart};
use super::{Shown, columns, status};
use crate::app::actions::UserAction;
use crate::app::{numbers, theme, widgets};
use crate::control::Region;
use crate::export::{ColourMap, Scale};
use crate::study::probe::{Integrand, Probed};

/// `shows_left` chooses whose integrand is shown, where both sides have learned one.
pub fn toolbar(ui: &mut Ui, shown: &Shown, shows_left: &mut bool, actions: &mut Vec<UserAction>) {
    let Some((probe, pictures)) = shown.probe.as_ref().zip(shown.pictures.as_ref()) else {
        return;
    };
    ui.separator();
    ui.weak(format!(
        "{}, radius {}",
        status::position(pictures, probe.point),
        numbers::significant(probe.radius, 3)
    ));
    for (side, (history, method)) in probe.histories.iter().zip(probe.methods).enumerate() {
        if let Some(last) = history.last() {
            let value = numbers::with_error(
                last.value,
                (!method.is_biased()).then_some(last.total_error),
            );
            let text =
                RichText::new(format!("{} {value}", method.label())).color(theme::side(ui, side));
            if probe.integrands[0].learned.iter().all(Option::is_some) {
                ui.selectable_value(shows_left, side == 0, text)
                    .on_hover_text("Show what this side learned");
            } else {
                ui.label(text);
            }
        }
    }
    if ui
        .small_button("×")
        .accessible_name("Remove the probe")
        .on_hover_text("Remove the probe (Escape)")
        .clicked()
    {
        actions.push(UserAction::Probe(None));
    }
}

pub fn show(ui: &mut Ui, rect: Rect, shown: &Shown, shows_left: bool) {
    let Some((probe, pictures)) = shown.probe.as_ref().zip(shown.pictures.as_ref()) else {
        let text = "Click a point in a pane to see its walks, its estimate, and what the control variate has learned there.";
        let is_coming = !shown.is_current;
        return widgets::placeholder(ui, rect, if is_coming { "Starting…" } else { text });
    };
    let width = |integrand: &Integrand| match integrand.region {
        Region::Circle => 1.15,
        Region::Disk => 1.3,
        Region::Sphere => 2.1,
    };
    let widths: Vec<f32> = std::iter::once(1.0)
        .chain(probe.integrands.iter().map(width))
        .collect();
    let areas = columns(rect, &widths);
    let exact = pictures
        .results
        .problem
        .scene
        .exact
        .as_ref()
        .map(|exact| exact.eval(probe.point));
    estimate(ui, areas[0], probe, exact);

    for (integrand, &area) in probe.integrands.iter().zip(&areas[1..]) {
        compare(ui, area, probe, integrand, shows_left, 3);
    }
}

/// The first integrand beside what was learned of it, in little room.
pub fn glimpse(ui: &mut Ui, rect: Rect, probe: &Probed) {
    compare(ui, rect, probe, &probe.integrands[0], false, 2);
}

/// The first `count` of the reference, what a side has learned, and the residual.
fn compare(
    ui: &mut Ui,
    area: Rect,
    probe: &Probed,
    integrand: &Integrand,
    shows_left: bool,
    count: usize,
) {
    let has_learned = |side: usize| {
        probe
            .integrands
            .iter()
            .any(|integrand| integrand.learned[side].is_some())
    };
    let side = usize::from(!(has_learned(0) && (shows_left || !has_learned(1))));
    let mut layers = vec![("reference".to_owned(), integrand.reference.clone())];
    if let Some(learned) = &integrand.learned[side] {
        let residual = integrand
            .reference
            .iter()
            .zip(learned)
            .map(|(truth, learned)| truth - learned);
        layers.extend([
            (probe.methods[side].label(), learned.clone()),
            ("residual".into(), residual.collect()),
        ]);
    }
    layers.truncate(count);
    match integrand.region {
        Region::Circle => curves(ui, area, integrand, layers, theme::side(ui, side)),
        Region::Disk | Region::Sphere => maps(ui, area, integrand, &layers, theme::side(ui, side)),
    }
}

fn estimate(ui: &mut Ui, rect: Rect, probe: &Probed, exact: Option<f64>) {
    let (mut curves, mut bands) = (Vec::new(), Vec::new());
    for (side, (history, method)) in probe.histories.iter().zip(probe.methods).enumerate() {
        let colour = theme::side(ui, side);
        let points = history
            .iter()
            .map(|estimate| [estimate.walks as f64, estimate.value])
            .collect();
        curves.push(PlotLine {
            name: method.label(),
            colour,
            dashed: false,
            points,
        });
        if !method.is_biased() {
            bands.push(band(
                colour,
                history
                    .iter()
                    .map(|estimate| (estimate.walks as f64, estimate.value, estimate.total_error)),
            ));
        }
    }
    if let Some(exact) = exact {
        let walks = probe
            .histories
            .iter()
            .max_by_key(|history| history.len())
            .into_iter()
            .flatten();
        let points = walks
            .map(|estimate| [estimate.walks as f64, exact])
            .collect();
        curves.push(PlotLine {
            name: "exact".into(),
            colour: ui.visuals().text_color(),
            dashed: true,
            points,
        });
    }
    let axes = Axes {
        title: "Estimate, 95% band",
        x: "walks",
        log: [true, false],
    };
    chart(ui, rect, &axes, &curves, &bands);
}

fn curves(
    ui: &mut Ui,
    rect: Rect,
    integrand: &Integrand,
    layers: Vec<(String, Vec<f64>)>,
    learned: Color32,
) {
    let degrees = |node: usize| 360.0 * node as f64 / integrand.columns as f64;
    let colours = [
        ui.visuals().text_color(),
        learned,
        Color32::from_rgb(214, 96, 160),
    ];
    let nodes = integrand
        .reference
        .iter()
        .zip(&integrand.errors)
        .enumerate();
    let bands = [band(
        colours[0],
        nodes.map(|(node, (&value, &error))| (degrees(node), value, error)),
    )];
    let curve = |((name, values), colour): ((String, Vec<f64>), Color32)| PlotLine {
        name,
        colour,
        dashed: false,
        points: values
            .into_iter()
            .enumerate()
            .map(|(node, value)| [degrees(node), value])
            .collect(),
    };
    let curves: Vec<_> = layers.into_iter().zip(colours).map(curve).collect();
    let axes = Axes {
        title: "u on the circle",
        x: "degrees from +x; u less its mean",
        log: [false; 2],
    };
    chart(ui, rect, &axes, &curves, &bands);
}

fn maps(
    ui: &mut Ui,
    rect: Rect,
    integrand: &Integrand,
    layers: &[(String, Vec<f64>)],
    learned: Color32,
) {
    let is_sphere = integrand.region == Region::Sphere;
    let (title, detail) = match is_sphere {
        true => (
            "u on the sphere",
            format!(
                "less its mean; +y up, +z in the middle; reference of {} walks per node",
                numbers::count(integrand.walks.floor())
            ),
        ),
        false => ("Source term on the disk", "less its mean".into()),
    };
    let (head, rest) = rect.split_top_bottom_at_y(rect.top() + 20.0);
    let (body, bar) = rest.split_top_bottom_at_y(rest.bottom() - widgets::COLOUR_BAR_HEIGHT);
    widgets::within(ui, head, |ui| {
        ui.spacing_mut().interact_size.y = 16.0;
        ui.horizontal(|ui| {
            ui.label(RichText::new(title).size(12.5).strong());
            ui.add(egui::Label::new(RichText::new(detail).size(12.0).weak()).truncate());
        });
    });
    let mut scale = Scale::robust(&layers[0].1, ColourMap::Coolwarm, false);
    scale.max = scale.max.abs().max(scale.min.abs());
    scale.min = -scale.max;
    widgets::colour_bar(ui, bar, &scale, "");

    let colours = [
        ui.visuals().text_color(),
        learned,
        ui.visuals().text_color(),
    ];
    let areas = match layers.len() {
        2 if body.aspect_ratio() < 1.7 => {
            <[Rect; 2]>::from(body.split_top_bottom_at_fraction(0.5)).into()
        }
        count => columns(body, &vec![1.0; count.max(2)]),
    };
    for (((name, values), area), colour) in layers.iter().zip(areas).zip(colours) {
        let shape = vec2(if is_sphere { 2.0 } else { 1.0 }, 1.0);
        let size = shape
            * ((area.size() - vec2(0.0, 24.0)) / shape)
                .min_elem()
                .max(1.0);
        let map = Rect::from_center_size(area.center() - vec2(0.0, 9.0), size);
        ui.painter()
            .add(map_mesh(values, integrand.columns, &scale, |turn, row| {
                map.center()
                    + size / 2.0
                        * if is_sphere {
                            hammer(turn, row)
                        } else {
                            row * egui::Vec2::angled(-TAU * turn)
                        }
            }));
        let caption = Rect::from_center_size(
            map.center_bottom() + vec2(0.0, 11.0),
            vec2(area.width(), 16.0),
        );
        ui.place(
            caption,
            egui::Label::new(RichText::new(name).size(12.0).color(colour)).truncate(),
        );
    }
}

/// Hammer's equal-area projection onto the unit disk, with y down. Both arguments run from 0 to 1.
fn hammer(turn: f32, row: f32) -> egui::Vec2 {
    let (longitude, latitude) = (TAU * (turn - 0.5), PI * (row - 0.5));
    let flat = vec2(latitude.cos() * (longitude / 2.0).sin(), latitude.sin());
    flat / (1.0 + latitude.cos() * (longitude / 2.0).cos()).sqrt()
}

/// A grid of values in colour, closed round each row and carried out to the first and last edge.
fn map_mesh(
    values: &[f64],
    columns: usize,
    scale: &Scale,
    place: impl Fn(f32, f32) -> Pos2,
) -> egui::Mesh {
    let rows = values.len() / columns;
    widgets::grid_mesh(columns + 1, rows + 2, |column, row| {
        let value = values[row.saturating_sub(1).min(rows - 1) * columns + column % columns];
        let position = place(
            column as f32 / columns as f32,
            ((row as f32 - 0.5) / rows as f32).clamp(0.0, 1.0),
        );
        Vertex::untextured(
            position,
            scale.colour(value).map_or(Color32::GRAY, widgets::colour),
        )
    })
}
