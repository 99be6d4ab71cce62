//! Points spread over a boundary, and what looking to both sides of them tells.

use std::ops::Range;

use glam::Vec3;
use rayon::prelude::*;

use super::Repaired;
use crate::geometry::{Bvh, ROUNDING, spread};

/// How far to each side of a face the winding number is taken, in unit coordinates: above
/// rounding, and within the thinnest plate.
pub const NEAR: f32 = 2e-5;
/// So many probes are shared out by area.
const BY_AREA: f64 = 2000.0;
/// So many more are shared out evenly among the classes, within these limits for each.
const BY_CLASS: usize = 8000;
const PER_CLASS: [usize; 2] = [1, 64];
/// A segment of an outline needs no more than this.
const PER_SEGMENT: usize = 2;
/// Two outlines that are closer than this, in unit coordinates, are the same for all purposes.
const SAME_OUTLINE: f32 = 1.5e-3;
/// So many probes may look past a knife edge by chance.
const STRAY_PROBES: usize = 2;

/// A side of a patch is its outside if it is seen from afar this many times as often as the other.
const MIN_CONTRAST: usize = 4;

/// A point of the boundary, in unit coordinates.
#[derive(Clone, Copy)]
pub struct Probe {
    pub point: Vec3,
    pub normal: Vec3,
    pub element: usize,
    /// The area or length that it stands for, in the file's units.
    pub measure: f64,
}

impl Probe {
    /// The points at this depth behind it and in front of it.
    pub fn sides(&self, depth: f32) -> [Vec3; 2] {
        [-depth, depth].map(|step| self.point + self.normal * step)
    }
}

/// Probes on some elements, evenly by area, but with a few for each of `classes` however small.
pub fn spread_over(
    boundary: &Repaired,
    elements: Range<usize>,
    classes: usize,
    class_of: impl Fn(usize) -> usize,
) -> Vec<Probe> {
    let measure_of = |element: usize| boundary.mesh.measure_of(boundary.mesh.elements[element]);
    let mut steps = vec![0.0; classes];
    for element in elements.clone() {
        steps[class_of(element)] += measure_of(element);
    }
    let total: f64 = steps.iter().sum();
    let least = (BY_CLASS / classes.max(1)).clamp(PER_CLASS[0], PER_CLASS[1]) as f64;
    for step in &mut steps {
        *step /= (BY_AREA * *step / total).round().max(least);
    }
    let (mut probes, mut due) = (Vec::new(), vec![0.5; classes]);
    for element in elements {
        let (class, primitive) = (class_of(element), boundary.bvh.primitives()[element]);
        let corners = [primitive.a, primitive.b, primitive.c].map(|corner| corner.as_dvec3());
        due[class] += measure_of(element) / steps[class];
        while due[class] >= 1.0 {
            due[class] -= 1.0;
            probes.push(Probe {
                point: spread::on_element(corners, probes.len()).as_vec3(),
                normal: primitive.outward().into(),
                element,
                measure: steps[class],
            });
        }
    }
    probes
}

/// About how much of the file's own area or length has the domain on neither side.
pub fn measure_outside(boundary: &Repaired) -> f64 {
    if boundary.report.bodies == 0 {
        return 0.0;
    }
    let is_sheet = |element: usize| boundary.tags[element].sheet;
    let probes = spread_over(boundary, 0..boundary.copies.len(), 2, |element| {
        is_sheet(element).into()
    });
    let is_outside = |probe: &Probe| {
        !probe
            .sides(ROUNDING)
            .into_iter()
            .any(|side| boundary.holds(side))
    };
    let (sheets, mut faces): (Vec<Probe>, Vec<Probe>) = probes
        .into_par_iter()
        .filter(is_outside)
        .partition(|probe| is_sheet(probe.element));
    if faces.len() <= STRAY_PROBES {
        faces.clear();
    }
    sheets.iter().chain(&faces).map(|probe| probe.measure).sum()
}

/// Whether two readings of an outline differ in their inside, or in the walls within it.
pub fn differ(first: &Repaired, second: &Repaired) -> bool {
    first.report.bodies == 0 || shows_more(first, second) || shows_more(second, first)
}

/// Whether `other` is different beside some segment of `own`.
fn shows_more(own: &Repaired, other: &Repaired) -> bool {
    let count = own.mesh.elements.len();
    let across = |point: Vec3| other.frame.to_unit(own.frame.to_world(point));
    let scale = (other.frame.scale / own.frame.scale) as f32;
    let probes = spread_over(
        own,
        0..count,
        count.max(BY_CLASS / PER_SEGMENT),
        |element| element,
    );
    probes.par_iter().any(|probe| {
        // Small shapes have short segments, and are looked at more closely.
        let length = own.bvh.primitives()[probe.element].longest_edge().length();
        let margin = (length / 4.0).clamp(10.0 * ROUNDING, SAME_OUTLINE);
        let is_clear = |point: Vec3| other.bvh.closest(across(point)).distance * scale > margin;
        let changes = |side: Vec3| {
            own.holds(side) != other.holds(across(side))
                && is_clear(side)
                && own.bvh.closest(side).distance > margin
        };
        other.holds(across(probe.point)) && is_clear(probe.point)
            || probe.sides(2.0 * margin).into_iter().any(changes)
    })
}

/// 1 if a patch is seen from afar on its front and hardly on its back, and −1 for the reverse
/// (Takayama and others 2014).
pub fn seen_side(bvh: &Bvh, probes: &[Probe]) -> Option<i8> {
    let [back, front] = [-1.0, 1.0].map(|side: f32| {
        let is_seen = |&(index, probe): &(usize, &Probe)| {
            let slant = (spread::in_cube(index + 1) - 0.5).as_vec3();
            let normal = probe.normal * side;
            bvh.is_clear(probe.point + normal * NEAR, normal + slant)
        };
        probes.iter().enumerate().filter(is_seen).count()
    });
    // A few rays through a hole do not make an inner wall an outer one.
    let is_outside = |seen: usize, other: usize| {
        seen > MIN_CONTRAST * other && seen * MIN_CONTRAST > probes.len()
    };
    let sign = i8::from(is_outside(front, back)) - i8::from(is_outside(back, front));
    (sign != 0).then_some(sign)
}
