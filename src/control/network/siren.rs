//! The antiderivative networks of Li et al. 2024: CatSIREN, ModSIREN and MGC-SIREN, in burn.
//!
//! A network G(u, c) of the integration variables u and a condition c gives the integrand as its
//! mixed derivative in u, and that integrand's mean as a signed sum over the corners of [-1, 1]^d.
//! Mirrored by shaders/control/siren.wgsl and siren_shallow.wgsl.

use std::f32::consts::{FRAC_PI_2, PI};

use burn_tensor::Tensor;
use burn_tensor::activation::relu;
use glam::Vec3;
use rand::prelude::*;

use super::axes;
use super::head::Learned;
use super::matrix::{Matrix, Weights, symmetric, tensor};
use super::region::{Chart, Region};
use super::shape::{PLAIN_INPUTS, Shape};
use crate::control::Map;

/// Weights for which the integrand is zero.
pub(super) fn matrices(shape: &Shape, region: Region, rng: &mut StdRng) -> Vec<Matrix> {
    let (width, units) = (shape.width as usize, first_units(shape, region, rng));
    let variables = units[0].frequencies.len();
    let size = (shape, width);
    let modulation = |name: String, rng: &mut StdRng| {
        Matrix::on_condition(name, size, 0.3, [0.7, 0.0], |_| 1.0, rng)
    };

    let frequency = |variable, unit: usize| units[unit].frequencies[variable];
    let mut all = vec![Matrix::new("frequency", [variables, width], 0.3, frequency)];
    let phase = |unit: usize| units[unit].phase;
    if shape.is_modulated() {
        all.push(modulation("modulation".into(), rng));
    }
    if shape.is_modulated() || shape.is_direct() {
        all.push(Matrix::new("bias", [1, width], 0.3, |_, unit| phase(unit)));
    } else {
        let (rate, spread) = match (shape.is_gated(), shape.has_grid()) {
            (true, _) => (0.3, [0.0, 0.3]),
            (false, true) => (0.3, [1.0, 0.7]),
            (false, false) => (1.0, [4.0, 0.0]),
        };
        all.push(Matrix::on_condition(
            "phase", size, rate, spread, phase, rng,
        ));
    }

    let bound = (3.0 / width as f32).sqrt();
    for layer in 1..shape.depth {
        let mut random = |name: &str, rows, bound| {
            let value = |_, _| symmetric(rng, bound);
            Matrix::new(format!("{name}{layer}"), [rows, width], 0.2, value)
        };
        all.extend([random("hidden", width, bound), random("bias", 1, PI)]);
        if shape.is_modulated() {
            all.push(random("recurrence", width, bound / 3.0));
            all.push(modulation(format!("modulation{layer}"), rng));
        }
    }

    // A gate starts at zero, as the grid does, so the output weights behind it must not.
    let output = |_, unit: usize| match (shape.is_gated(), shape.is_shallow()) {
        (false, _) => 0.0,
        (true, false) => bound / 2.0,
        (true, true) => 1.0 / (units[unit].strength * (1.0 + unit as f32 / 6.0).sqrt()),
    };
    all.push(Matrix::new("output", [1, width], 0.1, output));
    if shape.is_gated() && !shape.is_direct() {
        let spread = [0.0, 0.5];
        all.push(Matrix::on_condition(
            "gate",
            size,
            0.3,
            spread,
            |_| 0.0,
            rng,
        ));
    }
    all
}

/// How a unit of the first layer starts.
struct Unit {
    /// One for each integration variable.
    frequencies: Vec<f32>,
    phase: f32,
    /// Its output weight is about the inverse of this.
    strength: f32,
}

fn first_units(shape: &Shape, region: Region, rng: &mut StdRng) -> Vec<Unit> {
    let width = shape.width as usize;
    let of_wave = |wave: [f32; 3]| {
        let frequencies = wave[..region.variables()].to_vec();
        Unit {
            strength: frequencies.iter().product::<f32>().abs(),
            frequencies,
            phase: wave[2],
        }
    };
    if shape.chart(region).map == Map::Axes {
        let unit = |(degree, wave, phase): (usize, Vec3, f32)| Unit {
            frequencies: wave.to_array().into(),
            phase,
            strength: degree as f32 / 1.5,
        };
        axes::waves(width).into_iter().map(unit).collect()
    } else if shape.is_shallow() {
        harmonic_waves(region, width)
            .into_iter()
            .map(of_wave)
            .collect()
    } else {
        (0..width)
            .map(|_| of_wave([PI, 2.0, PI].map(|bound| symmetric(rng, bound))))
            .collect()
    }
}

