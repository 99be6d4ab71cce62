//! A control variate ready to walk with, and what a trial of a few walks measures of it.
//!
//! A trial's walks are thrown away. Weights and choices made from them are therefore independent
//! of the walks that count, and add no bias.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::points::Points;
use super::policy::Efficiency;
use crate::control::harmonic::{Harmonic, of_vanes};
use crate::control::{Guide, Model, Network, SourceSampling};
use crate::learn::guide::{self, Discretised};
use crate::walk::kernel::{Kernel, Opening};
use crate::walk::records::Score;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::{Batch, Solver, Start, Walker};
use crate::{Error, Result};

/// The variance, in normalised values, of f32 rounding.
const NOISE_FLOOR: f64 = 1e-14;
/// The most walks in a lane of a trial.
const TRIAL_LANE_WALKS: usize = 32;
/// A trial's batches grow by the factor while they take less than this, and keep this many lanes.
const TRIAL_BATCH_SECONDS: f64 = 0.05;
const TRIAL_GROWTH: usize = 8;
const TRIAL_LANES: usize = 128;
/// However slow the walks, each of those makes this many.
const LEAST_LANE_WALKS: usize = 4;

/// A fit, and what a run needs to know to take it off its walks.
pub struct Fit {
    pub harmonic: Arc<Harmonic>,
    /// H at each point. The host works it out in f64: its rounding would be the same in every
    /// walk, and not average out.
    pub at_points: Vec<f64>,
    /// ∇H there, if the run wants gradients.
    pub gradients: Vec<DVec3>,
    /// Tells it from other fits, also in a checkpoint.
    pub id: u64,
    vanes_at_points: Arc<[f64]>,
    epsilon: f32,
    range: f64,
}

impl Fit {
    /// An `earlier` fit for the same points may have the same vanes, which saves working them out.
    pub fn new(
        solver: &Solver,
        harmonic: Arc<Harmonic>,
        points: &Points,
        earlier: Option<&Self>,
    ) -> Arc<Self> {
        let vanes_at_points = match earlier.filter(|fit| fit.harmonic.vanes == harmonic.vanes) {
            Some(fit) => Arc::clone(&fit.vanes_at_points),
            None => of_vanes(&harmonic.vanes, &points.exact).into(),
        };
        let others = harmonic.values_but_for_vanes(&points.exact).into_iter();
        Arc::new(Self {
            at_points: others.zip(&*vanes_at_points).map(|(a, b)| a + b).collect(),
            vanes_at_points,
            gradients: points.exact[..points.clearances.len()]
                .par_iter()
                .map(|&p| harmonic.gradient(p))
                .collect(),
            id: xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(&harmonic.to_values())),
            epsilon: solver.epsilon(Some(&harmonic)),
            range: solver.range(Some(&harmonic)),
            harmonic,
        })
    }
}

/// The parts of a control variate. With none, walks are plain.
#[derive(Clone, Default)]
pub struct Control {
    pub fit: Option<Arc<Fit>>,
    pub network: Option<Arc<Network>>,
    /// From the network's field, or from a coarse solve on this many cells.
    pub guide: Option<Arc<Guide>>,
    pub coarse_cells: Option<u32>,
}

impl Control {
    pub fn of_fit(fit: Arc<Fit>) -> Self {
        Self {
            fit: Some(fit),
            ..Self::default()
        }
    }

    /// `guidance` is from [`Discretised::for_network`].
    pub fn of_network(network: Arc<Network>, guidance: Option<&Discretised>) -> Self {
        Self {
            guide: guidance.map(|grid| Arc::new(grid.guide_by(&network))),
            network: Some(network),
            ..Self::default()
        }
    }

    pub fn of_coarse_solve(solver: &Solver, cells: u32) -> Self {
        let guide = Discretised::new(solver, cells as usize).solve();
        Self {
            guide: Some(Arc::new(guide)),
            coarse_cells: Some(cells),
            ..Self::default()
        }
    }

