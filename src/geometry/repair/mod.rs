//! From a boundary as people have it to one that is closed and faces outwards.
//!
//! Afterwards the signed crossings of any ray add up to a whole winding number, so the inside
//! test is exact. The steps serve triangles and segments alike:
//!
//! 1. `weld` joins equal vertices, and drops repeated and degenerate elements.
//! 2. `stitch` closes cracks and T-junctions, and `bridge` the gaps between the lines of an outline.
//! 3. `orient` sorts the elements into pieces, and turns each to face out of the space it holds.
//! 4. `cap` closes the holes of each piece.
//! 5. `nest` finds the pieces that lie inside others: cavities and electrodes.

mod bridge;
mod cap;
mod joints;
mod nest;
mod orient;
mod stitch;
mod weld;

use std::collections::BTreeSet;

use glam::DVec3;
use rayon::prelude::*;

use super::{Bvh, Dimension, Frame, Mesh, Primitive, Report, Tag};
use crate::{Progress, Result};
use cap::Caps;
use joints::Joints;
use orient::Piece;

/// Cracks up to this wide, in unit coordinates, are always closed.
const HAIRLINE: f32 = 1e-4;
/// Cracks up to this wide are closed if that is what it takes to make a body. They open where
/// neighbouring patches of a curved surface were meshed separately.
const SEAM: f32 = 2e-2;
/// A piece whose caps exceed this part of its own area is a sheet.
const MAX_CAPS: f64 = 0.6;
/// The same inside another body, where an open piece is more likely an electrode than a cavity.
const MAX_CAVITY_CAPS: f64 = 0.05;
/// A piece with less volume than this per area, in unit coordinates, is flat.
const MIN_THICKNESS: f64 = 2e-7;

pub struct Repaired {
    /// The file's own elements, then the caps.
    pub mesh: Mesh,
    pub frame: Frame,
    pub tags: Vec<Tag>,
    pub report: Report,
}

/// Fails only if it is cancelled.
pub fn repair(mut mesh: Mesh, progress: &Progress) -> Result<Repaired> {
    progress.report("Welding vertices", 0.4)?;
    let mut report = Report::as_read(&mesh);
    let frame = Frame::around(report.bounds);
    weld::join_equal_vertices(&mut mesh, frame);
    report.vertices = mesh.vertices.len();
    weld::drop_useless_elements(&mut mesh, &mut report);

    progress.report("Closing cracks", 0.55)?;
    let joints = Joints::of(&mesh);
    // A second attempt starts afresh: a wide crack that is half closed has edges too short to move.
    let spare = joints.open().next().map(|_| (mesh.clone(), report.clone()));
    let joints = stitch::close_cracks(&mut mesh, joints, frame, HAIRLINE, &mut report);

    progress.report("Finding the inside", 0.7)?;
    let strict = enclose(mesh, joints, frame, report);
    let Some((mut mesh, mut report)) = spare.filter(|_| strict.open_part() > 0.01) else {
        return Ok(strict);
    };
    progress.report("Closing seams", 0.8)?;
    let joints = Joints::of(&mesh);
    let joints = stitch::close_cracks(&mut mesh, joints, frame, SEAM, &mut report);
    if report.stitched == 0 {
        return Ok(strict);
    }
    let lenient = enclose(mesh, joints, frame, report);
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
}

/// A piece with what closes it.
struct Body {
    piece: Piece,
    caps: Caps,
    /// The area of the caps, as a part of the piece's own.
    openness: f64,
    /// 1 for a solid, −1 for a cavity, 0 for a sheet.
    sense: i8,
}

