//! The bounding volume of a BVH node: a box, turned to fit where that makes it much smaller.
//!
//! Axis-aligned boxes round the long slanted slivers of CAD exports all overlap, and a query
//! would visit most of them.

use glam::{Mat3A, Vec3A};

use super::Primitive;

/// Covers the rounding of unit coordinates in a turned frame.
const PADDING: f32 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Volume {
    to_local: Mat3A,
    low: Vec3A,
    high: Vec3A,
}

/// The axis-aligned box round some others.
pub fn enclose(boxes: impl Iterator<Item = [Vec3A; 2]>) -> [Vec3A; 2] {
    let empty = [Vec3A::INFINITY, Vec3A::NEG_INFINITY];
    boxes.fold(empty, |all, one| [all[0].min(one[0]), all[1].max(one[1])])
}

impl Volume {
    /// The smaller of `bounds` and a box that lies along the longest of the members.
    pub fn around(
        bounds: [Vec3A; 2],
        longest: Option<Primitive>,
        members: impl Iterator<Item = Primitive>,
    ) -> Self {
        let upright = Self {
            to_local: Mat3A::IDENTITY,
            low: bounds[0],
            high: bounds[1],
        };
        let diagonal = bounds[0].distance(bounds[1]);
        let Some(guide) = longest.filter(|p| p.longest_edge().length() > diagonal / 4.0) else {
            return upright;
        };
        let along = guide.longest_edge().normalize();
        let Some(across) = guide.outward().cross(along).try_normalize() else {
            return upright;
        };
        let to_local = Mat3A::from_cols(along, across, along.cross(across)).transpose();
        let [low, high] = enclose(
            members
                .flat_map(|p| [p.a, p.b, p.c])
                .map(|v| [to_local * v; 2]),
        );
        let padding = PADDING * bounds[0].abs().max(bounds[1].abs()).max_element();
        let turned = Self {
            to_local,
            low: low - padding,
            high: high + padding,
        };
        if turned.half_area() < upright.half_area() {
            turned
        } else {
            upright
        }
    }

    fn half_area(&self) -> f32 {
        let size = self.high - self.low;
        size.x * size.y + size.y * size.z + size.z * size.x
    }

    #[inline]
    pub fn squared_gap(&self, p: Vec3A) -> f32 {
        let p = self.to_local * p;
        (self.low - p)
            .max(p - self.high)
            .max(Vec3A::ZERO)
            .length_squared()
    }

    /// Whether the ray from `origin` along `direction` may touch the volume.
    #[inline]
    pub fn meets_ray(&self, origin: Vec3A, direction: Vec3A) -> bool {
        let (origin, direction) = (self.to_local * origin, self.to_local * direction);
        let parallel = direction.cmpeq(Vec3A::ZERO);
        if (parallel & (origin.cmplt(self.low) | origin.cmpgt(self.high))).any() {
            return false;
        }
        let (a, b) = (
            (self.low - origin) / direction,
            (self.high - origin) / direction,
        );
        let enter = Vec3A::select(parallel, Vec3A::ZERO, a.min(b)).max_element();
        let leave = Vec3A::select(parallel, Vec3A::INFINITY, a.max(b)).min_element();
        enter.max(0.0) <= leave
    }
}
