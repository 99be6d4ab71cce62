//! A computed reference, for problems with no exact solution: an independent run of `auto`.
//!
//! It learns first and walks afterwards. Left to itself, `auto` would spend little on learning,
//! being careful not to fall behind plain walks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::DVec3;

use crate::run::{self, Background, Run, Settings, Stop, Trained};
use crate::walk::Solver;
use crate::{Method, Progress, Result};

/// Flipped into the seed, so that the reference shares no random stream with what it judges.
const REFERENCE_STREAM: u64 = 0x5245_4645_5245_4e43;
/// The most of the time that learning is given. The walks get the rest, however long it took.
const LEARNING_SHARE: f64 = 0.5;
/// How long a step waits while the control variate is being learned.
const WAIT: Duration = Duration::from_millis(10);

/// A reference under way. Its steps are short, so that its owner stays responsive.
pub struct ReferenceRun {
    solver: Solver,
    points: Arc<[DVec3]>,
    settings: Settings,
    seconds: f64,
    began: Instant,
    progress: Progress,
    learning: Background<Trained>,
    /// Once the learning is over.
    run: Option<Run>,
}

impl ReferenceRun {
    /// Starts one that takes about `seconds`. `settings` gives its seed, training and step length.
    pub fn start(solver: &Solver, points: Arc<[DVec3]>, settings: Settings, seconds: f64) -> Self {
        let settings = Settings {
            method: Method::Auto,
            seed: settings.seed ^ REFERENCE_STREAM,
            stop: Stop::after_seconds(LEARNING_SHARE * seconds),
            // The uncertainty of an MSE is worked out for independent points.
            may_share_walks: false,
            reference: None,
            ..settings
        };
        let progress = Progress::default();
        let job = (solver.clone(), settings.clone(), progress.clone());
        let learning = Background::spawn("the reference's training", move |owner| {
            let (solver, settings, progress) = job;
            owner.while_present(move || run::train(&solver, &settings, &progress))
        });
        Self {
            solver: solver.clone(),
            points,
            settings,
            seconds,
            began: Instant::now(),
            progress,
            learning,
            run: None,
        }
    }

    pub fn fraction_done(&self) -> f64 {
        (self.began.elapsed().as_secs_f64() / self.seconds).min(1.0)
    }

    /// Does a little of the work, and gives the finished run when the time is up. Its estimates
    /// make a [`Reference::computed`](run::Reference::computed).
    pub fn step(&mut self) -> Result<Option<Run>> {
        if let Some(run) = &mut self.run {
            let has_more = run.step()?;
            return Ok(self.run.take_if(|_| !has_more));
        }
        let Some(Trained { model, .. }) = self.learning.take()? else {
            std::thread::sleep(WAIT);
            return Ok(None);
        };
        let left = self.seconds - self.began.elapsed().as_secs_f64();
        let settings = Settings {
            model: Some(Arc::new(model)),
            stop: Stop::after_seconds(left.max((1.0 - LEARNING_SHARE) * self.seconds)),
            ..self.settings.clone()
        };
        self.run = Some(Run::new(&self.solver, &self.points, settings)?);
        Ok(None)
    }
}

impl Drop for ReferenceRun {
    fn drop(&mut self) {
        // Dropping `learning` then waits for the training to notice.
        self.progress.cancel();
    }
}
