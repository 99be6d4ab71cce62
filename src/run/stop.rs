//! When a run is done, and how long it is expected to take.

use super::accuracy::{Obstacle, TRUSTED_WALKS};
use super::policy::Budget;
use super::{FIRST_WALKS, Run};
use crate::problem::FINEST_EPSILON;

/// A target that would take longer than this, a month, counts as out of reach.
const LONGEST_RUN_SECONDS: f64 = 30.0 * 86_400.0;
/// The time to a target is forecast from at least this many seconds of walks.
const FORECAST_SECONDS: f64 = 3.0;

impl Run {
    /// Seconds since this run, and not one that it resumes, began.
    pub(super) fn own_seconds(&self) -> f64 {
        match self.settings.started {
            Some(started) => started.elapsed().as_secs_f64(),
            None => self.seconds() - self.inherited.seconds,
        }
    }

    /// The root mean square total error, as it will be once all shards are merged. A biased
    /// method's is not known, and its noise stands in.
    fn error(&self) -> f64 {
        self.errors.total(self.settings.shard.1)
    }

    pub(super) fn is_done(&self) -> bool {
        let (stop, schedule) = (self.settings.stop, &self.state.header.schedule);
        let has_walked = |walks| schedule.walks >= walks && schedule.is_between_sweeps();
        let is_late = |seconds| schedule.walks >= FIRST_WALKS && self.own_seconds() >= seconds;
        let is_accurate = |error| schedule.walks >= TRUSTED_WALKS && self.error() <= error;
        self.settings.own_walks().is_some_and(has_walked)
            || stop.seconds.is_some_and(is_late)
            || stop.target_error.is_some_and(is_accurate)
            || self.obstacle.is_some()
    }

    /// Why a run that only its target error can stop would never end.
    pub(super) fn find_obstacle(&self) -> Option<Obstacle> {
        let (stop, header) = (self.settings.stop, &self.state.header);
        let target = stop
            .target_error
            .filter(|_| stop.walks.is_none() && stop.seconds.is_none())?;
        // A better fit lowers the bias as well as the noise.
        let may_improve = self.improver.is_fitting() && target > self.state.resolution();
        if header.schedule.walks < TRUSTED_WALKS || self.error() <= target || may_improve {
            return None;
        }
        let is_finest = header.has_fixed_epsilon || self.state.bias.epoch.epsilon <= FINEST_EPSILON;
        let lasting = |obstacle: &Obstacle| is_finest || !matches!(obstacle, Obstacle::Shell(_));
        let seconds = header.walk_seconds * (self.error() / target).powi(2);
        let is_too_slow = header.walk_seconds > FORECAST_SECONDS
            && !self.improver.is_working()
            && seconds > LONGEST_RUN_SECONDS;
        (self.state.obstacle_to(target).filter(lasting))
            .or(is_too_slow.then_some(Obstacle::Time(seconds)))
    }

    pub(crate) fn fraction_done(&self) -> Option<f64> {
        let stop = self.settings.stop;
        let parts = [
            (self.settings.own_walks()).map(|walks| self.walks() / walks as f64),
            stop.seconds.map(|seconds| self.own_seconds() / seconds),
            (stop.target_error).map(|error| (error / self.error()).powi(2).max(0.0)),
        ];
        let furthest = parts.into_iter().flatten().reduce(f64::max);
        furthest.map(|part| part.min(1.0))
    }

    pub(super) fn budget(&self) -> Budget {
        let part = self.fraction_done().filter(|&part| part > 0.0);
        Budget::of(
            self.settings.stop,
            self.own_seconds(),
            part.map(|part| self.state.header.walk_seconds / part),
        )
    }
}
