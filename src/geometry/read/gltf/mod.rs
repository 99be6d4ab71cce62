//! glTF 2.0, as JSON or in the binary GLB container.

mod data;
mod schema;

use std::collections::HashSet;

use glam::{DAffine3, DVec3};

use super::Source;
use super::assembly::Assembly;
use crate::Result;
use crate::geometry::mesh::MeshBuilder;
use crate::text::{self, quote};
use data::Data;
use schema::{Attributes, Document, Node, Preamble, Primitive};

const OLD_VERSION: &str = "only glTF 2.0 is read: export the file again in that version";
/// An extension with one of these in its name is read here, or changes only how things look.
const HARMLESS: [&str; 7] = [
    "quantization",
    "gpu_instancing",
    "material",
    "texture",
    "light",
    "technique",
    "animation",
];

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    let (json, chunk) = match bytes.starts_with(b"glTF") {
        true => chunks(&bytes).map_err(|why| source.error(None, why))?,
        false => (&bytes[..], None),
    };
    let document = parse(&text::decode(json.to_vec()), source)?;
    let data = Data::new(&document, chunk, source);
    let mut assembly = Assembly::new(source);
    if document.nodes.is_empty() {
        for mesh in 0..document.meshes.len() {
            add_mesh(mesh, None, &data, &mut assembly)?;
        }
    }
    for node in roots(&data)? {
        add_node(node, &data, &mut assembly)?;
    }
    (1..document.scenes.len()).for_each(|_| assembly.leave_out("scenes other than the default"));
    Ok(assembly.finish())
}

/// The JSON of a GLB file, and its binary chunk.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>), &'static str> {
    const HEADER: usize = 12;
    if bytes.get(4).is_some_and(|&version| version != 2) {
        return Err(OLD_VERSION);
    }
    // A chunk is its length, four letters for its kind, and its data.
    let chunk = |at: usize, kind: &[u8]| {
        let (length, rest) = bytes.get(at..)?.split_first_chunk()?;
        rest.strip_prefix(kind)?
            .get(..u32::from_le_bytes(*length) as usize)
    };
    let damaged = "the GLB file is cut short or damaged";
    let json = chunk(HEADER, b"JSON").ok_or(damaged)?;
    let next = HEADER + 8 + json.len();
    match chunk(next, b"BIN\0") {
        None if bytes[next..].get(4..8) == Some(b"BIN\0") => Err(damaged),
        binary => Ok((json, binary)),
    }
}

fn parse(json: &str, source: &Source) -> Result<Document> {
    let invalid =
        |error: serde_json::Error| source.error(None, format!("this is not valid glTF: {error}"));
    let Preamble { asset } = serde_json::from_str(json).map_err(invalid)?;
    if !asset
        .version
        .to_string()
        .trim_start_matches('"')
        .starts_with('2')
    {
        return Err(source.error(None, OLD_VERSION));
    }
    let document: Document = serde_json::from_str(json).map_err(invalid)?;
    let is_harmless = |name: &str| HARMLESS.iter().any(|part| name.contains(part));
    let Some(name) = document
        .extensions_required
        .iter()
        .find(|name| !is_harmless(name))
    else {
        return Ok(document);
    };
    let compressed = |with: &str| {
        format!(
            "its meshes are compressed with {with}, which is not read. Export it again with compression off"
        )
    };
    Err(source.error(
        None,
        match name {
            _ if name.contains("draco") => compressed("Draco"),
            _ if name.contains("meshopt") => compressed("meshopt"),
            _ => format!(
                "it needs the extension {}, which is not read. Export it again without that",
                quote(name)
            ),
        },
    ))
}

/// The top nodes of the default scene, or with no scenes, of the whole file.
fn roots(data: &Data) -> Result<Vec<usize>> {
    let Document {
        scene,
        scenes,
        nodes,
        ..
    } = data.document;
    if !scenes.is_empty() {
        return Ok(data
            .item(scenes, scene.unwrap_or(0), "scene")?
            .nodes
            .clone());
    }
    let children: HashSet<&usize> = nodes.iter().flat_map(|node| &node.children).collect();
    Ok((0..nodes.len())
        .filter(|node| !children.contains(node))
        .collect())
}

fn add_node(index: usize, data: &Data, assembly: &mut Assembly) -> Result<()> {
    let node = data.item(&data.document.nodes, index, "node")?;
    let name = node.name.as_deref().unwrap_or_default();
    assembly.within(name, node.transform(), |assembly| {
        if let Some(mesh) = node.mesh {
            if node.skin.is_some() {
                assembly.note("Ignored the skeletons: their meshes are in the pose that they were modelled in.");
            }
            for instance in instances(node, data)? {
                assembly.within("", instance, |assembly| add_mesh(mesh, node.weights.as_deref(), data, assembly))?;
            }
        }
        node.children.iter().try_for_each(|&child| add_node(child, data, assembly))
    })
}

