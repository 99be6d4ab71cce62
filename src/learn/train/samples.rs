//! Training data from the solver's own walks: whole walks, or the paper's cache of labelled steps.

use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;
use rand::prelude::*;

use super::optimiser::Sample;
use super::worker::TrainJob;
use crate::control::{Grid, Network, Query, Region, Scales, Shape};
use crate::error::Result;
use crate::learn::guide::Discretised;
use crate::walk::{Path, Solver, Step, Tracer};

/// Steps in a batch of whole walks.
const BATCH: usize = 2048;
/// Walks traced at once, and walks that scale a new network, unless the adapter wants more lanes.
const TRACED_WALKS: usize = 4096;
const SCALING_WALKS: usize = 512;
/// Slow walks come in smaller batches, since stopping the training waits for one.
const LEAST_TRACED_WALKS: usize = 256;
/// How many starting points are kept of each kind.
const POOL: usize = 32_768;

/// The paper's data: its cache, the share of it that each step refreshes and trains on, and the
/// walks in each label.
const CACHE: usize = 16_384;
const CACHE_BATCH: usize = 1024;
const LABEL_WALKS: u32 = 32;

/// Steps below this share of the typical radius go uncorrected. What they add to the variance falls
/// with its square, while each halving adds about two steps to correct.
/// The second is for a network whose steps cost ten times as much.
const SMALLEST_STEP: [f32; 2] = [0.03, 0.12];
/// In 3D, steps are kept to this many typical radii. Larger spheres hold detail that a small network cannot
/// follow, and only a walk's first few steps are that large.
const LONGEST_STEP: f32 = 1.0;
/// Between two guides, training gets this many times as long as making one takes.
const TRAINING_PER_GUIDE: u32 = 20;
/// Keeps the scales of a constant problem positive.
const SMALLEST_SPREAD: f32 = 1e-5;

impl From<&Step> for Query {
    fn from(step: &Step) -> Self {
        Self {
            centre: step.centre,
            radius: step.radius,
            direction: step.direction,
            ball: step.ball,
        }
    }
}

/// Where training's walks start: half where the solution is wanted, half anywhere inside.
struct Starts {
    focus: Vec<Vec3>,
    interior: Vec<Vec3>,
}

impl Starts {
    fn new(solver: &Solver, focus: &[Vec3], rng: &mut StdRng) -> Self {
        let domain = &solver.problem().domain;
        let mut focus: Vec<Vec3> = focus.sample(rng, POOL).copied().collect();
        focus.retain(|&point| domain.contains_unit(point));
        let interior = Vec::new();
        Self { focus, interior }
    }

    fn draw(&mut self, solver: &Solver, count: usize, rng: &mut StdRng) -> Vec<Vec3> {
        // The pool grows as it is used, so that training starts at once.
        if self.interior.len() < POOL {
            (self.interior).extend(solver.interior_points(count / 4, rng.random()));
        }
        let pools = [&self.interior, &self.focus];
        let pools: Vec<_> = pools.into_iter().filter(|pool| !pool.is_empty()).collect();
        (0..count)
            .filter_map(|_| pools.choose(rng)?.choose(rng).copied())
            .collect()
    }
}

pub(super) struct Sampler {
    solver: Solver,
    tracer: Tracer,
    starts: Starts,
    rng: StdRng,
    shape: Shape,
    /// Steps not yet used, walk after walk.
    fresh: Vec<Sample>,
    /// The paper's cache, oldest first.
    cache: Vec<Sample>,
    /// Where walks are guided: the grid for that, the weights that they follow, and when those may be replaced.
    guidance: Option<Discretised>,
    followed: Option<Arc<Network>>,
    next_guide: Instant,
}

impl Sampler {
    pub fn new(solver: &Solver, job: &TrainJob, shape: Shape) -> Result<Self> {
        let mut rng = StdRng::seed_from_u64(job.seed);
        Ok(Self {
            tracer: Tracer::new(solver, job.harmonic.clone(), shape.sampling, rng.random())?,
            starts: Starts::new(solver, &job.focus, &mut rng),
            solver: solver.clone(),
            rng,
            shape,
            fresh: Vec::new(),
            cache: Vec::new(),
            guidance: Discretised::for_network(solver).filter(|_| job.harmonic.is_none()),
            followed: None,
            next_guide: Instant::now(),
        })
    }

    /// Makes further walks as those that count will be: with this network's longest step, and guided by its
    /// field, so that its heads learn what the guide leaves.
    pub fn follow(&mut self, network: &Arc<Network>) -> Result<()> {
        self.tracer.max_radius = network.scales.max_radius;
        let is_new = self
            .followed
            .as_ref()
            .is_none_or(|old| !Arc::ptr_eq(old, network));
        let began = Instant::now();
        if let Some(guidance) = self
            .guidance
            .as_ref()
            .filter(|_| is_new && began >= self.next_guide)
        {
            self.tracer.follow(&guidance.guide_by(network))?;
            self.followed = Some(Arc::clone(network));
            self.next_guide = began + TRAINING_PER_GUIDE * began.elapsed();
        }
        Ok(())
    }

    /// At least `count` of them, and enough to fill the adapter.
    fn draw_starts(&mut self, count: usize) -> Vec<Vec3> {
        let count = count.max(self.solver.profile().least_lanes);
        self.starts.draw(&self.solver, count, &mut self.rng)
    }

    /// The mean of [`LABEL_WALKS`] from each point, made in enough lanes to fill the adapter.
    fn labels(&mut self, points: &[Vec3]) -> Result<Vec<f32>> {
        let wanted = self.solver.profile().least_lanes.div_ceil(points.len());
        let lanes = wanted.next_power_of_two().min(LABEL_WALKS as usize);
        let starts = points.iter().flat_map(|&p| std::iter::repeat_n(p, lanes));
        let means = (self.tracer).estimate(&Vec::from_iter(starts), LABEL_WALKS / lanes as u32)?;
        let mean = |means: &[f32]| means.iter().sum::<f32>() / lanes as f32;
        Ok(means.chunks(lanes).map(mean).collect())
    }

