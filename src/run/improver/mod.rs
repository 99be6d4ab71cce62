//! Finds better control variates while a run walks, and decides which to use and for how long to look.

mod fits;
mod networks;
mod offline;

use std::time::Instant;

use glam::Vec3;

use super::Settings;
use super::estimator::{Control, Estimator};
use crate::control::Model;
use crate::learn::{Fitter, Fitting, TrainingThread};
use crate::walk::Solver;
use crate::{Error, Method, Result};
pub use offline::train;

/// What `auto` may spend on fits: of the time that is left before one has paid, and of the whole after.
const UNPROVEN_SHARE: f64 = 0.08;
const PROVEN_SHARE: f64 = 0.25;

/// How long a run has gone on, and how long it is expected to last in all.
#[derive(Clone, Copy)]
pub struct Budget {
    pub elapsed: f64,
    pub total: f64,
    /// Whether `total` is a deadline, not a guess.
    pub is_firm: bool,
}

enum Stage {
    /// The next fit waits for a budget that can afford it.
    Resting(Box<Fitter>),
    Fitting(Fitting),
    /// `auto` waits for a budget that can afford to train for this long.
    Saving(f64, Option<Control>),
    Training(TrainingThread, Option<Control>),
    Done,
}

pub struct Improver {
    solver: Solver,
    settings: Settings,
    focus: Vec<Vec3>,
    stage: Stage,
    /// What the run walks with.
    pub current: Estimator,
    /// Changes whenever `current` does.
    pub version: u64,
    plain_effort: f64,
    /// Of the last fit, and whether that was clearly less than of the one before.
    fit_effort: (f64, bool),
    seconds: f64,
    /// What compiling the fit's walk shader is likely to take, until it is done.
    compile_seconds: f64,
    next_look: Instant,
    paused: bool,
    has_trained: bool,
    /// Why `auto` is not using a network.
    verdict: Option<String>,
    losses: Vec<[f64; 2]>,
    warnings: Vec<String>,
}

impl Improver {
    /// `points` are the ones being solved. A network gets `training_seconds`, or its own schedule.
    pub fn new(
        solver: &Solver,
        settings: &Settings,
        points: &[Vec3],
        training_seconds: Option<f64>,
    ) -> Result<Self> {
        let (method, began) = (settings.method, Instant::now());
        let mut control = Control::default();
        if let Some(model) = &settings.model {
            model.check(&solver.problem, method)?;
            if model
                .harmonic
                .as_ref()
                .is_some_and(|h| !h.is_valid_for(&solver.problem))
            {
                return Err(Error::Mismatch(
                    "the model's fit is not harmonic in this domain: train it again".into(),
                ));
            }
            control = Control {
                harmonic: model.harmonic.clone(),
                network: model.network.clone(),
            };
        }
        let mut learner = Self {
            solver: solver.clone(),
            settings: settings.clone(),
            focus: points
                .iter()
                .copied()
                .step_by(points.len().div_ceil(1 << 14))
                .collect(),
            stage: Stage::Done,
            current: Estimator::new(solver, control.clone(), settings)?,
            version: 0,
            plain_effort: f64::NAN,
            fit_effort: (f64::INFINITY, true),
            seconds: 0.0,
            compile_seconds: 0.0,
            next_look: Instant::now(),
            paused: false,
            has_trained: false,
            verdict: None,
            losses: Vec::new(),
            warnings: Vec::new(),
        };
        if method == Method::Wos {
            return Ok(learner);
        }
        learner.current = learner.try_out(control.clone())?;
        if !learner.current.walker.kernel.keep_ends {
            learner.compile_seconds = began.elapsed().as_secs_f64();
        }
        if settings.model.is_some() && !settings.keep_learning {
            return Ok(learner);
        }
        if matches!(method, Method::Harmonic | Method::Auto) {
            learner.plain_effort = match settings.model {
                Some(_) => learner.try_out(Control::default())?.effort(),
                None => learner.current.effort(),
            };
            learner.stage = Stage::Resting(Box::new(Fitter::new(
                solver,
                &learner.focus,
                learner.seed(),
            )));
        } else {
            learner.stage = Stage::Training(learner.spawn(method, control, training_seconds), None);
        }
        Ok(learner)
    }

