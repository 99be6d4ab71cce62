//! OFF.

use super::*;

fn body(after_vertex: &str, after_face: &str) -> String {
    let face = |face: &[u32]| {
        let corners: Vec<String> = face.iter().map(u32::to_string).collect();
        format!("{} {}{after_face}\n", face.len(), corners.join(" "))
    };
    vertex_lines(|_, xyz| xyz + after_vertex) + &FACES.map(face).concat()
}

pub fn text() -> String {
    format!("OFF\n# Gehäuse\n5 5 8\n{}", body("", ""))
}

#[test]
fn ordinary_variety_gives_the_same_mesh() {
    for (header, after_vertex, after_face) in [
        ("OFF 5 5 0", "", ""),
        ("OFF5 5 0", "", ""),
        ("5 5", " # a corner", "\n"),
        ("COFF\n5 5 0", " 255 0 0 255", " 0.5 0.5 0.5"),
        ("NOFF\n5 5 0", " nan 0 0", ""),
        ("4OFF\n5 5 0", " 1", ""),
        ("nOFF\n3\n5 5 0", "", ""),
    ] {
        assert_pyramid(
            "a.off",
            format!("{header}\n{}", body(after_vertex, after_face)),
            header,
        );
    }
}

#[test]
fn edges_in_two_dimensions_are_an_outline() {
    let mesh = read(
        "a.off",
        "nOFF 2 3 3 0\n0 0\n4 0\n0 3\n2 0 1\n2 1 2\n2 2 0\n",
    )
    .unwrap();
    assert_eq!((mesh.dimension, mesh.measure()), (Dimension::Two, 12.0));
}

#[test]
fn damage_is_named() {
    for (from, to, parts) in [
        (
            "5 5 8",
            "5 4000000000 8",
            ["4000000000 faces", "ends after 5"],
        ),
        ("5 5 8", "5 4 8", ["line 13", "more data"]),
        ("3 0 3 4", "3 0 3 5", ["line 13", "vertex 5 is used"]),
        ("3 0 3 4", "3 0 3", ["line 13", "fewer corners"]),
        ("OFF", "OFF BINARY", ["line 1", "save it as text"]),
    ] {
        assert_refused(read("a.off", text().replace(from, to)), &parts);
    }
}
