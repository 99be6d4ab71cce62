//! One model file of a 3MF package: its objects, and the items that are built from them.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use glam::{DAffine3, DVec3};

use super::package::{Package, Tag, key};
use crate::Result;
use crate::geometry::read::words;
use crate::text::quote;

const MILLIMETRES: [(&str, f64); 6] = [
    ("micron", 1e-3),
    ("millimeter", 1.0),
    ("centimeter", 10.0),
    ("inch", 25.4),
    ("foot", 304.8),
    ("meter", 1e3),
];

#[derive(Default)]
pub struct Model {
    /// The length of its unit.
    pub millimetres: f64,
    pub objects: HashMap<u32, Object>,
    pub items: Vec<Reference>,
    /// The names in each group of base materials.
    pub materials: HashMap<u32, Vec<String>>,
}

#[derive(Default)]
pub struct Object {
    pub name: String,
    /// It is a support or a slicer's modifier, and no part of the product.
    pub is_aid: bool,
    pub has_beams: bool,
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<Triangle>,
    pub sets: Vec<Set>,
    pub components: Vec<Reference>,
}

pub struct Triangle {
    pub corners: [u32; 3],
    /// A group of materials, and an index into it.
    pub material: Option<(u32, u32)>,
}

/// Some of an object's triangles.
#[derive(Default)]
pub struct Set {
    pub name: String,
    pub is_aid: bool,
    pub ranges: Vec<RangeInclusive<u32>>,
}

/// A copy of an object.
pub struct Reference {
    /// The [`key`] of the model file that holds it.
    pub file: String,
    pub object: u32,
    pub transform: DAffine3,
}

impl Reference {
    fn of(tag: &Tag, own_file: &str) -> Result<Self, String> {
        // 3MF multiplies row vectors, so its rows are our columns.
        let matrix = |text: &str| {
            let numbers: Option<Vec<f64>> = text.split_whitespace().map(words::number).collect();
            let numbers = numbers.and_then(|numbers| <[f64; 12]>::try_from(numbers).ok());
            let numbers = numbers
                .ok_or_else(|| format!("the transform {} is not twelve numbers", quote(text)))?;
            Ok::<_, String>(DAffine3::from_cols_array(&numbers))
        };
        Ok(Self {
            file: key(tag.get("path").unwrap_or(own_file)),
            object: tag.index("objectid")?,
            transform: tag
                .get("transform")
                .filter(|text| !text.is_empty())
                .map_or(Ok(DAffine3::IDENTITY), matrix)?,
        })
    }
}

impl Model {
    pub fn read(package: &Package, file: &str) -> Result<Self> {
        let mut parser = Parser::default();
        parser.model.millimetres = 1.0;
        package.scan(file, |tag| parser.take(tag, file))?;
        Ok(parser.model)
    }
}

#[derive(Default)]
struct Parser {
    model: Model,
    /// The id of the last object or group of materials that began.
    resource: u32,
    /// The object's material, for triangles that give none.
    material: [Option<u32>; 2],
}

impl Parser {
    fn take(&mut self, tag: &Tag, file: &str) -> Result<(), String> {
        match tag.name {
            b"model" => {
                let unit = tag.get("unit").unwrap_or("millimeter");
                let known = MILLIMETRES.iter().find(|(name, _)| *name == unit);
                self.model.millimetres = known.map_or(1.0, |&(_, length)| length);
            }
            b"basematerials" => self.resource = tag.index("id")?,
            b"base" => self
                .model
                .materials
                .entry(self.resource)
                .or_default()
                .push(tag.text("name")),
            b"object" => {
                self.resource = tag.index("id")?;
                self.material = ["pid", "pindex"].map(|name| tag.optional_index(name));
                let object = Object {
                    name: tag.text("name"),
                    is_aid: matches!(tag.get("type"), Some("support" | "solidsupport" | "other")),
                    ..Object::default()
                };
                if self.model.objects.insert(self.resource, object).is_some() {
                    return Err(format!("two objects have the id {}", self.resource));
                }
            }
            b"item" => self.model.items.push(Reference::of(tag, file)?),
            b"booleanshape" | b"displacementmesh" | b"levelset" => {
                return Err(format!(
                    "a shape is given as a `{}`, which is not read. Export it as a plain mesh",
                    String::from_utf8_lossy(tag.name)
                ));
            }
            // The vertices of a stack of slices are not those of the object before it.
            b"slicestack" => self.resource = tag.index("id")?,
            _ => {
                if let Some(object) = self.model.objects.get_mut(&self.resource) {
                    object.take(tag, file, self.material)?;
                }
            }
        }
        Ok(())
    }
}

impl Object {
    fn take(
        &mut self,
        tag: &Tag,
        file: &str,
        [group, index]: [Option<u32>; 2],
    ) -> Result<(), String> {
        match (tag.name, self.sets.last_mut()) {
            (b"vertex", _) => self.vertices.push(DVec3::new(
                tag.number("x")?,
                tag.number("y")?,
                tag.number("z")?,
            )),
            (b"triangle", _) => {
                let corners = [tag.index("v1")?, tag.index("v2")?, tag.index("v3")?];
                let count = self.vertices.len();
                if let Some(vertex) = corners.iter().find(|&&vertex| vertex as usize >= count) {
                    return Err(format!(
                        "vertex {vertex} is used, but the object has {count}, counted from 0"
                    ));
                }
                let material = tag
                    .optional_index("pid")
                    .or(group)
                    .zip(tag.optional_index("p1").or(index));
                self.triangles.push(Triangle { corners, material });
            }
            (b"component", _) => self.components.push(Reference::of(tag, file)?),
            (b"beamlattice", _) => self.has_beams = true,
            (b"triangleset", _) => self.sets.push(Set {
                name: tag.text("name"),
                ..Set::default()
            }),
            (b"ref", Some(set)) if !self.has_beams => {
                set.ranges.push(tag.index("index")?..=tag.index("index")?)
            }
            (b"refrange", Some(set)) => set
                .ranges
                .push(tag.index("startindex")?..=tag.index("endindex")?),
            _ => {}
        }
        Ok(())
    }
}
