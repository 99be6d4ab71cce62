//! The mean of u over each part of the boundary, and the flux through it.
//!
//! Each is an integral of u. A *round* estimates them all, at fresh random places and with walks of its
//! own, so the spread of the rounds holds the noise of both. `quadrature` has the formulas.

mod cover;
mod cutoff;
mod layout;
mod quadrature;
mod state;
mod tables;

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use super::estimator::Estimator;
use super::improver::Improver;
use super::points::Points;
use super::policy::Budget;
use super::{Settings, Stop, Tally};
use crate::control::harmonic::Harmonic;
use crate::problem::{Expr, FINEST_EPSILON, Law, Unit};
use crate::walk::batch::MAX_TASKS;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::{Batch, Solver, Start};
use crate::{Error, Method, Result};
use quadrature::{Quadrature, Round};
use state::{BIAS, Balance, Quantity, RANGE, VALUE};
pub use state::{FluxBalance, PartEstimate, PartsState};

/// Rounds in a step: enough for an error bar from the first step of a better control variate on.
const ROUNDS: usize = 16;
/// Places for each integral of a round.
const PLACES: std::ops::RangeInclusive<f64> = 2.0..=32_768.0;
const MOST_OVERSAMPLING: usize = 64;
/// Places that a control variate is learned for.
const FOCUS_PLACES: usize = 4096;
/// A flux weighs v near the boundary, where ε matters most, so walks take a shell too thin to matter.
const EPSILON: f32 = 2.0 * FINEST_EPSILON;
/// The part of the solution's spread that rounding may leave in a walk.
const RESOLUTION: f64 = 1e-7;
/// Steps of slow walks last up to this many times as long: each ends with lanes that wait for the longest.
const MOST_PATIENCE: f64 = 6.0;

/// Estimates of the mean of u over each part of the boundary, and of the flux through it, which improve
/// with every step.
///
/// In its [`Stop`], `walks` counts all walks together, and `target_error` is relative: that of each mean
/// to the spread of u, and of each flux to the largest.
pub struct PartsRun {
    solver: Solver,
    settings: Settings,
    quadrature: Quadrature,
    improver: Improver,
    state: PartsState,
    streams: Stream,
    batch: Batch,
    /// For each integral of the next round, and for each of those places.
    places: f64,
    walks_each: u32,
    /// What needs no walks gets this many times as many places.
    oversampling: usize,
    /// The time of this run, and of those that it resumes.
    own_seconds: f64,
    earlier_seconds: f64,
}

impl PartsRun {
    /// Prepares a run over the parts of the solver's problem.
    pub fn new(solver: &Solver, settings: Settings) -> Result<Self> {
        let began = Instant::now();
        settings.validate()?;
        if settings.method.is_biased() {
            return Err(Error::Usage(format!(
                "{} is biased, so its fluxes would have no error bars: choose another method",
                settings.method
            )));
        }
        let solver = &match &settings.model {
            Some(model) => solver.as_stored(model.fingerprint)?,
            None => solver.clone(),
        };
        let (problem, quadrature) = (&solver.problem, Quadrature::new(solver));
        let zero = Harmonic::zero(problem.domain.dimension);
        let mut focus = quadrature
            .round(
                [FOCUS_PLACES / quadrature.facts.len().max(1) + 1, 1],
                &zero,
                &mut SmallRng::seed_from_u64(0),
            )
            .starts;
        let mut learning = Settings {
            gradient: false,
            // A flux would sample their gradient beside the jumps, with an infinite variance.
            follows_jumps: false,
            model: settings.model.clone().filter(|model| {
                model
                    .harmonic
                    .as_ref()
                    .is_none_or(|fit| fit.vanes.is_empty())
            }),
            ..settings.clone()
        };
        if focus.is_empty() {
            // Everything follows from g and f.
            (focus, learning) = (solver.interior_points(1, 0), Settings::new(Method::Wos));
        }
        let training_seconds = settings.stop.seconds.map(|seconds| seconds / 2.0);
        let improver = Improver::new(
            solver,
            &learning,
            &Arc::new(Points::at(focus)),
            training_seconds,
        )?;
        let power = problem.domain.dimension.count() as i32 - 2;
        let metres = problem.equation.unit.map_or(1.0, Unit::metres);
        let state = PartsState {
            problem: problem.fingerprint(),
            method: settings.method,
            seed: settings.seed,
            shards: vec![settings.shard.0],
            shard_count: settings.shard.1,
            facts: quadrature.facts.clone(),
            balance: quadrature.balance,
            watts_per_flux: problem
                .equation
                .conductivity
                .map(|conductivity| conductivity * metres.powi(power)),
            scales: [
                solver.values.scale,
                solver.values.scale * problem.domain.frame.scale.powi(power),
            ],
            rounds: 0,
            counts: Default::default(),
            seconds: 0.0,
            control: improver.describe(),
            tallies: vec![Tally::default(); Quantity::count(quadrature.facts.len())],
        };
        Ok(Self {
            solver: solver.clone(),
            streams: Stream::new(Purpose::Parts, settings.seed).child(settings.shard.0.into()),
            own_seconds: settings.started.unwrap_or(began).elapsed().as_secs_f64(),
            settings,
            quadrature,
            improver,
            state,
            batch: Batch::default(),
            places: *PLACES.start(),
            walks_each: 1,
            oversampling: 1,
            earlier_seconds: 0.0,
        })
    }

