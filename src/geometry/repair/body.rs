//! Pieces with the caps that close them, and the boundary that they make together.

use std::collections::BTreeSet;

use super::cap::Caps;
use super::patch::Piece;
use super::{Repaired, Sets, Surface, cone_volume, hierarchy, turned};
use crate::geometry::{Dimension, Frame, Mesh, Report, Tag};

/// A piece whose caps exceed this part of its own area encloses nothing by itself.
pub const MAX_CAPS: f64 = 0.6;
/// The same inside another body, where an open piece is more likely an electrode than a cavity.
pub const MAX_CAVITY_CAPS: f64 = 0.05;
/// A piece with less volume than this per area, in unit coordinates, is flat.
const MIN_THICKNESS: f64 = 2e-7;

/// A piece with what closes it.
pub struct Body {
    pub piece: Piece,
    pub caps: Caps,
    /// Without the caps.
    pub area: f64,
    /// The area of the caps, as a part of the piece's own.
    pub openness: f64,
    /// 1 if it faces away from the space that it holds, −1 if into it, and 0 if it is flat.
    pub facing: i8,
    /// What its weights are multiplied by: 1 keeps it, −1 turns it round, and 0 makes it a sheet.
    pub sense: i8,
}

impl Body {
    /// A solid if it can be one, else a sheet. Elements from `own` on are bridges, which count as
    /// caps.
    pub fn new(mut piece: Piece, mesh: &Mesh, own: usize, frame: Frame) -> Self {
        let mut caps = Caps::over(&piece.rim, mesh);
        for &(index, sign) in &piece.members {
            let index = index as usize;
            if index >= own && sign != 0 {
                let bridge = turned(mesh, mesh.elements[index], sign);
                caps.add_hole(mesh, vec![(bridge, mesh.groups[index])]);
            }
        }
        piece.members.retain(|member| (member.0 as usize) < own);
        let (mut area, mut volume) = (0.0, 0.0);
        for element in faces(&piece, mesh).chain(caps.elements()) {
            area += mesh.measure_of(element);
            volume += cone_volume(mesh, element, frame.centre);
        }
        let least = MIN_THICKNESS * frame.scale * area;
        let facing = i8::from(volume > least) - i8::from(volume < -least);
        let openness = caps.measure / (area - caps.measure);
        Self {
            piece,
            area: area - caps.measure,
            caps,
            openness,
            facing,
            sense: (openness <= MAX_CAPS && facing > 0).into(),
        }
    }

    /// Whether it holds a space without the help of other pieces.
    pub fn closes_itself(&self) -> bool {
        self.openness <= MAX_CAPS && self.facing != 0
    }

    /// The closed surface.
    pub fn shell<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = [u32; 3]> + 'a {
        faces(&self.piece, mesh).chain(self.caps.elements())
    }
}

/// Each member as often as its weight says.
fn faces<'a>(piece: &'a Piece, mesh: &'a Mesh) -> impl Iterator<Item = [u32; 3]> + 'a {
    piece.members.iter().flat_map(|&(index, weight)| {
        let element = turned(mesh, mesh.elements[index as usize], weight);
        std::iter::repeat_n(element, weight.unsigned_abs().into())
    })
}

/// Turns the elements as their bodies say, and adds the caps.
pub fn assemble(surface: Surface, bodies: Vec<Body>, frame: Frame, mut report: Report) -> Repaired {
    let Surface {
        mut mesh,
        mut copies,
    } = surface;
    let mut weights = vec![0; mesh.elements.len()];
    (report.bodies, report.cavities, report.holes, report.flipped) = (0, 0, 0, 0);
    report.cap_measure = 0.0;
    // The areas of the solids and of the cavities, as the file has them and turned round.
    let mut areas = [[0.0; 2]; 2];
    let mut has_faces = false;
    for body in bodies.into_iter().filter(|body| body.sense != 0) {
        let facing = body.facing * body.sense * i8::from(body.closes_itself());
        report.bodies += usize::from(facing > 0);
        report.cavities += usize::from(facing < 0);
        for (index, weight) in body
            .piece
            .members
            .into_iter()
            .filter(|member| member.1 != 0)
        {
            let (index, weight) = (index as usize, weight * body.sense);
            mesh.elements[index] = turned(&mesh, mesh.elements[index], weight);
            copies[index].net *= weight.signum();
            weights[index] = weight.abs();
            has_faces = true;
            // The direction of a line means nothing to the people who draw one.
            let is_turned = copies[index].net < 0 && mesh.dimension == Dimension::Three;
            report.flipped += usize::from(is_turned);
            areas[usize::from(facing < 0)][usize::from(is_turned)] +=
                mesh.measure_of(mesh.elements[index]);
        }
        report.holes += body.caps.holes;
        report.cap_measure += body.caps.measure;
        for (element, group) in body.caps.covers.into_iter().flatten() {
            mesh.elements.push(turned(&mesh, element, body.sense));
            mesh.groups.push(group);
            weights.push(1);
        }
    }
    // Pieces that enclose a space only together count as one body.
    report.bodies = report.bodies.max(has_faces.into());
    let [
        [solids_kept, solids_turned],
        [cavities_kept, cavities_turned],
    ] = areas;
    report.hollowed_measure = if solids_kept >= solids_turned {
        cavities_turned
    } else {
        cavities_kept
    };

    let tag = |(index, (&group, &weight))| Tag {
        group,
        cap: index >= copies.len(),
        sheet: weight == 0,
    };
    let tags: Vec<Tag> = mesh
        .groups
        .iter()
        .zip(&weights)
        .enumerate()
        .map(tag)
        .collect();
    report.sheets = count_sheets(&mesh, &tags);
    report.closed = report.bodies > 0 && report.holes == 0;
    report.groups = mesh.group_names();
    Repaired {
        bvh: hierarchy(&mesh, frame, &mesh.elements),
        mesh,
        frame,
        tags,
        weights,
        report,
        copies,
        is_simple: false,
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
