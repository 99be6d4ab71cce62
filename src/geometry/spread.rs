//! Evenly spread points for checks that must give the same answer every time.

use glam::DVec3;

/// The `index`-th point of an additive recurrence in the unit cube, with irrational steps.
pub fn in_cube(index: usize) -> DVec3 {
    let steps = DVec3::new(2.0_f64.sqrt(), 3.0_f64.sqrt(), 7.0_f64.sqrt());
    (0.5 + steps * index as f64).fract()
}

/// The `index`-th point of a sequence that covers a triangle or a segment.
pub fn on_element(corners: [DVec3; 3], index: usize) -> DVec3 {
    let random = in_cube(index + 1);
    at(corners, random.x, random.y)
}

/// Takes two uniform numbers to a uniform point of a triangle or a segment.
pub fn at([a, b, c]: [DVec3; 3], first: f64, second: f64) -> DVec3 {
    let depth = if b == c { first } else { first.sqrt() };
    a + (b - a + (c - b) * second) * depth
}
