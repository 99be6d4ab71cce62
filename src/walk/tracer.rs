//! The solver's own walks with their steps laid open, for training and for display.

use std::sync::Arc;

use glam::Vec3;

use super::kernel::{Kernel, MAX_RECORDS, Recording};
use super::records::StepRecord;
use super::streams::{Purpose, Stream};
use super::{Batch, Solver, Walker};
use crate::Result;
use crate::control::harmonic::Harmonic;
use crate::control::{Guide, SourceSampling};

/// Walks traced in one batch: 38 MB of records.
const TRACED_AT_ONCE: usize = 16_384;
/// Walks in one batch that only estimates.
const ESTIMATED_AT_ONCE: usize = 1 << 17;

/// One plain walk, in unit coordinates and normalised values.
#[derive(Clone, Debug)]
pub struct Path {
    pub steps: Vec<Step>,
    pub end: Vec3,
    /// The walk's estimate of u at its start.
    pub value: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub centre: Vec3,
    pub radius: f32,
    pub direction: Vec3,
    /// The source sample, in the unit ball.
    pub ball: Vec3,
    /// What the source sample adds to the estimate.
    pub source_term: f32,
    /// The rest of the walk's estimate of u at `centre + radius · direction`.
    pub onward: f32,
}

pub struct Tracer {
    /// Recorded steps on spheres are kept to this radius.
    pub max_radius: Option<f32>,
    solver: Solver,
    harmonic: Option<Arc<Harmonic>>,
    guide: Option<wgpu::TextureView>,
    sampling: SourceSampling,
    epsilon: f32,
    streams: Stream,
    batch: Batch,
    // Each is compiled when first needed.
    recording: Option<Walker>,
    plain: Option<Walker>,
}

impl Tracer {
    /// With `harmonic`, the walks estimate u − H, and their steps have no source samples.
    pub fn new(
        solver: &Solver,
        harmonic: Option<Arc<Harmonic>>,
        sampling: SourceSampling,
        seed: u64,
    ) -> Result<Self> {
        solver.gpu.check()?;
        let streams = Stream::new(Purpose::Trace, seed);
        Ok(Self {
            solver: solver.clone(),
            epsilon: solver.epsilon(harmonic.as_deref()),
            harmonic,
            guide: None,
            max_radius: None,
            sampling,
            streams,
            batch: Batch::default(),
            recording: None,
            plain: None,
        })
    }

    /// Further walks take this guide's corrections.
    pub fn follow(&mut self, guide: &Guide) -> Result<()> {
        self.guide = Some(guide.bind(&self.solver.gpu)?);
        (self.recording, self.plain) = (None, None);
        Ok(())
    }

    fn walker(&self, records_steps: bool) -> Result<Walker> {
        let mut kernel = match self.harmonic {
            Some(_) => Kernel::for_fit(&self.solver),
            None => Kernel::plain(&self.solver, self.sampling),
        };
        kernel.guide = self.guide.clone();
        if records_steps {
            (kernel.recording, kernel.opening) = (Recording::Steps, None);
        }
        Walker::new(&self.solver, kernel, self.harmonic.as_deref())
    }

    /// One walk from each start, with its first steps of at least `min_radius`.
    pub fn trace(&mut self, starts: &[Vec3], min_radius: f32) -> Result<Vec<Path>> {
        let walker = (self.recording.take()).map_or_else(|| self.walker(true), Ok)?;
        let walker = self.recording.insert(walker);
        let (gpu, batch) = (&self.solver.gpu, &mut self.batch);
        batch.recorded_radii = [min_radius, self.max_radius.unwrap_or(f32::MAX)];

        let mut paths = Vec::with_capacity(starts.len());
        for starts in starts.chunks(TRACED_AT_ONCE) {
            batch.fill(starts, 1, self.epsilon, &mut self.streams);
            walker.run(batch)?;
            let values: Vec<f32> = batch.scores.iter().map(|score| score.mean).collect();
            let (lanes, ends) = (batch.read_lanes(gpu)?, batch.read_ends(gpu)?);
            batch.view_steps(gpu, |records| {
                for (index, records) in records.chunks(MAX_RECORDS).enumerate() {
                    let (value, count) = (values[index], lanes[index].recorded_steps as usize);
                    let step = |record: &StepRecord| Step {
                        centre: record.centre,
                        radius: record.radius,
                        direction: record.direction,
                        ball: record.source_offset,
                        source_term: record.source_term,
                        onward: value - record.sum,
                    };
                    paths.push(Path {
                        steps: records[..count].iter().map(step).collect(),
                        end: ends[index].point,
                        value,
                    });
                }
            })?;
        }
        Ok(paths)
    }

    /// The mean of `walks` plain walks from each start.
    pub fn estimate(&mut self, starts: &[Vec3], walks: u32) -> Result<Vec<f32>> {
        let walker = self.plain.take().map_or_else(|| self.walker(false), Ok)?;
        let (walker, walks) = (self.plain.insert(walker), walks.max(1));
        let mut means = Vec::with_capacity(starts.len());
        for starts in starts.chunks((ESTIMATED_AT_ONCE / walks as usize).max(1)) {
            (self.batch).fill(starts, walks, self.epsilon, &mut self.streams);
            walker.run(&mut self.batch)?;
            means.extend(self.batch.scores.iter().map(|score| score.mean));
        }
        Ok(means)
    }
}
