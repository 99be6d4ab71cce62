//! Geometry that lies in a plane of two axes, as a 2D domain.
//!
//! Flat faces stand for the region that they cover. With each turned anticlockwise, the edges
//! between neighbours cancel, and the winding number of the rest counts the faces over a point.
//! The outline is the part of the rest that has no face beyond it. So faces may be unwelded, meet
//! in T-junctions, overlap, or be stored once for each side.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec2, DVec3, Vec3Swizzles};
use rayon::prelude::*;

use crate::geometry::fill::{Fill, FillRule, Ink};
use crate::geometry::mesh::{FlatFaces, MeshBuilder};
use crate::geometry::{Bvh, Dimension, Frame, Mesh, Primitive};

/// Geometry is flat if it is no thicker than this part of its size: a few roundings to f32.
const FLATNESS: f64 = 1e-6;
/// A gap between faces is a crack, and no boundary, if it is narrower than this part of the edge
/// beside it. A fine mesh thus keeps its fine features.
const CRACK_PER_LENGTH: f64 = 1e-3;
/// The limits of that width in unit coordinates: the rounding of f32, and of five printed digits.
const CRACK: [f64; 2] = [1e-6, 2e-5];

/// A plane across one axis.
#[derive(Clone, Copy)]
pub struct Plane {
    across: usize,
    /// The coordinate along that axis.
    level: f64,
    /// How far rounding may move a point off it.
    slack: f64,
}

impl Plane {
    /// The plane that holds a box, if there is one.
    pub fn holding([low, high]: [DVec3; 2]) -> Option<Self> {
        let slack = FLATNESS * (high - low).max_element();
        let across = (0..3).rfind(|&axis| high[axis] - low[axis] <= slack)?;
        Some(Self {
            across,
            level: low[across],
            slack,
        })
    }

    fn holds(self, point: DVec3) -> bool {
        (point[self.across] - self.level).abs() <= self.slack
    }

    /// Moves a mesh from this plane to z = 0. The other two axes keep their order and their signs.
    pub fn lay_down(self, mesh: &mut Mesh) {
        let [first, second] = [[1, 2], [0, 2], [0, 1]][self.across];
        for vertex in &mut mesh.vertices {
            *vertex = DVec3::new(vertex[first], vertex[second], 0.0);
        }
        let [across, first, second] = [self.across, first, second].map(|i| ["x", "y", "z"][i]);
        let level = if self.holds(DVec3::ZERO) {
            0.0
        } else {
            self.level
        };
        if across != "z" {
            mesh.omissions.push(format!(
                "The geometry lies in the plane {across} = {level}: its {first} and {second} are the domain's x and y."
            ));
        } else if level != 0.0 {
            mesh.omissions
                .push(format!("Moved the outline from z = {level} to z = 0."));
        }
    }
}

/// The outline of flat faces. Each piece has the names of its face, after those of any of `lines`
/// that runs along it.
pub fn outline(mut faces: Mesh, lines: &[([u32; 2], u32)], plane: Plane) -> Mesh {
    let (area, line_count) = (faces.measure(), lines.len());
    let is_level = |end: u32| plane.holds(faces.vertices[end as usize]);
    let lines: Vec<_> = lines
        .iter()
        .filter(|(ends, _)| ends.iter().all(|&end| is_level(end)))
        .copied()
        .collect();
    faces
        .omissions
        .push("The faces are flat, so the domain is 2D: the region that they cover.".into());
    plane.lay_down(&mut faces);
    let frame = Frame::around(faces.bounds());
    let (edges, vertices) = uncancelled_edges(&faces);
    let rim = Rim::new(edges, frame);
    let line = |&(ends, group): &([u32; 2], u32)| Edge {
        ends: ends.map(|end| faces.vertices[end as usize].xy()),
        group,
        faces: 0,
    };
    let lines = lines
        .iter()
        .map(line)
        .filter(|line| line.length().is_normal());
    let lines = Rim::new(lines.collect(), frame);

    let pieces: Vec<Edge> = (0..rim.edges.len())
        .into_par_iter()
        .flat_map_iter(|index| rim.exposed_pieces(index))
        .collect();
    let pieces = Rim::new(pieces, frame).joined();
    // Where faces overlap, several may end at the same piece. The last one names it.
    let last: HashMap<_, _> = pieces.iter().map(Edge::key).zip(0..).collect();
    let mut builder = MeshBuilder::new(Dimension::Two);
    let mut is_used = vec![false; lines.edges.len()];
    for (index, piece) in pieces.iter().enumerate() {
        if last[&piece.key()] != index {
            continue;
        }
        let along = lines.along(piece);
        along.iter().for_each(|&line| is_used[line] = true);
        let groups = along.iter().rev().map(|&line| lines.edges[line].group);
        let names = groups
            .chain([piece.group])
            .flat_map(|group| &faces.labels[group as usize]);
        builder.name(names.map(String::as_str));
        builder.path(piece.ends.map(|end| end.extend(0.0)), false);
    }
    if is_used.len() < line_count || is_used.contains(&false) {
        faces
            .omissions
            .push("Left out the lines that are not on the outline of the faces.".into());
    }
    let triangles = faces.elements.len();
    // Bare lines would leave it open whether a space between faces that touch at corners is a hole.
    let covered = Fill {
        elements: 0..builder.count(),
        rule: FillRule::NonZero,
        ink: Ink::Varied,
        stroked: false,
        named: false,
    };
    Mesh {
        fills: vec![covered],
        omissions: faces.omissions,
        flat_faces: Some(FlatFaces {
            vertices,
            triangles,
            area,
        }),
        ..builder.mesh
    }
}

