//! STL.

use super::*;

pub fn text() -> String {
    let vertex = |p: DVec3| format!("   vertex {:e} {:e} {:e}\n", p.x, p.y, p.z);
    let facet = |corners: [DVec3; 3]| {
        format!(
            " facet normal 0 0 0\n  outer loop\n{}  endloop\n endfacet\n",
            corners.map(vertex).concat()
        )
    };
    format!(
        "solid Gehäuse 1\n{}endsolid Gehäuse 1\n",
        pyramid().into_iter().map(facet).collect::<String>()
    )
}

pub fn binary(comment: &[u8], count: u32) -> Vec<u8> {
    let mut bytes = comment.to_vec();
    bytes.resize(80, b' ');
    bytes.extend(count.to_le_bytes());
    for corners in pyramid() {
        let numbers = [DVec3::NAN]
            .into_iter()
            .chain(corners)
            .flat_map(|p| p.as_vec3().to_array());
        bytes.extend(numbers.flat_map(f32::to_le_bytes).chain([0x1f, 0x7c]));
    }
    bytes
}

/// With as many bytes after each triangle as its last two say.
fn with_attributes(count: impl Fn(usize) -> u8) -> Vec<u8> {
    let plain = binary(b"", 6);
    let mut bytes = plain[..84].to_vec();
    for (index, record) in plain[84..].chunks(50).enumerate() {
        bytes.extend(record[..48].iter().chain(&[count(index), 0]));
        bytes.extend(1..=count(index));
    }
    bytes
}

#[test]
fn ordinary_variety_gives_the_same_mesh() {
    let cases = [
        ("binary", binary(b"exported", 6)),
        ("binary that starts with solid", binary(b"solid part\n", 6)),
        ("binary without a count", binary(b"solid part", 0)),
        (
            "padded binary",
            [binary(b"solid part", 6), vec![0; 128]].concat(),
        ),
        ("attribute bytes", with_attributes(|_| 4)),
        (
            "a few attribute bytes",
            with_attributes(|i| u8::from(i == 1)),
        ),
        ("joined binaries", {
            let (first, second) = (binary(b"a", 2), binary(b"b", 4));
            [&first[..184], &second[..84], &second[184..]].concat()
        }),
        ("split keywords", text().replace("end", "end ").into()),
        (
            "joined keywords",
            text()
                .replace("outer ", "outer")
                .replace("facet n", "facetn")
                .into(),
        ),
        ("underscores", text().replace("end", "end_").into()),
        (
            "no normals",
            text()
                .replace(" normal 0 0 0", "")
                .replace('\n', " ")
                .into(),
        ),
        (
            "no ends",
            text().replace("endloop", "").replace("endfacet", "").into(),
        ),
        ("commas", text().replace("e0 ", "e0, ").into()),
        ("Fortran", text().replace("e0", "D+00").into()),
        (
            "keywords in the name",
            text().replace("Gehäuse", "outer end").into(),
        ),
        ("upper case", text().to_uppercase().into()),
        ("one line", text().replace('\n', " ").into()),
        ("no name", text().replace(" Gehäuse 1", "").into()),
        (
            "undefined normals",
            text().replace("0 0 0\n", "-1.#IND nan 0\n").into(),
        ),
        (
            "two solids",
            text()
                .replacen("endfacet\n", "endfacet\nendsolid\nsolid lid\n", 1)
                .into(),
        ),
    ];
    for (case, bytes) in cases {
        assert_pyramid("a.stl", bytes, case);
    }
}

#[test]
fn solids_name_their_faces() {
    let mesh = read(
        "a.stl",
        text().replacen("endfacet\n", "endfacet\nendsolid\nsolid lid\n", 1),
    )
    .unwrap();
    assert_eq!(
        (mesh.group_names(), mesh.groups),
        (
            vec!["Gehäuse 1".into(), "lid".into()],
            vec![0, 1, 1, 1, 1, 1]
        )
    );
}

#[test]
fn damage_is_named() {
    assert_refused(
        read("a.stl", binary(b"solid", 1_000_000_000)),
        &["1000000000 triangles", "room for 6"],
    );
    assert_refused(
        read("a.stl", binary(b"", 3)),
        &["3 triangles", "room for 6"],
    );
    assert_refused(read("a.stl", &binary(b"solid", 6)[..300]), &["cut short"]);
    let start = |lines: usize| text().lines().take(lines).collect::<Vec<_>>().join("\n");
    assert_refused(read("a.stl", start(12)), &["line 12", "middle of a facet"]);
    assert_refused(
        read("a.stl", start(5) + "\nendloop"),
        &["line 6", "three vertices"],
    );
    assert_refused(
        read("a.stl", text().replacen("vertex", "vortex", 1)),
        &["line 4", "`vortex`"],
    );
    assert!(read("a.stl", start(15)).unwrap().omissions[0].contains("cut short"));
}
