//! A computed reference: an independent run of the best unbiased method, with its own training.

use glam::DVec3;

use crate::Result;
use crate::run::{Reference, Run, Settings};
use crate::walk::Solver;

pub struct ReferenceJob {
    seconds: f64,
    run: Option<Run>,
}

impl ReferenceJob {
    pub fn lasting(seconds: f64) -> Self {
        Self { seconds, run: None }
    }

    pub fn fraction_done(&self) -> f64 {
        self.run
            .as_ref()
            .and_then(Run::fraction_done)
            .unwrap_or(0.0)
    }

    /// Makes one batch of walks, and gives the reference when the time is up.
    pub fn step(
        &mut self,
        solver: &Solver,
        points: &[DVec3],
        mut settings: Settings,
    ) -> Result<Option<Reference>> {
        let run = match &mut self.run {
            Some(run) => run,
            empty => {
                settings.stop.seconds = Some(self.seconds);
                settings.reference = None;
                empty.insert(Run::new(solver, points, settings)?)
            }
        };
        if run.step()? {
            return Ok(None);
        }
        let estimates = run.estimates().into_iter();
        let (values, std_errors) = estimates
            .map(|estimate| (estimate.value, estimate.std_error))
            .unzip();
        Ok(Some(Reference { values, std_errors }))
    }
}
