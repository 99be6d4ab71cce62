//! A fitted function on the device, for `shaders/control/harmonic.wgsl`.

use super::{Harmonic, POLYNOMIAL_TERMS};
use crate::Result;
use crate::gpu::{Binding, Gpu, start_of};

/// The shader's `Fit` fills the largest uniform buffer that WebGPU promises.
const UNIFORM_SLOTS: usize = 4096;

pub struct HarmonicBinding {
    uniform: wgpu::Buffer,
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::ComputePipeline,
}

impl Harmonic {
    /// `compile` turns the shader's text, which is the same for every fit, into a pipeline.
    pub fn bind(
        &self,
        gpu: &Gpu,
        has_source: bool,
        compile: impl FnOnce(String, &wgpu::BindGroupLayout) -> Result<wgpu::ComputePipeline>,
    ) -> Result<HarmonicBinding> {
        let (polynomial, weights) = self.weights.split_at(POLYNOMIAL_TERMS);
        let (mut sharp, mut soft) = (Vec::new(), Vec::new());
        for (source, &weight) in self.sources.iter().zip(weights) {
            let term = source.centre.extend(weight).to_array();
            if source.is_soft() {
                soft.extend([term, [source.softness; 4]]);
            } else {
                sharp.push(term);
            }
        }
        // Weightless, and far from the domain.
        sharp.resize(sharp.len().next_multiple_of(4), [9.0, 9.0, 9.0, 0.0]);
        let mut words: Vec<u32> = polynomial.iter().map(|weight| weight.to_bits()).collect();
        words.extend([sharp.len() as u32, soft.len() as u32 / 2, 0]);
        words.extend(
            sharp
                .iter()
                .chain(&soft)
                .flatten()
                .map(|value| value.to_bits()),
        );
        words.resize(4 * UNIFORM_SLOTS, 0);

        let layout = gpu.layout(&[Binding::Uniform, Binding::Input, Binding::Output]);
        let text = include_str!("../../../shaders/control/harmonic.wgsl");
        let source = format!(
            "const DIMENSION = {}u;\nconst HAS_SOURCE = {has_source};\n{text}",
            self.dimension.count()
        );
        Ok(HarmonicBinding {
            uniform: gpu.uniform(bytemuck::cast_slice(&words))?,
            pipeline: compile(source, &layout)?,
            layout,
        })
    }
}

impl HarmonicBinding {
    /// Encodes the work that fills `bytes` of `residuals`, a multiple of 16, from `ends`.
    pub fn subtract(
        &self,
        gpu: &Gpu,
        ends: &wgpu::Buffer,
        residuals: &wgpu::Buffer,
        bytes: u64,
    ) -> wgpu::CommandEncoder {
        let resources = [
            self.uniform.as_entire_binding(),
            ends.as_entire_binding(),
            start_of(residuals, bytes),
        ];
        gpu.dispatch(
            &self.pipeline,
            &[&gpu.bind(&self.layout, &resources)],
            bytes as usize / 16,
        )
    }
}
