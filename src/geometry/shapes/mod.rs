//! The built-in shapes, generated on demand.

mod blob;
mod gear;
mod hardware;
mod knot;

use std::f64::consts::TAU;

use glam::DVec3;

use super::mesh::MeshBuilder;
use super::{Dimension, Mesh};
use crate::{Error, Result, text};

type Generator = fn(&mut MeshBuilder);

const SHAPES: [(&str, Dimension, Generator); 12] = [
    ("blob", Dimension::Three, blob::build),
    ("knot", Dimension::Three, knot::build),
    ("gear", Dimension::Three, gear::build),
    ("cube", Dimension::Three, cube),
    ("sphere", Dimension::Three, sphere),
    ("coin", Dimension::Two, coin),
    ("square", Dimension::Two, square),
    ("l-shape", Dimension::Two, l_shape),
    ("heat-sink", Dimension::Three, hardware::heat_sink),
    ("capacitor", Dimension::Three, hardware::capacitor),
    ("channel", Dimension::Two, hardware::channel),
    ("bracket", Dimension::Two, hardware::bracket),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    SHAPES.iter().map(|shape| shape.0)
}

pub fn build(name: &str) -> Result<Mesh> {
    let found = SHAPES.iter().find(|shape| shape.0 == name);
    let &(_, dimension, generate) = found.ok_or_else(|| Error::Usage(unknown(name)))?;
    let mut builder = MeshBuilder::new(dimension);
    generate(&mut builder);
    Ok(builder.mesh)
}

/// The message for a name that is no shape's.
pub fn unknown(name: &str) -> String {
    let (hint, all) = (text::suggestion(name, names()), text::list(names()));
    format!(
        "there is no built-in shape {}{hint}. The shapes are {all}",
        text::quote(name)
    )
}

fn polar(radius: f64, angle: f64) -> DVec3 {
    DVec3::new(angle.cos(), angle.sin(), 0.0) * radius
}

/// [-1, 1]³, with a name for each face.
fn cube(builder: &mut MeshBuilder) {
    cube_faces(builder, 1, |point| point, Some);
}

/// The unit sphere, as a cube whose faces are divided by equal angles.
fn sphere(builder: &mut MeshBuilder) {
    let warp = |t: f64| {
        if t.abs() == 1.0 {
            t
        } else {
            (t * TAU / 8.0).tan()
        }
    };
    cube_faces(builder, 24, |point| point.map(warp).normalize(), |_| None);
}

/// `named` gives the name of a face, from the side that it is on.
fn cube_faces(
    builder: &mut MeshBuilder,
    cells: u32,
    place: impl Fn(DVec3) -> DVec3,
    named: impl Fn(&'static str) -> Option<&'static str>,
) {
    for (face, name) in ["left", "right", "bottom", "top", "back", "front"]
        .into_iter()
        .enumerate()
    {
        let side = [-1.0, 1.0][face % 2];
        let [normal, u, v] = [0, 1, 2].map(|i| DVec3::AXES[(face / 2 + i) % 3]);
        let coordinate = |i: u32| (f64::from(2 * i) - f64::from(cells)) / f64::from(cells);
        let row = cells + 1;
        let point =
            |i: u32| place((normal + u * coordinate(i % row)) * side + v * coordinate(i / row));
        builder.name(named(name));
        let first = builder.vertices((0..row * row).map(point)).start;
        for corner in (0..cells * cells).map(|cell| first + cell / cells * row + cell % cells) {
            builder.polygon(&[corner, corner + 1, corner + row + 1, corner + row]);
        }
    }
}

fn flat([x, y]: [f64; 2]) -> DVec3 {
    DVec3::new(x, y, 0.0)
}

/// The unit disk with a square hole.
fn coin(builder: &mut MeshBuilder) {
    builder.name(["rim"]);
    builder.path(
        (0..256).map(|i| polar(1.0, TAU * f64::from(i) / 256.0)),
        true,
    );
    builder.name(["hole"]);
    builder.path(
        [[-0.25, -0.25], [-0.25, 0.25], [0.25, 0.25], [0.25, -0.25]].map(flat),
        true,
    );
}

/// [0, 1]², with a name for each side.
fn square(builder: &mut MeshBuilder) {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(flat);
    for (side, name) in ["bottom", "right", "top", "left"].into_iter().enumerate() {
        builder.name([name]);
        builder.path([corners[side], corners[(side + 1) % 4]], false);
    }
}

/// [-1, 1]² without the quadrant x > 0, y < 0.
fn l_shape(builder: &mut MeshBuilder) {
    builder.name(["outer"]);
    builder.path(
        [
            [1.0, 0.0],
            [1.0, 1.0],
            [-1.0, 1.0],
            [-1.0, -1.0],
            [0.0, -1.0],
        ]
        .map(flat),
        false,
    );
    builder.name(["notch"]);
    builder.path([[0.0, -1.0], [0.0, 0.0], [1.0, 0.0]].map(flat), false);
}
