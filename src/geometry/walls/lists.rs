//! For every place, the nearest walls, and the distance within which there are no others.
//!
//! A cell is halved until a short list reaches well past its corners. A link is one of:
//!
//! - 0: the cell is outside the domain.
//! - The bits of an f32 below 2: no wall is within that distance of the cell's centre.
//! - [`LIST`] and a place in the table, which holds the reach from the centre and the least
//!   [`Face::most_local_time`] as f32s, then entries: a face, its edges' flags, and [`LAST`].
//! - [`BRANCH`] and the place of the links of its 4 or 8 halves, x fastest.

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use super::{Face, Patch, SKIN, WallGrid};
use crate::geometry::{Bvh, Dimension, Domain, Side};
use crate::{Error, Result};

pub const BRANCH: u32 = 1 << 31;
pub const LIST: u32 = 1 << 30;
pub const LAST: u32 = 1 << 31;
/// An entry's face takes this many bits. Its re-entrant edges come next, then those of its rim.
pub const FACE_BITS: u32 = 24;

const LONGEST_REACH: f32 = 1.99;
/// Times that a cell may be halved, tried in turn until the table fits.
const DEPTHS: [u32; 4] = [7, 3, 1, 0];
const MOST_ENTRIES: usize = 32 << 20;
/// In half diagonals of a cell: the least that a list must reach, and what it should.
const LEAST_REACH: f32 = 1.5;
const GOOD_REACH: f32 = 2.5;
/// The usual distance of a point from its cell's centre, in the same unit.
const USUAL_OFFSET: f32 = 0.55;
/// A step with no list is so much cheaper that it is taken if it is this share as long.
const LEAST_FREE_SHARE: f32 = 0.7;

pub fn grid(domain: &Domain, bvh: &Bvh, faces: Vec<Face>, patches: Vec<Patch>) -> Result<WallGrid> {
    let [low, high] = domain.bvh.bounds();
    let (is_outside, mut extent) = (domain.side == Side::Outside, high - low);
    if is_outside {
        extent = extent.max(Vec3::splat(extent.max_element() / 4.0));
    }
    // Longer lists allow longer steps, and cost about as much more as they save.
    let (axes, cell, list_length) = match domain.dimension {
        Dimension::Two => (UVec3::new(1, 1, 0), (extent.x * extent.y / 2e4).sqrt(), 12),
        Dimension::Three => (UVec3::ONE, (extent.element_product() / 6e4).cbrt(), 16),
    };
    let cell = cell.max(extent.max_element() / 256.0);
    // The outermost cells are clear of the walls.
    let size = (((extent / cell).ceil().as_uvec3() + 4) * axes).max(UVec3::ONE);
    let origin = (low + high - size.as_vec3() * cell) / 2.0;
    let cells = size.element_product() as usize;

    let build = |depth: u32| {
        let entries = AtomicUsize::new(cells);
        let row = |row: u32| {
            let mut builder = Builder {
                domain,
                bvh,
                faces: &faces,
                axes,
                list_length,
                table: Vec::new(),
                links: Vec::new(),
            };
            let link = |x: u32| {
                let at = UVec3::new(x, row % size.y, row / size.y);
                let centre = (origin + (at.as_vec3() + 0.5) * cell) * axes.as_vec3();
                let is_rim = (at.cmpeq(UVec3::ZERO) | at.cmpeq(size - 1)) & axes.cmpeq(UVec3::ONE);
                builder.link(centre, cell / 2.0, depth, is_rim.any())
            };
            let links: Vec<u32> = (0..size.x).map(link).collect();
            let before = entries.fetch_add(builder.table.len(), Ordering::Relaxed);
            (before + builder.table.len() <= MOST_ENTRIES).then_some((
                links,
                builder.table,
                builder.links,
            ))
        };
        (0..size.y * size.z)
            .into_par_iter()
            .map(row)
            .collect::<Option<Vec<_>>>()
    };
    let rows = DEPTHS
        .into_iter()
        .filter(|_| faces.len() < 1 << 22)
        .find_map(build)
        .ok_or_else(|| {
            Error::Limit(
                "the mesh has too many faces on its insulated or cooled walls: simplify it".into(),
            )
        })?;

    let (mut table, mut cell_links) = (vec![0; cells], Vec::with_capacity(cells));
    for (links, mut own, places) in rows {
        let start = table.len() as u32;
        let shifted = |link: u32| if link >= LIST { link + start } else { link };
        places
            .into_iter()
            .for_each(|place| own[place] = shifted(own[place]));
        cell_links.extend(links.into_iter().map(shifted));
        table.extend(own);
    }
    table[..cells].copy_from_slice(&cell_links);
    Ok(WallGrid {
        origin,
        cell,
        size,
        table,
        faces,
        patches,
        list_length,
    })
}

