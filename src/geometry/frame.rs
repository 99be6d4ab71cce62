//! The map between a file's own units and the unit coordinates that the solver works in.

use glam::{DVec3, Vec3};
use serde::{Deserialize, Serialize};

/// Whether a domain is a region of the xy plane or of space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Dimension {
    Two,
    Three,
}

impl Dimension {
    pub fn count(self) -> usize {
        match self {
            Self::Two => 2,
            Self::Three => 3,
        }
    }

    /// The area of a triangle, or in 2D the length of the segment between the first two corners.
    pub(crate) fn measure(self, [a, b, c]: [DVec3; 3]) -> f64 {
        match self {
            Self::Two => a.distance(b),
            Self::Three => (b - a).cross(c - a).length() / 2.0,
        }
    }
}

/// Puts a bounding box in the middle of [-1, 1]³, where f32 is precise enough for any part,
/// however small, large or far from the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub centre: DVec3,
    /// World length of one unit: half the longest extent.
    pub scale: f64,
}

impl Frame {
    pub fn around([low, high]: [DVec3; 2]) -> Self {
        Self {
            centre: (low + high) / 2.0,
            scale: (high - low).max_element() / 2.0,
        }
    }

    pub fn to_unit(self, world: DVec3) -> Vec3 {
        ((world - self.centre) / self.scale).as_vec3()
    }

    pub fn to_world(self, unit: Vec3) -> DVec3 {
        self.centre + unit.as_dvec3() * self.scale
    }
}
