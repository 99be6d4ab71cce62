//! One piece of the boundary, a triangle or a segment, and the queries on it.

use glam::{DVec3, Vec3, Vec3A};

/// A triangle, or the segment from `a` to `b` when `c` repeats `b`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Primitive {
    pub a: Vec3A,
    pub b: Vec3A,
    pub c: Vec3A,
    /// Unit normal by the right-hand rule. Zero for segments and triangles without area.
    pub normal: Vec3A,
}

impl Primitive {
    pub fn new([a, b, c]: [Vec3; 3]) -> Self {
        // In f64, because the edges of a sliver are nearly parallel.
        let normal = (b.as_dvec3() - a.as_dvec3()).cross(c.as_dvec3() - a.as_dvec3());
        Self {
            a: a.into(),
            b: b.into(),
            c: c.into(),
            normal: normal.normalize_or_zero().as_vec3a(),
        }
    }

    pub fn is_segment(&self) -> bool {
        self.b == self.c
    }

    pub fn corners(&self) -> [Vec3; 3] {
        [self.a, self.b, self.c].map(Vec3::from)
    }

    /// The same primitive, facing the other way.
    pub fn reversed(&self) -> Self {
        let [a, b, c] = self.corners();
        Self::new(if self.is_segment() {
            [b, a, a]
        } else {
            [a, c, b]
        })
    }

    /// Area of a triangle, length of a segment.
    pub fn measure(&self) -> f32 {
        if self.is_segment() {
            return self.a.distance(self.b);
        }
        (self.b - self.a).cross(self.c - self.a).length() / 2.0
    }

    /// The ridges where it meets its neighbours, each named by exact positions: a triangle's edges
    /// or a segment's ends. A neighbour that faces the same way has the pair the other way round.
    pub fn ridges(&self) -> impl Iterator<Item = [[u32; 3]; 2]> + use<> {
        // Adding zero turns −0 into 0.
        let [a, b, c] = self
            .corners()
            .map(|p| (p + 0.0).to_array().map(f32::to_bits));
        let none = [u32::MAX; 3];
        let (ridges, count) = match self.is_segment() {
            true => ([[a, none], [none, b], [none; 2]], 2),
            false => ([[a, b], [b, c], [c, a]], 3),
        };
        ridges.into_iter().take(count)
    }

    pub fn bounds(&self) -> [Vec3A; 2] {
        [
            self.a.min(self.b).min(self.c),
            self.a.max(self.b).max(self.c),
        ]
    }

    pub fn longest_edge(&self) -> Vec3A {
        let longer = |u: Vec3A, v: Vec3A| {
            if u.length_squared() < v.length_squared() {
                v
            } else {
                u
            }
        };
        longer(longer(self.b - self.a, self.c - self.b), self.a - self.c)
    }

    /// Its two halves, cut across its longest edge.
    pub fn halves(&self) -> [Self; 2] {
        let mut corners = self.corners();
        if self.is_segment() {
            let middle = corners[0].midpoint(corners[1]);
            return [
                [corners[0], middle, middle],
                [middle, corners[1], corners[1]],
            ]
            .map(Self::new);
        }
        let lengths = Vec3::from(
            [0, 1, 2].map(|edge| corners[edge].distance_squared(corners[(edge + 1) % 3])),
        );
        corners.rotate_left(lengths.max_position());
        let [a, b, c] = corners;
        [[a, a.midpoint(b), c], [a.midpoint(b), b, c]].map(Self::new)
    }

    /// The outward unit normal of a triangle, or of a segment in the xy plane.
    pub fn outward(&self) -> Vec3A {
        if self.is_segment() {
            return (self.b - self.a).cross(Vec3A::Z).normalize_or_zero();
        }
        self.normal
    }

    /// The greatest `direction · p` over the primitive.
    pub fn support(&self, direction: Vec3A) -> f32 {
        let along = |p: Vec3A| direction.dot(p);
        along(self.a).max(along(self.b)).max(along(self.c))
    }

    #[inline]
    pub fn closest_point(&self, p: Vec3A) -> Vec3A {
        let Self { a, b, c, normal } = *self;
        let mut best = (f32::INFINITY, p - normal * normal.dot(p - a));
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let (edge, offset) = (to - from, p - from);
            // Only an edge with p on its outer side can hold the closest point. Without a
            // normal every edge qualifies.
            if edge.cross(offset).dot(normal) <= 0.0 {
                let t = edge.dot(offset) / edge.length_squared().max(f32::MIN_POSITIVE);
                let q = from + edge * t.clamp(0.0, 1.0);
                let squared = q.distance_squared(p);
                if squared < best.0 {
                    best = (squared, q);
                }
            }
        }
        best.1
    }

    /// +1 if the ray from `origin` along +x leaves through this primitive, −1 if it enters, else 0.
    ///
    /// Outward means counter-clockwise, for triangles seen from outside and for loops seen from +z.
    /// A ray through a shared edge or vertex is counted once, as if it were moved a little.
    pub fn crossing(&self, origin: Vec3) -> i32 {
        let [a, b, c] = [self.a, self.b, self.c].map(|p| p.as_dvec3() - origin.as_dvec3());
        if self.is_segment() {
            let side = a.x * b.y - a.y * b.x;
            return match (a.y > 0.0, b.y > 0.0) {
                (false, true) => i32::from(side > 0.0),
                (true, false) => -i32::from(side < 0.0),
                _ => 0,
            };
        }
        let [(u, su), (v, sv), (w, sw)] = [edge_side(b, c), edge_side(c, a), edge_side(a, b)];
        let ahead = (u * a.x + v * b.x + w * c.x) * f64::from(su) > 0.0;
        if su == sv && sv == sw && ahead { su } else { 0 }
    }
}

/// Twice the area that an edge spans with the x axis in the yz plane, and its sign with ties
/// broken. Both change sign exactly when the edge is reversed, so no ray slips between triangles.
fn edge_side(from: DVec3, to: DVec3) -> (f64, i32) {
    let area = from.y * to.z - from.z * to.y;
    let deciding = [area, from.z - to.z, to.y - from.y]
        .into_iter()
        .find(|&v| v != 0.0);
    (area, deciding.map_or(0, |v| v.signum() as i32))
}
