//! The menu bar, its buttons, and the keyboard shortcuts.

use egui::{Button, Key, KeyboardShortcut, Modifiers, ThemePreference, Ui};

use super::Switches;
use crate::app::actions::UserAction;
use crate::app::exports::Export;
use crate::app::picture::Field;
use crate::app::preferences::Preferences;

const SIDES: [&str; 2] = ["Left", "Right"];
const SHIFTED: Modifiers = Modifiers::COMMAND.plus(Modifiers::SHIFT);

/// Those with Shift come first, since a shortcut also matches when Shift is added.
const SHORTCUTS: [(Modifiers, Key, UserAction); 17] = [
    (SHIFTED, Key::Z, UserAction::Redo),
    (Modifiers::COMMAND, Key::Y, UserAction::Redo),
    (Modifiers::COMMAND, Key::Z, UserAction::Undo),
    (Modifiers::NONE, Key::P, UserAction::AddPart),
    (Modifiers::NONE, Key::Escape, UserAction::Escape),
    (SHIFTED, Key::S, UserAction::SaveAs),
    (Modifiers::SHIFT, Key::R, UserAction::ResetTraining),
    (Modifiers::COMMAND, Key::O, UserAction::ChooseScene),
    (Modifiers::COMMAND, Key::G, UserAction::Gallery),
    (Modifiers::COMMAND, Key::S, UserAction::Save),
    (
        Modifiers::COMMAND,
        Key::E,
        UserAction::Export(Export::Window),
    ),
    (Modifiers::COMMAND, Key::Q, UserAction::Quit),
    (Modifiers::NONE, Key::Space, UserAction::ToggleRunning),
    (Modifiers::NONE, Key::R, UserAction::Reset),
    (Modifiers::NONE, Key::F, UserAction::Fit),
    (Modifiers::NONE, Key::F1, UserAction::Help),
    (Modifiers::NONE, Key::F9, UserAction::MeasureFrames),
];

pub fn shortcuts(
    ui: &Ui,
    preferences: &mut Preferences,
    switches: &mut Switches,
    actions: &mut Vec<UserAction>,
) {
    // Bare keys belong to the widget that has the focus.
    let bare = !ui.egui_wants_keyboard_input() && !egui::Popup::is_any_open(ui);
    let pressed = |modifiers: Modifiers, key| {
        (bare || modifiers.command) && ui.input_mut(|input| input.consume_key(modifiers, key))
    };
    for (modifiers, key, action) in SHORTCUTS {
        // A text box undoes its own typing.
        let is_for_text =
            matches!(action, UserAction::Undo | UserAction::Redo) && ui.text_edit_focused();
        if !is_for_text && pressed(modifiers, key) {
            actions.push(action);
        }
    }
    let pressed = |key| pressed(Modifiers::NONE, key);
    for (key, field) in [
        Key::Num1,
        Key::Num2,
        Key::Num3,
        Key::Num4,
        Key::Num5,
        Key::Num6,
    ]
    .into_iter()
    .zip(Field::ALL)
    {
        if pressed(key) {
            preferences.look.fields = [field; 2];
        }
    }
    preferences.wipe ^= pressed(Key::W);
    preferences.look.isolines ^= pressed(Key::I);
    switches.control ^= pressed(Key::C);

    if pressed(Key::F11) {
        let full = ui.input(|input| input.viewport().fullscreen == Some(true));
        ui.send_viewport_cmd(egui::ViewportCommand::Fullscreen(!full));
    }
}

pub struct MenuBar<'a> {
    pub preferences: &'a mut Preferences,
    pub switches: &'a mut Switches,
    pub actions: &'a mut Vec<UserAction>,
    pub has_document: bool,
    pub has_pictures: bool,
    /// Whether there is something to undo, and something to redo.
    pub history: [bool; 2],
}

