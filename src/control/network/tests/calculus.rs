//! The integrand is the antiderivative's mixed derivative, and the integral is the integrand's.

use std::f64::consts::PI;

use burn_tensor::Device;
use glam::DVec3;

use super::*;
use crate::control::network::matrix::{Weights, read, tensor};
use crate::control::network::shape::Family;
use crate::control::network::siren::{self, Antiderivative};

/// Three-point Gauss–Legendre nodes and weights on each of `panels` parts of [0, 1].
fn gauss(panels: usize) -> Vec<(f64, f64)> {
    let side = 0.5 * 0.6_f64.sqrt();
    let rule = [(0.5 - side, 5.0), (0.5, 8.0), (0.5 + side, 5.0)];
    let n = panels as f64;
    let panel = |i| rule.map(|(x, weight)| ((i as f64 + x) / n, weight / (18.0 * n)));
    (0..panels).flat_map(panel).collect()
}

/// Points of a region with their probabilities, from the textbook densities and not from the charts.
/// The panels end where the guard bands do, and at the flow's knots in the angle.
fn quadrature(region: Region, shape: &Shape) -> Vec<(Vec3, f64)> {
    // A flow has kinks in the second variable too, and those fall inside panels.
    let panels = if shape.family() == Family::Flow {
        400
    } else {
        50
    };
    let ring = |(t, weight): (f64, f64)| match (region, shape.sampling) {
        (Region::Circle, _) => (1.0, 0.0, weight),
        (Region::Disk, SourceSampling::Uniform) => (t, 0.0, weight * 2.0 * t),
        (Region::Disk, SourceSampling::Green) => (t, 0.0, weight * -4.0 * t * t.ln()),
        (Region::Sphere, _) => {
            let (sin, cos) = (PI * t).sin_cos();
            (sin, cos, weight * PI / 2.0 * sin)
        }
    };
    let rings = gauss(if region == Region::Circle { 1 } else { panels });
    let mut points = Vec::new();
    for (across, z, probability) in rings.into_iter().map(ring) {
        points.extend(gauss(11).into_iter().map(|(turn, weight)| {
            let (sin, cos) = (2.0 * PI * (turn - 0.5)).sin_cos();
            let point = DVec3::new(across * cos, across * sin, z);
            (point.as_vec3(), probability * weight)
        }));
    }
    points
}

#[test]
fn every_integral_matches_quadrature_of_its_integrand() {
    let mut all = shapes(&[1, 2]);
    let published = |shape: &Shape| Shape {
        as_published: true,
        ..shape.clone()
    };
    all.extend(shapes(&[1]).iter().filter(|s| s.has_grid()).map(published));
    for (seed, shape) in (0..).zip(&all) {
        let network = random_network(shape, seed);
        let step = random_queries(shape, 1, seed)[0];
        for &region in &shape.regions {
            let points = quadrature(region, shape);
            let query = |&(point, _): &(Vec3, f64)| Query {
                direction: point,
                ball: point,
                ..step
            };
            let queries: Vec<Query> = points.iter().map(query).collect();
            let corrections = network.corrections(region, &queries).unwrap().unwrap();
            let mean_of = |f: fn(f64) -> f64| -> f64 {
                let terms = corrections.iter().zip(&points);
                terms.map(|(&c, (_, p))| p * f(c.into())).sum()
            };
            let (mean, size) = (mean_of(|c| c), mean_of(f64::abs));
            assert!(size > 1e-5, "no correction: {region:?} of {shape:?}");
            assert!(
                mean.abs() < 2e-4 * size,
                "mean {mean:e} of corrections of size {size:e}: {region:?} of {shape:?}"
            );
        }
    }
}

