//! Making parts by pointing at faces.

use std::collections::BTreeSet;

use super::Document;
use crate::app::conditions::{Emphasis, Kind, Swatch};
use crate::geometry::Hit;
use crate::problem::{Part, Picked, Selection};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Tool {
    #[default]
    Smooth,
    Flat,
    Brush,
}

#[derive(Default)]
pub struct Picking {
    /// The part that gets the faces. With none, the next pick starts one.
    pub part: Option<usize>,
    pub tool: Tool,
    /// While the brush is down, the steps to undo that there were before.
    stroke: Option<usize>,
}

impl Picking {
    pub fn is_brushing(&self) -> bool {
        self.stroke.is_some()
    }

    /// Whether dragging over the mesh paints.
    pub fn has_brush(&self) -> bool {
        self.part.is_some() && self.tool == Tool::Brush
    }
}

impl Document {
    fn tag_of(&self, part: usize) -> u32 {
        (self.problem.domain.mesh.labels.len() + part) as u32
    }

    pub fn faces_of(&self, part: usize) -> impl Iterator<Item = u32> {
        let (tag, own) = (
            self.tag_of(part),
            &self.tags[..self.problem.domain.mesh.elements.len()],
        );
        (0..)
            .zip(own)
            .filter(move |face| *face.1 == tag)
            .map(|face| face.0)
    }

    /// How the faces of each tag are coloured.
    pub fn swatches(&self) -> Vec<Swatch> {
        let (equation, picking) = (
            self.scene.equation(),
            self.picking.part.map(|part| self.tag_of(part)),
        );
        let conditions = equation
            .conditions(&self.problem.domain.mesh)
            .into_iter()
            .zip(0..);
        let swatches = conditions.map(|((name, condition), tag)| {
            let emphasis = match name {
                _ if picking == Some(tag) => Emphasis::Picking,
                Some(_) => Emphasis::Part,
                None => Emphasis::Rest,
            };
            (Kind::of(condition), emphasis)
        });
        swatches.collect()
    }

    /// Starts a part with no faces, to be picked.
    pub fn add_part(&mut self) {
        let (domain, parts) = (&self.problem.domain, &self.scene.parts);
        let taken = Vec::from_iter(
            domain
                .mesh
                .group_names()
                .into_iter()
                .chain(parts.iter().map(|part| part.name.clone())),
        );
        let name = (1..)
            .map(|number| format!("part {number}"))
            .find(|name| !taken.contains(name));
        let part = Part {
            name: name.unwrap_or_default(),
            selection: Selection::Picked(Picked::new(domain, &BTreeSet::new())),
            condition: Kind::Fixed.example(),
        };
        self.picking.part = Some(parts.len());
        self.edit(|scene| scene.parts.push(part));
    }

    pub fn remove_part(&mut self, part: usize) {
        // The boxes go by their parts' places.
        self.formulas.clear();
        self.picking.part = None;
        self.edit(|scene| drop(scene.parts.remove(part)));
    }

    /// A click: the patch round `hit` joins the part, or leaves it if it is in it. With no part being
    /// picked, that is the one clicked, or else a new one. `reach` is that of the brush.
    pub fn click(&mut self, hit: Hit, reach: f32) {
        let clicked = (0..self.scene.parts.len())
            .find(|&part| self.tag_of(part) == self.tags[hit.face as usize]);
        let steps = self.undo.len();
        match (self.picking.part, clicked) {
            (None, Some(_)) => return self.picking.part = clicked,
            (None, None) => self.add_part(),
            (Some(_), _) => {}
        }
        let domain = &self.problem.domain;
        let patch = match self.picking.tool {
            Tool::Smooth => domain.smooth_patch(hit.face),
            Tool::Flat => domain.flat_patch(hit.face),
            Tool::Brush => domain.patch_near(hit, reach),
        };
        self.assign(&patch, clicked != self.picking.part);
        self.undo.truncate(steps + 1);
    }

    /// A dab of the brush. All of a stroke is one step to undo.
    pub fn brush(&mut self, hit: Hit, reach: f32, adds: bool) {
        let steps = *self.picking.stroke.get_or_insert(self.undo.len());
        self.assign(&self.problem.domain.patch_near(hit, reach), adds);
        self.undo.truncate(steps + 1);
    }

    pub fn lift_brush(&mut self) {
        self.picking.stroke = None;
    }

    /// Adds faces to the part being picked, or takes them from it. A part that a rule chose then keeps
    /// its faces as picked ones.
    fn assign(&mut self, patch: &BTreeSet<u32>, adds: bool) {
        let Some(target) = self.picking.part else {
            return;
        };
        let mut changed = Vec::new();
        for (index, part) in self.scene.parts.iter().enumerate() {
            let faces = BTreeSet::from_iter(self.faces_of(index));
            let wanted = match index == target {
                true if adds => &faces | patch,
                true => &faces - patch,
                false if adds && part.selection.is_picked() => &faces - patch,
                false => continue,
            };
            changed.extend(
                (wanted != faces).then(|| (index, Picked::new(&self.problem.domain, &wanted))),
            );
        }
        self.edit(|scene| {
            for (index, picked) in changed {
                scene.parts[index].selection = Selection::Picked(picked);
            }
        });
    }
}
