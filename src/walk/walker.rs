//! Carries out batches of walks on the device, each walk to its end.

use bytemuck::{Pod, bytes_of, cast_slice};
use glam::Vec4;

use super::Solver;
use super::batch::{Batch, MAX_BYTES, MAX_KEPT_ENDS, QUEUE_BYTES};
use super::kernel::{self, Kernel, MAX_RECORDS, Recording, SourceTerm};
use super::records::{self, FirstStep, Options, Score, Shares, SourceSample, StepRecord};
use super::records::{Arrival, Walk, WalkEnd};
use super::scoring::{self, Scoring, wall_sample_bytes};
use super::sketch::Sketch;
use super::streams::{Purpose, Stream};
use crate::control::harmonic::Harmonic;
use crate::gpu::{Binding, Gpu, GrowingBuffer, Pipeline, Readback, start_of};
use crate::{Error, Result};

/// The bindings of `shaders/walk` that follow the grid's.
const BINDINGS: [Binding; 12] = {
    use Binding::{Floats, Input, Output, Uniform};
    [
        Uniform,
        Input,
        Output,
        Output,
        Output,
        Output,
        Output,
        Output,
        Output,
        Floats(wgpu::TextureViewDimension::D2),
        Floats(wgpu::TextureViewDimension::D2),
        Floats(wgpu::TextureViewDimension::D2),
    ]
};

/// Walks that show how long walks among walls are.
const PILOT_WALKS: usize = 16;

/// A lane of this many walks ends at about the same time as its neighbours.
const LONG_LANE_WALKS: u64 = 32;

/// A walk that may have ended at a station, and its residual up to there.
pub struct Leg {
    pub residual: f32,
    pub arrival: Arrival,
}

/// The compiled kernels of one estimator.
pub struct Walker {
    solver: Solver,
    pub kernel: Kernel,
    walk: Pipeline,
    scoring: Option<Scoring>,
    /// Places for each walk's samples of the walls.
    pub wall_samples: u32,
    sketch: Sketch,
}

impl Walker {
    /// With a `fit`, scores are those of u − H, and the kernel must be one that takes it.
    pub fn new(solver: &Solver, kernel: Kernel, fit: Option<&Harmonic>) -> Result<Self> {
        Self::with_sketch(solver, kernel, fit, Sketch::new(solver, fit)?)
    }

    /// The walker whose walks end at stations, with these `cores` for the cells of the walls' grid.
    pub fn for_legs(&self, cores: Vec<Vec4>, fit: Option<&Harmonic>) -> Result<Self> {
        let texture = (self.solver.gpu).in_rows(cores, 4096, wgpu::TextureFormat::Rgba32Float)?;
        let kernel = Kernel {
            stations: Some(texture),
            ..self.kernel.clone()
        };
        Self::with_sketch(&self.solver, kernel, fit, self.sketch.clone())
    }

    fn with_sketch(
        solver: &Solver,
        kernel: Kernel,
        fit: Option<&Harmonic>,
        sketch: Sketch,
    ) -> Result<Self> {
        let bindings = [&solver.shared.device_grid.bindings[..], &BINDINGS].concat();
        let network = kernel.network.as_ref().map(|network| &network.layout);
        let walk = solver.pipeline("walk shader", kernel.wgsl(solver), &bindings, network)?;
        let mut walker = Self {
            solver: solver.clone(),
            scoring: None,
            wall_samples: scoring::LEAST_WALL_SAMPLES,
            sketch,
            kernel,
            walk,
        };
        if solver.has_walls() && solver.usual_steps.get().is_none() {
            _ = solver.usual_steps.set(walker.pilot()?);
        }
        let kernel = &walker.kernel;
        walker.wall_samples = match fit {
            _ if !(solver.has_walls() && kernel.samples_walls(solver)) => 0,
            _ if kernel.stations.is_some() => scoring::LEAST_WALL_SAMPLES,
            Some(fit) => scoring::wall_samples(solver, fit.sources.len()),
            None => scoring::most_wall_samples(solver),
        };
        let zero = Harmonic::zero(solver.problem.domain.dimension);
        let scored = fit.or((kernel.opening.is_some() && !kernel.takes_fit).then_some(&zero));
        walker.scoring = scored
            .map(|fit| Scoring::new(solver, kernel, fit, walker.wall_samples))
            .transpose()?;
        Ok(walker)
    }

