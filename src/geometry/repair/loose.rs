//! Open pieces that share no edge: whether they close each other, as a pot and its lid do.

use std::collections::BTreeSet;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::body::{Body, MAX_CAVITY_CAPS};
use super::hierarchy;
use super::joints::Side;
use super::nest::Shells;
use super::sample::CLEAR;
use crate::geometry::winding::Field;
use crate::geometry::{Bvh, Frame, Mesh};

/// So many edges stand for a rim.
const RIM_SAMPLES: usize = 16;
/// A rim runs along another if it is within this part of its piece's width.
const GAP: f64 = 0.15;
/// A piece gives way to neighbours that together have this many times its area.
const OUTWEIGHED: f64 = 1.5;

fn rim_samples(body: &Body) -> impl Iterator<Item = &Side> {
    let rim = &body.piece.rim;
    rim.iter().step_by(rim.len().div_ceil(RIM_SAMPLES).max(1))
}

fn middle(side: &Side, mesh: &Mesh, frame: Frame) -> Vec3 {
    let [a, b] = side.ends.map(|end| mesh.vertices[end as usize]);
    frame.to_unit(a.midpoint(b))
}

/// The pieces that face the other way than those across the gaps round them. Two rims that close
/// each other run in opposite directions.
pub fn misfits(bodies: &[Body], mesh: &Mesh, frame: Frame) -> Vec<usize> {
    let rims = bodies
        .iter()
        .enumerate()
        .flat_map(|(index, body)| body.piece.rim.iter().map(move |side| (index, side)));
    let rims: Vec<(usize, &Side)> = rims.collect();
    let segments: Vec<[u32; 3]> = rims
        .iter()
        .map(|(_, side)| [side.ends[0], side.ends[1], side.ends[1]])
        .collect();
    let bvh = hierarchy(mesh, frame, &segments);
    let run = |side: &Side| -> DVec3 {
        let [a, b] = side.ends.map(|end| mesh.vertices[end as usize]);
        (b - a) * f64::from(side.sign)
    };
    // For edges of a rim: the piece across the gap, and the part of the rim that runs its way.
    let neighbours = |index: usize| -> Vec<(usize, f64)> {
        let body = &bodies[index];
        let reach = (GAP * body.area.sqrt() / frame.scale) as f32;
        let length: f64 = rim_samples(body).map(|side| side.length(mesh)).sum();
        let across = |side: &Side| {
            let point = middle(side, mesh, frame);
            let mut nearest = None;
            bvh.within(point, reach, |other| {
                let gap = bvh.primitives()[other as usize]
                    .closest_point(point.into())
                    .distance(point.into());
                if rims[other as usize].0 != index && nearest.is_none_or(|(least, _)| gap < least) {
                    nearest = Some((gap, rims[other as usize]));
                }
            });
            nearest
                .map(|(_, (piece, other))| (piece, run(side).dot(run(other).normalize()) / length))
        };
        rim_samples(body).filter_map(across).collect()
    };
    let mut order: Vec<usize> = (0..bodies.len())
        .filter(|&index| !bodies[index].closes_itself())
        .collect();
    order.sort_by_key(|&index| bodies[index].area.to_bits());
    let found: Vec<Vec<(usize, f64)>> = order.par_iter().map(|&index| neighbours(index)).collect();
    let mut signs = vec![1.0; bodies.len()];
    for (&index, found) in order.iter().zip(found) {
        let pieces: BTreeSet<usize> = found.iter().map(|entry| entry.0).collect();
        let area: f64 = pieces.into_iter().map(|piece| bodies[piece].area).sum();
        let alongside: f64 = found.iter().map(|&(piece, part)| signs[piece] * part).sum();
        if alongside > CLEAR && area > OUTWEIGHED * bodies[index].area {
            signs[index] = -1.0;
        }
    }
    order.retain(|&index| signs[index] < 0.0);
    order
}

/// Makes a sheet of each open piece that lies inside a body, away from that body's own openings.
pub fn mark_electrodes(bodies: &[Body], is_sheet: &mut [bool], mesh: &Mesh, frame: Frame) {
    let is_open = |&index: &usize| !is_sheet[index] && bodies[index].openness > MAX_CAVITY_CAPS;
    let open: Vec<usize> = (0..bodies.len()).filter(is_open).collect();
    if bodies.len() < 2 || open.is_empty() || !bodies.iter().any(Body::closes_itself) {
        return;
    }
    let shells = Shells::new(bodies, mesh, frame);
    let index_caps =
        |body: &Body| hierarchy(mesh, frame, &body.caps.elements().collect::<Vec<_>>());
    let caps: Vec<Bvh> = bodies.par_iter().map(index_caps).collect();
    let openings: Vec<Field> = caps.par_iter().map(Field::of_all).collect();
    let is_electrode = |&index: &usize| {
        let body = &bodies[index];
        let is_round_it = |holder: usize| {
            let at_opening =
                |side: &&Side| openings[holder].at(middle(side, mesh, frame)).abs() > CLEAR;
            bodies[holder].closes_itself()
                && 2 * rim_samples(body).filter(at_opening).count() < rim_samples(body).count()
        };
        shells.round(index).into_iter().any(is_round_it)
    };
    for index in open
        .into_par_iter()
        .filter(is_electrode)
        .collect::<Vec<_>>()
    {
        is_sheet[index] = true;
    }
}
