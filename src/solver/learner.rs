//! Finds better control variates while a run walks, and decides which to use and for how long to look.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::Vec3;

use super::trial::{Control, Trial};
use super::{Settings, Solver};
use crate::control::Model;
use crate::control::harmonic::{Fitter, Fitting};
use crate::scene::Slice;
use crate::train::{TrainJob, Training};
use crate::{Error, Method, Progress, Result};

/// Parts of the time budget that `auto` may spend on fits before one has paid, and after.
const UNPROVEN_SHARE: f64 = 0.1;
const PROVEN_SHARE: f64 = 0.25;
/// The part that it may spend on a first network, and the least training that is worth a try.
const NETWORK_SHARE: f64 = 0.04;
const NETWORK_SECONDS: f64 = 2.0;
/// Sources of `harmonic`'s own fit. More are added only while they pay and time allows.
const STANDARD_SOURCES: usize = 1024;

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
    Training(Training, Option<Control>),
    Done,
}

pub struct Learner {
    solver: Solver,
    settings: Settings,
    focus: Vec<Vec3>,
    stage: Stage,
    /// What the run walks with.
    pub current: Trial,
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

impl Learner {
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
                .is_some_and(|h| !h.is_valid_for(solver))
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
            current: Trial::new(solver, control.clone(), settings)?,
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
        if solver.has_source() {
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

    pub fn try_out(&self, control: Control) -> Result<Trial> {
        // Enough lanes to keep the adapter busy, or its cost would be mostly latency.
        let tasks = match (self.solver.gpu.is_software(), &control.network) {
            (true, None) => 1024,
            (true, Some(_)) => 256,
            (false, _) => 16_384,
        };
        Trial::new(&self.solver, control, &self.settings)?.measured(&self.focus, tasks)
    }

    fn spawn(&self, method: Method, from: Control, seconds: Option<f64>) -> Training {
        let job = TrainJob {
            method,
            config: self.settings.training.clone(),
            harmonic: from.harmonic,
            start: from.network,
            sampling: self.settings.source_sampling,
            seed: self.seed(),
            seconds,
            focus: self.focus.clone(),
        };
        let training = Training::spawn(&self.solver, job);
        training.set_paused(self.paused);
        training
    }

    fn adopt(&mut self, mut trial: Trial) {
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

    fn consider_fit(&mut self, fitter: Box<Fitter>, budget: Budget) -> Stage {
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
        let share = if is_auto && self.gain() < 1.3 {
            UNPROVEN_SHARE
        } else {
            PROVEN_SHARE
        };
        let is_owed = !is_auto && is_standard && (!budget.is_firm || self.version == 0);
        let cost = fitter.next_seconds() + self.compile_seconds;
        let affordable = self.seconds + cost <= share * budget.total
            && budget.elapsed + 2.0 * cost < budget.total;
        if (is_owed || affordable) && !self.paused {
            Stage::Fitting(fitter.refine_in_background())
        } else if !self.paused && (budget.is_firm || !is_auto) {
            after
        } else {
            Stage::Resting(fitter)
        }
    }

    fn judge_fit(&mut self, fitting: Fitting, budget: Budget) -> Result<Stage> {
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

    fn consider_network(&mut self, least: f64, from: Option<Control>, budget: Budget) -> Stage {
        let share = if from.is_some() {
            PROVEN_SHARE
        } else {
            NETWORK_SHARE
        };
        let seconds = (share * budget.total).min(30.0 * least);
        if seconds < least || budget.elapsed + 3.0 * seconds > budget.total || self.paused {
            return Stage::Saving(least, from);
        }
        let from = from.unwrap_or_else(|| self.current.control.clone());
        Stage::Training(
            self.spawn(Method::Neural, from.clone(), Some(seconds)),
            Some(from),
        )
    }

    /// `auto` holds the `latest` weights back until training ends, so that it can time them fairly.
    fn follow(&mut self, training: Training, mut latest: Option<Control>) -> Result<Stage> {
        let is_finished = training.is_finished();
        if !is_finished && Instant::now() < self.next_look {
            return Ok(Stage::Training(training, latest));
        }
        if let Some(network) = training.take()? {
            if let Some(control) = &mut latest {
                control.network = Some(network);
            } else {
                let began = Instant::now();
                let trial = self.try_out(Control {
                    harmonic: None,
                    network: Some(network),
                })?;
                // Trials get a tenth of the time at most. The first one also compiles.
                self.next_look =
                    Instant::now() + (10 * began.elapsed()).min(Duration::from_secs(2));
                self.adopt(trial);
            }
        }
        if !is_finished {
            return Ok(Stage::Training(training, latest));
        }
        self.seconds += training.seconds();
        self.losses = training.losses();
        self.warnings.extend(training.warnings());
        let Some(control) = latest.filter(|control| control.network.is_some()) else {
            return Ok(Stage::Done);
        };
        let trial = self.try_out(control.clone())?;
        let gain = self.current.effort() / trial.effort();
        if gain > 1.05 {
            self.adopt(trial);
        }
        let verdict = format!(
            "a network trained for {:.0} s did not pay ({gain:.2}×)",
            training.seconds()
        );
        self.verdict = self.current.control.network.is_none().then_some(verdict);
        // One that nearly pays deserves a second, longer training.
        let is_first = !std::mem::replace(&mut self.has_trained, true);
        Ok(if gain > 0.6 && is_first {
            Stage::Saving(3.0 * training.seconds(), Some(control))
        } else {
            Stage::Done
        })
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

    fn training(&self) -> Option<&Training> {
        match &self.stage {
            Stage::Training(training, _) => Some(training),
            _ => None,
        }
    }

    pub fn seconds(&self) -> f64 {
        self.seconds + self.training().map_or(0.0, Training::seconds)
    }

    pub fn losses(&self) -> Vec<[f64; 2]> {
        self.training()
            .map_or_else(|| self.losses.clone(), Training::losses)
    }

    pub fn warnings(&self) -> Vec<String> {
        [
            self.warnings.clone(),
            self.training().map(Training::warnings).unwrap_or_default(),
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
    let mut learner = Learner::new(solver, settings, &focus, left)?;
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