#[derive(Clone, Copy)]
struct Edge {
    ends: [DVec2; 2],
    group: u32,
    /// How many more faces lie to its left than to its right.
    faces: i32,
}

/// The same for equal points. Adding zero turns −0 into 0.
fn key(point: DVec2) -> [u64; 2] {
    (point + 0.0).to_array().map(f64::to_bits)
}

impl Edge {
    fn key(&self) -> [[u64; 2]; 2] {
        self.ends.map(key)
    }

    fn span(&self) -> DVec2 {
        self.ends[1] - self.ends[0]
    }

    fn length(&self) -> f64 {
        self.span().length()
    }

    fn middle(&self) -> DVec2 {
        self.ends[0].midpoint(self.ends[1])
    }

    /// How far a point is from the start along the edge, and to the left of it.
    fn place(&self, point: DVec2) -> DVec2 {
        let (direction, offset) = (self.span() / self.length(), point - self.ends[0]);
        DVec2::new(direction.dot(offset), direction.perp_dot(offset))
    }

    /// Where two edges cross, with the ends of each more than `margin` from the other's line.
    fn crossing(&self, other: &Self, margin: f64) -> Option<DVec2> {
        let straddles = |a: &Self, b: &Self| {
            let [from, to] = a.ends.map(|end| b.place(end).y);
            (from.min(to) < -margin && from.max(to) > margin).then(|| from / (from - to))
        };
        // Both edges must get the very same point.
        let (a, b) = if self.key() < other.key() {
            (self, other)
        } else {
            (other, self)
        };
        straddles(b, a)?;
        Some(a.ends[0] + straddles(a, b)? * a.span())
    }
}

/// The edges that do not have as many faces on one side as on the other, and the number of
/// distinct corners.
fn uncancelled_edges(faces: &Mesh) -> (Vec<Edge>, usize) {
    let mut leaders: HashMap<[u64; 2], u32> = HashMap::new();
    let position = |vertex: u32| faces.vertices[vertex as usize].xy();
    // For each edge from a lower vertex to a higher: the group of the last face on its left and
    // on its right, and the surplus on the left.
    let mut sides: BTreeMap<[u32; 2], ([u32; 2], i32)> = BTreeMap::new();
    for (&element, &group) in faces.elements.iter().zip(&faces.groups) {
        let [a, b, c] =
            element.map(|corner| *leaders.entry(key(position(corner))).or_insert(corner));
        if faces.is_degenerate(element) {
            continue;
        }
        let is_anticlockwise =
            (position(b) - position(a)).perp_dot(position(c) - position(a)) > 0.0;
        for [from, to] in [[a, b], [b, c], [c, a]] {
            let is_left = (from < to) == is_anticlockwise;
            let ends = [from.min(to), from.max(to)];
            let (groups, surplus) = sides.entry(ends).or_default();
            groups[usize::from(!is_left)] = group;
            *surplus += if is_left { 1 } else { -1 };
            if *surplus == 0 {
                sides.remove(&ends);
            }
        }
    }
    let edges = sides.into_iter().map(|([a, b], ([left, right], surplus))| {
        let (ends, group) = if surplus > 0 {
            ([a, b], left)
        } else {
            ([b, a], right)
        };
        Edge {
            ends: ends.map(position),
            group,
            faces: surplus.abs(),
        }
    });
    (edges.collect(), leaders.len())
}

