//! glTF and GLB.

use serde_json::{Value, json};

use super::*;

/// The pyramid's positions, 16 bytes apart, then its triangles, a strip, a fan and one sparse row.
fn buffer() -> Vec<u8> {
    let positions = VERTICES.iter().flat_map(|&[x, y, z]| [x, y, z, f32::NAN]);
    let number = |p: &DVec3| {
        VERTICES
            .iter()
            .position(|&v| v == p.as_vec3().to_array())
            .unwrap() as u16
    };
    let triangles: Vec<u16> = pyramid().as_flattened().iter().map(number).collect();
    let indices = triangles
        .into_iter()
        .chain([0, 1, 3, 2])
        .chain([4, 3, 2, 1, 0, 3]);
    let apex = [1.0_f32, 0.75, -4.5].into_iter().flat_map(f32::to_le_bytes);
    positions
        .flat_map(f32::to_le_bytes)
        .chain(indices.flat_map(u16::to_le_bytes))
        .chain(apex)
        .collect()
}

pub fn document() -> Value {
    let indices = |first: usize, count: usize| json!({"bufferView": 1, "byteOffset": 2 * first, "componentType": 5123, "count": count, "type": "SCALAR"});
    json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "Gehäuse", "mesh": 0}],
        "meshes": [{"name": "pyramid", "primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "material": 0}]}],
        "materials": [{"name": "steel"}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 5, "type": "VEC3"},
            indices(0, 18), indices(18, 4), indices(22, 6),
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 80, "byteStride": 16},
            {"buffer": 0, "byteOffset": 80, "byteLength": 68},
        ],
        "buffers": [{"byteLength": 148}],
    })
}

fn with_uri(uri: &str) -> String {
    let mut document = document();
    document["buffers"][0]["uri"] = uri.into();
    format!("{document:#}\n")
}

pub fn embedded() -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let bits: Vec<u8> = buffer()
        .iter()
        .flat_map(|byte| (0..8).rev().map(move |i| byte >> i & 1))
        .collect();
    let digit = |bits: &[u8]| {
        char::from(
            DIGITS[bits
                .iter()
                .zip((0..6).rev())
                .map(|(&bit, i)| usize::from(bit) << i)
                .sum::<usize>()],
        )
    };
    with_uri(&format!(
        "data:application/octet-stream;base64,{}==",
        bits.chunks(6).map(digit).collect::<String>()
    ))
}

pub fn binary(document: &Value) -> Vec<u8> {
    let chunk =
        |kind: &[u8], data: &[u8]| [&(data.len() as u32).to_le_bytes(), kind, data].concat();
    let mut json = document.to_string().into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    let chunks = [chunk(b"JSON", &json), chunk(b"BIN\0", &buffer())].concat();
    [
        b"glTF\x02\0\0\0",
        &(chunks.len() as u32 + 12).to_le_bytes()[..],
        &chunks,
    ]
    .concat()
}

fn edited(edit: impl FnOnce(&mut Value)) -> Result<Mesh> {
    let mut document = document();
    edit(&mut document);
    read("a.glb", binary(&document))
}

#[test]
fn buffers_may_be_in_the_file_or_beside_it() {
    assert_pyramid("a.glb", binary(&document()), "binary chunk");
    let mesh = with_file("a.gltf", with_uri("my%20data.bin"), |path| {
        assert_refused(
            Mesh::read(path, &Progress::default()),
            &["`my data.bin`", "missing"],
        );
        std::fs::write(path.with_file_name("my data.bin"), buffer()).unwrap();
        Mesh::read(path, &Progress::default()).unwrap()
    });
    assert_eq!(triangles(&mesh), pyramid());
    assert_eq!(labels(&mesh)[0], "steel|pyramid|Gehäuse");
    for uri in ["scheme:data.bin", "/data.bin"] {
        assert_refused(read("a.gltf", with_uri(uri)), &["only local files"]);
    }
}

