//! The distance grid: what a walk needs to know about the boundary, at one fetch a step.
//!
//! Every cell holds a linear lower bound on the distance, which is a valid radius. Only when that
//! falls well below ε does a walk look at primitives, through the short list of its cell.
//! `shaders/walk/distance.wgsl` reads what is built here.

mod bound;
mod flat;
mod lattice;
mod lists;
#[cfg(test)]
mod tests;

use glam::{UVec3, Vec3, Vec3A};
use rayon::prelude::*;

use super::{Bvh, Dimension, Domain, Side};
use crate::{Error, Result};
use bound::Bound;
pub use bound::REACH;
use flat::Flat;
use lattice::Lattice;
use lists::ListBuilder;

/// Cells along the side of a block, the unit of parallel work.
const BLOCK: u32 = 8;
/// WebGPU's default limit on the side of a 3D texture is 2048.
const MAX_SIDE: f32 = 2032.0;
/// Entries that fit one 2D texture within WebGPU's default limits.
const MAX_TABLE: usize = 8192 * 8192;
/// Taken off every radius, in unit coordinates, to cover f32 rounding.
pub const ROUNDING: f32 = 5e-7;

/// A primitive, and the offset from its closest point to the centre of the cube at hand.
type Near<'a> = (&'a Flat, Vec3A);

/// The part of a domain's boundary at which walks stop.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    pub domain: &'a Domain,
    pub bvh: &'a Bvh,
    /// A word for each primitive of `bvh`, which the shader can look up.
    pub tags: &'a [u32],
}

impl Targets<'_> {
    /// Whether a ball that holds none of them lies on one side of the boundary.
    fn are_whole_boundary(&self) -> bool {
        self.tags.len() == self.domain.tags.len()
    }
}

/// Where the cells are.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub origin: Vec3,
    /// The side of a cell.
    pub cell: f32,
    pub size: UVec3,
    /// 1 along the axes of the domain, 0 along z in 2D.
    axes: UVec3,
}

pub struct DistanceGrid {
    pub layout: Layout,
    /// A packed [`Bound`] for each cell, x fastest.
    pub bounds: Vec<[u32; 2]>,
    /// For each cell, a link into `table`: see [`lists`].
    pub links: Vec<u32>,
    /// An unused word, the tag of each primitive, then branches and lists.
    pub table: Vec<u32>,
    /// The mean length of a list.
    pub list_length: f32,
}

/// The cells of one block that lie near the boundary, and their lists.
#[derive(Default)]
struct Block {
    cells: Vec<(usize, Bound, u32)>,
    table: Vec<u32>,
    /// How many lists there are, and their total length.
    lists: [usize; 2],
}

impl Layout {
    fn new(domain: &Domain, epsilon: f32) -> Self {
        let [low, high] = domain.bvh.bounds();
        let mut extent = high - low;
        if domain.side == Side::Outside {
            // The box of a flat sheet has no volume.
            extent = extent.max(Vec3::splat(extent.max_element() / 4.0));
        }
        let (axes, cell) = match domain.dimension {
            Dimension::Two => (UVec3::new(1, 1, 0), (extent.x * extent.y / 1.5e5).sqrt()),
            Dimension::Three => (UVec3::ONE, (extent.element_product() / 1.2e6).cbrt()),
        };
        let cell = cell.max(2.0 * epsilon).max(extent.max_element() / MAX_SIDE);
        // A cell to spare on each side, in whole blocks.
        let blocks = ((extent / cell + 2.0) / BLOCK as f32).ceil().as_uvec3();
        let size = (blocks * BLOCK * axes).max(UVec3::ONE);
        let origin = (low + high - size.as_vec3() * cell) / 2.0;
        Self {
            origin,
            cell,
            size,
            axes,
        }
    }

    fn index(&self, cell: UVec3) -> usize {
        flatten(cell, self.size)
    }

    /// The place of a point given in cells. In 2D that lies in the middle of the one layer.
    fn position(&self, cells: Vec3) -> Vec3A {
        ((self.origin + cells * self.cell) * self.axes.as_vec3()).into()
    }

    /// The 4 or 8 corners of the unit cell, x fastest.
    fn corners(&self) -> impl Iterator<Item = UVec3> + use<> {
        (0..1 << self.axes.element_sum()).map(|i| UVec3::new(i & 1, i >> 1 & 1, i >> 2))
    }

    /// From the centre of a cube with this half side to its corners.
    fn half_diagonal(&self, half_side: f32) -> f32 {
        half_side * (self.axes.element_sum() as f32).sqrt()
    }
}

fn flatten(at: UVec3, size: UVec3) -> usize {
    (at.x + size.x * (at.y + size.y * at.z)) as usize
}

fn unflatten(index: usize, size: UVec3) -> UVec3 {
    let index = index as u32;
    UVec3::new(
        index % size.x,
        index / size.x % size.y,
        index / (size.x * size.y),
    )
}

