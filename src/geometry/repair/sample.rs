//! What the generalised winding number on the two sides of a face says about that face.

use super::probe::Probe;

/// A winding number within this of a whole one leaves no doubt.
pub const CLEAR: f64 = 0.25;

/// The winding number beside a point of a patch.
pub struct Sample {
    pub probe: Probe,
    /// Against the probe's normal, and along it.
    pub sides: [f64; 2],
}

impl Sample {
    pub fn low(&self) -> f64 {
        self.sides[0].min(self.sides[1])
    }

    pub fn high(&self) -> f64 {
        self.sides[0].max(self.sides[1])
    }

    /// A face on its own has ½ and −½, and one that is adrift in a body 1½ and ½.
    pub fn bounds_a_body(&self) -> bool {
        is_clearly_inside(self.high())
    }

    /// A body lies on one side, and a mirrored one on the other.
    pub fn parts_opposites(&self) -> bool {
        is_clearly_inside(self.high()) && is_clearly_inside(-self.low())
    }

    /// It bounds a body, and lies inside another.
    pub fn is_buried(&self) -> bool {
        self.low() > 1.0 - CLEAR && self.high() > 2.0 - CLEAR
    }

    pub fn is_inside_out(&self) -> bool {
        self.low() + self.high() < -2.0 * CLEAR
    }
}

pub fn is_clearly_inside(winding: f64) -> bool {
    winding > 0.5 && (winding - winding.round()).abs() < CLEAR
}
