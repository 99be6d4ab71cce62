//! What menus, buttons and shortcuts do.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::LazyLock;

use egui::ViewportCommand;
use glam::DVec3;

use super::document::Document;
use super::engine::EngineCommand;
use super::exports::{self, Export};
use super::file_dialog::{FileDialog, Question};
use super::frame_times::FrameTimes;
use super::job::BackgroundJob;
use super::workbench::{Loading, Workbench};
use super::{command_line, dialogs::Dialog};
use crate::control::Model;
use crate::geometry::Mesh;
use crate::problem::Plane;
use crate::{Progress, Result};

static OPENABLE: LazyLock<Vec<&str>> =
    LazyLock::new(|| [&["toml"][..], &Mesh::extensions()].concat());

#[derive(Clone, Debug, PartialEq)]
pub enum UserAction {
    ChooseScene,
    Gallery,
    /// Opens a scene, asking first about unsaved changes.
    Open(PathBuf),
    Quit,
    Save,
    SaveAs,
    Undo,
    Redo,
    AddPart,
    /// Ends picking, and removes the probe, the line and the messages.
    Escape,
    Export(Export),
    LoadModel,
    CopyCommand(usize),
    ToggleRunning,
    Reset,
    ResetTraining,
    ComputeReference,
    CancelReference,
    /// Looks closely at this point, or at none.
    Probe(Option<DVec3>),
    MovePlane(Plane),
    Fit,
    FacePlane,
    Help,
    MeasureFrames,
}

/// What a path is being asked for.
#[derive(Clone)]
pub enum PathPurpose {
    Open,
    /// Saves the scene, and then goes on with what the saving held up.
    Save(Option<UserAction>),
    Export(Export),
    LoadModel,
}

impl Workbench {
    pub(super) fn perform(&mut self, action: UserAction) {
        self.apply_edits(true);
        match action {
            UserAction::Open(_) | UserAction::Quit
                if self.document.as_ref().is_some_and(Document::is_modified) =>
            {
                self.dialog = Some(Dialog::Unsaved(action));
            }
            action => self.perform_unasked(action),
        }
    }

    /// Does `action`, even if that drops unsaved changes.
    pub(super) fn perform_unasked(&mut self, action: UserAction) {
        match action {
            UserAction::ChooseScene => self.ask(
                PathPurpose::Open,
                opening("Open a scene or a mesh", &OPENABLE),
            ),
            UserAction::LoadModel => self.ask(
                PathPurpose::LoadModel,
                opening("Load a model", &["safetensors"]),
            ),
            UserAction::Gallery => self.dialog = Some(Dialog::Gallery),
            UserAction::Help => self.dialog = Some(Dialog::Help),
            UserAction::Open(origin) => self.open(origin),
            UserAction::Quit => {
                self.quitting = true;
                self.ctx.send_viewport_cmd(ViewportCommand::Close);
            }
            UserAction::Save => self.save(None),
            UserAction::SaveAs => self.save_as(None),
            UserAction::Export(export) => {
                let stem = self
                    .document
                    .as_ref()
                    .map_or_else(|| "quietwalk".into(), Document::stem);
                let question = export.question(
                    &stem,
                    self.preferences.methods,
                    self.preferences.look.fields,
                );
                self.ask(PathPurpose::Export(export), question);
            }
            UserAction::CopyCommand(side) => self.copy_command(side),
            UserAction::ToggleRunning => self.switches.running ^= true,
            UserAction::Reset => self.engine.send(EngineCommand::Reset),
            UserAction::ResetTraining => self.engine.send(EngineCommand::ResetTraining),
            UserAction::ComputeReference => self.engine.send(EngineCommand::ComputeReference(
                self.preferences.reference_seconds,
            )),
            UserAction::CancelReference => self.engine.send(EngineCommand::CancelReference),
            UserAction::Probe(point) => self.set_probe(point),
            UserAction::MovePlane(plane) => self.set_plane(plane),
            UserAction::Undo => self.document.iter_mut().for_each(Document::undo),
            UserAction::Redo => self.document.iter_mut().for_each(Document::redo),
            UserAction::AddPart => self.document.iter_mut().for_each(Document::add_part),
            UserAction::Escape => {
                self.document
                    .iter_mut()
                    .for_each(|document| document.picking.part = None);
                self.viewport.line = None;
                self.set_probe(None);
                self.messages.dismiss_all();
            }
            UserAction::FacePlane => self.view3d.face_plane(),
            UserAction::Fit => {
                self.viewport.fit();
                self.view3d.fit();
            }
            UserAction::MeasureFrames => self.frame_times = Some(FrameTimes::start()),
        }
    }

    fn ask(&mut self, purpose: PathPurpose, question: Question) {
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
    pub(super) fn use_path(&mut self, purpose: PathPurpose, path: PathBuf) {
        if let Some(folder) = path.parent().filter(|folder| folder.is_absolute()) {
            self.preferences.folder = Some(folder.to_owned());
        }
        match purpose {
            PathPurpose::Open => self.perform(UserAction::Open(path)),
            PathPurpose::Save(then) => self.save_to(&path, then),
            PathPurpose::Export(Export::Window) => {
                self.screenshot = Some((path, self.ctx.cumulative_frame_nr() + 2))
            }
            PathPurpose::Export(export) => match self.pictures().filter(|_| self.fault().is_none())
            {
                Some(pictures) => self
                    .writer
                    .send(path, move |path| export.write(&pictures, path)),
                None => self.messages.warn("There are no results to export yet."),
            },
            PathPurpose::LoadModel => match self.load_model(&path) {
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
        let job = BackgroundJob::spawn(&self.ctx, "loading", move || {
            Document::open(&origin, &watched)
        });
        self.loading = Some(Loading {
            name,
            progress,
            job,
            began: std::time::Instant::now(),
        });
    }

    pub(super) fn save(&mut self, then: Option<UserAction>) {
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

    fn save_as(&mut self, then: Option<UserAction>) {
        if let Some(document) = &self.document {
            let question = Question {
                title: "Save the scene",
                extensions: &["toml"],
                name: Some(format!("{}.toml", document.stem())),
            };
            self.ask(PathPurpose::Save(then), question);
        }
    }

    fn save_to(&mut self, path: &Path, then: Option<UserAction>) {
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
        self.engine
            .send(EngineCommand::UseModel(side, Arc::new(model)));
        Ok(())
    }

    fn copy_command(&mut self, side: usize) {
        let Some((document, pictures)) = self.document.as_ref().zip(self.pictures()) else {
            return;
        };
        let found = &pictures.results.sides[side];
        match command_line::solve(document, &self.preferences, found) {
            Ok(command) => {
                let mut note = format!("Copied: {command}");
                if pictures.results.layout.is_zoomed() {
                    note += "\nIt solves the whole cut, not the zoomed part.";
                }
                if found.loaded {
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
