//! Finds better estimators while a run walks. It does what [`policy`] decides, and measures the
//! results for it.

mod networks;

use std::sync::Arc;
use std::time::Instant;

use glam::Vec3;

use super::background::Background;
use super::estimator::{Control, Estimator, Fit, Shader};
use super::plan::{Plan, Use};
use super::points::Points;
use super::policy::{
    self, Action, Budget, FitResult, Measurements, NetworkResult, NextFit, NextGuide,
};
use super::{Settings, Stop};
use crate::control::Model;
use crate::learn::guide::{self, Discretised};
use crate::learn::{Fitter, TrainingThread};
use crate::walk::Solver;
use crate::{Method, Result};

/// Learning and trials look at no more of a run's points than this.
const FOCUS_POINTS: usize = 1 << 14;

enum Job {
    Idle,
    Fitting(Background<FinishedFit>),
    /// A coarse solve, and the seconds that it took.
    Solving(Background<(Control, f64)>),
    /// A network that is always used. Its newest weights are taken in as they come.
    Training(TrainingThread),
    /// A network that is used if it pays. It is judged when it has finished, so that it has the
    /// processor to itself.
    TrainingOnTrial(TrainingThread),
    Finished,
}

struct FinishedFit {
    fitter: Box<Fitter>,
    /// `None` if it is not worth a trial.
    fit: Option<Arc<Fit>>,
    seconds: f64,
    /// The part of those that went to working H out at the points.
    seconds_at_points: f64,
}

pub struct Improver {
    solver: Solver,
    settings: Settings,
    pub plan: Plan,
    points: Arc<Points>,
    focus: Vec<Vec3>,
    /// What the run walks with.
    pub current: Arc<Estimator>,
    /// That of estimators with no fit.
    shader: Shader,
    swaps: u32,
    pub seen: Measurements,
    /// The least effort that plain walks have been measured to take.
    plain_effort: f64,
    job: Job,
    fitter: Option<Box<Fitter>>,
    /// What makes a guide of a network that is always used.
    guidance: Option<Arc<Discretised>>,
    /// The last network on trial, kept or not, to train further.
    candidate: Option<Control>,
    next_trial: Instant,
    paused: bool,
    /// Why `auto` is not using a network.
    verdict: Option<String>,
    losses: Vec<[f64; 2]>,
    warnings: Vec<String>,
}

impl Improver {
    /// A network that the method always uses gets `training_seconds`, or its own schedule.
    pub fn new(
        solver: &Solver,
        settings: &Settings,
        points: &Arc<Points>,
        training_seconds: Option<f64>,
    ) -> Result<Self> {
        let began = Instant::now();
        let plan = Plan::of(settings.method).for_equation(&solver.problem.equation)?;
        let guidance = (plan.network == Use::Always)
            .then(|| Discretised::for_network(solver))
            .flatten();
        let walks_differ = solver.has_source() || solver.problem.needs_stars();
        let control = match &settings.model {
            Some(model) => {
                model.check(&solver.problem, settings.method)?;
                Control::stored(solver, model, points, guidance.as_ref())?
            }
            None if plan.network == Use::Always => networks::groundwork(solver, settings, points),
            None => Control::default(),
        };
        let fit_is_promising = plan.fit != Use::Never && !solver.has_fine_boundary_values();
        let learns = plan.learns() && (settings.model.is_none() || settings.keep_learning);
        let shader =
            match policy::starts_on_fit_shader(plan, fit_is_promising, settings.stop.seconds) {
                true if learns || !walks_differ => Shader::OfFit,
                _ => Shader::Plain(settings.source_sampling),
            };
        let focus = points.thinned(FOCUS_POINTS);
        let mut first = Estimator::new(solver, control.clone(), shader, settings.gradient)?;
        if plan.learns() {
            first = first.after_trial(solver, &focus)?;
        }
        // Any other walk shader is likely to take as long as the first.
        let compile_seconds = began.elapsed().as_secs_f64();
        let mut improver = Self {
            solver: solver.clone(),
            settings: settings.clone(),
            plan,
            points: Arc::clone(points),
            focus,
            current: Arc::new(first),
            shader,
            swaps: 0,
            seen: Measurements {
                seconds_learning: 0.0,
                gain: f64::NAN,
                uses_fit: control.fit.is_some(),
                fit_is_promising,
                next_fit: None,
                last_fit: None,
                uses_guide: control.coarse_cells.is_some(),
                next_guide: (learns && plan.guide != Use::Never)
                    .then(|| match control.coarse_cells {
                        Some(cells) => NextGuide {
                            cells,
                            seconds: 0.0,
                        }
                        .after(compile_seconds, 1.0, guide::MOST_CELLS),
                        None => Some(NextGuide::first(compile_seconds)),
                    })
                    .flatten(),
                steps_per_walk: solver.usual_steps(),
                untried_plain_seconds: (shader == Shader::OfFit && walks_differ)
                    .then_some(compile_seconds),
                network: NetworkResult::Untried,
            },
            plain_effort: f64::NAN,
            job: Job::Finished,
            fitter: None,
            guidance: guidance.map(Arc::new),
            candidate: None,
            next_trial: Instant::now(),
            paused: false,
            verdict: None,
            losses: Vec::new(),
            warnings: Vec::new(),
        };
        if learns && plan.network == Use::Always {
            improver.job =
                Job::Training(improver.train(settings.method, &control, training_seconds));
        } else if learns {
            improver.prepare_to_fit(if shader == Shader::OfFit {
                0.0
            } else {
                compile_seconds
            })?;
        }
        Ok(improver)
    }