#[test]
fn nodes_place_and_name_their_children() {
    let mesh = edited(|document| {
        document["nodes"] = json!([
            {"name": "top", "children": [1], "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 4000000.3, 0, 0, 1]},
            {"name": "mirrored", "mesh": 0, "translation": [0, 10, 0], "rotation": [0, 0, 0.6, 0.6], "scale": [-2, 1, 1]},
            {"name": "in no scene", "mesh": 0},
        ]);
    }).unwrap();
    assert_bounds(&mesh, [3999998.8, 6.0, -2.25], [4000000.3, 10.0, 0.0]);
    assert_near(signed_volume(&mesh), 2.0 * VOLUME, 1e-6);
    assert_eq!(labels(&mesh), ["steel|pyramid|mirrored|top"; 6]);
}

#[test]
fn strips_and_fans_face_the_same_way_as_triangles() {
    let mesh = edited(|document| {
        document["meshes"][0]["primitives"] = json!([
            {"attributes": {"POSITION": 0}, "indices": 2, "mode": 5},
            {"attributes": {"POSITION": 0}, "indices": 3, "mode": 6},
            {"attributes": {"POSITION": 0}, "mode": 0},
        ]);
        document["nodes"][0]["translation"] = json!([1, 2, 3]);
    })
    .unwrap();
    assert_near(signed_volume(&mesh), VOLUME, 1e-6);
    assert_eq!(mesh.omissions, ["Left out: point clouds (1)."]);
    let base = edited(|document| {
        document["accessors"][0]["count"] = 4.into();
        document["meshes"][0]["primitives"] = json!([{"attributes": {"POSITION": 0}, "mode": 2}]);
    })
    .unwrap();
    assert_near(base.measure(), 5.0 + 2.5_f64.sqrt(), 1e-6);
}

#[test]
fn sparse_rows_morphs_and_instances_are_applied() {
    let volume = |edit: fn(&mut Value)| signed_volume(&edited(edit).unwrap()) / VOLUME;
    let sparse = volume(|document| {
        document["accessors"][0]["sparse"] = json!({
            "count": 1,
            "indices": {"bufferView": 1, "byteOffset": 44, "componentType": 5123},
            "values": {"bufferView": 1, "byteOffset": 56},
        });
    });
    let morphed = volume(|document| {
        document["meshes"][0]["primitives"][0]["targets"] = json!([{"POSITION": 0}]);
        document["meshes"][0]["weights"] = json!([1]);
    });
    let copied = volume(|document| {
        document["nodes"][0]["extensions"] =
            json!({"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0}}});
    });
    for (found, expected) in [(sparse, 2.0), (morphed, 8.0), (copied, 5.0)] {
        assert_near(found, expected, 1e-6);
    }
}

#[test]
fn faults_are_named() {
    for (pointer, value, message) in [
        (
            "/extensionsRequired",
            json!(["KHR_draco_mesh_compression"]),
            "compressed with Draco",
        ),
        (
            "/extensionsRequired",
            json!(["KHR_texture_transform", "EXT_meshopt_compression"]),
            "compressed with meshopt",
        ),
        ("/asset/version", json!("1.0"), "only glTF 2.0"),
        ("/nodes", json!([{"children": [0]}]), "holds itself"),
        ("/nodes/0/mesh", json!(3), "mesh 3 is used"),
        ("/accessors/0/count", json!(4), "vertex 4 is used"),
        ("/accessors/0/count", json!(6), "does not hold the 6 rows"),
        ("/accessors/1/count", json!(17), "whole triangles"),
    ] {
        let edit = |document: &mut Value| {
            document["extensionsRequired"] = json!([]);
            *document.pointer_mut(pointer).unwrap() = value;
        };
        assert_refused(edited(edit), &[message]);
    }
    let whole = binary(&document());
    assert_refused(read("a.glb", &whole[..whole.len() - 1]), &["cut short"]);
    let doubling = |document: &mut Value| {
        let nodes = (1..40).map(|next| json!({"children": [next, next]}));
        document["nodes"] = nodes.chain([json!({})]).collect();
    };
    assert_refused(edited(doubling), &["more copies"]);
}
