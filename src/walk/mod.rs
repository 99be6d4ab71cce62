//! Walks on the device: the shader that makes them, and batches of them from start to end.

pub mod batch;
mod device_grid;
mod ends;
mod functions;
pub mod kernel;
pub mod records;
mod scenery;
mod scoring;
mod sketch;
pub mod streams;
#[cfg(test)]
mod tests;
mod tracer;
mod values;
mod walker;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use glam::{UVec3, Vec3};
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::Result;
use crate::control::harmonic::Harmonic;
use crate::geometry::grid::DistanceGrid;
use crate::geometry::walls::WallGrid;
use crate::gpu::{Binding, Gpu, Pipeline, Profile};
use crate::problem::{FINEST_EPSILON, Problem};
pub use batch::{Batch, Counts, Start};
use device_grid::DeviceGrid;
pub use ends::{EndSampler, Observations, Visit};
use scenery::Scenery;
pub use tracer::{Path, Step, Tracer};
use values::Values;
pub use walker::{Leg, Walker};

/// A fit leaves a residual that varies over the distance to its nearest source. Where the solver
/// chooses ε, it is this many times smaller, so that an audit can measure what bias is left.
const DETAIL_OVER_EPSILON: f32 = 16.0;
/// This many steps among walls take about as long as a whole walk without them.
const STEPS_PER_QUICK_WALK: f64 = 8.0;
/// Pipelines kept for reuse. Typing expressions in the window makes a new one each time.
const MAX_PIPELINES: usize = 32;

/// A problem made ready for walks on a device. Cheap to clone; one can serve many runs.
#[derive(Clone)]
pub struct Solver {
    pub(crate) gpu: Gpu,
    pub(crate) problem: Arc<Problem>,
    shared: Arc<Shared>,
    pub(crate) values: Values,
    /// Of a walk among walls. The first walker measures it.
    usual_steps: Arc<OnceLock<f64>>,
}

/// What depends on the domain, ε and the kinds of condition alone.
struct Shared {
    scenery: Scenery,
    /// Without its table, which only the device needs.
    walls: Option<WallGrid>,
    grid: DistanceGrid,
    device_grid: DeviceGrid,
    pipelines: Mutex<HashMap<String, Pipeline>>,
}

impl Solver {
    /// Builds the distance grid and uploads it.
    pub fn new(gpu: &Gpu, problem: Problem) -> Result<Self> {
        let epsilon = (problem.epsilon / problem.domain.frame.scale) as f32;
        let scenery = Scenery::of(&problem);
        let (mut grid, walls) = scenery.grids(&problem, epsilon)?;
        let targets =
            (scenery.fixed.iter()).map(|&index| problem.domain.bvh.primitives()[index as usize]);
        let device_grid = DeviceGrid::new(gpu, &mut grid, targets, walls.as_ref(), epsilon)?;
        let shared = Shared {
            walls: walls.map(|walls| WallGrid {
                table: Vec::new(),
                ..walls
            }),
            scenery,
            grid,
            device_grid,
            pipelines: Mutex::default(),
        };
        Ok(Self::assemble(gpu, problem, Arc::new(shared)))
    }

    /// A solver for another problem, which reuses the grid if the domain, ε and the walls are the same.
    pub fn with_problem(&self, problem: Problem) -> Result<Self> {
        if Arc::ptr_eq(&problem.domain, &self.problem.domain)
            && problem.epsilon == self.problem.epsilon
            && Scenery::of(&problem) == self.shared.scenery
        {
            return Ok(Self::assemble(&self.gpu, problem, Arc::clone(&self.shared)));
        }
        Self::new(&self.gpu, problem)
    }

    /// The solver for what was stored with this fingerprint: see [`Problem::as_stored`].
    pub(crate) fn as_stored(&self, fingerprint: u64) -> Result<Self> {
        match self.problem.as_stored(fingerprint) {
            Some(problem) => self.with_problem(problem),
            None => Ok(self.clone()),
        }
    }

    fn assemble(gpu: &Gpu, problem: Problem, shared: Arc<Shared>) -> Self {
        let problem = Arc::new(problem);
        let mut solver = Self {
            gpu: gpu.clone(),
            problem,
            shared,
            values: Values::UNSCALED,
            usual_steps: Arc::default(),
        };
        solver.values = Values::typical(&solver);
        solver
    }

