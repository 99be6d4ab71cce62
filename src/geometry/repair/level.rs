//! Caps that follow the surface on which the generalised winding number is a half.
//!
//! A flat cap over a lone hole lies on that surface already. Holes that are near each other close
//! together: the gap between a pot and its lid takes a ring, and not two discs. There the surface
//! is traced by `lattice`.

use std::collections::BTreeMap;

use glam::Vec3;
use rayon::prelude::*;

use super::body::Body;
use super::cap::{self, Cap, Edge};
use super::probe::NEAR;
use super::sample::CLEAR;
use super::weld::parity;
use super::{BLEMISH, hierarchy, lattice};
use crate::geometry::winding::{self, Field};
use crate::geometry::{Frame, Mesh, Primitive, spread};

/// So many points of a cap are looked at.
const CAP_SAMPLES: usize = 8;
/// The lattice is as fine as gives about this many cells over the flat caps, or along their rims.
const CELLS_BY_AREA: f64 = 4e3;
const CELLS_BY_LENGTH: f64 = 3e4;
/// Its cells are no smaller than this, in unit coordinates.
const MIN_CELL: f64 = 2e-3;
/// Replaces the caps that are far from that surface. The first body then has all the caps.
pub fn refit_caps(bodies: &mut [Body], mesh: &mut Mesh, frame: Frame) {
    let least_area = BLEMISH * bodies.iter().map(|body| body.area).sum::<f64>();
    let covers: Vec<Vec<Cap>> = bodies
        .iter_mut()
        .flat_map(|body| std::mem::take(&mut body.caps).covers)
        .collect();
    let all: Vec<[u32; 3]> = covers.iter().flatten().map(|cap| cap.0).collect();
    let bvh = hierarchy(mesh, frame, &all);
    let field = Field::of_all(&bvh);
    let (mut kept, misplaced): (Vec<_>, Vec<_>) = covers
        .into_par_iter()
        .partition(|cover| is_in_place(cover, &field, mesh, frame, least_area));
    match refit(&misplaced.concat(), mesh, frame) {
        Some(traced) => kept.push(traced),
        None => kept.extend(misplaced),
    }
    for cover in kept {
        bodies[0].caps.add_hole(mesh, cover);
    }
}

/// Whether the winding number on a cap is about a half, as it is on a lone flat one.
/// The shape of a cap under `least_area` does not matter, only what is near it.
fn is_in_place(cover: &[Cap], caps: &Field, mesh: &Mesh, frame: Frame, least_area: f64) -> bool {
    let primitive = |cap: &Cap| Primitive::new(mesh.corners(cap.0).map(|p| frame.to_unit(p)));
    let triangles: Vec<Primitive> = cover.iter().map(primitive).collect();
    let mut area = 0.0;
    let add = |cap: &Cap| {
        area += mesh.measure_of(cap.0);
        area
    };
    let areas: Vec<f64> = cover.iter().map(add).collect();
    // How far the caps' winding number is from that of a lone flat cap, on one side of this one.
    let departure = |point: Vec3, side: f64| {
        let own = || {
            triangles
                .iter()
                .map(|triangle| winding::of_triangle(triangle, point))
                .sum()
        };
        caps.at(point)
            - if area < least_area {
                own()
            } else {
                -side / 2.0
            }
    };
    area == 0.0
        || (0..CAP_SAMPLES).all(|i| {
            let share = (i as f64 + 0.5) / CAP_SAMPLES as f64;
            let Primitive { a, b, c, normal } =
                triangles[areas.partition_point(|&sum| sum < share * area)];
            let point = spread::on_element([a, b, c].map(|corner| corner.as_dvec3()), i).as_vec3();
            let beside = |side: f64| point + Vec3::from(normal) * NEAR * side as f32;
            [-1.0, 1.0]
                .into_iter()
                .all(|side| departure(beside(side), side).abs() < CLEAR)
        })
}

/// Caps with the same border as `flat`, on the surface.
fn refit(flat: &[Cap], mesh: &mut Mesh, frame: Frame) -> Option<Vec<Cap>> {
    let rim = border(flat.iter().copied());
    if rim.is_empty() {
        return Some(Vec::new());
    }
    let area: f64 = flat.iter().map(|cap| mesh.measure_of(cap.0)).sum();
    let length: f64 = rim
        .iter()
        .map(|&([a, b], _)| mesh.vertices[a as usize].distance(mesh.vertices[b as usize]))
        .sum();
    let side = (area / CELLS_BY_AREA)
        .sqrt()
        .max(length / CELLS_BY_LENGTH)
        .max(MIN_CELL * frame.scale);
    let caps = lattice::trace(flat, &rim, side, mesh, frame)?;
    let mut caps = net(caps.into_iter(), parity);
    // Where a rim grazes a lattice edge, rounding may leave a square out.
    let reversed = caps.iter().map(|&([a, b, c], group)| ([a, c, b], group));
    let missing = border(flat.iter().copied().chain(reversed));
    caps.extend(cap::span(missing.into_iter(), mesh).flatten());
    Some(caps)
}

/// The edges of some triangles that do not cancel.
fn border(triangles: impl Iterator<Item = Cap>) -> Vec<Edge> {
    let edges =
        triangles.flat_map(|([a, b, c], group)| [[a, b], [b, c], [c, a]].map(|ends| (ends, group)));
    net(edges, |[a, b]| if a < b { 1 } else { -1 })
}

/// What is left of some edges or triangles when opposite ones cancel and collapsed ones go.
fn net<const N: usize>(
    items: impl Iterator<Item = ([u32; N], u32)>,
    direction: impl Fn([u32; N]) -> i8,
) -> Vec<([u32; N], u32)> {
    let mut left: BTreeMap<[u32; N], Vec<([u32; N], u32)>> = BTreeMap::new();
    for item in items {
        let mut key = item.0;
        key.sort_unstable();
        if key.windows(2).all(|pair| pair[0] != pair[1]) {
            let same = left.entry(key).or_default();
            if same
                .pop_if(|other| direction(other.0) != direction(item.0))
                .is_none()
            {
                same.push(item);
            }
        }
    }
    left.into_values().flatten().collect()
}
