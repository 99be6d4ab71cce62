//! The normalising-flow baseline, after Müller et al. 2020: a learned integral times a density.
//!
//! A density cannot be negative, so the flow q models the integrand raised by a learned offset:
//! h = mass·q − offset, whose mean is mass − offset. The flow is two piecewise-quadratic coupling
//! layers (Müller et al. 2019) over the sampler's uniform numbers: one warps the height or radius,
//! and one the angle given the first. Only its density is needed, which is the product of their
//! piecewise-linear slopes. Mirrored by shaders/control/flow.wgsl.

use burn_tensor::Tensor;
use glam::Vec3;
use rand::prelude::*;

use super::head::Learned;
use super::matrix::{Matrix, Weights, tensor};
use super::region::{Chart, Region};
use super::shape::Shape;

const KNOTS: usize = 12;
/// Keeps `exp` finite.
const LARGEST_LOGIT: f32 = 20.0;
/// Large enough that an integrand of order one leaves the density well above zero.
const FIRST_MASS: f32 = 6.0;

pub(super) fn matrices(shape: &Shape, region: Region, rng: &mut StdRng) -> Vec<Matrix> {
    let bias = |column| [FIRST_MASS, 0.0][column];
    let totals = Matrix::on_condition("totals", (shape, 2), 0.3, [0.0, 0.2], bias, rng);
    let couplings: &[&str] = match region {
        Region::Circle => &["angle"],
        Region::Disk | Region::Sphere => &["angle", "angle_odd", "angle_even", "across"],
    };
    let (rate, spread) = (0.5 / FIRST_MASS, [0.0, 1.0 / FIRST_MASS]);
    let coupling = |&name| Matrix::on_condition(name, (shape, KNOTS), rate, spread, |_| 0.0, rng);
    couplings.iter().map(coupling).chain([totals]).collect()
}

/// The piecewise-linear density on [-1, 1] whose knots have the given logits, relative to the
/// uniform one, at one coordinate for each row.
fn density(logits: Tensor<2>, coordinates: impl Iterator<Item = f32>) -> Tensor<2> {
    let device = logits.device();
    let spans = (KNOTS - 1) as f32;
    let hats = coordinates.flat_map(|u| {
        let position = (0.5 * u + 0.5) * spans;
        std::array::from_fn::<_, KNOTS, _>(|k| (1.0 - (position - k as f32).abs()).max(0.0))
    });
    let mut trapezoid = vec![1.0 / spans; KNOTS];
    trapezoid[0] /= 2.0;
    trapezoid[KNOTS - 1] /= 2.0;
    let heights = logits.clamp(-LARGEST_LOGIT, LARGEST_LOGIT).exp();
    (heights.clone() * tensor(hats.collect(), KNOTS, &device)).sum_dim(1)
        / heights.matmul(tensor(trapezoid, 1, &device))
}

pub(super) fn forward(
    chart: Chart,
    weights: &Weights,
    condition: &Tensor<2>,
    points: &[Vec3],
) -> Learned {
    let device = condition.device();
    let layer = |name| condition.clone().matmul(weights.get(name));
    let u: Vec<_> = points.iter().map(|&point| chart.locate(point).0).collect();
    let angles = u.iter().map(|u| u.x);
    let flow = if chart.region == Region::Circle {
        density(layer("angle"), angles)
    } else {
        // The second coupling sees the first variable, and the distance from the axis that it fixes:
        // dependence on the angle fades with that distance.
        let axis_distances = points.iter().map(|point| point.truncate().length());
        let rho = tensor(axis_distances.collect(), 1, &device);
        let across = tensor(u.iter().map(|u| u.y).collect(), 1, &device);
        let logits =
            layer("angle") + layer("angle_odd") * across + layer("angle_even") * rho.clone();
        density(layer("across"), u.iter().map(|u| u.y)) * density(logits * rho, angles)
    };
    let totals = layer("totals");
    let (mass, integral) = (totals.clone().narrow(1, 0, 1), totals.narrow(1, 1, 1));
    Learned {
        integrand: mass * (flow - 1.0) + integral.clone(),
        integral,
    }
}
