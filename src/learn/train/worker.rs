//! The training thread. Weights come back as snapshots, of which only the newest is kept.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use glam::Vec3;

use super::device;
use super::optimiser::Sample;
use super::samples::Sampler;
use super::trainer::{StepEvent, Trainer};
use crate::control::harmonic::Harmonic;
use crate::control::{CvTarget, Network, Region, Shape, SourceSampling, TrainConfig};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::walk::Solver;

/// The length of a schedule that is given neither steps nor seconds.
const DEFAULT_STEPS: u32 = 5000;
/// When the log of losses reaches this length, every other entry is dropped.
const MOST_LOSSES: usize = 2000;

/// What to train.
#[derive(Clone)]
pub(crate) struct TrainJob {
    pub method: Method,
    pub config: TrainConfig,
    /// With one, the network learns the residual u − H.
    pub harmonic: Option<Arc<Harmonic>>,
    /// Weights to go on from. Their shape overrides the one in `config`.
    pub start: Option<Arc<Network>>,
    pub sampling: SourceSampling,
    pub seed: u64,
    /// The schedule fits this much unpaused time, or `config.steps` if those run out first.
    pub seconds: Option<f64>,
    /// The points being solved, in unit coordinates. May be empty.
    pub focus: Vec<Vec3>,
}

#[derive(Default)]
struct State {
    paused: bool,
    dropped: bool,
    finished: bool,
    latest: Option<Arc<Network>>,
    failure: Option<Error>,
    fraction: f64,
    seconds: f64,
    losses: Vec<[f64; 2]>,
    warnings: Vec<String>,
}

/// What the thread and its owner share.
#[derive(Default)]
pub(super) struct Link {
    state: Mutex<State>,
    resumed: Condvar,
}

/// A control variate being trained in the background. Dropping this stops it.
pub(crate) struct TrainingThread {
    link: Arc<Link>,
    thread: Option<JoinHandle<()>>,
}

impl TrainingThread {
    pub fn spawn(solver: &Solver, job: TrainJob) -> Self {
        let solver = solver.clone();
        Self::run(move |link| train(&solver, &job, link))
    }

    /// Runs `work` on a thread of its own, and keeps its error or panic for [`Self::take`].
    pub(super) fn run(work: impl FnOnce(&Link) -> Result<()> + Send + 'static) -> Self {
        let link = Arc::new(Link::default());
        let shared = Arc::clone(&link);
        let builder = std::thread::Builder::new().name("training".into());
        let thread = builder.spawn(move || {
            let result = catch_unwind(AssertUnwindSafe(|| work(&shared)))
                .unwrap_or_else(|payload| Err(Error::from_panic("training", &*payload)));
            shared.finish(result.err());
        });
        if let Err(cause) = &thread {
            link.finish(Some(Error::Worker(format!(
                "training could not start: {cause}"
            ))));
        }
        let thread = thread.ok();
        Self { link, thread }
    }

    /// The newest weights not yet taken. If the thread died, its error comes first, and once.
    pub fn take(&self) -> Result<Option<Arc<Network>>> {
        let mut state = self.link.state();
        match state.failure.take() {
            Some(error) => Err(error),
            None => Ok(state.latest.take()),
        }
    }

    pub fn set_paused(&self, paused: bool) {
        self.link.state().paused = paused;
        self.link.resumed.notify_all();
    }

    /// Once this holds, [`Self::take`] gives the last weights.
    pub fn is_finished(&self) -> bool {
        self.link.state().finished
    }

    /// How much of the schedule is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.link.state().fraction
    }

    /// Pairs of a step and the variance of corrected walks as a share of that of plain ones.
    pub fn losses(&self) -> Vec<[f64; 2]> {
        self.link.state().losses.clone()
    }

    /// Time spent unpaused.
    pub fn seconds(&self) -> f64 {
        self.link.state().seconds
    }

    pub fn warnings(&self) -> Vec<String> {
        self.link.state().warnings.clone()
    }
}

