//! The exact part of a repair: equal vertices become one, and useless elements go.

use glam::Vec3;
use rayon::prelude::*;

use super::{Copies, Surface, turned};
use crate::geometry::{Dimension, Frame, Mesh, Report};

/// Copies of a face past this many are not counted, so that sums of them fit a byte.
const MAX_COPIES: i8 = 16;

/// Joins the vertices that the solver could not tell apart, and drops the unused ones. The rest
/// are numbered in order of first use, so the result does not depend on the file's format.
pub fn join_equal_vertices(mesh: &mut Mesh, frame: Frame) {
    // Adding zero turns −0 into 0.
    let key = |&vertex| {
        (frame.to_unit(vertex) + Vec3::ZERO)
            .to_array()
            .map(f32::to_bits)
    };
    let mut sorted: Vec<([u32; 3], u32)> = mesh.vertices.iter().map(key).zip(0..).collect();
    sorted.par_sort_unstable();
    let mut leader = vec![0; sorted.len()];
    for run in sorted.chunk_by(|a, b| a.0 == b.0) {
        run.iter()
            .for_each(|entry| leader[entry.1 as usize] = run[0].1);
    }
    let mut number = vec![u32::MAX; sorted.len()];
    let mut vertices = Vec::new();
    for corner in mesh.elements.as_flattened_mut() {
        let number = &mut number[leader[*corner as usize] as usize];
        if *number == u32::MAX {
            *number = vertices.len() as u32;
            vertices.push(mesh.vertices[*corner as usize]);
        }
        *corner = *number;
    }
    mesh.vertices = vertices;
}

/// Drops degenerate elements, and all but the last of those on the same vertices: a face that is
/// repeated under another name takes that name. It remembers its copies.
pub fn drop_useless_elements(Surface { mesh, copies }: &mut Surface, report: &mut Report) {
    let key = |mut element: [u32; 3]| {
        match mesh.dimension {
            Dimension::Two => {
                element = turned(mesh, element, if element[0] < element[1] { 1 } else { -1 })
            }
            Dimension::Three => element.sort_unstable(),
        }
        element
    };
    let proper = mesh
        .elements
        .iter()
        .zip(0..)
        .filter(|&(&element, _)| !mesh.is_degenerate(element));
    let mut sorted: Vec<([u32; 3], u32)> = proper
        .map(|(&element, index)| (key(element), index))
        .collect();
    sorted.par_sort_unstable();
    let mut keep = vec![false; mesh.elements.len()];
    for run in sorted.chunk_by(|a, b| a.0 == b.0) {
        let last = run[run.len() - 1].1 as usize;
        keep[last] = true;
        for &(_, index) in &run[..run.len() - 1] {
            let (element, Copies { count, net }) =
                (mesh.elements[index as usize], copies[index as usize]);
            let direction = parity(element) * parity(mesh.elements[last]);
            copies[last] = Copies {
                count: (copies[last].count + count).min(MAX_COPIES),
                net: (copies[last].net + direction * net).clamp(-MAX_COPIES, MAX_COPIES),
            };
            report.duplicates += 1;
            report.duplicate_measure += mesh.measure_of(element);
        }
    }
    let mut is_kept = keep.iter();
    copies.retain(|_| is_kept.next() == Some(&true));
    report.degenerate += keep.len() - sorted.len();
    let kept = mesh
        .elements
        .iter()
        .zip(&mesh.groups)
        .zip(keep)
        .filter(|&(_, keep)| keep);
    (mesh.elements, mesh.groups) = kept.map(|((&element, &group), _)| (element, group)).unzip();
}

/// 1 or −1, the same for two triangles on the same vertices if they face the same way.
pub fn parity([a, b, c]: [u32; 3]) -> i8 {
    if (a < b) ^ (b < c) ^ (c < a) { -1 } else { 1 }
}
