//! 3MF.

use std::io::Write;

use super::*;

const ROOT: &str = "3D/3dmodel.model";

fn archive(files: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for &(name, text) in files {
        let file = archive
            .new_file(name)
            .compression_method(rawzip::CompressionMethod::DEFLATE);
        let (mut entry, config) = file.start().unwrap();
        let mut writer = config.wrap(flate2::write::DeflateEncoder::new(
            &mut entry,
            flate2::Compression::fast(),
        ));
        writer.write_all(text.as_bytes()).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

/// The pyramid as an object. Its first two triangles are its base.
fn object(attributes: &str, sets: &str) -> String {
    let vertex = |p: &DVec3| format!("<vertex x='{}' y='{}' z='{}'/>\n", p.x, p.y, p.z);
    let vertices: String = pyramid().as_flattened().iter().map(vertex).collect();
    let triangle = |i| format!("<triangle v1='{i}' v2='{}' v3='{}'/>\n", i + 1, i + 2);
    let triangles: String = (0..18).step_by(3).map(triangle).collect();
    format!(
        "<object {attributes}><mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles>{sets}</mesh></object>"
    )
}

fn model(unit: &str, resources: &str, items: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<model unit='{unit}'><resources>{resources}</resources><build>{items}</build></model>"
    )
}

fn single() -> String {
    model("inch", &object("id='1'", ""), "<item objectid='1'/>")
}

/// Two pyramids from a second file, one of them mirrored, and a support.
pub fn assembly() -> Vec<u8> {
    let pair = "<object id='1' name='pair'><components>
        <component objectid='1' p:path='/3D/Objects/my%20part.model'/>
        <component objectid='1' p:path='/3D/Objects/my%20part.model' transform='-1 0 0 0 1 0 0 0 1 -5 0 0'/>
        </components></object>";
    let items = "<item objectid='1' transform='0 1 0 -1 0 0 0 0 1 100 0 0'/><item objectid='2'/>";
    let materials =
        "<basematerials id='7'><base name='wood'/><base name='nuts &amp; bolts'/></basematerials>";
    let sets = "<t:trianglesets><t:triangleset name='base'><t:refrange startindex='0' endindex='1'/></t:triangleset></t:trianglesets>";
    let part = materials.to_owned() + &object("id='1' name='Gehäuse' pid='7' pindex='1'", sets);
    archive(&[
        (
            "_rels/.rels",
            "<Relationships><Relationship Target='/3D/Main.model' Type='a/3dmodel'/></Relationships>",
        ),
        (
            "3D/main.model",
            &model(
                "millimeter",
                &(object("id='2' type='support'", "") + pair),
                items,
            ),
        ),
        ("3D/Objects/my part.model", &model("centimeter", &part, "")),
    ])
}

#[test]
fn coordinates_are_in_the_file_s_own_unit() {
    assert_pyramid("a.3mf", archive(&[(ROOT, &single())]), "inches");
}

#[test]
fn components_are_placed_and_named() {
    let mesh = read("a.3mf", assembly()).unwrap();
    assert_bounds(&mesh, [85.0, -25.0, -22.5], [100.0, 20.0, 0.0]);
    assert_near(signed_volume(&mesh), 2000.0 * VOLUME, 1e-6);
    assert_eq!(
        labels(&mesh)[1..3],
        [
            "base|nuts & bolts|Gehäuse|pair",
            "nuts & bolts|Gehäuse|pair"
        ]
    );
    assert!(mesh.omissions[0].starts_with("Left out: supports"));
}

#[test]
fn slicers_name_the_parts_and_mark_the_modifiers() {
    let volumes = "<config><object id='1'><metadata type='object' key='name' value='roof'/>
        <volume firstid='0' lastid='0'><metadata key='volume_type' value='NegativeVolume'/></volume>
        <volume firstid='1' lastid='5'><metadata key='name' value='tiles'/><metadata key='volume_type' value='ModelPart'/></volume>
        </object></config>";
    let mesh = read(
        "a.3mf",
        archive(&[
            (ROOT, &single()),
            ("Metadata/Slic3r_PE_model.config", volumes),
        ]),
    )
    .unwrap();
    assert_eq!(
        (labels(&mesh), mesh.omissions.len()),
        (vec!["tiles|roof".into(); 5], 1)
    );

    let parts = "<config><object id='3'><metadata key='name' value='roof'/>
        <part id='1' subtype='normal_part'><metadata key='name' value='tiles'/></part>
        <part id='2' subtype='modifier_part'/></object><plate><metadata key='name' value='plate'/></plate></config>";
    let both = "<object id='3'><components><component objectid='1'/><component objectid='2'/></components></object>";
    let root = model(
        "meter",
        &(object("id='1'", "") + &object("id='2'", "") + both),
        "<item objectid='3'/>",
    );
    let mesh = read(
        "a.3mf",
        archive(&[(ROOT, &root), ("Metadata/model_settings.config", parts)]),
    )
    .unwrap();
    assert_eq!(
        (labels(&mesh), mesh.omissions.len()),
        (vec!["tiles|roof".into(); 6], 1)
    );
}

#[test]
fn faults_are_named() {
    for (from, to, message) in [
        ("v3='17'", "v3='18'", "line 25: vertex 18 is used"),
        ("x='2'", "x='two'", "`x` is `two`"),
        ("objectid='1'", "objectid='4'", "object 4 is used"),
        (
            "objectid='1'",
            "objectid='1' transform='1 0 0'",
            "twelve numbers",
        ),
        (
            "</mesh>",
            "</mesh><component objectid='1'/>",
            "holds itself",
        ),
        ("<mesh>", "<b:booleanshape/><mesh>", "plain mesh"),
        ("<item objectid='1'/>", "", "no items"),
        ("</model>", "", "cut short"),
    ] {
        assert_refused(
            read("a.3mf", archive(&[(ROOT, &single().replace(from, to))])),
            &[message],
        );
    }
    assert_refused(read("a.3mf", &assembly()[..500]), &["ZIP", "cut short"]);
    assert_refused(read("a.3mf", archive(&[("notes.txt", "")])), &["has no"]);
}
