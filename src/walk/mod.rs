//! Walks on the device: the shader that makes them, and batches of them from start to end.

pub mod batch;
mod device_grid;
mod ends;
pub mod kernel;
pub mod records;
pub mod streams;
mod tracer;
mod values;
mod walker;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use glam::Vec3;
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::Result;
use crate::control::harmonic::Harmonic;
use crate::geometry::grid::DistanceGrid;
use crate::gpu::{Binding, Gpu, Pipeline};
use crate::problem::{FINEST_EPSILON, Problem};
pub use batch::{Batch, Counts, Start};
use device_grid::DeviceGrid;
pub use ends::EndSampler;
pub use tracer::{Path, Step, Tracer};
use values::Values;
pub use walker::Walker;

/// A fit leaves a residual that varies over the distance to its nearest source. Where the solver
/// chooses ε, it is this many times smaller, so that an audit can measure what bias is left.
pub const DETAIL_OVER_EPSILON: f32 = 16.0;
/// Pipelines kept for reuse. Typing expressions in the window makes a new one each time.
const MAX_PIPELINES: usize = 32;

/// A problem made ready for walks on a device. Cheap to clone; one can serve many runs.
#[derive(Clone)]
pub struct Solver {
    pub(crate) gpu: Gpu,
    pub(crate) problem: Arc<Problem>,
    shared: Arc<Shared>,
    pub(crate) values: Values,
}

/// What depends on the domain and ε alone.
struct Shared {
    grid: DistanceGrid,
    device_grid: DeviceGrid,
    pipelines: Mutex<HashMap<String, Pipeline>>,
}

impl Solver {
    /// Builds the distance grid and uploads it.
    pub fn new(gpu: &Gpu, problem: Problem) -> Result<Self> {
        let epsilon = (problem.epsilon / problem.domain.frame.scale) as f32;
        let mut grid = DistanceGrid::new(&problem.domain, epsilon)?;
        let device_grid = DeviceGrid::new(gpu, &mut grid, &problem.domain, epsilon)?;
        let shared = Shared {
            grid,
            device_grid,
            pipelines: Mutex::default(),
        };
        Ok(Self::assemble(gpu, problem, Arc::new(shared)))
    }

    /// A solver for another problem, which reuses the grid if the domain and ε are the same.
    pub fn with_problem(&self, problem: Problem) -> Result<Self> {
        if Arc::ptr_eq(&problem.domain, &self.problem.domain)
            && problem.epsilon == self.problem.epsilon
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

    /// The coarsest ε for walks that `fit` is taken off, in unit coordinates.
    pub(crate) fn epsilon(&self, fit: Option<&Harmonic>) -> f32 {
        let (problem, domain) = (&self.problem, &self.problem.domain);
        let first = (problem.epsilon / domain.frame.scale) as f32;
        let fit = fit.filter(|_| problem.leaves_epsilon_open());
        let detail = fit.map_or(f32::INFINITY, |fit| fit.clearance(domain));
        first.min((detail / DETAIL_OVER_EPSILON).max(FINEST_EPSILON))
    }

    /// The distance grid's lower bound on the distance from `p` to the boundary.
    pub(crate) fn radius_bound(&self, p: Vec3) -> f32 {
        self.shared.grid.radius(p)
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
        let [low, high] = domain.bvh.bounds();
        let mut rng = SmallRng::seed_from_u64(seed);
        let in_box = || low + (high - low) * Vec3::from(rng.random::<[f32; 3]>());
        let tries = std::iter::repeat_with(in_box).take(200 * count + 1000);
        let mut points: Vec<Vec3> = tries
            .filter(|&p| domain.contains_unit(p))
            .take(count)
            .collect();
        let primitives = domain.bvh.primitives();
        while points.len() < count {
            let primitive = &primitives[rng.random_range(0..primitives.len())];
            let middle = (primitive.a + primitive.b + primitive.c) / 3.0;
            points.push((middle - primitive.outward() * FINEST_EPSILON / 2.0).into());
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
