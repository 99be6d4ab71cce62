//! Finds the bodies that lie wholly inside others, whichever way the file has them facing.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::Vec3;
use rayon::prelude::*;

use super::body::{Body, MAX_CAVITY_CAPS};
use super::hierarchy;
use crate::geometry::{Bvh, Frame, Mesh, ROUNDING, spread};

/// About how many points are tried in all, and the range for one body.
const SAMPLES: usize = 200_000;
const SAMPLES_PER_BODY: [usize; 2] = [16, 4096];

/// Makes a cavity of each body inside an odd number of others, and a sheet of each open one
/// inside any.
pub fn find_cavities(bodies: &mut [Body], mesh: &Mesh, frame: Frame) {
    let mut solids: Vec<&mut Body> = bodies.iter_mut().filter(|body| body.sense != 0).collect();
    if solids.len() < 2 {
        return;
    }
    let shells = Shells::new(solids.iter().map(|body| &**body), mesh, frame);
    let containers: Vec<Vec<usize>> = (0..solids.len())
        .into_par_iter()
        .map(|body| shells.round(body))
        .collect();
    let is_sheet = |(body, round): (&&mut Body, &Vec<usize>)| {
        !round.is_empty() && body.openness > MAX_CAVITY_CAPS
    };
    let sheets: Vec<bool> = solids.iter().zip(&containers).map(is_sheet).collect();
    for (index, body) in solids.iter_mut().enumerate() {
        let depth = containers[index]
            .iter()
            .filter(|&&other| !sheets[other])
            .count();
        body.sense = if sheets[index] { 0 } else { [1, -1][depth % 2] };
    }
}

/// The closed surfaces of all bodies, one after another.
pub struct Shells {
    bvh: Bvh,
    ranges: Vec<Range<usize>>,
    bounds: Vec<[Vec3; 2]>,
}

impl Shells {
    pub fn new<'a>(bodies: impl IntoIterator<Item = &'a Body>, mesh: &Mesh, frame: Frame) -> Self {
        let (mut elements, mut ranges, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
        for body in bodies {
            let start = elements.len();
            elements.extend(body.shell(mesh));
            ranges.push(start..elements.len());
            let corners = elements[start..]
                .iter()
                .flat_map(|&element| mesh.corners(element));
            bounds
                .push(crate::geometry::mesh::enclose(corners).map(|corner| frame.to_unit(corner)));
        }
        Self {
            bvh: hierarchy(mesh, frame, &elements),
            ranges,
            bounds,
        }
    }

    /// The bodies that hold all of `body`. It may touch them from inside.
    pub fn round(&self, body: usize) -> Vec<usize> {
        let [low, high] = self.bounds[body];
        let fits_in = |other: usize| {
            let [outer_low, outer_high] = self.bounds[other];
            other != body && (outer_low - low).max(high - outer_high).max_element() <= ROUNDING
        };
        let mut points = self.points_on(body);
        let mut holders = points
            .next()
            .map(|point| self.holders(point))
            .unwrap_or_default();
        holders.retain(|&other, _| fits_in(other));
        for point in points {
            if holders.is_empty() {
                break;
            }
            let here = self.holders(point);
            holders.retain(|other, strictly| {
                here.get(other).inspect(|&&now| *strictly |= now).is_some()
            });
        }
        holders
            .into_iter()
            .filter(|&(_, strictly)| strictly)
            .map(|(other, _)| other)
            .collect()
    }

    /// Corners, and points between them too: a bar may span a gap with both its ends buried.
    fn points_on(&self, body: usize) -> impl Iterator<Item = Vec3> {
        let count = (SAMPLES / self.ranges.len()).clamp(SAMPLES_PER_BODY[0], SAMPLES_PER_BODY[1]);
        let primitives = &self.bvh.primitives()[self.ranges[body].clone()];
        (0..count)
            .take_while(|_| !primitives.is_empty())
            .map(move |i| {
                let primitive = primitives[i * primitives.len() / count];
                let corners =
                    [primitive.a, primitive.b, primitive.c].map(|corner| corner.as_dvec3());
                if i % 2 == 0 {
                    spread::on_element(corners, i)
                } else {
                    corners[i % 3]
                }
                .as_vec3()
            })
    }

    /// The bodies that hold a point: with true if it is strictly inside, false if on the surface.
    fn holders(&self, point: Vec3) -> BTreeMap<usize, bool> {
        let owner = |index: u32| {
            self.ranges
                .partition_point(|range| range.end <= index as usize)
        };
        let mut windings: BTreeMap<usize, i32> = BTreeMap::new();
        self.bvh.crossings(point, |index, sign| {
            *windings.entry(owner(index)).or_default() += sign
        });
        let inside = windings.into_iter().filter(|&(_, winding)| winding > 0);
        let mut holders: BTreeMap<usize, bool> = inside.map(|(body, _)| (body, true)).collect();
        self.bvh.within(point, ROUNDING, |index| {
            _ = holders.insert(owner(index), false)
        });
        holders
    }
}
