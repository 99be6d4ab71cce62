//! Which sides of each primitive the domain lies on, and which primitives bound the same region.
//!
//! A fixed value needs neither: it stops walks from any side. A wall reflects them, so it must be
//! a true face of the domain, and something in its region must end them.

use std::collections::HashMap;

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::sets::Sets;
use super::{Domain, Primitive, Side};

/// How far off a primitive its sides are tried, in unit coordinates.
const BESIDE: f32 = 8e-6;
/// Where it is tried, as weights of its corners: the middle, then near each corner and edge.
const PLACES: [[f32; 3]; 7] = [
    [0.34, 0.33, 0.33],
    [0.9, 0.05, 0.05],
    [0.05, 0.9, 0.05],
    [0.05, 0.05, 0.9],
    [0.06, 0.47, 0.47],
    [0.47, 0.06, 0.47],
    [0.47, 0.47, 0.06],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exposure {
    /// Its own normal points out of the domain.
    Outward,
    Inward,
    /// A sheet in the domain.
    BothSides,
    /// It lies where bodies touch or overlap, with the domain on both sides.
    Joint,
    /// Only some of it is a face of the domain.
    Partial,
    Hidden,
}

impl Exposure {
    /// That of a face of a lone body.
    pub fn usual(side: Side) -> Self {
        match side {
            Side::Inside => Self::Outward,
            Side::Outside => Self::Inward,
        }
    }

    pub fn is_one_sided(self) -> bool {
        matches!(self, Self::Outward | Self::Inward)
    }

    /// The sides of `primitive` that bound the domain, each facing out of it.
    pub fn faces(self, primitive: &Primitive) -> impl Iterator<Item = Primitive> + use<> {
        let outward = matches!(self, Self::Outward | Self::BothSides).then_some(*primitive);
        let inward = matches!(self, Self::Inward | Self::BothSides).then(|| primitive.reversed());
        outward.into_iter().chain(inward)
    }
}

type Ridge = [[u32; 3]; 2];

fn undirected([from, to]: Ridge) -> Ridge {
    [from.min(to), from.max(to)]
}

/// One for each primitive of the domain.
pub fn of(domain: &Domain) -> Vec<Exposure> {
    let (report, primitives) = (&domain.report, domain.bvh.primitives());
    let usual = Exposure::usual(domain.side);
    if report.bodies == 1 && report.cavities == 0 && domain.tags.iter().all(|tag| !tag.sheet) {
        return vec![usual; primitives.len()];
    }
    let tried = |(primitive, tag): (&Primitive, &super::Tag)| {
        let mut sides = PLACES.iter().map(|&[a, b, c]| {
            let point = a * primitive.a + b * primitive.b + c * primitive.c;
            [-BESIDE, BESIDE].map(|by| domain.surrounds((point + by * primitive.outward()).into()))
        });
        let first = sides.next().unwrap_or_default();
        match first {
            // Too small to have sides that can be told apart.
            _ if primitive.measure() < 8.0 * BESIDE * primitive.longest_edge().length()
                && !primitive.is_segment()
                && !tag.sheet
                && first[0] == first[1] =>
            {
                usual
            }
            _ if sides.any(|other| other != first) => Exposure::Partial,
            [true, false] => Exposure::Outward,
            [false, true] => Exposure::Inward,
            [true, true] if tag.sheet => Exposure::BothSides,
            [true, true] => Exposure::Joint,
            [false, false] => Exposure::Hidden,
        }
    };
    let mut exposures: Vec<Exposure> = primitives.par_iter().zip(&domain.tags).map(tried).collect();
    if domain.side == Side::Inside {
        find_shared_faces(primitives, &mut exposures);
    }
    find_partial_joints(primitives, &mut exposures);
    exposures
}

/// A sheet with no free edge cuts right across the domain: it is a face that two bodies share.
fn find_shared_faces(primitives: &[Primitive], exposures: &mut [Exposure]) {
    let mut holders: HashMap<Ridge, Vec<u32>> = HashMap::new();
    for (primitive, index) in primitives.iter().zip(0..) {
        for ridge in primitive.ridges() {
            holders.entry(undirected(ridge)).or_default().push(index);
        }
    }
    // The last set stands for a free edge.
    let (mut sheets, free) = (Sets::new(primitives.len() + 1), primitives.len() as u32);
    let is_sheet = |index: u32| exposures[index as usize] == Exposure::BothSides;
    for holders in holders.values() {
        match holders[..] {
            [one] if is_sheet(one) => _ = sheets.join(one, free),
            [one, other] if is_sheet(one) && is_sheet(other) => _ = sheets.join(one, other),
            _ => {}
        }
    }
    for (exposure, index) in exposures.iter_mut().zip(0..) {
        if *exposure == Exposure::BothSides && sheets.find(index) != sheets.find(free) {
            *exposure = Exposure::Joint;
        }
    }
}

/// Where a small body stands on a large face, taking its foot away leaves the boundary open.
fn find_partial_joints(primitives: &[Primitive], exposures: &mut [Exposure]) {
    let mut faces_at: HashMap<Ridge, Vec<usize>> = HashMap::new();
    for (index, primitive) in primitives.iter().enumerate() {
        if exposures[index].is_one_sided() {
            for ridge in primitive.ridges() {
                faces_at.entry(undirected(ridge)).or_default().push(index);
            }
        }
    }
    let is_gone = |index: &usize| matches!(exposures[*index], Exposure::Joint | Exposure::Hidden);
    let ridges = (0..primitives.len())
        .filter(is_gone)
        .flat_map(|index| primitives[index].ridges());
    let lone = ridges.filter_map(|ridge| match faces_at.get(&undirected(ridge))?[..] {
        [only] => Some(only),
        _ => None,
    });
    for index in Vec::from_iter(lone) {
        exposures[index] = Exposure::Partial;
    }
}

/// For each primitive, and last for infinity, a number that those of one connected region share.
pub fn regions(domain: &Domain, exposures: &[Exposure]) -> Vec<u32> {
    let primitives = domain.bvh.primitives();
    let (mut sets, infinity) = (Sets::new(primitives.len() + 1), primitives.len() as u32);
    let is_reached = |index: &u32| exposures[*index as usize] != Exposure::Hidden;
    let mut holders: HashMap<Ridge, u32> = HashMap::new();
    for index in (0..infinity).filter(is_reached) {
        for ridge in primitives[index as usize].ridges() {
            sets.join(index, *holders.entry(undirected(ridge)).or_insert(index));
        }
    }
    // If the domain goes on past a shell's farthest corner, what comes next bounds it too.
    let mut tips: HashMap<u32, Vec3> = HashMap::new();
    for index in (0..infinity).filter(is_reached) {
        for corner in primitives[index as usize].corners() {
            let tip = tips.entry(sets.find(index)).or_insert(corner);
            *tip = if corner.x > tip.x { corner } else { *tip };
        }
    }
    for (shell, tip) in tips {
        let from = tip + BESIDE * Vec3::X;
        if domain.surrounds(from) {
            let mut next = (f32::INFINITY, infinity);
            domain.bvh.crossings(from, |index, _| {
                let (corner, normal) = (
                    primitives[index as usize].a,
                    primitives[index as usize].outward(),
                );
                let distance = normal.dot(corner - Vec3A::from(from)) / normal.x;
                if distance < next.0 && is_reached(&index) {
                    next = (distance, index);
                }
            });
            sets.join(shell, next.1);
        }
    }
    (0..=infinity).map(|index| sets.find(index)).collect()
}
