//! Carries out a batch of walks on the device, each one to its end.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable, cast_slice, pod_collect_to_vec};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::Solver;
use super::device_grid::DeviceGrid;
use super::kernel::{Kernel, MAX_RECORDS};
use super::streams::{Purpose, Stream};
use crate::control::SourceSampling;
use crate::control::harmonic::{End, Harmonic, HarmonicBinding};
use crate::gpu::{Binding, GrowingBuffer, start_of};
use crate::{Error, Result};

/// Limits of a batch, which keep its buffers within WebGPU's default 128 MiB.
pub const MAX_TASKS: usize = 1 << 18;
pub const MAX_KEPT_ENDS: u64 = (1 << 22) - 4;

/// Some walks from one point.
#[derive(Clone, Copy)]
pub struct Task {
    pub start: Vec3,
    /// The first step is at least this long. The boundary must be no nearer.
    pub clearance: f32,
    pub walks: u32,
    pub stream: Stream,
}

/// The mean of a task's walks, and their sum of squared deviations from it.
#[derive(Clone, Copy)]
pub struct Moments {
    pub mean: f64,
    pub deviations: f64,
}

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
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.walks += other.walks;
        self.steps += other.steps;
        self.cut_short += other.cut_short;
        self.leaked += other.leaked;
        self.reused += other.reused;
    }
}

/// `Lane` of `shaders/walk.wgsl`, without the names that only the shader needs.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Lane {
    start: Vec3,
    remaining: u32,
    position: Vec3,
    radius: f32,
    generator: [u32; 2],
    walk: [u32; 2],
    mean: f32,
    deviations: f32,
    finished: u32,
    total_steps: u32,
    search: [u32; 6],
    odd_ends: u32,
    fault: u32,
    picked: [f32; 5],
    first_end: u32,
    pub recorded: u32,
    clearance: f32,
}

pub struct Walker {
    solver: Solver,
    pub kernel: Kernel,
    harmonic: Option<HarmonicBinding>,
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::ComputePipeline,
    dispatch: wgpu::Buffer,
    /// The lanes of the last batch.
    pub lanes: Vec<Lane>,
    /// With a fit, the result of each walk of the last batch.
    residuals: Vec<f32>,
    lane_buffer: GrowingBuffer,
    ends: GrowingBuffer,
    records: GrowingBuffer,
    residual_buffer: GrowingBuffer,
    staging: GrowingBuffer,
}

impl Walker {
    /// With `harmonic`, outcomes are those of u − H.
    pub fn new(solver: &Solver, kernel: Kernel, harmonic: Option<&Arc<Harmonic>>) -> Result<Self> {
        let gpu = &solver.gpu;
        let own = [
            Binding::Uniform,
            Binding::Output,
            Binding::Output,
            Binding::Output,
        ];
        let layout = gpu.layout(&[&DeviceGrid::BINDINGS[..], &own].concat());
        let layouts: Vec<_> = [&layout]
            .into_iter()
            .chain(kernel.network.as_ref().map(|n| &n.layout))
            .collect();
        let pipeline = solver.pipeline("walk shader", kernel.wgsl(solver), &layouts)?;
        let compile = |source, layout: &_| solver.pipeline("harmonic shader", source, &[layout]);
        let harmonic = harmonic
            .map(|h| h.bind(gpu, solver.has_source(), compile))
            .transpose()?;
        Ok(Self {
            solver: solver.clone(),
            kernel,
            harmonic,
            layout,
            pipeline,
            dispatch: gpu.uniform(&[0; 16])?,
            lanes: Vec::new(),
            lane_buffer: GrowingBuffer::storage(),
            ends: GrowingBuffer::storage(),
            records: GrowingBuffer::storage(),
            residuals: Vec::new(),
            residual_buffer: GrowingBuffer::storage(),
            staging: GrowingBuffer::staging(),
        })
    }

    /// The most walks that a batch may hold.
    pub fn capacity(&self) -> u64 {
        if self.kernel.keep_ends {
            MAX_KEPT_ENDS
        } else {
            u64::MAX
        }
    }

