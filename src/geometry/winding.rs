//! Winding numbers: the whole one of a closed boundary, and the generalised one of any triangles.
//!
//! The generalised winding number (Jacobson, Kavan and Sorkine-Hornung 2013) is the signed solid
//! angle of a surface over 4π. Far triangles are summed as dipoles (Barill and others 2018).

use std::f64::consts::PI;

use glam::{Vec3, Vec3A};

use super::bvh::Node;
use super::volume::enclose;
use super::{Bvh, Primitive};

/// A node counts as a dipole from this many of its radii away, which is good to a few hundredths.
const FAR: f32 = 2.5;

/// A triangle looks the same from two points once it is this many times their distance away.
const NEXT_TO: f32 = 8.0;

/// The winding number of a closed boundary whose primitives count as often as `weights` says.
pub fn whole(bvh: &Bvh, weights: &[i8], point: Vec3) -> i32 {
    let mut winding = 0;
    bvh.crossings(point, |index, sign| {
        winding += sign * i32::from(weights[index as usize])
    });
    winding
}

/// The generalised winding number of one triangle: nearly ½ just behind it, and −½ in front.
pub fn of_triangle(triangle: &Primitive, point: Vec3) -> f64 {
    let [a, b, c] = [triangle.a, triangle.b, triangle.c].map(|p| p.as_dvec3() - point.as_dvec3());
    let [la, lb, lc] = [a, b, c].map(|arm| arm.length());
    let below = la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb;
    a.dot(b.cross(c)).atan2(below) / (2.0 * PI)
}

/// The generalised winding number of weighted triangles.
pub struct Field<'a> {
    bvh: &'a Bvh,
    weights: Vec<i8>,
    /// One for each node of `bvh`.
    dipoles: Vec<Dipole>,
}

#[derive(Clone, Copy, Default)]
struct Dipole {
    centre: Vec3A,
    radius: f32,
    bounds: [Vec3A; 2],
    area: f32,
    /// The sum of normals times areas.
    moment: Vec3A,
}

impl Dipole {
    fn of(triangle: &Primitive, weight: i8) -> Self {
        let Primitive { a, b, c, .. } = *triangle;
        let centre = (a + b + c) / 3.0;
        let moment = (b - a).cross(c - a) * f32::from(weight) / 2.0;
        Self {
            centre,
            radius: centre
                .distance(a)
                .max(centre.distance(b))
                .max(centre.distance(c)),
            bounds: triangle.bounds(),
            area: moment.length(),
            moment,
        }
    }

    fn merged(self, other: Self) -> Self {
        if self.area == 0.0 || other.area == 0.0 {
            return if self.area == 0.0 { other } else { self };
        }
        let area = self.area + other.area;
        let centre = self.centre.lerp(other.centre, other.area / area);
        let reach = |part: Self| centre.distance(part.centre) + part.radius;
        let bounds @ [low, high] = enclose([self.bounds, other.bounds].into_iter());
        let to_far_corner = (centre - low).max(high - centre).length();
        Self {
            centre,
            radius: reach(self).max(reach(other)).min(to_far_corner),
            bounds,
            area,
            moment: self.moment + other.moment,
        }
    }
}

impl<'a> Field<'a> {
    /// Primitives past the end of `weights` do not count.
    pub fn new(bvh: &'a Bvh, mut weights: Vec<i8>) -> Self {
        weights.resize(bvh.primitives().len(), 0);
        let dipoles = vec![Dipole::default(); bvh.node_count()];
        let mut field = Self {
            bvh,
            weights,
            dipoles,
        };
        field.fill(bvh.root());
        field
    }

    /// With every triangle counted once.
    pub fn of_all(bvh: &'a Bvh) -> Self {
        Self::new(bvh, vec![1; bvh.primitives().len()])
    }

    pub fn at(&self, point: Vec3) -> f64 {
        self.sum(self.bvh.root(), point)
    }

    /// The values at two points that are very close, for the price of one. Only the triangles
    /// next to them tell them apart.
    pub fn at_pair(&self, [first, second]: [Vec3; 2]) -> [f64; 2] {
        let (value, mut change) = (self.at(first), 0.0);
        self.bvh
            .within(first, NEXT_TO * first.distance(second), |index| {
                let triangle = &self.bvh.primitives()[index as usize];
                change += f64::from(self.weights[index as usize])
                    * (of_triangle(triangle, second) - of_triangle(triangle, first));
            });
        [value, value + change]
    }

    fn triangles(&self, leaf: Node) -> impl Iterator<Item = (&Primitive, i8)> {
        let members = self.bvh.members(leaf).iter().map(|&index| index as usize);
        members.map(|index| (&self.bvh.primitives()[index], self.weights[index]))
    }

    fn fill(&mut self, node: Node) -> Dipole {
        self.dipoles[node.index] = match node.children() {
            Some([left, right]) => self.fill(left).merged(self.fill(right)),
            None => self
                .triangles(node)
                .map(|(triangle, weight)| Dipole::of(triangle, weight))
                .fold(Dipole::default(), Dipole::merged),
        };
        self.dipoles[node.index]
    }

    fn sum(&self, node: Node, point: Vec3) -> f64 {
        let dipole = self.dipoles[node.index];
        if dipole.area == 0.0 {
            return 0.0;
        }
        let arm = dipole.centre - Vec3A::from(point);
        let distance = arm.length();
        if distance > FAR * dipole.radius {
            return f64::from(dipole.moment.dot(arm) / distance.powi(3)) / (4.0 * PI);
        }
        match node.children() {
            Some([left, right]) => self.sum(left, point) + self.sum(right, point),
            None => self
                .triangles(node)
                .map(|(triangle, weight)| f64::from(weight) * of_triangle(triangle, point))
                .sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::spread;
    use crate::geometry::testing::{domain, sphere};

    #[test]
    fn a_hemisphere_has_the_solid_angle_of_its_rim() {
        let ball = domain(sphere(1.0));
        let upper = |p: &Primitive| i8::from(p.a.z + p.b.z + p.c.z > 0.0);
        let field = Field::new(&ball.bvh, ball.bvh.primitives().iter().map(upper).collect());
        for z in [-3.0, -0.5, 0.0, 0.5, 0.99, 1.01, 2.0_f64] {
            let exact = 0.5 + z / z.hypot(1.0) / 2.0 - f64::from(z > 1.0);
            let found = field.at(Vec3::Z * z as f32);
            assert!((found - exact).abs() < 0.03, "{found} at {z}, not {exact}");
        }
    }

    #[test]
    fn both_winding_numbers_agree_on_a_closed_surface() {
        let ball = domain(sphere(1.0));
        let field = Field::of_all(&ball.bvh);
        for point in (0..300).map(|i| (spread::in_cube(i) * 2.4 - 1.2).as_vec3()) {
            assert!(
                (field.at(point) - f64::from(ball.winding(point))).abs() < 0.05,
                "{point}"
            );
        }
    }
}
