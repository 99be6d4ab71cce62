//! Makes the pools: estimates of v in every station, by layers of legs from one station to the next.
//!
//! The deepest layer is of whole walks. Each later one takes the rest of its legs from the layer
//! before, whose walks are independent of its own. So every layer is unbiased, and each walk of it
//! serves all the legs that end at its station.

use std::collections::VecDeque;

use glam::Vec3;
use rand::{SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use super::Course;
use super::design::Design;
use super::layer::{Interior, LEAST_SAMPLES, Places};
use crate::control::harmonic::Observation;
use crate::walk::batch::MAX_TASKS;
use crate::walk::streams::Stream;
use crate::walk::{Batch, Counts, Start};
use crate::{Error, Result};

/// Each layer down, this part of the walks still lies round the points, and the rest has spread.
const LINGERING: f64 = 0.7;
/// The top layer has this many times more legs, since each point sees few of its stations.
const TOP_EXTRA: f64 = 2.0;
/// The whole walks of the pools that are made together take at most as long as this many rounds may.
const ROUNDS_AHEAD: f64 = 2.0;

/// One for each station.
pub type Pool = Vec<Interior>;

/// A layer whose walks have yet to be made.
struct Draft {
    /// Its pool's place among those in the making, and the number of layers that lie above it.
    pool: usize,
    depth: usize,
    stream: Stream,
    /// For each station.
    places: Vec<Places>,
}

pub struct Pools {
    design: Design,
    streams: Stream,
    /// Finished ones, each for one sweep, from sweep number `first` on.
    ready: VecDeque<Pool>,
    first: u64,
    /// Those for the sweeps that follow, as their newest layers.
    making: Vec<Pool>,
    /// The pool and depth of each layer that they still lack.
    missing: VecDeque<(usize, usize)>,
    /// How often legs have ended at each station: those from the points, and those from stations.
    arrivals: [Vec<f64>; 2],
    batch: Batch,
}

impl Pools {
    pub fn new(design: Design, streams: Stream, arrivals: [Vec<f64>; 2]) -> Self {
        Self {
            design,
            streams,
            ready: VecDeque::new(),
            first: 0,
            making: Vec::new(),
            missing: VecDeque::new(),
            arrivals,
            batch: Batch::default(),
        }
    }

    pub fn of_sweep(&self, sweep: u64) -> Option<&Pool> {
        self.ready.get(sweep.checked_sub(self.first)? as usize)
    }

    /// Works for about `seconds` on the pools of `sweep` and those after it.
    pub fn restock(
        &mut self,
        course: &Course,
        sweep: u64,
        seconds: f64,
        epsilon: f32,
    ) -> Result<Counts> {
        let (design, profile) = (self.design, &course.solver.gpu.profile);
        let walk_seconds = course.whole.efficiency.seconds_per_walk;
        if self.missing.is_empty() {
            // Enough at once for the whole walks to fill the device, if the points can wait for that.
            let walks = (seconds / walk_seconds).max(profile.ample_lanes as f64);
            let count = walks.min(ROUNDS_AHEAD * design.allowed_cost) / design.layer_legs;
            let count = (count as usize).clamp(1, MAX_TASKS / design.layer_legs as usize);
            (self.first, self.making) = (sweep, Vec::from_iter((0..count).map(|_| Vec::new())));
            self.ready.clear();
            self.missing
                .extend((0..count).map(|pool| (pool, design.layers)));
            let layers = |pool| (0..design.layers).rev().map(move |depth| (pool, depth));
            self.missing.extend((0..count).flat_map(layers));
        }
        let are_whole = self.missing[0].1 == design.layers;
        let estimator = if are_whole {
            &*course.whole
        } else {
            &course.legs
        };
        let wanted = (seconds / estimator.efficiency.seconds_per_walk)
            .max(profile.ample_lanes as f64)
            .min(MAX_TASKS as f64);
        let alike = |layer: &&(usize, usize)| (layer.1 == design.layers) == are_whole;
        let count = (self.missing.iter().take_while(alike).count())
            .min((wanted / design.layer_legs).ceil() as usize);
        let layers = Vec::from_iter(self.missing.iter().take(count).copied());
        let draft = |(pool, depth)| self.draft(course, pool, depth);
        let drafts: Vec<Draft> = layers.into_par_iter().map(draft).collect();

        let tasks = drafts.iter().flat_map(|draft| {
            let starts = course.starts(&draft.places).zip(0..);
            starts.map(|(point, index)| (Start::at(point, epsilon), draft.stream.child(index)))
        });
        let (mut legs, mut counts) = (Vec::new(), Counts::default());
        let room = estimator.walker.capacity().min(MAX_TASKS as u64) as usize;
        for tasks in Vec::from_iter(tasks).chunks(room) {
            self.batch.clear();
            for &(start, stream) in tasks {
                self.batch.push(start, 1, stream);
            }
            estimator.walker.run(&mut self.batch)?;
            counts += self.batch.counts();
            legs.extend(estimator.walker.read_legs(&mut self.batch)?);
        }

        let mut left = &legs[..];
        for draft in &drafts {
            let own = left
                .split_off(..course.starts(&draft.places).count())
                .unwrap_or_default();
            let values = own
                .iter()
                .map(|leg| course.completed(leg, &self.making[draft.pool]));
            self.making[draft.pool] = layer(course, &draft.places, values)?;
            self.missing.pop_front();
            if draft.depth == 0 {
                self.ready
                    .push_back(std::mem::take(&mut self.making[draft.pool]));
            }
        }
        course.count_arrivals(&legs, &mut self.arrivals[1]);
        Ok(counts)
    }

    /// Gives each station legs in proportion to those that are likely to end there.
    fn draft(&self, course: &Course, pool: usize, depth: usize) -> Draft {
        let stream = (self.streams.child(self.first + pool as u64)).child(depth as u64);
        let mut rng = SmallRng::seed_from_u64(stream.state());
        let near = LINGERING.powi(depth as i32);
        let [from_points, from_stations] = &self.arrivals;
        let totals = [from_points, from_stations].map(|counts| counts.iter().sum::<f64>());
        let legs = self.design.layer_legs * (1.0 + TOP_EXTRA * near);
        let places = from_points.iter().zip(from_stations).map(|(first, later)| {
            let share = near * first / totals[0] + (1.0 - near) * later / totals[1];
            let count = ((legs * share).round() as usize).max(LEAST_SAMPLES);
            Places::draw(course.dimension(), count, course.has_source, &mut rng)
        });
        Draft {
            pool,
            depth,
            stream,
            places: places.collect(),
        }
    }
}

/// From `values` of v at the course's starts for these places.
fn layer(
    course: &Course,
    places: &[Places],
    mut values: impl Iterator<Item = f64>,
) -> Result<Pool> {
    let (problem, guide) = (&course.solver.problem, &course.whole.control.guide);
    let screening = problem.unit_screening();
    let interior = |(&station, places): (&super::Station, &Places)| {
        let on_sphere = values.by_ref().take(places.on_sphere.len()).collect();
        let laplacian = |&place: &Vec3| {
            let v = if screening > 0.0 { values.next() } else { None };
            let source = source_left(course, station.centre + station.radius * place)?;
            Ok(source + screening * v.unwrap_or(0.0))
        };
        let inside = places.inside.iter().map(laplacian).collect::<Result<_>>()?;
        let slope = guide
            .as_ref()
            .map_or(Vec3::ZERO, |guide| guide.gradient(station.centre));
        Ok(Interior::new(
            course.dimension(),
            station,
            slope,
            places,
            [on_sphere, inside],
        ))
    };
    course.stations.iter().zip(places).map(interior).collect()
}

/// f − ΔH + σH, in unit coordinates and normalised values.
fn source_left(course: &Course, point: Vec3) -> Result<f64> {
    let (problem, f) = (&course.solver.problem, course.solver.unit_source(point));
    if !f.is_finite() {
        let place = problem
            .domain
            .describe(problem.domain.frame.to_world(point));
        return Err(Error::Problem(format!(
            "the source is NaN or infinite at {place}"
        )));
    }
    let seen = Observation {
        sample: point,
        sample_weight: -1.0,
        screening: problem.unit_screening() as f32,
        ..Observation::default()
    };
    let fit = course.whole.control.fit.as_ref();
    Ok(f + fit.map_or(0.0, |fit| fit.harmonic.residual(&seen)))
}
