//! The walls that reflect walks, in the form that `shaders/walk/star/survey.wgsl` reads.
//!
//! A step near a wall needs the first face that a ray meets, and a radius within which no face hides
//! another. Both come from one pass over a short list of faces, which `lists` makes for each cell.

mod faces;
mod lists;
#[cfg(test)]
mod tests;

use glam::{UVec3, Vec3};

use super::{Bvh, Domain, Primitive};
use crate::Result;
pub use faces::{Face, Patch};

/// Walks are reflected this far inside a wall, in unit coordinates: some f32 steps, so that
/// rounding never puts one behind it.
pub const SKIN: f32 = 1e-6;

/// One side of a primitive, facing out of the domain.
#[derive(Clone, Copy, PartialEq)]
pub struct Wall {
    pub primitive: Primitive,
    /// Walls with one tag have one condition.
    pub tag: u32,
    /// A step near it is kept so short that a hit on it stands for at most this much local time.
    pub most_local_time: f32,
}

pub struct WallGrid {
    pub origin: Vec3,
    /// The side of a cell.
    pub cell: f32,
    pub size: UVec3,
    /// A link for each cell, x fastest, then branches and lists: see [`lists`].
    pub table: Vec<u32>,
    pub faces: Vec<Face>,
    pub patches: Vec<Patch>,
    /// The length of a usual list.
    pub list_length: usize,
}

impl WallGrid {
    pub fn new(domain: &Domain, walls: &[Wall]) -> Result<Self> {
        let (faces, patches) = faces::of(walls);
        let bvh = Bvh::new(walls.iter().map(|wall| wall.primitive).collect());
        lists::grid(domain, &bvh, faces, patches)
    }
}