    /// The names of the parts that have fixed values, and so a column each. Fails if there are none.
    pub(crate) fn columns(solver: &Solver) -> Result<Vec<String>> {
        let fixed = layout::Layout::of(&solver.problem)
            .facts
            .into_iter()
            .filter(|facts| facts.is_fixed);
        Some(Vec::from_iter(fixed.map(|facts| facts.name)))
            .filter(|names| !names.is_empty())
            .ok_or_else(|| {
                Error::Usage(
                    "the matrix is between parts with fixed values, and this scene has none".into(),
                )
            })
    }

    /// A run whose fluxes are one column of the conductance matrix, which times the permittivity is the
    /// capacitance matrix. u is 1 on the part of this name and 0 on the other fixed values, and there is
    /// no source and no inflow.
    pub fn for_column(solver: &Solver, name: &str, settings: Settings) -> Result<Self> {
        let mut problem = solver.problem().clone();
        let (names, regions) = (
            layout::names(&solver.problem),
            &mut Arc::make_mut(&mut problem.boundary).regions,
        );
        if !regions
            .iter()
            .zip(&names)
            .any(|(region, own)| *own == name && !region.law.is_wall())
        {
            return Err(Error::Usage(format!(
                "no part with a fixed value is called {}",
                crate::text::quote(name)
            )));
        }
        for (region, own) in regions.iter_mut().zip(names) {
            match &mut region.law {
                Law::Fixed(g) => *g = Expr::number(f64::from(u8::from(own == name))),
                Law::Wall { inflow, .. } => *inflow = Expr::number(0.0),
            }
        }
        problem.equation.source = Expr::number(0.0);
        Self::new(
            &solver.with_problem(problem)?,
            Settings {
                model: None,
                ..settings
            },
        )
    }

    /// Goes on from `state`, with streams that it has not used. `stop.seconds` counts afresh.
    pub(crate) fn resume(&mut self, state: PartsState) -> Result<()> {
        let shard = (state.shards != self.state.shards).then_some("the shard differs");
        if let Some(difference) = state.difference(&self.state).or(shard) {
            return Err(Error::Mismatch(format!(
                "cannot resume from this checkpoint: {difference}"
            )));
        }
        (self.earlier_seconds, self.state) = (state.seconds, state);
        Ok(())
    }

    /// Makes some rounds, and returns whether there is more to do. After an error, the estimates so far
    /// still stand.
    pub fn step(&mut self) -> Result<bool> {
        let began = Instant::now();
        let outcome = if self.is_done() {
            Ok(())
        } else {
            self.advance()
        };
        self.own_seconds = match self.settings.started {
            Some(started) => started.elapsed().as_secs_f64(),
            None => self.own_seconds + began.elapsed().as_secs_f64(),
        };
        self.state.seconds = self.earlier_seconds + self.own_seconds;
        self.state.control = self.improver.describe();
        outcome.map(|()| !self.is_done())
    }

    /// Steps until the stop is met. Fails at once if there is no stop.
    pub fn finish(&mut self) -> Result<()> {
        self.settings.stop.check_that_it_ends()?;
        while self.step()? {}
        self.improver.set_paused(true);
        Ok(())
    }

