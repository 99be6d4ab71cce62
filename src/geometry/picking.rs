//! Finds the faces that a pointer means: the one under it, and the patch that this belongs to.

use std::collections::BTreeSet;

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::{Domain, Primitive, ROUNDING};

/// Faces within 1° of the first are flat with it. A crease of over 32° ends a smooth patch, which lets
/// a circle of twelve sides pass, and stops at a chamfer.
const FLAT_COSINE: f32 = 0.99985;
const SMOOTH_COSINE: f32 = 0.85;

/// A point on one of the mesh's own faces, in unit coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub face: u32,
    pub point: Vec3,
}

impl Domain {
    fn faces(&self) -> &[Primitive] {
        &self.bvh.primitives()[..self.mesh.elements.len()]
    }

    /// The first triangle that a ray meets at a point which `is_visible`.
    pub fn first_hit(
        &self,
        origin: Vec3,
        direction: Vec3,
        is_visible: impl Fn(Vec3) -> bool + Sync,
    ) -> Option<Hit> {
        let (origin, direction) = (Vec3A::from(origin), Vec3A::from(direction));
        let hit = |(face, shape): (usize, &Primitive)| {
            let distance = shape.normal.dot(shape.a - origin) / shape.normal.dot(direction);
            let point = origin + distance * direction;
            let is_hit =
                distance > 0.0 && shape.closest_point(point).distance(point) < 4.0 * ROUNDING;
            (is_hit && is_visible(point.into())).then_some((
                distance,
                Hit {
                    face: face as u32,
                    point: point.into(),
                },
            ))
        };
        let hits = self.faces().par_iter().enumerate().filter_map(hit);
        hits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|first| first.1)
    }

    /// The nearest face within `reach`.
    pub fn nearest_hit(&self, point: Vec3, reach: f32) -> Option<Hit> {
        let closest = self.bvh.closest(point);
        (closest.distance <= reach && (closest.primitive as usize) < self.faces().len()).then_some(
            Hit {
                face: closest.primitive,
                point: closest.point,
            },
        )
    }

    pub fn flat_patch(&self, seed: u32) -> BTreeSet<u32> {
        self.patch(seed, |_, next| self.cosine(seed, next) > FLAT_COSINE)
    }

    pub fn smooth_patch(&self, seed: u32) -> BTreeSet<u32> {
        self.patch(seed, |face, next| self.cosine(face, next) > SMOOTH_COSINE)
    }

    /// The faces within `radius` of a hit, but not those round a corner from it or behind it.
    pub fn patch_near(&self, hit: Hit, radius: f32) -> BTreeSet<u32> {
        let point = Vec3A::from(hit.point);
        let is_near = |face: u32| {
            self.faces()[face as usize]
                .closest_point(point)
                .distance(point)
                <= radius
        };
        self.patch(hit.face, |_, next| {
            is_near(next) && self.cosine(hit.face, next) > 0.1
        })
    }

    fn cosine(&self, one: u32, other: u32) -> f32 {
        self.normal(one as usize).dot(self.normal(other as usize))
    }

    /// All that can be reached from `seed` by steps to a neighbour that `joins` allows.
    fn patch(&self, seed: u32, joins: impl Fn(u32, u32) -> bool) -> BTreeSet<u32> {
        let (mut patch, mut open) = (BTreeSet::from([seed]), vec![seed]);
        while let Some(face) = open.pop() {
            let shape = &self.faces()[face as usize];
            let [a, b, c] = shape.corners();
            let borders = if shape.is_segment() {
                [a, b, b]
            } else {
                [a.midpoint(b), b.midpoint(c), c.midpoint(a)]
            };
            for border in borders {
                self.bvh.within(border, ROUNDING, |next| {
                    if (next as usize) < self.faces().len()
                        && joins(face, next)
                        && patch.insert(next)
                    {
                        open.push(next);
                    }
                });
            }
        }
        patch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Side, shapes};

    #[test]
    fn a_click_in_the_gears_bore_takes_a_facet_or_the_whole_round_of_it() {
        let gear = Domain::new(
            shapes::build("gear").unwrap(),
            Side::Inside,
            &Default::default(),
        )
        .unwrap();
        let hit = gear
            .first_hit(Vec3::ZERO, Vec3::new(0.02, -1.0, 0.1), |_| true)
            .unwrap();
        assert!((hit.point.truncate().length() - 0.26).abs() < 0.005);
        assert_eq!(
            (
                gear.flat_patch(hit.face).len(),
                gear.smooth_patch(hit.face).len()
            ),
            (2, 2 * 56)
        );
        assert!((8..=12).contains(&gear.patch_near(hit, 0.05).len()));

        let from_above = |is_visible: fn(Vec3) -> bool| {
            gear.first_hit(Vec3::new(0.5, 0.0, 5.0), Vec3::NEG_Z, is_visible)
                .unwrap()
        };
        let [front, back] = [from_above(|_| true), from_above(|point| point.z < 0.0)];
        assert!(front.point.z > 0.3 && back.point.z < -0.3);
        let side =
            (0..gear.faces().len() as u32).filter(|&face| gear.normal(face as usize).z > 0.9);
        assert_eq!(gear.flat_patch(front.face), side.collect());
    }
}
