//! Lets all points share the long tails of their walks among walls.
//!
//! A *station* is an empty ball. A walk that enters its core ends there, as a *leg*, and takes for its
//! rest an unbiased estimate of v = u − H from a *pool*, which holds one for every station. A *round*
//! is one sweep with a pool of its own. Within a round all errors are correlated, so a point's legs
//! count as one sample, and its error bar comes from the spread of the rounds.

mod design;
mod layer;
mod pools;
mod stations;

use std::sync::Arc;

use glam::Vec3;
use rand::{SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use super::estimator::Estimator;
use super::points::Points;
use super::policy::{Budget, Efficiency};
use super::sharing::Sharing;
use super::{RunState, Settings};
use crate::Result;
use crate::geometry::Dimension;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::{Batch, Counts, Leg, Solver};
use design::{Demand, Design};
use layer::Places;
use pools::Pools;
use stations::{CORE, Station};

/// Shorter walks have no tail to share.
const LEAST_STEPS: f64 = 100.0;
/// What it takes to begin and end a leg, in steps; the terms of a fit that take as long as a step; and
/// the host's time for a leg.
const STEPS_PER_LEG: f64 = 8.0;
const TERMS_PER_STEP: f64 = 100.0;
const HOST_SECONDS_PER_LEG: f64 = 3e-7;
/// The least predicted gain that is worth correlated errors and rough error bars.
const LEAST_GAIN: f64 = 2.0;
/// Rounds in the time up to a deadline: enough for an error bar, and few enough to feed many stations.
const ROUNDS: f64 = 24.0;
/// With no deadline, a round takes this part of the time so far, and of a few seconds more.
const ROUND_SHARE: f64 = 1.0 / 12.0;
const HEAD_START_SECONDS: f64 = 3.0;
/// The smallest pool may overrun its round this many times.
const MOST_OVERRUN: f64 = 2.0;
/// A pilot makes this many legs for each station, and this many at least.
const PILOT_LEGS: [usize; 2] = [12, 512];
const CURVATURE_PLACES: usize = 16;
/// The first rounds are too few to show their spread. Their error allows for one that lies this many
/// standard deviations out.
const RARE_ROUND: f64 = 2.0;

/// How many walks of `whole` a round should take as long as.
pub fn round_cost(budget: Budget, whole: &Estimator) -> f64 {
    let seconds = match budget.is_firm {
        true => (budget.total - budget.elapsed) / ROUNDS,
        false => ROUND_SHARE * (budget.elapsed + HEAD_START_SECONDS),
    };
    seconds / whole.efficiency.seconds_per_walk
}

/// The stations, and the walks that go between them.
pub struct Course {
    solver: Solver,
    stations: Vec<Station>,
    /// For each cell of the walls' grid.
    station_of: Vec<u16>,
    whole: Arc<Estimator>,
    legs: Estimator,
    /// Whether v is other than harmonic.
    has_source: bool,
}

impl Course {
    fn new(solver: &Solver, stations: Vec<Station>, whole: &Arc<Estimator>) -> Result<Self> {
        let station_of = stations::nearest_to_cells(solver, &stations);
        let core = |&index: &u16| {
            let station = stations[usize::from(index)];
            station.centre.extend(CORE * station.radius)
        };
        let cores = station_of.iter().map(core).collect();
        let fit = whole.control.harmonic();
        Ok(Self {
            solver: solver.clone(),
            legs: Estimator {
                control: whole.control.clone(),
                walker: whole.walker.for_legs(cores, fit.as_deref())?,
                ..**whole
            },
            whole: Arc::clone(whole),
            has_source: !solver.leaves_no_source(fit.as_deref()),
            stations,
            station_of,
        })
    }

    fn dimension(&self) -> Dimension {
        self.solver.problem.domain.dimension
    }

    /// Where v is needed, given places for each station. Inside, only screening needs it.
    fn starts(&self, places: &[Places]) -> impl Iterator<Item = Vec3> {
        let is_screened = self.solver.problem.equation.screening > 0.0;
        self.stations
            .iter()
            .zip(places)
            .flat_map(move |(station, places)| {
                let inside = places.inside.iter().filter(move |_| is_screened);
                (places.on_sphere.iter().chain(inside))
                    .map(|place| station.centre + station.radius * place)
            })
    }

    /// The station at which a leg ended, if it did at one.
    fn station_met(&self, leg: &Leg) -> Option<usize> {
        (leg.arrival.weight != 0.0).then(|| self.station_of[leg.arrival.cell as usize].into())
    }

    /// The result of a leg with its rest.
    fn completed(&self, leg: &Leg, pool: &pools::Pool) -> f64 {
        let rest = |station: usize| pool[station].value(leg.arrival.point);
        f64::from(leg.residual)
            + f64::from(leg.arrival.weight) * self.station_met(leg).map_or(0.0, rest)
    }

    fn count_arrivals(&self, legs: &[Leg], counts: &mut [f64]) {
        for station in legs.iter().filter_map(|leg| self.station_met(leg)) {
            counts[station] += 1.0;
        }
    }

    /// The mean square of the guide's terms of second order on the stations' spheres, each of which counts
    /// by its `arrivals`.
    fn curvature(&self, arrivals: &[f64]) -> f64 {
        let Some(guide) = &self.whole.control.guide else {
            return 0.0;
        };
        let mut rng = SmallRng::seed_from_u64(0);
        let places = Places::draw(self.dimension(), CURVATURE_PLACES, false, &mut rng).on_sphere;
        let of_station = |(station, count): (&Station, &f64)| {
            let slope = guide.gradient(station.centre);
            let offsets = places.iter().map(|place| station.radius * place);
            let terms = offsets.map(|d| 0.5 * (guide.gradient(station.centre + d) - slope).dot(d));
            count * terms.map(|term| f64::from(term * term)).sum::<f64>()
        };
        let sum: f64 = self.stations.iter().zip(arrivals).map(of_station).sum();
        sum / (CURVATURE_PLACES as f64 * arrivals.iter().sum::<f64>())
    }

    /// Makes legs from `points` in turn. Returns their mean steps, and how often each station was met.
    fn pilot(&self, points: &[Vec3], streams: &mut Stream) -> Result<(f64, Vec<f64>)> {
        let [each, least] = PILOT_LEGS;
        let count = (each * self.stations.len()).max(least);
        let starts = Vec::from_iter((0..count).map(|i| points[i * points.len() / count]));
        let (mut batch, mut arrivals) = (Batch::default(), vec![0.5; self.stations.len()]);
        batch.fill(&starts, 1, self.whole.epsilon, streams);
        self.legs.walker.run(&mut batch)?;
        self.count_arrivals(&self.legs.walker.read_legs(&mut batch)?, &mut arrivals);
        Ok((batch.counts().steps as f64 / count as f64, arrivals))
    }
}

pub struct Relay {
    course: Course,
    pools: Pools,
    design: Design,
}

impl Relay {
    /// The relay for walks of `whole` with rounds that cost about `round_cost` of them, if that pays.
    pub fn plan(
        solver: &Solver,
        whole: &Arc<Estimator>,
        points: &Points,
        settings: &Settings,
        sharing: Option<&Sharing>,
        round_cost: f64,
    ) -> Result<Option<Self>> {
        let (steps, walk_seconds) = (whole.steps_per_walk, whole.efficiency.seconds_per_walk);
        let is_forced = settings.round_cost.is_some();
        if (steps < LEAST_STEPS && !is_forced) || !whole.walker.can_make_legs() {
            return Ok(None);
        }
        let stations = stations::place(solver, design::most_stations(round_cost));
        if stations.is_empty() {
            return Ok(None);
        }
        let mut demand = Demand {
            stations: stations.len(),
            leg_share: STEPS_PER_LEG / steps,
            leg_cost: 2.0 * STEPS_PER_LEG / steps,
            points: points.count() as f64 / sharing.map_or(1.0, |sharing| sharing.gain),
            emphasis: emphasis(&stations, &points.clearances),
            curvature: 0.0,
        };
        let pays = |design: &Design| {
            is_forced || (design.gain > LEAST_GAIN && design.pool_cost < MOST_OVERRUN * round_cost)
        };
        // If the shortest legs would not pay, no shader is compiled to measure them.
        if !pays(&Design::new(demand, round_cost)) {
            return Ok(None);
        }

        let mut course = Course::new(solver, stations, whole)?;
        let mut streams = Stream::new(Purpose::Trial, 2);
        let rims = course
            .stations
            .iter()
            .map(|s| s.centre + s.radius * Vec3::X);
        let (own_steps, from_points) = course.pilot(&points.starts, &mut streams)?;
        let (pool_steps, from_stations) = course.pilot(&Vec::from_iter(rims), &mut streams)?;
        let leg_steps = own_steps.midpoint(pool_steps).max(1.0);
        let terms = whole
            .control
            .fit
            .as_ref()
            .map_or(0, |fit| fit.harmonic.sources.len());
        let scoring = (course.legs.walker.wall_samples as usize * terms) as f64 / TERMS_PER_STEP;
        demand.leg_share = leg_steps / steps;
        demand.curvature = course.curvature(&from_stations) / whole.efficiency.variance;
        // A forced relay does not depend on timing.
        let on_host = if is_forced {
            0.0
        } else {
            HOST_SECONDS_PER_LEG / walk_seconds
        };
        demand.leg_cost = (leg_steps + STEPS_PER_LEG + scoring) / steps + on_host;
        let design = Design::new(demand, round_cost);

        let (legs, point_legs) = (&mut course.legs, f64::from(design.point_legs));
        let boost = 1.0 / (point_legs * design.variance);
        let rare_leg =
            whole.outlier * (whole.weight * demand.leg_share * boost / point_legs).sqrt();
        legs.weight *= boost;
        legs.outlier = rare_leg.max(RARE_ROUND) / legs.weight.sqrt();
        // What befalls one leg of the pool befalls all points.
        legs.range *= (demand.points * point_legs / design.layer_legs).max(1.0);
        legs.steps_per_walk = leg_steps;
        legs.efficiency = Efficiency {
            seconds_per_walk: demand.leg_cost * walk_seconds,
            ..whole.efficiency
        };
        let streams = Stream::new(Purpose::Pool, settings.seed).child(settings.shard.0.into());
        Ok(pays(&design).then(|| Self {
            pools: Pools::new(design, streams, [from_points, from_stations]),
            course,
            design,
        }))
    }

    /// What the points walk with.
    pub fn legs(&self) -> &Estimator {
        &self.course.legs
    }

    /// The legs of a point in one sweep.
    pub fn point_legs(&self) -> u32 {
        self.design.point_legs
    }

    pub fn has_pool(&self, sweep: u64) -> bool {
        self.pools.of_sweep(sweep).is_some()
    }

    /// Works for about `seconds` on the pools that the next sweeps need.
    pub fn restock(&mut self, seconds: f64, epsilon: f32, state: &mut RunState) -> Result<()> {
        let sweep = state.header.schedule.sweeps;
        let counts = self.pools.restock(&self.course, sweep, seconds, epsilon)?;
        // These are the rest of the points' walks, and no walks of their own.
        state.header.counts += Counts { walks: 0, ..counts };
        Ok(())
    }

    /// Scores a batch of legs again, with their rests. `sweeps` has the number of each sweep that the
    /// batch holds some of, and of its legs there.
    pub fn complete(&self, batch: &mut Batch, sweeps: &[(u64, usize)]) -> Result<()> {
        let (course, walker) = (&self.course, &self.course.legs.walker);
        let legs = walker.read_legs(batch)?;
        let (mut left, mut results) = (&legs[..], Vec::with_capacity(legs.len()));
        for &(sweep, count) in sweeps {
            let pool = self
                .pools
                .of_sweep(sweep)
                .expect("a sweep begins only once it has its pool");
            let own = left
                .split_off(..count)
                .unwrap_or_default()
                .par_iter()
                .with_min_len(1024);
            results.par_extend(own.map(|leg| course.completed(leg, pool) as f32));
        }
        walker.rescore(batch, &results)
    }

    pub fn describe(&self) -> String {
        format!(
            "walks are relayed at {} stations, for an expected {:.0}× more",
            self.course.stations.len(),
            self.design.gain
        )
    }
}

/// A gradient magnifies the noise of a point's own legs by one over its clearance, and that of the pool
/// by about one over a station's radius.
fn emphasis(stations: &[Station], clearances: &[f32]) -> f64 {
    const MAGNIFICATION: f64 = 8.0;
    let median = |mut lengths: Vec<f32>| {
        lengths.sort_by(f32::total_cmp);
        lengths.get(lengths.len() / 2).copied()
    };
    let radius = median(stations.iter().map(|station| station.radius).collect());
    let clearance = median(clearances.iter().copied().filter(|&c| c > 0.0).collect());
    radius.zip(clearance).map_or(1.0, |(radius, clearance)| {
        (MAGNIFICATION * f64::from(radius / clearance).powi(2)).max(1.0)
    })
}
