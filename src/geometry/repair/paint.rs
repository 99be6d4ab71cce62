//! The inside of a drawing with fills: what is painted.
//!
//! The outlines are cut where they cross, and each part is judged by the ink on its two sides.
//! Between paint and paper it bounds the domain. Within the paint it is a wall if it can be seen.

use glam::Vec3;
use rayon::prelude::*;

use super::body::{self, Body};
use super::joints::Joints;
use super::lines::{self, RETRACE};
use super::patch::{Link, Patches};
use super::planar::{self, Planar, SNAP};
use super::{Repaired, Sets, Surface, cone_volume, hierarchy, read_plainly, turned};
use crate::geometry::fill::{FillRule, Ink};
use crate::geometry::{Bvh, Frame, Mesh, Report};
use crate::{Progress, Result};

/// Paint that covers less than this part of what bare lines enclose is only dots, arrowheads and
/// lettering in a drawing of lines.
const MIN_PAINT: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// With 1 if the paint is on its left, and −1 if on its right.
    Boundary(i8),
    /// It can be seen, and has paint on both sides.
    Wall,
    /// It can be seen, and has paper on both sides.
    Outside,
    /// It cannot be seen in the paint.
    Buried,
    /// It cannot be seen on the paper.
    Blank,
    /// Another segment stands for it.
    Duplicate,
}

/// Returns nothing if no part of the drawing can be seen, or if it is too tangled.
pub fn read(drawing: Mesh, mut report: Report, progress: &Progress) -> Result<Option<Repaired>> {
    let frame = Frame::around(report.bounds);
    let Some(planar) = planar::cut(&drawing, frame, |_, _| true) else {
        return Ok(None);
    };
    let roles = Picture::new(&drawing, &planar, frame).roles();
    let having = |wanted: fn(Role) -> bool| -> Vec<usize> {
        (0..roles.len())
            .filter(|&segment| wanted(roles[segment]))
            .collect()
    };
    let length = |segments: &[usize]| -> f64 {
        segments
            .iter()
            .map(|&segment| planar.mesh.measure_of(planar.mesh.elements[segment]))
            .sum()
    };
    let duplicates = having(|role| role == Role::Duplicate);
    (report.duplicates, report.duplicate_measure) = (duplicates.len(), length(&duplicates));
    report.hidden_measure = length(&having(|role| matches!(role, Role::Buried | Role::Blank)));

    let read_as_lines = |segments: Vec<usize>| {
        let mesh = planar.select(&drawing, segments);
        if mesh.elements.is_empty() {
            return Ok(None);
        }
        let mut report = Report {
            bounds: mesh.bounds(),
            ..report.clone()
        };
        let mesh = lines::tidied(mesh.clone(), &mut report).unwrap_or(mesh);
        read_plainly(mesh, report, progress).map(Some)
    };
    let outside = having(|role| role == Role::Outside);
    let kept = having(|role| matches!(role, Role::Boundary(_) | Role::Wall));
    let weights: Vec<i8> = kept
        .iter()
        .map(|&segment| {
            if let Role::Boundary(sign) = roles[segment] {
                sign
            } else {
                0
            }
        })
        .collect();
    let painted_report = Report {
        outside_measure: length(&outside),
        ..report.clone()
    };
    let painted = assemble(planar.select(&drawing, kept), &weights, painted_report);
    let area = |reading: &Option<Repaired>| reading.as_ref().map_or(0.0, enclosed_area);
    if area(&painted) > MIN_PAINT * area(&read_as_lines(outside)?) {
        return Ok(painted);
    }
    read_as_lines(having(|role| {
        matches!(role, Role::Boundary(_) | Role::Wall | Role::Outside)
    }))
}

fn enclosed_area(reading: &Repaired) -> f64 {
    let Repaired {
        mesh,
        weights,
        frame,
        ..
    } = reading;
    let cone = |(&element, &weight)| f64::from(weight) * cone_volume(mesh, element, frame.centre);
    mesh.elements.iter().zip(weights).map(cone).sum()
}

/// The boundary of segments whose directions are known, and of walls, which have no weight.
fn assemble(mut mesh: Mesh, weights: &[i8], mut report: Report) -> Option<Repaired> {
    if mesh.elements.is_empty() {
        return None;
    }
    report.bounds = mesh.bounds();
    let frame = Frame::around(report.bounds);
    let mut loops = Sets::new(mesh.vertices.len());
    for (index, &weight) in weights.iter().enumerate().filter(|entry| *entry.1 != 0) {
        mesh.elements[index] = turned(&mesh, mesh.elements[index], weight);
        loops.join(mesh.elements[index][0], mesh.elements[index][1]);
    }
    // Each segment is a patch of its own, and the first of a loop leads it.
    let joints = Joints::of(&mesh);
    let mut leaders = vec![None; mesh.vertices.len()];
    let pieces = Patches::of(&mesh, &joints, |_, _| Link::Broken).pieces(&joints, |segment| {
        let figure = loops.find(mesh.elements[segment as usize][0]) as usize;
        (
            *leaders[figure].get_or_insert(segment),
            weights[segment as usize].abs(),
        )
    });
    let close = |piece| Body {
        sense: 1,
        ..Body::new(piece, &mesh, weights.len(), frame)
    };
    let bodies = pieces.into_iter().map(close).collect();
    Some(body::assemble(Surface::new(mesh), bodies, frame, report))
}

