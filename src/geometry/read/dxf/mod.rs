//! AutoCAD's DXF: the visible lines and faces of the model space, named by their layers.

mod curves;
mod entities;
mod records;

use std::collections::HashMap;

use glam::{DAffine3, DVec3, I64Vec3};

use super::Source;
use super::assembly::Assembly;
use crate::Result;
use crate::geometry::mesh::{MeshBuilder, enclose};
use crate::text::quote;
use entities::Shape;
use records::Record;

/// The layer whose entities, inside a block, take the layer of the insert.
const DEFAULT_LAYER: &str = "0";
/// Line types that mark axes and other positions of a part, and never its edges.
const CHAIN_LINES: [&str; 4] = ["CENTER", "CENTRE", "PHANTOM", "DASHDOT"];
/// Ends this close, as a part of the drawing's size, differ only by the rounding of sines.
const SAME_POINT: f64 = 1e-9;

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    let records = records::read(bytes, source)?;
    let drawing = Drawing::of(&records, source)?;
    let mut assembly = Assembly::new(source);
    drawing.add(drawing.entities, Style::default(), &mut assembly)?;
    let mut builder = assembly.finish();
    join_ends(&mut builder);
    Ok(builder)
}

/// The sections of a file. Names are keys in upper case, because DXF ignores theirs.
#[derive(Default)]
struct Drawing<'a> {
    layers: HashMap<String, &'a Record>,
    /// Each block's own record, and its entities.
    blocks: HashMap<String, (&'a Record, &'a [Record])>,
    entities: &'a [Record],
}

/// What an entity may inherit from the insert of its block.
#[derive(Clone, Copy, Default)]
struct Style<'a> {
    layer: &'a str,
    line_type: &'a str,
}

impl<'a> Drawing<'a> {
    fn of(records: &'a [Record], source: &Source) -> Result<Self> {
        let (mut drawing, mut has_entities) = (Self::default(), false);
        let key = |record: &Record| record.text(2).to_uppercase();
        for section in records.split_inclusive(|record| record.kind == "ENDSEC") {
            match (key(&section[0]).as_str(), section) {
                ("TABLES", _) => {
                    let layers = section.iter().filter(|record| record.kind == "LAYER");
                    drawing
                        .layers
                        .extend(layers.map(|layer| (key(layer), layer)));
                }
                ("BLOCKS", [_, blocks @ ..]) => {
                    let blocks = blocks
                        .split(|record| record.kind == "ENDBLK")
                        .filter_map(<[Record]>::split_first);
                    drawing
                        .blocks
                        .extend(blocks.map(|block| (key(block.0), block)));
                }
                ("ENTITIES", [_, entities @ .., end])
                    if end.kind == "ENDSEC" || end.kind == "EOF" =>
                {
                    (drawing.entities, has_entities) = (entities, true);
                }
                _ => {}
            }
        }
        match has_entities {
            true => Ok(drawing),
            false => Err(source.error(
                None,
                "it has no whole ENTITIES section: the file is cut short or not a DXF file",
            )),
        }
    }

    fn add(&self, records: &'a [Record], outer: Style<'a>, assembly: &mut Assembly) -> Result<()> {
        let belongs = |_: &Record, next: &Record| {
            matches!(next.kind.as_str(), "VERTEX" | "ATTRIB" | "SEQEND")
        };
        for (entity, parts) in records
            .chunk_by(belongs)
            .filter_map(<[Record]>::split_first)
        {
            let style = self.style(entity, outer);
            if let Some(reason) = self.why_unused(entity, style) {
                assembly.leave_out(reason);
                continue;
            }
            if entity.kind == "INSERT" {
                self.insert(entity, style, assembly)?;
                continue;
            }
            let vertices = &parts[..parts
                .iter()
                .take_while(|part| part.kind == "VERTEX")
                .count()];
            let shape = entities::shape(entity, vertices)
                .map_err(|why| entity.fault(assembly.source, &why))?;
            assembly.name([style.layer]);
            match shape {
                Some(Shape::Line(mut points)) => {
                    points.dedup();
                    let corners: Vec<u32> = assembly.vertices(points).collect();
                    assembly.builder.polyline(&corners);
                }
                Some(Shape::Surface(points, faces)) => {
                    let first = assembly.vertices(points).start;
                    for mut face in faces {
                        face.iter_mut().for_each(|corner| *corner += first);
                        assembly.face(&mut face);
                    }
                }
                None => leave_out(entity, assembly),
            }
            assembly.source.check_count(assembly.builder.count())?;
        }
        Ok(())
    }

