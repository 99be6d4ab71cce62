//! Traces the surface on which the generalised winding number is a half, outwards from its rim.
//!
//! That surface depends on the rim alone, so any caps with the same rim serve to find it. It gets a
//! square across each lattice edge that it cuts, with a corner in each of the four cells round the
//! edge. Strips join the squares to the rim, so the result is exactly closed.

use std::collections::{HashMap, HashSet};

use glam::{DVec3, IVec3, Vec3};
use rayon::prelude::*;

use super::cap::{Cap, Edge};
use crate::geometry::winding::{self, Field};
use crate::geometry::{Bvh, Frame, Mesh, Primitive};

/// A surface that takes more cells than this is given up, and the flat caps stay.
const MAX_CELLS: usize = 500_000;
/// Where the lattice starts, in cells: off the round numbers at which people put faces.
const OFFSET: DVec3 = DVec3::new(0.236_07, 0.414_21, 0.577_22);

/// Triangles in place of `flat`, whose border is `rim`, from cells with this side. Their vertices
/// are added to the mesh.
pub fn trace(
    flat: &[Cap],
    rim: &[Edge],
    side: f64,
    mesh: &mut Mesh,
    frame: Frame,
) -> Option<Vec<Cap>> {
    let mut lattice = Lattice {
        origin: frame.centre + OFFSET * side,
        side,
        cells: Vec::new(),
        places: HashMap::new(),
    };
    let mut caps = lattice.join_rim(rim, mesh);
    let squares = lattice.follow(flat, mesh, frame)?;
    let corners: Vec<u32> = lattice.cells.iter().map(|cell| cell.vertex(mesh)).collect();
    for square in squares {
        let [a, b, c, d] = square.map(|cell| corners[cell]);
        let group = lattice.cells[square[0]].group;
        caps.extend([([a, b, c], group), ([a, c, d], group)]);
    }
    Some(caps)
}

/// The cells that the surface passes through.
struct Lattice {
    origin: DVec3,
    side: f64,
    /// In the order in which they were found.
    cells: Vec<Cell>,
    places: HashMap<IVec3, usize>,
}

struct Cell {
    /// Its lowest corner.
    node: IVec3,
    group: u32,
    /// A vertex of the mesh, if a rim passes through.
    on_rim: Option<u32>,
    /// The sum of the points at which the surface cuts its edges, and their number.
    cuts: (DVec3, f64),
}

impl Cell {
    fn vertex(&self, mesh: &mut Mesh) -> u32 {
        self.on_rim
            .unwrap_or_else(|| add_vertex(mesh, self.cuts.0 / self.cuts.1))
    }
}

fn add_vertex(mesh: &mut Mesh, point: DVec3) -> u32 {
    mesh.vertices.push(point);
    mesh.vertices.len() as u32 - 1
}

/// What the flat caps give at a node of the lattice.
struct Node {
    /// Their winding number, less the nearest whole one. The surface is where this wraps round.
    fraction: f64,
    /// For each axis, how often a ray along it leaves through the surface, but for a constant.
    exits: [i32; 3],
}

impl Lattice {
    fn position(&self, node: IVec3) -> DVec3 {
        self.origin + node.as_dvec3() * self.side
    }

    fn cell(&mut self, node: IVec3, group: u32) -> usize {
        *self.places.entry(node).or_insert_with(|| {
            self.cells.push(Cell {
                node,
                group,
                on_rim: None,
                cuts: (DVec3::ZERO, 0.0),
            });
            self.cells.len() - 1
        })
    }

    /// Gives a vertex to each cell on the rim, and returns the strips from the rim to those vertices.
    fn join_rim(&mut self, rim: &[Edge], mesh: &mut Mesh) -> Vec<Cap> {
        let (origin, side) = (self.origin, self.side);
        let in_cells = |point: DVec3| (point - origin) / side;
        for &([from, _], group) in rim {
            let cell = self.cell(
                in_cells(mesh.vertices[from as usize]).floor().as_ivec3(),
                group,
            );
            self.cells[cell].on_rim.get_or_insert(from);
        }
        let mut strips = Vec::new();
        for &([from, to], group) in rim {
            let [a, b] = [from, to].map(|end| mesh.vertices[end as usize]);
            let mut path = vec![from];
            for (node, along) in cells_along(in_cells(a), in_cells(b)) {
                let cell = self.cell(node, group);
                path.push(
                    *self.cells[cell]
                        .on_rim
                        .get_or_insert_with(|| add_vertex(mesh, a.lerp(b, along))),
                );
            }
            path.push(to);
            fill_detour(&path, &mut |triangle| strips.push((triangle, group)));
        }
        strips
    }