/// Where the copies of a node's mesh are within it.
fn instances<'a>(node: &Node, data: &'a Data) -> Result<impl Iterator<Item = DAffine3> + use<'a>> {
    fn column<const N: usize>(accessor: Option<usize>, data: &Data) -> Result<Vec<[f64; N]>> {
        accessor.map_or(Ok(Vec::new()), |accessor| data.rows(accessor))
    }
    let single = Attributes::default();
    let given = node
        .extensions
        .instancing
        .as_ref()
        .map_or(&single, |copies| &copies.attributes);
    let (moves, turns, scales) = (
        column(given.translation, data)?,
        column(given.rotation, data)?,
        column(given.scale, data)?,
    );
    let count = moves.len().max(turns.len()).max(scales.len()).max(1);
    Ok((0..count).map(move |i| {
        schema::placement(
            moves.get(i).copied(),
            turns.get(i).copied(),
            scales.get(i).copied(),
        )
    }))
}

fn add_mesh(
    index: usize,
    weights: Option<&[f64]>,
    data: &Data,
    assembly: &mut Assembly,
) -> Result<()> {
    let mesh = data.item(&data.document.meshes, index, "mesh")?;
    for primitive in &mesh.primitives {
        let material = primitive
            .material
            .and_then(|index| data.document.materials.get(index)?.name.as_deref());
        assembly.name(material.into_iter().chain(mesh.name.as_deref()));
        let positions = positions(primitive, weights.unwrap_or(&mesh.weights), data)?;
        let vertices: Vec<u32> = assembly.vertices(positions).collect();
        let corners = match primitive.indices {
            Some(accessor) => {
                let corner =
                    |[index]: [f64; 1]| data.item(&vertices, index as usize, "vertex").copied();
                data.rows(accessor)?
                    .into_iter()
                    .map(corner)
                    .collect::<Result<_>>()?
            }
            None => vertices,
        };
        add_elements(primitive.mode, &corners, assembly)
            .map_err(|why| data.fault(format!("in mesh {index}, {why}")))?;
        assembly.source.check_count(
            assembly
                .builder
                .count()
                .max(assembly.builder.mesh.vertices.len() / 3),
        )?;
    }
    Ok(())
}

fn positions(primitive: &Primitive, weights: &[f64], data: &Data) -> Result<Vec<DVec3>> {
    let Some(accessor) = primitive.attributes.position else {
        return Ok(Vec::new());
    };
    let mut positions: Vec<DVec3> = data.rows(accessor)?.into_iter().map(DVec3::from).collect();
    for (target, &weight) in primitive.targets.iter().zip(weights) {
        if let Some(accessor) = target.position.filter(|_| weight != 0.0) {
            for (position, shift) in positions.iter_mut().zip(data.rows(accessor)?) {
                *position += weight * DVec3::from(shift);
            }
        }
    }
    Ok(positions)
}

fn add_elements(mode: Option<u32>, corners: &[u32], assembly: &mut Assembly) -> Result<(), String> {
    const POINTS: u32 = 0;
    const LINES: u32 = 1;
    const LINE_LOOP: u32 = 2;
    const LINE_STRIP: u32 = 3;
    const TRIANGLES: u32 = 4;
    const TRIANGLE_STRIP: u32 = 5;
    const TRIANGLE_FAN: u32 = 6;
    let count = corners.len();
    let mut triangle = |places: [usize; 3]| {
        let [a, b, c] = places.map(|place| corners[place]);
        // Strips are joined by triangles that repeat a corner.
        if a != b && b != c && c != a {
            assembly.face(&mut [a, b, c]);
        }
    };
    match mode.unwrap_or(TRIANGLES) {
        TRIANGLES if !count.is_multiple_of(3) => {
            return Err(format!("{count} corners do not make whole triangles"));
        }
        TRIANGLES => (0..count)
            .step_by(3)
            .for_each(|i| triangle([i, i + 1, i + 2])),
        TRIANGLE_STRIP => (2..count).for_each(|i| triangle([i - 2 + i % 2, i - 1 - i % 2, i])),
        TRIANGLE_FAN => (2..count).for_each(|i| triangle([0, i - 1, i])),
        LINES => corners
            .chunks(2)
            .for_each(|ends| assembly.builder.polyline(ends)),
        LINE_LOOP => assembly
            .builder
            .polyline(&[corners, &corners[..count.min(1)]].concat()),
        LINE_STRIP => assembly.builder.polyline(corners),
        POINTS => assembly.leave_out("point clouds"),
        other => return Err(format!("{other} is not a mode of drawing")),
    }
    Ok(())
}
