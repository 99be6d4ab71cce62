//! Small engineering parts, with names for the faces that take conditions.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::{cube_faces, flat, polar};
use crate::geometry::mesh::MeshBuilder;

/// An extruded comb, 40 by 24 by 30 and meant as millimetres, with a strip `chip` under its base.
pub fn heat_sink(builder: &mut MeshBuilder) {
    const DEPTH: f64 = 30.0;
    let mut outline = vec![[-6.0, 0.0], [6.0, 0.0], [20.0, 0.0]];
    for fin in 0..5 {
        let right = 20.0 - 9.0 * f64::from(fin);
        let corners = [
            [right, 6.0],
            [right, 24.0],
            [right - 4.0, 24.0],
            [right - 4.0, 6.0],
        ];
        outline.extend(
            corners
                .into_iter()
                .filter(|[x, y]| x.abs() < 20.0 || *y > 6.0),
        );
    }
    outline.push([-20.0, 0.0]);
    let count = outline.len() as u32;
    for z in [-DEPTH / 2.0, DEPTH / 2.0] {
        builder.vertices(outline.iter().map(|&corner| flat(corner).with_z(z)));
    }
    for (a, b) in (0..count).zip((0..count).cycle().skip(1)) {
        builder.name([if a == 0 { "chip" } else { "fins" }]);
        builder.polygon(&[a, b, b + count, a + count]);
    }
    builder.polygon(&Vec::from_iter((0..count).rev()));
    builder.polygon(&Vec::from_iter(count..2 * count));
}

/// Two square plates, `upper` and `lower`, 2 wide, 0.1 thick and 0.5 apart.
pub fn capacitor(builder: &mut MeshBuilder) {
    for (name, height) in [("upper", 0.3), ("lower", -0.3)] {
        cube_faces(
            builder,
            1,
            |point| point * DVec3::new(1.0, 0.05, 1.0) + height * DVec3::Y,
            |_| Some(name),
        );
    }
}

/// A channel from `inlet` to `outlet`, between `walls`, round a tilted `body`.
pub fn channel(builder: &mut MeshBuilder) {
    let corners = [[-1.5, -1.0], [1.5, -1.0], [1.5, 1.0], [-1.5, 1.0]].map(flat);
    for (side, name) in ["walls", "outlet", "walls", "inlet"]
        .into_iter()
        .enumerate()
    {
        builder.name([name]);
        builder.path([corners[side], corners[(side + 1) % 4]], false);
    }
    builder.name(["body"]);
    let drop = |step: u32| {
        let DVec2 { x, y } = DVec2::from_angle(-TAU * f64::from(step) / 64.0);
        DVec2::from_angle(-0.4)
            .rotate(DVec2::new(0.6 * x, 0.24 * y * (1.0 - 0.45 * x)))
            .extend(0.0)
    };
    builder.path((0..64).map(drop), true);
}

/// An L-shaped bracket, with a `bolt` hole in one arm, and the `foot` of the other.
pub fn bracket(builder: &mut MeshBuilder) {
    builder.name(["foot"]);
    builder.path([[2.0, 0.0], [2.0, 0.7]].map(flat), false);
    builder.name(["edge"]);
    let arc = |centre: [f64; 2], radius: f64, from: f64, turn: f64| {
        (0..=16).map(move |step| {
            flat(centre) + polar(radius, TAU * (from + turn * f64::from(step) / 16.0))
        })
    };
    let rounded = arc([1.1, 1.0], 0.3, 0.75, -0.25).chain(arc([0.4, 1.6], 0.4, 0.0, 0.5));
    builder.path(
        [flat([2.0, 0.7])]
            .into_iter()
            .chain(rounded)
            .chain([[0.0, 0.0], [2.0, 0.0]].map(flat)),
        false,
    );
    builder.name(["bolt"]);
    builder.path(
        (0..32).map(|step| flat([0.4, 1.6]) + polar(0.17, -TAU * f64::from(step) / 32.0)),
        true,
    );
}
