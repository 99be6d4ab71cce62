//! Wavefront OBJ.

use super::*;

fn face_lines(corner: impl Fn(i64) -> String) -> String {
    let line = |face: &[u32]| {
        face.iter().fold("f".to_owned(), |line, &i| {
            line + " " + &corner(i64::from(i) + 1)
        })
    };
    FACES.map(|face| line(face) + "\n").concat()
}

fn vertices() -> String {
    vertex_lines(|_, xyz| format!("v {xyz}"))
}

fn faces() -> String {
    face_lines(|i| i.to_string())
}

pub fn clean() -> String {
    format!(
        "# Gehäuse, 2 µm\nmtllib missing.mtl\n{}usemtl steel\n{}",
        vertices(),
        faces()
    )
}

#[test]
fn ordinary_variety_gives_the_same_mesh() {
    let (v, f) = (vertices(), faces());
    let styles = |i: i64| {
        [
            format!("{i}/9"),
            format!("{i}//9"),
            format!("{i}/9/9"),
            format!("{i}"),
        ][i as usize % 4]
            .clone()
    };
    let cases = [
        (
            "index styles",
            v.clone() + "vt 0\nvn nan 0 0\n" + &face_lines(styles),
        ),
        (
            "negative indices",
            v.clone() + &face_lines(|i| (i - 6).to_string()) + "v 9 9 9\n",
        ),
        ("faces first", f.clone() + &v),
        (
            "weights",
            vertex_lines(|i, xyz| format!("v {xyz} {i}")) + &f,
        ),
        (
            "some colours",
            vertex_lines(|i, xyz| format!("v {xyz}{}", ["", " 1 0 nan", " 1 1 1 1"][i % 3])) + &f,
        ),
        (
            "continued lines",
            clean()
                .replace(" 2 ", " \\ \n  2 ")
                .replace("# Gehäuse, \\ \n", "#"),
        ),
        (
            "comments",
            (v.clone() + &f).replace('\n', " # in C:\\parts\\\n"),
        ),
        ("decimal commas", v.replace('.', ",") + &f),
        ("commas", (v.clone() + &f).replace(' ', ", ")),
        ("commas alone", (v.clone() + &f).replace(' ', ",")),
        ("both commas", v.replace('.', ",").replace(' ', ", ") + &f),
        ("semicolons", (v.replace('.', ",") + &f).replace(' ', ";")),
        (
            "brackets",
            vertex_lines(|_, xyz| format!("v ({})", xyz.replace(' ', ", "))) + &f,
        ),
        ("Fortran", v.replace("2.25", "0.225D+01") + &f),
        (
            "indices as floats",
            v.clone() + &face_lines(|i| format!("{i}.0/1.0")),
        ),
        (
            "indices with exponents",
            v.clone() + &face_lines(|i| format!("{i}.000e+00")),
        ),
        ("empty names", format!("{v}g\no\nusemtl \ns off\n{f}")),
        ("loose lines", format!("{v}l 1 2 3\nf 1 3\np 1\n{f}")),
    ];
    for (case, text) in cases {
        assert_pyramid("a.obj", text, case);
    }
}

#[test]
fn faults_name_their_line() {
    let cases = [
        ("f 1 2 9", "vertex 9 is used, but the file has only 5"),
        ("f 0 1 2", "counts them from 1"),
        ("f -9 1 2", "back past the first"),
        ("f 1 2 x", "`x` is not a vertex number"),
        ("f 1 2 2.5", "`2.5` is not a vertex number"),
        ("f 1 2 1.23457e+06", "is not a vertex number"),
        ("v 1,5,2,5,3,0", "may be decimal commas"),
        ("v 1,234.5 2 3", "not a finite number"),
        ("f 1", "three vertices"),
        ("v 1 2", "three coordinates"),
        ("v 1 nan 2", "`nan` is not a finite number"),
        ("v1 2 3", "needs spaces"),
    ];
    for (line, message) in cases {
        assert_refused(
            read("a.obj", format!("{}{line}\n{}", vertices(), faces())),
            &["line 6", message],
        );
    }
    assert_refused(
        read("a.obj", vertices() + "surf 0 1 0 1 1 2 3 4\n"),
        &["free-form"],
    );
    assert_refused(
        read("a.obj", vertices() + "f" + &" 1".repeat(100_001)),
        &["line 6", "limit"],
    );
}

#[test]
fn lines_make_a_2d_domain() {
    for text in [
        "v 0 0 0\nv 4 0 0\nv 0 3 0\nl 1 2 3 1\n",
        "v 0 0\nv 4 0\nv 0 3\nl 1/1 2/2\nl 3 2\nl -1 1\n",
    ] {
        let mesh = read("a.obj", text).unwrap();
        assert_eq!((mesh.dimension, mesh.measure()), (Dimension::Two, 12.0));
    }
    assert_refused(
        read("a.obj", "v 0 0 0\nv 4 0 0\nv 0 1 3\nl 1 2 3 1\n"),
        &["one xy, xz or yz plane"],
    );
}

#[test]
fn materials_groups_and_objects_name_the_faces() {
    let names = "o Part 1\ng hot side\nf 1 2 5\nusemtl Material #25\nf 2 3 5\no lid\nf 3 4 5\n";
    let mesh = read("a.obj", vertices() + "f 1 2 3\n" + names).unwrap();
    assert_eq!(
        labels(&mesh),
        [
            "",
            "hot side|hot|side|Part 1",
            "Material #25|hot side|hot|side|Part 1",
            "Material #25|lid"
        ]
    );
}

#[test]
fn lines_that_are_left_out_do_not_change_the_fingerprint() {
    let fingerprint = |lines: &str| {
        let text = format!("{}{lines}g hull\n{}", vertices(), faces());
        domain(read("a.obj", text).unwrap()).fingerprint
    };
    assert_eq!(fingerprint("g wire\nl 1 3\n"), fingerprint(""));
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A star's triangles add up to its area, from any corner and in either direction. A fan's would not.
    #[test]
    fn concave_faces_keep_their_area(radii in prop::collection::vec(0.1..1.0, 4..30), start in 0_usize..30) {
        let (count, tilt) = (radii.len(), glam::DQuat::from_rotation_x(start as f64 + 0.5));
        let step = std::f64::consts::TAU / count as f64;
        let corner = |i: usize| tilt * glam::DVec2::from_angle(step * i as f64).extend(0.0) * radii[i];
        let vertices: String = (0..count).map(corner).map(|p: DVec3| format!("v {} {} {}\n", p.x, p.y, p.z)).collect();
        let area: f64 = (0..count).map(|i| radii[i] * radii[(i + 1) % count] * step.sin() / 2.0).sum();
        let ring: Vec<String> = (0..count).map(|i| ((i + start) % count + 1).to_string()).collect();
        let back: Vec<String> = (1..=count).rev().map(|i| i.to_string()).collect();
        let mesh = read("a.obj", format!("{vertices}f {}\nf {}\n", ring.join(" "), back.join(" "))).unwrap();
        prop_assert!((mesh.measure() - 2.0 * area).abs() < 1e-12);
        let [a, b, c] = mesh.corners(mesh.elements[0]);
        prop_assert!((b - a).cross(c - a).dot(tilt * DVec3::Z) > 0.0);
        prop_assert_eq!(crate::geometry::Report::of(mesh).duplicates, count - 2);
    }
}
