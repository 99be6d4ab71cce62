//! Cuts the segments of a drawing where they cross or touch, so that they meet at their ends only.

use std::collections::HashMap;

use glam::{DVec3, IVec2};
use rayon::prelude::*;

use super::hierarchy;
use crate::geometry::{Dimension, Frame, Mesh};

/// Points that are closer than this, in unit coordinates, are one. Drawings are stored in f32.
pub const SNAP: f64 = 2e-5;
/// A cut moves a segment a little, which may make it meet another.
const MAX_ROUNDS: usize = 6;
/// Lines that cross more often than this are hatching, and would take gigabytes.
const MAX_CUTS: usize = 4_000_000;
/// So many segments are looked at between checks of that limit.
const BATCH: usize = 256;

/// A drawing whose segments do not cross. Those that overlap have the same vertices.
pub struct Planar {
    /// Without names.
    pub mesh: Mesh,
    /// For each segment, the one of the drawing that it is a part of.
    pub sources: Vec<usize>,
}

/// Cuts the pairs of a drawing's segments for which `may_meet` holds, unless there are too many.
pub fn cut(
    drawing: &Mesh,
    frame: Frame,
    may_meet: impl Fn(usize, usize) -> bool + Sync,
) -> Option<Planar> {
    let mut points = Points {
        frame,
        squares: HashMap::new(),
    };
    let mut planar = Planar {
        mesh: Mesh::new(Dimension::Two, Vec::new(), Vec::new()),
        sources: Vec::new(),
    };
    for (source, &element) in drawing.elements.iter().enumerate() {
        let [a, b, _] = drawing.corners(element);
        let ends = [a, b].map(|point| points.vertex(point, &mut planar.mesh.vertices));
        planar.add(&ends, source);
    }
    for _ in 0..MAX_ROUNDS {
        let found = planar.meetings(frame, &may_meet)?;
        let mut paths: Vec<Vec<u32>> = vec![Vec::new(); planar.sources.len()];
        for (segment, point) in found {
            let vertex = points.vertex(point, &mut planar.mesh.vertices);
            if !planar.mesh.elements[segment].contains(&vertex) {
                paths[segment].push(vertex);
            }
        }
        if paths.iter().all(Vec::is_empty) {
            break;
        }
        let whole = std::mem::take(&mut planar.mesh.elements);
        let sources = std::mem::take(&mut planar.sources);
        for ((element, source), mut path) in whole.into_iter().zip(sources).zip(paths) {
            let [a, b, _] = planar.mesh.corners(element);
            let along = |vertex: u32| planar.mesh.vertices[vertex as usize].dot(b - a);
            path.sort_by(|&p, &q| along(p).total_cmp(&along(q)).then(p.cmp(&q)));
            planar.add(&[&element[..1], &path, &element[2..]].concat(), source);
        }
    }
    planar.mesh.groups = vec![0; planar.sources.len()];
    Some(planar)
}

impl Planar {
    fn add(&mut self, path: &[u32], source: usize) {
        for pair in path.windows(2).filter(|pair| pair[0] != pair[1]) {
            self.mesh.elements.push([pair[0], pair[1], pair[1]]);
            self.sources.push(source);
        }
    }

    /// Some of the segments as a mesh, with the names that they have in the drawing.
    pub fn select(&self, drawing: &Mesh, segments: impl IntoIterator<Item = usize>) -> Mesh {
        let pick = |segment: usize| {
            (
                self.mesh.elements[segment],
                drawing.groups[self.sources[segment]],
            )
        };
        let (elements, groups) = segments.into_iter().map(pick).unzip();
        Mesh {
            groups,
            labels: drawing.labels.clone(),
            omissions: drawing.omissions.clone(),
            flat_faces: drawing.flat_faces,
            ..Mesh::new(Dimension::Two, self.mesh.vertices.clone(), elements)
        }
    }

    /// Each segment with the points at which it must be cut.
    fn meetings(
        &self,
        frame: Frame,
        may_meet: &(impl Fn(usize, usize) -> bool + Sync),
    ) -> Option<Vec<(usize, DVec3)>> {
        let mesh = &self.mesh;
        let bvh = hierarchy(mesh, frame, &mesh.elements);
        let ends =
            |segment: usize| [0, 1].map(|end| mesh.vertices[mesh.elements[segment][end] as usize]);
        let cuts_of = |segment: usize| {
            let ([a, b], mut cuts) = (ends(segment), Vec::new());
            let radius = a.distance(b) / 2.0 / frame.scale + 2.0 * SNAP;
            bvh.within(frame.to_unit(a.midpoint(b)), radius as f32, |other| {
                if may_meet(self.sources[segment], self.sources[other as usize]) {
                    let points = cuts_by([a, b], ends(other as usize), SNAP * frame.scale);
                    cuts.extend(points.into_iter().flatten().map(|point| (segment, point)));
                }
            });
            cuts
        };
        let (count, mut found) = (mesh.elements.len(), Vec::new());
        for first in (0..count).step_by(BATCH) {
            found.par_extend(
                (first..count.min(first + BATCH))
                    .into_par_iter()
                    .flat_map_iter(cuts_of),
            );
            if found.len() > MAX_CUTS {
                return None;
            }
        }
        Some(found)
    }
}

/// Where one segment is cut by another: at the other's ends if they lie on it, or where they cross.
fn cuts_by(own: [DVec3; 2], other: [DVec3; 2], snap: f64) -> [Option<DVec3>; 2] {
    let height = |[a, b]: [DVec3; 2], point: DVec3| (b - a).cross(point - a).z / a.distance(b);
    let lies_on = |[a, b]: [DVec3; 2], point: DVec3| {
        (point - a).dot(b - a) > 0.0
            && (point - b).dot(a - b) > 0.0
            && height([a, b], point).abs() <= snap
    };
    let touching = other.map(|end| lies_on(own, end).then_some(end));
    if touching.iter().any(Option::is_some) || own.iter().any(|&end| lies_on(other, end)) {
        return touching;
    }
    let ([p, q], [r, s]) = (
        own.map(|end| height(other, end)),
        other.map(|end| height(own, end)),
    );
    [
        (p * q < 0.0 && r * s < 0.0).then(|| own[0].lerp(own[1], p / (p - q))),
        None,
    ]
}

/// The vertices so far, by squares of the snapping distance.
struct Points {
    frame: Frame,
    squares: HashMap<IVec2, Vec<u32>>,
}

impl Points {
    /// The nearest vertex within the snapping distance, or else a new one.
    fn vertex(&mut self, point: DVec3, vertices: &mut Vec<DVec3>) -> u32 {
        let snap = SNAP * self.frame.scale;
        let square = ((point - self.frame.centre) / snap)
            .truncate()
            .floor()
            .as_ivec2();
        let distance = |vertex: u32| vertices[vertex as usize].distance(point);
        let round = (0..9).filter_map(|i| {
            self.squares
                .get(&square.saturating_add(IVec2::new(i % 3 - 1, i / 3 - 1)))
        });
        let near = round
            .flatten()
            .copied()
            .filter(|&vertex| distance(vertex) <= snap);
        near.min_by_key(|&vertex| distance(vertex).to_bits())
            .unwrap_or_else(|| {
                self.squares
                    .entry(square)
                    .or_default()
                    .push(vertices.len() as u32);
                vertices.push(point);
                vertices.len() as u32 - 1
            })
    }
}
