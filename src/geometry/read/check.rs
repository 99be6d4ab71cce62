//! The checks that every mesh passes, whatever it came from.

use glam::DVec3;

use crate::geometry::{Dimension, Mesh};

/// Coordinates and extents beyond these would overflow or vanish when squared and multiplied.
const SIZES: [f64; 2] = [1e-30, 1e30];

/// The mesh, ready for repair, or why it cannot bound a domain. `holder` is what messages call it.
pub fn usable(mut mesh: Mesh, holder: &str) -> Result<Mesh, String> {
    if mesh.elements.is_empty() {
        return Err(match mesh.vertices.len() {
            0 => format!("{holder} holds no geometry"),
            count => {
                format!("{holder} has {count} points but no faces or lines, so it encloses nothing")
            }
        });
    }
    let in_range = |vertex: &DVec3| vertex.abs().cmple(DVec3::splat(SIZES[1])).all();
    let mut used = mesh.elements.iter().flat_map(|&e| mesh.corners(e));
    if let Some(DVec3 { x, y, z }) = used.find(|vertex| !in_range(vertex)) {
        return Err(format!(
            "the vertex ({x:e}, {y:e}, {z:e}) is not finite or is beyond the limit of {:e}",
            SIZES[1]
        ));
    }
    let [low, high] = mesh.bounds();
    let extent = high - low;
    if extent.max_element() < SIZES[0] {
        return Err("no element has any size, so the geometry encloses nothing".into());
    }
    if mesh.dimension == Dimension::Two {
        if extent.z > 1e-6 * extent.max_element() {
            return Err(format!(
                "{holder} has only lines, and they do not lie in the xy plane (z runs from {} to {}). Export an outline with z as the up axis, or a surface with its faces",
                low.z, high.z
            ));
        }
        if low.z.abs() > 1e-6 * extent.max_element() {
            mesh.omissions
                .push(format!("Moved the outline from z = {} to z = 0.", low.z));
        }
        mesh.vertices.iter_mut().for_each(|vertex| vertex.z = 0.0);
    }
    Ok(mesh)
}
