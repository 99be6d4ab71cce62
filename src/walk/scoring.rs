//! The kernels that run once all walks have ended, to score them as walks of u − H.

use super::kernel::{Kernel, Opening};
use super::records::{Shares, WallSample};
use super::walker::bytes;
use super::{Batch, Solver, kernel};
use crate::Result;
use crate::control::harmonic::{Harmonic, HarmonicBinding};
use crate::gpu::Binding::{Input, Output, Uniform};
use crate::gpu::{Pipeline, start_of};

/// The fit's shader takes samples of the walls in fours.
pub const LEAST_WALL_SAMPLES: u32 = 4;
/// For each step of a walk, a fit may work out this many terms at samples of the walls: a quarter
/// of the step's time, since the sketch leaves little to make up for.
const TERMS_PER_STEP: f64 = 25.0;
const STEPS_PER_VISIT: f64 = 8.0;
/// Smaller fits get no more samples, which would only fill memory.
const FEW_TERMS: usize = 256;

pub struct Scoring {
    fit: HarmonicBinding,
    wall_samples: u32,
    /// Whether one point's residuals can be weighted for another.
    pub can_share: bool,
    walls: Option<Pipeline>,
    subtract: Pipeline,
    vanes: Option<Pipeline>,
    rescore: Pipeline,
    /// Compiled when first needed.
    share_wgsl: String,
    shares_each: usize,
}

/// Places for each walk's samples of the walls: a power of two.
pub fn wall_samples(solver: &Solver, terms: usize) -> u32 {
    let even = TERMS_PER_STEP * solver.usual_steps() / terms.max(FEW_TERMS) as f64;
    places(solver, even)
}

/// Places for about as many visits as a walk makes.
pub fn most_wall_samples(solver: &Solver) -> u32 {
    places(solver, solver.usual_steps() / STEPS_PER_VISIT)
}

fn places(solver: &Solver, wanted: f64) -> u32 {
    let most = solver.gpu.profile.most_wall_samples;
    1 << wanted
        .clamp(LEAST_WALL_SAMPLES.into(), most.into())
        .log2()
        .round() as u32
}

/// The size of the buffer for those of this many walks.
pub fn wall_sample_bytes(walks: usize, places: u32) -> u64 {
    bytes::<WallSample>(walks * (places as usize + 1))
}

impl Scoring {
    pub fn new(
        solver: &Solver,
        kernel: &Kernel,
        fit: &Harmonic,
        wall_samples: u32,
    ) -> Result<Self> {
        let compile =
            |label, source, bindings: &[_]| solver.pipeline(label, source, bindings, None);
        let walls = || {
            compile(
                "fit's shader for walls",
                kernel::wall_residuals_wgsl(solver),
                &[Uniform, Input, Output],
            )
        };
        let vanes = || {
            compile(
                "fit's shader for vanes",
                kernel.vanes_wgsl(solver),
                &[Uniform, Input, Input, Output],
            )
        };
        Ok(Self {
            fit: fit.bind(&solver.gpu, wall_samples)?,
            wall_samples,
            can_share: match (kernel.opening, kernel.samples_inside(solver)) {
                (None, _) | (Some(Opening::Gradient), true) => false,
                (Some(_), samples_inside) => samples_inside || solver.leaves_no_source(Some(fit)),
            },
            share_wgsl: kernel.share_wgsl(solver),
            shares_each: kernel.shares_each(),
            walls: (wall_samples > 0).then(walls).transpose()?,
            subtract: compile(
                "fit's shader",
                kernel.subtract_wgsl(solver),
                &[Uniform, Input, Input, Output, Input, Input, Input],
            )?,
            vanes: (!fit.vanes.is_empty()).then(vanes).transpose()?,
            rescore: compile(
                "scoring shader",
                kernel::rescore_wgsl(),
                &[Input, Input, Output],
            )?,
        })
    }

    /// Works out each walk's residual, and then the scores.
    pub fn encode(
        &self,
        solver: &Solver,
        encoder: &mut wgpu::CommandEncoder,
        batch: &mut Batch,
    ) -> Result<()> {
        let (gpu, buffers) = (&solver.gpu, &mut batch.buffers);
        let fours = batch.walks.div_ceil(4) as usize;
        let wall_fours = fours * self.wall_samples as usize;
        let residuals = buffers.residuals.at_least(gpu, bytes::<[f32; 4]>(fours))?;
        let wall_residuals = buffers
            .wall_residuals
            .at_least(gpu, bytes::<f32>(wall_fours))?;
        let (ends, samples) = (
            buffers.ends.at_least(gpu, 0)?,
            buffers.source_samples.at_least(gpu, 0)?,
        );
        let wall_samples = buffers.wall_samples.at_least(gpu, 0)?;
        let first_steps = buffers.first_steps.at_least(gpu, 0)?;

        if let Some(walls) = &self.walls {
            let resources = [
                self.fit.uniform.as_entire_binding(),
                wall_samples.as_entire_binding(),
                start_of(&wall_residuals, bytes::<f32>(wall_fours)),
            ];
            walls.encode(gpu, encoder, &resources, None, wall_fours);
        }
        let resources = [
            self.fit.uniform.as_entire_binding(),
            ends.as_entire_binding(),
            samples.as_entire_binding(),
            start_of(&residuals, bytes::<[f32; 4]>(fours)),
            wall_samples.as_entire_binding(),
            wall_residuals.as_entire_binding(),
            first_steps.as_entire_binding(),
        ];
        self.subtract.encode(gpu, encoder, &resources, None, fours);
        for (uniform, vanes) in self.fit.vanes.iter().zip(self.vanes.iter().cycle()) {
            let resources = [
                uniform.as_entire_binding(),
                ends.as_entire_binding(),
                first_steps.as_entire_binding(),
                start_of(&residuals, bytes::<[f32; 4]>(fours)),
            ];
            vanes.encode(gpu, encoder, &resources, None, fours);
        }
        self.encode_scores(solver, encoder, batch)
    }

    /// Scores the tasks and the sharers by the residuals as they stand.
    pub fn encode_scores(
        &self,
        solver: &Solver,
        encoder: &mut wgpu::CommandEncoder,
        batch: &mut Batch,
    ) -> Result<()> {
        let (gpu, buffers, lanes) = (&solver.gpu, &mut batch.buffers, batch.tasks.len());
        let (tasks, scores) = (
            buffers.tasks.at_least(gpu, 0)?,
            buffers.scores.at_least(gpu, 0)?,
        );
        let residuals = buffers.residuals.at_least(gpu, 0)?;
        let resources = [
            start_of(&tasks, size_of_val(&batch.tasks[..]) as u64),
            residuals.as_entire_binding(),
            scores.as_entire_binding(),
        ];
        self.rescore.encode(gpu, encoder, &resources, None, lanes);

        let count = batch.sharers.len();
        if count > 0 {
            let sharers = buffers.sharers.at_least(gpu, 0)?;
            let first_steps = buffers.first_steps.at_least(gpu, 0)?;
            let shares = buffers
                .shares
                .at_least(gpu, bytes::<Shares>(count * self.shares_each))?;
            let resources = [
                start_of(&sharers, size_of_val(&batch.sharers[..]) as u64),
                first_steps.as_entire_binding(),
                residuals.as_entire_binding(),
                shares.as_entire_binding(),
            ];
            let source = self.share_wgsl.clone();
            let share = solver.pipeline(
                "sharing shader",
                source,
                &[Input, Input, Input, Output],
                None,
            )?;
            share.encode(gpu, encoder, &resources, None, count);
        }
        Ok(())
    }
}
