//! One batch of a run: how many walks it holds, and what they add to each point.

use std::time::Instant;

use glam::Vec3;
use rayon::prelude::*;

use super::estimator::Estimator;
use super::schedule::{Schedule, Slot};
use super::sharing::{Ball, Landings, Role, Sharing};
use super::{Settings, Tally};
use crate::Result;
use crate::walk::Solver;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::walker::{Counts, MAX_TASKS, Moments, Task};

const FEWEST_WALKS: f64 = 4096.0;
/// A batch that is nearly full goes on to a whole number of pairs of workgroups.
const TASK_MULTIPLE: usize = 128;
/// Room for the slot that fills a batch.
const SLOT_WALKS: u64 = 1 << 16;

/// Where a batch must end, at the latest.
pub struct Limits {
    /// No sweep goes past this many walks a point.
    pub walks: u64,
    /// The batch ends with the sweep that reaches this many.
    pub next_row: u64,
    pub seconds: f64,
}

pub struct Batch {
    /// What to add to which point.
    pub tallies: Vec<(usize, Tally)>,
    pub counts: Counts,
    pub schedule: Schedule,
    pub seconds: f64,
}

pub struct Batcher {
    solver: Solver,
    /// The points, in unit coordinates.
    pub starts: Vec<Vec3>,
    streams: Stream,
    /// H at each point, or NaN until it is needed.
    fitted: Vec<f64>,
    batch_seconds: f64,
    /// Work is counted in walks of a lone point.
    batch_work: f64,
    work_per_second: f64,
}

/// A slot that walks, for its own point or for a ball.
struct Job<'a> {
    slot: Slot,
    ball: Option<&'a Ball>,
    first_task: usize,
    first_walk: usize,
}

impl Batcher {
    pub fn new(solver: &Solver, starts: Vec<Vec3>, settings: &Settings) -> Self {
        Self {
            solver: solver.clone(),
            starts,
            streams: Stream::new(Purpose::Result, settings.seed).child(settings.shard.0.into()),
            fitted: Vec::new(),
            batch_seconds: settings.batch_seconds,
            batch_work: FEWEST_WALKS,
            work_per_second: f64::INFINITY,
        }
    }

    /// Must be called when batches are to use another control variate.
    pub fn switch_to(&mut self, trial: &Estimator) {
        self.fitted.clear();
        self.set_rate(1.0 / trial.seconds_per_walk);
    }

    fn set_rate(&mut self, work_per_second: f64) {
        self.work_per_second = work_per_second;
        self.batch_work = (work_per_second * self.batch_seconds)
            .min(8.0 * self.batch_work)
            .max(FEWEST_WALKS);
    }

    /// Makes the walks that come next in `schedule`.
    pub fn run(
        &mut self,
        trial: &mut Estimator,
        sharing: Option<&Sharing>,
        mut schedule: Schedule,
        limits: &Limits,
    ) -> Result<Batch> {
        let began = Instant::now();
        let (jobs, tasks, work) =
            self.plan(&mut schedule, sharing, limits, trial.walker.capacity());
        let (outcomes, mut counts) = trial.walker.run(&tasks)?;
        let is_shared = jobs.iter().any(|job| job.ball.is_some());
        let landings = if is_shared {
            trial.walker.read_landings(counts.walks as usize)?
        } else {
            Vec::new()
        };

        let dimension = self.solver.problem.domain.dimension;
        let of_ball = |job: &Job, ball: &Ball| -> Vec<(usize, u32, Moments)> {
            let count = job.slot.walks * ball.boost;
            let walks = job.first_walk..job.first_walk + count as usize;
            let landings = Landings::new(dimension, ball.centre, &landings[walks]);
            let at = |&member: &u32| {
                (
                    member as usize,
                    count,
                    landings.outcome_at(self.starts[member as usize]),
                )
            };
            ball.members.par_iter().with_min_len(128).map(at).collect()
        };
        let alone = jobs.iter().filter(|job| job.ball.is_none());
        let mut results: Vec<_> = alone
            .map(|job| (job.slot.point, job.slot.walks, outcomes[job.first_task]))
            .collect();
        if is_shared {
            results.par_extend(
                jobs.par_iter()
                    .filter_map(|job| Some(of_ball(job, job.ball?)))
                    .flatten_iter(),
            );
        }
        counts.reused = results
            .iter()
            .map(|result| u64::from(result.1))
            .sum::<u64>()
            - counts.walks;

        self.evaluate_fit(trial, &results);
        let (offset, scale) = (self.solver.value_offset, self.solver.value_scale);
        let tally = |(point, walks, outcome): (usize, u32, Moments)| {
            let mean = offset + scale * (outcome.mean + self.fitted.get(point).unwrap_or(&0.0));
            (
                point,
                Tally::batch(
                    walks,
                    mean,
                    scale * scale * outcome.deviations,
                    trial.weight,
                ),
            )
        };
        let tallies = results.into_iter().map(tally).collect();
        let seconds = began.elapsed().as_secs_f64();
        if work > 0.0 {
            self.set_rate(work / seconds);
        }
        Ok(Batch {
            tallies,
            counts,
            schedule,
            seconds,
        })
    }

