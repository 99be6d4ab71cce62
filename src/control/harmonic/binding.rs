//! A fitted function on the device, for `shaders/control/harmonic`.

use super::{Harmonic, POLYNOMIAL_TERMS, Vane};
use crate::Result;
use crate::gpu::Gpu;

/// The shader's `Fit` fills the largest uniform buffer that WebGPU promises.
const UNIFORM_SLOTS: usize = 4096;

pub struct HarmonicBinding {
    pub uniform: wgpu::Buffer,
    /// Each holds some of the vanes.
    pub vanes: Vec<wgpu::Buffer>,
}

impl Harmonic {
    /// For walks that each have this many places for samples of the walls.
    pub fn bind(&self, gpu: &Gpu, wall_samples: u32) -> Result<HarmonicBinding> {
        let (polynomial, weights) = self.weights.split_at(POLYNOMIAL_TERMS);
        let (mut point_terms, mut soft_terms) = (Vec::new(), Vec::new());
        for (source, &weight) in self.sources.iter().zip(weights) {
            let term = source.centre.extend(weight).to_array();
            if source.is_soft() {
                soft_terms.extend([term, [source.softness; 4]]);
            } else {
                point_terms.push(term);
            }
        }
        // Weightless, and far from the domain.
        point_terms.resize(point_terms.len().next_multiple_of(4), [9.0, 9.0, 9.0, 0.0]);
        let mut words: Vec<u32> = polynomial.iter().map(|weight| weight.to_bits()).collect();
        words.extend([
            point_terms.len() as u32,
            soft_terms.len() as u32 / 2,
            wall_samples,
        ]);
        words.extend(
            point_terms
                .iter()
                .chain(&soft_terms)
                .flatten()
                .map(|value| value.to_bits()),
        );
        words.resize(4 * UNIFORM_SLOTS, 0);
        let uniform = gpu.uniform(bytemuck::cast_slice(&words))?;
        let of_vanes = |vanes: &[Vane]| {
            let mut words = vec![vanes.len() as u32, 0, 0, 0];
            let slots = |vane: &Vane| {
                vane.corners
                    .map(|corner| corner.extend(vane.weight).to_array())
            };
            words.extend(vanes.iter().flat_map(slots).flatten().map(f32::to_bits));
            words.resize(4 * UNIFORM_SLOTS, 0);
            gpu.uniform(bytemuck::cast_slice(&words))
        };
        let vanes = self.vanes.chunks((UNIFORM_SLOTS - 1) / 4).map(of_vanes);
        Ok(HarmonicBinding {
            uniform,
            vanes: vanes.collect::<Result<_>>()?,
        })
    }
}
