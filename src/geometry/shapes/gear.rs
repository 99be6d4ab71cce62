//! A spur gear with involute teeth and a keyed bore, in the groups `teeth`, `bore` and `faces`.

use std::f64::consts::TAU;

use glam::DVec3;

use super::polar;
use crate::geometry::mesh::MeshBuilder;

const TEETH: u32 = 14;
const PRESSURE_ANGLE: f64 = TAU * 25.0 / 360.0;
const ROOT_RADIUS: f64 = 0.76;
const PITCH_RADIUS: f64 = 0.89;
const TIP_RADIUS: f64 = 1.0;
const BORE_RADIUS: f64 = 0.26;
const HALF_THICKNESS: f64 = 0.35;

/// Half the angle that a tooth spans at a radius. Below the base circle its flank is radial.
fn half_width(radius: f64) -> f64 {
    let involute = |angle: f64| angle.tan() - angle;
    let pressure = (PITCH_RADIUS * PRESSURE_ANGLE.cos() / radius)
        .min(1.0)
        .acos();
    TAU / f64::from(4 * TEETH) + involute(PRESSURE_ANGLE) - involute(pressure)
}

/// Counter-clockwise.
fn teeth() -> Vec<DVec3> {
    let pitch = TAU / f64::from(TEETH);
    let radii = (0..=6).map(|i| ROOT_RADIUS + (TIP_RADIUS - ROOT_RADIUS) * f64::from(i) / 6.0);
    let mut outline = Vec::new();
    for middle in (0..TEETH).map(|tooth| pitch * f64::from(tooth)) {
        outline.extend(
            radii
                .clone()
                .map(|radius| polar(radius, middle - half_width(radius))),
        );
        outline.extend(
            radii
                .clone()
                .rev()
                .map(|radius| polar(radius, middle + half_width(radius))),
        );
        outline.push(polar(ROOT_RADIUS - 0.015, middle + pitch / 2.0));
    }
    outline
}

/// Clockwise, from one side of the keyway round to the other.
fn bore() -> Vec<DVec3> {
    let gap = 0.27;
    let angle = |i: u32| TAU / 4.0 - gap - (TAU - 2.0 * gap) * f64::from(i) / 56.0;
    let mut outline: Vec<DVec3> = (0..=56).map(|i| polar(BORE_RADIUS, angle(i))).collect();
    let side = outline[0].x;
    outline.extend([-side, side].map(|x| DVec3::new(x, BORE_RADIUS + 0.07, 0.0)));
    outline
}

pub fn build(builder: &mut MeshBuilder) {
    let (teeth, bore) = (teeth(), bore());
    let outline = [&teeth[..], &bore[..]].concat();
    let (split, count) = (teeth.len() as u32, outline.len() as u32);
    for z in [-HALF_THICKNESS, HALF_THICKNESS] {
        builder.vertices(outline.iter().map(|point| point.with_z(z)));
    }
    for (name, ring) in [("teeth", 0..split), ("bore", split..count)] {
        builder.name([name]);
        for (a, b) in ring.clone().zip(ring.cycle().skip(1)) {
            builder.element([a, b, b + count]);
            builder.element([a, b + count, a + count]);
        }
    }

    builder.name(["faces"]);
    let flat: Vec<[f64; 2]> = outline.iter().map(|point| [point.x, point.y]).collect();
    let mut indices: Vec<u32> = Vec::new();
    earcut::Earcut::new().earcut_slice(&flat, &[split], &mut indices);
    earcut::Refiner::new().refine(&mut indices, &flat);
    for &[a, b, c] in indices.as_chunks().0 {
        let [p, q, r] = [a, b, c].map(|corner| outline[corner as usize]);
        let [a, b, c] = if (q - p).cross(r - p).z > 0.0 {
            [a, b, c]
        } else {
            [a, c, b]
        };
        builder.element([a, c, b]);
        builder.element([a + count, b + count, c + count]);
    }
}