    fn plan<'a>(
        &self,
        schedule: &mut Schedule,
        sharing: Option<&'a Sharing>,
        limits: &Limits,
        capacity: u64,
    ) -> (Vec<Job<'a>>, Vec<Task>, f64) {
        let wanted = self
            .batch_work
            .min(limits.seconds * self.work_per_second)
            .max(FEWEST_WALKS);
        // A lane with more walks idles less at its end. Hardware needs many lanes more than that.
        let max_size = if self.solver.gpu.is_software() {
            256
        } else {
            64
        };
        let (mut jobs, mut tasks, mut walks, mut work) = (Vec::new(), Vec::new(), 0, 0.0);
        while let Some(slot) = schedule.advance(self.starts.len(), max_size, limits.walks) {
            let (start, copies, cost, ball) = match sharing.map(|s| (s, s.roles[slot.point])) {
                None | Some((_, Role::Alone)) => (self.starts[slot.point], 1, 1.0, None),
                Some((sharing, Role::Leader(index))) => {
                    let ball = &sharing.balls[index as usize];
                    (ball.centre, ball.boost, ball.cost, Some(ball))
                }
                Some((_, Role::Member)) => (Vec3::ZERO, 0, 0.0, None),
            };
            if copies > 0 {
                jobs.push(Job {
                    slot,
                    ball,
                    first_task: tasks.len(),
                    first_walk: walks,
                });
                let streams = self.streams.child(slot.sweep).child(slot.point as u64);
                let clearance = ball.map_or(0.0, |ball| ball.radius);
                tasks.extend((0..copies).map(|copy| Task {
                    start,
                    clearance,
                    walks: slot.walks,
                    stream: streams.child(copy.into()),
                }));
                walks += (copies * slot.walks) as usize;
                work += cost * f64::from(copies * slot.walks);
            }
            let is_enough =
                work >= wanted && (tasks.len() % TASK_MULTIPLE == 0 || work > 1.5 * wanted);
            let is_full =
                tasks.len() + TASK_MULTIPLE > MAX_TASKS || walks as u64 + SLOT_WALKS > capacity;
            if is_enough || is_full || schedule.walks >= limits.next_row {
                break;
            }
        }
        (jobs, tasks, work)
    }

    /// Works out H at these points on the host, in f64: its rounding is the same in every walk,
    /// and would not average out.
    fn evaluate_fit(&mut self, trial: &Estimator, results: &[(usize, u32, Moments)]) {
        let Some(harmonic) = &trial.control.harmonic else {
            return;
        };
        self.fitted.resize(self.starts.len(), f64::NAN);
        let mut missing: Vec<usize> = results
            .iter()
            .map(|result| result.0)
            .filter(|&point| self.fitted[point].is_nan())
            .collect();
        missing.sort_unstable();
        missing.dedup();
        let values: Vec<f64> = missing
            .par_iter()
            .map(|&point| harmonic.value(self.starts[point]))
            .collect();
        missing
            .into_iter()
            .zip(values)
            .for_each(|(point, value)| self.fitted[point] = value);
    }
}