impl DistanceGrid {
    /// `epsilon` is the stopping shell in unit coordinates.
    pub fn new(targets: Targets, epsilon: f32) -> Result<Self> {
        let layout = Layout::new(targets.domain, epsilon);
        if targets.tags.is_empty() {
            return Ok(Self::unused(layout));
        }
        let lattice = Lattice::new(targets, &layout);
        let count = layout.size.element_product() as usize;
        let mut bounds = vec![Bound::clear(&layout).pack(); count];
        bounds
            .par_chunks_mut(layout.size.x as usize)
            .enumerate()
            .for_each(|(row, cells)| {
                let first = unflatten(row * cells.len(), layout.size);
                for (packed, x) in cells.iter_mut().zip(0..) {
                    if let Some(bound) = lattice
                        .corners(first.with_x(x), &layout)
                        .and_then(|d| Bound::from_corners(&d, &layout))
                    {
                        *packed = bound.pack();
                    }
                }
            });

        let mut table = vec![0];
        table.extend(targets.tags);
        let fits = |blocks: &Vec<Block>| {
            blocks.iter().map(|b| b.table.len()).sum::<usize>() + table.len() <= MAX_TABLE
        };
        let mut attempts = lists::depths(targets, &layout, epsilon)
            .map(|depth| near_blocks(targets.bvh, &layout, epsilon, depth));
        let blocks = attempts.find(fits).ok_or_else(|| {
            Error::Limit(
                "the mesh is too dense for the distance grid: simplify it, or lower epsilon".into(),
            )
        })?;
        let [lists, entries] =
            [0, 1].map(|i| blocks.iter().map(|block| block.lists[i]).sum::<usize>() as f32);
        let mut links = vec![0; count];
        for block in blocks {
            for (index, near, link) in block.cells {
                let far = Bound::unpack(bounds[index]);
                if far.is_capped() || far.typical(&layout) < near.typical(&layout) {
                    bounds[index] = near.pack();
                }
                links[index] = lists::shifted(link, table.len() as u32);
            }
            table.extend(block.table);
        }
        Ok(Self {
            layout,
            bounds,
            links,
            table,
            list_length: entries / lists,
        })
    }

    /// One cell that no walk looks at.
    fn unused(layout: Layout) -> Self {
        Self {
            layout: Layout {
                size: UVec3::ONE,
                ..layout
            },
            bounds: vec![Bound::clear(&layout).pack()],
            links: vec![0],
            table: vec![0],
            list_length: 0.0,
        }
    }

    /// A lower bound on the distance from `p` to the targets. It may be negative close to it.
    pub fn radius(&self, p: Vec3) -> f32 {
        let Layout {
            origin, cell, size, ..
        } = self.layout;
        let at = ((p - origin) / cell).as_uvec3().min(size - 1);
        let offset = Vec3A::from(p) - self.layout.position(at.as_vec3() + 0.5);
        Bound::unpack(self.bounds[self.layout.index(at)]).at(offset, &self.layout)
    }
}

fn near_blocks(bvh: &Bvh, layout: &Layout, epsilon: f32, depth: u32) -> Vec<Block> {
    let blocks = (layout.size / BLOCK).max(UVec3::ONE);
    let build = |index: usize| {
        let mut builder = BlockBuilder {
            layout,
            lists: ListBuilder::new(layout, epsilon, depth),
            cells: Vec::new(),
        };
        let first = unflatten(index, blocks) * BLOCK;
        let (centre, radius) = builder.ball(first, BLOCK);
        let mut near = Vec::new();
        let lay_flat = |index: u32| near.push(Flat::new(index, bvh.primitives()[index as usize]));
        bvh.within(centre.into(), radius, lay_flat);
        builder.split(
            first,
            BLOCK,
            &near
                .iter()
                .map(|flat| (flat, Vec3A::ZERO))
                .collect::<Vec<_>>(),
        );
        Block {
            cells: builder.cells,
            lists: builder.lists.counts,
            table: builder.lists.table,
        }
    };
    (0..blocks.element_product() as usize)
        .into_par_iter()
        .map(build)
        .collect()
}

/// Halves a block down to its cells, keeping for each part the primitives that can matter to it.
struct BlockBuilder<'a> {
    layout: &'a Layout,
    lists: ListBuilder<'a>,
    cells: Vec<(usize, Bound, u32)>,
}

impl BlockBuilder<'_> {
    /// The ball that holds the reach of every cell of a cube.
    fn ball(&self, first: UVec3, side: u32) -> (Vec3A, f32) {
        let layout = self.layout;
        let centre = layout.position(first.as_vec3() + side as f32 / 2.0);
        let radius = layout.half_diagonal((side - 1) as f32 * layout.cell / 2.0);
        (centre, radius + bound::REACH * layout.cell)
    }

    fn split(&mut self, first: UVec3, side: u32, near: &[Near]) {
        let mut kept = Vec::with_capacity(near.len());
        for corner in self.layout.corners() {
            let first = first + corner * (side / 2);
            let (centre, radius) = self.ball(first, side / 2);
            kept.clear();
            let moved = near.iter().map(|&(flat, _)| (flat, flat.offset(centre)));
            kept.extend(moved.filter(|(_, offset)| offset.length_squared() <= radius * radius));
            if kept.is_empty() {
                continue;
            }
            if side > 2 {
                self.split(first, side / 2, &kept);
            } else {
                let bound = Bound::from_primitives(centre, &kept, self.layout);
                self.cells.push((
                    self.layout.index(first),
                    bound,
                    self.lists.cell(centre, &kept),
                ));
            }
        }
    }
}