    /// The mean number of steps in a few walks.
    fn pilot(&self) -> Result<f64> {
        let (mut batch, solver) = (Batch::default(), &self.solver);
        let mut streams = Stream::new(Purpose::Trial, 1);
        batch.fill(
            &solver.interior_points(PILOT_WALKS, 0),
            1,
            solver.epsilon(None),
            &mut streams,
        );
        self.run(&mut batch)?;
        let counts = batch.counts();
        if 4 * counts.cut_short > counts.walks {
            return Err(Error::Problem(format!(
                "walks go on for more than {} steps: too little of the boundary fixes the level of u. \
                 Fix the value on more of it, or raise the walls' coefficient",
                kernel::max_steps(solver)
            )));
        }
        Ok(counts.steps as f64 / counts.walks as f64)
    }

    /// The most walks that a batch may hold.
    pub fn capacity(&self) -> u64 {
        match self.kernel.recording {
            Recording::Nothing => u64::MAX,
            Recording::Ends if self.kernel.samples_walls(&self.solver) => {
                MAX_BYTES / wall_sample_bytes(1, self.wall_samples) - 4
            }
            Recording::Ends | Recording::Steps => MAX_KEPT_ENDS,
        }
    }

    /// Whether a batch may have sharers.
    pub fn can_share(&self) -> bool {
        self.scoring
            .as_ref()
            .is_some_and(|scoring| scoring.can_share)
    }

    /// Whether it keeps each walk's residual, as legs need.
    pub fn can_make_legs(&self) -> bool {
        self.scoring.is_some() && self.solver.has_walls()
    }

    /// The walks of a batch that has landed.
    pub fn read_legs(&self, batch: &mut Batch) -> Result<Vec<Leg>> {
        let gpu = &self.solver.gpu;
        let arrivals = match self.kernel.stations {
            Some(_) => batch.read_arrivals(gpu)?,
            None => vec![Arrival::default(); batch.walks as usize],
        };
        let pairs = batch.read_residuals(gpu)?.into_iter().zip(arrivals);
        Ok(pairs
            .map(|(residual, arrival)| Leg { residual, arrival })
            .collect())
    }

    /// Scores a batch that has landed again, as if its walks had these residuals.
    pub fn rescore(&self, batch: &mut Batch, residuals: &[f32]) -> Result<()> {
        let (gpu, mut encoder) = (&self.solver.gpu, self.solver.gpu.encoder());
        upload(gpu, &mut batch.buffers.residuals, residuals)?;
        if let Some(scoring) = &self.scoring {
            scoring.encode_scores(&self.solver, &mut encoder, batch)?;
        }
        let readback = self.ask_for_scores(encoder, batch, true)?;
        self.take_scores(batch, readback)
    }

    pub fn run(&self, batch: &mut Batch) -> Result<()> {
        self.launch(batch)?;
        self.land(batch)
    }

    /// Sets the device to work on the batch, and returns at once.
    pub fn launch(&self, batch: &mut Batch) -> Result<()> {
        batch.scores.clear();
        batch.shares.clear();
        batch.counts = Default::default();
        if batch.tasks.is_empty() {
            return Ok(());
        }
        let (gpu, lanes) = (&self.solver.gpu, batch.tasks.len());
        let buffers = &mut batch.buffers;
        upload(gpu, &mut buffers.tasks, &batch.tasks)?;
        upload(gpu, &mut buffers.sharers, &batch.sharers)?;
        let mut encoder = gpu.encoder();
        for (buffer, bytes) in [
            (
                &mut buffers.walks,
                QUEUE_BYTES as u64 + bytes::<Walk>(lanes),
            ),
            (&mut buffers.scores, bytes::<Score>(lanes)),
        ] {
            encoder.clear_buffer(&buffer.at_least(gpu, bytes)?, 0, Some(bytes));
        }
        self.encode_walks(&mut encoder, batch)?;
        // Scoring in the same submission saves a round trip, unless some walks have yet to end.
        self.submit(encoder, batch, !batch.carried_over)
    }

