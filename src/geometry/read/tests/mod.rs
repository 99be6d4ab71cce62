//! Files as people have them, against the same geometry written cleanly.

mod arrays;
mod obj;
mod ply;
mod stl;
mod svg;

use glam::DVec3;
use proptest::prelude::*;

use crate::geometry::testing::*;
use crate::geometry::{Dimension, Mesh};
use crate::{Progress, Result};

/// A pyramid. Its coordinates are exact in f32, and the first byte of the first is a line feed.
const VERTICES: [[f32; 3]; 5] = [
    [f32::from_bits(0x3f00_000a), 0.0, 0.0],
    [2.0, 0.0, 0.0],
    [2.0, 1.5, 0.0],
    [0.0, 1.5, 0.0],
    [1.0, 0.75, -2.25],
];
const FACES: [&[u32]; 5] = [
    &[0, 1, 2, 3],
    &[1, 0, 4],
    &[2, 1, 4],
    &[3, 2, 4],
    &[0, 3, 4],
];

fn read(name: &str, contents: impl AsRef<[u8]>) -> Result<Mesh> {
    with_file(name, contents, |path| {
        Mesh::read(path, &Progress::default())
    })
}

fn triangles(mesh: &Mesh) -> Vec<[DVec3; 3]> {
    mesh.elements
        .iter()
        .map(|&element| mesh.corners(element))
        .collect()
}

fn pyramid() -> Vec<[DVec3; 3]> {
    let mut builder = crate::geometry::mesh::MeshBuilder::new(Dimension::Three);
    builder.vertices(VERTICES.map(|vertex| vertex.map(f64::from).into()));
    FACES.iter().for_each(|face| builder.polygon(face));
    triangles(&builder.mesh)
}

#[track_caller]
fn assert_pyramid(name: &str, contents: impl AsRef<[u8]>, case: &str) {
    let mesh = read(name, contents).unwrap_or_else(|error| panic!("{case}: {error}"));
    assert_eq!(triangles(&mesh), pyramid(), "{case}");
}

/// A line for each vertex of the pyramid.
fn vertex_lines(line: impl Fn(usize, String) -> String) -> String {
    let coordinates = |i: usize| VERTICES[i].map(|t| f64::from(t).to_string()).join(" ");
    (0..5).map(|i| line(i, coordinates(i)) + "\n").collect()
}

#[test]
fn every_text_format_is_read_in_every_encoding() {
    for (name, text) in [
        ("a.OBJ", obj::clean()),
        ("a.Stl", stl::text()),
        ("a.PLY", ply::text()),
    ] {
        for (case, bytes) in encodings(&text) {
            assert_pyramid(name, bytes, &format!("{name}, {case}"));
        }
        assert_pyramid(name, text.replace(' ', "\t"), "tabs");
    }
}

#[test]
fn files_without_usable_geometry_are_refused() {
    assert_refused(read("a.obj", ""), &["empty"]);
    assert_refused(
        read("a.step", "ISO-10303"),
        &["a.step", ".obj, .stl, .ply or .svg"],
    );
    assert_refused(
        Mesh::read("missing.obj".as_ref(), &Progress::default()),
        &["cannot read missing.obj"],
    );
    assert_refused(
        read("a.obj", "v 0 0 0\nv 1 0 0\n"),
        &["2 points but no faces"],
    );
    assert_refused(
        read("a.obj", "v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n"),
        &["encloses nothing"],
    );
    assert_refused(
        read("a.obj", "v 0 0 0\nv 1e200 0 0\nv 0 1 0\nf 1 2 3\n"),
        &["1e200", "limit"],
    );
    for name in ["a.obj", "a.stl", "a.ply", "a.svg"] {
        assert_refused(read(name, "<!DOCTYPE html><p>Not found"), &[name]);
    }
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let result = with_file("a.stl", "", |path| {
        let file = std::fs::File::options().write(true).open(path).unwrap();
        file.set_len(super::MAX_BYTES + 1).unwrap();
        Mesh::read(path, &Progress::default())
    });
    assert_refused(result, &["larger than 4096 MiB"]);
}

proptest! {
    #![proptest_config(seeded(1500))]

    /// A damaged file gives an error or a mesh that is safe to use, and never a panic.
    #[test]
    fn damage_never_panics(format in 0_usize..6, edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>(), 0..4), 1..5)) {
        let (name, mut bytes) = match format {
            0 => ("a.obj", obj::clean().into_bytes()),
            1 => ("a.stl", stl::text().into_bytes()),
            2 => ("a.stl", stl::binary(b"solid", 6)),
            3 => ("a.ply", ply::text().into_bytes()),
            4 => ("a.ply", ply::binary(false)),
            _ => ("a.svg", svg::WASHER.into()),
        };
        for (place, byte, kind) in edits {
            let at = place.index(bytes.len());
            match kind {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, b"0123456789 -.e/\n"[usize::from(byte % 16)]),
                2 if at > 0 => _ = bytes.remove(at),
                _ => bytes.truncate(at + 1),
            }
        }
        match read(name, bytes) {
            Ok(mesh) => {
                let report = crate::geometry::Report::of(mesh);
                prop_assert!(report.measure > 0.0 && report.measure.is_finite());
            }
            Err(error) => prop_assert!(error.is_bad_input() && error.to_string().contains(name)),
        }
    }
}