    fn prepare_to_fit(&mut self, compile_seconds: f64) -> Result<()> {
        self.plain_effort = match self.current.control.is_plain() {
            true => self.current.efficiency.effort(),
            false => self.try_out(Control::default())?.efficiency.effort(),
        };
        self.seen.gain = self.plain_effort / self.current.efficiency.effort();
        let fitter = Fitter::new(
            &self.solver,
            &self.focus,
            self.seed(),
            self.settings.follows_jumps,
        );
        self.keep_fitter(Box::new(fitter), compile_seconds);
        self.job = Job::Idle;
        Ok(())
    }

    fn keep_fitter(&mut self, fitter: Box<Fitter>, extra_seconds: f64) {
        self.fitter = Some(fitter).filter(|fitter| !fitter.is_complete());
        self.seen.next_fit = self.fitter.as_ref().map(|fitter| NextFit {
            sources: fitter.next_sources(),
            seconds: fitter.next_seconds() + extra_seconds,
        });
    }

    fn seed(&self) -> u64 {
        self.settings.seed ^ u64::from(self.settings.shard.0) << 40
    }

    pub fn try_out(&self, control: Control) -> Result<Estimator> {
        Estimator::new(&self.solver, control, self.shader, self.settings.gradient)?
            .after_trial(&self.solver, &self.focus)
    }

    pub fn adopt(&mut self, mut estimator: Estimator) {
        self.swaps += 1;
        if self.settings.method.is_biased() {
            // The variance of an early cache hides its error, so later ones must outweigh it:
            // the weights grow as the fourth power of their number.
            estimator.weight = self.current.weight * (1.0 + 4.0 / f64::from(self.swaps));
        }
        self.seen.uses_fit = estimator.control.fit.is_some();
        self.seen.uses_guide = estimator.control.coarse_cells.is_some();
        self.seen.gain = self.plain_effort / estimator.efficiency.effort();
        self.current = Arc::new(estimator);
    }

    /// Takes in finished work and starts the next. After an error nothing more is learned.
    pub fn poll(&mut self, budget: Budget) -> Result<()> {
        let mut job = match std::mem::replace(&mut self.job, Job::Finished) {
            Job::Fitting(mut fitting) => match fitting.take()? {
                Some(finished) => self.judge_fit(finished).map(|()| Job::Idle)?,
                None => Job::Fitting(fitting),
            },
            Job::Solving(mut solving) => match solving.take()? {
                Some((control, seconds)) => {
                    self.judge_guide(control, seconds).map(|()| Job::Idle)?
                }
                None => Job::Solving(solving),
            },
            Job::Training(training) => self.follow(training)?,
            Job::TrainingOnTrial(training) if training.is_finished() => {
                self.judge_network(&training).map(|()| Job::Idle)?
            }
            other => other,
        };
        if matches!(job, Job::Idle) && !self.paused {
            job = match policy::decide(self.plan, &self.seen, budget) {
                Action::Fit => self.start_fit(),
                Action::Guide => self.start_guide(),
                Action::TryPlain => self.try_plain().map(|()| Job::Idle)?,
                Action::Train { seconds } => {
                    (self.fitter, self.seen.next_fit) = (None, None);
                    let from = self
                        .candidate
                        .get_or_insert(self.current.control.clone())
                        .clone();
                    Job::TrainingOnTrial(self.train(Method::Neural, &from, Some(seconds)))
                }
                Action::Wait => Job::Idle,
                Action::Finish => Job::Finished,
            };
        }
        self.job = job;
        Ok(())
    }

    fn start_fit(&mut self) -> Job {
        let Some(mut fitter) = self.fitter.take() else {
            return Job::Finished;
        };
        let (solver, points) = (self.solver.clone(), Arc::clone(&self.points));
        let (plan, in_use) = (self.plan, self.current.efficiency);
        let last = self.current.control.fit.clone();
        Job::Fitting(Background::spawn("the harmonic fit", move |owner| {
            let began = Instant::now();
            let rows = owner.while_present(|| fitter.draw())?;
            fitter.refine(rows);
            let fitted = Instant::now();
            let fit = policy::deserves_trial(plan, fitter.variance(), in_use)
                .then(|| Fit::new(&solver, Arc::new(fitter.fit()), &points, last.as_deref()));
            Ok(FinishedFit {
                fitter,
                fit,
                seconds: began.elapsed().as_secs_f64(),
                seconds_at_points: fitted.elapsed().as_secs_f64(),
            })
        }))
    }

