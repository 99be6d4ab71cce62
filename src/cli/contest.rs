//! A [`Testbed`] that is run from the console: the ground under `compare` and `experiments`.

use std::sync::Arc;
use std::time::Instant;

use super::context::{Context, Loaded};
use super::interrupt;
use super::table::rounded;
use crate::run::{LogRow, Run, Settings, Stop};
use crate::study::{Entrant, MeasuredRun, ReferenceRun, Targets, Testbed};
use crate::{Method, Result};

pub struct Contest<'a> {
    pub context: &'a Context,
    pub name: String,
    pub targets: Targets,
    pub testbed: Testbed,
}

impl<'a> Contest<'a> {
    /// Spends `reference_seconds` on a reference, if the scene has no exact solution.
    pub fn new(
        context: &'a Context,
        Loaded { name, problem }: Loaded,
        targets: Targets,
        seed: u64,
        reference_seconds: f64,
    ) -> Result<Self> {
        let (points, solver) = (targets.points(), context.solver(&problem)?);
        let testbed = Testbed::new(&solver, &points, || {
            let seconds = rounded(reference_seconds);
            (context.console).note(format_args!("{name}: reference run of {seconds} s"));
            let settings = Settings {
                seed,
                ..Settings::new(Method::Auto)
            };
            let job = ReferenceRun::start(&solver, points.clone(), settings, reference_seconds);
            finish_reference(context, job)
        })?;
        Ok(Self {
            context,
            name,
            targets,
            testbed,
        })
    }

    /// Trains for `seconds` if the method learns and has no model. With none, it learns as it walks.
    pub fn prepare(&self, mut settings: Settings, seconds: f64) -> Result<Entrant> {
        let mut training_seconds = 0.0;
        if settings.method != Method::Wos && settings.model.is_none() && seconds > 0.0 {
            let (name, method) = (&self.name, settings.method.label());
            (self.context.console).note(format_args!("{name}: training {method}"));
            let started = Instant::now();
            settings.stop = Stop::after_seconds(seconds);
            let model = self.context.train(&self.testbed.solver, &settings)?;
            interrupt::check()?;
            training_seconds = started.elapsed().as_secs_f64();
            settings.model = Some(Arc::new(model));
        }
        self.testbed.enter(settings, training_seconds)
    }

    /// Runs until the stop, or until the measured MSE is down to `target_mse`.
    pub fn run(
        &self,
        entrant: &Entrant,
        stop: Stop,
        target_mse: Option<f64>,
    ) -> Result<MeasuredRun> {
        let title = entrant.settings.method.label();
        let reached = |row: &LogRow| target_mse.is_some_and(|target| row.mse <= target);
        self.testbed.measure(entrant, stop, |run| {
            (self.context).drive(run, &title, |run| !run.log().last().is_some_and(reached))?;
            self.context.console.warn_of(&title, &run.warnings());
            Ok(())
        })
    }
}

fn finish_reference(context: &Context, mut job: ReferenceRun) -> Result<Run> {
    let mut meter = context.console.meter("reference");
    loop {
        if let Some(run) = job.step()? {
            drop(meter);
            context.console.warn_of("reference", &run.warnings());
            return Ok(run);
        }
        interrupt::check()?;
        meter.show(|| (job.fraction_done(), "an independent run of auto".into()));
    }
}
