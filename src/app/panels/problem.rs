//! The Problem page: the scene, its conditions, material and source, and the plane.

use clap::ValueEnum;
use egui::{Align, CollapsingHeader, ComboBox, Layout, RichText, Ui, vec2};
use glam::DVec3;

use crate::app::actions::UserAction;
use crate::app::document::{Document, FormulaRole};
use crate::app::engine::Results;
use crate::app::formula::Formula;
use crate::app::presets::{Pattern, Preset};
use crate::app::{numbers, widgets};
use crate::geometry::{Domain, Side};
use crate::problem::{Plane, Unit};

/// Says whether the plane is being dragged.
pub fn show(
    ui: &mut Ui,
    document: &mut Document,
    results: Option<&Results>,
    actions: &mut Vec<UserAction>,
) -> bool {
    summary(ui, document);
    let [gallery, open] = ui
        .horizontal(|ui| ["Gallery…", "Open…"].map(|name| ui.button(name).clicked()))
        .inner;
    let mut side = document.scene().side;
    ui.horizontal(|ui| {
        ui.weak("Solve")
            .on_hover_text("Within the bodies, or in all the space round them");
        widgets::segments(ui, &mut side, &[Side::Inside, Side::Outside], |side| {
            ["Inside", "Outside"][side as usize]
        });
    });
    if side != document.scene().side {
        document.edit(|scene| scene.side = side);
    }
    super::boundary::show(ui, document);
    material(ui, document);
    source(ui, document);
    let (domain, before) = (document.problem.domain.clone(), document.problem.plane());
    let mut plane = before;
    let is_dragged = document.is_3d() && plane_controls(ui, &mut plane, &domain);
    ui.add_space(6.0);
    ui.collapsing("Exact solution and shell", |ui| {
        accuracy(ui, document, results)
    });
    actions.extend((plane != before).then_some(UserAction::MovePlane(plane)));
    actions.extend(gallery.then_some(UserAction::Gallery));
    actions.extend(open.then_some(UserAction::ChooseScene));
    is_dragged
}

fn summary(ui: &mut Ui, document: &Document) {
    let star = if document.is_modified() { "*" } else { "" };
    ui.add(egui::Label::new(RichText::new(document.title() + star).heading().strong()).truncate());
    if let Some(scene) = document.builtin() {
        ui.label(RichText::new(scene.description).size(12.0).weak());
    }
    let domain = &document.problem.domain;
    let size = (domain.bounds[1] - domain.bounds[0])
        .to_array()
        .map(|side| numbers::significant(side, 3));
    let kind = if document.is_3d() {
        "triangles"
    } else {
        "segments"
    };
    let count = numbers::count(domain.mesh.elements.len() as f64);
    ui.label(
        RichText::new(format!(
            "{count} {kind}, {}",
            size[..domain.dimension.count()].join(" × ")
        ))
        .size(12.0)
        .weak(),
    );
    let findings = [domain.report.findings(), document.problem.wall_warnings()].concat();
    if !findings.is_empty() && document.builtin().is_none() {
        let title = RichText::new(format!("Found in the mesh ({})", findings.len()))
            .color(ui.visuals().warn_fg_color);
        ui.collapsing(title, |ui| {
            findings.iter().for_each(|finding| drop(ui.small(finding)))
        });
    }
}

/// It unfolds when a condition needs it.
fn material(ui: &mut Ui, document: &mut Document) {
    let is_needed = document
        .swatches()
        .iter()
        .any(|swatch| swatch.0.needs_material());
    let is_set = document.saved.conductivity.is_some() || document.saved.screening > 0.0;
    let header = CollapsingHeader::new("Material")
        .id_salt((&document.origin, is_needed))
        .default_open(is_needed || is_set);
    header.show_unindented(ui, |ui| {
        labelled_box(
            ui,
            document.formula(&FormulaRole::Conductivity),
            ["Conductivity", "W/(m K)"],
            "Conductivity",
            "not set",
        );
        let mut unit = document.scene().unit;
        let units = Vec::from_iter(
            std::iter::once(None).chain(Unit::value_variants().iter().copied().map(Some)),
        );
        ui.horizontal(|ui| {
            caption(ui, "Mesh unit");
            widgets::choice(ui, "unit", &mut unit, &units, |unit| {
                unit.map_or("not set: metres", Unit::name).into()
            })
            .accessible_name("Mesh unit");
        });
        if unit != document.scene().unit {
            document.edit(|scene| scene.unit = unit);
        }
        if let Some(warning) = document.problem.unit_warning() {
            ui.label(
                RichText::new(warning)
                    .size(12.0)
                    .color(ui.visuals().warn_fg_color),
            );
        }
        labelled_box(
            ui,
            document.formula(&FormulaRole::Screening),
            ["Screening σ", ""],
            "Screening",
            "0",
        );
    });
}

