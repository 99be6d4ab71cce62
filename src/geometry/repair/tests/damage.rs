//! Solids whose inside is known, and the ways in which files damage them.

use glam::{DQuat, DVec3};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::geometry::testing::*;
use crate::geometry::{Dimension, Mesh};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solid {
    Ball,
    /// A box with a round cavity.
    Hollow,
    /// Blocks on a grid, each a body of its own, that share faces, edges and corners.
    Heap,
    /// The same in two layers only, so that no cell is closed in on all sides.
    Slab,

    /// Boxes with corners on a grid, which overlap and lie flush.
    Overlap,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Damage {
    InsideOut,
    MirroredPart,
    FlippedFace,
    /// Each face is the wrong way round by chance.
    Unoriented,
    Hole,
    /// Triangles anywhere.
    Adrift,
    /// A triangle on two edges of the surface.
    Flap,
    /// A triangle on one edge.
    Fin,
    RepeatedFaces,
    /// Of faces with the same corners, only the first is there.
    SingleWalls,
}

pub struct Case {
    pub mesh: Mesh,
    /// Negative inside.
    pub distance: Box<dyn Fn(DVec3) -> f64>,
}

/// A solid with some damage, turned in space and with its faces in any order.
pub fn case(solid: Solid, damage: &[Damage], seed: u64) -> Case {
    let rng = &mut SmallRng::seed_from_u64(seed);
    let Solids {
        mut parts,
        distance,
    } = build(solid, rng);
    if damage.contains(&Damage::MirroredPart) {
        let part = parts.swap_remove(rng.random_range(0..parts.len()));
        parts.push(flipped(part, |_| true));
    }
    let mut mesh = joined(parts);
    for &damage in damage {
        mesh = harm(mesh, damage, rng);
    }
    mesh.elements.shuffle(rng);
    let turn = if rng.random() {
        DQuat::from_scaled_axis(point(rng) * 3.0)
    } else {
        DQuat::IDENTITY
    };
    Case {
        mesh: moved(
            Mesh::new(Dimension::Three, mesh.vertices, mesh.elements),
            |p| turn * p,
        ),
        distance: Box::new(move |p| distance(turn.inverse() * p)),
    }
}

struct Solids {
    parts: Vec<Mesh>,
    distance: Box<dyn Fn(DVec3) -> f64>,
}

fn point(rng: &mut SmallRng) -> DVec3 {
    DVec3::from(rng.random::<[f64; 3]>()) * 2.0 - 1.0
}

fn build(solid: Solid, rng: &mut SmallRng) -> Solids {
    let ball = |radius: f64| moved(divided_cube(4), |p| p.normalize() * radius);
    let boxes: Vec<[DVec3; 2]> = match solid {
        Solid::Ball => {
            return Solids {
                parts: vec![ball(1.0)],
                distance: Box::new(|p| beside_facets(p.length() - 1.0)),
            };
        }
        Solid::Hollow => {
            return Solids {
                parts: vec![cube(1.0), flipped(ball(0.7), |_| true)],
                distance: Box::new(|p| {
                    (p.abs().max_element() - 1.0).max(-beside_facets(p.length() - 0.7))
                }),
            };
        }
        Solid::Heap | Solid::Slab => {
            let count = if solid == Solid::Heap { 27 } else { 18 };
            let mut cells: Vec<DVec3> = (0..count)
                .map(|i| [i % 3, i / 3 % 3, i / 9].map(f64::from).into())
                .collect();
            cells.shuffle(rng);
            cells.truncate(rng.random_range(2..count as usize));
            cells.into_iter().map(|low| [low, low + 1.0]).collect()
        }
        Solid::Overlap => {
            let mut corner = || (point(rng) + 1.0).floor();
            (0..3).map(|_| [corner(), corner() + 2.0]).collect()
        }
    };
    // Neighbours cut the face that they share along the same diagonal, or along the other.
    let mixes_diagonals = rng.random();
    let block = |&[low, high]: &[DVec3; 2]| {
        let is_turned = mixes_diagonals && rng.random();
        let unit = moved(cube(1.0), |p| {
            if is_turned {
                DVec3::new(p.x, p.z, -p.y)
            } else {
                p
            }
        });
        moved(unit, |p| DVec3::select(p.cmplt(DVec3::ZERO), low, high))
    };
    Solids {
        parts: boxes.iter().map(block).collect(),
        distance: Box::new(move |p| {
            let distances = boxes
                .iter()
                .map(|&[low, high]| (low - p).max(p - high).max_element());
            distances.fold(f64::MAX, f64::min)
        }),
    }
}

/// A distance from a sphere, but zero where the facets of a coarse one lie.
fn beside_facets(distance: f64) -> f64 {
    if (-0.1..0.0).contains(&distance) {
        0.0
    } else {
        distance
    }
}

/// The cube [-1, 1]³ with each face cut into `cells` by `cells` squares.
fn divided_cube(cells: usize) -> Mesh {
    let square = |index: usize| {
        let (face, i, j) = (
            index / (cells * cells),
            index / cells % cells,
            index % cells,
        );
        let [normal, u, v] = [0, 1, 2].map(|axis| DVec3::AXES[(face / 2 + axis) % 3]);
        let at = |step: usize| 2.0 * step as f64 / cells as f64 - 1.0;
        let corner = |[i, j]: [usize; 2]| {
            ((normal + u * at(i)) * [-1.0, 1.0][face % 2] + v * at(j)).to_array()
        };
        quad([[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(corner))
    };
    joined((0..6 * cells * cells).map(square))
}

fn harm(mut mesh: Mesh, damage: Damage, rng: &mut SmallRng) -> Mesh {
    let chosen = rng.random_range(0..mesh.elements.len());
    let [a, b, c] = mesh.corners(mesh.elements[chosen]);
    let strays = match damage {
        Damage::MirroredPart => return mesh,
        Damage::InsideOut => return flipped(mesh, |_| true),
        Damage::FlippedFace => return flipped(mesh, |index| index == chosen),
        Damage::Unoriented => return flipped(mesh, |_| rng.random()),
        Damage::Hole => {
            mesh.elements.swap_remove(chosen);
            return mesh;
        }
        Damage::SingleWalls => {
            let mut seen = std::collections::HashSet::new();
            let middle = |element: &[u32; 3]| {
                element
                    .iter()
                    .map(|&corner| mesh.vertices[corner as usize])
                    .sum::<DVec3>()
            };
            mesh.elements
                .retain(|element| seen.insert(middle(element).to_array().map(f64::to_bits)));
            return mesh;
        }
        Damage::Adrift => (0..3).map(|_| [0; 3].map(|_| a + point(rng))).collect(),
        Damage::Fin => vec![[a, b, a + point(rng)]],
        Damage::Flap => {
            let is_neighbour = |corners: &[DVec3; 3]| {
                corners.contains(&a) && !corners.contains(&b) && !corners.contains(&c)
            };
            let neighbour = mesh
                .elements
                .iter()
                .map(|&element| mesh.corners(element))
                .find(is_neighbour);
            let far = neighbour.into_iter().flatten().find(|&corner| corner != a);
            far.map(|far| [a, b, far]).into_iter().collect()
        }
        Damage::RepeatedFaces => {
            let repeated = mesh.elements.iter().filter(|_| rng.random_bool(0.1));
            repeated.map(|&element| mesh.corners(element)).collect()
        }
    };
    let triangle =
        |corners: [DVec3; 3]| Mesh::new(Dimension::Three, corners.to_vec(), vec![[0, 1, 2]]);
    joined([mesh].into_iter().chain(strays.into_iter().map(triangle)))
}