    /// The problem being solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub(crate) fn value_scale(&self) -> f64 {
        self.values.scale
    }

    pub(crate) fn has_source(&self) -> bool {
        self.problem.equation.has_source()
    }

    pub(crate) fn has_walls(&self) -> bool {
        self.shared.scenery.has_walls()
    }

    pub(crate) fn has_fixed_values(&self) -> bool {
        !self.shared.scenery.fixed.is_empty()
    }

    pub(crate) fn usual_steps(&self) -> f64 {
        self.usual_steps.get().copied().unwrap_or(0.0)
    }

    /// About how many times as long a walk takes as one without walls. It depends on no clock.
    pub(crate) fn slowness(&self) -> f64 {
        (self.usual_steps() / STEPS_PER_QUICK_WALK).max(1.0)
    }

    /// How the adapter likes this problem's walks.
    pub(crate) fn profile(&self) -> Profile {
        self.gpu.profile.slowed(self.slowness())
    }

    /// The weight of |x|² in a fit that takes the whole source away, where one can.
    pub(crate) fn exact_bowl(&self) -> Option<f32> {
        let (equation, domain) = (&self.problem.equation, &self.problem.domain);
        let f = equation
            .source
            .constant()
            .filter(|_| equation.screening == 0.0)?;
        let laplacian = f * domain.frame.scale.powi(2) / self.values.scale;
        Some((laplacian / (2 * domain.dimension.count()) as f64) as f32)
    }

    /// Whether u − H is harmonic.
    pub(crate) fn leaves_no_source(&self, fit: Option<&Harmonic>) -> bool {
        let (soft, bowl) = fit.map_or((0, 0.0), |fit| (fit.soft_count(), fit.bowl()));
        soft == 0 && self.exact_bowl() == Some(bowl)
    }

    /// Those of the walls' grid, x fastest.
    pub(crate) fn wall_cell_centres(&self) -> Vec<Vec3> {
        let centres = |&WallGrid {
                           origin, cell, size, ..
                       }: &WallGrid| {
            (0..size.element_product()).map(move |index| {
                let at = UVec3::new(index, index / size.x, index / size.x / size.y) % size;
                origin + cell * (at.as_vec3() + 0.5)
            })
        };
        self.shared.walls.iter().flat_map(centres).collect()
    }

    /// The domain's index of a primitive that a search found.
    pub(crate) fn primitive_found(&self, found: u32) -> usize {
        self.shared.scenery.fixed[found as usize] as usize
    }

    /// The coarsest ε for walks that `fit` is taken off, in unit coordinates.
    pub(crate) fn epsilon(&self, fit: Option<&Harmonic>) -> f32 {
        let (problem, domain) = (&self.problem, &self.problem.domain);
        let first = (problem.epsilon / domain.frame.scale) as f32;
        let fit = fit.filter(|_| problem.leaves_epsilon_open());
        let detail = fit.map_or(f32::INFINITY, |fit| fit.clearance(domain));
        first.min((detail / DETAIL_OVER_EPSILON).max(FINEST_EPSILON))
    }

    /// A lower bound on the distance from `p` to the boundary.
    pub(crate) fn radius_bound(&self, p: Vec3) -> f32 {
        const SLACK: f32 = 0.05;
        if self.has_walls() || self.problem.is_outside() {
            return (1.0 - SLACK)
                * self
                    .problem
                    .domain
                    .bvh
                    .closest_with_slack(p, SLACK, 0)
                    .distance;
        }
        self.shared.grid.radius(p)
    }

    /// The radius of a ball round `p` that is clear of the whole boundary, rounding included.
    pub(crate) fn clearance(&self, p: Vec3) -> f32 {
        self.problem.domain.bvh.closest(p).distance - crate::geometry::ROUNDING
    }

    /// About the radius of a walk's step from `p`, in unit coordinates.
    pub(crate) fn radius(&self, p: Vec3) -> f32 {
        let bound = self.radius_bound(p);
        if f64::from(bound) * self.problem.domain.frame.scale < self.problem.epsilon {
            return self.problem.domain.bvh.closest(p).distance;
        }
        bound
    }

    /// Uniform points of the domain, in unit coordinates. A domain that fills next to none of its
    /// bounding box gets points just under its boundary instead.
    pub(crate) fn interior_points(&self, count: usize, seed: u64) -> Vec<Vec3> {
        let domain = &self.problem.domain;
        let [low, high] = match self.problem.is_outside() {
            true => domain
                .surroundings()
                .map(|corner| domain.frame.to_unit(corner)),
            false => domain.bvh.bounds(),
        };
        let mut rng = SmallRng::seed_from_u64(seed);
        let in_box = || low + (high - low) * Vec3::from(rng.random::<[f32; 3]>());
        let tries = std::iter::repeat_with(in_box).take(200 * count + 1000);
        let mut points: Vec<Vec3> = tries
            .filter(|&p| domain.contains_unit(p))
            .take(count)
            .collect();
        while points.len() < count {
            let index = rng.random_range(0..domain.tags.len());
            points.push(
                domain.frame.to_unit(domain.centroid(index))
                    - domain.normal(index) * FINEST_EPSILON / 2.0,
            );
        }
        points
    }

    fn pipeline(
        &self,
        label: &str,
        source: String,
        bindings: &[Binding],
        second_group: Option<&wgpu::BindGroupLayout>,
    ) -> Result<Pipeline> {
        let cache = || {
            self.shared
                .pipelines
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if let Some(pipeline) = cache().get(&source) {
            return Ok(pipeline.clone());
        }
        let pipeline = self.gpu.pipeline(label, &source, bindings, second_group)?;
        let mut cache = cache();
        if cache.len() >= MAX_PIPELINES {
            cache.clear();
        }
        cache.insert(source, pipeline.clone());
        Ok(pipeline)
    }
}
