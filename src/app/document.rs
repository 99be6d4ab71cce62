//! The open scene: as it is being solved, as it was saved, and as it is being typed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::engine::Handle;
use super::formula::Formula;
use crate::geometry::Dimension;
use crate::problem::{Condition, Expr, Problem, Scene, builtin};
use crate::{Error, Progress, Result, export};

/// Which of the scene's expressions a box holds.
#[derive(Clone, Debug, PartialEq)]
pub enum FormulaRole {
    Boundary,
    Source,
    Exact,
    Group(String),
    /// One of the parts that rules choose.
    Part(String),
}

pub struct Document {
    /// The scene file, geometry file or built-in name that `saved` can be opened from.
    pub origin: PathBuf,
    pub saved: Scene,
    pub problem: Handle<Problem>,
    pub formulas: Vec<(FormulaRole, Formula)>,
}

impl Document {
    pub fn open(origin: &Path, progress: &Progress) -> Result<Self> {
        let origin = if origin.is_file() {
            absolute(origin)
        } else {
            origin.to_owned()
        };
        let problem = Problem::load(Scene::open(&origin)?, progress)?;
        let (saved, equation) = (problem.scene.clone(), &problem.equation);
        let mut formulas = vec![
            (
                FormulaRole::Boundary,
                Formula::showing(Some(&equation.boundary)),
            ),
            (
                FormulaRole::Source,
                Formula::showing(Some(saved.source.text())),
            ),
            (
                FormulaRole::Exact,
                Formula::showing(saved.exact.as_ref().map(Expr::text)),
            ),
        ];
        for part in &equation.parts {
            let formula = Formula::showing(Some(&part.condition));
            formulas.push((FormulaRole::Part(part.name.clone()), formula));
        }
        for name in problem.domain.mesh.group_names() {
            let formula = Formula::showing(equation.groups.get(&name));
            formulas.push((FormulaRole::Group(name), formula));
        }
        Ok(Self {
            origin,
            saved,
            problem: Handle(Arc::new(problem)),
            formulas,
        })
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
        self.problem.scene != self.saved
    }

    pub fn save(&mut self, path: &Path) -> Result<()> {
        let path = absolute(path);
        let scene = &self.problem.scene;
        export::write_atomic(
            &path,
            scene.to_toml(path.parent().unwrap_or(&path)).as_bytes(),
        )?;
        (self.origin, self.saved) = (path, scene.clone());
        Ok(())
    }

    /// Changes the scene. If the result cannot be solved, the old one stays.
    pub fn edit(&mut self, change: impl FnOnce(&mut Scene)) -> Result<()> {
        let mut scene = self.problem.scene.clone();
        change(&mut scene);
        if scene != self.problem.scene {
            self.problem = Handle(Arc::new(Problem::new(scene, self.problem.domain.clone())?));
        }
        Ok(())
    }

    /// Applies what was typed, where it is due and sound. Says whether an exact solution was dropped.
    pub fn apply_edits(&mut self, ctx: &egui::Context, hurry: bool) -> bool {
        let mut dropped_exact = false;
        for index in 0..self.formulas.len() {
            let (role, formula) = &mut self.formulas[index];
            let Some(expression) = formula.take(ctx, hurry) else {
                continue;
            };
            let (role, had_exact) = (role.clone(), self.problem.scene.exact.is_some());
            match self.set(&role, expression) {
                Ok(()) => {
                    dropped_exact |= role != FormulaRole::Exact
                        && had_exact
                        && self.problem.scene.exact.is_none()
                }
                Err(error) => self.formulas[index].1.error = Some((error.to_string(), None)),
            }
        }
        if dropped_exact {
            *self.formula(&FormulaRole::Exact) = Formula::default();
        }
        dropped_exact
    }

    fn set(&mut self, role: &FormulaRole, typed: Option<Condition>) -> Result<()> {
        let zero = || Expr::number(0.0);
        let expression = match (&typed, role) {
            (Some(Condition::Dirichlet(expression)), _) => Some(expression.clone()),
            (Some(_), FormulaRole::Source | FormulaRole::Exact) => {
                return Err(Error::Expression(
                    "this is a boundary condition, not an expression".into(),
                ));
            }
            _ => None,
        };
        self.edit(|scene| {
            let before = scene.clone();
            let or_zero = |typed: Option<Condition>| typed.unwrap_or(Condition::Dirichlet(zero()));
            match role {
                FormulaRole::Exact => return scene.exact = expression,
                FormulaRole::Source => scene.source = expression.unwrap_or_else(zero),
                FormulaRole::Boundary => scene.set_boundary(or_zero(typed)),
                FormulaRole::Group(name) => scene.set_group(name, typed),
                FormulaRole::Part(name) => {
                    if let Some(part) = scene.parts.iter_mut().find(|part| part.name == *name) {
                        part.condition = or_zero(typed);
                    }
                }
            }
            // The exact solution was that of the old equation.
            if *scene != before {
                scene.exact = None;
            }
        })
    }

    /// The box for one of the three roles that every scene has.
    pub fn formula(&mut self, role: &FormulaRole) -> &mut Formula {
        let index = self.formulas.iter().position(|(own, _)| own == role);
        &mut self.formulas[index.expect("every role has a box")].1
    }
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
