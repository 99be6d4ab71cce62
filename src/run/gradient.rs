//! What a run knows of ∇u at a point.
//!
//! For a harmonic v and an empty ball of radius R round x, ∇v(x) = (d/R) E[ω v(x + Rω)] with ω uniform.
//! So the walks that give the value give the gradient too, once each is weighted by its first
//! direction. `shaders/walk/share.wgsl` does that, and the fit adds its own exact gradient.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use super::Tally;

/// Checkpoints store it as it is laid out.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Slope {
    pub tally: Tally<3>,
    /// The distance to the boundary, in the geometry's own units. On the boundary it is zero, and
    /// there is no gradient.
    pub clearance: f64,
}

impl Slope {
    /// The gradient, and the root mean square length of its error. The others are the parts of the
    /// value's error that its tally does not show. A single walk's counts d/R times. A bias is a
    /// harmonic function, which changes by about its own size within the distance to the boundary.
    pub fn estimate(&self, unseen: f64, bias: f64) -> (DVec3, f64) {
        const MOST_DIMENSIONS: f64 = 3.0;
        if self.clearance == 0.0 {
            return (DVec3::NAN, f64::NAN);
        }
        let axes = [0, 1, 2].map(|axis| self.tally.statistics(axis));
        let noise = DVec3::from(axes.map(|axis| axis.std_error)).length();
        let hidden = (MOST_DIMENSIONS * unseen).hypot(bias) / self.clearance;
        (axes.map(|axis| axis.mean).into(), noise.hypot(hidden))
    }
}
