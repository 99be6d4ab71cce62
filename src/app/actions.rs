//! What menus, buttons and shortcuts do.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::LazyLock;

use egui::ViewportCommand;

use super::document::Document;
use super::engine::Command;
use super::exports::{self, Export};
use super::file_dialog::{FileDialog, Question};
use super::frame_times::FrameTimes;
use super::task::Task;
use super::workbench::{Loading, Workbench};
use super::{command_line, dialogs::Dialog};
use crate::control::Model;
use crate::geometry::Mesh;
use crate::{Progress, Result};

static OPENABLE: LazyLock<Vec<&str>> =
    LazyLock::new(|| [&["toml"][..], &Mesh::extensions()].concat());

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    ChooseScene,
    Gallery,
    /// Opens a scene, asking first about unsaved changes.
    Open(PathBuf),
    Quit,
    Save,
    SaveAs,
    Export(Export),
    LoadModel,
    CopyCommand(usize),
    ToggleRunning,
    Reset,
    ResetTraining,
    ComputeReference,
    Fit,
    Help,
    MeasureFrames,
}

/// What a path is being asked for.
#[derive(Clone)]
pub enum Purpose {
    Open,
    /// Saves the scene, and then goes on with what the saving held up.
    Save(Option<Action>),
    Export(Export),
    LoadModel,
}

impl Workbench {
    pub(super) fn perform(&mut self, action: Action) {
        self.apply_edits(true);
        match action {
            Action::Open(_) | Action::Quit
                if self.document.as_ref().is_some_and(Document::is_modified) =>
            {
                self.dialog = Some(Dialog::Unsaved(action));
            }
            action => self.perform_unasked(action),
        }
    }

    /// Does `action`, even if that drops unsaved changes.
    pub(super) fn perform_unasked(&mut self, action: Action) {
        match action {
            Action::ChooseScene => {
                self.ask(Purpose::Open, opening("Open a scene or a mesh", &OPENABLE))
            }
            Action::LoadModel => self.ask(
                Purpose::LoadModel,
                opening("Load a model", &["safetensors"]),
            ),
            Action::Gallery => self.dialog = Some(Dialog::Gallery),
            Action::Help => self.dialog = Some(Dialog::Help),
            Action::Open(origin) => self.open(origin),
            Action::Quit => {
                self.quitting = true;
                self.ctx.send_viewport_cmd(ViewportCommand::Close);
            }
            Action::Save => self.save(None),
            Action::SaveAs => self.save_as(None),
            Action::Export(export) => {
                let stem = self
                    .document
                    .as_ref()
                    .map_or_else(|| "quietwalk".into(), Document::stem);
                let question = export.question(
                    &stem,
                    self.preferences.methods,
                    self.preferences.look.fields,
                );
                self.ask(Purpose::Export(export), question);
            }
            Action::CopyCommand(side) => self.copy_command(side),
            Action::ToggleRunning => self.running = !self.running,
            Action::Reset => self.engine.send(Command::Reset),
            Action::ResetTraining => self.engine.send(Command::ResetTraining),
            Action::ComputeReference => self.engine.send(Command::ComputeReference(
                self.preferences.reference_seconds,
            )),
            Action::Fit => {
                self.viewport.fit();
                self.view3d.fit();
            }
            Action::MeasureFrames => self.frame_times = Some(FrameTimes::start()),
        }
    }

    fn ask(&mut self, purpose: Purpose, question: Question) {
        let folder = self
            .preferences
            .folder
            .clone()
            .filter(|folder| folder.is_dir());
        let folder = folder
            .or_else(|| std::env::current_dir().ok())
            .unwrap_or_default();
        let dialog = FileDialog::new(
            &self.ctx,
            question,
            &folder,
            self.preferences.system_dialogs,
        );
        self.dialog = Some(Dialog::File(purpose, Box::new(dialog)));
    }

