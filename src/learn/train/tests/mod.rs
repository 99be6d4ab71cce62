//! Training on real walks, on made-up batches with faults in them, and on a caller's integrand.

mod faults;
mod gradients;
mod integrals;
mod walks;

use std::time::Duration;

use rand::prelude::*;

use super::TrainingThread;
use super::optimiser::Sample;
use crate::control::{Network, Query, Region, Scales, Shape, SourceSampling, TrainConfig};
use crate::geometry::Dimension;
use crate::problem::testing::{cube, square};
use crate::walk::{Solver, Tracer};
use crate::{Method, gpu};

/// Its solution is sin(4x)·cos(3y).
fn poisson() -> Solver {
    let problem = square("sin(4*x)*cos(3*y)", "-25*sin(4*x)*cos(3*y)");
    Solver::new(&gpu::for_tests(), problem).unwrap()
}

/// The variance of corrected walks as a share of that of plain ones, from pairs of fresh walks.
fn variance_share(solver: &Solver, network: &Network) -> f32 {
    let starts = solver.interior_points(2000, 77);
    let mut tracer = Tracer::new(solver, None, network.sampling(), 78).unwrap();
    let [first, second] = [(); 2].map(|()| {
        let paths = tracer.trace(&starts, network.scales.min_radius).unwrap();
        let steps = paths.iter().flat_map(|path| &path.steps);
        let queries: Vec<Query> = steps.map(Query::from).collect();
        let mut corrected: Vec<[f32; 2]> = paths.iter().map(|path| [path.value; 2]).collect();
        for &region in &network.shape.regions {
            let corrections = network.corrections(region, &queries).unwrap().unwrap();
            let mut corrections = corrections.into_iter();
            for (path, [_, value]) in paths.iter().zip(&mut corrected) {
                *value += corrections.by_ref().take(path.steps.len()).sum::<f32>();
            }
        }
        corrected
    });
    let gaps = |i: usize| {
        first
            .iter()
            .zip(&second)
            .map(move |(a, b)| (a[i] - b[i]).powi(2))
    };
    gaps(1).sum::<f32>() / gaps(0).sum::<f32>()
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    for _ in 0..60_000 {
        if condition() {
            return;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    panic!("the training thread hangs");
}

fn last_weights(training: &TrainingThread) -> std::sync::Arc<Network> {
    wait_until(|| training.is_finished());
    training.take().unwrap().unwrap()
}

/// An untrained network on the sphere, with a small grid.
pub fn small_network(method: Method, config: &TrainConfig) -> Network {
    let shape = Shape {
        cells: 6,
        ..Shape::new(
            method,
            config,
            Dimension::Three,
            false,
            SourceSampling::Green,
        )
    };
    let scales = Scales {
        max_radius: None,
        length: 0.5,
        min_radius: 0.1,
        spread: 0.42,
    };
    Network::new(shape, scales, 4, 1)
}

/// One-step walks on the harmonic function xy + z.
pub fn harmonic_batch(count: usize, rng: &mut StdRng) -> Vec<Sample> {
    let sample = |_| {
        let centre = glam::Vec3::from(rng.random::<[f32; 3]>()) - 0.5;
        let direction = Region::Sphere.point(rng.random()).as_vec3();
        let end = centre + 0.5 * direction;
        Sample {
            query: Query {
                centre,
                radius: 0.5,
                direction,
                ball: direction,
            },
            value: end.x * end.y + end.z,
            source: 0.0,
            first: true,
        }
    };
    (0..count).map(sample).collect()
}
