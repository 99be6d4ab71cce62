//! Meshes and files that tests make for themselves.

use std::path::Path;

use glam::DVec3;
use proptest::test_runner::{Config, RngSeed};

use super::{Dimension, Domain, Mesh, shapes};
use crate::Progress;

/// The same cases on every run of a property test.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Calls `read` on a file with this name and these contents.
pub fn with_file<T>(name: &str, contents: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    read(&path)
}

/// The same text as various programs save it, each with a name.
pub fn encodings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    vec![
        ("UTF-8", text.into()),
        ("UTF-8 with a mark", marked.clone().into()),
        (
            "UTF-16LE",
            utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
        ),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE without a mark", utf16(text, u16::to_le_bytes)),
        (
            "UTF-32",
            marked
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
        ),
        (
            "Latin-1",
            text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        ),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no last line end", text.trim_end().into()),
        ("blank lines round it", format!("\n\n{text}\n\n").into()),
        ("trailing blanks", text.replace('\n', " \t\n").into()),
        ("Ctrl-Z", format!("{text}\x1a").into()),
    ]
}

/// Asserts that an error's message holds each of `parts`.
#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: crate::Result<T>, parts: &[&str]) {
    let error = result.expect_err(parts[0]);
    assert!(error.is_bad_input(), "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "no {part:?} in: {error}");
    }
}

pub fn moved(mut mesh: Mesh, map: impl Fn(DVec3) -> DVec3) -> Mesh {
    mesh.vertices
        .iter_mut()
        .for_each(|vertex| *vertex = map(*vertex));
    mesh
}

pub fn cuboid(low: [f64; 3], high: [f64; 3]) -> Mesh {
    let cube = shapes::build("cube").unwrap();
    moved(cube, |p| {
        DVec3::select(p.cmplt(DVec3::ZERO), low.into(), high.into())
    })
}

/// The cube [-half, half]³.
pub fn cube(half: f64) -> Mesh {
    cuboid([-half; 3], [half; 3])
}

pub fn sphere(radius: f64) -> Mesh {
    moved(shapes::build("sphere").unwrap(), |p| p * radius)
}

/// A line through points in the plane. It is closed if the last repeats the first.
pub fn polyline(points: &[[f64; 2]]) -> Mesh {
    let vertices = points.iter().map(|&[x, y]| DVec3::new(x, y, 0.0)).collect();
    Mesh::new(
        Dimension::Two,
        vertices,
        (1..points.len() as u32).map(|i| [i - 1, i, i]).collect(),
    )
}

pub fn rectangle([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> Mesh {
    polyline(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]])
}

pub fn quad(corners: [[f64; 3]; 4]) -> Mesh {
    Mesh::new(
        Dimension::Three,
        corners.map(DVec3::from).to_vec(),
        vec![[0, 1, 2], [0, 2, 3]],
    )
}

/// All in one mesh, without names.
pub fn joined(parts: impl IntoIterator<Item = Mesh>) -> Mesh {
    let (mut dimension, mut vertices, mut elements) = (Dimension::Three, Vec::new(), Vec::new());
    for part in parts {
        dimension = part.dimension;
        elements.extend(
            part.elements
                .iter()
                .map(|element| element.map(|i| i + vertices.len() as u32)),
        );
        vertices.extend(part.vertices);
    }
    Mesh::new(dimension, vertices, elements)
}

/// With the elements reversed for whose index `which` holds.
pub fn flipped(mut mesh: Mesh, mut which: impl FnMut(usize) -> bool) -> Mesh {
    for (_, element) in mesh
        .elements
        .iter_mut()
        .enumerate()
        .filter(|(index, _)| which(*index))
    {
        let [a, b, c] = *element;
        *element = if b == c { [b, a, a] } else { [a, c, b] };
    }
    mesh
}

/// Without the elements for whose middle `which` holds.
pub fn without(mesh: Mesh, which: impl Fn(DVec3) -> bool) -> Mesh {
    let middle = |element| mesh.corners(element).iter().sum::<DVec3>() / 3.0;
    let elements = mesh
        .elements
        .iter()
        .copied()
        .filter(|&element| !which(middle(element)))
        .collect();
    Mesh::new(mesh.dimension, mesh.vertices, elements)
}

/// With vertices of its own for each triangle, each off by up to `jitter`.
pub fn unwelded(mesh: &Mesh, jitter: f64) -> Mesh {
    let corners = mesh
        .elements
        .iter()
        .flat_map(|&element| mesh.corners(element));
    let vertices = corners
        .enumerate()
        .map(|(i, p)| p + (super::spread::in_cube(i) - 0.5) * jitter)
        .collect();
    let elements = (0..mesh.elements.len() as u32)
        .map(|i| [3 * i, 3 * i + 1, 3 * i + 2])
        .collect();
    Mesh::new(Dimension::Three, vertices, elements)
}

pub fn domain(mesh: Mesh) -> Domain {
    Domain::new(mesh, crate::Side::Inside, &Progress::default()).unwrap()
}