impl MenuBar<'_> {
    pub fn show(mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            ui.scope(|ui| {
                egui::containers::menu::menu_style(ui.style_mut());
                ui.spacing_mut().button_padding.x = 5.0;
                ui.menu_button("File", |ui| self.file(ui));
                ui.menu_button("Edit", |ui| self.edit(ui));
                ui.menu_button("Export", |ui| self.export(ui));
                ui.menu_button("View", |ui| self.view(ui));
                ui.menu_button("Help", |ui| {
                    item(ui, self.actions, "Mouse and keys", UserAction::Help);
                    item(
                        ui,
                        self.actions,
                        "Measure frame times",
                        UserAction::MeasureFrames,
                    );
                });
            });
            ui.separator();
            self.toolbar(ui);
        });
    }

    fn file(&mut self, ui: &mut Ui) {
        item(ui, self.actions, "Open…", UserAction::ChooseScene);
        item(ui, self.actions, "Gallery…", UserAction::Gallery);
        ui.add_enabled_ui(!self.preferences.recent.is_empty(), |ui| {
            ui.menu_button("Recent", |ui| {
                ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
                for path in self.preferences.recent.clone() {
                    item(
                        ui,
                        self.actions,
                        &path.display().to_string(),
                        UserAction::Open(path),
                    );
                }
            });
        });
        ui.separator();
        ui.add_enabled_ui(self.has_document, |ui| {
            item(ui, self.actions, "Save scene", UserAction::Save);
            item(ui, self.actions, "Save scene as…", UserAction::SaveAs);
        });
        ui.separator();
        ui.checkbox(
            &mut self.preferences.system_dialogs,
            "Use the system's file dialogs",
        )
        .on_hover_text("Without them, paths are typed");
        item(ui, self.actions, "Quit", UserAction::Quit);
    }

    fn edit(&mut self, ui: &mut Ui) {
        let [undo, redo] = self.history;
        for (is_enabled, name, action) in [
            (undo, "Undo", UserAction::Undo),
            (redo, "Redo", UserAction::Redo),
            (self.has_document, "Add a part", UserAction::AddPart),
        ] {
            ui.add_enabled_ui(is_enabled, |ui| item(ui, self.actions, name, action));
        }
    }

    fn export(&mut self, ui: &mut Ui) {
        item(
            ui,
            self.actions,
            "Window as PNG…",
            UserAction::Export(Export::Window),
        );
        if !self.has_pictures {
            ui.disable();
        }
        item(
            ui,
            self.actions,
            "MSE log as CSV…",
            UserAction::Export(Export::MseLog),
        );
        item(
            ui,
            self.actions,
            "All fields as VTK…",
            UserAction::Export(Export::Vtk),
        );
        item(
            ui,
            self.actions,
            "Parts as CSV…",
            UserAction::Export(Export::Parts),
        );
        for side in 0..2 {
            ui.separator();
            side_exports(ui, self.actions, side);
        }
    }

    fn view(&mut self, ui: &mut Ui) {
        item(ui, self.actions, "Fit", UserAction::Fit);
        if ui.button("Turn the 3D view to the plane").clicked() {
            self.actions.push(UserAction::FacePlane);
        }
        let preferences = &mut *self.preferences;
        if ui
            .checkbox(&mut preferences.view3d.z_up, "z is up")
            .changed()
        {
            self.actions.push(UserAction::FacePlane);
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

    fn toolbar(&mut self, ui: &mut Ui) {
        let verb = if self.switches.running {
            "Pause"
        } else {
            "Start"
        };
        let button = Button::new(verb)
            .min_size(egui::vec2(58.0, 0.0))
            .selected(!self.switches.running);
        if ui
            .add(button)
            .on_hover_text("Pause or resume the walks and the training (Space)")
            .clicked()
        {
            self.actions.push(UserAction::ToggleRunning);
        }
        if ui
            .button("Reset")
            .on_hover_text("Start the pictures again, and keep what was learned (R)")
            .clicked()
        {
            self.actions.push(UserAction::Reset);
        }
        ui.checkbox(&mut self.switches.control, "Control variate")
            .on_hover_text("Without it, every method takes plain walks. Training goes on. (C)");
        ui.separator();
        let fields = &mut self.preferences.look.fields;
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.spacing_mut().button_padding.x = 5.0;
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
        ui.toggle_value(&mut self.preferences.wipe, "Wipe")
            .on_hover_text("Show both sides in one picture, with a divider to drag (W)");
        ui.toggle_value(&mut self.preferences.look.isolines, "Isolines")
            .on_hover_text("Draw lines that cut the colour scale into twelve bands (I)");
    }
}

fn item(ui: &mut Ui, actions: &mut Vec<UserAction>, text: &str, action: UserAction) {
    let mut button = Button::new(text);
    if let Some((modifiers, key, _)) = SHORTCUTS.iter().find(|(_, _, own)| *own == action) {
        button = button.shortcut_text(ui.format_shortcut(&KeyboardShortcut::new(*modifiers, *key)));
    }
    if ui.add(button).accessible_name(text).clicked() {
        actions.push(action);
    }
}

pub fn side_exports(ui: &mut Ui, actions: &mut Vec<UserAction>, side: usize) {
    let name = SIDES[side];
    item(
        ui,
        actions,
        &format!("{name} pane as PNG…"),
        UserAction::Export(Export::Pane(side)),
    );
    item(
        ui,
        actions,
        &format!("{name} field as NPY…"),
        UserAction::Export(Export::Npy(side)),
    );
    item(
        ui,
        actions,
        &format!("Copy {} run as command", name.to_lowercase()),
        UserAction::CopyCommand(side),
    );
}
