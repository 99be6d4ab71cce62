//! One step of a run's walks: cuts the schedule into batches, keeps the device busy with them, and
//! adds their scores to the points' tallies.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use glam::{DVec3, Vec3};

use super::estimator::Estimator;
use super::pacer::{Pace, Pacer, Timing};
use super::points::Points;
use super::relay::Relay;
use super::schedule::{Schedule, Sweeps};
use super::sharing::{Role, Sharing};
use super::{RunState, Settings, Tally};
use crate::Result;
use crate::walk::batch::MAX_TASKS;
use crate::walk::records::Sharers;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::{Batch, Solver, Start};

/// A batch that is nearly full goes on to a whole number of pairs of workgroups, unless that makes
/// it this many times as long.
const TASK_MULTIPLE: usize = 128;
const MOST_OVERSHOOT: f64 = 1.5;
/// Room for the slot that fills a batch.
const SLOT_WALKS: u64 = 1 << 16;
pub const SLOT_TASKS: usize = 512;
/// For the gradient, each walk of a task is measured from the mean of the others.
const LEAST_WALKS_FOR_GRADIENT: u32 = 4;
/// The most legs in a task.
const TASK_LEGS: u32 = 32;
/// In a list of points: none.
pub const NO_POINT: u32 = u32::MAX;

/// The most walks in one slot of a batch with this capacity.
pub fn slot_walks(capacity: u64) -> u64 {
    SLOT_WALKS.min(capacity / 4)
}

/// How to walk, and where the step must end.
pub struct Orders<'a> {
    pub estimator: &'a Estimator,
    pub sharing: Option<&'a Sharing>,
    /// With one, the estimator is that of its legs.
    pub relay: Option<&'a Relay>,
    pub epsilon: f32,
    /// No sweep goes past this many walks per point.
    pub most_walks: u64,
    /// The step ends with the sweep that reaches this many walks per point.
    pub end_at: u64,
    /// It ends with the sweep that reaches this many too, once it has enough lanes to be worthwhile.
    pub pause_at: u64,
    pub seconds_left: f64,
}

pub struct Batcher {
    solver: Solver,
    points: Arc<Points>,
    streams: Stream,
    pacer: Pacer,
    /// Of the last step's estimator.
    seconds_per_walk: f64,
    spare: Vec<Flight>,
}

/// A batch, and whom its walks are for.
#[derive(Default)]
struct Flight {
    batch: Batch,
    /// For each slot that has tasks: its point, or none if it walks for a ball, and how many.
    owners: Vec<(u32, u32)>,
    /// For each of the batch's sharers, its four points.
    members: Vec<[u32; 4]>,
    /// The number of each sweep that it holds some of, and its walks there.
    sweeps: Vec<(u64, usize)>,
    /// Where the schedule stands after it.
    schedule: Schedule,
    /// Counted in walks of a lone point.
    work: f64,
    /// Whether it ran into one of the orders' limits.
    is_last: bool,
}

impl Batcher {
    pub fn new(solver: &Solver, points: &Arc<Points>, settings: &Settings) -> Self {
        Self {
            solver: solver.clone(),
            points: Arc::clone(points),
            streams: Stream::new(Purpose::Result, settings.seed).child(settings.shard.0.into()),
            pacer: Pacer::new(solver.gpu.profile, settings.batch_seconds).slowed(solver.slowness()),
            seconds_per_walk: f64::NAN,
            spare: Vec::new(),
        }
    }

    /// How long a step should take.
    pub fn step_seconds(&self) -> f64 {
        self.pacer.goal_seconds()
    }

