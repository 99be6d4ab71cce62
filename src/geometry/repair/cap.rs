//! Small surfaces that close the holes of a piece.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use glam::DVec3;

use super::joints::Side;
use crate::geometry::polygon::area_vector;
use crate::geometry::{Dimension, Mesh};

/// An element, and the group that it takes from a neighbour.
pub type Cap = ([u32; 3], u32);

/// An edge of a hole, running the way that its cap must, and the group of the face beside it.
pub type Edge = ([u32; 2], u32);

#[derive(Default)]
pub struct Caps {
    /// The elements over each hole.
    pub covers: Vec<Vec<Cap>>,
    /// How many of the holes have any area.
    pub holes: usize,
    pub measure: f64,
}

impl Caps {
    /// Elements whose own sides cancel those of `rim`.
    pub fn over(rim: &[Side], mesh: &Mesh) -> Self {
        let mut caps = Self::default();
        match mesh.dimension {
            Dimension::Two => pair_ends(rim, mesh)
                .into_iter()
                .for_each(|cap| caps.add_hole(mesh, vec![cap])),
            Dimension::Three => {
                let against = |side: &Side| {
                    let [a, b] = side.ends;
                    let ends = if side.sign > 0 { [b, a] } else { [a, b] };
                    (ends, mesh.groups[side.element as usize])
                };
                span(rim.iter().map(against), mesh).for_each(|cover| caps.add_hole(mesh, cover));
            }
        }
        caps
    }

    pub fn add_hole(&mut self, mesh: &Mesh, cover: Vec<Cap>) {
        for cap in &cover {
            self.measure += mesh.measure_of(cap.0);
        }
        self.holes += usize::from(cover.iter().any(|cap| !mesh.is_degenerate(cap.0)));
        self.covers.push(cover);
    }

    pub fn elements(&self) -> impl Iterator<Item = [u32; 3]> {
        self.covers.iter().flatten().map(|cap| cap.0)
    }
}

/// Triangles whose border is these edges, loop by loop.
pub fn span(edges: impl Iterator<Item = Edge>, mesh: &Mesh) -> impl Iterator<Item = Vec<Cap>> {
    loops(edges).into_iter().map(|hole| clip_ears(&hole, mesh))
}

/// A segment from each place where a line stops to the nearest where one starts.
fn pair_ends(rim: &[Side], mesh: &Mesh) -> Vec<Cap> {
    let (mut starts, stops): (Vec<Side>, Vec<Side>) = rim.iter().partition(|side| side.sign > 0);
    let position = |side: &Side| mesh.vertices[side.ends[0] as usize];
    let close = |stop: &Side| {
        let distance = |&i: &usize| {
            position(&starts[i])
                .distance_squared(position(stop))
                .to_bits()
        };
        let nearest = (0..starts.len()).min_by_key(distance)?;
        let start = starts.swap_remove(nearest).ends[0];
        Some((
            [stop.ends[0], start, start],
            mesh.groups[stop.element as usize],
        ))
    };
    stops.iter().filter_map(close).collect()
}

/// Edges as loops that visit no vertex twice. Each vertex comes with the group of the edge that
/// leaves it.
fn loops(edges: impl Iterator<Item = Edge>) -> Vec<Vec<(u32, u32)>> {
    let mut leaving: BTreeMap<u32, Vec<(u32, u32)>> = BTreeMap::new();
    for ([from, to], group) in edges {
        leaving.entry(from).or_default().push((to, group));
    }
    let mut loops = Vec::new();
    for mut vertex in leaving.keys().copied().collect::<Vec<_>>() {
        // As many edges leave a vertex as reach it, so a path ends only where it began.
        let (mut path, mut places) = (Vec::new(), HashMap::new());
        while let Some((next, group)) = leaving.get_mut(&vertex).and_then(Vec::pop) {
            places.insert(vertex, path.len());
            path.push((vertex, group));
            vertex = next;
            if let Some(&start) = places.get(&vertex) {
                let hole = path.split_off(start);
                hole.iter()
                    .for_each(|(vertex, _)| _ = places.remove(vertex));
                loops.push(hole);
            }
        }
    }
    loops
}

/// Cuts off one corner after another: convex ones first, and of those the one with the shortest
/// diagonal, which zips a crack shut and keeps a cap close to its rim.
fn clip_ears(hole: &[(u32, u32)], mesh: &Mesh) -> Vec<Cap> {
    let count = hole.len();
    let points: Vec<DVec3> = hole
        .iter()
        .map(|&(vertex, _)| mesh.vertices[vertex as usize])
        .collect();
    let normal = area_vector(&points);
    let perimeter: f64 = (0..count)
        .map(|i| points[i].distance(points[(i + 1) % count]))
        .sum();
    // A crack that winds through space has no side from which a corner could look convex.
    let has_sides = normal.length() > 0.01 * perimeter * perimeter;
    let cost = |corner: usize, [before, after]: [usize; 2]| {
        let [a, b, c] = [before, corner, after].map(|i| points[i]);
        let reflex = has_sides && (b - a).cross(c - b).dot(normal) <= 0.0;
        Reverse((
            reflex,
            a.distance_squared(c).to_bits(),
            corner,
            [before, after],
        ))
    };
    let mut links: Vec<[usize; 2]> = (0..count)
        .map(|i| [(i + count - 1) % count, (i + 1) % count])
        .collect();
    let mut ears: BinaryHeap<_> = (0..count)
        .map(|corner| cost(corner, links[corner]))
        .collect();
    let mut caps = Vec::new();
    while let Some(Reverse((_, _, corner, [before, after]))) =
        ears.pop().filter(|_| caps.len() + 2 < count)
    {
        if links[corner] != [before, after] {
            continue;
        }
        caps.push(([before, corner, after].map(|i| hole[i].0), hole[corner].1));
        (links[before][1], links[after][0], links[corner]) = (after, before, [corner; 2]);
        ears.extend([before, after].map(|corner| cost(corner, links[corner])));
    }
    caps
}