impl Drop for TrainingThread {
    fn drop(&mut self) {
        self.link.state().dropped = true;
        self.link.resumed.notify_all();
        // A thread left inside the graphics driver would crash the process as it exits.
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

fn train(solver: &Solver, job: &TrainJob, link: &Link) -> Result<()> {
    let started = Instant::now();
    job.config.validate()?;
    let problem = solver.problem();
    let has_source = job.harmonic.is_none() && problem.equation.has_source();
    let dimension = problem.domain.dimension;
    let shape = match &job.start {
        Some(network) => network.shape.clone(),
        None => Shape::new(job.method, &job.config, dimension, has_source, job.sampling),
    };
    if job.config.cv == CvTarget::Source && !shape.regions.contains(&Region::Disk) {
        link.state().warnings.push(format!(
            "only a 2D problem with a source term has a disk to integrate over, so the control \
             variate is on the {}",
            shape.regions[0].name()
        ));
    }
    let device = device::choose(job.config.device, solver.gpu())?;
    let mut sampler = Sampler::new(solver, job, shape)?;
    let network = match &job.start {
        Some(network) => Arc::clone(network),
        None => Arc::new(sampler.untrained_network(job.config.cache_steps)?),
    };
    let min_radius = network.scales.min_radius;
    let trainer = Trainer::new(network, job.config.clone(), device);
    link.state().seconds = started.elapsed().as_secs_f64();
    let schedule = (job.config.steps, job.seconds);
    link.follow(schedule, trainer, || sampler.batch(min_radius))
}

impl Link {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(&self, failure: Option<Error>) {
        let mut state = self.state();
        (state.failure, state.finished, state.fraction) = (failure, true, 1.0);
    }

    /// Waits out a pause. Gives the seconds spent so far, or `None` if the owner has gone.
    fn proceed(&self) -> Option<f64> {
        let waiting = |state: &mut State| state.paused && !state.dropped;
        let state = self.resumed.wait_while(self.state(), waiting);
        let state = state.unwrap_or_else(PoisonError::into_inner);
        (!state.dropped).then_some(state.seconds)
    }

    /// Trains on `batches` until the steps or the seconds are used up.
    pub(super) fn follow(
        &self,
        (steps, seconds): (Option<u32>, Option<f64>),
        mut trainer: Trainer,
        mut batches: impl FnMut() -> Result<Option<Vec<Sample>>>,
    ) -> Result<()> {
        let steps = steps.or(seconds.is_none().then_some(DEFAULT_STEPS));
        let mut log_every = 5;
        while let Some(spent) = self.proceed() {
            let started = Instant::now();
            let by_steps = steps.map_or(0.0, |steps| f64::from(trainer.steps) / f64::from(steps));
            let by_time = seconds.map_or(0.0, |seconds| spent / seconds.max(1e-9));
            let fraction = by_steps.max(by_time).min(1.0);
            let outcome = match batches()? {
                Some(batch) => trainer.step(&batch, fraction)?,
                None => StepEvent::GaveUp(
                    "there is nothing to train on: walks end before their first step; is epsilon \
                     too large?"
                        .into(),
                ),
            };

            let mut state = self.state();
            state.seconds += started.elapsed().as_secs_f64();
            state.fraction = fraction;
            let done = fraction >= 1.0 || matches!(outcome, StepEvent::GaveUp(_));
            if done || matches!(outcome, StepEvent::Checkpoint) {
                state.latest = Some(Arc::clone(&trainer.good));
            }
            if let StepEvent::RolledBack(warning) | StepEvent::GaveUp(warning) = outcome {
                state.warnings.push(warning);
            }
            if done {
                break;
            }
            if let Some(loss) = trainer
                .loss()
                .filter(|_| trainer.steps.is_multiple_of(log_every))
            {
                state.losses.push([f64::from(trainer.steps), loss]);
            }
            if state.losses.len() >= MOST_LOSSES {
                log_every *= 2;
                (state.losses).retain(|[step, _]| (*step as u32).is_multiple_of(log_every));
            }
        }
        Ok(())
    }
}