    /// What `model` holds, if that is sound for the solver's problem.
    pub fn stored(
        solver: &Solver,
        model: &Model,
        points: &Points,
        guidance: Option<&Discretised>,
    ) -> Result<Self> {
        let (problem, harmonic) = (&solver.problem, model.harmonic.clone());
        if harmonic
            .as_ref()
            .is_some_and(|harmonic| !harmonic.is_valid_for(problem))
        {
            return Err(Error::Mismatch(
                "the model's fit is not harmonic in this domain: train it again".into(),
            ));
        }
        let fit = harmonic.map(|harmonic| Fit::new(solver, harmonic, points, None));
        Ok(match (model.network.clone(), model.coarse_cells) {
            (Some(network), _) if fit.is_none() => Self::of_network(network, guidance),
            (None, Some(cells)) if guide::can_guide(problem) => {
                Self::of_coarse_solve(solver, cells)
            }
            (network, _) => Self {
                fit,
                network,
                ..Self::default()
            },
        })
    }

    pub fn harmonic(&self) -> Option<Arc<Harmonic>> {
        self.fit.as_ref().map(|fit| Arc::clone(&fit.harmonic))
    }

    pub fn is_plain(&self) -> bool {
        self.fit.is_none() && self.network.is_none() && self.guide.is_none()
    }

    pub fn describe(&self) -> String {
        if self.is_plain() {
            return "plain walks".into();
        }
        let fit = self.fit.as_ref().map(|fit| fit.harmonic.describe());
        let network = self.network.as_ref().map(|network| network.describe());
        let guide = self.guide.as_ref().map(|guide| match self.coarse_cells {
            Some(_) => format!("a coarse solve on {} cells", guide.locals.len() - 1),
            None => "its field as a guide".into(),
        });
        Vec::from_iter([fit, network, guide].into_iter().flatten()).join(" and ")
    }
}

/// The walk shader of an estimator that has no fit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shader {
    Plain(SourceSampling),
    /// That of walks with a fit, here a fit of zero.
    OfFit,
}

pub struct Estimator {
    pub control: Control,
    pub walker: Walker,
    /// The coarsest ε for its walks, in unit coordinates.
    pub epsilon: f32,
    /// How far apart its walks' results can be, in normalised values.
    pub range: f64,
    /// The weight of each of its walks in a mean.
    pub weight: f64,
    /// How far from the mean a rare walk from one of the points lies, in normalised values.
    pub outlier: f64,
    /// NaN until a trial has measured them.
    pub efficiency: Efficiency,
    pub steps_per_walk: f64,
}

impl Estimator {
    pub fn new(
        solver: &Solver,
        control: Control,
        shader: Shader,
        wants_gradient: bool,
    ) -> Result<Self> {
        let zero = Harmonic::zero(solver.problem.domain.dimension);
        let (network, fit) = (control.network.as_ref(), control.fit.as_deref());
        let (mut kernel, harmonic) = match (fit, shader) {
            (Some(fit), _) => (Kernel::for_fit(solver), Some(&*fit.harmonic)),
            // A network corrects the source term of each step, in the way that it was trained.
            (None, _)
                if (solver.has_source() || solver.problem.needs_stars())
                    && let Some(network) = network =>
            {
                (Kernel::plain(solver, network.sampling()), None)
            }
            (None, _) if control.guide.is_some() => (
                Kernel::plain(solver, SourceSampling::Green).opened(Opening::Shared),
                None,
            ),
            (None, Shader::OfFit) => (Kernel::for_fit(solver), Some(&zero)),
            (None, Shader::Plain(sampling)) => (Kernel::plain(solver, sampling), None),
        };
        kernel.network = network.map(|n| n.bind(&solver.gpu)).transpose()?;
        kernel.guide = control
            .guide
            .as_ref()
            .map(|guide| guide.bind(&solver.gpu))
            .transpose()?;
        if wants_gradient {
            kernel = kernel.opened(Opening::Gradient);
        }
        let range = fit.map_or_else(|| solver.range(None), |fit| fit.range);
        Ok(Self {
            walker: Walker::new(solver, kernel, harmonic)?,
            epsilon: fit.map_or_else(|| solver.epsilon(None), |fit| fit.epsilon),
            range,
            weight: 1.0,
            outlier: range,
            efficiency: Efficiency {
                variance: f64::NAN,
                seconds_per_walk: f64::NAN,
            },
            steps_per_walk: f64::NAN,
            control,
        })
    }

