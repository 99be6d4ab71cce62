//! The dialogs that stand in front of the window, one at a time.

use egui::{Id, Modal, Ui};

use super::actions::{PathPurpose, UserAction};
use super::file_dialog::{Answer, FileDialog};
use super::workbench::Workbench;

pub enum Dialog {
    File(PathPurpose, Box<FileDialog>),
    /// Asks about unsaved changes before this action.
    Unsaved(UserAction),
    Gallery,
    Help,
}

const CONTROLS: [(&str, &str); 15] = [
    (
        "Click the mesh, or P",
        "Pick faces for a part. In 2D, click the outline",
    ),
    ("Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"),
    (
        "Scroll a pane, then drag",
        "Zoom and pan both panes, and solve what is in view",
    ),
    (
        "Drag across a pane",
        "Plot along that line. With Shift once zoomed in",
    ),
    ("Click a pane", "Probe that point"),
    ("Double-click, or F", "Fit the view"),
    (
        "Drag the 3D view",
        "Orbit; with Shift or the right button, pan",
    ),
    ("Drag the square handle", "Slide the plane"),
    ("Drag the round handle", "Turn the plane"),
    ("Space", "Pause or resume"),
    ("R", "Reset the pictures, and keep what was learned"),
    ("1 to 6", "Choose the field on both sides"),
    ("W, I, C", "Wipe, isolines, control variate"),
    (
        "Escape",
        "End picking; remove the probe, the line and the messages",
    ),
    ("Drop a file", "Open a scene, a mesh or a model"),
];

impl Workbench {
    pub(super) fn show_dialog(&mut self) {
        let ctx = self.ctx.clone();
        let modal = |name: &str| Modal::new(Id::unique(name));
        match self.dialog.take() {
            None => {}
            Some(Dialog::File(purpose, mut dialog)) => match dialog.show(&ctx) {
                None => self.dialog = Some(Dialog::File(purpose, dialog)),
                Some(Answer::Chosen(path)) => self.use_path(purpose, path),
                Some(Answer::Cancelled) => ctx.request_repaint(),
            },
            Some(Dialog::Unsaved(action)) => {
                self.dialog = Some(Dialog::Unsaved(action.clone()));
                if modal("unsaved")
                    .show(&ctx, |ui| self.ask_about_changes(ui, action))
                    .should_close()
                {
                    self.dialog
                        .take_if(|dialog| matches!(dialog, Dialog::Unsaved(_)));
                }
            }
            Some(Dialog::Gallery) => {
                let shown = modal("gallery")
                    .show(&ctx, |ui| self.gallery.show(ui, &self.preferences.recent));
                let closed = shown.should_close();
                match shown.inner {
                    Some(action) => self.perform(action),
                    None => self.dialog = (!closed).then_some(Dialog::Gallery),
                }
            }
            Some(Dialog::Help) => {
                self.dialog =
                    (!modal("help").show(&ctx, help).should_close()).then_some(Dialog::Help);
            }
        }
    }

    fn ask_about_changes(&mut self, ui: &mut Ui, action: UserAction) {
        let title = self.document.as_ref().map(|document| document.title());
        ui.set_width(360.0);
        ui.heading("Save your changes?");
        ui.label(format!(
            "{} has changes that are not in any file.",
            title.unwrap_or_default()
        ));
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            let [save, discard, cancel] =
                ["Save", "Discard", "Cancel"].map(|name| ui.button(name).clicked());
            if save || discard || cancel {
                ui.close();
            }
            if save {
                self.save(Some(action));
            } else if discard {
                self.perform_unasked(action);
            }
        });
    }

    /// Progress and a way to cancel, for a load that takes long enough to notice.
    pub(super) fn show_loading(&mut self) {
        let Some(loading) = &self.loading else {
            return;
        };
        self.ctx.request_repaint_after_secs(0.15);
        if loading.began.elapsed().as_secs_f32() < 0.3 {
            return;
        }
        let shown = Modal::new(Id::unique("loading")).show(&self.ctx, |ui| {
            let (stage, fraction) = loading.progress.stage();
            ui.set_width(360.0);
            ui.heading(format!("Opening {}", loading.name));
            ui.add(egui::ProgressBar::new(fraction as f32).text(stage));
            ui.button("Cancel").clicked() || ui.input(|input| input.key_pressed(egui::Key::Escape))
        });
        if shown.inner {
            self.loading = None;
        }
    }
}

fn help(ui: &mut Ui) {
    ui.heading(concat!("quietwalk ", env!("CARGO_PKG_VERSION")));
    egui::Grid::new("controls")
        .spacing([24.0, 2.0])
        .show(ui, |ui| {
            for (control, effect) in CONTROLS {
                ui.strong(control);
                ui.label(effect);
                ui.end_row();
            }
        });
    ui.separator();
    ui.weak("The neural control variate is that of Li et al., \"Neural Control Variates with\nAutomatic Integration\", SIGGRAPH 2024.");
    if ui.button("Close").clicked() {
        ui.close();
    }
}
