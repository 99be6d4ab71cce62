//! A vane: a sheet of dipoles that stands on a jump in g, outside the domain.
//!
//! Its potential is its solid angle, which is harmonic off the sheet. Near the foot that is twice the
//! angle round the foot, just as u goes round a jump. Point sources can only smear such a jump.
//! `shaders/control/harmonic/vanes.wgsl` is the twin of [`Vane::value`].

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::{Dimension, Domain};
use crate::problem::Problem;

/// In unit coordinates and normalised values. Model files store it as it is laid out.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
pub struct Vane {
    /// The ends of its foot, then the corners above the second and the first. They need not lie in a
    /// plane: it is the two triangles that share the first and the third.
    pub corners: [Vec3; 4],
    /// The potential is this times the solid angle, which is positive behind the sheet.
    pub weight: f32,
}

impl Vane {
    /// In the plane, point sources close in on a jump by themselves. On stars, walks would need a vane's
    /// slope at walls, and its value inside.
    pub fn suits(problem: &Problem) -> bool {
        problem.domain.dimension == Dimension::Three && !problem.needs_stars()
    }

    pub fn value(&self, p: DVec3) -> f64 {
        2.0 * f64::from(self.weight) * Sheet::of(self).half_angle(p)
    }

    /// By the law of Biot and Savart.
    pub fn gradient(&self, p: DVec3) -> DVec3 {
        let corners = self.corners.map(|corner| corner.as_dvec3() - p);
        let of_edge = |edge: usize| {
            let (a, b) = (corners[edge], corners[(edge + 1) % 4]);
            let product = a.length() * b.length();
            a.cross(b) * (a.length() + b.length()) / (product * (product + a.dot(b)))
        };
        f64::from(self.weight) * (0..4).map(of_edge).sum::<DVec3>()
    }

    /// Proves that no sphere of any walk meets it: a corner is outside, and it crosses no face.
    pub fn is_out_of_reach(&self, domain: &Domain) -> bool {
        let [a, b, c, d] = self.corners.map(|corner| corner.as_dvec3());
        let middle = self.corners.iter().sum::<Vec3>() / 4.0;
        let radius = (self.corners.iter()).fold(0.0, |most, p| p.distance(middle).max(most));
        let mut is_clear = super::is_out_of_reach(domain, self.corners[2]);
        domain.bvh.within(middle, 1.01 * radius, |index| {
            let face = (domain.bvh.primitives()[index as usize].corners()).map(|p| p.as_dvec3());
            let meets = |half| pierces(half, face) || pierces(face, half);
            is_clear = is_clear && !meets([a, b, c]) && !meets([a, c, d]);
        });
        is_clear
    }
}

/// The sum of the vanes' values at each point, several times as fast as one by one.
pub fn of_vanes(vanes: &[Vane], points: &[DVec3]) -> Vec<f64> {
    const LANES: usize = 32;
    let sheets = Vec::from_iter(vanes.iter().map(Sheet::of));
    let of_chunk = |chunk: &[DVec3]| {
        let padded: [DVec3; LANES] = std::array::from_fn(|i| chunk[i.min(chunk.len() - 1)]);
        let [x, y, z] = [0, 1, 2].map(|axis| padded.map(|p| p[axis]));
        let (mut sums, mut angles) = ([0.0; LANES], [0.0; LANES]);
        for (sheet, vane) in sheets.iter().zip(vanes) {
            for i in 0..LANES {
                angles[i] = sheet.small_half_angle(DVec3::new(x[i], y[i], z[i]));
            }
            for i in 0..LANES {
                if angles[i].is_nan() {
                    angles[i] = sheet.half_angle(padded[i]);
                }
                sums[i] += 2.0 * f64::from(vane.weight) * angles[i];
            }
        }
        sums.into_iter().take(chunk.len())
    };
    points.par_chunks(LANES).flat_map_iter(of_chunk).collect()
}

/// A vane's two triangles.
struct Sheet {
    corners: [DVec3; 4],
    /// Each is as long as twice its triangle's area.
    normals: [DVec3; 2],
}

impl Sheet {
    fn of(vane: &Vane) -> Self {
        let corners @ [a, b, c, d] = vane.corners.map(|corner| corner.as_dvec3());
        Self {
            corners,
            normals: [(b - a).cross(c - a), (c - a).cross(d - a)],
        }
    }

    /// For each triangle, the x + iy whose argument is half its solid angle (Van Oosterom and Strackee 1983).
    #[inline(always)]
    fn phases(&self, p: DVec3) -> [DVec2; 2] {
        let (a, c) = (self.corners[0] - p, self.corners[2] - p);
        let (to_a, to_c) = (a.length(), c.length());
        let (diagonal, between) = (to_a * to_c + a.dot(c), a * to_c + c * to_a);
        let phase = |v: DVec3, normal: DVec3| {
            DVec2::new(v.length() * diagonal + v.dot(between), a.dot(normal))
        };
        [
            phase(self.corners[1] - p, self.normals[0]),
            phase(self.corners[3] - p, self.normals[1]),
        ]
    }

