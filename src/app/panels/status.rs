//! The bottom line: what the engine is doing, what is under the pointer, and the adapter.

use egui::{Align, Label, Layout, RichText, Ui};

use super::Shown;
use crate::app::actions::UserAction;
use crate::app::engine::Activity;
use crate::app::numbers;
use crate::app::picture::Pictures;
use crate::geometry::Dimension;

/// A run whose shaders are compiled starts sooner than this.
const NOTICEABLE: std::time::Duration = std::time::Duration::from_millis(300);

/// `hovered` is the point of the plane under the pointer.
pub fn show(
    ui: &mut Ui,
    shown: &Shown,
    has_document: bool,
    hovered: Option<glam::DVec2>,
    actions: &mut Vec<UserAction>,
) {
    ui.horizontal(|ui| {
        activity(ui, shown, has_document, actions);
        if let Some(pictures) = shown.solved() {
            ui.separator();
            match readout(pictures, hovered) {
                Some(text) => ui.label(text),
                None => {
                    let slice = &pictures.results.layout.slice;
                    let zoomed = if pictures.results.layout.is_zoomed() {
                        ", zoomed in"
                    } else {
                        ""
                    };
                    ui.weak(format!("{} × {} pixels{zoomed}", slice.width, slice.height))
                }
            };
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.add(Label::new(RichText::new(&shown.adapter).weak()).truncate());
        });
    });
}

fn activity(ui: &mut Ui, shown: &Shown, has_document: bool, actions: &mut Vec<UserAction>) {
    let text = match shown.activity {
        _ if shown.is_loading => "Opening…",
        _ if !has_document => "No scene",
        _ if shown.fault.is_some() => "The problem is not complete",
        Activity::Starting(since) => {
            ui.request_repaint_after(NOTICEABLE);
            if since.elapsed() < NOTICEABLE {
                "Solving"
            } else {
                "Compiling shaders…"
            }
        }
        Activity::Reference(done) => {
            ui.label("Computing a reference");
            ui.add(
                egui::ProgressBar::new(done as f32)
                    .desired_width(120.0)
                    .desired_height(8.0),
            );
            if ui.small_button("Cancel").clicked() {
                actions.push(UserAction::CancelReference);
            }
            return;
        }
        Activity::Preparing => "Preparing…",
        Activity::Solving if !shown.is_stale => "Solving",
        Activity::Solving => "Preparing…",
        _ if !shown.is_current => "Preparing…",
        Activity::Paused => "Paused",
        Activity::Finished => "Reached the walk limit",
        Activity::Blocked(_) => "Nothing to solve",
        Activity::Failed => {
            "Stopped by a fault. The results so far can be exported; Reset tries again."
        }
    };
    ui.label(text);
}

/// A point's coordinates, to the precision of a pixel.
pub fn position(pictures: &Pictures, point: glam::DVec3) -> String {
    let results = &pictures.results;
    let count = if results.problem.domain.dimension == Dimension::Two {
        2
    } else {
        3
    };
    let coordinates = point
        .to_array()
        .map(|value| numbers::to_precision(value, results.layout.slice.pixel));
    format!("({})", coordinates[..count].join(", "))
}

fn readout(pictures: &Pictures, hovered: Option<glam::DVec2>) -> Option<String> {
    let (results, hovered) = (&pictures.results, hovered?);
    let Some(place) = results.layout.place_at(hovered) else {
        return Some(format!(
            "At {}: outside",
            position(pictures, results.layout.lift(hovered))
        ));
    };
    let values = results.sides.iter().filter_map(|side| {
        let error = side.total_error(place);
        Some(format!(
            "{} {}",
            side.method.label(),
            numbers::with_error(side.estimate(place)?.value, error)
        ))
    });
    let values = values.collect::<Vec<_>>().join("   ·   ");
    Some(format!(
        "At {}:   {values}",
        position(pictures, results.layout.points[place])
    ))
}
