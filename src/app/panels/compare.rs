//! The Compare page: how the two sides are run, what they are measured against, and their colours.

use egui::{DragValue, RichText, Ui};

use super::Shown;
use crate::app::actions::UserAction;
use crate::app::engine::{Activity, Parity};
use crate::app::picture::{Look, Pictures};
use crate::app::preferences::{Preferences, RESOLUTIONS};
use crate::app::{numbers, widgets};
use crate::export::ColourMap;
use crate::run::MseKind;

pub fn show(
    ui: &mut Ui,
    preferences: &mut Preferences,
    shown: &Shown,
    actions: &mut Vec<UserAction>,
) {
    run(ui, preferences);
    reference(ui, shown, &mut preferences.reference_seconds, actions);
    let (look, pictures) = (&mut preferences.look, shown.pictures.as_deref());
    colours(ui, look, pictures, 0);
    if look.fields[0] != look.fields[1] {
        colours(ui, look, pictures, 1);
    }
    ui.add_space(6.0);
    ui.checkbox(&mut preferences.outline, "Outline")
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
                    &[Parity::Walks, Parity::Time],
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
        ui.label("");
        ui.checkbox(&mut preferences.refines, "Refine when converged")
            .on_hover_text(
                "Once neither side's noise can be seen, both start again at twice the resolution.",
            );
        ui.end_row();
        widgets::row(
            ui,
            "Stop at",
            "Both sides stop at this many walks per point.",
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

fn reference(ui: &mut Ui, shown: &Shown, seconds: &mut f64, actions: &mut Vec<UserAction>) {
    widgets::section(ui, "Reference");
    let text = match shown.results().and_then(|results| results.truth.as_ref()) {
        Some(truth) if truth.kind == MseKind::Reference => format!(
            "Errors are measured against a computed reference. Its own MSE, {}, is allowed for in the plots.",
            numbers::significant(truth.own_mse(), 2)
        ),
        Some(_) => "Errors are measured against the exact solution.".into(),
        None => "With no exact solution or reference, the MSE is estimated from the total errors."
            .into(),
    };
    ui.label(RichText::new(text).size(12.0).weak());
    ui.horizontal(|ui| {
        let idle = !matches!(shown.activity, Activity::Reference(_));
        let button = ui.add_enabled(idle, egui::Button::new("Compute"));
        if button.on_hover_text("Runs auto on its own random numbers, then starts both sides again with what they have learned.").clicked() {
            actions.push(UserAction::ComputeReference);
        }
        ui.weak("for");
        let seconds = DragValue::new(seconds).range(1.0..=36_000.0);
        ui.add(seconds.max_decimals(0).suffix(" s")).accessible_name("Seconds for the reference");
    });
}

fn colours(ui: &mut Ui, look: &mut Look, pictures: Option<&Pictures>, side: usize) {
    let field = look.fields[side];
    let shown = pictures.map_or([0.0, 1.0], |pictures| {
        [
            pictures.panes[side].scale.min,
            pictures.panes[side].scale.max,
        ]
    });
    let style = look.style_mut(field);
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
