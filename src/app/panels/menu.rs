//! The menu bar, its buttons, and the keyboard shortcuts.

use egui::{Button, Key, KeyboardShortcut, Modifiers, ThemePreference, Ui};

use crate::app::actions::Action;
use crate::app::exports::Export;
use crate::app::picture::Field;
use crate::app::workbench::Workbench;

const SIDES: [&str; 2] = ["Left", "Right"];
const SHIFTED: Modifiers = Modifiers::COMMAND.plus(Modifiers::SHIFT);

/// Those with Shift come first, since a shortcut also matches when Shift is added.
const SHORTCUTS: [(Modifiers, Key, Action); 12] = [
    (SHIFTED, Key::S, Action::SaveAs),
    (Modifiers::SHIFT, Key::R, Action::ResetTraining),
    (Modifiers::COMMAND, Key::O, Action::ChooseScene),
    (Modifiers::COMMAND, Key::G, Action::Gallery),
    (Modifiers::COMMAND, Key::S, Action::Save),
    (Modifiers::COMMAND, Key::E, Action::Export(Export::Window)),
    (Modifiers::COMMAND, Key::Q, Action::Quit),
    (Modifiers::NONE, Key::Space, Action::ToggleRunning),
    (Modifiers::NONE, Key::R, Action::Reset),
    (Modifiers::NONE, Key::F, Action::Fit),
    (Modifiers::NONE, Key::F1, Action::Help),
    (Modifiers::NONE, Key::F9, Action::MeasureFrames),
];

pub fn shortcuts(ui: &Ui, bench: &mut Workbench) {
    if bench.dialog.is_some() || bench.loading.is_some() {
        return;
    }
    // Bare keys belong to the widget that has the focus.
    let bare = !ui.egui_wants_keyboard_input() && !ui.any_popup_open();
    let pressed = |modifiers: Modifiers, key| {
        (bare || modifiers.command) && ui.input_mut(|input| input.consume_key(modifiers, key))
    };
    for (modifiers, key, action) in SHORTCUTS {
        if pressed(modifiers, key) {
            bench.perform(action);
        }
    }
    let pressed = |key| pressed(Modifiers::NONE, key);
    for (key, field) in [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5]
        .into_iter()
        .zip(Field::ALL)
    {
        if pressed(key) {
            bench.preferences.look.fields = [field; 2];
        }
    }
    bench.preferences.wipe ^= pressed(Key::W);
    bench.preferences.look.isolines ^= pressed(Key::I);
    bench.control ^= pressed(Key::C);
    if pressed(Key::Escape) {
        bench.set_probe(None);
        bench.messages.clear();
    }
    if pressed(Key::F11) {
        let full = ui.input(|input| input.viewport().fullscreen == Some(true));
        ui.send_viewport_cmd(egui::ViewportCommand::Fullscreen(!full));
    }
}

pub fn show(ui: &mut Ui, bench: &mut Workbench) {
    ui.horizontal(|ui| {
        ui.scope(|ui| {
            egui::containers::menu::menu_style(ui.style_mut());
            ui.spacing_mut().button_padding.x = 5.0;
            ui.menu_button("File", |ui| file(ui, bench));
            ui.menu_button("Export", |ui| export(ui, bench));
            ui.menu_button("View", |ui| view(ui, bench));
            ui.menu_button("Help", |ui| {
                item(ui, bench, "Mouse and keys", Action::Help);
                item(ui, bench, "Measure frame times", Action::MeasureFrames);
            });
        });
        ui.separator();
        toolbar(ui, bench);
    });
}

fn item(ui: &mut Ui, bench: &mut Workbench, text: &str, action: Action) {
    let mut button = Button::new(text);
    if let Some((modifiers, key, _)) = SHORTCUTS.iter().find(|(_, _, own)| *own == action) {
        button = button.shortcut_text(ui.format_shortcut(&KeyboardShortcut::new(*modifiers, *key)));
    }
    if ui.add(button).accessible_name(text).clicked() {
        bench.perform(action);
    }
}

