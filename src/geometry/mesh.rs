//! A boundary as a list of triangles or segments, and the builder that readers and shapes fill.

use std::collections::{BTreeSet, HashMap};

use glam::DVec3;

use super::fill::Fill;
use super::{Dimension, polygon};

#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    pub dimension: Dimension,
    pub vertices: Vec<DVec3>,
    /// Triangles, or in 2D segments as `[a, b, b]`.
    pub elements: Vec<[u32; 3]>,
    /// For each element, an index into `labels`.
    pub groups: Vec<u32>,
    /// The names that each group answers to, the one that takes precedence first.
    pub labels: Vec<Vec<String>>,
    /// Sentences about what the file held and the mesh does not.
    pub omissions: Vec<String>,
    /// The filled shapes of a drawing, from the lowest up. Other segments are bare lines.
    pub fills: Vec<Fill>,
    /// The faces that this is the outline of, if it was given as a flat surface.
    pub flat_faces: Option<FlatFaces>,
    /// That surface itself. Seen from outside, it is a sheet in space.
    pub flat_surface: Option<Box<Mesh>>,
}

/// The size of a flat surface as it was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlatFaces {
    /// Distinct positions.
    pub vertices: usize,
    pub triangles: usize,
    pub area: f64,
}

impl Mesh {
    /// A mesh without names.
    pub fn new(dimension: Dimension, vertices: Vec<DVec3>, elements: Vec<[u32; 3]>) -> Self {
        Self {
            dimension,
            vertices,
            groups: vec![0; elements.len()],
            elements,
            labels: vec![Vec::new()],
            omissions: Vec::new(),
            fills: Vec::new(),
            flat_faces: None,
            flat_surface: None,
        }
    }

    pub fn corners(&self, element: [u32; 3]) -> [DVec3; 3] {
        element.map(|vertex| self.vertices[vertex as usize])
    }

    /// Area of a triangle, length of a segment.
    pub fn measure_of(&self, element: [u32; 3]) -> f64 {
        self.dimension.measure(self.corners(element))
    }

    pub fn measure(&self) -> f64 {
        self.elements
            .iter()
            .map(|&element| self.measure_of(element))
            .sum()
    }

    /// Whether an element has no area, or in 2D no length, beyond what rounding gives it.
    pub fn is_degenerate(&self, element: [u32; 3]) -> bool {
        let [a, b, c] = self.corners(element);
        match self.dimension {
            Dimension::Two => a == b,
            Dimension::Three => {
                let longest = a
                    .distance_squared(b)
                    .max(b.distance_squared(c))
                    .max(c.distance_squared(a));
                self.measure_of(element) <= 1e-10 * longest
            }
        }
    }

    /// The box round the elements. Unused vertices and degenerate elements do not count.
    pub fn bounds(&self) -> [DVec3; 2] {
        let proper = self
            .elements
            .iter()
            .filter(|&&element| !self.is_degenerate(element));
        enclose(proper.flat_map(|&element| self.corners(element)))
    }

    /// The names of all groups, objects and materials, sorted.
    pub fn group_names(&self) -> Vec<String> {
        let mut used = vec![false; self.labels.len()];
        self.groups
            .iter()
            .for_each(|&group| used[group as usize] = true);
        let labels = self.labels.iter().zip(used).filter(|&(_, used)| used);
        let names: BTreeSet<&String> = labels.flat_map(|(names, _)| names).collect();
        names.into_iter().cloned().collect()
    }
}

pub fn enclose(points: impl IntoIterator<Item = DVec3>) -> [DVec3; 2] {
    let empty = [DVec3::INFINITY, DVec3::NEG_INFINITY];
    points
        .into_iter()
        .fold(empty, |[low, high], p| [low.min(p), high.max(p)])
}

/// Adds elements to a mesh under the names last given.
pub struct MeshBuilder {
    pub mesh: Mesh,
    /// The ends and the group of each line in a file that may also have faces.
    pub lines: Vec<([u32; 2], u32)>,
    names: Vec<String>,
    /// The group of `names`, once an element has needed it.
    group: Option<u32>,
    known: HashMap<Vec<String>, u32>,
}

impl From<Mesh> for MeshBuilder {
    fn from(mesh: Mesh) -> Self {
        Self {
            mesh,
            lines: Vec::new(),
            names: Vec::new(),
            group: None,
            known: HashMap::new(),
        }
    }
}

impl MeshBuilder {
    pub fn new(dimension: Dimension) -> Self {
        Self::from(Mesh {
            labels: Vec::new(),
            ..Mesh::new(dimension, Vec::new(), Vec::new())
        })
    }

    /// The triangles, segments and lines so far.
    pub fn count(&self) -> usize {
        self.mesh.elements.len() + self.lines.len()
    }

    /// Names the elements that follow. Of two names with a boundary value, the earlier wins.
    pub fn name<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.names = names
            .into_iter()
            .filter(|name| !name.is_empty())
            .map(String::from)
            .collect();
        self.group = None;
    }

    /// Adds vertices, and returns their indices.
    pub fn vertices(&mut self, points: impl IntoIterator<Item = DVec3>) -> std::ops::Range<u32> {
        let first = self.mesh.vertices.len() as u32;
        self.mesh.vertices.extend(points);
        first..self.mesh.vertices.len() as u32
    }

    fn group(&mut self) -> u32 {
        *self.group.get_or_insert_with(|| {
            *self.known.entry(self.names.clone()).or_insert_with(|| {
                self.mesh.labels.push(self.names.clone());
                self.mesh.labels.len() as u32 - 1
            })
        })
    }

    pub fn element(&mut self, element: [u32; 3]) {
        let group = self.group();
        self.mesh.elements.push(element);
        self.mesh.groups.push(group);
    }

    /// Adds to `lines` one from each vertex to the next.
    pub fn polyline(&mut self, corners: &[u32]) {
        for ends in corners.windows(2) {
            let group = self.group();
            self.lines.push(([ends[0], ends[1]], group));
        }
    }

    /// Adds a face, convex or not, as triangles. Exporters write a loose edge as one with two corners.
    pub fn polygon(&mut self, corners: &[u32]) {
        match *corners {
            [_, _] => self.polyline(corners),
            [a, b, c] => self.element([a, b, c]),
            _ => polygon::triangulate(&self.mesh.vertices, corners)
                .into_iter()
                .for_each(|triangle| self.element(triangle)),
        }
    }

    /// Adds the segments from each point to the next, and if `closed` back to the first.
    pub fn path(&mut self, points: impl IntoIterator<Item = DVec3>, closed: bool) {
        let added = self.vertices(points);
        let last = (closed && added.len() > 2).then_some(added.start);
        for (from, to) in added.clone().zip(added.skip(1).chain(last)) {
            self.element([from, to, to]);
        }
    }
}