    /// Dispatches until every walk has ended: dropping the long ones would be a bias.
    pub fn run(&mut self, tasks: &[Task]) -> Result<(Vec<Moments>, Counts)> {
        if tasks.is_empty() {
            return Ok(Default::default());
        }
        self.walk(tasks)?;
        let mut counts = Counts::default();
        for lane in &self.lanes {
            counts += Counts {
                walks: lane.finished.into(),
                steps: lane.total_steps.into(),
                cut_short: (lane.odd_ends & 0xffff).into(),
                leaked: (lane.odd_ends >> 16).into(),
                reused: 0,
            };
        }
        let Some(harmonic) = &self.harmonic else {
            let outcome = |lane: &Lane| Moments {
                mean: lane.mean.into(),
                deviations: lane.deviations.into(),
            };
            return Ok((self.lanes.iter().map(outcome).collect(), counts));
        };
        let gpu = &self.solver.gpu;
        let bytes = 4 * counts.walks.next_multiple_of(4);
        let residuals = self.residual_buffer.at_least(gpu, bytes)?;
        let encoder = harmonic.subtract(gpu, &self.ends.at_least(gpu, 0)?, &residuals, bytes);
        self.residuals = gpu.submit_and_read(
            encoder,
            &residuals,
            bytes,
            &mut self.staging,
            pod_collect_to_vec,
        )?;
        let of_lane = |lane: &Lane| {
            outcome_of(&self.residuals[lane.first_end as usize..][..lane.finished as usize])
        };
        Ok((self.lanes.iter().map(of_lane).collect(), counts))
    }

    fn walk(&mut self, tasks: &[Task]) -> Result<()> {
        let mut walks = 0u32;
        self.lanes.clear();
        self.lanes.extend(tasks.iter().map(|task| {
            let first_end = walks;
            walks = walks.wrapping_add(task.walks);
            Lane {
                start: task.start,
                position: task.start,
                clearance: task.clearance,
                remaining: task.walks,
                generator: bytemuck::cast(task.stream.state()),
                first_end,
                ..Lane::zeroed()
            }
        }));

        let (gpu, kernel) = (&self.solver.gpu, &self.kernel);
        let bytes = size_of_val(&self.lanes[..]) as u64;
        let ends = if kernel.keep_ends {
            walks.next_multiple_of(4) as usize * 2
        } else {
            0
        };
        let records = kernel
            .record_from
            .map_or(0, |_| tasks.len() * MAX_RECORDS * 3);
        let lanes = self.lane_buffer.at_least(gpu, bytes)?;
        let ends = self.ends.at_least(gpu, 16 * ends as u64)?;
        let records = self.records.at_least(gpu, 16 * records as u64)?;
        let own = [
            self.dispatch.as_entire_binding(),
            start_of(&lanes, bytes),
            ends.as_entire_binding(),
            records.as_entire_binding(),
        ];
        let group = gpu.bind(
            &self.layout,
            &self
                .solver
                .shared
                .device_grid
                .resources()
                .chain(own)
                .collect::<Vec<_>>(),
        );
        let network = kernel.network.as_ref();
        let groups: Vec<_> = [&group]
            .into_iter()
            .chain(network.map(|n| &n.group))
            .collect();
        let dispatch = [
            kernel
                .record_from
                .or(network.map(|n| n.min_radius))
                .unwrap_or(0.0)
                .to_bits(),
            network.and_then(|n| n.cache_steps).unwrap_or(0),
        ];
        gpu.queue
            .write_buffer(&self.dispatch, 0, cast_slice(&dispatch));
        gpu.queue.write_buffer(&lanes, 0, cast_slice(&self.lanes));
        while self.lanes.iter().any(|lane| lane.remaining > 0) {
            let encoder = gpu.dispatch(&self.pipeline, &groups, tasks.len());
            let moved =
                gpu.submit_and_read(encoder, &lanes, bytes, &mut self.staging, |bytes| {
                    let moved = bytes != cast_slice::<Lane, u8>(&self.lanes);
                    self.lanes.copy_from_slice(cast_slice(bytes));
                    moved
                })?;
            if let Some(lane) = self.lanes.iter().find(|lane| lane.fault != 0) {
                return Err(self.fault(lane));
            }
            if !moved {
                return Err(Error::Device(
                    "the adapter ran the walk shader, but no walk moved".into(),
                ));
            }
        }
        Ok(())
    }