/// A drawing as it looks.
struct Picture<'a> {
    drawing: &'a Mesh,
    planar: &'a Planar,
    frame: Frame,
    bvh: Bvh,
    /// For each segment, the fill whose outline it is in. A bare line has none.
    fills: Vec<Option<usize>>,
    /// White is paint in a drawing that has nothing else, as in an icon for a dark page.
    is_all_white: bool,
}

impl<'a> Picture<'a> {
    fn new(drawing: &'a Mesh, planar: &'a Planar, frame: Frame) -> Self {
        let mut of_source = vec![None; drawing.elements.len()];
        for (index, fill) in drawing.fills.iter().enumerate() {
            of_source[fill.elements.clone()].fill(Some(index));
        }
        Self {
            drawing,
            planar,
            frame,
            bvh: hierarchy(&planar.mesh, frame, &planar.mesh.elements),
            fills: planar
                .sources
                .iter()
                .map(|&source| of_source[source])
                .collect(),
            is_all_white: !of_source.contains(&None)
                && drawing
                    .fills
                    .iter()
                    .all(|fill| fill.ink == Ink::Paper && !fill.stroked),
        }
    }

    /// The uppermost fill that covers a point.
    fn top(&self, point: Vec3) -> Option<usize> {
        let mut crossings = Vec::new();
        self.bvh.crossings(point, |segment, sign| {
            crossings.extend(self.fills[segment as usize].map(|fill| (fill, sign)))
        });
        crossings.sort_unstable();
        let covers = |run: &&[(usize, i32)]| {
            let winding: i32 = run.iter().map(|crossing| crossing.1).sum();
            match self.drawing.fills[run[0].0].rule {
                FillRule::NonZero => winding != 0,
                FillRule::EvenOdd => winding % 2 != 0,
            }
        };
        crossings
            .chunk_by(|a, b| a.0 == b.0)
            .rfind(covers)
            .map(|run| run[0].0)
    }

    fn ink(&self, fill: Option<usize>) -> Ink {
        match fill {
            Some(_) if self.is_all_white => Ink::Varied,
            Some(fill) => self.drawing.fills[fill].ink,
            None => Ink::Paper,
        }
    }

    /// The role of the last of some segments that lie on each other.
    fn role(&self, stack: &[usize]) -> Role {
        let segment = self.bvh.primitives()[stack[stack.len() - 1]];
        // No other segment comes this close to the middle of one.
        let step = segment.outward() * SNAP as f32 / 4.0;
        let tops =
            [-step, step].map(|step| self.top((segment.a.midpoint(segment.b) + step).into()));
        let [left, right] = tops.map(|top| self.ink(top));
        let is_drawn = |&segment: &usize| {
            let is_above = |top: &Option<usize>| {
                top.is_none_or(|top| {
                    self.drawing.fills[top].elements.start <= self.planar.sources[segment]
                })
            };
            self.fills[segment].is_none_or(|fill| self.drawing.fills[fill].stroked)
                && tops.iter().any(is_above)
        };
        match (
            left != Ink::Paper,
            right != Ink::Paper,
            left != right || stack.iter().any(is_drawn),
        ) {
            (true, false, _) => Role::Boundary(1),
            (false, true, _) => Role::Boundary(-1),
            (true, true, true) => Role::Wall,
            (true, true, false) => Role::Buried,
            (false, false, true) => Role::Outside,
            (false, false, false) => Role::Blank,
        }
    }

    fn roles(&self) -> Vec<Role> {
        let elements = &self.planar.mesh.elements;
        let key = |&segment: &usize| {
            let [a, b, _] = elements[segment];
            [a.min(b), a.max(b)]
        };
        let mut order: Vec<usize> = (0..elements.len()).collect();
        order.sort_by_key(key);
        let stacks: Vec<&[usize]> = order.chunk_by(|a, b| key(a) == key(b)).collect();
        let found: Vec<Role> = stacks.par_iter().map(|stack| self.role(stack)).collect();
        let mut roles = vec![Role::Duplicate; elements.len()];
        let mut shows = vec![false; self.drawing.fills.len()];
        for (stack, role) in stacks.into_iter().zip(found) {
            roles[stack[stack.len() - 1]] = role;
            for fill in stack.iter().filter_map(|&segment| self.fills[segment]) {
                shows[fill] |= !matches!(role, Role::Buried | Role::Blank);
            }
        }
        // A named shape that cannot be seen at all is there to carry a boundary value.
        for (role, fill) in roles.iter_mut().zip(&self.fills) {
            if *role == Role::Buried
                && fill.is_some_and(|fill| self.drawing.fills[fill].named && !shows[fill])
            {
                *role = Role::Wall;
            }
        }
        self.mark_retraced(&mut roles);
        roles
    }

    /// Finds the lines that only follow the edge of the paint, as a stroke does that was saved
    /// apart from its fill.
    fn mark_retraced(&self, roles: &mut [Role]) {
        let edge = self
            .planar
            .mesh
            .elements
            .iter()
            .zip(&*roles)
            .filter(|(_, role)| matches!(role, Role::Boundary(_)));
        let edge: Vec<[u32; 3]> = edge.map(|(&element, _)| element).collect();
        let edge = hierarchy(&self.planar.mesh, self.frame, &edge);
        roles
            .par_iter_mut()
            .zip(self.bvh.primitives())
            .for_each(|(role, segment)| {
                if matches!(role, Role::Wall | Role::Outside)
                    && lines::alongside(&edge, segment, RETRACE)
                        .iter()
                        .all(|near| !near.is_empty())
                {
                    *role = Role::Duplicate;
                }
            });
    }
}