    fn seed(&self) -> u64 {
        self.settings.seed ^ u64::from(self.settings.shard.0) << 40
    }

    pub fn try_out(&self, control: Control) -> Result<Estimator> {
        // Enough lanes to keep the adapter busy, or its cost would be mostly latency.
        let tasks = match (self.solver.gpu.is_software(), &control.network) {
            (true, None) => 1024,
            (true, Some(_)) => 256,
            (false, _) => 16_384,
        };
        Estimator::new(&self.solver, control, &self.settings)?.measured(&self.focus, tasks)
    }

    fn adopt(&mut self, mut trial: Estimator) {
        self.version += 1;
        if self.settings.method.is_biased() {
            // The variance of an early cache hides its error, so later ones must outweigh it.
            trial.weight = self.current.weight * (1.0 + 4.0 / self.version as f64);
        }
        self.current = trial;
    }

    /// Takes in finished work and starts the next. After an error nothing more is learned.
    pub fn poll(&mut self, budget: Budget) -> Result<()> {
        self.stage = match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Resting(fitter) => self.consider_fit(fitter, budget),
            Stage::Fitting(fitting) if fitting.is_finished() => self.judge_fit(fitting, budget)?,
            Stage::Saving(seconds, from) => self.consider_network(seconds, from, budget),
            Stage::Training(training, latest) => self.follow(training, latest)?,
            waiting => waiting,
        };
        Ok(())
    }

    /// How many times sooner than plain walks the current control reaches a given error.
    fn gain(&self) -> f64 {
        self.plain_effort / self.current.effort()
    }

    /// Whether walks have a mean that is small beside their spread: a fit has taken it away, or has
    /// found none to take.
    pub fn is_residual_centred(&self) -> bool {
        self.current.control.harmonic.is_some() || self.seconds > 0.0
    }

    /// Whether walks now would be wasted: they would use up a limited number before the fit is
    /// there, or take the processor from a fit that will make them count for little.
    pub fn should_wait(&self, walks_are_limited: bool) -> bool {
        let shares_cores = self.solver.gpu.is_software();
        matches!(self.stage, Stage::Fitting(_))
            && ((walks_are_limited && self.settings.method == Method::Harmonic)
                || (shares_cores && self.version > 0 && self.gain() > 3.0))
    }

    #[cfg(feature = "gui")]
    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    fn is_working(&self) -> bool {
        matches!(self.stage, Stage::Fitting(_) | Stage::Training(..))
    }

    pub fn set_paused(&mut self, paused: bool) {
        self.paused = paused;
        if let Some(training) = self.training() {
            training.set_paused(paused);
        }
    }

    fn training(&self) -> Option<&TrainingThread> {
        match &self.stage {
            Stage::Training(training, _) => Some(training),
            _ => None,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.seconds + self.training().map_or(0.0, TrainingThread::seconds)
    }

    pub fn losses(&self) -> Vec<[f64; 2]> {
        self.training()
            .map_or_else(|| self.losses.clone(), TrainingThread::losses)
    }

    pub fn warnings(&self) -> Vec<String> {
        [
            self.warnings.clone(),
            self.training()
                .map(TrainingThread::warnings)
                .unwrap_or_default(),
        ]
        .concat()
    }

    pub fn model(&self) -> Model {
        let Control { harmonic, network } = self.current.control.clone();
        let problem = &self.solver.problem;
        Model {
            method: self.settings.method,
            dimension: problem.domain.dimension,
            fingerprint: problem.fingerprint(),
            harmonic,
            network,
        }
    }

    pub fn describe(&self) -> String {
        let mut text = self.current.control.describe();
        if self.settings.method == Method::Auto {
            if self.gain() > 1.0 {
                text += &format!(
                    ", measured at {:.1}× plain walks in equal time",
                    self.gain()
                );
            }
            if self.seconds > 0.0 && self.current.control.harmonic.is_none() {
                text += "; a harmonic fit did not pay";
            }
            text.extend(self.verdict.iter().map(|verdict| format!("; {verdict}")));
        }
        text
    }
}