    fn layer(&self, name: &str) -> Option<&'a Record> {
        self.layers.get(&name.to_uppercase()).copied()
    }

    fn style(&self, entity: &'a Record, outer: Style<'a>) -> Style<'a> {
        let name = match entity.text(8) {
            "" | DEFAULT_LAYER if !outer.layer.is_empty() => outer.layer,
            "" => DEFAULT_LAYER,
            own => own,
        };
        let layer = self.layer(name);
        let line_type = match entity.text(6).to_uppercase().as_str() {
            "" | "BYLAYER" => layer.map_or("", |layer| layer.text(6)),
            "BYBLOCK" => outer.line_type,
            _ => entity.text(6),
        };
        Style {
            layer: layer.map_or(name, |layer| layer.text(2)),
            line_type,
        }
    }

    /// Why an entity is no part of the geometry, whatever its kind.
    fn why_unused(&self, entity: &Record, style: Style) -> Option<&'static str> {
        const FROZEN: u32 = 1;
        let (layer, is_insert) = (self.layer(style.layer), entity.kind == "INSERT");
        // A layer that is off has a negative colour. Unlike a frozen one, it does not hide the
        // entities of its inserts that are on other layers.
        let is_hidden = layer
            .is_some_and(|layer| layer.has_flag(FROZEN) || layer.number(62) < 0.0 && !is_insert);
        let line_type = style.line_type.to_uppercase();
        if entity.number(67) != 0.0 {
            Some("entities in paper space")
        } else if is_hidden
            || entity.number(60) != 0.0
            || style.layer.eq_ignore_ascii_case("defpoints")
        {
            Some("hidden entities")
        } else if !is_insert && CHAIN_LINES.iter().any(|name| line_type.contains(name)) {
            Some("centre lines")
        } else {
            None
        }
    }

    /// Adds the copies of a block, which may stand in rows and columns.
    fn insert(&self, insert: &Record, style: Style<'a>, assembly: &mut Assembly) -> Result<()> {
        const EXTERNAL: u32 = 4;
        let Some(&(block, entities)) = self.blocks.get(&insert.text(2).to_uppercase()) else {
            let why = format!(
                "uses the block {}, which the file does not define",
                quote(insert.text(2))
            );
            return Err(insert.fault(assembly.source, &why));
        };
        if block.has_flag(EXTERNAL) && entities.is_empty() {
            assembly.leave_out("references to other drawings");
        }
        let placed = entities::plane_of(insert)
            * DAffine3::from_translation(insert.point(10))
            * DAffine3::from_rotation_z(insert.number(50).to_radians());
        let sized =
            DAffine3::from_scale([41, 42, 43].map(|code| insert.number_or(code, 1.0)).into())
                * DAffine3::from_translation(-block.point(10));
        // A name that starts with a star was made up by the CAD program.
        let name = Some(block.text(2))
            .filter(|name| !name.starts_with('*'))
            .unwrap_or_default();
        let [columns, rows] = [70, 71].map(|code| (insert.number(code) as u32).max(1));
        for (column, row) in (0..columns).flat_map(|column| (0..rows).map(move |row| (column, row)))
        {
            let step = DVec3::new(
                f64::from(column) * insert.number(44),
                f64::from(row) * insert.number(45),
                0.0,
            );
            let transform = placed * DAffine3::from_translation(step) * sized;
            assembly.within(name, transform, |assembly| {
                self.add(entities, style, assembly)
            })?;
        }
        Ok(())
    }
}

fn leave_out(entity: &Record, assembly: &mut Assembly) {
    let kind = entity.kind.as_str();
    match kind {
        "3DSOLID" | "BODY" | "MESH" | "SURFACE" => {
            assembly.note("Solids and meshes in DXF are not read: export them as STL.")
        }
        "REGION" => assembly.note("Explode a region to use its outline."),
        _ => {}
    }
    assembly.leave_out(match kind {
        "TEXT" | "MTEXT" | "ATTDEF" => "texts".into(),
        "DIMENSION" | "ARC_DIMENSION" | "LEADER" | "MULTILEADER" | "TOLERANCE" => {
            "dimensions".into()
        }
        "HATCH" | "SOLID" => "hatches and fills".into(),
        _ => format!("{} entities", quote(kind)),
    });
}

/// Gives the very same place to ends that were worked out from different entities.
fn join_ends(builder: &mut MeshBuilder) {
    let vertices = &mut builder.mesh.vertices;
    let [low, high] = enclose(vertices.iter().copied());
    let cell = SAME_POINT * (high - low).max_element();
    let mut taken: HashMap<I64Vec3, DVec3> = HashMap::new();
    for vertex in vertices
        .iter_mut()
        .filter(|vertex| vertex.is_finite() && cell.is_normal())
    {
        // The cells are centred on round coordinates, where ends are likely to be.
        let key = (*vertex / cell).round().as_i64vec3();
        let first = *taken.entry(key).or_insert(*vertex);
        if first.distance(*vertex) <= 2.0 * cell {
            *vertex = first;
        }
    }
}
