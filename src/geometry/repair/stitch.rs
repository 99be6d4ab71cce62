//! Closes cracks, so that patches that were meshed separately become one surface.
//!
//! Only open edges take part, so the thin walls of a closed body are never touched.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::joints::{Joints, Side};
use super::{Sets, Surface, hierarchy, weld};
use crate::geometry::{Bvh, Dimension, Frame, Mesh, Report};

/// A vertex moves by at most this part of its shortest open edge, so fine detail survives.
const MAX_MOVE: f32 = 0.3;

/// Closes the cracks up to `width` wide, in unit coordinates, and returns the new joints.
pub fn close_cracks(
    surface: &mut Surface,
    mut joints: Joints,
    frame: Frame,
    width: f32,
    report: &mut Report,
) -> Joints {
    for step in [join_vertices, split_edges] {
        let rim = Rim::of(&surface.mesh, &joints, frame, width);
        let joined = step(surface, &rim);
        if joined > 0 {
            report.stitched += joined;
            weld::drop_useless_elements(surface, report);
            joints = Joints::of(&surface.mesh);
        }
    }
    joints
}

/// The open joints of a mesh.
struct Rim {
    sides: Vec<Side>,
    /// The same, as segments or points.
    bvh: Bvh,
    /// How far each vertex of the mesh may move.
    reach: Vec<f32>,
    vertices: Vec<u32>,
    frame: Frame,
}

impl Rim {
    fn of(mesh: &Mesh, joints: &Joints, frame: Frame, width: f32) -> Self {
        let sides: Vec<Side> = joints.open().collect();
        let mut reach = vec![width; mesh.vertices.len()];
        for side in &sides {
            let length = match mesh.dimension {
                Dimension::Two => mesh.measure_of(mesh.elements[side.element as usize]),
                Dimension::Three => side.length(mesh),
            };
            for end in side.ends {
                reach[end as usize] =
                    reach[end as usize].min(MAX_MOVE * (length / frame.scale) as f32);
            }
        }
        let mut vertices: Vec<u32> = sides.iter().flat_map(|side| side.ends).collect();
        vertices.par_sort_unstable();
        vertices.dedup();
        let segments: Vec<[u32; 3]> = sides
            .iter()
            .map(|&Side { ends: [a, b], .. }| [a, b, b])
            .collect();
        Self {
            sides,
            bvh: hierarchy(mesh, frame, &segments),
            reach,
            vertices,
            frame,
        }
    }

    /// The open joints within a vertex's reach, but for those of its own elements.
    fn near(&self, mesh: &Mesh, vertex: u32) -> Vec<Side> {
        let (point, mut found) = (
            self.frame.to_unit(mesh.vertices[vertex as usize]),
            Vec::new(),
        );
        self.bvh
            .within(point, self.reach[vertex as usize], |index| {
                found.push(self.sides[index as usize])
            });
        found.retain(|side| !mesh.elements[side.element as usize].contains(&vertex));
        found
    }
}

/// Joins the rim's vertices that are within reach of each other, and returns how many moved.
fn join_vertices(Surface { mesh, .. }: &mut Surface, rim: &Rim) -> usize {
    let partners = |&vertex: &u32| {
        let mesh = &*mesh;
        let close = move |&other: &u32| {
            let distance = mesh.vertices[vertex as usize].distance(mesh.vertices[other as usize]);
            let reach = rim.reach[vertex as usize].min(rim.reach[other as usize]);
            other < vertex && distance <= f64::from(reach) * rim.frame.scale
        };
        let ends = rim
            .near(mesh, vertex)
            .into_iter()
            .flat_map(|side| side.ends);
        ends.filter(close).map(move |other| (vertex, other))
    };
    let pairs: Vec<(u32, u32)> = rim.vertices.par_iter().flat_map_iter(partners).collect();
    let mut sets = Sets::new(mesh.vertices.len());
    let moved = pairs.into_iter().filter(|&(a, b)| sets.join(a, b)).count();
    for corner in mesh.elements.as_flattened_mut() {
        *corner = sets.find(*corner);
    }
    moved
}

/// A vertex that lies on another triangle's edge.
struct Junction {
    edge: [u32; 2],
    /// From 0 at the edge's first end to 1 at its second.
    along: f64,
    vertex: u32,
}

/// Splits open edges at the rim's vertices that lie on them, and returns how many did.
fn split_edges(Surface { mesh, copies }: &mut Surface, rim: &Rim) -> usize {
    if mesh.dimension == Dimension::Two {
        return 0;
    }
    let nearest_edge = |&vertex: &u32| {
        let point = mesh.vertices[vertex as usize];
        let project = |side: Side| {
            let [a, b] = side.ends.map(|end| mesh.vertices[end as usize]);
            let along = (point - a).dot(b - a) / a.distance_squared(b);
            let found = (
                side.element,
                Junction {
                    edge: side.ends,
                    along,
                    vertex,
                },
            );
            (along > 0.0 && along < 1.0).then(|| (point.distance(a.lerp(b, along)), found))
        };
        let candidates = rim.near(mesh, vertex).into_iter().filter_map(project);
        candidates
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, found)| found)
    };
    let found: Vec<(u32, Junction)> = rim.vertices.par_iter().filter_map(nearest_edge).collect();
    let count = found.len();
    let mut by_element: BTreeMap<u32, Vec<Junction>> = BTreeMap::new();
    for (element, junction) in found {
        by_element.entry(element).or_default().push(junction);
    }
    for (element, mut junctions) in by_element {
        junctions.sort_by(|a, b| a.edge.cmp(&b.edge).then(a.along.total_cmp(&b.along)));
        let mut parts = vec![mesh.elements[element as usize]];
        for run in junctions.chunk_by(|a, b| a.edge == b.edge) {
            parts = parts.into_iter().flat_map(|part| fan(part, run)).collect();
        }
        mesh.elements[element as usize] = parts[0];
        mesh.elements.extend(&parts[1..]);
        mesh.groups
            .resize(mesh.elements.len(), mesh.groups[element as usize]);
        copies.resize(mesh.elements.len(), copies[element as usize]);
    }
    count
}

/// A triangle cut from its far corner to each junction of one edge, if it has that edge.
fn fan(mut triangle: [u32; 3], junctions: &[Junction]) -> Vec<[u32; 3]> {
    let edge = junctions[0].edge;
    let far = triangle.iter().position(|corner| !edge.contains(corner));
    let Some(far) = far.filter(|_| edge.iter().all(|end| triangle.contains(end))) else {
        return vec![triangle];
    };
    triangle.rotate_left(far);
    let inner = junctions.iter().map(|junction| junction.vertex);
    let mut path: Vec<u32> = [edge[0]]
        .into_iter()
        .chain(inner)
        .chain([edge[1]])
        .collect();
    if triangle[1] != edge[0] {
        path.reverse();
    }
    path.windows(2)
        .map(|pair| [triangle[0], pair[0], pair[1]])
        .collect()
}