    /// Waits for a launched batch, and dispatches it until every walk has ended: dropping the long
    /// ones would be a bias.
    pub fn land(&self, batch: &mut Batch) -> Result<()> {
        let gpu = &self.solver.gpu;
        let mut is_scored = self.scoring.is_none() || !batch.carried_over;
        batch.carried_over = false;
        let (mut finished, mut idle_dispatches) = (0, 0);
        while let Some(readback) = batch.readback.take() {
            self.take_scores(batch, readback)?;
            let before = std::mem::replace(&mut finished, batch.counts().walks);
            idle_dispatches = if finished == before {
                idle_dispatches + 1
            } else {
                0
            };
            // A step takes a round at most, and its search a few more.
            if idle_dispatches * self.kernel.rounds(&self.solver)
                > 16 * kernel::max_steps(&self.solver)
            {
                return Err(Error::Device(
                    "the adapter ran the walk shader, but no walk moved".into(),
                ));
            }
            let mut encoder = gpu.encoder();
            if finished < batch.walks {
                (batch.carried_over, is_scored) = (true, self.scoring.is_none());
                self.encode_walks(&mut encoder, batch)?;
                self.submit(encoder, batch, false)?;
            } else if !std::mem::replace(&mut is_scored, true) {
                self.submit(encoder, batch, true)?;
            }
        }
        Ok(())
    }

    fn encode_walks(&self, encoder: &mut wgpu::CommandEncoder, batch: &mut Batch) -> Result<()> {
        let (gpu, kernel, lanes) = (&self.solver.gpu, &self.kernel, batch.tasks.len());
        let network = kernel.network.as_ref();
        let radii = network.map_or(batch.recorded_radii, |n| n.scales.radii());
        let options = Options {
            min_radius: radii[0],
            max_radius: radii[1],
            padding: [0; 3],
            cache_steps: network.and_then(|n| n.cache_steps).unwrap_or(0),
            wall_samples: self.wall_samples,
            sketched_faces: self.sketch.faces,
        };
        let width = self.lanes_for(batch);
        let buffers = &mut batch.buffers;
        let uniform =
            (buffers.options.take()).map_or_else(|| gpu.uniform(bytes_of(&options)), Ok)?;
        let uniform = &*buffers.options.insert(uniform);
        gpu.queue.write_buffer(uniform, 0, bytes_of(&options));

        // The fit's kernel takes walks in fours.
        let walks = batch.walks.next_multiple_of(4) as usize;
        let only_if = |is_kept: bool, bytes: u64| if is_kept { bytes } else { 0 };
        let ends = only_if(
            kernel.recording != Recording::Nothing,
            bytes::<WalkEnd>(walks),
        );
        let samples = only_if(
            kernel.source == SourceTerm::Once,
            bytes::<SourceSample>(walks),
        );
        let first_steps = only_if(kernel.opening.is_some(), bytes::<FirstStep>(walks));
        let steps = bytes::<StepRecord>(lanes * MAX_RECORDS);
        let notes = only_if(kernel.recording == Recording::Steps, steps)
            + only_if(kernel.stations.is_some(), bytes::<Arrival>(walks));
        let visits = wall_sample_bytes(walks, options.wall_samples);
        let visits = only_if(kernel.samples_walls(&self.solver), visits);
        let tasks = buffers.tasks.at_least(gpu, 0)?;
        let outputs = [
            buffers.walks.at_least(gpu, 0)?,
            buffers.scores.at_least(gpu, 0)?,
            buffers.ends.at_least(gpu, ends)?,
            buffers.source_samples.at_least(gpu, samples)?,
            buffers.first_steps.at_least(gpu, first_steps)?,
            buffers.notes.at_least(gpu, notes)?,
            buffers.wall_samples.at_least(gpu, visits)?,
        ];
        let mut resources: Vec<_> = self.solver.shared.device_grid.resources().collect();
        resources.push(uniform.as_entire_binding());
        resources.push(start_of(&tasks, size_of_val(&batch.tasks[..]) as u64));
        resources.extend(outputs.iter().map(wgpu::Buffer::as_entire_binding));
        // Any texture fills a slot that the shader does not read.
        let sketch = &self.sketch.texture;
        let textures = [
            Some(sketch),
            kernel.guide.as_ref(),
            kernel.stations.as_ref(),
        ];
        resources.extend(
            textures.map(|view| wgpu::BindingResource::TextureView(view.unwrap_or(sketch))),
        );
        let network = network.map(|network| &network.group);
        self.walk.encode(gpu, encoder, &resources, network, width);
        Ok(())
    }