    fn judge_fit(
        &mut self,
        FinishedFit {
            fitter,
            fit,
            seconds,
            seconds_at_points,
        }: FinishedFit,
    ) -> Result<()> {
        let (began, in_use) = (Instant::now(), self.current.efficiency);
        let estimator = fit
            .map(|fit| self.try_successor(Control::of_fit(fit), self.seen.uses_fit))
            .transpose()?;
        let trial = estimator.as_ref().map(|estimator| estimator.efficiency);
        let (residual_gain, before) = (fitter.last_gain(), self.seen.last_fit);
        self.seen.last_fit = Some(FitResult::new(trial, residual_gain, before, in_use));
        let is_better =
            |new: &Estimator| policy::adopts_fit(self.plan, &self.seen, new.efficiency, in_use);
        if let Some(estimator) = estimator.filter(is_better) {
            self.adopt(estimator);
        }
        self.seen.seconds_learning += seconds + began.elapsed().as_secs_f64();
        // Working H out at the points takes twice as long with twice the sources.
        self.keep_fitter(fitter, 2.0 * seconds_at_points);
        Ok(())
    }

    /// Tries out a control variate, which with `is_alike` is a finer one of the kind in use.
    fn try_successor(&self, control: Control, is_alike: bool) -> Result<Estimator> {
        let mut new = self.try_out(control)?;
        if is_alike && self.solver.has_walls() {
            let more_steps = new.steps_per_walk / self.current.steps_per_walk;
            new.efficiency =
                policy::among_walls(new.efficiency, self.current.efficiency, more_steps);
        }
        Ok(new)
    }

    fn start_guide(&self) -> Job {
        let Some(NextGuide { cells, .. }) = self.seen.next_guide else {
            return Job::Idle;
        };
        let solver = self.solver.clone();
        Job::Solving(Background::spawn("the coarse solve", move |_| {
            let began = Instant::now();
            Ok((
                Control::of_coarse_solve(&solver, cells),
                began.elapsed().as_secs_f64(),
            ))
        }))
    }

    fn judge_guide(&mut self, control: Control, seconds: f64) -> Result<()> {
        let (began, in_use) = (Instant::now(), self.current.efficiency);
        let estimator = self.try_successor(control, self.seen.uses_guide)?;
        let gain = in_use.effort() / estimator.efficiency.effort();

        self.seen.next_guide = self
            .seen
            .next_guide
            .and_then(|last| last.after(seconds, gain, guide::MOST_CELLS));
        if policy::pays(estimator.efficiency, in_use) {
            self.adopt(estimator);
        }
        self.seen.seconds_learning += seconds + began.elapsed().as_secs_f64();
        Ok(())
    }

    fn try_plain(&mut self) -> Result<()> {
        let began = Instant::now();
        self.seen.untried_plain_seconds = None;
        self.shader = Shader::Plain(self.settings.source_sampling);
        let plain = self.try_out(Control::default())?;
        self.plain_effort = self.plain_effort.min(plain.efficiency.effort());
        self.seen.gain = self.plain_effort / self.current.efficiency.effort();
        if policy::pays(plain.efficiency, self.current.efficiency) {
            self.adopt(plain);
        }
        self.seen.seconds_learning += began.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn is_fitting(&self) -> bool {
        matches!(self.job, Job::Fitting(_) | Job::Solving(_))
    }

    pub fn is_worth_waiting_for(&self, stop: Stop) -> bool {
        self.is_fitting()
            && policy::waits_for_fit(
                self.plan,
                &self.seen,
                stop.limits_walks(),
                self.solver.gpu.profile.shares_cores,
            )
    }

    pub fn is_working(&self) -> bool {
        !matches!(self.job, Job::Idle | Job::Finished)
    }

    #[cfg(feature = "gui")]
    pub fn is_finished(&self) -> bool {
        matches!(self.job, Job::Finished)
    }

    pub fn set_paused(&mut self, paused: bool) {
        self.paused = paused;
        if let Some(training) = self.training() {
            training.set_paused(paused);
        }
    }

    pub fn seconds(&self) -> f64 {
        self.seen.seconds_learning + self.training().map_or(0.0, TrainingThread::seconds)
    }

    pub fn model(&self) -> Model {
        let (problem, control) = (&self.solver.problem, &self.current.control);
        Model {
            method: self.settings.method,
            dimension: problem.domain.dimension,
            fingerprint: problem.fingerprint(),
            harmonic: control.harmonic(),
            network: control.network.clone(),
            coarse_cells: control.coarse_cells,
        }
    }

    pub fn describe(&self) -> String {
        let (mut text, seen) = (self.current.control.describe(), &self.seen);
        if self.plan.fit == Use::IfItPays {
            if seen.gain > 1.0 {
                text += &format!(", measured at {:.1}× plain walks in equal time", seen.gain);
            }
            if seen.last_fit.is_some() && !seen.uses_fit && !seen.uses_guide {
                text += "; a harmonic fit did not pay";
            }
            text.extend(self.verdict.iter().map(|verdict| format!("; {verdict}")));
        }
        text
    }
}
