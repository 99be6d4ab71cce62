//! For each cell, the primitives that a walk must look at to know whether it has arrived.
//!
//! A list holds every primitive within a margin of its cube, and the margin exceeds ε. A crowded
//! cube is halved into a branch of 8 links (4 in 2D). A link is 0 for nothing, or the place of a
//! list or, with [`FLAG`], of a branch. Links in a branch count from that branch. The last entry
//! of a list has [`FLAG`].

use glam::Vec3A;

use super::Targets;
use super::{Layout, Near};

pub const FLAG: u32 = 1 << 31;
/// The walk shader's loop budget counts on this.
const MAX_DEPTH: u32 = 4;
/// A list this short is not worth a branch.
const SHORT: usize = 5;

/// Entries that the table should stay under, to bound the time and memory of building it.
const TABLE_BUDGET: f32 = 24e6;

/// Depths to try in turn until the table fits, starting with the greatest that looks affordable.
pub fn depths(
    targets: Targets,
    layout: &Layout,
    epsilon: f32,
) -> impl Iterator<Item = u32> + use<> {
    let primitives = targets.bvh.primitives();
    let length: f32 = primitives.iter().map(|p| p.longest_edge().length()).sum();
    // Crowded primitives are small or thin, so each is in the lists along a line of cubes.
    let is_affordable = |&depth: &u32| {
        let side = layout.cell / (1 << depth) as f32;
        let across = 1.0 + 2.0 * margin(side / 2.0, epsilon) / side;
        let entries = (primitives.len() as f32 * across + length / side)
            * across.powi(targets.domain.dimension.count() as i32 - 1);
        can_halve(side, epsilon) && entries <= TABLE_BUDGET
    };
    (0..=(1..=MAX_DEPTH).take_while(is_affordable).count() as u32).rev()
}

/// How far round a cube its list is complete. The shader has the same rule.
pub fn margin(half_side: f32, epsilon: f32) -> f32 {
    (half_side / 2.0).max(1.01 * epsilon)
}

/// A link of [`ListBuilder::cell`], once its table has been appended at `start`.
pub fn shifted(link: u32, start: u32) -> u32 {
    if link == 0 { 0 } else { link + start - 1 }
}

/// Whether a cube is large enough that halving it can shorten its list.
fn can_halve(half_side: f32, epsilon: f32) -> bool {
    half_side >= 1.5 * epsilon
}

pub struct ListBuilder<'a> {
    layout: &'a Layout,
    epsilon: f32,
    depth: u32,
    pub table: Vec<u32>,
    /// How many lists there are, and their total length.
    pub counts: [usize; 2],
}

impl<'a> ListBuilder<'a> {
    pub fn new(layout: &'a Layout, epsilon: f32, depth: u32) -> Self {
        Self {
            layout,
            epsilon,
            depth,
            table: Vec::new(),
            counts: [0; 2],
        }
    }

    /// Adds a cell, given the primitives within its reach. The link counts from one, so that 0
    /// still means nothing.
    pub fn cell(&mut self, centre: Vec3A, near: &[Near]) -> u32 {
        let half = self.layout.cell / 2.0;
        let list: Vec<Near> = near.iter().copied().filter(self.touches(half)).collect();
        self.cube(centre, half, self.depth, &list)
            .map_or(0, |link| link + 1)
    }

    /// A primitive is out if its own plane, or the one through its closest point, clears the cube.
    fn touches(&self, half: f32) -> impl Fn(&Near) -> bool + use<> {
        let margin = margin(half, self.epsilon) + super::ROUNDING;
        move |&(flat, offset)| {
            let squared = offset.length_squared();
            (flat.outward.dot(offset).abs() <= margin + half * flat.outward.abs().element_sum())
                & (squared <= margin * squared.sqrt() + half * offset.abs().element_sum())
        }
    }

    fn cube(&mut self, centre: Vec3A, half: f32, depth: u32, list: &[Near]) -> Option<u32> {
        let start = self.table.len();
        if list.len() <= SHORT || depth == 0 || !can_halve(half, self.epsilon) {
            let (last, others) = list.split_last()?;
            self.table.extend(others.iter().map(|near| near.0.index));
            self.table.push(last.0.index | FLAG);
            self.counts = [self.counts[0] + 1, self.counts[1] + list.len()];
            return Some(start as u32);
        }
        self.table.resize(start + self.layout.corners().count(), 0);
        let mut kept = Vec::with_capacity(list.len());
        for (slot, corner) in self.layout.corners().enumerate() {
            let centre = centre + (corner.as_vec3a() - 0.5 * self.layout.axes.as_vec3a()) * half;
            kept.clear();
            kept.extend(
                list.iter()
                    .map(|&(flat, _)| (flat, flat.offset(centre)))
                    .filter(self.touches(half / 2.0)),
            );
            let link = self.cube(centre, half / 2.0, depth - 1, &kept);
            self.table[start + slot] = link.map_or(0, |link| link - start as u32);
        }
        Some(start as u32 | FLAG)
    }
}
