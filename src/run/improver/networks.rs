//! When to train a network, and when to take its weights.

use std::time::{Duration, Instant};

use super::{Budget, Control, Improver, PROVEN_SHARE, Stage};
use crate::learn::{TrainJob, TrainingThread};
use crate::{Method, Result};

/// The part of the budget that `auto` may spend on a first network, and the least training that is worth a try.
const NETWORK_SHARE: f64 = 0.04;
pub const NETWORK_SECONDS: f64 = 2.0;

impl Improver {
    pub(super) fn spawn(
        &self,
        method: Method,
        from: Control,
        seconds: Option<f64>,
    ) -> TrainingThread {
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
        let training = TrainingThread::spawn(&self.solver, job);
        training.set_paused(self.paused);
        training
    }

    pub(super) fn consider_network(
        &mut self,
        least: f64,
        from: Option<Control>,
        budget: Budget,
    ) -> Stage {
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
    pub(super) fn follow(
        &mut self,
        training: TrainingThread,
        mut latest: Option<Control>,
    ) -> Result<Stage> {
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
}
