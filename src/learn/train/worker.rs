//! The training thread. Weights come back as snapshots, of which only the newest is kept.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use glam::Vec3;

use super::device::{self, DeviceSearch};
use super::optimiser::Sample;
use super::samples::Sampler;
use super::trainer::{FIRST_CHECKPOINT, StepEvent, Trainer};
use crate::control::harmonic::Harmonic;
use crate::control::{CvTarget, Network, Region, Shape, SourceSampling, TrainConfig};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::walk::Solver;

/// The length of a schedule that is given neither steps nor seconds.
const DEFAULT_STEPS: u32 = 5000;
/// When the log of losses reaches this length, every other entry is dropped.
const MOST_LOSSES: usize = 2000;
/// However long the first walks took to prepare, the schedule keeps this share of its seconds.
const LEAST_SCHEDULE_SHARE: f64 = 0.5;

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
    /// Compiling the network's own kernels is not counted.
    pub seconds: Option<f64>,
    /// The points being solved, in unit coordinates. May be empty.
    pub focus: Vec<Vec3>,
}

#[derive(Default)]
struct Status {
    paused: bool,
    dropped: bool,
    finished: bool,
    latest: Option<Arc<Network>>,
    /// Whether the weights given out so far, if any, have learned next to nothing.
    is_untrained: bool,
    failure: Option<Error>,
    fraction: f64,
    seconds: f64,
    losses: Vec<[f64; 2]>,
    warnings: Vec<String>,
}

/// What the thread and its owner share.
#[derive(Default)]
pub(super) struct Link {
    state: Mutex<Status>,
    resumed: Condvar,
}

/// A control variate being trained in the background. Dropping this stops it.
pub(crate) struct TrainingThread {
    link: Arc<Link>,
    thread: Option<JoinHandle<()>>,
}

impl TrainingThread {
    /// The thread first gives `compile` a network of the shape that it will train, so that the
    /// shader which evaluates that is ready before any weights are.
    pub fn spawn(
        solver: &Solver,
        job: TrainJob,
        compile: impl FnOnce(Arc<Network>) -> Result<()> + Send + 'static,
    ) -> Self {
        let (solver, is_new) = (solver.clone(), job.start.is_none());
        Self::run(is_new, move |link| train(&solver, &job, compile, link))
    }

    /// Runs `work` on a thread of its own, and keeps its error or panic for [`Self::take`].
    pub(super) fn run(
        is_untrained: bool,
        work: impl FnOnce(&Link) -> Result<()> + Send + 'static,
    ) -> Self {
        let link = Arc::new(Link::default());
        link.state().is_untrained = is_untrained;
        let shared = Arc::clone(&link);
        let builder = std::thread::Builder::new().name("training".into());
        let thread = builder.spawn(move || {
            let result = Error::catching("training", || work(&shared));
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

    /// What to tell a user who is left with the weights so far, if they have learned nothing.
    pub fn untrained_warning(&self) -> Option<String> {
        self.link.state().is_untrained.then(|| {
            format!(
                "the network is untrained, so it does not lower the noise: it needs \
                 {FIRST_CHECKPOINT} steps to begin to, and some hundreds to do well. Give it more \
                 time, or use a model from `quietwalk train`"
            )
        })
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

fn train(
    solver: &Solver,
    job: &TrainJob,
    compile: impl FnOnce(Arc<Network>) -> Result<()>,
    link: &Link,
) -> Result<()> {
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
    let mut sampler = Sampler::new(solver, job, shape)?;
    let network = match &job.start {
        Some(network) => Arc::clone(network),
        None => Arc::new(sampler.untrained_network(job.config.cache_steps)?),
    };
    let preparing = started.elapsed().as_secs_f64();
    let shorten = |seconds: f64| (seconds - preparing).max(LEAST_SCHEDULE_SHARE * seconds);
    let schedule = TrainingSchedule::new(job.config.steps, job.seconds.map(shorten));
    if link.proceed() {
        compile(Arc::clone(&network))?;
    }
    let (device, search) = device::choose(job.config.device, solver.gpu())?;
    let min_radius = network.scales.min_radius;
    let trainer = Trainer::new(network, job.config.clone(), device);
    link.state().seconds = preparing;
    link.follow(schedule, trainer, search, |good| {
        sampler.follow(good)?;
        sampler.batch(min_radius)
    })
}

/// How long training lasts: until its steps or its seconds are used up.
#[derive(Clone, Copy)]
pub(super) struct TrainingSchedule {
    steps: Option<u32>,
    seconds: Option<f64>,
}

impl TrainingSchedule {
    pub fn new(steps: Option<u32>, seconds: Option<f64>) -> Self {
        let steps = steps.or(seconds.is_none().then_some(DEFAULT_STEPS));
        Self { steps, seconds }
    }

    /// The part of it that is done after so many steps and seconds.
    fn fraction(self, steps: u32, seconds: f64) -> f64 {
        let by_steps = (self.steps).map_or(0.0, |all| f64::from(steps) / f64::from(all));
        let by_time = self.seconds.map_or(0.0, |all| seconds / all.max(1e-9));
        by_steps.max(by_time).min(1.0)
    }
}

impl Link {
    fn state(&self) -> MutexGuard<'_, Status> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(&self, failure: Option<Error>) {
        let mut state = self.state();
        (state.failure, state.finished, state.fraction) = (failure, true, 1.0);
    }

    /// Waits out a pause, and says whether the owner is still there.
    fn proceed(&self) -> bool {
        let waiting = |state: &mut Status| state.paused && !state.dropped;
        let state = self.resumed.wait_while(self.state(), waiting);
        !state.unwrap_or_else(PoisonError::into_inner).dropped
    }

    /// Trains on `batches`, which see the last good weights, to the end of `schedule`. Its clock starts
    /// after the first step, in which a GPU compiles its kernels.
    pub(super) fn follow(
        &self,
        schedule: TrainingSchedule,
        mut trainer: Trainer,
        mut search: DeviceSearch,
        mut batches: impl FnMut(&Arc<Network>) -> Result<Option<Vec<Sample>>>,
    ) -> Result<()> {
        let mut log_every = 5;
        let mut clock: Option<f64> = None;
        while self.proceed() {
            let (started, spent) = (Instant::now(), clock.unwrap_or(0.0));
            let fraction = schedule.fraction(trainer.steps, spent);
            let outcome = match batches(&trainer.good)? {
                Some(batch) => {
                    let stepping = Instant::now();
                    let outcome = trainer.step(&batch, fraction)?;
                    let (seconds, left) =
                        (stepping.elapsed().as_secs_f64(), spent / fraction - spent);
                    if let Some(device) = search.after_step(&trainer, &batch, seconds, left) {
                        trainer.move_to(device);
                    }
                    outcome
                }
                None => StepEvent::GaveUp(
                    "there is nothing to train on: walks end before their first step; is epsilon \
                     too large?"
                        .into(),
                ),
            };
            let seconds = started.elapsed().as_secs_f64();
            clock = Some(clock.map_or(0.0, |spent| spent + seconds));

            let mut state = self.state();
            state.seconds += seconds;
            state.fraction = fraction;
            let has_given_up = matches!(outcome, StepEvent::GaveUp(_));
            let done = fraction >= 1.0 || has_given_up;
            let is_checkpoint = matches!(outcome, StepEvent::Checkpoint);
            if done || is_checkpoint {
                state.latest = Some(Arc::clone(&trainer.good));
            }
            // Giving up brings a warning of its own, which names the cause.
            if has_given_up || (is_checkpoint && trainer.steps >= FIRST_CHECKPOINT) {
                state.is_untrained = false;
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
