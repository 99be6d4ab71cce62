//! Draws the ends of walks, to fit H to.

use glam::Vec3;

use super::kernel::{Kernel, SourceTerm};
use super::records::SourceSample;
use super::streams::{Purpose, Stream};
use super::{Batch, Solver, Walker};
use crate::Result;
use crate::control::harmonic::End;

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

    pub fn sample(&mut self, starts: &[Vec3], walks: u32, epsilon: f32) -> Result<Vec<End>> {
        let (gpu, batch) = (&self.solver.gpu, &mut self.batch);
        batch.fill(starts, walks, epsilon, &mut self.streams);
        self.walker.run(batch)?;
        let ends = batch.read_ends(gpu)?;
        let samples = match self.walker.kernel.source {
            SourceTerm::Once => batch.read_source_samples(gpu)?,
            _ => vec![SourceSample::default(); ends.len()],
        };
        let pairs = ends.into_iter().zip(samples);
        let ends = pairs.map(|(end, sample)| End {
            point: end.point,
            estimate: end.estimate,
            sample: sample.point,
            weight: sample.weight,
        });
        Ok(ends.collect())
    }
}
