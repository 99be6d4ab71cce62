//! From a boundary as people have it to one that is closed and faces outwards.
//!
//! Afterwards the signed crossings of any ray add up to a whole winding number, so the inside test
//! is exact and no walk can get out. What is inside follows from what the file says:
//!
//! - `surface`: where the generalised winding number of its faces is over a half.
//! - `paint`: what the fills of a drawing cover.
//! - `lines`: what the loops of bare lines enclose.
//!
//! First comes a plain reading, which asks only how the elements hang together. It stands wherever
//! the rule finds no fault with it: it is quick, it leaves the file's elements whole, and stored
//! models and checkpoints hold its fingerprint. Its steps serve triangles and segments alike:
//!
//! 1. `weld` joins equal vertices, and drops repeated and degenerate elements.
//! 2. `stitch` closes cracks and T-junctions, and `bridge` the gaps between the lines of an outline.
//! 3. `orient` sorts the elements into pieces, and turns each to face out of the space it holds.
//! 4. `cap` closes the holes of each piece.
//! 5. `nest` finds the pieces that lie inside others: cavities and electrodes.

mod body;
mod bridge;
mod cap;
mod facing;
mod joints;
mod lattice;
mod level;
mod lines;
mod loose;
mod nest;
mod open;
mod orient;
mod paint;
mod patch;
mod planar;
mod probe;
mod sample;
mod stitch;
mod surface;
mod weld;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::sets::Sets;
use super::{Bvh, Dimension, Frame, Mesh, Primitive, Report, Tag, winding};
use crate::{Progress, Result};
use body::Body;
use joints::Joints;
pub use open::reopen;

/// Cracks up to this wide, in unit coordinates, are always closed.
const HAIRLINE: f32 = 1e-4;
/// Cracks up to this wide are closed if that is what it takes to make a body. They open where
/// neighbouring patches of a curved surface were meshed separately.
const SEAM: f32 = 2e-2;
/// Caps and sheets of less than this part of the area are blemishes, which need no second look.
const BLEMISH: f64 = 0.01;

pub struct Repaired {
    /// The file's own elements, then the caps.
    pub mesh: Mesh,
    pub frame: Frame,
    pub tags: Vec<Tag>,
    /// By how much the winding number falls across each element: 0 for a sheet, and more than 1
    /// for a face of several bodies that overlap.
    pub weights: Vec<i8>,
    pub bvh: Bvh,
    pub report: Report,
    /// One for each of the file's own elements.
    copies: Vec<Copies>,
    /// It is one surface without branches, and all but closed: there is one way to read it.
    is_simple: bool,
}

/// A mesh without repeated elements.
#[derive(Clone)]
struct Surface {
    mesh: Mesh,
    copies: Vec<Copies>,
}

/// How often the file holds a face.
#[derive(Clone, Copy)]
struct Copies {
    count: i8,
    /// Those that face as the element does, less those that face the other way.
    net: i8,
}

impl Surface {
    fn new(mesh: Mesh) -> Self {
        let copies = vec![Copies { count: 1, net: 1 }; mesh.elements.len()];
        Self { mesh, copies }
    }
}

/// Fails only if it is cancelled.
pub fn repair(mesh: Mesh, progress: &Progress) -> Result<Repaired> {
    let as_read = Report::as_read(&mesh);
    let drawing = (mesh.dimension == Dimension::Two).then(|| mesh.clone());
    let plain = read_plainly(mesh, as_read.clone(), progress)?;
    progress.report("Checking the inside", 0.85)?;
    let mut repaired = match drawing {
        None => surface::correct(&plain, progress)?.unwrap_or(plain),
        Some(drawing) => correct_drawing(plain, drawing, as_read, progress)?,
    };
    repaired.report.outside_measure += probe::measure_outside(&repaired);
    Ok(repaired)
}

/// The reading of a drawing by its fills or its loops, unless the plain one is the same.
fn correct_drawing(
    mut plain: Repaired,
    drawing: Mesh,
    report: Report,
    progress: &Progress,
) -> Result<Repaired> {
    let has_fills = !drawing.fills.is_empty();
    let read = if has_fills { paint::read } else { lines::read };
    match read(drawing, report, progress)?.filter(|by_rule| by_rule.report.bodies > 0) {
        Some(mut by_rule) if probe::differ(&plain, &by_rule) => {
            by_rule.report.vertices = plain.report.vertices;
            return Ok(by_rule);
        }
        None if has_fills && plain.report.bodies > 0 => plain.report.omissions.push(
            "Ignored the fills, which paint nothing or cross too often, and took the outlines for bare lines.".into(),
        ),
        _ => {}
    }
    Ok(plain)
}

