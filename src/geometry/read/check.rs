//! The checks that every mesh passes, whatever it came from.

use glam::DVec3;

use super::flat;
use crate::geometry::mesh::MeshBuilder;
use crate::geometry::{Dimension, Mesh};

/// Coordinates and extents beyond these would overflow or vanish when squared and multiplied.
const SIZES: [f64; 2] = [1e-30, 1e30];

/// The mesh, ready for repair, or why it cannot bound a domain. `holder` is what messages call it.
pub fn usable(contents: MeshBuilder, holder: &str) -> Result<Mesh, String> {
    let (mut mesh, mut lines) = (contents.mesh, contents.lines);
    if mesh.elements.is_empty() {
        mesh.dimension = Dimension::Two;
        let segments = lines.drain(..).map(|([a, b], group)| ([a, b, b], group));
        (mesh.elements, mesh.groups) = segments.unzip();
    }
    if mesh.elements.is_empty() {
        return Err(match mesh.vertices.len() {
            _ if !mesh.omissions.is_empty() => {
                format!(
                    "{holder} has no faces or lines to use. {}",
                    mesh.omissions.join(" ")
                )
            }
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
    match (mesh.dimension, flat::Plane::holding([low, high])) {
        (Dimension::Two, Some(plane)) => plane.lay_down(&mut mesh),
        (Dimension::Two, None) => {
            return Err(format!(
                "{holder} has only lines, and they do not lie in one xy, xz or yz plane (z runs from {} to {}). Flatten the outline, or export a surface with its faces",
                low.z, high.z
            ));
        }
        (Dimension::Three, Some(plane)) => {
            let surface = Box::new(mesh.clone());
            mesh = flat::outline(mesh, &lines, plane);
            mesh.flat_surface = Some(surface);
            if mesh.elements.is_empty() {
                return Err("the faces are too narrow to cover any region".into());
            }
        }
        (Dimension::Three, None) if lines.is_empty() => {}
        (Dimension::Three, None) => {
            forget_unused_labels(&mut mesh);
            let note = "Left out the lines: a file with faces is a 3D domain.";
            mesh.omissions.push(note.into());
        }
    }
    Ok(mesh)
}

/// Numbers the groups in order of first use, so that lines that are left out do not change the
/// domain's fingerprint.
fn forget_unused_labels(mesh: &mut Mesh) {
    let mut old = std::mem::take(&mut mesh.labels);
    let mut numbers = vec![None; old.len()];
    for group in &mut mesh.groups {
        *group = *numbers[*group as usize].get_or_insert_with(|| {
            mesh.labels.push(std::mem::take(&mut old[*group as usize]));
            mesh.labels.len() as u32 - 1
        });
    }
}