    fn fault(&self, lane: &Lane) -> Error {
        let domain = &self.solver.problem.domain;
        let place = domain.describe(domain.frame.to_world(lane.start));
        let unsound = "is NaN, infinite or too large for 32-bit floats at";
        match lane.fault {
            1 => Error::Problem(format!("the boundary function {unsound} {place}")),
            2 => Error::Problem(format!("the source {unsound} {place}")),
            _ => Error::Worker(format!(
                "the control variate {unsound} a step of the walk that ended at {place}"
            )),
        }
    }

    /// The records that `shaders/walk.wgsl` kept of the last batch's walks.
    pub fn read_ends(&mut self, walks: usize) -> Result<Vec<[[f32; 4]; 2]>> {
        let ends = self.ends.at_least(&self.solver.gpu, 0)?;
        self.read(&ends, 2 * walks, pod_collect_to_vec)
    }

    /// The first step of each walk of the last batch as (direction, radius), and its result.
    pub fn read_landings(&mut self, walks: usize) -> Result<Vec<([f32; 4], f32)>> {
        let ends = self.read_ends(walks)?;
        let result = |index: usize| {
            self.residuals
                .get(index)
                .copied()
                .unwrap_or(ends[index][0][3])
        };
        Ok((0..walks)
            .map(|index| (ends[index][1], result(index)))
            .collect())
    }

    /// Shows `look` the recorded steps of the last batch, [`MAX_RECORDS`] places for each lane.
    pub fn read_records<T>(&mut self, look: impl FnOnce(&[[[f32; 4]; 3]]) -> T) -> Result<T> {
        let records = self.records.at_least(&self.solver.gpu, 0)?;
        self.read(&records, self.lanes.len() * MAX_RECORDS * 3, |bytes| {
            look(cast_slice(bytes))
        })
    }

    fn read<T>(
        &mut self,
        buffer: &wgpu::Buffer,
        count: usize,
        look: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let gpu = &self.solver.gpu;
        let encoder = gpu.device.create_command_encoder(&Default::default());
        gpu.submit_and_read(encoder, buffer, 16 * count as u64, &mut self.staging, look)
    }
}

fn outcome_of(values: &[f32]) -> Moments {
    let mean = values.iter().map(|&v| f64::from(v)).sum::<f64>() / values.len() as f64;
    let deviations = values.iter().map(|&v| (f64::from(v) - mean).powi(2)).sum();
    Moments { mean, deviations }
}

/// One task for each start, with fresh streams.
pub fn tasks_from(starts: &[Vec3], walks: u32, streams: &mut Stream) -> Vec<Task> {
    let batch = streams.advance();
    starts
        .iter()
        .zip(0..)
        .map(|(&start, i)| Task {
            start,
            clearance: 0.0,
            walks,
            stream: batch.child(i),
        })
        .collect()
}

/// Draws the ends of walks, to fit H to.
pub struct EndSampler {
    walker: Walker,
    streams: Stream,
}

impl EndSampler {
    pub fn new(solver: &Solver, seed: u64) -> Result<Self> {
        let walker = Walker::new(
            solver,
            Kernel::new(solver, SourceSampling::Green, true),
            None,
        )?;
        Ok(Self {
            walker,
            streams: Stream::new(Purpose::Fit, seed),
        })
    }

    pub fn sample(&mut self, starts: &[Vec3], walks: u32) -> Result<Vec<End>> {
        let (_, counts) = self
            .walker
            .run(&tasks_from(starts, walks, &mut self.streams))?;
        let has_source = self.walker.solver.has_source();
        let end = |[end, source]: [[f32; 4]; 2]| End {
            point: Vec3::from_slice(&end),
            estimate: end[3],
            sample: Vec3::from_slice(&source),
            weight: if has_source { source[3] } else { 0.0 },
        };
        Ok(self
            .walker
            .read_ends(counts.walks as usize)?
            .into_iter()
            .map(end)
            .collect())
    }
}
