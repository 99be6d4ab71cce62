//! The weights of a learned control variate, as plain numbers that any thread can hold.

mod axes;
mod binding;
mod flow;
mod grid;
mod head;
mod matrix;
mod poly;
mod region;
mod shader;
mod shape;
mod siren;
#[cfg(test)]
mod tests;

use burn_tensor::Device;
use clap::ValueEnum;
use rand::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) use binding::NetworkBinding;
pub(crate) use grid::{Grid, Lattice, Stencils, Tap, add_scaled};
pub(crate) use head::{Learned, Pass, Query, fade};
pub(crate) use matrix::{read, tensor};
pub use region::Region;
pub(crate) use shape::{FEATURES, PLAIN_INPUTS, Shape};

use crate::control::SourceSampling;
use crate::error::Result;
use crate::method::Method;
use head::Head;
use shape::Family;

/// Past this, f32 could not keep an integrand and its integral in agreement.
const LARGEST_WEIGHT: f32 = 1e4;

/// The lengths and sizes of a problem, measured once before training.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// The typical radius of a walk's first step.
    pub length: f32,
    /// Smaller steps are not corrected.
    pub min_radius: f32,
    /// Steps on spheres are kept to this radius, if there is one.
    #[serde(default)]
    pub max_radius: Option<f32>,
    /// The standard deviation of walks over the whole domain.
    pub spread: f32,
}

impl Scales {
    /// The least radius of a corrected step, and the most.
    pub fn radii(self) -> [f32; 2] {
        [self.min_radius, self.max_radius.unwrap_or(f32::MAX)]
    }
}

/// The weights of `neural`, `poly`, `flow` or `neural-cache`.
#[derive(Clone, PartialEq)]
pub(crate) struct Network {
    pub shape: Shape,
    pub scales: Scales,
    pub heads: Vec<Head>,
    /// The solution itself: the baseline of training's labels, and the cache of `neural-cache`.
    pub field: Grid<1>,
    pub cache_steps: u32,
}

impl Network {
    /// A network whose correction is zero.
    pub fn new(shape: Shape, scales: Scales, cache_steps: u32, seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let head = |&region| Head::new(&shape, region, &mut rng);
        Self {
            heads: shape.regions.iter().map(head).collect(),
            field: Grid::constant(&shape.lattice(), 0.0),
            shape,
            scales,
            cache_steps,
        }
    }

    /// A network with every weight random, and corrections of order one.
    pub fn random(
        method: Method,
        config: &super::TrainConfig,
        dimension: crate::geometry::Dimension,
        has_source: bool,
        sampling: SourceSampling,
        seed: u64,
    ) -> Self {
        let shape = Shape::new(method, config, dimension, has_source, sampling);
        Self::random_of(shape, config.cache_steps, seed)
    }

    pub(super) fn random_of(shape: Shape, cache_steps: u32, seed: u64) -> Self {
        let scales = Scales {
            length: 0.5,
            min_radius: 0.02,
            max_radius: Some(0.4),
            spread: 1.0,
        };
        let mut network = Self::new(shape, scales, cache_steps, seed);
        let mut rng = StdRng::seed_from_u64(!seed);
        let mut shake = |values: &mut [f32], bound: f32| {
            for value in values {
                *value += matrix::symmetric(&mut rng, bound);
            }
        };
        shake(network.field.nodes.as_flattened_mut(), 0.3);
        // Amplitudes that are read straight from the grid lack the gate's sum over the features.
        let gain = if network.shape.is_direct() { 2.0 } else { 0.4 };
        for head in &mut network.heads {
            head.gain = gain;
            if let Some(grid) = &mut head.grid {
                shake(grid.nodes.as_flattened_mut(), 0.3);
            }
            for matrix in &mut head.matrices {
                shake(&mut matrix.values, matrix.rate / 2.0);
            }
        }
        network
    }

    /// How walks must sample the source term for the disk's correction to have mean zero.
    pub fn sampling(&self) -> SourceSampling {
        self.shape.sampling
    }

    /// A phrase for summaries, such as "mgc-siren 16×1 on the sphere".
    pub fn describe(&self) -> String {
        let shape = &self.shape;
        let function = match shape.family() {
            Family::Siren => {
                let name = shape.architecture.to_possible_value();
                let name = name.as_ref().map_or("siren", |name| name.get_name());
                format!("{name} {}×{}", shape.width, shape.depth)
            }
            Family::Poly => "polynomial of degree 2".into(),
            Family::Flow => "normalising flow".into(),
        };
        let regions: Vec<_> = shape.regions.iter().map(|region| region.name()).collect();
        let mut text = format!("{function} on the {}", regions.join(" and the "));
        if shape.method == Method::NeuralCache {
            text += &format!(", cached after {} steps", self.cache_steps);
        }
        text
    }

    /// Every array of weights, with its name and row length.
    pub(super) fn arrays(&self) -> Vec<(String, usize, &[f32])> {
        let mut arrays = vec![("field".into(), 1, self.field.nodes.as_flattened())];
        for head in &self.heads {
            let name = |part: &str| format!("{}.{part}", head.region.name());
            arrays.push((name("gain"), 1, std::slice::from_ref(&head.gain)));
            if let Some(grid) = &head.grid {
                arrays.push((name("grid"), FEATURES, grid.nodes.as_flattened()));
            }
            let matrices = head.matrices.iter();
            arrays.extend(matrices.map(|m| (name(&m.name), m.columns, m.values.as_slice())));
        }
        arrays
    }

    /// The arrays of [`Self::arrays`], in the same order.
    pub(super) fn arrays_mut(&mut self) -> Vec<&mut [f32]> {
        let mut arrays = vec![self.field.nodes.as_flattened_mut()];
        for head in &mut self.heads {
            arrays.push(std::slice::from_mut(&mut head.gain));
            arrays.extend(head.grid.iter_mut().map(|g| g.nodes.as_flattened_mut()));
            arrays.extend(head.matrices.iter_mut().map(|m| m.values.as_mut_slice()));
        }
        arrays
    }

    /// Whether every weight is finite and of moderate size.
    pub fn is_sound(&self) -> bool {
        let moderate = |values: &[f32]| values.iter().all(|value| value.abs() <= LARGEST_WEIGHT);
        self.arrays().iter().all(|(.., values)| moderate(values))
    }

    /// The corrections I − h of one region, computed on the CPU. `None` if it has no head.
    pub fn corrections(&self, region: Region, queries: &[Query]) -> Result<Option<Vec<f32>>> {
        let Some(head) = self.heads.iter().find(|head| head.region == region) else {
            return Ok(None);
        };
        let (lattice, device) = (self.shape.lattice(), Device::flex());
        let mut corrections = Vec::with_capacity(queries.len());
        // In batches, so that the activations stay in the processor's cache.
        for queries in queries.chunks(2048) {
            let stencils = lattice.stencils(queries.iter().map(|query| query.centre));
            let setting = (&self.shape, self.scales.length);
            let learned = head.forward(setting, queries, &stencils, &device).learned;
            corrections.extend(read([learned.integral - learned.integrand])?.concat());
        }
        Ok(Some(corrections))
    }
}

impl std::fmt::Debug for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.describe())
    }
}
