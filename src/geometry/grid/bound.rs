//! A cell's lower bound on the distance, and the two proofs that make one.
//!
//! At offset δ from the cell's centre the bound is max(front + n·δ, back − n·δ): one linear
//! function for each side of a surface. Near the boundary it is exact for a plane.

use glam::{IVec3, Vec3A};

use super::{Layout, Near, ROUNDING};

/// A capped bound accounts for the primitives within this many cells of its centre, and so says
/// nothing past that ball.
pub const REACH: f32 = 1.5;
/// Steps of a packed gradient component. One more than the greatest used, so that |n| ≤ 1.
const GRADIENT_STEPS: f32 = 512.0;

#[derive(Clone, Copy, Debug)]
pub struct Bound {
    gradient: Vec3A,
    front: f32,
    back: f32,
    capped: bool,
}

/// The nearest packable gradient that is no longer than 1.
fn quantised(gradient: Vec3A) -> Vec3A {
    let scaled = gradient / gradient.length().max(1.0) * (GRADIENT_STEPS - 1.0);
    // Halves round away from zero; `round` is a library call on baseline x86-64.
    (scaled + 0.5 * scaled.signum()).as_ivec3().as_vec3a() / GRADIENT_STEPS
}

/// The upper half of an f32, rounded down.
fn upper_half(value: f32) -> u32 {
    (value.to_bits() + if value < 0.0 { 0xffff } else { 0 }) >> 16
}

impl Bound {
    /// For a cell with no primitive within reach.
    pub fn clear(layout: &Layout) -> Self {
        let reach = REACH * layout.cell;
        Self {
            gradient: Vec3A::ZERO,
            front: reach,
            back: reach,
            capped: true,
        }
    }

    /// From lower bounds on the distance at the corners, if they are far enough out to prove one.
    ///
    /// d² − |δ|² is concave, being a minimum of affine functions. So is d² − ℓ² − q, for a linear ℓ
    /// and q = |δ|² − (n·δ)² ≥ 0. If that is not negative at the corners, d ≥ |ℓ| in the whole cell.
    pub fn from_corners(distances: &[f32; 8], layout: &Layout) -> Option<Self> {
        let half = layout.cell / 2.0;
        let offset =
            |corner: glam::UVec3| (corner.as_vec3a() * 2.0 - layout.axes.as_vec3a()) * half;
        let corners = || layout.corners().map(offset).zip(distances);
        let moment: Vec3A = corners().map(|(offset, &d)| offset * d).sum();
        let gradient = quantised(moment / (half * half * layout.corners().count() as f32));
        let (mut least, mut most) = (f32::NEG_INFINITY, f32::INFINITY);
        for (offset, &d) in corners() {
            let rise = gradient.dot(offset);
            let squared = d * d - offset.length_squared() + rise * rise;
            if squared <= 0.0 {
                return None;
            }
            most = most.min(squared.sqrt() - rise);
            least = least.max(-squared.sqrt() - rise);
        }
        let front = most - ROUNDING;
        (front > least.max(layout.cell)).then_some(Self {
            gradient,
            front,
            back: -1.0,
            capped: false,
        })
    }

    /// From every primitive within reach, each with the offset from its closest point to `centre`.
    ///
    /// For any m with |m| ≤ 1, the distance to a primitive is at least m·x − support(m). Within
    /// the cell that differs from a function with gradient n by at most half a side times |m − n|₁.
    pub fn from_primitives(centre: Vec3A, near: &[Near], layout: &Layout) -> Self {
        let half = layout.cell / 2.0;
        let gradient = quantised(facing(near, layout.half_diagonal(half)));
        let mut sides = [f32::INFINITY; 2];
        for &(flat, offset) in near {
            let (normal, away) = (flat.outward, offset.normalize_or_zero());
            let clearance = |m: Vec3A| m.dot(centre) - flat.primitive.support(m);
            let beside = clearance(away);
            for (side, n) in sides.iter_mut().zip([gradient, -gradient]) {
                let tilt = |m: Vec3A| half * (m - n).abs().element_sum();
                let normal = normal * normal.dot(n).signum();
                let best = clearance(n)
                    .max(clearance(normal) - tilt(normal))
                    .max(beside - tilt(away));
                *side = side.min(best - ROUNDING);
            }
        }
        Self {
            gradient,
            front: sides[0],
            back: sides[1],
            capped: true,
        }
    }

    pub fn is_capped(&self) -> bool {
        self.capped
    }

    pub fn at(&self, offset: Vec3A, layout: &Layout) -> f32 {
        let rise = self.gradient.dot(offset);
        let linear = (self.front + rise).max(self.back - rise);
        if self.capped {
            linear.min(REACH * layout.cell - offset.length())
        } else {
            linear
        }
    }

    /// Roughly the mean over a cell that is off the boundary.
    pub fn typical(&self, layout: &Layout) -> f32 {
        let cap = if self.capped {
            (REACH - 0.5) * layout.cell
        } else {
            f32::INFINITY
        };
        self.front.max(self.back).min(cap)
    }

    /// Three signed 10-bit components above the `capped` bit, then the upper halves of two floats.
    pub fn pack(&self) -> [u32; 2] {
        let n = (self.gradient * GRADIENT_STEPS).as_ivec3().as_uvec3() & 0x3ff;
        [
            n.x << 22 | n.y << 12 | n.z << 2 | u32::from(self.capped),
            upper_half(self.front) << 16 | upper_half(self.back),
        ]
    }

    pub fn unpack([first, second]: [u32; 2]) -> Self {
        let n: IVec3 = (IVec3::splat(first as i32) << IVec3::new(0, 10, 20)) >> 22;
        Self {
            gradient: n.as_vec3a() / GRADIENT_STEPS,
            front: f32::from_bits(second & 0xffff_0000),
            back: f32::from_bits(second << 16),
            capped: first & 1 == 1,
        }
    }
}

/// The direction in which the distance grows across a cell: away from the closest point, or, where
/// the boundary may pass through, the mean normal of the closest primitives.
fn facing(near: &[Near], half_diagonal: f32) -> Vec3A {
    let closest = near
        .iter()
        .min_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()));
    let Some(&(flat, offset)) = closest else {
        return Vec3A::ZERO;
    };
    let least = offset.length();
    if least > half_diagonal {
        return offset / least;
    }
    let guide = flat.outward;
    let vote = |&(other, offset): &Near| {
        let normal = other.outward;
        let lateral = (offset.length_squared() - least * least).max(0.0).sqrt();
        normal * normal.dot(guide).powi(3) * (half_diagonal * 0.6 - lateral).max(0.0)
    };
    near.iter().map(vote).sum::<Vec3A>().normalize_or(Vec3A::X)
}
