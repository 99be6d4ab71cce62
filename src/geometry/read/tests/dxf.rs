//! DXF.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use super::*;

/// A file from the contents of its sections, which are written as `code=value` between blanks.
fn drawing(tables: &str, blocks: &str, entities: &str) -> String {
    let sections = [
        ("TABLES", tables),
        ("BLOCKS", blocks),
        ("ENTITIES", entities),
    ];
    let pairs = sections
        .map(|(name, pairs)| format!("0=SECTION 2={name} {pairs} 0=ENDSEC "))
        .concat()
        + "0=EOF";
    pairs
        .split_whitespace()
        .map(|pair| format!("  {}\n", pair.replace('=', "\n")))
        .collect()
}

fn outline(entities: &str) -> Mesh {
    read("a.dxf", drawing("", "", entities)).unwrap()
}

/// A plate with a round end and a notch, and two holes from a block.
pub fn sample() -> String {
    drawing(
        "0=LAYER 2=Gehäuse 62=7",
        "0=BLOCK 2=hole 10=5 20=5 0=CIRCLE 8=0 10=5 20=5 40=1 0=ENDBLK",
        "0=LWPOLYLINE 8=GEHÄUSE 70=0 10=0 20=-2 10=6 20=-2 42=1 10=6 20=2 10=0 20=2
         0=SPLINE 8=notch 71=2 40=0 40=0 40=0 40=1 40=1 40=1 10=0 20=2 10=1 20=0 10=0 20=-2
         0=INSERT 8=bore 2=HOLE 10=2 20=0 41=0.5 42=0.5 70=2 44=3",
    )
}

pub fn binary(text: &str) -> Vec<u8> {
    let mut bytes = b"AutoCAD Binary DXF\r\n\x1a\0".to_vec();
    for [code, value] in text.lines().collect::<Vec<_>>().as_chunks().0 {
        let code: i16 = code.trim().parse().unwrap();
        bytes.extend(code.to_le_bytes());
        match code {
            ..10 => bytes.extend(value.bytes().chain([0])),
            10..60 => bytes.extend(value.parse::<f64>().unwrap().to_le_bytes()),
            _ => bytes.extend(value.parse::<i16>().unwrap().to_le_bytes()),
        }
    }
    bytes
}

#[test]
fn a_drawing_is_read_in_every_encoding_with_its_names() {
    let mesh = read("a.dxf", sample()).unwrap();
    assert_eq!(mesh.group_names(), ["Gehäuse", "bore", "hole", "notch"]);
    let escaped = sample().replace('ä', "\\U+00E4").into_bytes();
    for (case, bytes) in encodings(&sample())
        .into_iter()
        .chain([("binary", binary(&sample())), ("escapes", escaped)])
    {
        assert_eq!(read("a.DXF", bytes).unwrap(), mesh, "{case}");
    }
    let domain = domain(mesh);
    let inside = [0.4, 0.6, 2.0, 3.5, 5.0, 7.9, 8.1].map(|x| domain.contains(DVec3::X * x));
    assert_eq!(inside, [false, true, false, true, false, true, false]);
    assert_eq!(domain.report.stitched, 0);

    let header = "0\nSECTION\n2\nHEADER\n9\n$DWGCODEPAGE\n3\nANSI_1251\n0\nENDSEC\n";
    let cyrillic = header.to_owned() + &drawing("", "", "0=CIRCLE 8=Контур 40=1");
    let bytes = encoding_rs::WINDOWS_1251.encode(&cyrillic).0;
    assert_eq!(read("a.dxf", bytes).unwrap().group_names(), ["Контур"]);
}

#[test]
fn curves_have_their_lengths_and_places() {
    let quarter = format!(
        "0=SPLINE 71=2 40=0 40=0 40=0 40=1 40=1 40=1 41=1 41={FRAC_1_SQRT_2} 41=1 10=1 20=0 10=1 20=1 10=0 20=1"
    );
    for (entities, length, [x0, y0, x1, y1]) in [
        ("0=CIRCLE 10=1 20=2 40=3", 6.0 * PI, [-2.0, -1.0, 4.0, 5.0]),
        ("0=ARC 40=1 50=270 51=90", PI, [0.0, -1.0, 1.0, 1.0]),
        (
            "0=ARC 10=5 40=1 50=0 51=90 210=0 220=0 230=-1",
            PI / 2.0,
            [-6.0, 0.0, -5.0, 1.0],
        ),
        (
            "0=ELLIPSE 11=0 21=2 40=0.5 41=0 42=6.283186",
            9.688_448,
            [-1.0, -2.0, 1.0, 2.0],
        ),
        (
            "0=ELLIPSE 10=5 11=2 40=0.5 41=0 42=3.14159265 230=-1",
            4.844_224,
            [3.0, -1.0, 7.0, 0.0],
        ),
        (
            "0=LWPOLYLINE 70=1 10=0 20=0 10=2 20=0 42=-1",
            PI + 2.0,
            [0.0, -1.0, 2.0, 0.0],
        ),
        (
            "0=LWPOLYLINE 10=0 20=0 42=0.001 10=2 20=0",
            2.0,
            [0.0, -0.001, 2.0, 0.0],
        ),
        (
            "0=POLYLINE 70=1 0=VERTEX 10=1 42=1 0=VERTEX 10=9 70=16 0=VERTEX 10=-1 42=1 0=SEQEND",
            TAU,
            [-1.0, -1.0, 1.0, 1.0],
        ),
        (&quarter, PI / 2.0, [0.0, 0.0, 1.0, 1.0]),
        // The natural spline through these is y = 1 − 1.5 x² + 0.5 |x|³.
        (
            "0=SPLINE 11=-1 21=0 11=0 21=1 11=1 21=0",
            2.914_479,
            [-1.0, 0.0, 1.0, 1.0],
        ),
    ] {
        let mesh = outline(entities);
        assert_near(mesh.measure(), length, 5e-5);
        assert_bounds(&mesh, [x0, y0, 0.0], [x1, y1, 0.0]);
    }
    let closed = outline("0=SPLINE 70=1 11=1 21=0 11=0 21=1 11=-1 21=0 11=0 21=-1");
    assert_bounds(&closed, [-1.0, -1.0, 0.0], [1.0, 1.0, 0.0]);
}