    /// Makes one walk from `point`, since drivers may leave compiling to the first dispatch.
    pub fn warm_up(&self, point: Vec3) -> Result<()> {
        let mut batch = Batch::default();
        let stream = Stream::new(Purpose::Trial, 0);
        batch.push(Start::at(point, self.epsilon), 1, stream);
        self.walker.run(&mut batch)
    }

    /// Measures it at some of `points`. All trials use the same streams, which sharpens comparisons.
    pub fn after_trial(mut self, solver: &Solver, points: &[Vec3]) -> Result<Self> {
        let profile = solver.profile();
        let walks = profile.trial_walks[usize::from(self.control.network.is_some())];
        let lanes = (walks / TRIAL_LANE_WALKS)
            .max(profile.least_lanes)
            .max(TRIAL_LANES);
        let room = self.walker.capacity() as usize;
        let lane_walks = (walks / lanes)
            .max(LEAST_LANE_WALKS)
            .min(room / profile.least_lanes.max(TRIAL_LANES)) as u32;
        // Spread by the golden ratio, so that any run of them is a fair sample.
        let start = |lane: usize| {
            let place = (lane as f64 * 0.618033988749895).fract() * points.len() as f64;
            Start::at(points[place as usize], self.epsilon)
        };
        let streams = Stream::new(Purpose::Trial, 0).advance();

        let mut batch = Batch::default();
        let mut walk = |lanes: Range<usize>, walks: u32| -> Result<(Vec<Score>, f64)> {
            let began = Instant::now();
            batch.clear();
            lanes.for_each(|lane| batch.push(start(lane), walks, streams.child(lane as u64)));
            self.walker.run(&mut batch)?;
            Ok((batch.scores.clone(), began.elapsed().as_secs_f64()))
        };
        // Drivers may leave compiling to the first dispatch, so a short one goes first.
        walk(0..profile.least_lanes, 1)?;

        // Batches grow while they are quick, past what the variance needs if the lanes are still
        // too few to keep the adapter busy. The fastest gives the cost.
        let (mut scores, mut size) = (Vec::new(), TRIAL_LANES.max(profile.least_lanes));
        let mut seconds_per_walk = f64::INFINITY;
        loop {
            let count = if scores.len() < lanes {
                size.min(lanes - scores.len())
            } else {
                size
            };
            let count = count.min(room / lane_walks as usize);
            let (more, seconds) = walk(scores.len()..scores.len() + count, lane_walks)?;
            scores.extend(more);
            seconds_per_walk =
                seconds_per_walk.min(seconds / (count as f64 * f64::from(lane_walks)));
            let is_quick = seconds < TRIAL_BATCH_SECONDS;
            if scores.len() >= lanes && (size >= profile.ample_lanes || !is_quick) {
                break;
            }
            size *= if is_quick { TRIAL_GROWTH } else { 1 };
        }

        let scores = &scores[..lanes];
        let deviations = || scores.iter().map(|score| f64::from(score.deviations));
        let steps: u64 = scores.iter().map(|score| u64::from(score.steps)).sum();
        let variance =
            deviations().sum::<f64>() / (lanes as f64 * f64::from(lane_walks - 1)) + NOISE_FLOOR;
        self.efficiency = Efficiency {
            variance,
            seconds_per_walk,
        };
        self.steps_per_walk = steps as f64 / (lanes as f64 * f64::from(lane_walks));
        self.weight = 1.0 / variance;
        if !self.control.is_plain() {
            // One walk far from the others makes up nearly all of its lane's deviations.
            self.outlier = deviations().fold(0.0, f64::max).sqrt();
        }
        Ok(self)
    }
}
