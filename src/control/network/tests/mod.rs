//! Every network and baseline, with random weights: against calculus, and the shader against burn.

mod calculus;
mod files;
mod shaders;

use glam::Vec3;
use rand::prelude::*;

use super::{Network, Query, Region, Shape};
use crate::control::{Architecture, Map, SourceSampling, TrainConfig};
use crate::geometry::Dimension;
use crate::method::Method;

const ARCHITECTURES: [Architecture; 3] = [
    Architecture::CatSiren,
    Architecture::ModSiren,
    Architecture::MgcSiren,
];
/// Between them: the sphere, and the circle and the disk under both densities.
const SETTINGS: [(Dimension, SourceSampling); 3] = [
    (Dimension::Three, SourceSampling::Green),
    (Dimension::Two, SourceSampling::Green),
    (Dimension::Two, SourceSampling::Uniform),
];

/// Two grid levels, and a width that needs padding.
fn small_shape(method: Method, (dimension, sampling): (Dimension, SourceSampling)) -> Shape {
    Shape {
        width: 6,
        cells: 12,
        ..Shape::new(method, &TrainConfig::default(), dimension, true, sampling)
    }
}

/// Each network at each of `depths`, on each region and under each map; and both baselines.
fn shapes(depths: &[u32]) -> Vec<Shape> {
    let mut shapes = Vec::new();
    for setting in SETTINGS {
        shapes.extend([Method::Poly, Method::Flow].map(|method| small_shape(method, setting)));
        for architecture in ARCHITECTURES {
            let maps = [Map::EqualArea, Map::Polar, Map::Axes];
            for &map in &maps[..setting.0.count()] {
                shapes.extend(depths.iter().map(|&depth| Shape {
                    architecture,
                    map,
                    depth,
                    ..small_shape(Method::Neural, setting)
                }));
            }
        }
    }
    shapes
}

fn random_network(shape: &Shape, seed: u64) -> Network {
    Network::random_of(shape.clone(), 4, seed)
}

fn random_queries(shape: &Shape, count: usize, seed: u64) -> Vec<Query> {
    let mut rng = StdRng::seed_from_u64(seed);
    let (boundary, extent) = match shape.dimension {
        Dimension::Two => (Region::Circle, Vec3::new(1.0, 1.0, 0.0)),
        Dimension::Three => (Region::Sphere, Vec3::ONE),
    };
    let query = |_| Query {
        centre: (2.0 * Vec3::from(rng.random::<[f32; 3]>()) - 1.0) * extent,
        radius: rng.random_range(0.02..0.6),
        direction: boundary.point(rng.random()).as_vec3(),
        ball: Region::Disk.point(rng.random()).as_vec3(),
    };
    (0..count).map(query).collect()
}
