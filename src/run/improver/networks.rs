//! The improver's networks: starting their training, and taking in their weights.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Improver, Job};
use crate::learn::{TrainJob, TrainingThread, vanes_alone};
use crate::run::estimator::{Control, Estimator, Fit};
use crate::run::points::Points;
use crate::run::policy::{self, NetworkResult};
use crate::walk::Solver;
use crate::{Method, Result, Settings};

/// Between two trials of a network's newest weights, walks get this many times as long as a trial
/// takes, or at most the pause.
const WALKS_PER_TRIAL: u32 = 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// What a network that is always used starts from. Steps of every size down to ε are noisy beside a jump in
/// g, and no grid is that fine, so vanes take the jumps out first.
pub fn groundwork(solver: &Solver, settings: &Settings, points: &Points) -> Control {
    // With a fit, a walk would sample the source only once, and could not end on a cache.
    let may_have_vanes = settings.follows_jumps
        && !(settings.training.as_published || settings.method.is_biased() || solver.has_source());
    let vanes = may_have_vanes.then(|| vanes_alone(solver)).flatten();
    vanes.map_or_else(Control::default, |vanes| {
        Control::of_fit(Fit::new(solver, Arc::new(vanes), points, None))
    })
}

impl Improver {
    pub(super) fn train(
        &self,
        method: Method,
        from: &Control,
        seconds: Option<f64>,
    ) -> TrainingThread {
        let job = TrainJob {
            method,
            config: self.settings.training.clone(),
            harmonic: from.harmonic(),
            start: from.network.clone(),
            sampling: self.settings.source_sampling,
            seed: self.seed(),
            seconds,
            focus: self.focus.clone(),
        };
        let (solver, fit, shader) = (self.solver.clone(), from.fit.clone(), self.shader);
        let (point, guidance, wants_gradient) =
            (self.focus[0], self.guidance.clone(), self.settings.gradient);
        TrainingThread::spawn(&self.solver, job, move |network| {
            let control = Control {
                fit,
                ..Control::of_network(network, guidance.as_deref())
            };
            Estimator::new(&solver, control, shader, wants_gradient)?.warm_up(point)
        })
    }

    /// Takes in the newest weights, now and then.
    pub(super) fn follow(&mut self, training: TrainingThread) -> Result<Job> {
        let (is_finished, began) = (training.is_finished(), Instant::now());
        if (is_finished || began >= self.next_trial)
            && let Some(network) = training.take()?
        {
            self.adopt(self.try_out(Control {
                fit: self.current.control.fit.clone(),
                ..Control::of_network(network, self.guidance.as_deref())
            })?);
            self.next_trial =
                Instant::now() + (WALKS_PER_TRIAL * began.elapsed()).min(LONGEST_PAUSE);
        }
        if !is_finished {
            return Ok(Job::Training(training));
        }
        self.note_end_of(&training);
        self.warnings.extend(training.untrained_warning());
        Ok(Job::Finished)
    }

    pub(super) fn judge_network(&mut self, training: &TrainingThread) -> Result<()> {
        self.note_end_of(training);
        let (Some(network), Some(candidate)) = (training.take()?, &mut self.candidate) else {
            self.seen.network = NetworkResult::Settled;
            return Ok(());
        };
        candidate.network = Some(network);
        let control = candidate.clone();
        let (estimator, in_use) = (self.try_out(control)?, self.current.efficiency);
        let (seconds, gain) = (
            training.seconds(),
            in_use.effort() / estimator.efficiency.effort(),
        );
        self.seen.network = self.seen.network.after(seconds, gain);
        if policy::pays(estimator.efficiency, in_use) {
            self.adopt(estimator);
        }
        let verdict = format!("a network trained for {seconds:.0} s did not pay ({gain:.2}×)");
        self.verdict = self.current.control.network.is_none().then_some(verdict);
        Ok(())
    }

    fn note_end_of(&mut self, training: &TrainingThread) {
        self.seen.seconds_learning += training.seconds();
        self.losses = training.losses();
        self.warnings.extend(training.warnings());
    }

    /// Only the last weights of the network in training get a trial.
    pub fn skip_trials(&mut self) {
        self.next_trial = Instant::now() + Duration::from_secs(60);
    }

    pub fn training(&self) -> Option<&TrainingThread> {
        match &self.job {
            Job::Training(training) | Job::TrainingOnTrial(training) => Some(training),
            _ => None,
        }
    }

    pub fn losses(&self) -> Vec<[f64; 2]> {
        (self.training()).map_or_else(|| self.losses.clone(), TrainingThread::losses)
    }

    /// With `is_over`, no further weights will be used.
    pub fn warnings(&self, is_over: bool) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        warnings.extend(
            self.training()
                .into_iter()
                .flat_map(TrainingThread::warnings),
        );
        if is_over && let Job::Training(training) = &self.job {
            warnings.extend(training.untrained_warning());
        }
        warnings
    }
}
