//! The thickness ε of the shell in which walks stop: its limits, and where a run starts it.

use glam::{Vec3, Vec3A};

use crate::geometry::{Domain, spread};
use crate::{Error, Result};

/// The coarsest ε that the solver chooses, as a part of the diagonal.
const COARSEST: f64 = 4e-4;
/// The finest, in unit coordinates: some tens of f32 steps.
pub const FINEST_EPSILON: f32 = 2e-6;
/// Those that a user may set, as parts of the diagonal.
const RANGE: [f64; 2] = [5e-7, 0.1];
/// Stopping within this part of the thickness shifts a value by under a percent of its variation
/// across that thickness, which a run's first walks cannot resolve.
const PART_OF_THICKNESS: f32 = 1.0 / 64.0;
const THICKNESS_SAMPLES: usize = 128;

/// The ε of a model or checkpoint of version 1 whose scene set none.
pub fn of_version_1(domain: &Domain) -> f64 {
    COARSEST * domain.diagonal()
}

/// Where a run starts, unless the scene sets ε. In the geometry's own units.
pub fn first(domain: &Domain, thickness: f32, screening: f64) -> f64 {
    // With screening, u dies away within a layer that may be thinner still.
    let layer = (screening.sqrt() * domain.frame.scale).recip() as f32;
    let thin = (PART_OF_THICKNESS * thickness.min(layer)).max(FINEST_EPSILON);
    (COARSEST * domain.diagonal()).min(f64::from(thin) * domain.frame.scale)
}

pub fn check(epsilon: f64, domain: &Domain) -> Result<()> {
    let [least, most] = RANGE.map(|part| part * domain.diagonal());
    // The message rounds to three digits, and what it offers must be accepted.
    if (0.99 * least..=1.01 * most).contains(&epsilon) {
        return Ok(());
    }
    Err(Error::Problem(format!(
        "epsilon is {epsilon:e}, but for this geometry it must be from {least:.2e} to {most:.2e}. \
         It is in the geometry's own units; leave it out, and the solver chooses"
    )))
}

/// About the median thickness behind the boundary, by area, in unit coordinates.
pub fn thickness(domain: &Domain) -> f32 {
    let (mesh, bvh) = (&domain.mesh, &domain.bvh);
    let (share, mut covered) = (mesh.measure() / THICKNESS_SAMPLES as f64, 0.0);
    let mut depths = Vec::with_capacity(THICKNESS_SAMPLES);
    for (index, &element) in mesh.elements.iter().enumerate() {
        covered += mesh.measure_of(element);
        while (depths.len() as f64 + 0.5) * share < covered {
            let foot = spread::on_element(mesh.corners(element), depths.len());
            let (foot, inward) = (
                Vec3A::from(domain.frame.to_unit(foot)),
                -Vec3A::from(domain.normal(index)),
            );
            // Going in from the foot, the boundary recedes until the far side comes near.
            let is_clear = |depth: &f32| {
                bvh.closest(Vec3::from(foot + *depth * inward)).distance > depth / 2.0
            };
            let trials = std::iter::successors(Some(16.0 * FINEST_EPSILON), |d| Some(2.0 * d));
            let mut trials = trials.take_while(|&depth| depth < 2.0);
            depths.push(trials.find(|depth| !is_clear(depth)).unwrap_or(2.0));
        }
    }
    depths.sort_by(f32::total_cmp);
    depths.get(depths.len() / 2).copied().unwrap_or(2.0)
}
