//! A batch of walks: its tasks, its buffers on the device, and what came back.

use bytemuck::{Pod, cast_slice};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::kernel::MAX_RECORDS;
use super::records::{
    Arrival, Score, Sharers, Shares, SourceSample, StepRecord, Task, Walk, WalkEnd, WallSample,
};
use super::streams::Stream;
use crate::Result;
use crate::gpu::{Gpu, GrowingBuffer, Readback};

/// Limits of a batch, which keep its buffers within WebGPU's default 128 MiB.
pub const MAX_BYTES: u64 = 128 << 20;
pub const MAX_TASKS: usize = 1 << 18;
pub const MAX_KEPT_ENDS: u64 = (1 << 22) - 4;
/// The counter of the queue of tasks comes before the lanes' walks, in their buffer.
pub const QUEUE_BYTES: usize = 16;

/// How many walks there were, and how they ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub walks: u64,
    pub steps: u64,
    pub cut_short: u64,
    pub leaked: u64,
    /// Uses of a walk by further points.
    #[serde(default)]
    pub reused: u64,
    #[serde(default)]
    pub escaped: u64,
    /// Steps of the least radius, which was more than their star allowed.
    #[serde(default)]
    pub forced_steps: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.walks += other.walks;
        self.steps += other.steps;
        self.cut_short += other.cut_short;
        self.leaked += other.leaked;
        self.reused += other.reused;
        self.escaped += other.escaped;
        self.forced_steps += other.forced_steps;
    }
}

/// Where walks start and stop.
#[derive(Clone, Copy)]
pub struct Start {
    pub point: Vec3,
    /// The radius of the ball in which its walks open, or 0. The boundary must be no nearer.
    pub clearance: f32,
    pub epsilon: f32,
}

impl Start {
    pub fn at(point: Vec3, epsilon: f32) -> Self {
        Self {
            point,
            clearance: 0.0,
            epsilon,
        }
    }
}

/// Fill it, give it to a [`Walker`](super::Walker), read it, and clear it for the next walks.
#[derive(Default)]
pub struct Batch {
    pub(super) tasks: Vec<Task>,
    pub(super) walks: u64,
    /// Points that are to be scored by other points' walks.
    pub sharers: Vec<Sharers>,
    /// A walker that records steps leaves out those under the first, and keeps them to the second.
    pub recorded_radii: [f32; 2],
    /// One for each task.
    pub scores: Vec<Score>,
    /// For each of `sharers` its values, and for a gradient then their three derivatives.
    pub shares: Vec<Shares>,
    pub(super) counts: Counts,
    pub(super) buffers: Buffers,
    pub(super) readback: Option<Readback>,
    /// Whether the last walks took more than one dispatch, as the next then probably will.
    pub(super) carried_over: bool,
}

#[derive(Default)]
pub(super) struct Buffers {
    pub options: Option<wgpu::Buffer>,
    pub tasks: GrowingBuffer,
    pub walks: GrowingBuffer,
    pub scores: GrowingBuffer,
    pub ends: GrowingBuffer,
    pub source_samples: GrowingBuffer,
    pub first_steps: GrowingBuffer,
    /// Recorded steps, or the arrivals of legs.
    pub notes: GrowingBuffer,
    pub wall_samples: GrowingBuffer,
    pub wall_residuals: GrowingBuffer,
    pub residuals: GrowingBuffer,
    pub sharers: GrowingBuffer,
    pub shares: GrowingBuffer,
    pub staging: Staging,
}

pub(super) struct Staging(pub GrowingBuffer);

impl Default for Staging {
    fn default() -> Self {
        Self(GrowingBuffer::staging())
    }
}

impl Batch {
    pub fn clear(&mut self) {
        self.tasks.clear();
        self.sharers.clear();
        self.walks = 0;
    }

    /// Adds a task.
    pub fn push(&mut self, start: Start, walks: u32, stream: Stream) {
        self.tasks.push(Task {
            start: start.point,
            walks,
            generator: bytemuck::cast(stream.state()),
            first_walk: self.walks as u32,
            clearance: start.clearance,
            epsilon: start.epsilon,
            padding: [0; 3],
        });
        self.walks += u64::from(walks);
    }