fn source(ui: &mut Ui, document: &mut Document) {
    // A source of this size moves u by about as much as a boundary value of 1.
    let typical = 10.0 / document.problem.domain.frame.scale.powi(2);
    ui.add_space(8.0);
    ui.horizontal(|ui| {
        ui.label(RichText::new("Source f").size(14.5).strong())
            .on_hover_text(
                "The equation is Δu − σu = f. A source of heat q is f = −q/conductivity.",
            );
        preset_list(
            ui,
            document,
            &FormulaRole::Source,
            "Source f",
            10f64.powf(typical.log10().round()),
        );
    });
    document
        .formula(&FormulaRole::Source)
        .show(ui, "Source f expression", "0");
    preset_sliders(ui, document, &FormulaRole::Source, "Source f");
}

fn caption(ui: &mut Ui, text: &str) {
    const WIDTH: f32 = 80.0;
    ui.allocate_ui_with_layout(
        vec2(WIDTH, 24.0),
        Layout::left_to_right(Align::Center),
        |ui| {
            ui.set_width(WIDTH);
            ui.weak(text);
        },
    );
}

/// A box between its label and its unit.
pub fn labelled_box(
    ui: &mut Ui,
    formula: &mut Formula,
    [label, unit]: [&str; 2],
    name: &str,
    hint: &str,
) {
    const UNIT_WIDTH: f32 = 68.0;
    ui.horizontal_top(|ui| {
        caption(ui, label);
        ui.vertical(|ui| {
            ui.set_width(ui.available_width() - if unit.is_empty() { 0.0 } else { UNIT_WIDTH });
            formula.show(ui, name, hint);
        });
        if !unit.is_empty() {
            ui.vertical(|ui| {
                ui.add_space(5.0);
                ui.label(RichText::new(unit).size(12.0).weak());
            });
        }
    });
}

/// At the right end of a row. `typical` is the size of value that suits the problem.
pub fn preset_list(
    ui: &mut Ui,
    document: &mut Document,
    role: &FormulaRole,
    name: &str,
    typical: f64,
) {
    let domain = document.problem.domain.clone();
    let formula = document.formula(role);
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let current = formula.preset.as_ref().map(|preset| preset.pattern);
        let list = ComboBox::from_id_salt(name)
            .width(104.0)
            .selected_text(current.map_or("Presets", Pattern::title));
        let list = list.show_ui(ui, |ui| {
            for pattern in Pattern::ALL {
                if ui
                    .selectable_label(current == Some(pattern), pattern.title())
                    .clicked()
                {
                    let text = formula
                        .preset
                        .insert(Preset::new(pattern, typical, &domain))
                        .expression(&domain);
                    formula.write(text);
                }
            }
        });
        list.response.accessible_name(format!("{name} preset"));
    });
}

/// Those of the preset that wrote a box, if one did.
pub fn preset_sliders(ui: &mut Ui, document: &mut Document, role: &FormulaRole, name: &str) {
    let domain = document.problem.domain.clone();
    let formula = document.formula(role);
    if let Some(preset) = &mut formula.preset {
        let before = preset.clone();
        ui.push_id(name, |ui| preset.show(ui, &domain));
        if *preset != before {
            let text = preset.expression(&domain);
            formula.write(text);
        }
    }
}

