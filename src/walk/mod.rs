//! Walks on the device: the shader that makes them, and batches of them from start to end.

mod device_grid;
pub mod kernel;
pub mod streams;
mod tracer;
pub mod walker;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use glam::Vec3;
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::geometry::grid::DistanceGrid;
use crate::gpu::Gpu;
use crate::problem::Problem;
use crate::{Error, Result};
use device_grid::DeviceGrid;
pub use tracer::{Path, Step, Tracer};
pub use walker::EndSampler;

/// The least ε in unit coordinates: some tens of f32 steps.
const MIN_EPSILON: f64 = 2e-6;
/// Pipelines kept for reuse. Typing expressions in the window makes a new one each time.
const MAX_PIPELINES: usize = 32;

/// A problem made ready for walks on a device. Cheap to clone; one can serve many runs.
#[derive(Clone)]
pub struct Solver {
    pub(crate) gpu: Gpu,
    pub(crate) problem: Arc<Problem>,
    shared: Arc<Shared>,
    /// Shaders work with (u − offset) / scale, which is of order one whatever the units.
    pub(crate) value_offset: f64,
    pub(crate) value_scale: f64,
}

/// What depends on the domain and ε alone.
struct Shared {
    grid: DistanceGrid,
    device_grid: DeviceGrid,
    pipelines: Mutex<HashMap<String, wgpu::ComputePipeline>>,
}

impl Solver {
    /// Builds the distance grid and uploads it.
    pub fn new(gpu: &Gpu, problem: Problem) -> Result<Self> {
        let scale = problem.domain.frame.scale;
        if problem.epsilon < MIN_EPSILON * scale {
            return Err(Error::Limit(format!(
                "epsilon {:e} is too small for 32-bit walks in a domain of this size: use {:.1e} or more",
                problem.epsilon,
                1.05 * MIN_EPSILON * scale
            )));
        }
        let epsilon = (problem.epsilon / scale) as f32;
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

    fn assemble(gpu: &Gpu, problem: Problem, shared: Arc<Shared>) -> Self {
        let problem = Arc::new(problem);
        let mut solver = Self {
            gpu: gpu.clone(),
            problem,
            shared,
            value_offset: 0.0,
            value_scale: 1.0,
        };
        (solver.value_offset, solver.value_scale) = solver.typical_values();
        solver
    }

    /// The problem being solved.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    #[cfg(test)]
    pub(crate) fn value_offset(&self) -> f64 {
        self.value_offset
    }

    pub(crate) fn value_scale(&self) -> f64 {
        self.value_scale
    }

    pub(crate) fn has_source(&self) -> bool {
        self.problem.equation.has_source()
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
            points.push((middle - primitive.outward() * MIN_EPSILON as f32 / 2.0).into());
        }
        points
    }

    /// Whether g changes so fast along the boundary that no fit is likely to follow it: values a
    /// short way apart have a correlation under one half.
    pub(crate) fn has_fine_boundary_values(&self) -> bool {
        let domain = &self.problem.domain;
        let value_near = |p: Vec3| {
            let closest = domain.bvh.closest(p);
            let g = self
                .problem
                .boundary(domain.tags[closest.primitive as usize].group);
            (closest.point, g.eval(domain.frame.to_world(closest.point)))
        };
        let (mut near, mut far, mut previous) = (0.0, 0.0, None);
        for (index, p) in self.interior_points(256, 0).into_iter().enumerate() {
            let (point, value) = value_near(p);
            near += (value_near(point + 0.05 * Vec3::AXES[index % domain.dimension.count()]).1
                - value)
                .powi(2);
            far += (previous.replace(value).unwrap_or(value) - value).powi(2);
        }
        near > far / 2.0
    }

    /// A middle value and a spread for u, from samples of g and f.
    fn typical_values(&self) -> (f64, f64) {
        let (problem, domain) = (&self.problem, &self.problem.domain);
        let stride = domain.tags.len().div_ceil(2048);
        let mut rng = SmallRng::seed_from_u64(0);
        let pieces = domain
            .bvh
            .primitives()
            .iter()
            .zip(&domain.tags)
            .step_by(stride)
            .cycle()
            .take(2048);
        let mut values: Vec<f64> = pieces
            .map(|(piece, tag)| {
                let p = piece
                    .a
                    .lerp(piece.b.lerp(piece.c, rng.random()), rng.random());
                problem
                    .boundary(tag.group)
                    .eval(domain.frame.to_world(p.into()))
            })
            .filter(|value| value.is_finite())
            .collect();
        values.sort_by(f64::total_cmp);
        let offset = values.get(values.len() / 2).copied().unwrap_or(0.0);
        let mut spread =
            values.iter().map(|v| (v - offset).abs()).sum::<f64>() / values.len().max(1) as f64;
        if self.has_source() {
            // The source raises u by about f d², at distance d from the boundary.
            let rise = |p: Vec3| {
                let depth = f64::from(self.radius(p)) * domain.frame.scale;
                problem.equation.source.eval(domain.frame.to_world(p)).abs() * depth * depth
            };
            spread += self
                .interior_points(256, 0)
                .into_iter()
                .map(rise)
                .filter(|v| v.is_finite())
                .sum::<f64>()
                / 256.0;
        }
        (
            offset,
            if spread.is_normal() {
                spread
            } else {
                offset.abs().max(1.0)
            },
        )
    }

    fn pipeline(
        &self,
        label: &str,
        source: String,
        layouts: &[&wgpu::BindGroupLayout],
    ) -> Result<wgpu::ComputePipeline> {
        let cache = || {
            self.shared
                .pipelines
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if let Some(pipeline) = cache().get(&source) {
            return Ok(pipeline.clone());
        }
        let pipeline = self.gpu.pipeline(label, &source, layouts)?;
        let mut cache = cache();
        if cache.len() >= MAX_PIPELINES {
            cache.clear();
        }
        cache.insert(source, pipeline.clone());
        Ok(pipeline)
    }
}
