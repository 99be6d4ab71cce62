//! A thick tube round a trefoil knot.

use std::f64::consts::TAU;

use glam::DVec3;

use super::polar;
use crate::geometry::mesh::MeshBuilder;

const RINGS: u32 = 240;
const SIDES: u32 = 28;
/// As thick as it can be with clear gaps where the strands pass.
const TUBE_RADIUS: f64 = 0.205;

/// The (2, 3) torus knot, flattened so that a slice through its middle runs along the tube.
fn centre(t: f64) -> DVec3 {
    polar(0.66 + 0.3 * (3.0 * t).cos(), 2.0 * t + TAU / 4.0) + DVec3::Z * 0.24 * (3.0 * t).sin()
}

pub fn build(builder: &mut MeshBuilder) {
    for ring in 0..RINGS {
        let t = TAU * f64::from(ring) / f64::from(RINGS);
        let tangent = (centre(t + 1e-4) - centre(t - 1e-4)).normalize();
        // The curve is never vertical, so this frame is smooth and closes up.
        let across = DVec3::Z.cross(tangent).normalize();
        builder.vertices((0..SIDES).map(|side| {
            let offset = polar(TUBE_RADIUS, TAU * f64::from(side) / f64::from(SIDES));
            centre(t) + across * offset.x + tangent.cross(across) * offset.y
        }));
    }
    let vertex = |ring: u32, side: u32| ring % RINGS * SIDES + side % SIDES;
    for (ring, side) in (0..RINGS * SIDES).map(|i| (i / SIDES, i % SIDES)) {
        let [a, b] = [side, side + 1].map(|side| vertex(ring, side));
        let [d, c] = [side, side + 1].map(|side| vertex(ring + 1, side));
        builder.element([a, b, c]);
        builder.element([a, c, d]);
    }
}
