//! The Problem page's list of conditions: on the whole boundary, on the file's groups, and on parts.

use egui::{
    Align, Button, CollapsingHeader, ComboBox, Layout, RichText, Sense, TextEdit, Ui, vec2,
};

use super::problem::{labelled_box, preset_list, preset_sliders};
use crate::app::conditions::{Emphasis, Kind};
use crate::app::document::{Document, FormulaRole, Owner, Tool};
use crate::app::{numbers, widgets};
use crate::problem::Selection;

/// A file with more groups than this starts with their list folded.
const FEW_GROUPS: usize = 8;
const KIND_WIDTH: f32 = 104.0;

pub fn show(ui: &mut Ui, document: &mut Document) {
    let (g, scene) = (FormulaRole::Condition(Owner::Rest, 0), document.scene());
    let (is_fixed, is_whole) = (
        scene.wall.is_none(),
        scene.parts.len() + scene.groups.len() + scene.wall_groups.len() == 0,
    );
    ui.add_space(8.0);
    ui.horizontal(|ui| {
        ui.label(RichText::new("Boundary").size(14.5).strong());
        if is_fixed {
            preset_list(ui, document, &g, "Boundary value g", 1.0);
        }
    });
    condition(ui, document, &Owner::Rest, "the rest", |ui, _| {
        drop(ui.label(if is_whole { "All of it" } else { "The rest" }))
    });
    if is_fixed {
        preset_sliders(ui, document, &g, "Boundary value g");
    }
    groups(ui, document);
    let mut removed = None;
    for index in 0..document.scene().parts.len() {
        ui.separator();
        removed = removed.or(ui
            .push_id(index, |ui| part(ui, document, index))
            .inner
            .then_some(index));
    }
    if let Some(index) = removed {
        document.remove_part(index);
    }
    let how = if document.is_3d() {
        "or click the mesh"
    } else {
        "or click the outline"
    };
    ui.horizontal(|ui| {
        if ui
            .button("Add a part")
            .on_hover_text("Pick faces, and give them a condition of their own (P)")
            .clicked()
        {
            document.add_part();
        }
        ui.weak(how);
    });
}

fn groups(ui: &mut Ui, document: &mut Document) {
    let (names, scene) = (
        document.problem.domain.report.groups.clone(),
        document.scene(),
    );
    if names.is_empty() {
        return;
    }
    let open = names.len() <= FEW_GROUPS
        && (names.len() > 1 || scene.groups.len() + scene.wall_groups.len() > 0);
    let header =
        CollapsingHeader::new(format!("Named groups ({})", names.len())).id_salt(&document.origin);
    header.default_open(open).show_unindented(ui, |ui| {
        for name in &names {
            condition(ui, document, &Owner::Group(name.clone()), name, |ui, _| {
                drop(ui.add(egui::Label::new(name).truncate()))
            });
        }
    });
}

/// Says whether the part is to be removed.
fn part(ui: &mut Ui, document: &mut Document, index: usize) -> bool {
    let name = document.scene().parts[index].name.clone();
    condition(ui, document, &Owner::Part(index), &name, |ui, document| {
        name_box(ui, document, index)
    });
    let is_picking = document.picking.part == Some(index);
    let faces = match &document.scene().parts[index].selection {
        Selection::Rule(rule) => format!("where {}", rule.text()),
        Selection::Picked(_) => match document.faces_of(index).count() {
            1 => "1 face".into(),
            count => format!("{} faces", numbers::count(count as f64)),
        },
    };
    let row = ui.horizontal(|ui| {
        let pick =
            ui.add(Button::new(if is_picking { "Done" } else { "Pick" }).selected(is_picking));
        if pick
            .accessible_name(format!("Pick faces of {name}"))
            .clicked()
        {
            document.picking.part = (!is_picking).then_some(index);
        }
        let remove = ui
            .button("Remove")
            .accessible_name(format!("Remove {name}"));
        ui.add(egui::Label::new(RichText::new(faces).weak()).truncate());
        remove.clicked()
    });
    if is_picking {
        widgets::segments(
            ui,
            &mut document.picking.tool,
            &[Tool::Smooth, Tool::Flat, Tool::Brush],
            |tool| ["Smooth patch", "Flat patch", "Brush"][tool as usize],
        );
        let hint = match document.picking.tool {
            Tool::Brush => "Drag over faces to add them, and with Ctrl to take them out.",
            _ => "Click to add faces, and again to remove.",
        };
        ui.label(RichText::new(hint).size(12.0).weak());
    }
    row.inner
}

/// The name is taken when the box is left, since each new one restarts the solve.
fn name_box(ui: &mut Ui, document: &mut Document, index: usize) {
    let (id, name) = (
        egui::Id::unique(("part name", index)),
        document.scene().parts[index].name.clone(),
    );
    let mut text = ui
        .data_mut(|data| data.remove_temp::<String>(id))
        .unwrap_or_else(|| name.clone());
    let response = ui
        .add(
            TextEdit::singleline(&mut text)
                .id(id)
                .desired_width(f32::INFINITY),
        )
        .accessible_name(format!("Name of {name}"));
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, text));
    } else if !text.trim().is_empty() && text != name {
        document.edit(|scene| scene.parts[index].name = text.trim().into());
    }
}

/// A swatch, a `title` and the list of kinds, and under them the boxes of the chosen kind.
fn condition(
    ui: &mut Ui,
    document: &mut Document,
    owner: &Owner,
    name: &str,
    title: impl FnOnce(&mut Ui, &mut Document),
) {
    let before = owner.condition(document.scene()).as_ref().map(Kind::of);
    let mut kind = before;
    ui.horizontal(|ui| {
        let swatch = ui.allocate_exact_size(vec2(12.0, 12.0), Sense::hover()).0;
        let emphasis = if *owner == Owner::Rest {
            Emphasis::Rest
        } else {
            Emphasis::Part
        };
        if let Some(kind) = kind {
            ui.painter().rect_filled(swatch, 3, kind.colour(emphasis));
        }
        let room = vec2(ui.available_width() - KIND_WIDTH - 9.0, 22.0);
        ui.allocate_ui_with_layout(room, Layout::left_to_right(Align::Center), |ui| {
            ui.set_width(room.x);
            title(ui, document);
        });
        let list = ComboBox::from_id_salt(("condition", name))
            .width(KIND_WIDTH)
            .selected_text(kind.map_or("As the rest", Kind::title));
        let list = list.show_ui(ui, |ui| {
            let none =
                matches!(owner, Owner::Group(_)).then_some((None, "As the rest".to_owned(), ""));
            widgets::explained(
                ui,
                &mut kind,
                none.into_iter().chain(
                    Kind::ALL.map(|kind| (Some(kind), kind.title().into(), kind.explanation())),
                ),
            );
        });
        list.response
            .accessible_name(format!("Condition on {name}"));
    });
    if kind != before {
        document.edit(|scene| owner.set(scene, kind.map(Kind::example)));
    }
    for (index, (label, unit)) in kind.unwrap_or(Kind::Fixed).boxes().iter().enumerate() {
        let formula = document.formula(&FormulaRole::Condition(owner.clone(), index));
        match (owner, kind) {
            (Owner::Rest, Some(Kind::Fixed)) => {
                formula.show(ui, "Boundary value g expression", "0")
            }
            (_, None | Some(Kind::Fixed)) => {
                formula.show(ui, &format!("{label} on {name}"), "a value of its own")
            }
            _ => labelled_box(
                ui,
                formula,
                [label, unit],
                &format!("{label} on {name}"),
                "0",
            ),
        }
    }
}