impl Body {
    /// Elements from `own` on are bridges, which count as caps.
    fn new(mut piece: Piece, mesh: &Mesh, own: usize, frame: Frame) -> Self {
        let mut caps = Caps::over(&piece.rim, mesh);
        for &(index, sign) in piece
            .members
            .iter()
            .filter(|member| member.0 as usize >= own)
        {
            if sign != 0 {
                let index = index as usize;
                caps.add_hole(
                    mesh,
                    [(turned(mesh, mesh.elements[index], sign), mesh.groups[index])],
                );
            }
        }
        piece.members.retain(|member| (member.0 as usize) < own);
        let mut body = Self {
            piece,
            caps,
            openness: 0.0,
            sense: 1,
        };
        let (mut area, mut volume) = (0.0, 0.0);
        for element in body.shell(mesh) {
            area += mesh.measure_of(element);
            volume += cone_volume(mesh, element, frame.centre);
        }
        body.openness = body.caps.measure / (area - body.caps.measure);
        let solid = body.openness <= MAX_CAPS && volume > MIN_THICKNESS * frame.scale * area;
        body.sense = solid.into();
        body
    }

    /// The closed surface, facing away from the space that it holds.
    fn shell<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = [u32; 3]> + 'a {
        let outer = self.piece.members.iter().filter(|member| member.1 != 0);
        let own = outer.map(|&(index, sign)| turned(mesh, mesh.elements[index as usize], sign));
        own.chain(self.caps.elements.iter().map(|cap| cap.0))
    }
}

/// Orients and caps a mesh whose cracks are closed.
fn enclose(mut mesh: Mesh, mut joints: Joints, frame: Frame, mut report: Report) -> Repaired {
    let own = mesh.elements.len();
    if mesh.dimension == Dimension::Two {
        bridge::join_ends(&mut mesh, &joints, frame);
        joints = Joints::of(&mesh);
    }
    let pieces = orient::pieces(&mesh, &joints);
    drop(joints);
    let mut bodies: Vec<Body> = pieces
        .into_iter()
        .map(|piece| Body::new(piece, &mesh, own, frame))
        .collect();
    nest::find_cavities(&mut bodies, &mesh, frame);

    mesh.elements.truncate(own);
    mesh.groups.truncate(own);
    let mut tags: Vec<Tag> = mesh
        .groups
        .iter()
        .map(|&group| Tag {
            group,
            cap: false,
            sheet: true,
        })
        .collect();
    for Body {
        piece, caps, sense, ..
    } in bodies
    {
        if sense == 0 {
            continue;
        }
        *(if sense > 0 {
            &mut report.bodies
        } else {
            &mut report.cavities
        }) += 1;
        for (index, sign) in piece.members.into_iter().filter(|member| member.1 != 0) {
            let index = index as usize;
            mesh.elements[index] = turned(&mesh, mesh.elements[index], sign * sense);
            tags[index].sheet = false;
            // The direction of a line means nothing to the people who draw one.
            report.flipped += usize::from(sign != sense && mesh.dimension == Dimension::Three);
        }
        report.holes += caps.holes;
        report.cap_measure += caps.measure;
        for (element, group) in caps.elements {
            mesh.elements.push(turned(&mesh, element, sense));
            mesh.groups.push(group);
            tags.push(Tag {
                group,
                cap: true,
                sheet: false,
            });
        }
    }
    report.sheets = count_sheets(&mesh, &tags);
    report.closed = report.bodies > 0 && report.holes == 0;
    report.groups = mesh.group_names();
    Repaired {
        mesh,
        frame,
        tags,
        report,
    }
}

fn count_sheets(mesh: &Mesh, tags: &[Tag]) -> usize {
    let sheets = || mesh.elements.iter().zip(tags).filter(|(_, tag)| tag.sheet);
    let mut sets = Sets::new(mesh.vertices.len());
    for (&[a, b, c], _) in sheets() {
        sets.join(a, b);
        sets.join(a, c);
    }
    let leaders: BTreeSet<u32> = sheets().map(|(element, _)| sets.find(element[0])).collect();
    leaders.len()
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

/// Disjoint sets of indices, each known by its least member.
struct Sets(Vec<u32>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn find(&mut self, mut index: u32) -> u32 {
        while self.0[index as usize] != index {
            self.0[index as usize] = self.0[self.0[index as usize] as usize];
            index = self.0[index as usize];
        }
        index
    }

    /// Returns whether the two were apart.
    fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
    }
}

#[cfg(test)]
mod tests;
