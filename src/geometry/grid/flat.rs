//! A primitive laid flat in its own plane, for the many closest-point queries that a grid needs.
//!
//! The three edges then fit the lanes of one vector, and a query takes no branch.

use glam::{Mat3A, Vec3A};

use crate::geometry::Primitive;

pub struct Flat {
    /// In the domain's list.
    pub index: u32,
    pub primitive: Primitive,
    pub outward: Vec3A,
    to_local: Mat3A,
    to_unit: Mat3A,
    /// x and y of each edge's start and of its vector, and one over its squared length.
    starts: [Vec3A; 2],
    edges: [Vec3A; 2],
    inverse_squares: Vec3A,
}

impl Flat {
    pub fn new(index: u32, primitive: Primitive) -> Self {
        let along = primitive.longest_edge().normalize_or(Vec3A::X);
        let across = primitive
            .normal
            .cross(along)
            .normalize_or(along.any_orthonormal_vector());
        let to_unit = Mat3A::from_cols(along, across, along.cross(across));
        let to_local = to_unit.transpose();
        let [b, c] = [primitive.b, primitive.c].map(|corner| to_local * (corner - primitive.a));
        let edges = [0, 1].map(|axis| Vec3A::new(b[axis], c[axis] - b[axis], -c[axis]));
        Self {
            index,
            primitive,
            outward: primitive.outward(),
            to_local,
            to_unit,
            starts: [0, 1].map(|axis| Vec3A::new(0.0, b[axis], c[axis])),
            edges,
            inverse_squares: (edges[0] * edges[0] + edges[1] * edges[1])
                .max(Vec3A::splat(1e-30))
                .recip(),
        }
    }

    /// From the closest point to `p`.
    #[inline]
    pub fn offset(&self, p: Vec3A) -> Vec3A {
        let local = self.to_local * (p - self.primitive.a);
        let (x, y) = (local.x - self.starts[0], local.y - self.starts[1]);
        let [ex, ey] = self.edges;
        let t = ((x * ex + y * ey) * self.inverse_squares)
            .max(Vec3A::ZERO)
            .min(Vec3A::ONE);
        let (dx, dy) = (x - t * ex, y - t * ey);
        let squares = dx * dx + dy * dy;
        let nearest = squares
            .cmpeq(Vec3A::splat(squares.min_element()))
            .bitmask()
            .trailing_zeros() as usize
            % 3;
        let outside = f32::from(!(ex * y).cmpgt(ey * x).all());
        self.to_unit
            * Vec3A::new(
                dx.to_array()[nearest] * outside,
                dy.to_array()[nearest] * outside,
                local.z,
            )
    }
}
