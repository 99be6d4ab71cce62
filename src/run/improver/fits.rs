//! When to fit more sources, and whether to keep the result.

use std::sync::Arc;
use std::time::Instant;

use super::networks::NETWORK_SECONDS;
use super::{Budget, Control, Improver, PROVEN_SHARE, Stage, UNPROVEN_SHARE};
use crate::learn::{Fitter, Fitting};
use crate::{Method, Result};

/// Sources of `harmonic`'s own fit. More are added only while they pay and time allows.
const STANDARD_SOURCES: usize = 1024;

impl Improver {
    pub(super) fn consider_fit(&mut self, fitter: Box<Fitter>, budget: Budget) -> Stage {
        let is_auto = self.settings.method == Method::Auto;
        let is_standard = fitter.next_sources() <= STANDARD_SOURCES;
        let after = if is_auto {
            Stage::Saving(NETWORK_SECONDS, None)
        } else {
            Stage::Done
        };
        if fitter.is_complete() || !(is_standard || self.fit_effort.1) {
            return after;
        }
        let allowance = if is_auto && self.gain() < 1.3 {
            UNPROVEN_SHARE * (budget.total - budget.elapsed)
        } else {
            PROVEN_SHARE * budget.total
        };
        let is_owed = !is_auto && is_standard && (!budget.is_firm || self.version == 0);
        let cost = fitter.next_seconds() + self.compile_seconds;
        let affordable =
            self.seconds + cost <= allowance && budget.elapsed + 2.0 * cost < budget.total;
        if (is_owed || affordable) && !self.paused {
            Stage::Fitting(fitter.refine_in_background())
        } else if !self.paused && (budget.is_firm || !is_auto) {
            after
        } else {
            Stage::Resting(fitter)
        }
    }

    pub(super) fn judge_fit(&mut self, fitting: Fitting, budget: Budget) -> Result<Stage> {
        let (fitter, harmonic) = fitting.join()?;
        self.seconds += fitter.last_seconds();
        self.compile_seconds = 0.0;
        if self.settings.method == Method::Auto
            && fitter.mean_square() > self.current.variance / 1.1
        {
            // Not worth the time of a trial.
            self.fit_effort.1 = false;
            return Ok(self.consider_fit(fitter, budget));
        }
        let began = Instant::now();
        let trial = self.try_out(Control {
            harmonic: Some(Arc::new(harmonic)),
            network: None,
        })?;
        self.seconds += began.elapsed().as_secs_f64();

        self.fit_effort = (trial.effort(), trial.effort() < self.fit_effort.0 / 1.3);
        let is_better = match self.settings.method {
            Method::Auto => trial.effort() < self.current.effort() / 1.05,
            _ => trial.variance < self.current.variance || self.current.control.harmonic.is_none(),
        };

        if is_better {
            self.adopt(trial);
        }

        Ok(self.consider_fit(fitter, budget))
    }
}