    /// Among walls, a lane goes through as many tasks as make it long.
    fn lanes_for(&self, batch: &Batch) -> usize {
        let long_lanes = (batch.walks / LONG_LANE_WALKS) as usize;
        match self.solver.has_walls() {
            true => (long_lanes
                .max(self.solver.gpu.profile.ample_lanes)
                .next_multiple_of(128))
            .min(batch.tasks.len()),
            false => batch.tasks.len(),
        }
    }

    fn submit(
        &self,
        mut encoder: wgpu::CommandEncoder,
        batch: &mut Batch,
        score: bool,
    ) -> Result<()> {
        if let Some(scoring) = self.scoring.as_ref().filter(|_| score) {
            scoring.encode(&self.solver, &mut encoder, batch)?;
        }
        batch.readback = Some(self.ask_for_scores(encoder, batch, score)?);
        Ok(())
    }

    fn ask_for_scores(
        &self,
        encoder: wgpu::CommandEncoder,
        batch: &mut Batch,
        and_shares: bool,
    ) -> Result<Readback> {
        let (gpu, buffers) = (&self.solver.gpu, &mut batch.buffers);
        let shares = usize::from(and_shares) * batch.sharers.len() * self.kernel.shares_each();
        let wanted = [
            (
                &buffers.scores.at_least(gpu, 0)?,
                bytes::<Score>(batch.tasks.len()),
            ),
            (&buffers.shares.at_least(gpu, 0)?, bytes::<Shares>(shares)),
        ];
        gpu.submit(encoder, &wanted, &mut buffers.staging.0)
    }

    fn take_scores(&self, batch: &mut Batch, readback: Readback) -> Result<()> {
        let faulty = self.solver.gpu.wait(readback, |results| {
            let (scores, shares) = results.split_at(bytes::<Score>(batch.tasks.len()) as usize);
            batch.receive(cast_slice(scores), cast_slice(shares))
        })?;
        faulty.map_or(Ok(()), |lane| Err(self.fault(batch, lane)?))
    }

    fn fault(&self, batch: &mut Batch, lane: usize) -> Result<Error> {
        let domain = &self.solver.problem.domain;
        let place = batch.read_lanes(&self.solver.gpu)?[lane].fault_place;
        let place = domain.describe(domain.frame.to_world(place));
        let unsound = "is NaN, infinite or too large for 32-bit floats at";
        Ok(match batch.scores[lane].fault {
            records::FAULT_BOUNDARY => {
                Error::Problem(format!("the boundary function {unsound} {place}"))
            }
            records::FAULT_SOURCE => Error::Problem(format!("the source {unsound} {place}")),
            records::FAULT_ABSORPTION => Error::Problem(format!(
                "the wall's coefficient is negative or not a number at {place}"
            )),
            _ => Error::Worker(format!(
                "the control variate {unsound} a step of the walk that ended at {place}"
            )),
        })
    }
}

pub(super) fn bytes<R>(count: usize) -> u64 {
    (count * size_of::<R>()) as u64
}

fn upload<R: Pod>(gpu: &Gpu, buffer: &mut GrowingBuffer, records: &[R]) -> Result<()> {
    let buffer = buffer.at_least(gpu, bytes::<R>(records.len()))?;
    if !records.is_empty() {
        gpu.queue.write_buffer(&buffer, 0, cast_slice(records));
    }
    Ok(())
}