#[test]
fn inserts_nest_turn_and_mirror() {
    let blocks = "0=BLOCK 2=corner 10=1 0=LINE 10=1 11=3 0=LINE 8=own 10=1 11=1 21=1 0=ENDBLK
        0=BLOCK 2=*U1 0=INSERT 2=corner 10=10 41=-2 0=ENDBLK";
    let mesh = read(
        "a.dxf",
        drawing(
            "",
            blocks,
            "0=INSERT 8=wall 2=*U1 20=5 50=90 0=ATTRIB 0=SEQEND",
        ),
    )
    .unwrap();
    assert_bounds(&mesh, [-1.0, 11.0, 0.0], [0.0, 15.0, 0.0]);
    assert_eq!(labels(&mesh), ["wall|corner", "own|corner"]);
}

#[test]
fn what_is_left_out_is_counted() {
    let layers = "0=LAYER 2=off 62=-7 0=LAYER 2=frozen 70=1 0=LAYER 2=axes 6=CENTER2";
    let entities = "0=CIRCLE 40=1 0=TEXT 0=MTEXT 0=HATCH 0=DIMENSION 0=XLINE 0=CIRCLE 67=1 40=9
        0=CIRCLE 8=off 40=9 0=CIRCLE 8=frozen 40=9 0=CIRCLE 60=1 40=9 0=LINE 8=axes 10=-9 11=9";
    let mesh = read("a.dxf", drawing(layers, "", entities)).unwrap();
    assert_near(mesh.measure(), TAU, 5e-5);
    assert_eq!(
        mesh.omissions,
        [
            "Left out: `XLINE` entities (1), centre lines (1), dimensions (1), entities in paper space (1), hatches and fills (1), hidden entities (3), texts (2)."
        ]
    );
}

#[test]
fn faces_make_a_3d_domain() {
    let corner = |slot: usize, vertex: u32| {
        let [x, y, z] = VERTICES[vertex as usize].map(f64::from);
        format!("1{slot}={x} 2{slot}={y} 3{slot}={z} ")
    };
    let face = |face: &[u32]| {
        "0=3DFACE ".to_owned()
            + &[0, 1, 2, face.len() - 1]
                .iter()
                .enumerate()
                .map(|(slot, &i)| corner(slot, face[i]))
                .collect::<String>()
    };
    assert_pyramid("a.dxf", drawing("", "", &FACES.map(face).concat()), "faces");
    let corners: String = (0..5)
        .map(|i| format!("0=VERTEX 70=192 {}", corner(0, i)))
        .collect();
    let face = |face: &[u32]| {
        "0=VERTEX 70=128 ".to_owned()
            + &face
                .iter()
                .zip(71..)
                .map(|(i, code)| format!("{code}=-{} ", i + 1))
                .collect::<String>()
    };
    let polyface = format!(
        "0=POLYLINE 70=64 {corners}{} 0=SEQEND",
        FACES.map(face).concat()
    );
    assert_pyramid("a.dxf", drawing("", "", &polyface), "polyface");
    let tube = "0=POLYLINE 70=48 71=2 72=3 0=VERTEX 0=VERTEX 10=4 0=VERTEX 20=3
        0=VERTEX 30=2 0=VERTEX 10=4 30=2 0=VERTEX 20=3 30=2 0=SEQEND";
    assert_eq!(outline(tube).measure(), 24.0);
}

#[test]
fn faults_are_named() {
    let looping = "0=BLOCK 2=a 0=INSERT 2=a 0=ENDBLK";
    for (entities, parts) in [
        (
            "0=CIRCLE 40=wide",
            ["line 30", "`wide` is not a finite number"],
        ),
        ("0=INSERT 2=b", ["line 27", "block `b`"]),
        ("0=INSERT 2=a", ["a.dxf", "holds itself"]),
        ("0=SPLINE 71=1 40=0 10=0 10=1", ["line 27", "4 knots"]),
        ("0=3DSOLID", ["no faces or lines", "export them as STL"]),
    ] {
        assert_refused(read("a.dxf", drawing("", looping, entities)), &parts);
    }
    let whole = sample();
    assert_refused(
        read("a.dxf", &whole[..whole.rfind("SPLINE").unwrap()]),
        &["cut short"],
    );
}
