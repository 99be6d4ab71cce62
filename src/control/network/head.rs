//! One region's control variate: the condition that it is given, and the function that it learns.

use burn_tensor::{Device, Tensor};
use glam::Vec3;
use rand::prelude::*;

use super::grid::{Grid, Stencils};
use super::matrix::{Matrix, Weights, leaf, tensor};
use super::region::Region;
use super::shape::{FEATURES, Family, Shape};
use super::{flow, poly, siren};

/// What a control variate is asked about: one step of a walk, in unit coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Query {
    pub centre: Vec3,
    pub radius: f32,
    /// On the unit circle or sphere.
    pub direction: Vec3,
    /// In the unit disk.
    pub ball: Vec3,
}

/// A column each: h at each query's point, and its exact mean I over the region's samples.
pub(crate) struct Learned {
    pub integrand: Tensor<2>,
    pub integral: Tensor<2>,
}

/// A forward pass, with the leaves that training wants gradients for.
pub(crate) struct Pass<'a> {
    pub learned: Learned,
    pub weights: Weights<'a>,
    pub condition: Tensor<2>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Head {
    pub region: Region,
    /// The size of the integrand at the typical radius, so that the layers work near one.
    pub gain: f32,
    pub grid: Option<Grid<FEATURES>>,
    pub matrices: Vec<Matrix>,
}

impl Head {
    /// A head whose correction is zero.
    pub fn new(shape: &Shape, region: Region, rng: &mut StdRng) -> Self {
        Self {
            region,
            gain: 1.0,
            grid: shape
                .has_grid()
                .then(|| Grid::constant(&shape.lattice(), 0.0)),
            matrices: match shape.family() {
                Family::Siren => siren::matrices(shape, region, rng),
                Family::Poly => poly::matrices(shape, rng),
                Family::Flow => flow::matrices(shape, region, rng),
            },
        }
    }

    /// `length` is the typical radius, and `stencils` are those of the queries' centres.
    pub fn forward(
        &self,
        (shape, length): (&Shape, f32),
        queries: &[Query],
        stencils: &Stencils,
        device: &Device,
    ) -> Pass<'_> {
        let mut inputs = Vec::with_capacity(queries.len() * shape.inputs());
        let (mut points, mut scales) = (Vec::new(), Vec::new());
        for (query, taps) in queries.iter().zip(stencils.iter()) {
            let size = query.radius / length;
            let Vec3 { x, y, z } = query.centre;
            inputs.extend([x, y, z, 0.5 * size.max(1e-3).ln(), 1.0]);
            if let Some(grid) = &self.grid {
                inputs.extend(fade(grid.sample(taps), size));
            }
            scales.push(self.gain * size.powi(shape.radius_power(self.region)));
            points.push(match self.region {
                Region::Disk => query.ball,
                Region::Circle | Region::Sphere => query.direction,
            });
        }
        let mut condition = tensor(inputs, shape.inputs(), device);
        if self.grid.is_some() {
            condition = leaf(condition);
        }

        let weights = Weights::new(&self.matrices, device);
        let chart = shape.chart(self.region);
        let unscaled = match shape.family() {
            Family::Siren => siren::forward(shape, chart, &weights, &condition, &points),
            Family::Poly => poly::forward(chart, &weights, &condition, &points),
            Family::Flow => flow::forward(chart, &weights, &condition, &points),
        };
        let scales = tensor(scales, 1, device);
        Pass {
            learned: Learned {
                integrand: unscaled.integrand * scales.clone(),
                integral: unscaled.integral * scales,
            },
            weights,
            condition,
        }
    }
}

/// Fades all but the first four features out as the relative radius `size` falls to zero. On a small
/// sphere only the solution's gradient matters, and the radius changes too fast near the boundary
/// for a grid to learn that. Being linear, this also carries gradients back to the grid.
pub(crate) fn fade(mut features: [f32; FEATURES], size: f32) -> [f32; FEATURES] {
    let factor = 2.0 * size / (1.0 + size);
    for feature in &mut features[4..] {
        *feature *= factor;
    }
    features
}
