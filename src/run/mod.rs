//! The progressive run: each step refines the same statistics by one bounded batch of walks.

mod batch;
mod estimator;
mod improver;
mod report;
mod schedule;
mod settings;
mod sharing;
mod state;
mod tally;
#[cfg(test)]
mod tests;

use std::cell::LazyCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::control::Model;
use crate::walk::Solver;
use crate::{Error, Method, Result};
use batch::{Batcher, Limits};
use estimator::{Control, Estimator};
pub use improver::train;
use improver::{Budget, Improver};
pub use report::{LogRow, MseKind, Summary};
use report::{estimated_mse, mse_against};
use schedule::Schedule;
pub use settings::{Reference, Settings, Stop};
use sharing::Sharing;
pub use state::{RunHeader, RunState};
pub use tally::{Estimate, Tally};

/// Growth in walks from one row of the log to the next.
const LOG_GROWTH: f64 = 1.15;
/// Error bars from fewer walks are not trusted to stop a run.
const TRUSTED_WALKS: u64 = 32;

/// Estimates of the solution at a set of points, which improve with every step.
pub struct Run {
    solver: Solver,
    settings: Settings,
    state: RunState,
    /// Which points are inside the domain. The batcher knows only these.
    indices: Vec<u32>,
    batcher: Batcher,
    learner: Improver,
    /// Walks with this while the control variate is switched off.
    plain: Option<Estimator>,
    /// `None` until it has been looked into; then the plan, if sharing walks pays.
    sharing: Option<Option<Sharing>>,
    is_sharing: bool,
    truth: Option<(Arc<Reference>, MseKind)>,
    /// Seconds of earlier runs that this one resumes, and of their training.
    inherited: (f64, f64),
    /// The schedule's walks at which the log gets its next row.
    next_row: u64,
    rms_error: f64,
}

