//! Geometry that a program holds in arrays, checked as a file's would be.

use glam::DVec3;

use super::{MAX_ELEMENTS, check};
use crate::geometry::{Dimension, Mesh};
use crate::{Error, Result};

impl Mesh {
    /// A surface. Each triangle is three indices into `positions`, counted from 0. One that
    /// is flat in a plane of two axes gives the 2D domain that it covers.
    pub fn from_triangles(positions: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let vertices = positions.iter().map(|&p| DVec3::from(p)).collect();
        checked(Self::new(Dimension::Three, vertices, triangles.to_vec()))
    }

    /// An outline in the plane. Each segment is two indices into `positions`, counted from 0.
    pub fn from_segments(positions: &[[f64; 2]], segments: &[[u32; 2]]) -> Result<Self> {
        let vertices = positions.iter().map(|&[x, y]| DVec3::new(x, y, 0.0));
        let elements = segments.iter().map(|&[a, b]| [a, b, b]).collect();
        checked(Self::new(Dimension::Two, vertices.collect(), elements))
    }
}

fn checked(mesh: Mesh) -> Result<Mesh> {
    let kind = match mesh.dimension {
        Dimension::Two => "segment",
        Dimension::Three => "triangle",
    };
    if mesh.elements.len() > MAX_ELEMENTS {
        return Err(Error::Limit(format!(
            "the mesh has more than {MAX_ELEMENTS} {kind}s, the limit: simplify it"
        )));
    }
    let count = mesh.vertices.len();
    for (index, element) in mesh.elements.iter().enumerate() {
        if let Some(vertex) = element.iter().find(|&&vertex| vertex as usize >= count) {
            return Err(Error::Problem(format!(
                "{kind} {index} uses position {vertex}, but there are {count}, counted from 0"
            )));
        }
    }
    check::usable(mesh.into(), "the mesh").map_err(Error::Problem)
}