    /// A network whose correction is zero, scaled to what a few walks show of the problem.
    pub fn untrained_network(&mut self, cache_steps: u32) -> Result<Network> {
        let starts = self.draw_starts(SCALING_WALKS);
        let length = root_mean_square(starts.iter().map(|&p| self.solver.radius(p))).max(1e-6);
        let min_radius = SMALLEST_STEP[usize::from(self.shape.is_costly())] * length;
        let is_limited = self.shape.regions == [Region::Sphere]
            && !self.shape.as_published
            && !self.solver.problem().needs_stars();
        self.tracer.max_radius = is_limited.then_some(LONGEST_STEP * length);
        let paths = self.tracer.trace(&starts, min_radius)?;
        let again = self.tracer.estimate(&starts, 1)?;
        let mean = again.iter().sum::<f32>() / again.len().max(1) as f32;
        let spread = root_mean_square(again.iter().map(|value| value - mean));
        let scales = Scales {
            length,
            min_radius,
            max_radius: self.tracer.max_radius,
            spread: spread.max(SMALLEST_SPREAD),
        };
        let mut network = Network::new(self.shape.clone(), scales, cache_steps, self.rng.random());
        network.field = Grid::constant(&self.shape.lattice(), mean);

        let samples: Vec<Sample> = paths.iter().flat_map(|p| self.samples_of(p)).collect();
        let pairs = paths.iter().zip(&again);
        let variance_sum: f32 = pairs.map(|(a, b)| (a.value - b).powi(2) / 2.0).sum();
        let sum = |term: &dyn Fn(&Sample) -> f32| samples.iter().map(|s| term(s).powi(2)).sum();
        for head in &mut network.heads {
            let power = self.shape.radius_power(head.region);
            let sizes: f32 = sum(&|s| (s.query.radius / length).powi(power));
            let labels: f32 = match head.region {
                Region::Disk => sum(&|s| s.source),
                _ if self.shape.as_published => sum(&|s| s.value),
                // A walk's variance is the sum of those of its steps.
                _ => variance_sum,
            };
            head.gain = (labels / sizes.max(1.0)).sqrt().max(SMALLEST_SPREAD);
        }
        Ok(network)
    }

    fn samples_of<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = Sample> + 'a {
        let centred = !self.shape.as_published && self.shape.regions.contains(&Region::Disk);
        path.steps.iter().enumerate().map(move |(index, step)| {
            let query = Query::from(step);
            let baseline = if centred {
                self.source_baseline(query)
            } else {
                0.0
            };
            Sample {
                query,
                value: step.onward + step.source_term,
                source: step.source_term - baseline,
                first: index == 0,
            }
        })
    }

    /// The mean of a 2D step's source term if f kept its value at the centre: −r²f/4.
    fn source_baseline(&self, query: Query) -> f32 {
        let problem = self.solver.problem();
        let frame = problem.domain.frame;
        let f = problem.equation.source.eval(frame.to_world(query.centre));
        let radius = f64::from(query.radius) * frame.scale;
        let baseline = (-0.25 * radius * radius * f / self.solver.value_scale()) as f32;
        if baseline.is_finite() { baseline } else { 0.0 }
    }

    /// The next batch, or `None` if the walks have no steps to learn from.
    pub fn batch(&mut self, min_radius: f32) -> Result<Option<Vec<Sample>>> {
        // On stars, a step does not end where its direction alone says.
        if !self.shape.as_published || self.solver.problem().needs_stars() {
            return self.walks(BATCH, min_radius);
        }
        let Some(mut refreshed) = self.walks(CACHE_BATCH, min_radius)? else {
            return Ok(None);
        };
        let end = |s: &Sample| s.query.centre + s.query.radius * s.query.direction;
        let ends: Vec<Vec3> = refreshed.iter().map(end).collect();
        let labels = self.labels(&ends)?;
        for (sample, onward) in refreshed.iter_mut().zip(labels) {
            (sample.value, sample.first) = (onward + sample.source, true);
        }
        self.cache.extend(refreshed);
        self.cache.drain(..self.cache.len().saturating_sub(CACHE));
        let batch = self.cache.sample(&mut self.rng, CACHE_BATCH);
        Ok(Some(batch.copied().collect()))
    }

    /// Exactly `count` steps of walks that were not used before. A label depends on the later steps
    /// of its walk alone, so the walk that does not fit gives up its first ones.
    fn walks(&mut self, count: usize, min_radius: f32) -> Result<Option<Vec<Sample>>> {
        while self.fresh.len() < count {
            let starts = self.draw_starts(
                ((TRACED_WALKS as f64 / self.solver.slowness()) as usize).max(LEAST_TRACED_WALKS),
            );
            let paths = self.tracer.trace(&starts, min_radius)?;
            let samples: Vec<Sample> = paths.iter().flat_map(|p| self.samples_of(p)).collect();
            if samples.is_empty() {
                return Ok(None);
            }
            self.fresh.extend(samples);
        }
        let mut batch = self.fresh.split_off(self.fresh.len() - count);
        if !std::mem::replace(&mut batch[0].first, true) {
            let start = self.fresh.iter().rposition(|sample| sample.first);
            self.fresh.truncate(start.unwrap_or(0));
        }
        Ok(Some(batch))
    }
}

fn root_mean_square(values: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = values.len().max(1) as f32;
    (values.map(|value| value * value).sum::<f32>() / count).sqrt()
}