fn file(ui: &mut Ui, bench: &mut Workbench) {
    item(ui, bench, "Open…", Action::ChooseScene);
    item(ui, bench, "Gallery…", Action::Gallery);
    ui.add_enabled_ui(!bench.preferences.recent.is_empty(), |ui| {
        ui.menu_button("Recent", |ui| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
            for path in bench.preferences.recent.clone() {
                item(ui, bench, &path.display().to_string(), Action::Open(path));
            }
        });
    });
    ui.separator();
    ui.add_enabled_ui(bench.document.is_some(), |ui| {
        item(ui, bench, "Save scene", Action::Save);
        item(ui, bench, "Save scene as…", Action::SaveAs);
    });
    ui.separator();
    ui.checkbox(
        &mut bench.preferences.system_dialogs,
        "Use the system's file dialogs",
    )
    .on_hover_text("Without them, paths are typed");
    item(ui, bench, "Quit", Action::Quit);
}

fn export(ui: &mut Ui, bench: &mut Workbench) {
    item(ui, bench, "Window as PNG…", Action::Export(Export::Window));
    if bench.pictures().is_none() {
        ui.disable();
    }
    item(ui, bench, "MSE log as CSV…", Action::Export(Export::MseLog));
    item(ui, bench, "All fields as VTK…", Action::Export(Export::Vtk));
    for side in 0..2 {
        ui.separator();
        side_exports(ui, bench, side);
    }
}

pub fn side_exports(ui: &mut Ui, bench: &mut Workbench, side: usize) {
    let name = SIDES[side];
    item(
        ui,
        bench,
        &format!("{name} pane as PNG…"),
        Action::Export(Export::Pane(side)),
    );
    item(
        ui,
        bench,
        &format!("{name} field as NPY…"),
        Action::Export(Export::Npy(side)),
    );
    item(
        ui,
        bench,
        &format!("Copy {} run as command", name.to_lowercase()),
        Action::CopyCommand(side),
    );
}

fn view(ui: &mut Ui, bench: &mut Workbench) {
    item(ui, bench, "Fit", Action::Fit);
    if ui.button("Turn the 3D view to the plane").clicked() {
        bench.view3d.face_plane();
    }
    let preferences = &mut bench.preferences;
    if ui
        .checkbox(&mut preferences.view3d.z_up, "z is up")
        .changed()
    {
        bench.view3d.face_plane();
    }
    ui.separator();
    ui.checkbox(&mut preferences.show_settings, "Settings");
    ui.checkbox(&mut preferences.show_3d, "Mesh in 3D");
    ui.checkbox(&mut preferences.show_plots, "Plots");
    ui.separator();
    let current = ui.options(|options| options.theme_preference);
    let themes = [
        (ThemePreference::System, "System theme"),
        (ThemePreference::Light, "Light"),
        (ThemePreference::Dark, "Dark"),
    ];
    for (theme, name) in themes {
        if ui.radio(current == theme, name).clicked() {
            ui.set_theme(theme);
        }
    }
    ui.separator();
    egui::gui_zoom::zoom_menu_buttons(ui);
}

fn toolbar(ui: &mut Ui, bench: &mut Workbench) {
    let verb = if bench.running { "Pause" } else { "Start" };
    let button = Button::new(verb)
        .min_size(egui::vec2(58.0, 0.0))
        .selected(!bench.running);
    if ui
        .add(button)
        .on_hover_text("Pause or resume the walks and the training (Space)")
        .clicked()
    {
        bench.perform(Action::ToggleRunning);
    }
    if ui
        .button("Reset")
        .on_hover_text("Start the pictures again, and keep what was learned (R)")
        .clicked()
    {
        bench.perform(Action::Reset);
    }
    ui.checkbox(&mut bench.control, "Control variate")
        .on_hover_text("Without it, every method takes plain walks. Training goes on. (C)");
    ui.separator();
    let fields = &mut bench.preferences.look.fields;
    ui.spacing_mut().item_spacing.x = 2.0;
    for (index, field) in Field::ALL.into_iter().enumerate() {
        let button = ui.selectable_label(*fields == [field; 2], field.title());
        if button
            .on_hover_text(format!("{} ({})", field.explanation(), index + 1))
            .clicked()
        {
            *fields = [field; 2];
        }
    }
    ui.add_space(5.0);
    ui.separator();
    ui.toggle_value(&mut bench.preferences.wipe, "Wipe")
        .on_hover_text("Show both sides in one picture, with a divider to drag (W)");
    ui.toggle_value(&mut bench.preferences.look.isolines, "Isolines")
        .on_hover_text("Draw lines that cut the colour scale into twelve bands (I)");
}
