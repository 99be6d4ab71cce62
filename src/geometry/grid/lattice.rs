//! Lower bounds on the distance at the corners of all cells, found coarse to fine.
//!
//! d² − |x|² is concave, so halfway between nodes d² is at least their mean less the squared
//! distance to them. Far from the boundary that is nearly exact, and no query is needed.

use glam::UVec3;
use rayon::prelude::*;

use super::{BLOCK, Layout, Targets, flatten, unflatten};

/// The part of d² that one interpolation may give away.
const TOLERANCE: f32 = 0.1;
/// The part of d that a query may give away.
const SLACK: f32 = 0.02;

pub struct Lattice {
    size: UVec3,
    /// Negative at nodes known to be outside the domain, where no walk goes and any bound will do.
    distances: Vec<f32>,
}

impl Lattice {
    pub fn new(targets: Targets, layout: &Layout) -> Self {
        let mut lattice = Self::level(targets, layout, BLOCK, None);
        for halvings in 1..=BLOCK.ilog2() {
            lattice = Self::level(targets, layout, BLOCK >> halvings, Some(&lattice));
        }
        lattice
    }

    /// The distances at a cell's corners, unless it is outside the domain.
    pub fn corners(&self, cell: UVec3, layout: &Layout) -> Option<[f32; 8]> {
        let mut distances = [0.0; 8];
        for (distance, corner) in distances.iter_mut().zip(layout.corners()) {
            *distance = self.distances[flatten(cell + corner, self.size)];
            if *distance <= 0.0 {
                return None;
            }
        }
        Some(distances)
    }

    /// The nodes that are `stride` cells apart.
    fn level(targets: Targets, layout: &Layout, stride: u32, coarse: Option<&Self>) -> Self {
        let size = layout.size / stride * layout.axes + 1;
        let spacing = stride as f32 * layout.cell;
        let mut distances = vec![0.0; size.element_product() as usize];
        distances
            .par_chunks_mut(size.x as usize)
            .enumerate()
            .for_each(|(row, nodes)| {
                let first = unflatten(row * nodes.len(), size);
                let mut hint = 0;
                for (distance, x) in nodes.iter_mut().zip(0..) {
                    let node = first.with_x(x);
                    *distance = coarse
                        .and_then(|c| c.interpolate(node, spacing))
                        .unwrap_or_else(|| {
                            let p = layout.position((node * stride).as_vec3()).into();
                            let closest = targets.bvh.closest_with_slack(p, SLACK, hint);
                            hint = closest.primitive;
                            let outside = stride > 1
                                && closest.distance > layout.cell / 2.0
                                && targets.are_whole_boundary()
                                && !targets.domain.contains_unit(p);
                            closest.distance * if outside { SLACK - 1.0 } else { 1.0 - SLACK }
                        });
                }
            });
        Self { size, distances }
    }

    /// The value at a node of the next finer level, if this level settles it.
    fn interpolate(&self, node: UVec3, spacing: f32) -> Option<f32> {
        let (first, odd) = (node / 2, node % 2);
        let apart = odd.element_sum() as f32 * spacing * spacing;
        let (mut sum, mut least) = (0.0, f32::INFINITY);
        for z in 0..=odd.z {
            for y in 0..=odd.y {
                for x in 0..=odd.x {
                    let distance = self.distances[flatten(first + UVec3::new(x, y, z), self.size)];
                    sum += distance * distance;
                    least = least.min(distance);
                }
            }
        }
        if least < 0.0 && least * least > apart {
            // Inside the empty ball of an outside node.
            return Some(least + apart.sqrt());
        }
        let mean = sum / (1 << odd.element_sum()) as f32;
        (apart <= TOLERANCE * mean).then(|| (mean - apart).sqrt())
    }
}
