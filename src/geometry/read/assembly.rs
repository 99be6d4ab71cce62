//! Files that place their parts by a tree of references: 3MF objects, glTF nodes and DXF blocks.

use std::collections::BTreeMap;

use glam::{DAffine3, DVec3};

use super::{MAX_ELEMENTS, Source};
use crate::geometry::Dimension;
use crate::geometry::mesh::MeshBuilder;
use crate::{Error, Result};

/// Readers recurse over the tree, and a part that holds itself would have no end.
const MAX_DEPTH: usize = 200;
/// A few lines of references to references can ask for any number of copies.
const MAX_PLACEMENTS: usize = 1_000_000;

/// Collects the parts of a tree into one mesh, while a reader walks it.
pub struct Assembly<'a> {
    pub builder: MeshBuilder,
    pub source: &'a Source<'a>,
    /// The parts that hold the present place, the outermost first.
    path: Vec<Part>,
    placements: usize,
    /// How many there are of each kind of thing that is left out.
    left_out: BTreeMap<String, usize>,
}

struct Part {
    name: String,
    to_world: DAffine3,
}

impl<'a> Assembly<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        Self {
            builder: MeshBuilder::new(Dimension::Three),
            source,
            path: Vec::new(),
            placements: 0,
            left_out: BTreeMap::new(),
        }
    }

    /// Calls `fill` inside a part, which `transform` places in the present one.
    pub fn within(
        &mut self,
        name: &str,
        transform: DAffine3,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if self.path.len() == MAX_DEPTH {
            return Err(self.source.error(
                None,
                format!("a part holds itself, or parts nest deeper than the limit of {MAX_DEPTH}"),
            ));
        }
        self.placements += 1;
        if self.placements > MAX_PLACEMENTS || self.builder.mesh.vertices.len() > 3 * MAX_ELEMENTS {
            let path = self.source.path.display();
            return Err(Error::Limit(format!(
                "{path} places more copies of its parts than the limits allow: simplify it"
            )));
        }
        self.source.report(1.0)?;
        let to_world = self.to_world() * transform;
        self.path.push(Part {
            name: name.into(),
            to_world,
        });
        fill(self)?;
        self.path.pop();
        self.source.check_count(self.builder.count())
    }

    fn to_world(&self) -> DAffine3 {
        self.path
            .last()
            .map_or(DAffine3::IDENTITY, |part| part.to_world)
    }

    /// Names the elements that follow: by `own`, then by the parts round them, innermost first.
    pub fn name<'n>(&mut self, own: impl IntoIterator<Item = &'n str>) {
        let mut names: Vec<&str> = own.into_iter().collect();
        names.extend(self.path.iter().rev().map(|part| part.name.as_str()));
        self.builder.name(names);
    }

    /// Adds points of the present part, and returns their indices.
    pub fn vertices(&mut self, points: impl IntoIterator<Item = DVec3>) -> std::ops::Range<u32> {
        let to_world = self.to_world();
        self.builder.vertices(
            points
                .into_iter()
                .map(|point| to_world.transform_point3(point)),
        )
    }

    /// Adds a face of the present part. A mirror image faces outwards if its original does.
    pub fn face(&mut self, corners: &mut [u32]) {
        if self.to_world().matrix3.determinant() < 0.0 {
            corners.reverse();
        }
        self.builder.polygon(corners);
    }

    /// Counts a thing that is not read. `kind` is a plural.
    pub fn leave_out(&mut self, kind: impl Into<String>) {
        *self.left_out.entry(kind.into()).or_default() += 1;
    }

    /// Tells the user something, once.
    pub fn note(&mut self, sentence: &str) {
        let notes = &mut self.builder.mesh.omissions;
        if !notes.iter().any(|note| note == sentence) {
            notes.push(sentence.into());
        }
    }

    pub fn finish(mut self) -> MeshBuilder {
        let kinds = self
            .left_out
            .iter()
            .map(|(kind, count)| format!("{kind} ({count})"));
        let kinds: Vec<String> = kinds.collect();
        if !kinds.is_empty() {
            self.note(&format!("Left out: {}.", kinds.join(", ")));
        }
        self.builder
    }
}