struct Builder<'a> {
    domain: &'a Domain,
    bvh: &'a Bvh,
    faces: &'a [Face],
    axes: UVec3,
    list_length: usize,
    table: Vec<u32>,
    /// The places in `table` that hold links.
    links: Vec<usize>,
}

impl Builder<'_> {
    fn link(&mut self, centre: Vec3, half_side: f32, depth: u32, is_rim: bool) -> u32 {
        const SLACK: f32 = 0.02;
        let corner = half_side * self.axes.as_vec3().length();
        let distance =
            |bvh: &Bvh| (1.0 - SLACK) * bvh.closest_with_slack(centre, SLACK, 0).distance;
        if !self.domain.surrounds(centre) && distance(&self.domain.bvh) > corner + 16.0 * SKIN {
            return 0;
        }
        let free = |reach: f32| (reach - 2.0 * SKIN).min(LONGEST_REACH).to_bits();
        // Far from a fine mesh, a list would reach no farther than its first face.
        if is_rim || self.faces.len() > 64 * self.list_length {
            let clearance = distance(self.bvh);
            if is_rim || clearance > 2.0 * GOOD_REACH * corner {
                return free(clearance);
            }
        }
        // No ray from the cell meets a face that is turned away from all of it.
        let matters = |face: u32| {
            let Face {
                plane, reentrant, ..
            } = self.faces[face as usize];
            let normal = plane.truncate();
            reentrant != 0
                || plane.w - normal.dot(centre) + half_side * normal.abs().element_sum()
                    > -2.0 * SKIN
        };
        let mut near = self.bvh.nearest(centre, self.list_length + 1, matters);
        let reach_of = |count: usize| near.get(count).map_or(LONGEST_REACH, |face| face.0);
        let (clearance, mut reach) = (reach_of(0), reach_of(self.list_length));
        let step = |reach: f32| reach - USUAL_OFFSET * corner;
        if clearance > LEAST_REACH * corner && step(clearance) > LEAST_FREE_SHARE * step(reach) {
            return free(clearance);
        }
        if reach < GOOD_REACH * corner && depth > 0 {
            return self.branch(centre, half_side / 2.0, depth - 1);
        }
        if reach < LEAST_REACH * corner {
            reach = LEAST_REACH * corner;
            near.clear();
            (self.bvh).within(centre, reach, |face| {
                near.extend(matters(face).then_some((0.0, face)))
            });
        }
        near.retain(|face| face.0 < reach);
        if near.is_empty() {
            return free(reach);
        }
        let (place, faces) = (
            self.table.len() as u32,
            near.iter()
                .map(|near| (near.1, &self.faces[near.1 as usize])),
        );
        let local_times = faces.clone().map(|(_, face)| face.most_local_time);
        self.table
            .extend([free(reach), local_times.fold(f32::MAX, f32::min).to_bits()]);
        self.table.extend(
            faces.map(|(index, face)| {
                index | u32::from(face.reentrant | face.rim << 3) << FACE_BITS
            }),
        );
        let last = self.table.len() - 1;
        self.table[last] |= LAST;
        LIST | place
    }

    fn branch(&mut self, centre: Vec3, half_side: f32, depth: u32) -> u32 {
        let (place, count) = (self.table.len(), 1 << self.axes.element_sum());
        self.table.resize(place + count, 0);
        for child in 0..count {
            let upper = UVec3::new(1, 2, 4).map(|bit| u32::from(child as u32 & bit != 0));
            let offset = (2.0 * upper.as_vec3() - 1.0) * self.axes.as_vec3();
            self.table[place + child] =
                self.link(centre + half_side * offset, half_side, depth, false);
            self.links.push(place + child);
        }
        BRANCH | place as u32
    }
}