    fn half_angle(&self, p: DVec3) -> f64 {
        self.phases(p).map(DVec2::to_angle).iter().sum()
    }

    /// The same by a series, or NaN where that would not be exact in f64. Most vanes are far from most
    /// points, and with no branch this runs on several at once.
    #[inline(always)]
    fn small_half_angle(&self, p: DVec3) -> f64 {
        const MOST_TANGENT: f64 = 0.1;
        let [first, second] = self.phases(p);
        let both = first.rotate(second);
        let (t, is_small) = (both.y / both.x, both.y.abs() < MOST_TANGENT * both.x);
        let terms = [13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0].into_iter();
        let series = terms.fold(0.0, |later, n: f64| n.recip() - t * t * later);
        if is_small & (first.x > 0.0) & (second.x > 0.0) {
            t * series
        } else {
            f64::NAN
        }
    }
}

/// Whether an edge of one triangle crosses or touches another, without lying in its plane.
fn pierces(edges: [DVec3; 3], [a, b, c]: [DVec3; 3]) -> bool {
    let normal = (b - a).cross(c - a);
    (0..3).any(|edge| {
        let (from, to) = (edges[edge], edges[(edge + 1) % 3]);
        let heights = [from, to].map(|end| normal.dot(end - a));
        let turns =
            || [(a, b), (b, c), (c, a)].map(|(p, q)| (p - from).cross(q - from).dot(to - from));
        heights[0] * heights[1] <= 0.0
            && heights[0] != heights[1]
            && [1.0, -1.0]
                .iter()
                .any(|sign| turns().iter().all(|turn| sign * turn >= 0.0))
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::geometry::spread;
    use crate::problem::testing::cube;

    fn standing(foot: [[f32; 3]; 2], up: [f32; 3]) -> Vane {
        let ([a, b], up) = (foot.map(Vec3::from), Vec3::from(up));
        Vane {
            corners: [a, b, b + up + 0.05 * Vec3::Y, a + up],
            weight: 1.0,
        }
    }

    #[test]
    fn it_is_harmonic_has_its_gradient_and_goes_round_its_foot() {
        let vane = standing([[-0.3, 0.0, 0.0], [0.3, 0.0, 0.0]], [0.0, 0.0, 0.4]);
        for p in [DVec3::new(0.1, 0.2, -0.1), DVec3::new(3.0, -2.0, -4.0)] {
            let h = 1e-4;
            let sides = DVec3::AXES.map(|axis| [h, -h].map(|step| vane.value(p + step * axis)));
            let gradient = DVec3::from(sides.map(|[ahead, behind]| (ahead - behind) / (2.0 * h)));
            assert!(gradient.distance(vane.gradient(p)) < 1e-5 * gradient.length());
            let laplacian =
                (sides.as_flattened().iter().sum::<f64>() - 6.0 * vane.value(p)) / (h * h);
            assert!(laplacian.abs() < 1e-4, "{laplacian}");
        }
        let jump = vane.value(1e-6 * DVec3::Y) - vane.value(-1e-6 * DVec3::Y);
        assert!((jump - 2.0 * PI).abs() < 1e-3, "{jump}");
    }

    #[test]
    fn many_points_get_the_values_of_one() {
        let vanes = [
            standing([[-0.3, 0.0, 0.0], [0.3, 0.0, 0.0]], [0.0, 0.0, 0.4]),
            standing([[0.3, 0.0, 0.0], [0.32, 0.01, 0.0]], [0.1, 0.0, 0.3]),
        ];
        let points = Vec::from_iter((0..5000).map(|i| (2.0 * spread::in_cube(i) - 1.0).powf(3.0)));
        for (&p, value) in points.iter().zip(of_vanes(&vanes, &points)) {
            assert!((value - vanes[0].value(p) - vanes[1].value(p)).abs() < 1e-14);
        }
    }

    #[test]
    fn only_one_that_is_wholly_outside_is_out_of_reach() {
        let domain = cube("0").domain;
        let is_clear = |foot, up| standing(foot, up).is_out_of_reach(&domain);
        let on_top = |z| [[-0.3, 0.2, z], [0.3, 0.2, z]];
        assert!(is_clear(on_top(1.00001), [0.0, 0.0, 0.2]));
        assert!(!is_clear(on_top(0.99999), [0.0, 0.0, 0.2]));
        assert!(!is_clear(on_top(0.0), [0.0, 0.0, 0.2]));
        // All its corners and edges are outside, and the cube passes through it.
        assert!(!is_clear(
            [[-9.0, 0.0, -2.0], [9.0, 0.0, -2.0]],
            [0.0, 0.0, 30.0]
        ));
    }
}
