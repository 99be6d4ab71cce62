//! A smooth body with two holes: two uneven rings melted together, meshed by surface nets.

use std::collections::HashMap;

use glam::{DVec3, IVec3};

use crate::geometry::mesh::MeshBuilder;

const CELL: f64 = 0.05;
/// The grid reaches this many cells each way from the origin.
const REACH: IVec3 = IVec3::new(30, 22, 12);

/// About the distance to a ring in the xy plane, whose tube swells towards `swell`.
fn ring(point: DVec3, centre: DVec3, radius: f64, tube: f64, swell: DVec3) -> f64 {
    let offset = point - centre;
    let from_axis = offset.truncate().length();
    (from_axis - radius).hypot(offset.z) - tube - swell.dot(offset) / from_axis.max(0.1)
}

/// Negative inside.
fn field(point: DVec3) -> f64 {
    let large = ring(
        point,
        DVec3::new(-0.55, -0.08, 0.0),
        0.52,
        0.32,
        DVec3::new(0.02, -0.05, 0.0),
    );
    let small = ring(
        point,
        DVec3::new(0.72, 0.14, 0.0),
        0.42,
        0.25,
        DVec3::new(-0.02, 0.04, 0.0),
    );
    let blend = 0.1;
    -blend * ((-large / blend).exp() + (-small / blend).exp()).ln()
}

/// The point of the surface next to `point`, by Newton's method.
fn project(mut point: DVec3) -> DVec3 {
    for _ in 0..4 {
        let value = field(point);
        let gradient =
            DVec3::from(DVec3::AXES.map(|axis| (field(point + axis * 1e-4) - value) / 1e-4));
        point -= gradient * value / gradient.length_squared();
    }
    point
}

/// A vertex for each cell that the surface passes through, and a quad for each edge that it cuts.
pub fn build(builder: &mut MeshBuilder) {
    let size = 2 * REACH;
    let mut vertices: HashMap<IVec3, u32> = HashMap::new();
    for index in 0..size.element_product() {
        let node = IVec3::new(
            index % size.x,
            index / size.x % size.y,
            index / size.x / size.y,
        ) - REACH;
        let here = field(node.as_dvec3() * CELL);
        for axis in (0..3).filter(|_| here.abs() < 2.0 * CELL) {
            let [along, u, v] = [0, 1, 2].map(|i| IVec3::AXES[(axis + i) % 3]);
            if (here < 0.0) == (field((node + along).as_dvec3() * CELL) < 0.0) {
                continue;
            }
            let mut quad = [node - u - v, node - v, node, node - u].map(|cell| {
                let add = || builder.vertices([project(mean_crossing(cell))]).start;
                *vertices.entry(cell).or_insert_with(add)
            });
            if here >= 0.0 {
                quad.reverse();
            }
            builder.polygon(&quad);
        }
    }
}

/// The mean of the places where the surface cuts a cell's edges.
fn mean_crossing(cell: IVec3) -> DVec3 {
    let corner = |i: usize| {
        (cell + IVec3::new(i as i32 & 1, i as i32 >> 1 & 1, i as i32 >> 2)).as_dvec3() * CELL
    };
    let values: [f64; 8] = std::array::from_fn(|i| field(corner(i)));
    let edges = (0..8).flat_map(|a| [1, 2, 4].map(|bit| (a, a | bit)));
    let crossings: Vec<DVec3> = edges
        .filter(|&(a, b)| (values[a] < 0.0) != (values[b] < 0.0))
        .map(|(a, b)| corner(a).lerp(corner(b), values[a] / (values[a] - values[b])))
        .collect();
    crossings.iter().sum::<DVec3>() / crossings.len() as f64
}
