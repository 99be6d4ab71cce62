//! The open scene: as it is being edited, as it is being solved, and as it was saved.
//!
//! Any edit is taken, even one that leaves no solvable problem, so that edits can come in any order.
//! The scene then has a fault, which the window shows in place of results.

mod boxes;
mod picking;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use boxes::{FormulaRole, Owner};
pub use picking::{Picking, Tool};

use super::engine::Handle;
use super::formula::Formula;
use super::job::BackgroundJob;
use crate::geometry::Dimension;
use crate::problem::{Plane, Problem, Scene, Tags, builtin};
use crate::{Progress, Result, export};

/// How far `problem` is in catching up with `scene`.
enum Posing {
    Done,
    Due,
    Running(BackgroundJob<Problem>),
}

pub struct Document {
    /// The scene file, geometry file or built-in name that `saved` can be opened from.
    pub origin: PathBuf,
    pub saved: Scene,
    scene: Scene,
    /// Which group or part of `scene` each primitive belongs to.
    pub tags: Handle<Vec<u32>>,
    /// The last scene that could be solved.
    pub problem: Handle<Problem>,
    /// Why `scene` cannot be.
    pub fault: Option<String>,
    posing: Posing,
    /// Earlier scenes and undone ones, the nearest last.
    undo: Vec<Scene>,
    redo: Vec<Scene>,
    pub picking: Picking,
    formulas: Vec<(FormulaRole, Formula)>,
    /// An edit has cleared the exact solution, and the user has yet to be told.
    pub has_dropped_exact: bool,
}

impl Document {
    pub fn open(origin: &Path, progress: &Progress) -> Result<Self> {
        let origin = if origin.is_file() {
            absolute(origin)
        } else {
            origin.to_owned()
        };
        let written = Scene::open(&origin)?;
        let domain = Arc::new(written.domain(progress)?);
        let (scene, problem, fault) = match Problem::new(written.clone(), domain.clone()) {
            Ok(problem) => (problem.scene.clone(), problem, None),
            Err(fault) => {
                let bare = Scene {
                    side: written.side,
                    ..Scene::new(written.geometry.clone())
                };
                (
                    written,
                    Problem::new(bare, domain)?,
                    Some(fault.to_string()),
                )
            }
        };
        Ok(Self {
            origin,
            saved: scene.clone(),
            tags: Handle(Arc::new(Tags::of(&scene.equation(), &problem.domain).tags)),
            scene,
            problem: Handle(Arc::new(problem)),
            fault,
            posing: Posing::Done,
            undo: Vec::new(),
            redo: Vec::new(),
            picking: Picking::default(),
            formulas: Vec::new(),
            has_dropped_exact: false,
        })
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    pub fn builtin(&self) -> Option<&'static builtin::Builtin> {
        builtin::SCENES
            .iter()
            .find(|scene| self.origin == Path::new(scene.name))
    }

    pub fn title(&self) -> String {
        let file = || {
            self.origin
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned()
        };
        self.builtin().map_or_else(file, |scene| scene.title.into())
    }

    /// The start of the names that exports are offered.
    pub fn stem(&self) -> String {
        self.origin
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// The scene file that Save writes to, if there is one yet.
    pub fn scene_file(&self) -> Option<&Path> {
        let extension = self.origin.extension()?;
        extension
            .eq_ignore_ascii_case("toml")
            .then_some(&self.origin)
    }

    pub fn is_3d(&self) -> bool {
        self.problem.domain.dimension == Dimension::Three
    }

    pub fn is_modified(&self) -> bool {
        self.scene != self.saved
    }

    pub fn save(&mut self, path: &Path) -> Result<()> {
        let path = absolute(path);
        let folder = path.parent().unwrap_or(&path);
        let text = match self.scene_file() {
            Some(earlier) => self.scene.to_toml_like(folder, earlier),
            None => self.scene.to_toml(folder),
        };
        export::write_atomic(&path, text.as_bytes())?;
        (self.origin, self.saved) = (path, self.scene.clone());
        Ok(())
    }

    /// Changes the scene, as one step to undo.
    pub fn edit(&mut self, change: impl FnOnce(&mut Scene)) {
        let before = self.scene.clone();
        change(&mut self.scene);
        if self.scene == before {
            return;
        }
        // The exact solution was that of the old equation.
        if self.scene.equation() != before.equation() {
            self.has_dropped_exact |= self.scene.exact.take().is_some();
        }
        self.follow(&before);
        self.undo.push(before);
        self.redo.clear();
    }

    fn follow(&mut self, before: &Scene) {
        let parts =
            |scene: &Scene| Vec::from_iter(scene.parts.iter().map(|part| part.selection.clone()));
        if parts(&self.scene) != parts(before) {
            self.retag();
        }
        self.picking
            .part
            .take_if(|part| *part >= self.scene.parts.len());
        self.posing = Posing::Due;
    }

    fn retag(&mut self) {
        self.tags = Handle(Arc::new(
            Tags::of(&self.scene.equation(), &self.problem.domain).tags,
        ));
    }

    /// Whether there is something to undo, and something to redo.
    pub fn history(&self) -> [bool; 2] {
        [!self.undo.is_empty(), !self.redo.is_empty()]
    }

    pub fn undo(&mut self) {
        let left = self.undo.pop().map(|scene| self.go_to(scene));
        self.redo.extend(left);
    }

    pub fn redo(&mut self) {
        let left = self.redo.pop().map(|scene| self.go_to(scene));
        self.undo.extend(left);
    }

    /// Returns the scene that it leaves. The plane is a matter of view, and stays.
    fn go_to(&mut self, scene: Scene) -> Scene {
        let scene = Scene {
            slice: self.scene.slice,
            ..scene
        };
        let before = std::mem::replace(&mut self.scene, scene);
        self.formulas.clear();
        self.follow(&before);
        before
    }

    pub fn set_plane(&mut self, plane: Plane) -> Result<()> {
        plane.check()?;
        self.scene.slice = Some(plane);
        self.adopt(Problem::clone(&self.problem));
        Ok(())
    }

    fn adopt(&mut self, mut problem: Problem) {
        problem.scene.slice = self.scene.slice.or(problem.scene.slice);
        let old = std::mem::replace(&mut self.problem, Handle(Arc::new(problem)));
        if !Arc::ptr_eq(&old.domain, &self.problem.domain) {
            self.retag();
        }
    }

    /// Whether `problem` or `fault` answers the scene as it is.
    pub fn is_posed(&self) -> bool {
        matches!(self.posing, Posing::Done)
    }

    /// Works on the problem in the background: checking a large mesh, or turning it inside out, takes seconds.
    pub fn pose(&mut self, ctx: &egui::Context) {
        match &self.posing {
            Posing::Due if !self.picking.is_brushing() => {
                let (scene, domain) = (self.scene.clone(), self.problem.domain.clone());
                self.posing =
                    Posing::Running(BackgroundJob::spawn(ctx, "posing the problem", move || {
                        if scene.side == domain.side {
                            Problem::new(scene, domain)
                        } else {
                            Problem::load(scene, &Progress::default())
                        }
                    }));
            }
            Posing::Running(job) => {
                if let Some(posed) = job.poll() {
                    self.posing = Posing::Done;
                    self.fault = posed
                        .map(|problem| self.adopt(problem))
                        .err()
                        .map(|fault| fault.to_string());
                }
            }
            Posing::Due | Posing::Done => {}
        }
    }
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
