//! The boundary by its parts: their names, and the sides of their faces that bound the domain.

use glam::{DVec3, Vec3};
use serde::{Deserialize, Serialize};

use crate::geometry::exposure::{self, Exposure};
use crate::geometry::{Bvh, Dimension, ROUNDING};
use crate::problem::Problem;
use crate::run::point_tree::PointTree;

/// What the faces are called that have no name.
const REST: &str = "(rest)";
/// With more names than this, those that have no condition of their own count for the rest.
const MOST_NAMES: usize = 64;
/// How far from an edge g is compared on its two sides, and the side of a face is tried.
const BESIDE: f32 = 1e-5;

/// Whether the flux through a part is a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Jumps {
    None,
    /// Along an edge, it meets a lower fixed value, a higher one, or both.
    Down,
    Up,
    BothWays,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PartFacts {
    pub name: String,
    pub measure: f64,
    pub is_fixed: bool,
    pub jumps: Jumps,
}

/// One side of a primitive.
#[derive(Clone, Copy)]
pub struct Side {
    pub primitive: usize,
    /// Out of the domain.
    pub normal: Vec3,
    /// Whether only some of it bounds the domain.
    is_partial: bool,
}

impl Side {
    pub fn bounds_domain_at(&self, problem: &Problem, point: Vec3) -> bool {
        !self.is_partial || problem.domain.surrounds(point - BESIDE * self.normal)
    }
}

pub struct Layout {
    pub facts: Vec<PartFacts>,
    /// For each part, in an order that keeps neighbours together.
    pub sides: Vec<Vec<Side>>,
    /// For each primitive, its part, unless it bounds nothing.
    pub part_of: Vec<Option<usize>>,
    exposures: Vec<Exposure>,
}

/// The name of the part that each of the boundary's regions belongs to.
pub fn names(problem: &Problem) -> Vec<&str> {
    let (regions, labels) = (&problem.boundary.regions, &problem.domain.mesh.labels);
    let is_taken = |name: &&String| {
        regions
            .iter()
            .any(|region| region.name.as_ref() == Some(name))
    };
    let own = |tag: usize| {
        labels
            .get(tag)?
            .first()
            .filter(|name| labels.len() <= MOST_NAMES && !is_taken(name))
    };
    let name = |tag: usize| {
        regions[tag]
            .name
            .as_ref()
            .or(own(tag))
            .map_or(REST, String::as_str)
    };
    (0..regions.len()).map(name).collect()
}

impl Layout {
    pub fn of(problem: &Problem) -> Self {
        let (domain, boundary, names) = (&problem.domain, &problem.boundary, names(problem));
        let exposures = if boundary.has_walls() {
            boundary.exposures.clone()
        } else {
            exposure::of(domain)
        };
        let mut layout = Self {
            facts: Vec::new(),
            sides: Vec::new(),
            part_of: vec![None; exposures.len()],
            exposures,
        };
        let centroids = Vec::from_iter(
            (0..boundary.tags.len()).map(|index| domain.frame.to_unit(domain.centroid(index))),
        );
        let mut order = PointTree::new(&centroids).into_order();
        // Named parts come in the order of their conditions, and the rest last.
        order.sort_by_key(|&index| {
            let tag = boundary.tags[index as usize];
            (names[tag as usize] == REST, tag)
        });
        for index in order.into_iter().map(|index| index as usize) {
            let (name, sides) = (
                names[boundary.tags[index] as usize],
                layout.sides_of(problem, index),
            );
            if sides.is_empty() {
                continue;
            }
            let part = layout
                .facts
                .iter()
                .rposition(|facts| facts.name == name)
                .unwrap_or_else(|| {
                    let is_fixed = !boundary.law(index).is_wall();
                    layout.facts.push(PartFacts {
                        name: name.into(),
                        measure: 0.0,
                        is_fixed,
                        jumps: Jumps::None,
                    });
                    layout.sides.push(Vec::new());
                    layout.facts.len() - 1
                });
            layout.facts[part].measure += domain.measure(index);
            layout.sides[part].extend(sides);
            layout.part_of[index] = Some(part);
        }
        layout
    }

    pub fn sides_of(&self, problem: &Problem, primitive: usize) -> Vec<Side> {
        let exposure = match self.exposures[primitive] {
            // A fixed value holds on a buried face too.
            Exposure::Joint | Exposure::Partial if !problem.boundary.law(primitive).is_wall() => {
                Exposure::BothSides
            }
            other => other,
        };
        let is_partial = self.exposures[primitive] == Exposure::Partial;
        let normals = exposure
            .faces(&problem.domain.bvh.primitives()[primitive])
            .map(|face| Vec3::from(face.outward()));
        normals
            .filter(|normal| normal.is_normalized())
            .map(|normal| Side {
                primitive,
                normal,
                is_partial,
            })
            .collect()
    }

    /// The fixed values of all other parts than this one, if there are any: a tree, and the domain's
    /// index of each of its primitives.
    pub fn rivals(&self, problem: &Problem, part: usize) -> Option<(Bvh, Vec<usize>)> {
        let is_rival = |&index: &usize| {
            self.part_of[index].is_some_and(|other| other != part && self.facts[other].is_fixed)
        };
        let indices = Vec::from_iter((0..self.part_of.len()).filter(is_rival));
        let primitives = indices
            .iter()
            .map(|&index| problem.domain.bvh.primitives()[index]);
        (!indices.is_empty())
            .then(|| Bvh::new(primitives.collect()))
            .map(|bvh| (bvh, indices))
    }

    /// Whether g jumps along an edge between this part and its rivals. `spread` is the size of u.
    pub fn jumps(
        &self,
        problem: &Problem,
        part: usize,
        (rivals, indices): &(Bvh, Vec<usize>),
        spread: f64,
    ) -> Jumps {
        let (domain, mut found) = (&problem.domain, [false; 2]);
        let g = |primitive: usize, edge: DVec3, inset: f64| {
            let inward = (domain.centroid(primitive) - edge).normalize_or_zero()
                * f64::from(BESIDE)
                * domain.frame.scale;
            problem.fixed_value(primitive, edge + inset * inward)
        };
        for side in &self.sides[part] {
            let [a, b, c] = domain.corners(side.primitive);
            let places = match domain.dimension {
                Dimension::Two => vec![a, b],
                Dimension::Three => [(a, b), (b, c), (c, a)]
                    .iter()
                    .flat_map(|&(from, to)| [0.13, 0.47, 0.89].map(|t| from.lerp(to, t)))
                    .collect(),
            };
            for edge in places {
                rivals.within(domain.frame.to_unit(edge), ROUNDING, |rival| {
                    // Unlike a steep slope, a jump does not grow with the distance from the edge.
                    let [near, far] = [1.0, 4.0].map(|inset| {
                        g(side.primitive, edge, inset) - g(indices[rival as usize], edge, inset)
                    });
                    if near.abs() > 1e-6 * spread && (far - near).abs() < 0.2 * near.abs() {
                        found[usize::from(near < 0.0)] = true;
                    }
                });
            }
        }
        match found {
            [false, false] => Jumps::None,
            [true, false] => Jumps::Down,
            [false, true] => Jumps::Up,
            [true, true] => Jumps::BothWays,
        }
    }
}