/// Frequencies and phases of waves that span the region's lowest harmonics. A single layer cannot
/// build these from random waves, as a deep network does.
fn harmonic_waves(region: Region, width: usize) -> Vec<[f32; 3]> {
    let overtones = if region == Region::Circle { 1 } else { 12 };
    let mut orders: Vec<(u8, u8)> = (0..=64)
        .flat_map(|turns| (1..=overtones).map(move |overtone| (turns, overtone)))
        .collect();
    orders.sort_by_key(|&(turns, overtone)| 4 * overtone + if turns == 0 { 3 } else { 2 * turns });
    let mut waves = Vec::new();
    for (turns, overtone) in orders {
        // The mixed derivative of a wave that is constant in the angle is zero: make it slow instead.
        let around = (PI * f32::from(turns)).max(0.5);
        let across = 1.45 * f32::from(overtone);
        let mirrored = turns > 0 && region != Region::Circle;
        for sign in &[1.0, -1.0][..1 + usize::from(mirrored)] {
            waves.extend([0.0, FRAC_PI_2].map(|phase| [around, sign * across, phase]));
        }
    }
    waves.truncate(width);
    waves
}

pub(super) fn forward(
    shape: &Shape,
    chart: Chart,
    weights: &Weights,
    condition: &Tensor<2>,
    points: &[Vec3],
) -> Learned {
    let (device, network) = (
        condition.device(),
        Antiderivative::new(shape, weights, condition),
    );
    if chart.map == Map::Axes {
        return network.along_axes(tensor(bytemuck::cast_slice(points).to_vec(), 3, &device));
    }
    let variables = chart.region.variables();
    let (mut coordinates, mut density_weights) = (Vec::new(), Vec::new());
    for &point in points {
        let (u, weight) = chart.locate(point);
        coordinates.extend_from_slice(&u.to_array()[..variables]);
        density_weights.push(weight);
    }
    let u = tensor(coordinates, variables, &device);
    let (derivative, integral) = if shape.is_shallow() {
        network.closed_forms(u)
    } else {
        (network.mixed_derivative(u), network.corner_mean())
    };
    Learned {
        integrand: derivative * tensor(density_weights, 1, &device),
        integral,
    }
}

/// For a shallow network, the factors by which each unit's wave enters the integrand (row 0) and
/// its mean (row 1). See [`Antiderivative::closed_forms`].
pub(super) fn amplitudes(matrices: &[Matrix]) -> Option<Matrix> {
    let find = |name| matrices.iter().find(|matrix| matrix.name == name);
    let (frequency, output) = (find("frequency")?, find("output")?);
    let amplitude = |row, unit| {
        let factor = |variable| match frequency.at(variable, unit) {
            slope if row == 0 => slope,
            slope => slope.sin(),
        };
        let product = match frequency.rows() {
            1 => factor(0),
            2 => -factor(0) * factor(1),
            _ if row == 0 => 1.0,
            _ => axes::mean_factor(Vec3::from([0, 1, 2].map(|axis| frequency.at(axis, unit)))),
        };
        // A phase that is the same at every step goes into the mean's factor.
        let phase = find("bias")
            .filter(|_| row == 1)
            .map_or(1.0, |bias| bias.at(0, unit).sin());
        product * phase * output.at(0, unit)
    };
    Some(Matrix::new(
        "amplitude",
        [2, output.columns],
        0.0,
        amplitude,
    ))
}

/// z ↦ sin((z·weights) ⊙ modulation + shift)
struct SineLayer {
    weights: Tensor<2>,
    modulation: Option<Tensor<2>>,
    shift: Tensor<2>,
}

impl SineLayer {
    fn modulate(&self, z: Tensor<2>) -> Tensor<2> {
        match &self.modulation {
            Some(modulation) => z * modulation.clone(),
            None => z,
        }
    }

    fn linear(&self, z: Tensor<2>) -> Tensor<2> {
        self.modulate(z.matmul(self.weights.clone()))
    }
}

/// G(·, c) for a batch of conditions. Whatever depends on c alone is computed once, and shared by
/// the derivative and the corners.
pub(super) struct Antiderivative {
    layers: Vec<SineLayer>,
    gate: Option<Tensor<2>>,
    /// One row. An output bias would cancel from both the derivative and the corner sum.
    output: Tensor<2>,
}

impl Antiderivative {
    pub fn new(shape: &Shape, weights: &Weights, condition: &Tensor<2>) -> Self {
        let conditioned = |name: &str| condition.clone().matmul(weights.get(name));
        let mut modulation = shape
            .is_modulated()
            .then(|| relu(conditioned("modulation")));
        let mut layers = vec![SineLayer {
            weights: weights.get("frequency"),
            modulation: modulation.clone(),
            shift: match modulation {
                None if !shape.is_direct() => conditioned("phase"),
                _ => weights.get("bias"),
            },
        }];
        for layer in 1..shape.depth {
            modulation = modulation.map(|below| {
                let carried = below.matmul(weights.get(&format!("recurrence{layer}")));
                relu(carried + conditioned(&format!("modulation{layer}")))
            });
            layers.push(SineLayer {
                weights: weights.get(&format!("hidden{layer}")),
                modulation: modulation.clone(),
                shift: weights.get(&format!("bias{layer}")),
            });
        }
        Self {
            layers,
            gate: shape.is_gated().then(|| match shape.is_direct() {
                true => condition
                    .clone()
                    .narrow(1, PLAIN_INPUTS, shape.width as usize),
                false => conditioned("gate"),
            }),
            output: weights.get("output"),
        }
    }