/// Edges with an index over them.
struct Rim {
    edges: Vec<Edge>,
    frame: Frame,
    /// None if there are no edges.
    bvh: Option<Bvh>,
}

impl Rim {
    fn new(edges: Vec<Edge>, frame: Frame) -> Self {
        let primitive = |edge: &Edge| {
            let [a, b] = edge.ends.map(|end| frame.to_unit(end.extend(0.0)));
            Primitive::new([a, b, b])
        };
        let bvh = (!edges.is_empty()).then(|| Bvh::new(edges.iter().map(primitive).collect()));
        Self { edges, frame, bvh }
    }

    /// The width of the widest crack beside an edge.
    fn crack(&self, edge: &Edge) -> f64 {
        let [least, most] = CRACK.map(|width| width * self.frame.scale);
        (CRACK_PER_LENGTH * edge.length()).clamp(least, most)
    }

    /// The edges within `radius` of a point, in their order.
    fn near(&self, point: DVec2, radius: f64) -> Vec<usize> {
        let mut found = Vec::new();
        if let Some(bvh) = &self.bvh {
            let centre = self.frame.to_unit(point.extend(0.0));
            let radius = (radius / self.frame.scale) as f32;
            bvh.within(centre, radius, |index| found.push(index as usize));
        }
        found.sort_unstable();
        found
    }

    /// The edges, with each end moved onto the first that is only a crack away from it.
    fn joined(&self) -> Vec<Edge> {
        let mut edges = self.edges.clone();
        for (index, edge) in self.edges.iter().enumerate() {
            let crack = self.crack(edge);
            edges[index].ends = edge.ends.map(|end| {
                let earlier = self
                    .near(end, crack)
                    .into_iter()
                    .filter(|&other| other < index);
                let mut ends = earlier.flat_map(|other| edges[other].ends);
                ends.find(|other| other.distance(end) <= crack)
                    .unwrap_or(end)
            });
        }
        edges.retain(|edge| edge.ends[0] != edge.ends[1]);
        edges
    }

    /// The edges that run along a piece.
    fn along(&self, piece: &Edge) -> Vec<usize> {
        let crack = self.crack(piece);
        let mut found = self.near(piece.middle(), crack);
        let is_in_line = |edge: &Edge| {
            piece
                .ends
                .iter()
                .all(|&end| edge.place(end).y.abs() <= crack)
        };
        found.retain(|&index| is_in_line(&self.edges[index]));
        found
    }

    fn is_covered(&self, point: DVec2) -> bool {
        let mut faces = 0;
        if let Some(bvh) = &self.bvh {
            bvh.crossings(self.frame.to_unit(point.extend(0.0)), |index, sign| {
                faces += sign * self.edges[index as usize].faces;
            });
        }
        faces != 0
    }

    /// Cuts an edge where others end on it or cross it, and keeps the pieces with no face beyond.
    fn exposed_pieces(&self, index: usize) -> Vec<Edge> {
        let edge = self.edges[index];
        let (length, crack) = (edge.length(), self.crack(&edge));
        let mut cuts = Vec::new();
        for other in self.near(edge.middle(), length / 2.0 + crack) {
            let other = &self.edges[other];
            let touching = other
                .ends
                .into_iter()
                .filter(|&end| edge.place(end).y.abs() <= crack);
            cuts.extend(touching.chain(edge.crossing(other, crack.min(self.crack(other)))));
        }
        let along = |point: &DVec2| edge.place(*point).x;
        cuts.retain(|cut| (crack..length - crack).contains(&along(cut)));
        cuts.sort_by(|a, b| along(a).total_cmp(&along(b)));
        cuts.dedup_by(|a, b| along(a) - along(b) <= crack);
        let points = [&edge.ends[..1], &cuts, &edge.ends[1..]].concat();
        let beyond = -edge.span().perp() * (crack / length);
        let pieces = points.windows(2).map(|ends| Edge {
            ends: [ends[0], ends[1]],
            ..edge
        });
        pieces
            .filter(|piece| !self.is_covered(piece.middle() + beyond))
            .collect()
    }
}
