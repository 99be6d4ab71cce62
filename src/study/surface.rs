//! The boundary as a place to solve at: a mesh fine enough to show u on, and where u is highest and lowest.

use std::collections::HashMap;

use glam::DVec3;

use crate::geometry::exposure::Exposure;
use crate::problem::Problem;
use crate::run::Estimate;

/// Slivers are cut into many pieces. A mesh that would get more than this many vertices for each square
/// of the wanted size on the side of its box is left coarser.
const MOST_VERTICES: usize = 24;

/// A problem's boundary, with its large faces cut smaller. Solve at its `vertices`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surface {
    /// In the geometry's own units.
    pub vertices: Vec<DVec3>,
    /// Triangles, or in 2D segments as `[a, b, b]`.
    pub elements: Vec<[u32; 3]>,
}

/// Where u is highest or lowest among some points.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Extreme {
    /// The point that is most surely the extreme one.
    pub point: DVec3,
    /// The estimate there. Being picked from many noisy ones, it tends to be too extreme.
    pub value: f64,
    /// The extreme value lies between these with about 95% confidence, that picking included.
    pub bounds: [f64; 2],
}

impl Surface {
    /// With edges no longer than the longest side of the bounding box over `resolution`.
    pub fn of(problem: &Problem, resolution: usize) -> Self {
        let (mesh, mut numbers) = (&problem.domain.mesh, HashMap::new());
        let mut whole = Self {
            vertices: Vec::new(),
            elements: Vec::new(),
        };
        for (index, element) in mesh.elements.iter().enumerate() {
            if problem
                .boundary
                .exposures
                .get(index)
                .is_none_or(|exposure| *exposure != Exposure::Hidden)
            {
                whole.elements.push(element.map(|vertex| {
                    *numbers.entry(vertex).or_insert_with(|| {
                        whole.vertices.push(mesh.vertices[vertex as usize]);
                        whole.vertices.len() as u32 - 1
                    })
                }));
            }
        }
        let most = 2 * whole.vertices.len() + MOST_VERTICES * resolution * resolution;
        let mut longest = 2.0 * problem.domain.frame.scale / resolution.max(1) as f64;
        loop {
            match whole.refined(longest, most) {
                Some(surface) => return surface,
                None => longest *= 1.5,
            }
        }
    }

    /// An edge is halved for its own length alone, so the two faces on it are cut alike.
    fn refined(&self, longest: f64, most_vertices: usize) -> Option<Self> {
        let (mut vertices, mut open) = (self.vertices.clone(), self.elements.clone());
        let (mut elements, mut middles) = (Vec::new(), HashMap::new());
        while let Some(mut corners) = open.pop() {
            let length = |edge: usize| {
                vertices[corners[edge] as usize]
                    .distance(vertices[corners[(edge + 1) % 3] as usize])
            };
            let (lengths, is_segment) =
                (DVec3::from([0, 1, 2].map(length)), corners[1] == corners[2]);
            if lengths.max_element() <= longest {
                elements.push(corners);
                continue;
            } else if vertices.len() > most_vertices {
                return None;
            }
            corners.rotate_left(if is_segment {
                0
            } else {
                lengths.max_position()
            });
            let [a, b, c] = corners;
            let middle = *middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                vertices.push(vertices[a as usize].midpoint(vertices[b as usize]));
                vertices.len() as u32 - 1
            });
            open.extend([
                [a, middle, if is_segment { middle } else { c }],
                [middle, b, c],
            ]);
        }
        Some(Self { vertices, elements })
    }

    /// The lowest and the highest of the estimates at its vertices, once they have error bars.
    pub fn extremes(&self, estimates: &[Estimate]) -> Option<[Extreme; 2]> {
        // Among n errors, the largest is about √(2 ln n) of its bar. But only the one at the true
        // extreme can hide that.
        let (picking, hiding) = (
            (2.0 * (self.vertices.len() as f64).ln()).sqrt().max(2.0),
            2.0,
        );
        let known = || {
            self.vertices
                .iter()
                .zip(estimates)
                .filter(|(_, estimate)| estimate.total_error.is_finite())
        };
        let extreme = |sign: f64| {
            let bound = |estimate: &Estimate, errors: f64| {
                sign * estimate.value + errors * estimate.total_error
            };
            let (&point, surest) =
                known().max_by(|a, b| bound(a.1, -picking).total_cmp(&bound(b.1, -picking)))?;
            let furthest = known()
                .map(|(_, estimate)| bound(estimate, hiding))
                .fold(f64::MIN, f64::max);
            let [inner, outer] = [sign * bound(surest, -picking), sign * furthest];
            Some(Extreme {
                point,
                value: surest.value,
                bounds: [inner.min(outer), inner.max(outer)],
            })
        };
        Some([extreme(-1.0)?, extreme(1.0)?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::{cube, square};

    #[test]
    fn a_refined_surface_is_closed_and_fine_and_keeps_its_area() {
        let surface = Surface::of(&cube("0"), 7);
        let (mut edges, mut area) = (HashMap::new(), 0.0);
        for &[a, b, c] in &surface.elements {
            let [p, q, r] = [a, b, c].map(|vertex| surface.vertices[vertex as usize]);
            area += (q - p).cross(r - p).length() / 2.0;
            assert!(p.distance(q).max(q.distance(r)).max(r.distance(p)) <= 1.0 / 7.0);
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *edges.entry((from.min(to), from.max(to))).or_insert(0) +=
                    if from < to { 1 } else { -1 };
            }
        }
        assert!((area - 6.0).abs() < 1e-12 && edges.values().all(|&net| net == 0));
        let outline = Surface::of(&square("0", "0"), 7);
        assert_eq!((outline.vertices.len(), outline.elements.len()), (32, 32));
    }
}
