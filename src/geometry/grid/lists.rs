//! For each cell, the primitives that a walk must look at to know whether it has arrived.
//!
//! A list holds every primitive within a margin of its cube, and the margin exceeds ε. A crowded
//! cube is halved into a branch of 8 links (4 in 2D). A link is 0 for nothing, or the place of a
//! list or, with [`FLAG`], of a branch. Links in a branch count from that branch. The last entry
//! of a list has [`FLAG`].

use glam::Vec3A;

use super::Layout;
use crate::geometry::Domain;

pub const FLAG: u32 = 1 << 31;
/// `shaders/distance.wgsl` descends no further.
const MAX_DEPTH: u32 = 4;
/// A list this short is not worth a branch.
const SHORT: usize = 5;

/// Depths to try in turn, until the table fits. Each halving about doubles it.
pub fn depths(primitives: usize) -> impl Iterator<Item = u32> {
    (0..=if primitives > 4_000_000 { 1 } else { MAX_DEPTH }).rev()
}

/// How far round a cube its list is complete. The shader has the same rule.
pub fn margin(half_side: f32, epsilon: f32) -> f32 {
    (half_side / 2.0).max(1.01 * epsilon)
}

/// A link of [`ListBuilder::cell`], once its table has been appended at `start`.
pub fn shifted(link: u32, start: u32) -> u32 {
    if link == 0 { 0 } else { link + start - 1 }
}

pub struct ListBuilder<'a> {
    domain: &'a Domain,
    layout: &'a Layout,
    epsilon: f32,
    depth: u32,
    pub table: Vec<u32>,
}

impl<'a> ListBuilder<'a> {
    pub fn new(domain: &'a Domain, layout: &'a Layout, epsilon: f32, depth: u32) -> Self {
        Self {
            domain,
            layout,
            epsilon,
            depth,
            table: Vec::new(),
        }
    }

    /// Adds a cell, given the primitives within its reach and the offsets from their closest
    /// points to its centre. The link counts from one, so that 0 still means nothing.
    pub fn cell(&mut self, centre: Vec3A, near: &[u32], offsets: &[Vec3A]) -> u32 {
        let near = near.iter().copied().zip(offsets.iter().copied());
        self.cube(centre, self.layout.cell / 2.0, self.depth, near)
            .map_or(0, |link| link + 1)
    }

    fn cube(
        &mut self,
        centre: Vec3A,
        half: f32,
        depth: u32,
        near: impl Iterator<Item = (u32, Vec3A)>,
    ) -> Option<u32> {
        let primitives = self.domain.bvh.primitives();
        let margin = margin(half, self.epsilon) + super::ROUNDING;
        let start = self.table.len();
        // A primitive is out if its own plane, or the one through its closest point, clears the cube.
        let touches = |&(index, offset): &(u32, Vec3A)| {
            let normal = primitives[index as usize].outward();
            normal.dot(offset).abs() <= margin + half * normal.abs().element_sum()
                && offset.length_squared()
                    <= margin * offset.length() + half * offset.abs().element_sum()
        };
        self.table
            .extend(near.filter(touches).map(|(index, _)| index));
        if self.table.len() == start {
            return None;
        }
        if self.table.len() - start <= SHORT || depth == 0 || half < 1.5 * self.epsilon {
            *self.table.last_mut()? |= FLAG;
            return Some(start as u32);
        }
        let list = self.table.split_off(start);
        self.table.resize(start + self.layout.corners().count(), 0);
        for (slot, corner) in self.layout.corners().enumerate() {
            let centre = centre + (corner.as_vec3a() - 0.5 * self.layout.axes.as_vec3a()) * half;
            let link = self.child(centre, half / 2.0, depth - 1, &list);
            self.table[start + slot] = link.map_or(0, |link| link - start as u32);
        }
        Some(start as u32 | FLAG)
    }

    fn child(&mut self, centre: Vec3A, half: f32, depth: u32, list: &[u32]) -> Option<u32> {
        let primitives = self.domain.bvh.primitives();
        let near = list
            .iter()
            .map(|&i| (i, centre - primitives[i as usize].closest_point(centre)));
        self.cube(centre, half, depth, near)
    }
}