    /// Replaces the tasks by one for each point, with fresh streams.
    pub fn fill(&mut self, points: &[Vec3], walks: u32, epsilon: f32, streams: &mut Stream) {
        let stream = streams.advance();
        self.clear();
        for (&point, index) in points.iter().zip(0..) {
            self.push(Start::at(point, epsilon), walks, stream.child(index));
        }
    }

    pub fn tasks(&self) -> usize {
        self.tasks.len()
    }

    pub fn walks(&self) -> u64 {
        self.walks
    }

    /// Of the walks that have ended.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Takes in what the device sent, and returns the first task with a fault.
    pub(super) fn receive(&mut self, scores: &[Score], shares: &[Shares]) -> Option<usize> {
        scores.clone_into(&mut self.scores);
        shares.clone_into(&mut self.shares);
        let (mut counts, mut faults) = (Counts::default(), 0);
        for score in &self.scores {
            faults |= score.fault;
            counts += Counts {
                walks: score.finished.into(),
                steps: score.steps.into(),
                cut_short: score.cut_short.into(),
                leaked: score.leaked.into(),
                reused: 0,
                escaped: score.escaped.into(),
                forced_steps: score.forced_steps.into(),
            };
        }
        self.counts = counts;
        (faults != 0).then(|| {
            self.scores
                .iter()
                .take_while(|score| score.fault == 0)
                .count()
        })
    }

    /// Each lane as its last walk left it.
    pub fn read_lanes(&mut self, gpu: &Gpu) -> Result<Vec<Walk>> {
        let count = QUEUE_BYTES + self.tasks.len() * size_of::<Walk>();
        let walks = |bytes: &[u8]| cast_slice(&bytes[QUEUE_BYTES..]).to_vec();
        self.view(gpu, |buffers| &mut buffers.walks, count, walks)
    }

    pub fn read_ends(&mut self, gpu: &Gpu) -> Result<Vec<WalkEnd>> {
        self.read(gpu, |buffers| &mut buffers.ends, self.walks as usize)
    }

    pub fn read_source_samples(&mut self, gpu: &Gpu) -> Result<Vec<SourceSample>> {
        self.read(gpu, |all| &mut all.source_samples, self.walks as usize)
    }

    /// Those of each walk, then its end.
    pub fn read_wall_samples(&mut self, gpu: &Gpu, places: u32) -> Result<Vec<WallSample>> {
        let count = self.walks as usize * (places as usize + 1);
        self.read(gpu, |buffers| &mut buffers.wall_samples, count)
    }

    pub(super) fn read_residuals(&mut self, gpu: &Gpu) -> Result<Vec<f32>> {
        self.read(gpu, |buffers| &mut buffers.residuals, self.walks as usize)
    }

    pub(super) fn read_arrivals(&mut self, gpu: &Gpu) -> Result<Vec<Arrival>> {
        self.read(gpu, |buffers| &mut buffers.notes, self.walks as usize)
    }

    /// Shows `look` [`MAX_RECORDS`] places for each lane. They are too many to copy.
    pub fn view_steps<T>(&mut self, gpu: &Gpu, look: impl FnOnce(&[StepRecord]) -> T) -> Result<T> {
        let count = self.tasks.len() * MAX_RECORDS;
        self.view(gpu, |buffers| &mut buffers.notes, count, look)
    }

    fn read<R: Pod>(&mut self, gpu: &Gpu, buffer: Choice, count: usize) -> Result<Vec<R>> {
        self.view(gpu, buffer, count, <[R]>::to_vec)
    }

    fn view<R: Pod, T>(
        &mut self,
        gpu: &Gpu,
        buffer: Choice,
        count: usize,
        look: impl FnOnce(&[R]) -> T,
    ) -> Result<T> {
        let buffer = buffer(&mut self.buffers).at_least(gpu, 0)?;
        let wanted = [(&buffer, (count * size_of::<R>()) as u64)];
        let readback = gpu.submit(gpu.encoder(), &wanted, &mut self.buffers.staging.0)?;
        gpu.wait(readback, |bytes| look(cast_slice(bytes)))
    }
}

type Choice = fn(&mut Buffers) -> &mut GrowingBuffer;
