//! Multi-resolution grids of learned features over [-1, 1]^d, after Müller et al. 2022.
//!
//! The levels are summed, and each is interpolated over simplices: a lookup reads d + 1 nodes a
//! level, not 2^d. The simplices of one level tile those of the level before it, so the sum
//! [bakes](Grid::bake) exactly into the finest level, which is all that the shader reads.

use glam::{UVec3, Vec3};

use crate::geometry::Dimension;

/// Levels are halved for as long as they keep this many cells a side.
const COARSEST_CELLS: u32 = 6;

/// One node's share in the value at a point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tap {
    pub node: u32,
    pub weight: f32,
}

#[derive(Clone, Copy, Debug)]
struct Level {
    cells: u32,
    /// Nodes along each axis.
    size: UVec3,
    /// Where its nodes start among those of all levels.
    start: u32,
}

impl Level {
    fn index(self, node: UVec3) -> u32 {
        node.x + self.size.x * (node.y + self.size.y * node.z)
    }

    fn nodes(self) -> std::ops::Range<usize> {
        self.start as usize..(self.start + self.size.element_product()) as usize
    }
}

/// The nodes of every level, coarsest first.
#[derive(Clone, Debug)]
pub(crate) struct Lattice {
    dimension: Dimension,
    levels: Vec<Level>,
}

impl Lattice {
    /// `finest` is the number of cells along a side of the finest level.
    pub fn new(dimension: Dimension, finest: u32) -> Self {
        let halve = |&n: &u32| (n.is_multiple_of(2) && n / 2 >= COARSEST_CELLS).then_some(n / 2);
        let cells: Vec<u32> = std::iter::successors(Some(finest), halve).collect();
        let mut start = 0;
        let levels = cells.into_iter().rev().map(|cells| {
            let mut size = UVec3::splat(cells + 1);
            if dimension == Dimension::Two {
                size.z = 1;
            }
            let level = Level { cells, size, start };
            start += size.element_product();
            level
        });
        let levels = levels.collect();
        Self { dimension, levels }
    }

    fn finest(&self) -> Level {
        self.levels[self.levels.len() - 1]
    }

    pub fn finest_size(&self) -> UVec3 {
        self.finest().size
    }

    pub fn node_count(&self) -> usize {
        self.finest().nodes().end
    }

    pub fn level_of(&self, node: u32) -> usize {
        self.levels.partition_point(|level| level.start <= node) - 1
    }

    /// The taps of each point in turn.
    pub fn stencils(&self, points: impl ExactSizeIterator<Item = Vec3>) -> Stencils {
        let axes = self.dimension.count();
        let stride = self.levels.len() * (axes + 1);
        let mut taps = Vec::with_capacity(stride * points.len());
        for point in points {
            let unit = (0.5 * point + 0.5).clamp(Vec3::ZERO, Vec3::ONE);
            for &level in &self.levels {
                push_simplex(level, axes, unit, &mut taps);
            }
        }
        Stencils { taps, stride }
    }
}

/// Walks from the cell's low corner to its high one, along the axes in order of how far the
/// point lies along them. The corners passed are those of the simplex that holds it.
fn push_simplex(level: Level, axes: usize, unit: Vec3, taps: &mut Vec<Tap>) {
    let mut position = unit * level.cells as f32;
    if axes == 2 {
        position.z = 0.0;
    }
    let cell = position.as_uvec3().min(UVec3::splat(level.cells - 1));
    let along = position - cell.as_vec3();
    let mut moves = [
        (along.x, 1),
        (along.y, level.size.x),
        (along.z, level.size.x * level.size.y),
    ];
    for (a, b) in [(0, 1), (1, 2), (0, 1)] {
        if moves[a].0 < moves[b].0 {
            moves.swap(a, b);
        }
    }
    let (mut node, mut left) = (level.start + level.index(cell), 1.0);
    for &(along, stride) in &moves[..axes] {
        let weight = left - along;
        taps.push(Tap { node, weight });
        (node, left) = (node + stride, along);
    }
    taps.push(Tap { node, weight: left });
}

/// Where a batch of points reads a lattice.
pub(crate) struct Stencils {
    taps: Vec<Tap>,
    stride: usize,
}

impl Stencils {
    pub fn iter(&self) -> impl Iterator<Item = &[Tap]> {
        self.taps.chunks_exact(self.stride)
    }
}

/// `N` learned numbers at each node of a [`Lattice`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid<const N: usize> {
    pub nodes: Vec<[f32; N]>,
}

impl<const N: usize> Grid<N> {
    /// A grid whose value is `value` everywhere.
    pub fn constant(lattice: &Lattice, value: f32) -> Self {
        let mut nodes = vec![[0.0; N]; lattice.node_count()];
        nodes[lattice.levels[0].nodes()].fill([value; N]);
        Self { nodes }
    }

    pub fn sample(&self, taps: &[Tap]) -> [f32; N] {
        let mut sum = [0.0; N];
        for tap in taps {
            add_scaled(&mut sum, &self.nodes[tap.node as usize], tap.weight);
        }
        sum
    }

    /// The sum of all levels at the nodes of the finest, x fastest.
    pub fn bake(&self, lattice: &Lattice) -> Vec<[f32; N]> {
        let mut sum = self.nodes[lattice.levels[0].nodes()].to_vec();
        for (&coarse, &fine) in lattice.levels.iter().zip(&lattice.levels[1..]) {
            let mut refined = self.nodes[fine.nodes()].to_vec();
            for (index, value) in (0..).zip(&mut refined) {
                let row = index / fine.size.x;
                let node = UVec3::new(index % fine.size.x, row % fine.size.y, row / fine.size.y);
                // Every fine node is the midpoint of an edge of a coarse simplex, or a coarse node.
                for end in [node / 2, (node + 1) / 2] {
                    add_scaled(value, &sum[coarse.index(end) as usize], 0.5);
                }
            }
            sum = refined;
        }
        sum
    }
}

#[inline(always)]
pub(crate) fn add_scaled<const N: usize>(sum: &mut [f32; N], term: &[f32; N], factor: f32) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn the_baked_level_has_the_value_of_all_levels() {
        let mut rng = StdRng::seed_from_u64(1);
        for dimension in [Dimension::Two, Dimension::Three] {
            let lattice = Lattice::new(dimension, 24);
            assert_eq!(lattice.levels.len(), 3);
            let mut grid = Grid::<1>::constant(&lattice, 0.0);
            grid.nodes.fill_with(|| [rng.random()]);
            let baked = Grid {
                nodes: grid.bake(&lattice),
            };
            let finest = Lattice {
                dimension,
                levels: vec![Level {
                    start: 0,
                    ..lattice.finest()
                }],
            };
            // Some points lie beyond the grid, where it keeps the value at its edge.
            let points: Vec<Vec3> = (0..500)
                .map(|_| 2.2 * Vec3::from(rng.random::<[f32; 3]>()) - 1.1)
                .collect();
            let [all, one] = [&lattice, &finest].map(|l| l.stencils(points.iter().copied()));
            for (all, one) in all.iter().zip(one.iter()) {
                assert!((grid.sample(all)[0] - baked.sample(one)[0]).abs() < 1e-5);
            }
        }
    }
}
