//! The solver's own walks with their steps laid open, for training and for display.

use std::sync::Arc;

use glam::Vec3;

use super::Solver;
use super::kernel::Kernel;
use super::kernel::MAX_RECORDS;
use super::streams::{Purpose, Stream};
use super::walker::{Walker, tasks_from};
use crate::Result;
use crate::control::SourceSampling;
use crate::control::harmonic::Harmonic;

/// Walks traced in one batch: 19 MB of records.
const CHUNK: usize = 8192;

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
    solver: Solver,
    harmonic: Option<Arc<Harmonic>>,
    sampling: SourceSampling,
    streams: Stream,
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
            harmonic,
            sampling,
            streams,
            recording: None,
            plain: None,
        })
    }

    fn walker(&self, record: bool) -> Result<Walker> {
        let mut kernel = Kernel::new(&self.solver, self.sampling, self.harmonic.is_some());
        kernel.keep_ends |= record;
        kernel.record_from = record.then_some(0.0);
        Walker::new(&self.solver, kernel, self.harmonic.as_ref())
    }

    /// One walk from each start, with its first steps of at least `min_radius`.
    pub fn trace(&mut self, starts: &[Vec3], min_radius: f32) -> Result<Vec<Path>> {
        let walker = self
            .recording
            .take()
            .map_or_else(|| self.walker(true), Ok)?;
        let walker = self.recording.insert(walker);
        walker.kernel.record_from = Some(min_radius);

        let mut paths = Vec::with_capacity(starts.len());
        for starts in starts.chunks(CHUNK) {
            let (outcomes, _) = walker.run(&tasks_from(starts, 1, &mut self.streams))?;
            let ends = walker.read_ends(starts.len())?;
            let recorded: Vec<usize> = walker
                .lanes
                .iter()
                .map(|lane| lane.recorded as usize)
                .collect();
            walker.read_records(|records| {
                for (index, records) in records.chunks(MAX_RECORDS).enumerate() {
                    let value = outcomes[index].mean as f32;
                    let step = |[centre, direction, ball]: &[[f32; 4]; 3]| Step {
                        centre: Vec3::from_slice(centre),
                        radius: centre[3],
                        direction: Vec3::from_slice(direction),
                        ball: Vec3::from_slice(ball),
                        source_term: direction[3],
                        onward: value - ball[3],
                    };
                    let steps = records[..recorded[index]].iter().map(step).collect();
                    paths.push(Path {
                        steps,
                        end: Vec3::from_slice(&ends[index][0]),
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
        let walker = self.plain.insert(walker);
        let mut means = Vec::with_capacity(starts.len());
        for starts in starts.chunks(((1 << 17) / walks.max(1) as usize).max(1)) {
            let (outcomes, _) = walker.run(&tasks_from(starts, walks.max(1), &mut self.streams))?;
            means.extend(outcomes.iter().map(|outcome| outcome.mean as f32));
        }
        Ok(means)
    }
}
