//! Joins the lines of a 2D outline across the gaps between them.
//!
//! A loop with two gaps is two lines, and neither encloses anything alone.

use super::joints::{Joints, Side};
use super::{Sets, hierarchy};
use crate::geometry::{Frame, Mesh};

/// The widest gap, as a part of the shorter of the lines that it parts.
const MAX_GAP: f64 = 0.5;

/// Adds a segment across each gap, narrowest first.
pub fn join_ends(mesh: &mut Mesh, joints: &Joints, frame: Frame) {
    let ends: Vec<Side> = joints.open().collect();
    let mut lines = Sets::new(mesh.vertices.len());
    for &[a, b, _] in &mesh.elements {
        lines.join(a, b);
    }
    let mut lengths = vec![0.0; mesh.vertices.len()];
    for &element in &mesh.elements {
        lengths[lines.find(element[0]) as usize] += mesh.measure_of(element);
    }
    let line: Vec<u32> = ends.iter().map(|end| lines.find(end.ends[0])).collect();
    let reach = |end: usize| MAX_GAP * lengths[line[end] as usize];
    let position = |end: usize| mesh.vertices[ends[end].ends[0] as usize];
    let heading = |end: usize| {
        let [a, b, _] = mesh.corners(mesh.elements[ends[end].element as usize]);
        (a - b).normalize() * f64::from(ends[end].sign)
    };

    let points: Vec<[u32; 3]> = ends.iter().map(|end| [end.ends[0]; 3]).collect();
    let bvh = hierarchy(mesh, frame, &points);
    let mut gaps = Vec::new();
    for from in 0..ends.len() {
        let mut near = Vec::new();
        bvh.within(
            frame.to_unit(position(from)),
            (reach(from) / frame.scale) as f32,
            |to| {
                let (to, gap) = (to as usize, position(to as usize) - position(from));
                // Lines that end side by side, like a capacitor's plates, do not continue each other.
                // Lines that overshoot a corner do.
                let continues = (heading(from) - heading(to)).dot(gap).abs() > 0.5 * gap.length();
                if from < to && gap.length() <= reach(to) && (continues || line[from] == line[to]) {
                    near.push((gap.length(), from, to));
                }
            },
        );
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        gaps.extend(near.into_iter().take(4));
    }
    gaps.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut joined = vec![false; ends.len()];
    for (_, from, to) in gaps {
        if !joined[from] && !joined[to] {
            (joined[from], joined[to]) = (true, true);
            mesh.elements
                .push([points[from][0], points[to][0], points[to][0]]);
            mesh.groups.push(mesh.groups[ends[from].element as usize]);
        }
    }
}
