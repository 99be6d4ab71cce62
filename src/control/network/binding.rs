//! Puts a network on the device, as bind group 1 of the walk shader.

use glam::{UVec3, Vec4};
use wgpu::{BindingResource, TextureFormat, TextureView, TextureViewDimension};

use super::shader::{Placement, Program, WEIGHT_ROW};
use super::shape::FEATURES;
use super::{Network, Scales};
use crate::error::Result;
use crate::gpu::{Binding, Gpu};
use crate::method::Method;

/// Features are stored as 16-bit integers, eight to a texel.
const TEXELS_PER_NODE: u32 = FEATURES as u32 / 8;

/// A network on the device, and the WGSL that evaluates it.
#[derive(Clone)]
pub(crate) struct NetworkBinding {
    /// Defines `control_correction`, `cached_solution`, and `control_prepare`, which must be called
    /// first. It depends on the network's shape alone.
    pub source: String,
    pub layout: wgpu::BindGroupLayout,
    pub group: wgpu::BindGroup,
    pub scales: Scales,
    /// Whether it corrects several steps in a row, whatever their radius.
    pub takes_runs: bool,
    pub is_deep: bool,
    /// An upper bound for one call of `control_correction`.
    pub loop_iterations: u32,
    /// About how many multiplications that call makes.
    pub multiplications: u32,
    /// For `neural-cache`, the steps after which a walk ends on `cached_solution`.
    pub cache_steps: Option<u32>,
}

impl Network {
    pub(crate) fn bind(&self, gpu: &Gpu) -> Result<NetworkBinding> {
        self.bind_in(gpu, Placement::best(self, &gpu.profile))
    }

    pub(super) fn bind_in(&self, gpu: &Gpu, placement: Placement) -> Result<NetworkBinding> {
        let lattice = self.shape.lattice();
        // In 2D, where there can be two heads, each takes one layer of the texture.
        let (mut texels, mut feature_steps) = (Vec::new(), Vec::new());
        for head in &self.heads {
            let baked = head.grid.as_ref().map(|grid| grid.bake(&lattice));
            feature_steps.push(quantise(&baked.unwrap_or_default(), &mut texels));
        }
        let size = lattice.finest_size() * UVec3::new(TEXELS_PER_NODE, 1, self.heads.len() as u32);
        let format = TextureFormat::Rgba32Uint;
        let features = texture(gpu, format, size, bytemuck::cast_slice(&texels))?;

        let cached = self.shape.method == Method::NeuralCache;
        let field = if cached {
            self.field.bake(&lattice)
        } else {
            Vec::new()
        };
        let (format, size) = (TextureFormat::R32Float, lattice.finest_size());
        let field = texture(gpu, format, size, bytemuck::cast_slice(&field))?;

        let mut program = Program::new(self, placement, &feature_steps);
        // A deep network takes four derivatives and four corners through each weight.
        let uses = if self.shape.is_shallow() { 1 } else { 8 };
        let multiplications = 4 * program.weights.len() as u32 * uses;
        let (buffer, texture);
        let (binding, weights) = if placement == Placement::Uniform {
            buffer = gpu.uniform(bytemuck::cast_slice(&program.weights))?;
            (Binding::Uniform, buffer.as_entire_binding())
        } else {
            let rows = program.weights.len().div_ceil(WEIGHT_ROW);
            program.weights.resize(rows * WEIGHT_ROW, Vec4::ZERO);
            let (size, format) = ([WEIGHT_ROW as u32, rows as u32], TextureFormat::Rgba32Float);
            let bytes = bytemuck::cast_slice(&program.weights);
            texture = gpu.texture("network weights", &size, format, bytes)?;
            let binding = Binding::Floats(TextureViewDimension::D2);
            (binding, BindingResource::TextureView(&texture))
        };
        let view = TextureViewDimension::D3;
        let layout = gpu.layout(&[binding, Binding::Words(view), Binding::Floats(view)]);
        let resources = [
            weights,
            BindingResource::TextureView(&features),
            BindingResource::TextureView(&field),
        ];
        let group = gpu.bind(&layout, &resources);
        Ok(NetworkBinding {
            source: program.source,
            layout,
            group,
            scales: self.scales,
            // The paper's output does not fade with the radius, and would swamp a small step.
            takes_runs: !self.shape.is_costly() && !self.shape.as_published,
            is_deep: self.shape.is_costly(),
            loop_iterations: program.loop_iterations,
            multiplications,
            cache_steps: cached.then_some(self.cache_steps),
        })
    }
}

/// Appends the features as integers, and returns the value of one step. Rounding them adds no bias,
/// since the integrand and its integral are computed from the same rounded features.
fn quantise(nodes: &[[f32; FEATURES]], texels: &mut Vec<i16>) -> f32 {
    let values = nodes.as_flattened();
    let largest = values.iter().fold(1e-9, |most, v| v.abs().max(most));
    let steps_per_unit = f32::from(i16::MAX) / largest;
    let round = |value: &f32| (value * steps_per_unit + 0.5_f32.copysign(*value)) as i16;
    texels.extend(values.iter().map(round));
    steps_per_unit.recip()
}

/// With no `bytes`, a single texel that only fills its slot.
fn texture(gpu: &Gpu, format: TextureFormat, size: UVec3, bytes: &[u8]) -> Result<TextureView> {
    match bytes {
        [] => gpu.texture("network grid", &[1; 3], format, &[0; 16]),
        _ => gpu.texture("network grid", &size.to_array(), format, bytes),
    }
}
