//! The progressive run that the window and the commands both drive.
//!
//! In each step of a [`Run`], a `Batcher` takes slots from a `Schedule`, has an `Estimator` walk
//! them, and adds the scores to a `Tally` for each point. An `Auditor` measures the bias and chooses
//! ε. Meanwhile an `Improver` looks for a better estimator, as far as the `policy` allows.

mod accuracy;
mod audit;
mod background;
mod batcher;
mod bias;
mod estimator;
mod gradient;
mod improver;
mod offline;
mod pacer;
mod parts;
mod plan;
mod point_tree;
mod points;
mod policy;
mod relay;
mod report;
mod schedule;
mod settings;
mod sharing;
mod state;
mod stop;
mod tally;
#[cfg(test)]
mod tests;
mod truth;

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use glam::DVec3;

use crate::control::Model;
use crate::walk::Solver;
use crate::{Error, Result};
pub use accuracy::Estimate;
use accuracy::{Errors, Obstacle};
use audit::Auditor;
pub use background::Background;
use batcher::{Batcher, Orders};
pub use bias::{Bias, Cluster, Epoch};
use estimator::{Control, Estimator};
pub use gradient::Slope;
use improver::Improver;
pub use offline::{Trained, train};
pub use parts::{FluxBalance, PartEstimate, PartsRun, PartsState};
use plan::Use;
use points::Points;
use relay::Relay;
pub use report::{LogRow, MseKind, Summary};
use schedule::Schedule;
pub use settings::{Settings, Stop};
use sharing::Sharing;
pub use state::{RunHeader, RunState};
pub use tally::Tally;
pub use truth::{Mse, Reference};

/// Growth in walks from one row of the log to the next.
const LOG_GROWTH: f64 = 1.15;
/// A first picture with error bars takes this many walks per point, and waits for nothing.
const FIRST_WALKS: u64 = 2;
/// With more points, the errors are worked out only between sweeps: it is a pass over them all.
const FEW_POINTS: usize = 1 << 16;
/// A relay is planned again once its rounds could be this many times as long.
const REPLAN_GROWTH: f64 = 2.0;

enum SharingPlan {
    NotMade,
    DoesNotPay,
    Made(Sharing),
}

/// The relay for the estimator in use, if one pays, and what it was planned for.
#[derive(Default)]
struct RelayPlan {
    relay: Option<Relay>,
    estimator: Weak<Estimator>,
    round_cost: f64,
}

/// Estimates of the solution at a set of points, which improve with every step.
pub struct Run {
    solver: Solver,
    settings: Settings,
    state: RunState,
    points: Arc<Points>,
    batcher: Batcher,
    auditor: Auditor,
    improver: Improver,
    /// Walks with this while the control variate is switched off.
    plain: Option<Estimator>,
    sharing: SharingPlan,
    relaying: RelayPlan,
    truth: Option<Arc<Reference>>,
    inherited: Inherited,
    /// The schedule's walks at which the log gets its next row.
    next_row: u64,
    /// As last worked out.
    errors: Errors,
    /// What has made the run give up on its target error.
    obstacle: Option<Obstacle>,
}

/// The time of the earlier runs that this one resumes.
#[derive(Default)]
struct Inherited {
    seconds: f64,
    training_seconds: f64,
}

