//! The progressive run: each step refines the same statistics by one bounded batch of walks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::learner::{Budget, Learner};
use super::report::{estimated_mse, mse_against};
use super::schedule::{Schedule, Slot};
use super::streams::{Purpose, Stream};
use super::trial::{Control, Trial};
use super::walker::{MAX_TASKS, Task};
use super::{
    Estimate, LogRow, MseKind, Reference, RunHeader, RunState, Settings, Solver, Stop, Summary,
    Tally,
};
use crate::control::Model;
use crate::{Error, Method, Result};

/// Growth in walks from one row of the log to the next.
const LOG_GROWTH: f64 = 1.15;
/// Error bars from fewer walks are not trusted to stop a run.
const TRUSTED_WALKS: u64 = 32;
const FIRST_BATCH: f64 = 4096.0;

/// Estimates of the solution at a set of points, which improve with every step.
pub struct Run {
    solver: Solver,
    settings: Settings,
    state: RunState,
    /// The points inside the domain: their indices among all, and their unit coordinates.
    indices: Vec<u32>,
    starts: Vec<Vec3>,
    learner: Learner,
    /// Walks with this while the control variate is switched off.
    plain: Option<Trial>,
    /// H at the starts, worked out when first needed, and the learner's version that it is of.
    fitted: (Vec<f64>, u64),
    truth: Option<(Arc<Reference>, MseKind)>,
    /// Seconds of earlier runs that this one resumes, and of their training.
    inherited: (f64, f64),
    batch_walks: f64,
    walks_per_second: f64,
    rms_error: f64,
}