    /// Does what `path` was chosen for.
    pub(super) fn use_path(&mut self, purpose: Purpose, path: PathBuf) {
        if let Some(folder) = path.parent().filter(|folder| folder.is_absolute()) {
            self.preferences.folder = Some(folder.to_owned());
        }
        match purpose {
            Purpose::Open => self.perform(Action::Open(path)),
            Purpose::Save(then) => self.save_to(&path, then),
            Purpose::Export(Export::Window) => {
                self.screenshot = Some((path, self.ctx.cumulative_frame_nr() + 2))
            }
            Purpose::Export(export) => match self.pictures() {
                Some(pictures) => self
                    .writer
                    .send(path, move |path| export.write(&pictures, path)),
                None => self.messages.warn("There are no results to export yet."),
            },
            Purpose::LoadModel => match self.load_model(&path) {
                Ok(()) => self.messages.note(format!("Loaded {}", path.display())),
                Err(error) => self.messages.error(&error),
            },
        }
    }

    /// Captures the window, once the dialog that asked for the path has left it.
    pub(super) fn take_screenshot(&mut self) {
        let frame = self.ctx.cumulative_frame_nr();
        self.ctx.request_repaint();
        if let Some((path, _)) = self.screenshot.take_if(|(_, due)| frame >= *due) {
            let writer = self.writer.clone();
            self.ctx.request_screenshot(move |image| {
                writer.send(path, move |path| exports::write_frame(&image, path))
            });
            // The capture is handed over during a later frame, which a paused window would not draw.
            self.ctx.request_repaint_after_secs(0.3);
        }
    }

    fn open(&mut self, origin: PathBuf) {
        let progress = Progress::default();
        let (watched, name) = (
            progress.clone(),
            origin.file_name().unwrap_or_default().display().to_string(),
        );
        let task = Task::spawn(&self.ctx, "loading", move || {
            Document::open(&origin, &watched)
        });
        self.loading = Some(Loading {
            name,
            progress,
            task,
            began: std::time::Instant::now(),
        });
    }

    pub(super) fn save(&mut self, then: Option<Action>) {
        match self
            .document
            .as_ref()
            .and_then(Document::scene_file)
            .map(Path::to_owned)
        {
            Some(path) => self.save_to(&path, then),
            None => self.save_as(then),
        }
    }

    fn save_as(&mut self, then: Option<Action>) {
        if let Some(document) = &self.document {
            let question = Question {
                title: "Save the scene",
                extensions: &["toml"],
                name: Some(format!("{}.toml", document.stem())),
            };
            self.ask(Purpose::Save(then), question);
        }
    }

    fn save_to(&mut self, path: &Path, then: Option<Action>) {
        let Some(document) = &mut self.document else {
            return;
        };
        if let Err(error) = document.save(path) {
            return self.messages.error(&error);
        }
        self.preferences.remember(&document.origin);
        self.messages.note(format!("Saved {}", path.display()));
        if let Some(action) = then {
            self.perform_unasked(action);
        }
    }

    /// Gives the model to the side that runs its method, or else to the right side.
    fn load_model(&mut self, path: &Path) -> Result<()> {
        let model = Model::open(path)?;
        let Some(document) = &self.document else {
            return Err(crate::Error::Usage("Open the model's scene first.".into()));
        };
        model.check(&document.problem, model.method)?;
        let methods = &mut self.preferences.methods;
        let side = methods
            .iter()
            .rposition(|&method| method == model.method)
            .unwrap_or(1);
        methods[side] = model.method;
        self.update_engine();
        self.engine.send(Command::UseModel(side, Arc::new(model)));
        Ok(())
    }

    fn copy_command(&mut self, side: usize) {
        let Some((document, pictures)) = self.document.as_ref().zip(self.pictures()) else {
            return;
        };
        let outcome = &pictures.results.sides[side];
        match command_line::solve(document, &self.preferences, outcome) {
            Ok(command) => {
                let mut note = format!("Copied: {command}");
                if pictures.results.layout.is_zoomed() {
                    note += "\nIt solves the whole cut, not the zoomed part.";
                }
                if outcome.loaded {
                    note += "\nAdd --model to use the model that you loaded.";
                }
                self.messages.note(note);
                self.ctx.copy_text(command);
            }
            Err(error) => self.messages.error(&error),
        }
    }
}

fn opening(title: &'static str, extensions: &'static [&'static str]) -> Question {
    Question {
        title,
        extensions,
        name: None,
    }
}