    /// The first layer's weights for each integration variable.
    fn frequencies(&self) -> Vec<Tensor<2>> {
        self.layers[0].weights.clone().split(1, 0)
    }

    fn read_out(&self, units: Tensor<2>, output: Tensor<2>) -> Tensor<2> {
        let gated = match &self.gate {
            Some(gate) => units * gate.clone(),
            None => units,
        };
        gated.matmul(output.transpose())
    }

    /// G at a row of `u` for each condition, or at one row for all.
    pub fn value(&self, u: Tensor<2>) -> Tensor<2> {
        let apply = |z, layer: &SineLayer| (layer.linear(z) + layer.shift.clone()).sin();
        self.read_out(self.layers.iter().fold(u, apply), self.output.clone())
    }

    /// The mean of the mixed derivative over [-1, 1]^d, by the fundamental theorem of calculus.
    pub fn corner_mean(&self) -> Tensor<2> {
        let device = self.output.device();
        let at = |corner: &[f32]| self.value(tensor(corner.to_vec(), corner.len(), &device));
        match self.layers[0].weights.dims()[0] {
            1 => (at(&[1.0]) - at(&[-1.0])) / 2.0,
            _ => (at(&[1.0, 1.0]) - at(&[1.0, -1.0]) - at(&[-1.0, 1.0]) + at(&[-1.0, -1.0])) / 4.0,
        }
    }

    /// ∂G/∂a or ∂²G/∂a∂b. burn differentiates only once, so the derivatives in u are carried forward
    /// through the layers as ordinary tensors.
    pub fn mixed_derivative(&self, u: Tensor<2>) -> Tensor<2> {
        let (mut value, mut slopes) = (u, self.frequencies());
        let mut mixed: Option<Tensor<2>> = None;
        for (index, layer) in self.layers.iter().enumerate() {
            let linear = |slope| match index {
                0 => layer.modulate(slope),
                _ => layer.linear(slope),
            };
            slopes = slopes.into_iter().map(linear).collect();
            let angle = layer.linear(value) + layer.shift.clone();
            let cos = angle.clone().cos();
            value = angle.sin();
            if let [a, b] = slopes.as_slice() {
                let bend = value.clone() * (a.clone() * b.clone());
                mixed = Some(match mixed {
                    Some(mixed) => cos.clone() * layer.linear(mixed) - bend,
                    None => -bend,
                });
            }
            slopes = slopes.into_iter().map(|s| s * cos.clone()).collect();
        }
        let derivative = mixed.unwrap_or_else(|| slopes.remove(0));
        self.read_out(derivative, self.output.clone())
    }

    /// The integrand and its mean where each unit has its own axis.
    fn along_axes(&self, directions: Tensor<2>) -> Learned {
        let SineLayer { weights, shift, .. } = &self.layers[0];
        let waves = (directions.matmul(weights.clone()) + shift.clone()).sin();
        Learned {
            integrand: self.read_out(waves, self.output.clone()),
            integral: self.read_out(
                shift.clone().sin(),
                axes::mean_factors(weights.clone()) * self.output.clone(),
            ),
        }
    }

    /// [`Self::mixed_derivative`] and [`Self::corner_mean`] of a single layer, at two sines a unit.
    /// For the unit sin(αa + βb + φ) they are −αβ·sin(αa + βb + φ) and −sin α·sin β·sin φ; with
    /// one variable, α·cos(αa + φ) and sin α·cos φ.
    fn closed_forms(&self, u: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
        let phase = self.layers[0].shift.clone();
        let angle = self.layers[0].linear(u) + phase.clone();
        let frequencies = self.frequencies();
        let alpha = frequencies[0].clone();
        let (wave, slope, mean_wave, mean_slope) = match frequencies.get(1).cloned() {
            None => (angle.cos(), alpha.clone(), phase.cos(), alpha.sin()),
            Some(beta) => {
                let slope = -(alpha.clone() * beta.clone());
                (angle.sin(), slope, phase.sin(), -(alpha.sin() * beta.sin()))
            }
        };
        (
            self.read_out(wave, slope * self.output.clone()),
            self.read_out(mean_wave, mean_slope * self.output.clone()),
        )
    }
}
