//! The inside of bare lines: what their loops enclose, once lines that were drawn twice are single
//! and lines that cross themselves have a joint there.

use std::ops::Range;

use glam::Vec3A;

use super::{Repaired, Sets, hierarchy, planar, read_plainly, weld};
use crate::geometry::{Bvh, Frame, Mesh, Primitive, Report};
use crate::{Progress, Result};

/// A line that stays this close to another, in unit coordinates, is the same line rounded
/// differently: three digits are common in drawings.
pub const RETRACE: f32 = 1e-3;
/// A short line must stay within this part of its length.
const RETRACE_OF_LENGTH: f32 = 0.02;
/// The cosine of the angle up to which two segments run alongside.
const ALONGSIDE: f32 = 0.9;

/// Returns nothing if the lines are fine as they are, or cross too often to be sorted out.
pub fn read(drawing: Mesh, mut report: Report, progress: &Progress) -> Result<Option<Repaired>> {
    tidied(drawing, &mut report)
        .map(|mesh| read_plainly(mesh, report, progress))
        .transpose()
}

/// The lines without those that retrace others, and with joints where they cross themselves.
/// Returns nothing if that changes nothing, or if they cross too often.
pub fn tidied(mut drawing: Mesh, report: &mut Report) -> Option<Mesh> {
    let count = drawing.elements.len();
    let frame = Frame::around(report.bounds);
    drop_retraced(&mut drawing, frame, report);
    let is_whole = drawing.elements.len() == count;
    weld::join_equal_vertices(&mut drawing, frame);
    let mut figures = Sets::new(drawing.vertices.len());
    for &[a, b, _] in &drawing.elements {
        figures.join(a, b);
    }
    let figures: Vec<u32> = drawing
        .elements
        .iter()
        .map(|element| figures.find(element[0]))
        .collect();
    // Separate figures that cross are bodies that overlap, or centre lines and electrodes.
    let planar = planar::cut(&drawing, frame, |a, b| figures[a] == figures[b])?;
    let is_same = is_whole && planar.sources.iter().copied().eq(0..count);
    (!is_same).then(|| planar.select(&drawing, 0..planar.sources.len()))
}

/// The segments of `bvh` that run alongside `segment` at its ends and its middle, within `reach`.
pub fn alongside(bvh: &Bvh, segment: &Primitive, reach: f32) -> [Vec<u32>; 3] {
    [segment.a, segment.a.midpoint(segment.b), segment.b].map(|point: Vec3A| {
        let mut found = Vec::new();
        bvh.within(point.into(), reach, |other| {
            if bvh.primitives()[other as usize]
                .outward()
                .dot(segment.outward())
                .abs()
                > ALONGSIDE
            {
                found.push(other);
            }
        });
        found
    })
}

/// Drops each stroke that follows one other all the way. Of two alike, the first stays.
fn drop_retraced(drawing: &mut Mesh, frame: Frame, report: &mut Report) {
    let bvh = hierarchy(drawing, frame, &drawing.elements);
    let strokes = strokes(drawing);
    let stroke_of = |segment: u32| strokes.partition_point(|stroke| stroke.end <= segment as usize);
    let mut is_kept = vec![true; strokes.len()];
    for (index, stroke) in strokes.iter().enumerate().rev() {
        let segments = &bvh.primitives()[stroke.clone()];
        let length: f32 = segments
            .iter()
            .map(|segment| segment.a.distance(segment.b))
            .sum();
        let reach = RETRACE.min(RETRACE_OF_LENGTH * length);
        let proper = segments.iter().filter(|segment| segment.a != segment.b);
        let mut near = proper.flat_map(|segment| alongside(&bvh, segment, reach));
        let mut followed: Vec<usize> = near.next().into_iter().flatten().map(stroke_of).collect();
        followed.retain(|&other| other != index && is_kept[other]);
        is_kept[index] = followed.is_empty()
            || near.any(|here| {
                followed.retain(|&other| here.iter().any(|&segment| stroke_of(segment) == other));
                followed.is_empty()
            });
    }
    let all = std::mem::take(&mut drawing.elements)
        .into_iter()
        .zip(std::mem::take(&mut drawing.groups));
    for ((element, group), index) in all.zip(0..) {
        if is_kept[stroke_of(index)] {
            drawing.elements.push(element);
            drawing.groups.push(group);
        } else {
            report.duplicates += 1;
            report.duplicate_measure += drawing.measure_of(element);
        }
    }
}

/// The runs of segments that were drawn without lifting the pen.
fn strokes(drawing: &Mesh) -> Vec<Range<usize>> {
    let mut end = 0;
    let range = |run: &[[u32; 3]]| {
        end += run.len();
        end - run.len()..end
    };
    drawing
        .elements
        .chunk_by(|before, after| before[1] == after[0])
        .map(range)
        .collect()
}