    /// Spreads from the cells so far over the whole surface. Returns the four cells of each square.
    fn follow(&mut self, flat: &[Cap], mesh: &Mesh, frame: Frame) -> Option<Vec<[usize; 4]>> {
        // Rays run along x only, so each axis has a copy that is turned to lie along x.
        let roll = |point: Vec3, axis: usize| Vec3::from([0, 1, 2].map(|i| point[(axis + i) % 3]));
        let copies = [0, 1, 2].map(|axis| {
            let primitive = |cap: &Cap| {
                Primitive::new(mesh.corners(cap.0).map(|p| roll(frame.to_unit(p), axis)))
            };
            Bvh::new(flat.iter().map(primitive).collect())
        });
        let (field, ones) = (Field::of_all(&copies[0]), vec![1; flat.len()]);
        let evaluate = |point: Vec3| {
            let winding = field.at(point);
            let exits = |axis: usize| {
                winding::whole(&copies[axis], &ones, roll(point, axis)) - winding.round() as i32
            };
            Node {
                fraction: winding - winding.round(),
                exits: [0, 1, 2].map(exits),
            }
        };

        let corners =
            |node: IVec3| (0..8).map(move |i| node + IVec3::new(i & 1, i >> 1 & 1, i >> 2));
        let mut nodes: HashMap<IVec3, Node> = HashMap::new();
        let (mut seen, mut squares, mut done) = (HashSet::new(), Vec::new(), 0);
        while done < self.cells.len() {
            if self.cells.len() > MAX_CELLS {
                return None;
            }
            let front = std::mem::replace(&mut done, self.cells.len())..self.cells.len();
            let needed = self.cells[front.clone()]
                .iter()
                .flat_map(|cell| corners(cell.node));
            let needed: HashSet<IVec3> = needed.filter(|node| !nodes.contains_key(node)).collect();
            nodes.par_extend(
                needed
                    .into_par_iter()
                    .map(|node| (node, evaluate(frame.to_unit(self.position(node))))),
            );
            for index in front {
                let Cell {
                    node: low, group, ..
                } = self.cells[index];
                for (from, axis) in corners(low).flat_map(|node| [0, 1, 2].map(|axis| (node, axis)))
                {
                    if from[axis] == low[axis] && seen.insert((from, axis)) {
                        squares.extend(self.cut(&nodes, from, axis, group));
                    }
                }
            }
        }
        Some(squares)
    }

    /// The squares across one edge, facing the way in which the winding number falls.
    fn cut(
        &mut self,
        nodes: &HashMap<IVec3, Node>,
        from: IVec3,
        axis: usize,
        group: u32,
    ) -> Vec<[usize; 4]> {
        let [step, u, v] = [0, 1, 2].map(|i| IVec3::AXES[(axis + i) % 3]);
        let [start, end] = [from, from + step].map(|node| &nodes[&node]);
        let times = start.exits[axis] - end.exits[axis];
        if times == 0 {
            return Vec::new();
        }
        let rise = end.fraction + f64::from(times) - start.fraction;
        let along = (0.5 * f64::from(times.signum()) - start.fraction) / rise;
        // Off the nodes, so that the corners of a square stay apart.
        let along = if along.is_finite() {
            along.clamp(0.02, 0.98)
        } else {
            0.5
        };
        let point = self.position(from).lerp(self.position(from + step), along);
        let mut square =
            [from - u - v, from - v, from, from - u].map(|node| self.cell(node, group));
        for cell in square {
            let (sum, count) = self.cells[cell].cuts;
            self.cells[cell].cuts = (sum + point, count + 1.0);
        }
        if times < 0 {
            square.reverse();
        }
        vec![square; times.unsigned_abs() as usize]
    }
}

/// The unit cells that a segment passes through, each with how far along it is halfway through.
fn cells_along(from: DVec3, to: DVec3) -> Vec<(IVec3, f64)> {
    let [mut node, last] = [from, to].map(|point| point.floor().as_ivec3());
    let (mut cells, mut entry) = (Vec::new(), 0.0);
    loop {
        let exit = |axis: usize| {
            let wall = node[axis] + i32::from(last[axis] > node[axis]);
            (
                (f64::from(wall) - from[axis]) / (to[axis] - from[axis]),
                axis,
            )
        };
        let exits = (0..3).filter(|&axis| node[axis] != last[axis]).map(exit);
        let first = exits.min_by(|a, b| a.0.total_cmp(&b.0));
        cells.push((node, first.map_or(1.0, |exit| exit.0).midpoint(entry)));
        let Some((along, axis)) = first else {
            return cells;
        };
        node[axis] += (last[axis] - node[axis]).signum();
        entry = along;
    }
}

/// Triangles between a path and the straight edge from its start to its end.
fn fill_detour(path: &[u32], add: &mut impl FnMut([u32; 3])) {
    if let [first, _, .., last] = *path {
        let half = path.len() / 2;
        add([first, last, path[half]]);
        fill_detour(&path[..=half], add);
        fill_detour(&path[half..], add);
    }
}