fn read_plainly(mut mesh: Mesh, mut report: Report, progress: &Progress) -> Result<Repaired> {
    progress.report("Welding vertices", 0.4)?;
    let frame = Frame::around(report.bounds);
    weld::join_equal_vertices(&mut mesh, frame);
    report.vertices = mesh.vertices.len();
    let mut surface = Surface::new(mesh);
    weld::drop_useless_elements(&mut surface, &mut report);

    progress.report("Closing cracks", 0.55)?;
    let joints = Joints::of(&surface.mesh);
    // A second attempt starts afresh: a wide crack that is half closed has edges too short to move.
    let spare = joints
        .open()
        .next()
        .map(|_| (surface.clone(), report.clone()));
    let joints = stitch::close_cracks(&mut surface, joints, frame, HAIRLINE, &mut report);

    progress.report("Finding the inside", 0.7)?;
    let strict = enclose(surface, joints, frame, report);
    let Some((mut surface, mut report)) = spare.filter(|_| strict.open_part() > BLEMISH) else {
        return Ok(strict);
    };
    progress.report("Closing seams", 0.8)?;
    let joints = Joints::of(&surface.mesh);
    let joints = stitch::close_cracks(&mut surface, joints, frame, SEAM, &mut report);
    if report.stitched == 0 {
        return Ok(strict);
    }
    let lenient = enclose(surface, joints, frame, report);
    Ok(if lenient.open_part() < strict.open_part() / 2.0 {
        lenient
    } else {
        strict
    })
}

impl Repaired {
    /// The area of the caps and sheets, as a part of the file's.
    fn open_part(&self) -> f64 {
        if self.report.bodies == 0 {
            return f64::INFINITY;
        }
        let open = self
            .mesh
            .elements
            .iter()
            .zip(&self.tags)
            .filter(|(_, tag)| tag.cap || tag.sheet);
        open.map(|(&element, _)| self.mesh.measure_of(element))
            .sum::<f64>()
            / self.report.measure
    }

    /// Whether a point in unit coordinates, off the boundary, is inside.
    fn holds(&self, point: Vec3) -> bool {
        winding::whole(&self.bvh, &self.weights, point) > 0
    }

    /// The file's own elements, without the caps.
    fn surface(&self) -> Surface {
        let (mut mesh, copies) = (self.mesh.clone(), self.copies.clone());
        mesh.elements.truncate(copies.len());
        mesh.groups.truncate(copies.len());
        Surface { mesh, copies }
    }
}

/// Orients and caps a mesh whose cracks are closed.
fn enclose(mut surface: Surface, mut joints: Joints, frame: Frame, report: Report) -> Repaired {
    let mesh = &mut surface.mesh;
    let own = mesh.elements.len();
    if mesh.dimension == Dimension::Two {
        bridge::join_ends(mesh, &joints, frame);
        joints = Joints::of(mesh);
    }
    let pieces = orient::pieces(mesh, &joints);
    let branches = joints.iter().any(|joint| joint.len() > 2);
    drop(joints);
    let mut bodies: Vec<Body> = pieces
        .into_iter()
        .map(|piece| Body::new(piece, mesh, own, frame))
        .collect();
    nest::find_cavities(&mut bodies, mesh, frame);
    let is_simple = !branches && matches!(&bodies[..], [body] if body.openness < BLEMISH);

    mesh.elements.truncate(own);
    mesh.groups.truncate(own);
    Repaired {
        is_simple,
        ..body::assemble(surface, bodies, frame, report)
    }
}

/// An element, reversed if `sign` is negative.
fn turned(mesh: &Mesh, [a, b, c]: [u32; 3], sign: i8) -> [u32; 3] {
    match mesh.dimension {
        _ if sign >= 0 => [a, b, c],
        Dimension::Two => [b, a, a],
        Dimension::Three => [a, c, b],
    }
}

/// The signed volume, or in 2D area, between an element and a point.
fn cone_volume(mesh: &Mesh, element: [u32; 3], apex: DVec3) -> f64 {
    let [a, b, c] = mesh.corners(element).map(|corner| corner - apex);
    match mesh.dimension {
        Dimension::Two => a.cross(b).z / 2.0,
        Dimension::Three => (b - a).cross(c - a).dot(a) / 6.0,
    }
}

/// Some elements on the vertices of a mesh, in unit coordinates and ready for queries.
pub fn hierarchy(mesh: &Mesh, frame: Frame, elements: &[[u32; 3]]) -> Bvh {
    let primitive = |&element| Primitive::new(mesh.corners(element).map(|p| frame.to_unit(p)));
    Bvh::new(elements.par_iter().map(primitive).collect())
}

/// 1, 0 or −1.
fn sign_of(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

#[cfg(test)]
mod tests;
