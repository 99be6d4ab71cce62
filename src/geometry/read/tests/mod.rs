//! Files as people have them, against the same geometry written cleanly.

mod arrays;
mod dxf;
mod flat;
mod gltf;
mod obj;
mod off;
mod ply;
mod stl;
mod svg;
mod threemf;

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

/// The names of each element, joined by bars.
fn labels(mesh: &Mesh) -> Vec<String> {
    let label = |&group: &u32| mesh.labels[group as usize].join("|");
    mesh.groups.iter().map(label).collect()
}

/// The volume that the faces enclose as they are turned in the file.
fn signed_volume(mesh: &Mesh) -> f64 {
    triangles(mesh)
        .iter()
        .map(|[a, b, c]| a.dot(b.cross(*c)) / 6.0)
        .sum()
}

/// The pyramid's, which its faces enclose.
const VOLUME: f64 = (2.0 + 1.5) / 2.0 * 1.5 * 2.25 / 3.0;

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs(),
        "{found} is not {expected}"
    );
}

#[track_caller]
fn assert_bounds(mesh: &Mesh, low: [f64; 3], high: [f64; 3]) {
    let found = mesh.bounds();
    assert!(
        found[0].abs_diff_eq(low.into(), 1e-5) && found[1].abs_diff_eq(high.into(), 1e-5),
        "{found:?}"
    );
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
        ("a.Off", off::text()),
        ("a.glTF", gltf::embedded()),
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
    assert_refused(read("a.docx", "text"), &["a.docx", ".obj, .stl", "or .dxf"]);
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
    for name in Mesh::extensions().map(|extension| format!("a.{extension}")) {
        assert_refused(read(&name, "<!DOCTYPE html><p>Not found"), &[&name]);
    }
}

#[test]
fn files_of_other_kinds_are_told_what_to_export() {
    for (name, contents, advice) in [
        ("a.STEP", "", ["STEP", "Export it from your CAD program"]),
        ("a.igs", "", ["IGES", "as STL, OBJ or 3MF"]),
        ("a.vtu", "", ["volume mesh", "Export its surface"]),
        ("a.dwg", "", ["DWG", "as DXF"]),
        (
            "a.stl",
            "ISO-10303-21;\nHEADER;",
            ["despite its name", "STEP"],
        ),
        ("a.obj", "$MeshFormat\n4.1 0 8", ["Gmsh", "volume mesh"]),
    ] {
        assert_refused(read(name, contents), &advice);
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
    #![proptest_config(seeded(2000))]

    /// A damaged file gives an error or a mesh that is safe to use, and never a panic.
    #[test]
    fn damage_never_panics(format in 0_usize..12, edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>(), 0..4), 1..5)) {
        let (name, mut bytes) = match format {
            0 => ("a.obj", obj::clean().into_bytes()),
            1 => ("a.stl", stl::text().into_bytes()),
            2 => ("a.stl", stl::binary(b"solid", 6)),
            3 => ("a.ply", ply::text().into_bytes()),
            4 => ("a.ply", ply::binary(false)),
            5 => ("a.off", off::text().into_bytes()),
            6 => ("a.gltf", gltf::embedded().into_bytes()),
            7 => ("a.glb", gltf::binary(&gltf::document())),
            8 => ("a.3mf", threemf::assembly()),
            9 => ("a.dxf", dxf::sample().into_bytes()),
            10 => ("a.dxf", dxf::binary(&dxf::sample())),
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
