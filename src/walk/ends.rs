//! Draws the ends of walks and their visits to walls, to fit H to.

use glam::Vec3;
use rayon::prelude::*;

use super::kernel::{Kernel, SourceTerm};
use super::records::SourceSample;
use super::streams::{Purpose, Stream};
use super::{Batch, Solver, Walker};
use crate::Result;
use crate::control::harmonic::Observation;

/// A walk's residual is that of its end, plus that of each visit times its local time.
#[derive(Default)]
pub struct Observations {
    /// One for each walk.
    pub ends: Vec<Observation>,
    pub visits: Vec<Visit>,
}

#[derive(Clone, Copy)]
pub struct Visit {
    pub observation: Observation,
    /// An index into the ends.
    pub walk: u32,
    /// How much of the walk's time at walls it stands for.
    pub local_time: f32,
}

pub struct EndSampler {
    solver: Solver,
    walker: Walker,
    batch: Batch,
    streams: Stream,
}

impl EndSampler {
    pub fn new(solver: &Solver, seed: u64) -> Result<Self> {
        Ok(Self {
            solver: solver.clone(),
            walker: Walker::new(solver, Kernel::for_fit(solver), None)?,
            batch: Batch::default(),
            streams: Stream::new(Purpose::Fit, seed),
        })
    }

    /// The most visits that are kept of a walk.
    pub fn visits_per_walk(&self) -> usize {
        self.walker.wall_samples as usize
    }

    /// Adds to `observations`.
    pub fn sample(
        &mut self,
        starts: &[Vec3],
        walks: u32,
        epsilon: f32,
        observations: &mut Observations,
    ) -> Result<()> {
        for starts in starts.chunks((self.walker.capacity() / u64::from(walks)) as usize) {
            self.batch.fill(starts, walks, epsilon, &mut self.streams);
            self.walker.run(&mut self.batch)?;
            self.read(observations)?;
        }
        Ok(())
    }

    fn read(&mut self, into: &mut Observations) -> Result<()> {
        let (solver, batch, first) = (&self.solver, &mut self.batch, into.ends.len());
        let ends = batch.read_ends(&solver.gpu)?;
        let samples = match self.walker.kernel.source {
            SourceTerm::Once => batch.read_source_samples(&solver.gpu)?,
            _ => vec![SourceSample::default(); ends.len()],
        };
        let screening = solver.problem.unit_screening() as f32;
        into.ends.extend(
            ends.into_iter()
                .zip(samples)
                .map(|(end, sample)| Observation {
                    estimate: end.estimate,
                    point: end.point,
                    value_weight: 1.0,
                    slope_weight: Vec3::ZERO,
                    sample: sample.point,
                    sample_weight: sample.weight,
                    screening,
                }),
        );
        if !self.walker.kernel.samples_walls(solver) {
            return Ok(());
        }
        let places = self.walker.wall_samples as usize;
        let samples = batch.read_wall_samples(&solver.gpu, places as u32)?;
        for (end, own) in into.ends[first..]
            .iter_mut()
            .zip(samples.chunks(places + 1))
        {
            end.value_weight = own[places].weight;
        }
        let visits = samples
            .par_chunks(places + 1)
            .enumerate()
            .flat_map_iter(|(walk, own)| {
                own[..places.min(own[places].visits as usize)]
                    .iter()
                    .map(move |sample| Visit {
                        observation: Observation {
                            estimate: sample.inflow,
                            point: sample.point,
                            value_weight: sample.absorption,
                            slope_weight: sample.normal,
                            ..Observation::default()
                        },
                        walk: (first + walk) as u32,
                        local_time: sample.weight,
                    })
            });
        into.visits.par_extend(visits);
        Ok(())
    }
}
