//! A control variate ready to walk with, and what a few walks of their own measure of it.
//!
//! Those walks are thrown away. Weights and choices made from them are therefore independent of
//! the walks that count, and add no bias.

use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;

use super::Settings;
use crate::control::Network;
use crate::control::harmonic::Harmonic;
use crate::walk::Solver;
use crate::walk::kernel::Kernel;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::walker::{Walker, tasks_from};
use crate::{Method, Result};

/// The variance, in normalised values, of f32 rounding.
const NOISE_FLOOR: f64 = 1e-14;
const WALKS_PER_TASK: u32 = 32;
const SHORT_RUN_SECONDS: f64 = 10.0;

/// The parts of a control variate. With neither, walks are plain.
#[derive(Clone, Default)]
pub struct Control {
    pub harmonic: Option<Arc<Harmonic>>,
    pub network: Option<Arc<Network>>,
}

impl Control {
    pub fn describe(&self) -> String {
        let harmonic = self.harmonic.as_ref().map(|h| h.describe());
        let parts: Vec<String> = harmonic
            .into_iter()
            .chain(self.network.as_ref().map(|n| n.describe()))
            .collect();
        if parts.is_empty() {
            "plain walks".into()
        } else {
            parts.join(" and ")
        }
    }
}

pub struct Estimator {
    pub control: Control,
    pub walker: Walker,
    /// The weight of each of its walks in a mean.
    pub weight: f64,
    pub variance: f64,
    pub seconds_per_walk: f64,
}

impl Estimator {
    /// Not yet measured.
    pub fn new(solver: &Solver, control: Control, settings: &Settings) -> Result<Self> {
        let sampling = settings.source_sampling;
        let sampling = control
            .network
            .as_ref()
            .map_or(sampling, |network| network.sampling());
        let mut kernel = Kernel::new(solver, sampling, control.harmonic.is_some());
        // Walks before the first fit can then share its shader, which saves compiling another. It
        // is a little slower, which a short run cannot make up for unless the fit pays.
        let is_risky = || {
            settings.stop.seconds.is_some_and(|s| s < SHORT_RUN_SECONDS)
                && solver.has_fine_boundary_values()
        };
        kernel.keep_ends |= matches!(settings.method, Method::Harmonic | Method::Auto)
            && !solver.has_source()
            && !is_risky();
        kernel.network = control
            .network
            .as_ref()
            .map(|network| network.bind(&solver.gpu))
            .transpose()?;
        let walker = Walker::new(solver, kernel, control.harmonic.as_ref())?;
        Ok(Self {
            control,
            walker,
            weight: 1.0,
            variance: f64::NAN,
            seconds_per_walk: f64::NAN,
        })
    }

    /// Measures on `tasks` of `points`. All trials use the same streams, which sharpens comparisons.
    pub fn measured(mut self, points: &[Vec3], tasks: usize) -> Result<Self> {
        // Spread by the golden ratio, so that any run of them is a fair sample.
        let spread = |i: usize| {
            points[((i as f64 * 0.618033988749895).fract() * points.len() as f64) as usize]
        };
        let starts: Vec<Vec3> = (0..tasks).map(spread).collect();
        let all = tasks_from(&starts, WALKS_PER_TASK, &mut Stream::new(Purpose::Trial, 0));
        // Drivers may leave compiling to the first dispatch, so a small one goes first. How long
        // the others may be without the driver giving up is not known until one has run.
        let (mut rest, mut size, mut deviations) = (&all[..], 8, 0.0);
        self.seconds_per_walk = f64::INFINITY;
        while !rest.is_empty() {
            let began = Instant::now();
            let (outcomes, counts) = self
                .walker
                .run(rest.split_off(..size.min(rest.len())).unwrap_or_default())?;
            let seconds = began.elapsed().as_secs_f64();
            outcomes
                .iter()
                .for_each(|outcome| deviations += outcome.deviations);
            self.seconds_per_walk = self.seconds_per_walk.min(seconds / counts.walks as f64);
            size = (if seconds < 0.05 { 8 * size } else { size }).max(128);
        }
        self.variance = deviations / (tasks as f64 * f64::from(WALKS_PER_TASK - 1)) + NOISE_FLOOR;
        self.weight = 1.0 / self.variance;
        Ok(self)
    }

    /// Variance times cost: proportional to the time that it takes to reach a given error.
    pub fn effort(&self) -> f64 {
        self.variance * self.seconds_per_walk
    }
}
