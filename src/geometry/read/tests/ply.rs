//! PLY.

use super::*;

fn header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment Gehäuse, before end_header\nelement vertex 5\nproperty float x\nproperty double y\nproperty uchar red\nproperty float z\n\
         element face 5\nproperty list uchar int vertex_indices\nproperty list ushort float uv\nend_header\n"
    )
}

pub fn text() -> String {
    let vertices = vertex_lines(|_, xyz| {
        xyz.rsplit_once(' ')
            .map(|(xy, z)| format!("{xy} 255 {z}"))
            .unwrap()
    });
    let face = |face: &[u32]| {
        face.iter()
            .fold(face.len().to_string(), |line, i| format!("{line} {i}"))
            + " 2 nan .5\n"
    };
    header("ascii") + &vertices + &FACES.map(face).concat()
}

pub fn binary(big_endian: bool) -> Vec<u8> {
    let mut bytes = header(if big_endian {
        "binary_big_endian"
    } else {
        "binary_little_endian"
    })
    .into_bytes();
    let mut put = |value: &[u8]| match big_endian {
        true => bytes.extend(value.iter().rev()),
        false => bytes.extend(value),
    };
    for [x, y, z] in VERTICES {
        [
            &x.to_le_bytes()[..],
            &f64::from(y).to_le_bytes(),
            &[255],
            &z.to_le_bytes(),
        ]
        .into_iter()
        .for_each(&mut put);
    }
    for face in FACES {
        put(&[face.len() as u8]);
        face.iter().for_each(|index| put(&index.to_le_bytes()));
        [&1_u16.to_le_bytes()[..], &0.5_f32.to_le_bytes()]
            .into_iter()
            .for_each(&mut put);
    }
    bytes
}

#[test]
fn ordinary_variety_gives_the_same_mesh() {
    let head = header("binary_little_endian");
    let with_line_ends = |end: &str| {
        [
            head.replace('\n', end).as_bytes(),
            &binary(false)[head.len()..],
        ]
        .concat()
    };
    let cases = [
        ("little endian", binary(false)),
        ("big endian", binary(true)),
        ("CRLF in a binary header", with_line_ends("\r\n")),
        ("CR in a binary header", with_line_ends("\r")),
        (
            "other names",
            text()
                .replace("vertex_indices", "vertex_index")
                .replace("red", "scalar_T(°C)")
                .into(),
        ),
        ("blank lines", text().replace('\n', "\n\n").into()),
        (
            "another element",
            (text().replace(
                "\nend_header",
                "\nelement camera 1\nproperty float x\nend_header",
            ) + "7\n")
                .into(),
        ),
    ];
    for (case, bytes) in cases {
        assert_pyramid("a.ply", bytes, case);
    }
}

#[test]
fn strips_and_edges_are_read() {
    let square = "ply\nformat ascii 1.0\nelement vertex 4\nproperty int x\nproperty int y\n";
    let corners = "end_header\n0 0\n2 0\n0 3\n2 3\n";
    let strips = format!(
        "{square}element tristrips 1\nproperty list int int vertex_indices\n{corners}8 0 1 2 3 -1 0 1 2\n"
    );
    let bent = strips
        .replace("int y\n", "int y\nproperty int z\n")
        .replace(corners, "end_header\n0 0 0\n2 0 0\n0 3 0\n2 3 1\n");
    assert_eq!(read("a.ply", strips).unwrap().measure(), 10.0);
    assert_eq!(
        read("a.ply", bent).unwrap().elements,
        [[0, 1, 2], [2, 1, 3], [0, 1, 2]]
    );
    let edges = format!(
        "{square}element edge 2\nproperty int vertex1\nproperty int vertex2\n{corners}0 1\n1 3\n"
    );
    let mesh = read("a.ply", edges).unwrap();
    assert_eq!((mesh.dimension, mesh.measure()), (Dimension::Two, 5.0));
}

#[test]
fn damage_is_named() {
    let cases = [
        (
            "face 5",
            "face 1000000000",
            ["1000000000 rows", "cut short"],
        ),
        ("face 5", "face 4", ["line 22", "more data"]),
        ("face 5", "face 6", ["face 6 of 6", "fewer values"]),
        ("3 1 0 4", "3 1 0 5", ["line 19", "vertex 5 is used"]),
        ("2 0 255", "2 inf 255", ["line 14", "`inf`"]),
        ("double y", "real y", ["line 6", "not valid"]),
        ("double y", "double q", ["vertex", "x and y"]),
        ("format ascii 1.0", "", ["header", "format"]),
    ];
    for (from, to, message) in cases {
        assert_refused(read("a.ply", text().replacen(from, to, 1)), &message);
    }
    let whole = binary(true);
    assert_refused(
        read("a.ply", &whole[..whole.len() - 9]),
        &["face 5 of 5", "cut short"],
    );
}
