//! Learning a control variate to store, with no run beside it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Settings;
use super::improver::Improver;
use super::plan::{Plan, Use};
use super::points::Points;
use super::policy::{Budget, PROVEN_SHARE};
use crate::control::Model;
use crate::problem::Slice;
use crate::walk::Solver;
use crate::{Error, Progress, Result};

/// The model is fitted to the scene's slice at this resolution, and to points all over the domain.
const RESOLUTION: usize = 96;
/// What fits may take when no time is given.
const FITTING_SECONDS: f64 = 15.0;
/// Kept back from a network's training, for its last trial and for writing it.
const CLOSING_SECONDS: f64 = 0.5;
const LEAST_SECONDS: f64 = 0.2;

/// What [`train`] has learned, and what a user must know of it.
pub struct Trained {
    pub model: Model,
    pub warnings: Vec<String>,
}

/// Trains the control variate of `settings.method`, for `settings.stop.seconds` at most.
/// If cancelled, gives what it has learned so far.
pub fn train(solver: &Solver, settings: &Settings, progress: &Progress) -> Result<Trained> {
    settings.validate()?;
    let plan = Plan::of(settings.method);
    if !plan.learns() {
        return Err(Error::Usage(
            "wos has nothing to train: choose another method".into(),
        ));
    }
    let began = settings.started.unwrap_or_else(Instant::now);
    let domain = &solver.problem.domain;
    let slice = Slice::fit(domain, &solver.problem.plane(), RESOLUTION);
    let mut points = slice.map(|slice| slice.points()).unwrap_or_default();
    points.retain(|&point| domain.contains(point));
    let interior = solver.interior_points(points.len() / 4 + 256, settings.seed);
    points.extend(interior.into_iter().map(|p| domain.frame.to_world(p)));
    let points = Arc::new(Points::inside(&solver.problem, &points)?);

    let limit = settings.stop.seconds;
    let left = limit.map(|limit| limit - began.elapsed().as_secs_f64() - CLOSING_SECONDS);
    let left = left.map(|left| left.max(LEAST_SECONDS));
    let mut improver = Improver::new(solver, settings, &points, left)?;
    // All of the time is for learning, as if it were a share of a longer run.
    let total = limit.unwrap_or(FITTING_SECONDS) / PROVEN_SHARE;
    let trained = |improver: &Improver, model| Trained {
        model,
        warnings: improver.warnings(true),
    };
    loop {
        let elapsed = began.elapsed().as_secs_f64();
        improver.poll(Budget::firm(elapsed, total))?;
        let is_late = limit.is_some_and(|limit| elapsed > limit);
        if !improver.is_working() || (is_late && plan.fit == Use::IfItPays) {
            return Ok(trained(&improver, improver.model()));
        }
        let training = improver.training();
        let scheduled = training.map_or(0.0, |training| training.fraction());
        let fraction = limit.map_or(scheduled, |limit| elapsed / limit).min(1.0);
        if let Err(cancelled) = progress.report("training", fraction) {
            let mut model = improver.model();
            let needs_network = plan.network == Use::Always;
            if let Some(training) = training.filter(|_| needs_network) {
                model.network = training.take()?.or(model.network);
            }
            return if model.network.is_some() || !(needs_network || model.is_empty()) {
                Ok(trained(&improver, model))
            } else {
                Err(cancelled)
            };
        }
        improver.skip_trials();
        std::thread::sleep(Duration::from_millis(10));
    }
}
