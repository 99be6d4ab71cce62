//! The Compare page: how the two sides are run, what they are measured against, and their colours.

use egui::{DragValue, RichText, Ui};

use crate::app::actions::Action;
use crate::app::engine::{Activity, Pace};
use crate::app::picture::Field;
use crate::app::preferences::{Preferences, RESOLUTIONS};
use crate::app::workbench::Workbench;
use crate::app::{numbers, widgets};
use crate::export::ColourMap;

pub fn show(ui: &mut Ui, bench: &mut Workbench) {
    run(ui, &mut bench.preferences);
    reference(ui, bench);
    let [left, right] = bench.preferences.look.fields;
    colours(ui, bench, 0);
    if left != right {
        colours(ui, bench, 1);
    }
    ui.add_space(6.0);
    ui.checkbox(&mut bench.preferences.outline, "Outline")
        .on_hover_text("Where the boundary meets the plane");
}

fn run(ui: &mut Ui, preferences: &mut Preferences) {
    widgets::form(ui, "run", |ui| {
        widgets::row(
            ui,
            "Equal",
            "The sides take turns, so that they have had as many walks, or as much time.",
            |ui| {
                widgets::segments(
                    ui,
                    &mut preferences.pace,
                    &[Pace::Walks, Pace::Time],
                    |pace| ["Walks", "Time"][pace as usize],
                )
            },
        );
        widgets::row(
            ui,
            "Resolution",
            "Pixels along the longer side of what is in view",
            |ui| {
                let sizes: Vec<_> = [
                    32,
                    64,
                    96,
                    128,
                    160,
                    256,
                    384,
                    512,
                    768,
                    1024,
                    *RESOLUTIONS.end(),
                ]
                .into();
                widgets::choice(
                    ui,
                    "resolution",
                    &mut preferences.resolution,
                    &sizes,
                    |size| format!("{size} pixels"),
                )
            },
        );
        widgets::row(
            ui,
            "Stop at",
            "Both sides stop at this many walks a point.",
            |ui| {
                let limits: Vec<_> = std::iter::once(None)
                    .chain((1..=8).map(|power| Some(4u64.pow(power))))
                    .collect();
                widgets::choice(ui, "limit", &mut preferences.walk_limit, &limits, |limit| {
                    limit.map_or_else(|| "no limit".into(), |walks| format!("{walks} walks"))
                })
            },
        );
    });
}

fn reference(ui: &mut Ui, bench: &mut Workbench) {
    widgets::section(ui, "Reference");
    let pictures = bench.pictures();
    let results = pictures.as_ref().map(|pictures| &pictures.results);
    let text = match results.map(|results| (&results.reference, &results.problem.scene.exact)) {
        Some((Some(reference), _)) => {
            let variance = reference
                .std_errors
                .iter()
                .map(|error| error * error)
                .sum::<f64>()
                / reference.std_errors.len() as f64;
            format!(
                "Errors are measured against a computed reference. Its own MSE, {}, is taken off the plots.",
                numbers::significant(variance, 2)
            )
        }
        Some((None, Some(_))) => "Errors are measured against the exact solution.".into(),
        _ => "With no exact solution or reference, errors are estimated from the variance.".into(),
    };
    ui.label(RichText::new(text).size(12.0).weak());
    ui.horizontal(|ui| {
        let idle = !matches!(bench.display.state.activity, Activity::Reference(_));
        let button = ui.add_enabled(idle, egui::Button::new("Compute"));
        if button.on_hover_text("Runs auto on its own random numbers, then starts both sides again with what they have learned.").clicked() {
            bench.perform(Action::ComputeReference);
        }
        ui.weak("for");
        let seconds = DragValue::new(&mut bench.preferences.reference_seconds).range(1.0..=36_000.0);
        ui.add(seconds.max_decimals(0).suffix(" s")).accessible_name("Seconds for the reference");
    });
}

fn colours(ui: &mut Ui, bench: &mut Workbench, side: usize) {
    let field: Field = bench.preferences.look.fields[side];
    let shown = bench.pictures().map_or([0.0, 1.0], |pictures| {
        [
            pictures.panes[side].scale.min,
            pictures.panes[side].scale.max,
        ]
    });
    let style = &mut bench.preferences.look.styles[field as usize];
    widgets::section(ui, &format!("Colours: {}", field.title().to_lowercase()));
    widgets::form(ui, field.key(), |ui| {
        widgets::row(ui, "Map", "Each field has its own.", |ui| {
            widgets::choice(ui, field.key(), &mut style.map, &ColourMap::ALL, |map| {
                map.name().into()
            })
        });
        widgets::row(
            ui,
            "Scale",
            "A log scale shows the size of a signed error.",
            |ui| {
                widgets::segments(ui, &mut style.log, &[false, true], |log| {
                    if log { "Log" } else { "Linear" }
                })
            },
        );
        let mut range = style.range.unwrap_or(shown);

        for (end, name) in ["From", "To"].into_iter().enumerate() {
            let step = if style.log {
                shown[end] / 50.0
            } else {
                (shown[1] - shown[0]) / 200.0
            };
            widgets::row(ui, name, "Type or drag to fix the range.", |ui| {
                let response = ui.add(widgets::number(&mut range[end], step));
                if response.changed() {
                    style.range = Some(range);
                }
                response
            });
        }
        let mut automatic = style.range.is_none();
        ui.label("");
        if ui
            .checkbox(&mut automatic, "Automatic range")
            .on_hover_text("Follows the field, and ignores outliers")
            .changed()
        {
            style.range = (!automatic).then_some(shown);
        }
    });
    if style.range.is_some() && style.usable_range().is_none() {
        let problem =
            "The range must rise, and on a log scale start above 0. Until then it is automatic.";
        ui.label(
            RichText::new(problem)
                .small()
                .color(ui.visuals().error_fg_color),
        );
    }
}
