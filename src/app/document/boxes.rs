//! The boxes that the scene's expressions are typed in, and what typing in each changes.

use super::Document;
use crate::app::formula::Formula;
use crate::problem::{Condition, Expr, Scene};

/// Whose condition it is.
#[derive(Clone, Debug, PartialEq)]
pub enum Owner {
    Rest,
    Group(String),
    Part(usize),
}

impl Owner {
    /// `None` for a group that has no condition of its own.
    pub fn condition(&self, scene: &Scene) -> Option<Condition> {
        let fixed = |g: &Expr| Condition::Dirichlet(g.clone());
        match self {
            Self::Rest => scene.wall.clone().or_else(|| Some(fixed(&scene.dirichlet))),
            Self::Group(name) => scene
                .groups
                .get(name)
                .map(fixed)
                .or_else(|| scene.wall_groups.get(name).cloned()),
            Self::Part(index) => Some(scene.parts.get(*index)?.condition.clone()),
        }
    }

    pub fn set(&self, scene: &mut Scene, condition: Option<Condition>) {
        let zero = || Condition::Dirichlet(Expr::number(0.0));
        match self {
            Self::Rest => scene.set_boundary(condition.unwrap_or_else(zero)),
            Self::Group(name) => scene.set_group(name, condition),
            Self::Part(index) => {
                if let Some(part) = scene.parts.get_mut(*index) {
                    part.condition = condition.unwrap_or_else(zero);
                }
            }
        }
    }
}

/// Which of the scene's expressions a box holds.
#[derive(Clone, Debug, PartialEq)]
pub enum FormulaRole {
    /// The first or the second of a condition's.
    Condition(Owner, usize),
    Source,
    Exact,
    Conductivity,
    Screening,
}

impl FormulaRole {
    fn text(&self, scene: &Scene) -> String {
        let expression = match self {
            Self::Condition(owner, index) => owner
                .condition(scene)
                .map(|condition| condition.spelling().1[*index].clone()),
            Self::Source => Some(scene.source.clone()),
            Self::Exact => scene.exact.clone(),
            Self::Conductivity => scene.conductivity.map(Expr::number),
            Self::Screening => Some(Expr::number(scene.screening)),
        };
        expression
            .map(|expression| expression.text().into())
            .unwrap_or_default()
    }

    /// `typed` is `None` for an empty box, and a fixed value for a bare expression.
    fn set(&self, scene: &mut Scene, typed: Option<Condition>) -> Result<(), &'static str> {
        let expression = match (typed, self) {
            (None, _) => None,
            (Some(Condition::Dirichlet(expression)), _) => Some(expression),
            (whole, Self::Condition(owner, _)) => {
                owner.set(scene, whole);
                return Ok(());
            }
            _ => return Err("this is a boundary condition, not an expression"),
        };
        let number = || {
            expression
                .as_ref()
                .map(|typed| {
                    typed
                        .constant()
                        .filter(|value| value.is_finite())
                        .ok_or("this must be a number")
                })
                .transpose()
        };
        let or_zero = || expression.clone().unwrap_or(Expr::number(0.0));
        match self {
            Self::Source => scene.source = or_zero(),
            Self::Exact => scene.exact = expression,
            Self::Conductivity => scene.conductivity = number()?,
            Self::Screening => scene.screening = number()?.unwrap_or(0.0),
            Self::Condition(owner, index) => {
                let condition = match owner.condition(scene).filter(Condition::is_wall) {
                    Some(wall) => {
                        let (kind, old) = wall.spelling();
                        let mut expressions = old.map(Expr::clone);
                        expressions[*index] = or_zero();
                        Some((kind.build)(expressions))
                    }
                    None => expression.map(Condition::Dirichlet),
                };
                owner.set(scene, condition);
            }
        }
        Ok(())
    }
}

impl Document {
    /// The box for a role, which follows the scene where that changes by other means.
    pub fn formula(&mut self, role: &FormulaRole) -> &mut Formula {
        let index = self
            .formulas
            .iter()
            .position(|(own, _)| own == role)
            .unwrap_or_else(|| {
                self.formulas.push((role.clone(), Formula::default()));
                self.formulas.len() - 1
            });
        let formula = &mut self.formulas[index].1;
        formula.follow(role.text(&self.scene));
        formula
    }

    /// Applies what was typed, where it is due and parses.
    pub fn apply_edits(&mut self, ctx: &egui::Context, hurry: bool) {
        for index in 0..self.formulas.len() {
            let (role, formula) = &mut self.formulas[index];
            let Some(typed) = formula.take(ctx, hurry) else {
                continue;
            };
            let (role, is_whole, mut outcome) = (
                role.clone(),
                typed.as_ref().is_some_and(Condition::is_wall),
                Ok(()),
            );
            self.edit(|scene| outcome = role.set(scene, typed));
            let formula = &mut self.formulas[index].1;
            formula.error = outcome.err().map(|why| (why.into(), None));
            // What was typed stays as it is spelt, unless it was a whole condition, which has boxes of its own.
            formula.stands_for = (!is_whole || outcome.is_err()).then(|| role.text(&self.scene));
        }
    }
}
