//! How long a step each quadratic is good for.
//!
//! A step of radius R leaves a variance of about (e R²)² for each unit of time that it covers, where e is
//! the size of u's third derivatives, and costs 1/R². The best R is thus in proportion to e^(−1/3). That
//! shortens steps only near edges and changes of condition, where few are taken.

use glam::IVec3;
use rayon::prelude::*;

use crate::control::Local;
use crate::geometry::cut::CutGrid;

/// Shorter steps may add about this part to those that a walk takes in a plate as thick as the domain.
const EXTRA_STEPS: f32 = 0.5;
/// In cells. Within this the quadratics know no better.
const LEAST_REACH: f32 = 1.0;
/// The most that the reach grows from one cell to the next.
const GROWTH: f32 = 0.5;

/// Sets that of each cell's quadratic.
pub fn limit(grid: &CutGrid, locals: &mut [Local]) {
    let neighbours = |index: usize| {
        let steps = IVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
        steps.filter_map(move |step| Some((step, grid.find(grid.cells[index].place + step)?)))
    };
    let roughness = |index: usize| {
        let mismatch = |(step, other): (IVec3, usize)| {
            locals[index]
                .gradient(grid.side * step.as_vec3())
                .distance(locals[other].linear.truncate())
        };
        neighbours(index).map(mismatch).fold(1e-12, f32::max).cbrt()
    };
    let roughness: Vec<f32> = (0..locals.len()).into_par_iter().map(roughness).collect();

    let sum = |of: &dyn Fn(usize) -> f32| {
        (0..grid.cells.len())
            .map(|index| f64::from(of(index)))
            .sum::<f64>() as f32
    };
    let volume = sum(&|index| grid.cells[index].volume);
    let thickness = 2.0 * volume
        / sum(&|index| {
            grid.cells[index]
                .facets
                .iter()
                .map(|facet| facet.area)
                .sum()
        });
    let steps = sum(&|index| grid.cells[index].volume * roughness[index].powi(2)) / volume;
    let factor = thickness * (steps / EXTRA_STEPS).sqrt();

    let mut reaches = Vec::from_iter(
        roughness
            .iter()
            .map(|roughness| (factor / roughness).max(LEAST_REACH)),
    );

    for index in (0..locals.len()).chain((0..locals.len()).rev()) {
        reaches[index] = neighbours(index)
            .map(|(_, other)| reaches[other] + GROWTH)
            .fold(reaches[index], f32::min);
    }
    locals
        .iter_mut()
        .zip(reaches)
        .for_each(|(local, reach)| local.reach = grid.side * reach);
}