    /// Makes the walks that come next in the schedule. After an error, `state` holds whole batches.
    pub fn step(&mut self, orders: &Orders, state: &mut RunState) -> Result<()> {
        let (began, profile) = (Instant::now(), self.solver.profile());
        let (walker, cost) = (
            &orders.estimator.walker,
            orders.estimator.efficiency.seconds_per_walk,
        );
        self.pacer
            .expect_slower(cost / std::mem::replace(&mut self.seconds_per_walk, cost));
        let lane_walks = match orders.estimator.control.network {
            Some(_) => profile.network_lane_walks,
            None => profile.lane_walks,
        };
        let is_counted = orders.most_walks < u64::MAX;
        let pace = self.pacer.pace(lane_walks, is_counted, orders.seconds_left);

        let (mut schedule, mut flights) = (state.header.schedule, VecDeque::new());
        let (mut work, mut lanes, mut has_more) = (0.0, 0, true);
        loop {
            if has_more && flights.len() < profile.batches_in_flight {
                let mut flight = self.spare.pop().unwrap_or_default();
                flight.schedule = schedule;
                self.plan(&mut flight, orders, pace, pace.work - work);
                walker.launch(&mut flight.batch)?;
                schedule = flight.schedule;
                work += flight.work;
                lanes += flight.batch.tasks();
                has_more = work < pace.work && !flight.is_last;
                flights.push_back(flight);
            } else if let Some(mut flight) = flights.pop_front() {
                walker.land(&mut flight.batch)?;
                if let Some(relay) = orders.relay.filter(|_| flight.batch.tasks() > 0) {
                    relay.complete(&mut flight.batch, &flight.sweeps)?;
                }
                self.credit(&flight, orders, state);
                self.spare.push(flight);
            } else {
                break;
            }
        }
        if lanes > 0 {
            let seconds = began.elapsed().as_secs_f64();
            self.pacer.learn(
                pace,
                Timing {
                    work,
                    lanes,
                    seconds,
                },
            );
        }
        Ok(())
    }

    /// Fills a flight from where its schedule stands.
    fn plan(&self, flight: &mut Flight, orders: &Orders, pace: Pace, work_left: f64) {
        let profile = self.solver.profile();
        let capacity = orders.estimator.walker.capacity();
        let mut sweeps = Sweeps {
            points: self.points.count(),
            growth: profile.sweep_growth,
            least_each: if self.points.clearances.is_empty() {
                1
            } else {
                LEAST_WALKS_FOR_GRADIENT
            },
            most_each: pace.lane_walks,
            most_in_all: orders.most_walks,
        };
        // A round has a set size, which takes a lone point several lanes if the points are few.
        let mut lone_lanes = 1;
        if let Some(relay) = orders.relay {
            let legs = relay.point_legs().min(slot_walks(capacity) as u32);
            let each = legs.min(TASK_LEGS);
            (sweeps.least_each, sweeps.most_each) = (each, each);
            lone_lanes = ((legs + each / 2) / each).min(SLOT_TASKS as u32);
        }
        let wanted = work_left.min(pace.work / pace.batches as f64);
        let guide = orders.estimator.control.guide.as_deref();
        let slope = |point| guide.map_or(Vec3::ZERO, |guide| guide.gradient(point));
        let Flight {
            batch,
            owners,
            members,
            sweeps: walks_by_sweep,
            schedule,
            work,
            is_last,
        } = flight;
        batch.clear();
        owners.clear();
        members.clear();
        walks_by_sweep.clear();
        (*work, *is_last) = (0.0, true);
        let mut of_sweep = (schedule.sweeps, self.streams.child(schedule.sweeps));
        while orders
            .relay
            .is_none_or(|relay| relay.has_pool(schedule.sweeps))
            && let Some(slot) = schedule.advance(&sweeps)
        {
            let role = orders
                .sharing
                .map_or(Role::Alone(lone_lanes), |sharing| sharing.role(slot.point));
            let mut start = Start::at(self.points.starts[slot.point], orders.epsilon);
            let (owner, copies, cost) = match role {
                Role::Alone(copies) => match self.points.clearances.get(slot.point) {
                    // For its gradient, a point is the one member of a ball of its own.
                    Some(&clearance) if clearance > 0.0 => {
                        start.clearance = clearance;
                        batch.sharers.push(Sharers {
                            slope: slope(start.point),
                            first_walk: batch.walks() as u32,
                            walks: copies * slot.walks,
                            ..Sharers::default()
                        });
                        members.push([slot.point as u32, NO_POINT, NO_POINT, NO_POINT]);
                        (NO_POINT, copies, 1.0)
                    }
                    _ => (slot.point as u32, copies, 1.0),
                },
                Role::Member => (NO_POINT, 0, 0.0),
                Role::Leader(ball) => {
                    (start.point, start.clearance) = (ball.centre, ball.radius);
                    let (first_walk, walks) = (batch.walks() as u32, ball.copies * slot.walks);
                    let slope = slope(ball.centre);
                    let placed = |&four| Sharers {
                        slope,
                        first_walk,
                        walks,
                        ..four
                    };
                    batch.sharers.extend(ball.sharers.iter().map(placed));
                    members.extend(&ball.members);
                    (NO_POINT, ball.copies, ball.cost)
                }
            };
            if slot.sweep != of_sweep.0 {
                of_sweep = (slot.sweep, self.streams.child(slot.sweep));
            }
            for copy in 0..copies {
                let streams = of_sweep.1.child(slot.point as u64);
                batch.push(start, slot.walks, streams.child(copy.into()));
            }
            owners.extend((copies > 0).then_some((owner, copies)));
            let walks = (copies * slot.walks) as usize;
            *work += cost * walks as f64;
            match walks_by_sweep.last_mut() {
                Some((sweep, all)) if *sweep == slot.sweep => *all += walks,
                _ => walks_by_sweep.push((slot.sweep, walks)),
            }

            let lanes = batch.tasks();
            let is_even = lanes.is_multiple_of(TASK_MULTIPLE) || *work > MOST_OVERSHOOT * wanted;
            let is_enough = *work >= wanted && is_even && lanes >= profile.least_lanes;
            let is_full = lanes.max(members.len()) + SLOT_TASKS > MAX_TASKS
                || batch.walks() + slot_walks(capacity) > capacity;
            let has_ended = schedule.walks >= orders.end_at
                || (schedule.walks >= orders.pause_at
                    && schedule.is_between_sweeps()
                    && lanes >= profile.ample_lanes);
            if has_ended || is_enough || is_full {
                *is_last = has_ended || (schedule.walks >= orders.pause_at && is_enough);
                break;
            }
        }
    }