impl Run {
    /// Prepares a run. Points are in the geometry's own units, with z = 0 in 2D.
    pub fn new(solver: &Solver, points: &[DVec3], settings: Settings) -> Result<Self> {
        let began = Instant::now();
        settings.validate()?;
        let (problem, domain) = (&solver.problem, &solver.problem.domain);
        let is_inside = |&index: &u32| domain.contains(points[index as usize]);
        let indices: Vec<u32> = (0..points.len() as u32)
            .into_par_iter()
            .filter(is_inside)
            .collect();
        if indices.is_empty() {
            let [low, high] = domain.bounds;
            return Err(Error::Problem(format!(
                "none of the {} points is inside the domain, which spans {low:.4} to {high:.4}",
                points.len()
            )));
        }
        let starts: Vec<Vec3> = indices
            .iter()
            .map(|&i| domain.frame.to_unit(points[i as usize]))
            .collect();
        let truth = match (&settings.reference, &problem.scene.exact) {
            (Some(reference), _) => Some((Arc::clone(reference), MseKind::Reference)),
            (None, Some(exact)) => {
                let values = points.par_iter().map(|&p| exact.eval(p)).collect();
                Some((
                    Arc::new(Reference {
                        values,
                        std_errors: vec![0.0; points.len()],
                    }),
                    MseKind::Exact,
                ))
            }
            (None, None) => None,
        };
        // Later walks gain from longer training, but there are fewer of them.
        let learner = Improver::new(
            solver,
            &settings,
            &starts,
            settings.stop.seconds.map(|s| s / 2.0),
        )?;
        let seconds = settings.started.unwrap_or(began).elapsed().as_secs_f64();
        let header = RunHeader {
            problem: problem.fingerprint(),
            points: xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(points)),
            inside_points: indices.len(),
            method: settings.method,
            seed: settings.seed,
            shards: vec![settings.shard.0],
            shard_count: settings.shard.1,
            schedule: Schedule::default(),
            counts: Default::default(),
            seconds,
            setup_seconds: seconds,
            training_seconds: 0.0,
            walk_seconds: 0.0,
            adapter: solver.gpu.name(),
            control: learner.describe(),
            log: Vec::new(),
        };
        Ok(Self {
            solver: solver.clone(),
            batcher: Batcher::new(solver, starts, &settings),
            settings,
            state: RunState {
                header,
                tallies: vec![Tally::default(); points.len()],
            },
            indices,
            learner,
            plain: None,
            sharing: None,
            is_sharing: false,
            truth,
            inherited: (0.0, 0.0),
            next_row: 1,
            rms_error: f64::NAN,
        })
    }

    /// Goes on from `state`, with streams that it has not used. `stop.seconds` counts afresh.
    pub(crate) fn resume(
        solver: &Solver,
        points: &[DVec3],
        settings: Settings,
        state: RunState,
    ) -> Result<Self> {
        let mut run = Self::new(solver, points, settings)?;
        let shard = (state.header.shards != run.state.header.shards)
            .then(|| "the shard differs".to_owned());
        let damage =
            (!state.header.schedule.fits(run.indices.len())).then(|| "it is damaged".to_owned());
        if let Some(difference) = state.difference(&run.state).or(shard).or(damage) {
            return Err(Error::Mismatch(format!(
                "cannot resume from this checkpoint: {difference}"
            )));
        }
        let fresh = std::mem::replace(&mut run.state, state).header;
        let header = &mut run.state.header;
        run.inherited = (header.seconds, header.training_seconds);
        header.seconds += fresh.seconds;
        header.setup_seconds += fresh.setup_seconds;
        header.adapter = fresh.adapter;
        run.rms_error = estimated_mse(&run.state.tallies).sqrt();
        Ok(run)
    }

    /// Makes one batch of walks, and returns whether there is more to do. After an error, the
    /// estimates so far still stand.
    pub fn step(&mut self) -> Result<bool> {
        let began = Instant::now();
        let outcome = if self.is_done() {
            Ok(())
        } else {
            self.advance()
        };
        let header = &mut self.state.header;
        header.seconds = match self.settings.started {
            Some(started) => self.inherited.0 + started.elapsed().as_secs_f64(),
            None => header.seconds + began.elapsed().as_secs_f64(),
        };
        header.training_seconds = self.inherited.1 + self.learner.seconds();

        self.state.header.control = self.describe();
        self.record(outcome.is_err());
        outcome.map(|()| !self.is_done())
    }

    /// Steps until the stop is met. Fails at once if there is no stop.
    pub fn finish(&mut self) -> Result<()> {
        if self.settings.stop == Stop::default() {
            return Err(Error::Usage(
                "a run needs a stop to finish: set walks, seconds or a target error".into(),
            ));
        }
        while self.step()? {}
        self.pause_training(true);
        Ok(())
    }

    /// The results so far, in the order of the points.
    pub fn estimates(&self) -> Vec<Estimate> {
        self.state.estimates()
    }

    /// Mean walks a point.
    pub fn walks(&self) -> f64 {
        self.state.header.walks_per_point()
    }

    /// Seconds so far, with set-up and training counted.
    pub fn seconds(&self) -> f64 {
        self.state.header.seconds
    }

    /// Changes the stop, also of a run that is done.
    pub fn set_stop(&mut self, stop: Stop) {
        self.settings.stop = stop;
    }

    fn own_seconds(&self) -> f64 {
        self.settings
            .started
            .map_or(self.seconds() - self.inherited.0, |started| {
                started.elapsed().as_secs_f64()
            })
    }

    fn is_done(&self) -> bool {
        let (stop, schedule) = (self.settings.own_stop(), &self.state.header.schedule);
        stop.walks
            .is_some_and(|walks| schedule.walks >= walks && schedule.is_between_sweeps())
            || stop
                .seconds
                .is_some_and(|seconds| schedule.walks >= 2 && self.own_seconds() >= seconds)
            || stop
                .target_error
                .is_some_and(|error| schedule.walks >= TRUSTED_WALKS && self.rms_error <= error)
    }

    pub(crate) fn fraction_done(&self) -> Option<f64> {
        let stop = self.settings.own_stop();
        let parts = [
            stop.walks.map(|walks| self.walks() / walks as f64),
            stop.seconds.map(|seconds| self.own_seconds() / seconds),
            stop.target_error
                .map(|error| (error / self.rms_error).powi(2).max(0.0)),
        ];
        parts
            .into_iter()
            .flatten()
            .reduce(f64::max)
            .map(|part| part.min(1.0))
    }

    fn budget(&self) -> Budget {
        let (stop, elapsed) = (self.settings.stop, self.own_seconds());
        // With no end in sight, expect a run to last a few times as long as it has.
        let open = 4.0 * elapsed + 4.0;
        let walking = self.state.header.walk_seconds;
        let expected = self
            .fraction_done()
            .filter(|&part| part > 0.0)
            .map_or(open, |part| open.max(elapsed + walking / part));
        let is_firm = stop.seconds.is_some() && stop.walks.is_none() && stop.target_error.is_none();
        let total = stop.seconds.map_or(expected, |seconds| {
            if is_firm {
                seconds
            } else {
                seconds.min(expected)
            }
        });
        Budget {
            elapsed,
            total,
            is_firm,
        }
    }

    fn advance(&mut self) -> Result<()> {
        let version = self.learner.version;
        self.learner.poll(self.budget())?;
        if self.learner.version != version && self.plain.is_none() {
            self.batcher.switch_to(&self.learner.current);
        }
        let stop = self.settings.own_stop();
        let is_limited = stop.walks.is_some() || stop.target_error.is_some();
        let has_picture = self.state.header.schedule.walks >= 2
            || (is_limited && self.settings.method == Method::Harmonic);
        if has_picture && self.plain.is_none() && self.learner.should_wait(is_limited) {
            std::thread::sleep(Duration::from_millis(5));
            return Ok(());
        }
        let schedule = self.state.header.schedule;
        if schedule.is_between_sweeps() || !self.may_share() {
            self.is_sharing = self.may_share() && self.plan_sharing();
        }
        let deadline = stop.seconds.filter(|_| schedule.walks >= 2);
        let limits = Limits {
            walks: stop.walks.unwrap_or(u64::MAX),
            next_row: self.next_row.max(schedule.walks + 1),
            seconds: deadline.map_or(f64::INFINITY, |seconds| seconds - self.own_seconds()),
        };
        let trial = self.plain.as_mut().unwrap_or(&mut self.learner.current);
        let sharing = self
            .sharing
            .as_ref()
            .and_then(Option::as_ref)
            .filter(|_| self.is_sharing);
        let batch = self.batcher.run(trial, sharing, schedule, &limits)?;
        for (point, tally) in &batch.tallies {
            self.state.tallies[self.indices[*point] as usize].merge(tally);
        }
        let header = &mut self.state.header;
        header.schedule = batch.schedule;
        header.counts += batch.counts;
        header.walk_seconds += batch.seconds;
        Ok(())
    }

    /// Shared walks need a harmonic residual near zero, and do not come out at a set number for each point.
    fn may_share(&self) -> bool {
        self.settings.method == Method::Auto
            && self.settings.stop.walks.is_none()
            && !self.solver.has_source()
            && self.plain.is_none()
            && self.learner.is_residual_centred()
            && self.learner.current.walker.kernel.keep_ends
    }

    fn plan_sharing(&mut self) -> bool {
        let plan = || {
            Sharing::plan(
                &self.solver,
                &self.batcher.starts,
                self.learner.current.seconds_per_walk,
            )
        };
        self.sharing.get_or_insert_with(plan).is_some()
    }

    fn describe(&self) -> String {
        match (&self.plain, &self.sharing) {
            (Some(plain), _) => plain.control.describe(),
            (None, Some(Some(sharing))) if self.is_sharing => {
                format!(
                    "{}; nearby points share walks, for an expected {:.0}× more",
                    self.learner.describe(),
                    sharing.gain
                )
            }
            _ => self.learner.describe(),
        }
    }

    /// Adds a row to the log if the walks have grown enough, or the run is over.
    fn record(&mut self, failed: bool) {
        let (walks, header) = (self.walks(), &self.state.header);
        let logged = header.log.last().map_or(0.0, |row| row.walks);
        let is_due = header.schedule.walks >= self.next_row;
        if is_due {
            self.next_row = (header.schedule.walks as f64 * LOG_GROWTH) as u64 + 1;
        }
        let is_level = header.schedule.is_between_sweeps() || self.indices.len() < 1 << 16;
        let estimated = LazyCell::new(|| estimated_mse(&self.state.tallies));
        if is_due || (is_level && self.settings.stop.target_error.is_some()) {
            self.rms_error = estimated.sqrt();
        }
        if walks == logged || !(is_due || failed || self.is_done()) {
            return;
        }
        let (mse, kind) = match &self.truth {
            Some((reference, kind)) => (mse_against(reference, &self.state.tallies), *kind),
            None if self.settings.method.is_biased() => return,
            None => (*estimated, MseKind::Estimated),
        };
        if mse.is_finite() {
            let seconds = self.seconds();
            self.state.header.log.push(LogRow {
                seconds,
                walks,
                mse,
                kind,
            });
        }
    }

    pub(crate) fn pause_training(&mut self, paused: bool) {
        self.learner.set_paused(paused);
    }

    /// Off, further walks are plain ones. Training goes on.
    pub(crate) fn set_control_enabled(&mut self, enabled: bool) {
        if enabled == self.plain.is_none() || self.settings.method == Method::Wos {
            return;
        }
        // A failure here is the device's, and the next step reports it.
        self.plain = (!enabled)
            .then(|| self.learner.try_out(Control::default()).ok())
            .flatten();
        self.batcher
            .switch_to(self.plain.as_ref().unwrap_or(&self.learner.current));
    }

    /// The control variate in use, if there is one yet.
    pub fn model(&self) -> Option<Arc<Model>> {
        let model = self.learner.model();
        (model.harmonic.is_some() || model.network.is_some()).then(|| Arc::new(model))
    }

    #[cfg(feature = "gui")]
    pub(crate) fn has_finished_learning(&self) -> bool {
        self.learner.is_done()
    }

    pub(crate) fn log(&self) -> &[LogRow] {
        self.state.log()
    }

    pub(crate) fn summary(&self) -> Summary {
        self.state.summary()
    }

    pub(crate) fn losses(&self) -> Vec<[f64; 2]> {
        self.learner.losses()
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let counts = self.state.header.counts;
        let mut warnings = self.learner.warnings();
        if counts.cut_short > 0 {
            warnings.push("some walks were cut short before they reached the boundary, which biases the result: raise epsilon".into());
        }
        if counts.leaked > 0 {
            warnings.push("some walks reached a hole in the boundary, and took the boundary function's value there".into());
        }
        warnings
    }

    pub(crate) fn state(&self) -> RunState {
        self.state.clone()
    }
}
