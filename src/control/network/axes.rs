//! A single sine layer on the sphere, with no pole.
//!
//! One chart for the whole sphere must squeeze an edge of its square into a point, and the integrand
//! is pinched there. But a sum of units can be integrated unit by unit, each in a chart of its own.
//! By Archimedes' theorem the height t along any axis is uniform on [-1, 1]. So the unit
//! G(t) = −cos(|k|t + φ)/|k|, on the axis of its wave vector k, has the derivative sin(k·ω + φ), which
//! is smooth everywhere, and the mean (G(1) − G(−1))/2 = sin φ · sin|k|/|k|.
//! Mirrored by shaders/control/siren_shallow.wgsl.

use std::f32::consts::{FRAC_PI_2, PI};

use burn_tensor::Tensor;
use glam::Vec3;

/// Added to |k|², so that a wave vector of zero has a mean and a gradient.
const LEAST_SQUARE: f32 = 1e-8;

/// |k| at the first degree, where a wave is nearly linear, and its growth with each degree.
const LENGTHS: [f32; 2] = [0.7, 1.6];

/// Wave vectors and phases, after their degree: 2l + 1 units for each l, which span about the
/// spherical harmonics of that degree.
pub(super) fn waves(width: usize) -> Vec<(usize, Vec3, f32)> {
    let of_degree = |degree: usize| {
        let count = 2 * degree + 1;
        (0..count).map(move |index| {
            // A spiral over one half of the sphere, since opposite axes give the same unit.
            let height = (index as f32 + 0.5) / count as f32;
            let (sin, cos) =
                (PI * (3.0 - 5f32.sqrt()) * (index + degree * degree) as f32).sin_cos();
            let across = (1.0 - height * height).sqrt();
            let axis = match degree {
                1 => Vec3::AXES[index],
                _ => Vec3::new(across * cos, across * sin, height),
            };
            let length = LENGTHS[0] + LENGTHS[1] * (degree - 1) as f32;
            (
                degree,
                length * axis,
                if degree % 2 == 1 { 0.0 } else { FRAC_PI_2 },
            )
        })
    };
    (1..).flat_map(of_degree).take(width).collect()
}

/// sin|k|/|k|.
pub(super) fn mean_factor(wave: Vec3) -> f32 {
    let length = (wave.length_squared() + LEAST_SQUARE).sqrt();
    length.sin() / length
}

/// The same for each column of `waves`.
pub(super) fn mean_factors(waves: Tensor<2>) -> Tensor<2> {
    let lengths = (waves.square().sum_dim(0) + LEAST_SQUARE).sqrt();
    lengths.clone().sin() / lengths
}