#[test]
fn the_integrand_is_the_mixed_derivative_of_the_antiderivative() {
    const STEP: f32 = 0.01;
    let device = Device::flex();
    let sirens = shapes(&[1, 2, 3]).into_iter();
    for (seed, shape) in
        (0..).zip(sirens.filter(|shape| shape.family() == Family::Siren && shape.map != Map::Axes))
    {
        let mut rng = StdRng::seed_from_u64(seed);
        for head in &random_network(&shape, seed).heads {
            let (chart, variables) = (shape.chart(head.region), head.region.variables());
            let points: Vec<Vec3> = (0..32)
                .map(|_| head.region.point(rng.random()).as_vec3())
                .collect();
            let inputs = (0..32 * shape.inputs()).map(|_| rng.random_range(-1.0..1.0));
            let condition = tensor(inputs.collect(), shape.inputs(), &device);
            let weights = Weights::new(&head.matrices, &device);
            let network = Antiderivative::new(&shape, &weights, &condition);
            let at = |da: f32, db: f32| {
                let shifted =
                    |&point| (chart.locate(point).0 + STEP * glam::vec2(da, db)).to_array();
                let u = points
                    .iter()
                    .map(shifted)
                    .flat_map(|u| u.into_iter().take(variables));
                network.value(tensor(u.collect(), variables, &device))
            };
            let differences = match variables {
                1 => (at(1.0, 0.0) - at(-1.0, 0.0)) / (2.0 * STEP),
                _ => {
                    (at(1.0, 1.0) - at(1.0, -1.0) - at(-1.0, 1.0) + at(-1.0, -1.0))
                        / (4.0 * STEP * STEP)
                }
            };
            let density_weights = points.iter().map(|&point| chart.locate(point).1);
            let expected = differences * tensor(density_weights.collect(), 1, &device);
            let learned = siren::forward(&shape, chart, &weights, &condition, &points);
            let pairs = [
                (learned.integrand, expected, 1e-2),
                (learned.integral, network.corner_mean(), 1e-4),
            ];
            for (found, expected, tolerance) in pairs {
                let norms = read([(found - expected.clone()).abs(), expected.abs()]).unwrap();
                let [error, size] = [0, 1].map(|i| norms[i].iter().sum::<f32>());
                assert!(error < tolerance * size, "{error} of {size}: {shape:?}");
            }
        }
    }
}

#[test]
fn an_untrained_network_corrects_nothing() {
    for shape in shapes(&[1, 2]) {
        let network = Network::new(shape.clone(), random_network(&shape, 0).scales, 4, 0);
        for &region in &shape.regions {
            let corrections = network.corrections(region, &random_queries(&shape, 8, 1));
            let corrections = corrections.unwrap().unwrap();
            assert!(corrections.iter().all(|c| c.abs() < 1e-5), "{shape:?}");
        }
    }
}

#[test]
fn only_a_map_with_a_pole_pinches_the_integrand() {
    // How much it varies round a small circle about the z axis, and about the x axis.
    let variations = |map| {
        let shape = Shape {
            map,
            width: 24,
            ..small_shape(Method::Neural, SETTINGS[0])
        };
        let (network, step) = (random_network(&shape, 1), random_queries(&shape, 1, 1)[0]);
        [Vec3::Z, Vec3::X].map(|axis| {
            let (right, up) = axis.any_orthonormal_pair();
            let query = |turn: u8| {
                let (sin, cos) = f32::from(turn).sin_cos();
                Query {
                    direction: (axis + 1e-3 * (cos * right + sin * up)).normalize(),
                    ..step
                }
            };
            let values = network
                .corrections(Region::Sphere, &Vec::from_iter((0..12).map(query)))
                .unwrap()
                .unwrap();
            values
                .iter()
                .map(|value| (value - values[0]).abs())
                .fold(0.0, f32::max)
        })
    };
    let ([pole, equator], [smooth, also_smooth]) =
        (variations(Map::EqualArea), variations(Map::Axes));
    assert!(
        pole > 50.0 * equator && smooth < 10.0 * also_smooth,
        "{pole} {equator} {smooth} {also_smooth}"
    );
}
