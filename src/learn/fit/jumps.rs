//! Finds the lines along which g jumps, within faces and between them, as straight pieces.
//!
//! What it misses or misplaces is left to the point sources, and costs only noise.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DVec3;
use rayon::prelude::*;

use crate::problem::Law;
use crate::walk::Solver;

/// A smaller jump, in normalised values, is not worth following.
const LEAST_JUMP: f64 = 0.04;
/// Faces and edges are cut up until they are this small. Jumps that lie closer together may be missed.
const COARSEST: f64 = 0.08;
const SPACING: f64 = 0.02;
/// Where lines cross or bend, faces are cut further, down to this size.
const FINEST: f64 = 2e-3;
/// How far a line may be from a straight piece, and by what part its jump may change along that.
const MOST_SAG: f64 = 2e-4;
const MOST_CHANGE: f64 = 0.05;
/// A face is read this far inside its edges, so that rounding does not decide which side a jump is on.
const INSET: f64 = 5e-7;
const PRECISION: f64 = 1e-7;
/// After this many further cuts, g is too fine to follow.
const MOST_CUTS: usize = 1 << 16;

/// A straight piece of a line, in unit coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    pub ends: [DVec3; 2],
    /// Out of the domain, and as far from the faces as can be.
    pub normal: DVec3,
    /// g on its left less g on its right, seen from outside, over the angle through the domain between them.
    pub per_angle: f64,
}

/// None if there are too many.
pub fn find(solver: &Solver) -> Vec<Jump> {
    let (domain, cuts) = (&solver.problem().domain, AtomicUsize::new(0));
    let faces = (0..domain.tags.len()).filter(|&index| !domain.tags[index].sheet);
    let faces = Vec::from_iter(faces.map(|index| Face { solver, index }));
    let within = |face: &Face| {
        let (corners, mut found) = (face.corners(), Vec::new());
        face.search(corners.map(|corner| face.inset(corner)), &cuts, &mut found);
        found
    };
    let mut jumps: Vec<Jump> = faces.par_iter().flat_map_iter(within).collect();

    let (mut unpaired, mut neighbours) = (HashMap::new(), Vec::new());
    for face in &faces {
        for (edge, [from, to]) in domain.bvh.primitives()[face.index].ridges().enumerate() {
            match unpaired.remove(&[to, from]) {
                Some(other) => neighbours.push((face, edge, other)),
                None => _ = unpaired.insert([from, to], face),
            }
        }
    }
    let along = neighbours
        .par_iter()
        .flat_map_iter(|(left, edge, right)| left.against(right, *edge));
    jumps.par_extend(along);
    if cuts.into_inner() > MOST_CUTS {
        return Vec::new();
    }
    jumps
}

struct Face<'a> {
    solver: &'a Solver,
    index: usize,
}

impl Face<'_> {
    fn corners(&self) -> [DVec3; 3] {
        let primitive = self.solver.problem().domain.bvh.primitives()[self.index];
        primitive.corners().map(|corner| corner.as_dvec3())
    }

    fn normal(&self) -> DVec3 {
        self.solver.problem().domain.normal(self.index).as_dvec3()
    }

    fn inset(&self, point: DVec3) -> DVec3 {
        let middle = self.corners().iter().sum::<DVec3>() / 3.0;
        point + 4.0 * INSET * (middle - point).normalize_or_zero()
    }

    fn g(&self, point: DVec3) -> f64 {
        let (problem, frame) = (self.solver.problem(), self.solver.problem().domain.frame);
        let Law::Fixed(g) = problem.boundary.law(self.index) else {
            return f64::NAN;
        };
        g.eval_on(frame.centre + frame.scale * point, self.normal()) / self.solver.value_scale()
    }

    /// The place of a jump between two points, and by how much g rises there.
    fn crossing(&self, ends: [DVec3; 2]) -> Option<(DVec3, f64)> {
        let [mut low, mut high] = ends.map(|end| (end, self.g(end)));
        while (high.1 - low.1).abs() > LEAST_JUMP {
            let point = low.0.midpoint(high.0);
            if low.0.distance(high.0) < PRECISION {
                return Some((point, high.1 - low.1)).filter(|found| found.1.is_finite());
            }
            let middle = (point, self.g(point));
            match (middle.1 - low.1).abs() > (high.1 - middle.1).abs() {
                true => high = middle,
                false => low = middle,
            }
        }
        None
    }

    /// Adds the jumps in a triangle of this face.
    fn search(&self, mut corners: [DVec3; 3], cuts: &AtomicUsize, found: &mut Vec<Jump>) {
        let lengths = DVec3::from([0, 1, 2].map(|i| corners[i].distance(corners[(i + 1) % 3])));
        corners.rotate_left(lengths.max_position());
        let ([a, b, c], size) = (corners, lengths.max_element());
        if size <= COARSEST {
            let steps = [[a, b], [b, c], [c, a]]
                .into_iter()
                .flat_map(|edge| pieces(edge, SPACING));
            match steps
                .filter_map(|step| self.crossing(step))
                .collect::<Vec<_>>()[..]
            {
                [] => return,
                [(to, rise), (from, fall)] if rise * fall < 0.0 => {
                    let (middle, jump) = (from.midpoint(to), (rise - fall) / 2.0);
                    let left = MOST_SAG * self.normal().cross(to - from).normalize_or_zero();
                    let across = self.g(middle + left) - self.g(middle - left);
                    let is_alike = |other: f64| (other / jump - 1.0).abs() < MOST_CHANGE;
                    if size < FINEST || (is_alike(across) && is_alike(rise)) {
                        return found.push(Jump {
                            ends: [from, to],
                            normal: self.normal(),
                            per_angle: jump / PI,
                        });
                    }
                }
                _ => {}
            }
            if size < FINEST || cuts.fetch_add(1, Ordering::Relaxed) > MOST_CUTS {
                return;
            }
        }
        // Off the middle, where a jump in a symmetric scene would run along the cut.
        let cut = a.lerp(b, 0.4871);
        self.search([a, cut, c], cuts, found);
        self.search([cut, b, c], cuts, found);
    }

    /// The jumps along one of its edges, which has the face `right` on its other side.
    fn against<'a>(&'a self, right: &'a Self, edge: usize) -> impl Iterator<Item = Jump> + 'a {
        let [from, to] = [edge, (edge + 1) % 3].map(|corner| self.corners()[corner]);
        let (along, normals) = ((to - from).normalize(), [self.normal(), right.normal()]);
        let aside = normals.map(|normal| INSET * normal.cross(along));
        pieces([from, to], SPACING).filter_map(move |ends| {
            let middle = ends[0].midpoint(ends[1]);
            let jump = self.g(middle + aside[0]) - right.g(middle - aside[1]);
            let turn = || {
                normals[0]
                    .cross(normals[1])
                    .dot(along)
                    .atan2(normals[0].dot(normals[1]))
            };
            (jump.abs() > LEAST_JUMP && jump.is_finite()).then(|| Jump {
                ends,
                normal: (normals[0] + normals[1]).normalize_or_zero(),
                per_angle: jump / (PI - turn()),
            })
        })
    }
}

/// A segment in equal pieces of at most this length.
fn pieces([from, to]: [DVec3; 2], length: f64) -> impl Iterator<Item = [DVec3; 2]> {
    let count = (from.distance(to) / length).ceil();
    (0..count as u32).map(move |i| [i, i + 1].map(|end| from.lerp(to, f64::from(end) / count)))
}
