//! The polynomial baseline, after Salaün et al. 2022: degree 2, with coefficients from the feature
//! grid through one linear layer.
//!
//! The variables are the point's Cartesian coordinates, not its angles, so the basis holds the
//! first terms of a harmonic function exactly. Mirrored by shaders/control/poly.wgsl.

use burn_tensor::Tensor;
use glam::Vec3;
use rand::prelude::*;

use super::head::Learned;
use super::matrix::{Matrix, Weights, tensor};
use super::region::Chart;
use super::shape::Shape;

const TERMS: usize = 10;

pub(super) fn matrices(shape: &Shape, rng: &mut StdRng) -> Vec<Matrix> {
    let size = (shape, TERMS);
    let matrix = Matrix::on_condition("coefficients", size, 0.3, [0.0, 1.0], |_| 0.0, rng);
    vec![matrix]
}

fn monomials(&Vec3 { x, y, z }: &Vec3) -> [f32; TERMS] {
    [x, y, z, 1.0, x * x, y * y, z * z, x * y, y * z, z * x]
}

pub(super) fn forward(
    chart: Chart,
    weights: &Weights,
    condition: &Tensor<2>,
    points: &[Vec3],
) -> Learned {
    let device = condition.device();
    let coefficients = condition.clone().matmul(weights.get("coefficients"));
    let basis = tensor(points.iter().flat_map(monomials).collect(), TERMS, &device);
    let Vec3 { x, y, z } = chart.second_moments();
    let means = vec![0.0, 0.0, 0.0, 1.0, x, y, z, 0.0, 0.0, 0.0];
    Learned {
        integrand: (coefficients.clone() * basis).sum_dim(1),
        integral: coefficients.matmul(tensor(means, 1, &device)),
    }
}