    /// The results so far, one for each part.
    pub fn estimates(&self) -> Vec<PartEstimate> {
        self.state.estimates()
    }

    /// The sum of the fluxes against the source. There is none outside, or with an infinite flux. Nor is
    /// there if just one part has a fixed value, whose flux then follows from that balance.
    pub fn balance(&self) -> Option<FluxBalance> {
        self.state.balance()
    }

    /// What a user must know of the results so far, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.improver.warnings(self.is_done());
        warnings.extend(self.state.warnings());
        if let Some(target) = self
            .settings
            .stop
            .target_error
            .filter(|_| self.has_given_up())
        {
            let bias = self.state.relative_errors(1)[1];
            warnings.push(format!("the target error {target:.1e} cannot be reached: rounding and the parts' edges leave about {bias:.1e}"));
        }
        warnings
    }

    pub(crate) fn state(&self) -> &PartsState {
        &self.state
    }

    pub(crate) fn fraction_done(&self) -> f64 {
        let (stop, error) = (
            self.settings.stop,
            self.state.relative_errors(self.settings.shard.1)[0],
        );
        let parts = [
            self.settings
                .own_walks()
                .map(|walks| self.state.counts.walks.max(self.state.rounds) as f64 / walks as f64),
            stop.seconds.map(|seconds| self.own_seconds / seconds),
            stop.target_error
                .filter(|_| self.state.is_trusted())
                .map(|target| (target / error).powi(2)),
        ];
        parts.into_iter().flatten().fold(0.0, f64::max).min(1.0)
    }

    fn is_done(&self) -> bool {
        self.state.has_results() && (self.fraction_done() >= 1.0 || self.has_given_up())
    }

    /// Whether only the target error could stop it, and never will.
    fn has_given_up(&self) -> bool {
        let Stop {
            walks: None,
            seconds: None,
            target_error: Some(target),
        } = self.settings.stop
        else {
            return false;
        };
        self.state.is_trusted()
            && !self.improver.is_working()
            && self.state.relative_errors(1)[1] >= target
    }

    fn advance(&mut self) -> Result<()> {
        let stop = self.settings.stop;
        self.improver.poll(Budget::of(
            stop,
            self.own_seconds,
            Some(self.own_seconds / self.fraction_done()).filter(|all| all.is_finite()),
        ))?;
        if self.state.has_results() && self.improver.is_worth_waiting_for(stop) {
            std::thread::sleep(Duration::from_millis(5));
            return Ok(());
        }
        let (began, estimator) = (Instant::now(), Arc::clone(&self.improver.current));
        let zero = Harmonic::zero(self.solver.problem.domain.dimension);
        let fit = estimator
            .control
            .fit
            .as_ref()
            .map_or(&zero, |fit| &fit.harmonic);
        let streams = Vec::from_iter(
            (0..ROUNDS as u64).map(|round| self.streams.child(self.state.rounds + round)),
        );
        let (quadrature, places, oversampling) =
            (&self.quadrature, self.places as usize, self.oversampling);
        let draw = |stream: &Stream| {
            quadrature.round(
                [places, places * oversampling],
                fit,
                &mut SmallRng::seed_from_u64(stream.state()),
            )
        };
        let rounds: Vec<Round> = streams.par_iter().map(draw).collect();
        let drawing = began.elapsed().as_secs_f64();

        let residuals = self.walk(&estimator, &rounds, &streams)?;
        let mut left = &residuals[..];
        for round in &rounds {
            let own = left.split_off(..round.starts.len()).unwrap_or_default();
            self.credit(&estimator, round, own);
        }

        self.pace(residuals.len(), drawing, began.elapsed().as_secs_f64());
        Ok(())
    }

    /// v at the starts of all rounds in turn, in the problem's own units.
    fn walk(
        &mut self,
        estimator: &Estimator,
        rounds: &[Round],
        streams: &[Stream],
    ) -> Result<Vec<f64>> {
        let tasks = rounds.iter().zip(streams).flat_map(|(round, stream)| {
            round
                .starts
                .iter()
                .zip(0..)
                .map(|(&point, index)| (point, stream.child(index)))
        });
        let (tasks, mut residuals) = (Vec::from_iter(tasks), Vec::new());
        let room = (estimator.walker.capacity() / u64::from(self.walks_each)).min(MAX_TASKS as u64);
        for tasks in tasks.chunks(room as usize) {
            self.batch.clear();
            for &(point, stream) in tasks {
                self.batch.push(
                    Start::at(point, EPSILON.min(estimator.epsilon)),
                    self.walks_each,
                    stream,
                );
            }
            estimator.walker.run(&mut self.batch)?;
            self.state.counts += self.batch.counts();
            residuals.extend(
                self.batch
                    .scores
                    .iter()
                    .map(|score| self.solver.values.scale * f64::from(score.mean)),
            );
        }
        Ok(residuals)
    }

    fn credit(&mut self, estimator: &Estimator, round: &Round, residuals: &[f64]) {
        let (parts, thickness) = (
            self.state.facts.len(),
            f64::from(self.solver.problem.thickness),
        );
        let range = self.solver.values.scale * estimator.range;
        // v changes by about its range across the domain, and walks stop or turn back this far short.
        let bias = range * (f64::from(EPSILON) + super::accuracy::wall_shift(self.state.counts))
            / thickness
            + RESOLUTION * self.solver.values.scale;
        let mut sums = Vec::from_iter(round.known.iter().map(|&known| [known, 0.0, 0.0]));
        for &(quantity, start, weight) in &round.terms {
            sums[quantity][VALUE] += weight * residuals[start];
            sums[quantity][BIAS] += weight.abs() * bias;
            sums[quantity][RANGE] += weight.abs() * range;
        }
        for (part, uncovered) in self.quadrature.uncovered() {
            sums[Quantity::Flux(part).index(parts)][BIAS] +=
                uncovered * estimator.range / thickness * self.state.scales[1];
        }
        let mut excess = sums[Quantity::Source.index(parts)];
        excess[VALUE] *= -1.0;
        for flux in (0..parts).map(|part| sums[Quantity::Flux(part).index(parts)]) {
            excess = [
                excess[VALUE] + flux[VALUE],
                excess[BIAS] + flux[BIAS] + 1e-12 * flux[VALUE].abs(),
                excess[RANGE] + flux[RANGE],
            ];
        }
        match self.state.balance {
            Balance::Gives(part) => {
                sums[Quantity::Flux(part).index(parts)] =
                    [-excess[VALUE], excess[BIAS], excess[RANGE]]
            }
            Balance::Checks | Balance::Open => sums[Quantity::Excess.index(parts)] = excess,
        }
        let weight = estimator.weight * self.places.floor();
        for (tally, sum) in self
            .state
            .tallies
            .iter_mut()
            .zip(sums)
            .filter(|(_, sum)| !sum[VALUE].is_nan())
        {
            tally.merge(&Tally::batch(1, sum, [0.0; 3], weight));
        }
        self.state.rounds += 1;
    }

    /// Sizes the next step, after one with this many starts spent some of its seconds drawing them.
    fn pace(&mut self, starts: usize, drawing: f64, seconds: f64) {
        const MOST_CHANGE: f64 = 4.0;
        let patience = self.solver.slowness().sqrt().min(MOST_PATIENCE);
        let left = self
            .settings
            .stop
            .seconds
            .map_or(f64::INFINITY, |all| all - self.own_seconds - seconds);
        let change = ((self.settings.batch_seconds * patience).min(left) / seconds)
            .clamp(1.0 / MOST_CHANGE, MOST_CHANGE);
        // A dispatch with fewer lanes would take no less time.
        let least = self.solver.profile().least_lanes as f64 / starts.max(1) as f64;
        self.places = (self.places * change.max(least.min(MOST_CHANGE)))
            .clamp(*PLACES.start(), *PLACES.end());
        // Quick walks come several to a place. Beside slow ones there is time for more places that need none.
        if drawing > seconds / 4.0 && self.oversampling > 1 {
            self.oversampling /= 2;
        } else if drawing > seconds / 2.0 {
            self.walks_each = (2 * self.walks_each).min(self.solver.profile().lane_walks);
        } else if drawing < seconds / 5.0 && self.walks_each > 1 {
            self.walks_each = self.walks_each.div_ceil(2);
        } else if drawing < seconds / 10.0 {
            self.oversampling = (2 * self.oversampling).min(MOST_OVERSAMPLING);
        }
    }
}