impl Run {
    /// Prepares a run. Points are in the geometry's own units, with z = 0 in 2D.
    pub fn new(solver: &Solver, points: &[DVec3], settings: Settings) -> Result<Self> {
        let began = Instant::now();
        settings.validate()?;
        let solver = &match &settings.model {
            Some(model) => solver.as_stored(model.fingerprint)?,
            None => solver.clone(),
        };
        let problem = &solver.problem;
        let (mut inside, mut slopes) = (Points::inside(problem, points)?, Vec::new());
        if settings.gradient {
            inside = inside.with_clearances(solver);
            slopes.resize(points.len(), Slope::default());
            for (&place, &clearance) in inside.places.iter().zip(&inside.clearances) {
                slopes[place as usize].clearance =
                    f64::from(clearance) * problem.domain.frame.scale;
            }
        }
        let inside = Arc::new(inside);
        let exact = || Reference::exact(problem, points).map(Arc::new);
        let truth = settings.reference.clone().or_else(exact);
        // Later walks gain from longer training, but there are fewer of them.
        let training_seconds = settings.stop.seconds.map(|seconds| seconds / 2.0);
        let improver = Improver::new(solver, &settings, &inside, training_seconds)?;
        let auditor = Auditor::new(solver, &inside, &settings);
        let seconds = settings.started.unwrap_or(began).elapsed().as_secs_f64();
        let header = RunHeader {
            problem: problem.fingerprint(),
            points: xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(points)),
            inside_points: inside.count(),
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
            control: improver.describe(),
            log: Vec::new(),
            epsilon: problem.epsilon,
            has_fixed_epsilon: !problem.leaves_epsilon_open(),
            has_stopped: false,
            unseen: Default::default(),
        };
        Ok(Self {
            solver: solver.clone(),
            batcher: Batcher::new(solver, &inside, &settings),
            settings,
            state: RunState {
                header,
                tallies: vec![Tally::default(); points.len()],
                slopes,
                bias: auditor.blank_record(points.len()),
            },
            points: inside,
            auditor,
            improver,
            plain: None,
            sharing: SharingPlan::NotMade,
            relaying: RelayPlan::default(),
            truth,
            inherited: Inherited::default(),
            next_row: 1,
            errors: Errors::UNKNOWN,
            obstacle: None,
        })
    }

    /// Goes on from `state`, with streams that it has not used. `stop.seconds` counts afresh.
    pub(crate) fn resume(
        solver: &Solver,
        points: &[DVec3],
        settings: Settings,
        state: RunState,
    ) -> Result<Self> {
        let mut run = Self::new(&solver.as_stored(state.header.problem)?, points, settings)?;
        let shard = (state.header.shards != run.state.header.shards)
            .then(|| "the shard differs".to_owned());
        let has_clusters = [0, run.state.bias.clusters.len()].contains(&state.bias.clusters.len());
        let is_whole = state.header.schedule.fits(run.points.count()) && has_clusters;
        let damage = (!is_whole).then(|| "it is damaged".to_owned());
        if let Some(difference) = state.difference(&run.state).or(shard).or(damage) {
            return Err(Error::Mismatch(format!(
                "cannot resume from this checkpoint: {difference}"
            )));
        }
        let fresh = std::mem::replace(&mut run.state, state);
        let header = &mut run.state.header;
        run.inherited = Inherited {
            seconds: header.seconds,
            training_seconds: header.training_seconds,
        };
        header.seconds += fresh.header.seconds;
        header.setup_seconds += fresh.header.setup_seconds;
        header.adapter = fresh.header.adapter;
        header.has_fixed_epsilon = fresh.header.has_fixed_epsilon;
        if run.state.bias.cluster_of.is_empty() {
            // Version 1 measured no bias. An audit now stands for all the walks so far.
            let (estimator, walks) = (&run.improver.current, header.counts.walks);
            run.state.bias = fresh.bias;
            run.state.note_walks(estimator, &run.solver, walks);
            run.auditor
                .prepare(estimator, &mut run.state, f64::INFINITY)?;
        }
        run.errors = run.state.errors();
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
            Some(started) => self.inherited.seconds + started.elapsed().as_secs_f64(),
            None => header.seconds + began.elapsed().as_secs_f64(),
        };
        header.training_seconds = self.inherited.training_seconds + self.improver.seconds();
        self.state.header.control = self.describe();
        self.record(outcome.is_err());
        self.state.header.has_stopped = outcome.is_err() || self.is_done();
        outcome.map(|()| !self.state.header.has_stopped)
    }

    /// Steps until the stop is met. Fails at once if there is no stop.
    pub fn finish(&mut self) -> Result<()> {
        self.settings.stop.check_that_it_ends()?;
        while self.step()? {}
        self.pause_training(true);
        Ok(())
    }

    /// The results so far, in the order of the points.
    pub fn estimates(&self) -> Vec<Estimate> {
        self.state.estimates()
    }

    /// Mean walks per point.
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
        self.obstacle = None;
    }

    /// What a user must know of the results so far, a sentence each: walks that were cut short or
    /// leaked, an ε that is too coarse, a target that cannot be reached, training that went wrong.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.improver.warnings(self.state.header.has_stopped);
        warnings.extend(self.state.warnings());
        if let Some((obstacle, target)) = self.obstacle.zip(self.settings.stop.target_error) {
            warnings.push(obstacle.explain(target, self.state.header.has_fixed_epsilon));
        }
        warnings
    }

    fn advance(&mut self) -> Result<()> {
        self.improver.poll(self.budget())?;
        if self.should_wait() {
            std::thread::sleep(Duration::from_millis(5));
            return Ok(());
        }
        if self.may_share() && matches!(self.sharing, SharingPlan::NotMade) {
            let plan = Sharing::plan(&self.solver, &self.points.starts, &self.improver.current);
            self.sharing = plan.map_or(SharingPlan::DoesNotPay, SharingPlan::Made);
        }
        self.plan_relay()?;
        let began = Instant::now();
        let outcome = self.walk();
        self.state.header.walk_seconds += began.elapsed().as_secs_f64();
        outcome
    }

    fn plan_relay(&mut self) -> Result<()> {
        let (current, settings) = (&self.improver.current, &self.settings);
        let round_cost =
            (settings.round_cost).unwrap_or_else(|| relay::round_cost(self.budget(), current));
        let is_planned = std::ptr::eq(self.relaying.estimator.as_ptr(), Arc::as_ptr(current))
            && round_cost < REPLAN_GROWTH * self.relaying.round_cost;
        if self.improver.plan.relay == Use::Never || !self.may_correlate() {
            self.relaying = RelayPlan::default();
        } else if !is_planned {
            let (solver, sharing) = (&self.solver, self.sharing());
            self.relaying = RelayPlan {
                relay: Relay::plan(solver, current, &self.points, settings, sharing, round_cost)?,
                estimator: Arc::downgrade(current),
                round_cost,
            };
        }
        Ok(())
    }

    fn walk(&mut self) -> Result<()> {
        let whole = self.plain.as_ref().unwrap_or(&self.improver.current);
        let to_come = self.budget().walks_to_come(self.state.header.walk_seconds);
        let epsilon = self.auditor.prepare(whole, &mut self.state, to_come)?;
        let sweep = self.state.header.schedule.sweeps;
        if let Some(relay) = (self.relaying.relay.as_mut()).filter(|relay| !relay.has_pool(sweep)) {
            return relay.restock(self.batcher.step_seconds(), epsilon, &mut self.state);
        }
        let (relay, is_shared) = (self.relaying.relay.as_ref(), self.may_share());

        let (walks, most_walks) = (self.state.header.schedule.walks, self.settings.own_walks());
        let deadline = self.settings.stop.seconds.filter(|_| walks >= FIRST_WALKS);
        let [next_row, next_audit] = [self.next_row, self.state.bias.epoch.next_audit]
            .map(|next| if next > walks { next } else { u64::MAX });
        let orders = Orders {
            estimator: relay.map_or(whole, Relay::legs),
            relay,
            sharing: match &self.sharing {
                SharingPlan::Made(sharing) if is_shared => Some(sharing),
                _ => None,
            },
            epsilon,
            most_walks: most_walks.unwrap_or(u64::MAX),
            // An audit may change ε. For a seed to give the same numbers, it must come on time.
            end_at: most_walks.map_or(u64::MAX, |_| next_audit),
            pause_at: next_row.min(next_audit),
            seconds_left: deadline.map_or(f64::INFINITY, |seconds| seconds - self.own_seconds()),
        };
        self.batcher.step(&orders, &mut self.state)
    }

    fn should_wait(&self) -> bool {
        let (improver, stop) = (&self.improver, self.settings.stop);

        let needs_picture = self.state.header.schedule.walks < FIRST_WALKS
            && !(stop.limits_walks() && improver.plan.fit == Use::Always);
        self.plain.is_none() && !needs_picture && improver.is_worth_waiting_for(stop)
    }

    fn may_share(&self) -> bool {
        self.may_correlate() && self.improver.current.walker.can_share()
    }

    fn sharing(&self) -> Option<&Sharing> {
        match &self.sharing {
            SharingPlan::Made(sharing) if self.may_share() => Some(sharing),
            _ => None,
        }
    }

    /// Whether points may use each other's walks.
    fn may_correlate(&self) -> bool {
        let (improver, are_counted) = (&self.improver, self.settings.stop.walks.is_some());
        // Sharing may begin within a sweep, and some points then miss that one.
        self.state.header.schedule.walks >= FIRST_WALKS
            && self.settings.may_share_walks
            && self.plain.is_none()
            && policy::shares_walks(improver.plan, &improver.seen, are_counted)
    }

    fn describe(&self) -> String {
        if let Some(plain) = &self.plain {
            return plain.control.describe();
        }
        let sharing = (self.sharing()).map(|sharing| {
            format!(
                "nearby points share walks, for an expected {:.0}× more",
                sharing.gain
            )
        });
        let relay = self.relaying.relay.as_ref().map(Relay::describe);
        let parts = [Some(self.improver.describe()), sharing, relay];
        Vec::from_iter(parts.into_iter().flatten()).join("; ")
    }

    /// Works the errors out again if anything needs them, and adds a row to the log if the walks
    /// have grown enough or the run is over.
    fn record(&mut self, failed: bool) {
        let (walks, header) = (self.walks(), &self.state.header);
        let logged = header.log.last().map_or(0.0, |row| row.walks);
        let is_due = header.schedule.walks >= self.next_row;
        if is_due {
            self.next_row = (header.schedule.walks as f64 * LOG_GROWTH) as u64 + 1;
        }
        let is_level = header.schedule.is_between_sweeps() || self.points.count() < FEW_POINTS;
        let has_target = self.settings.stop.target_error.is_some();
        if is_due || failed || self.is_done() || (is_level && has_target) {
            self.errors = self.state.errors();
            self.obstacle = self.obstacle.or_else(|| self.find_obstacle());
        }
        if walks == logged || !(is_due || failed || self.is_done()) {
            return;
        }
        let (mse, kind) = match &self.truth {
            Some(truth) => {
                let values = self.state.tallies.iter().map(|t| t.statistics(0).mean);
                (truth.measure(values).value, truth.kind)
            }
            None if self.settings.method.is_biased() => return,
            None => (self.errors.total(1).powi(2), MseKind::Estimated),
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
        self.improver.set_paused(paused);
    }

    /// Off, further walks are plain ones. Training goes on.
    pub(crate) fn set_control_enabled(&mut self, enabled: bool) {
        if enabled == self.plain.is_none() || !self.improver.plan.learns() {
            return;
        }
        // A failure here is the device's, and the next step reports it.
        self.plain = (!enabled)
            .then(|| self.improver.try_out(Control::default()).ok())
            .flatten();
    }

    /// The control variate in use, if there is one yet.
    pub fn model(&self) -> Option<Arc<Model>> {
        Some(self.improver.model())
            .filter(|model| !model.is_empty())
            .map(Arc::new)
    }

    #[cfg(feature = "gui")]
    pub(crate) fn has_finished_learning(&self) -> bool {
        self.improver.is_finished()
    }

    pub(crate) fn log(&self) -> &[LogRow] {
        self.state.log()
    }

    pub(crate) fn summary(&self) -> Summary {
        self.state.summary()
    }

    pub(crate) fn losses(&self) -> Vec<[f64; 2]> {
        self.improver.losses()
    }

    /// The total error of the mean of all estimates, where the points are copies of one.
    #[cfg(feature = "gui")]
    pub(crate) fn total_error_of_mean(&self) -> f64 {
        self.errors.total(self.points.count() as u32)
    }

    /// Whether it ended because its target error cannot be reached.
    pub(crate) fn has_given_up(&self) -> bool {
        self.obstacle.is_some()
    }

    pub(crate) fn state(&self) -> RunState {
        self.state.clone()
    }
}