impl Run {
    /// Prepares a run. Points are in the geometry's own units, with z = 0 in 2D.
    pub fn new(solver: &Solver, points: &[DVec3], settings: Settings) -> Result<Self> {
        let began = Instant::now();
        settings.validate()?;
        let (problem, domain) = (&solver.problem, &solver.problem.domain);
        let is_inside = |&index: &u32| {
            points[index as usize].is_finite() && domain.contains(points[index as usize])
        };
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
        let learner = Learner::new(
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
            settings,
            state: RunState {
                header,
                tallies: vec![Tally::default(); points.len()],
            },
            indices,
            starts,
            learner,
            plain: None,
            fitted: (Vec::new(), 0),
            truth,
            inherited: (0.0, 0.0),
            batch_walks: FIRST_BATCH,
            walks_per_second: f64::INFINITY,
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
            (!state.header.schedule.fits(run.starts.len())).then(|| "it is damaged".to_owned());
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
        header.control = self
            .plain
            .as_ref()
            .map_or_else(|| self.learner.describe(), |plain| plain.control.describe());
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
        if self.learner.version != version {
            self.resize_batches(1.0 / self.learner.current.seconds_per_walk);
        }
        let stop = self.settings.own_stop();
        let is_limited = stop.walks.is_some() || stop.target_error.is_some();
        let has_picture = self.state.header.schedule.walks >= 2
            || (is_limited && self.settings.method == Method::Harmonic);
        if has_picture && self.plain.is_none() && self.learner.should_wait(is_limited) {
            std::thread::sleep(Duration::from_millis(5));
            return Ok(());
        }
        let (slots, schedule) = self.plan(stop);
        self.walk(&slots)?;
        self.state.header.schedule = schedule;
        Ok(())
    }

    /// The next batch, and where the schedule will stand after it.
    fn plan(&self, stop: Stop) -> (Vec<Slot>, Schedule) {
        let mut schedule = self.state.header.schedule;
        let time_left = stop
            .seconds
            .filter(|_| schedule.walks >= 2)
            .map_or(f64::INFINITY, |seconds| seconds - self.own_seconds());
        let wanted = self
            .batch_walks
            .min(time_left * self.walks_per_second)
            .max(FIRST_BATCH) as u64;
        // A lane with more walks idles less at the end. Hardware needs many lanes more than that.
        let max_size = if self.solver.gpu.is_software() {
            256
        } else {
            64
        };
        let wanted = wanted.min(
            self.plain
                .as_ref()
                .unwrap_or(&self.learner.current)
                .walker
                .capacity()
                - 1024,
        );
        let next_row = (schedule.walks as f64 * LOG_GROWTH) as u64 + 1;
        let (mut slots, mut walks) = (Vec::new(), 0);
        while let Some(slot) =
            schedule.advance(self.starts.len(), max_size, stop.walks.unwrap_or(u64::MAX))
        {
            slots.push(slot);
            walks += u64::from(slot.walks);
            // Whole workgroups, and at least two.
            let is_full = walks >= wanted
                && (slots.len() % 128 == 0 || walks > 2 * wanted || walks > 1 << 21);
            if is_full || slots.len() == MAX_TASKS || schedule.walks >= next_row {
                break;
            }
        }
        (slots, schedule)
    }

    fn walk(&mut self, slots: &[Slot]) -> Result<()> {
        let began = Instant::now();
        let streams =
            Stream::new(Purpose::Result, self.settings.seed).child(self.settings.shard.0.into());
        let task = |slot: &Slot| Task {
            start: self.starts[slot.point],
            walks: slot.walks,
            stream: streams.child(slot.sweep).child(slot.point as u64),
        };
        let tasks: Vec<Task> = slots.iter().map(task).collect();
        let fitted = self.fitted_at(slots);
        let trial = self.plain.as_mut().unwrap_or(&mut self.learner.current);
        let (outcomes, counts) = trial.walker.run(&tasks)?;
        let (offset, scale) = (self.solver.value_offset, self.solver.value_scale);
        for ((slot, outcome), fitted) in slots.iter().zip(outcomes).zip(fitted) {
            let mean = offset + scale * (outcome.mean + fitted);
            let batch = Tally::batch(
                slot.walks,
                mean,
                scale * scale * outcome.deviations,
                trial.weight,
            );
            self.state.tallies[self.indices[slot.point] as usize].merge(&batch);
        }
        let seconds = began.elapsed().as_secs_f64();
        self.state.header.counts += counts;
        self.state.header.walk_seconds += seconds;
        self.resize_batches(counts.walks as f64 / seconds);
        Ok(())
    }

    fn resize_batches(&mut self, walks_per_second: f64) {
        self.walks_per_second = walks_per_second;
        self.batch_walks = (walks_per_second * self.settings.batch_seconds)
            .min(8.0 * self.batch_walks)
            .max(FIRST_BATCH);
    }

    /// H at the start of each slot, in f64: its rounding would be the same in every walk.
    fn fitted_at(&mut self, slots: &[Slot]) -> Vec<f64> {
        let Some(harmonic) = self
            .learner
            .current
            .control
            .harmonic
            .as_ref()
            .filter(|_| self.plain.is_none())
        else {
            return vec![0.0; slots.len()];
        };
        if self.fitted.0.is_empty() || self.fitted.1 != self.learner.version {
            self.fitted = (vec![f64::NAN; self.starts.len()], self.learner.version);
        }
        let known = &mut self.fitted.0;
        let one_sweep = &slots[..slots.len().min(known.len())];
        let missing = one_sweep
            .par_iter()
            .map(|slot| slot.point)
            .filter(|&point| known[point].is_nan());
        for (point, value) in missing
            .map(|point| (point, harmonic.value(self.starts[point])))
            .collect::<Vec<_>>()
        {
            known[point] = value;
        }
        slots.iter().map(|slot| known[slot.point]).collect()
    }

    /// Adds a row to the log if the walks have grown enough, or the run is over.
    fn record(&mut self, failed: bool) {
        let (walks, header) = (self.walks(), &self.state.header);
        let logged = header.log.last().map_or(0.0, |row| row.walks);
        let is_due = header.schedule.walks as f64 >= (logged * LOG_GROWTH).max(1.0);
        if is_due || self.settings.stop.target_error.is_some() {
            self.rms_error = estimated_mse(&self.state.tallies).sqrt();
        }
        if walks == logged || !(is_due || failed || self.is_done()) {
            return;
        }
        let (mse, kind) = match &self.truth {
            Some((reference, kind)) => (mse_against(reference, &self.state.tallies), *kind),
            None if self.settings.method.is_biased() => return,
            None => (estimated_mse(&self.state.tallies), MseKind::Estimated),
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
        if enabled || self.settings.method == Method::Wos {
            self.plain = None;
        } else if self.plain.is_none() {
            // A failure here is the device's, and the next step reports it.
            self.plain = self.learner.try_out(Control::default()).ok();
        }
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