    fn credit(&self, flight: &Flight, orders: &Orders, state: &mut RunState) {
        let (batch, values, estimator) = (&flight.batch, self.solver.values, orders.estimator);
        let is_relayed = orders.relay.is_some();
        let fit = estimator.control.fit.as_deref();
        let mut uses = 0;
        let tally = |point: u32, walks: u32, mean: f32, deviations: f32| {
            let fitted = fit.map_or(0.0, |fit| fit.at_points[point as usize]);
            let mean = values.offset + values.scale * (f64::from(mean) + fitted);
            let deviations = values.scale * values.scale * f64::from(deviations);
            Tally::batch(walks, [mean], [deviations], estimator.weight)
        };
        let mut add = |point: u32, tally: Tally| {
            let tally = if is_relayed {
                tally.as_one_sample()
            } else {
                tally
            };
            state.tallies[self.points.places[point as usize] as usize].merge(&tally);
            uses += tally.walks();
        };
        let mut scores = batch.scores.iter();
        for &(point, lanes) in &flight.owners {
            let mut all = Tally::default();
            for score in scores
                .by_ref()
                .take(lanes as usize)
                .filter(|_| point != NO_POINT)
            {
                all.merge(&tally(point, score.finished, score.mean, score.deviations));
            }
            if point != NO_POINT {
                add(point, all);
            }
        }
        let shared = || {
            let shares = batch.shares.chunks(estimator.walker.kernel.shares_each());
            let fours = flight.members.iter().zip(&batch.sharers).zip(shares);
            fours.flat_map(|((points, sharers), shares)| {
                let members = (0..4).filter(|&i| points[i] != NO_POINT);
                members.map(move |i| (points[i], sharers.walks, shares, i))
            })
        };
        for (point, walks, shares, i) in shared() {
            add(
                point,
                tally(point, walks, shares[0].mean[i], shares[0].deviations[i]),
            );
        }
        if !state.slopes.is_empty() {
            let scale = values.scale / self.solver.problem.domain.frame.scale;
            for (point, walks, shares, i) in shared() {
                let fitted = fit.map_or(DVec3::ZERO, |fit| fit.gradients[point as usize]);
                let mean = [0, 1, 2]
                    .map(|axis| scale * (f64::from(shares[axis + 1].mean[i]) + fitted[axis]));
                let deviations =
                    [1, 2, 3].map(|output| scale * scale * f64::from(shares[output].deviations[i]));
                let slope = &mut state.slopes[self.points.places[point as usize] as usize];
                let tally = Tally::batch(walks, mean, deviations, estimator.weight);
                slope.tally.merge(&if is_relayed {
                    tally.as_one_sample()
                } else {
                    tally
                });
            }
        }
        let mut counts = batch.counts();
        counts.reused = uses - counts.walks;
        state.header.counts += counts;
        state.header.schedule = flight.schedule;
        state.note_walks(estimator, &self.solver, uses);
    }
}
