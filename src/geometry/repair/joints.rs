//! Where elements meet: at edges in 3D, at vertices in 2D.

use rayon::prelude::*;

use crate::geometry::{Dimension, Mesh};

/// One element's side of a joint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// The joint's vertices, the lower first. In 2D they are the same.
    pub ends: [u32; 2],
    pub element: u32,
    /// 1 if the triangle runs along the edge from its first end, or the segment leaves the
    /// vertex; else −1. Over a closed, oriented boundary these cancel at every joint.
    pub sign: i8,
}

impl Side {
    pub fn length(&self, mesh: &Mesh) -> f64 {
        let [a, b] = self.ends.map(|end| mesh.vertices[end as usize]);
        a.distance(b)
    }
}

/// All sides, sorted by joint.
pub struct Joints(Vec<Side>);

impl Joints {
    pub fn of(mesh: &Mesh) -> Self {
        let mut sides = Vec::with_capacity(mesh.elements.len() * mesh.dimension.count());
        for (&[a, b, c], element) in mesh.elements.iter().zip(0..) {
            let side = |from: u32, to: u32, forward: bool| Side {
                ends: [from.min(to), from.max(to)],
                element,
                sign: if forward { 1 } else { -1 },
            };
            match mesh.dimension {
                Dimension::Two => sides.extend([side(a, a, true), side(b, b, false)]),
                Dimension::Three => {
                    sides.extend([side(a, b, a < b), side(b, c, b < c), side(c, a, c < a)])
                }
            }
        }
        sides.par_sort_unstable_by_key(|side| {
            (
                u64::from(side.ends[0]) << 32 | u64::from(side.ends[1]),
                side.element,
            )
        });
        Self(sides)
    }

    /// The sides of each joint.
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        self.0.chunk_by(|a, b| a.ends == b.ends)
    }

    /// The sides that meet no other.
    pub fn open(&self) -> impl Iterator<Item = Side> {
        self.iter()
            .filter(|joint| joint.len() == 1)
            .map(|joint| joint[0])
    }
}
