//! Learning a control variate to store, with no run beside it.

use std::time::{Duration, Instant};

use glam::Vec3;

use super::{Budget, Improver, PROVEN_SHARE};
use crate::control::Model;
use crate::problem::Slice;
use crate::run::Settings;
use crate::walk::Solver;
use crate::{Error, Method, Progress, Result};

/// Trains the control variate of `settings.method`, for `settings.stop.seconds` at most.
/// If cancelled, gives what it has learned so far.
pub fn train(solver: &Solver, settings: &Settings, progress: &Progress) -> Result<Model> {
    settings.validate()?;
    if settings.method == Method::Wos {
        return Err(Error::Usage(
            "wos has nothing to train: choose another method".into(),
        ));
    }
    let began = settings.started.unwrap_or_else(Instant::now);
    let domain = &solver.problem.domain;
    let slice = Slice::fit(domain, &solver.problem.plane(), 96)
        .map(|slice| slice.points())
        .unwrap_or_default();
    let mut focus: Vec<Vec3> = slice
        .into_iter()
        .filter(|&p| domain.contains(p))
        .map(|p| domain.frame.to_unit(p))
        .collect();
    focus.extend(solver.interior_points(focus.len() / 4 + 256, settings.seed));

    let limit = settings.stop.seconds;
    let left = limit.map(|limit| (limit - began.elapsed().as_secs_f64() - 0.5).max(0.2));
    let mut learner = Improver::new(solver, settings, &focus, left)?;
    loop {
        let elapsed = began.elapsed().as_secs_f64();
        // All of the time is for learning, as if it were a share of a longer run.
        let total = limit.unwrap_or(15.0) / PROVEN_SHARE;
        learner.poll(Budget {
            elapsed,
            total,
            is_firm: true,
        })?;
        let is_late = limit.is_some_and(|limit| elapsed > limit);
        if !learner.is_working() || (is_late && settings.method == Method::Auto) {
            return Ok(learner.model());
        }
        let own = learner
            .training()
            .map_or(0.0, |training| training.fraction());
        if let Err(cancelled) = progress.report(
            "training",
            limit.map_or(own, |limit| elapsed / limit).min(1.0),
        ) {
            let mut model = learner.model();
            if let Some(training) = learner
                .training()
                .filter(|_| settings.method != Method::Auto)
            {
                model.network = training.take()?.or(model.network);
            }
            return if model.harmonic.is_some() || model.network.is_some() {
                Ok(model)
            } else {
                Err(cancelled)
            };
        }
        // Only the last weights matter here.
        learner.next_look = Instant::now() + Duration::from_secs(60);
        std::thread::sleep(Duration::from_millis(10));
    }
}