/// Says whether a control is being dragged.
fn plane_controls(ui: &mut Ui, plane: &mut Plane, domain: &Domain) -> bool {
    widgets::section(ui, "Plane");
    let (centre, mut dragged) = (domain.frame.centre, false);
    widgets::form(ui, "plane", |ui| {
        widgets::row(
            ui,
            "Snap to",
            "Across this axis, through the middle of the domain",
            |ui| {
                let row = ui.horizontal(|ui| {
                    for (name, axis) in ["x", "y", "z"].into_iter().zip(DVec3::AXES) {
                        let button = egui::Button::new(name)
                            .selected(plane.normal.normalize() == axis)
                            .min_size(egui::vec2(34.0, 0.0));
                        if ui
                            .add(button)
                            .accessible_name(format!("Snap to {name}"))
                            .clicked()
                        {
                            (plane.origin, plane.normal) = (centre, axis);
                        }
                    }
                });
                row.response
            },
        );
        widgets::row(ui, "Position", "Slides the plane along its normal", |ui| {
            let normal = plane.normal.normalize();
            let reach = normal.abs().dot(domain.bounds[1] - centre);
            let before = (plane.origin - centre).dot(normal) / reach;
            let mut place = before;
            ui.spacing_mut().slider_width = 172.0;
            let slider =
                egui::Slider::new(&mut place, -0.99..=0.99).clamping(egui::SliderClamping::Edits);
            let response = ui.add(slider.show_value(false));
            if response.changed() {
                plane.origin += normal * (place - before) * reach;
            }
            dragged |= response.dragged();
            response
        });
        let mut normal = plane.normal;
        dragged |= vector(
            ui,
            "Origin",
            "A point of the plane",
            &mut plane.origin,
            domain.frame.scale / 400.0,
        );
        dragged |= vector(
            ui,
            "Normal",
            "Across the plane; of any length but zero",
            &mut normal,
            0.005,
        );
        if normal.try_normalize().is_some() {
            plane.normal = normal;
        }
    });
    dragged
}

fn vector(ui: &mut Ui, name: &str, tooltip: &str, vector: &mut DVec3, step: f64) -> bool {
    let mut dragged = false;
    widgets::row(ui, name, tooltip, |ui| {
        let row = ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            ui.spacing_mut().button_padding.x = 3.0;
            ui.spacing_mut().interact_size.x = 56.0;
            for (index, axis) in ["x", "y", "z"].into_iter().enumerate() {
                let number = ui.add(widgets::number(&mut vector[index], step).clip_text(true));
                dragged |= number.accessible_name(format!("{name} {axis}")).dragged();
            }
        });
        row.response
    });
    dragged
}

fn accuracy(ui: &mut Ui, document: &mut Document, results: Option<&Results>) {
    ui.weak("Exact solution")
        .on_hover_text("If u is known, errors are measured against it. The solver never uses it.");
    document
        .formula(&FormulaRole::Exact)
        .show(ui, "Exact solution expression", "not known");
    let before = document.scene().epsilon;
    let in_use = results
        .and_then(finest_epsilon)
        .unwrap_or(document.problem.epsilon);
    let epsilon = shell(ui, before, in_use);
    if epsilon != before {
        document.edit(|scene| scene.epsilon = epsilon);
    }
}

/// The smaller ε of the two sides' last walks. Each side's solver lowers its own.
fn finest_epsilon(results: &Results) -> Option<f64> {
    let summaries = results.sides.iter().flat_map(|side| &side.summary);
    summaries.map(|summary| summary.epsilon).reduce(f64::min)
}

/// Edits the scene's `own` ε. `None` leaves it to the solver, which has come to `in_use`.
fn shell(ui: &mut Ui, own: Option<f64>, in_use: f64) -> Option<f64> {
    let rounded = numbers::significant(in_use, 2);
    let mut is_open = own.is_none();
    ui.checkbox(&mut is_open, "The solver chooses ε")
        .on_hover_text(
            "It keeps the bias of stopping below the noise, and lowers ε as the noise falls.",
        );
    let mut epsilon = own.unwrap_or(rounded.parse().unwrap_or(in_use));
    let step = epsilon / 100.0;
    widgets::form(ui, "shell", |ui| {
        let tooltip = "A walk ends this near the boundary. The bias is of the order of ε, and the steps grow as log(1/ε).";
        widgets::row(ui, "Shell ε", tooltip, |ui| match is_open {
            true => ui.label(format!("{rounded} so far")),
            false => ui.add(widgets::number(&mut epsilon, step).speed(0.0)),
        });
    });
    (!is_open).then_some(epsilon)
}
