//! The boundary as walks meet it: the fixed values that stop them, and the walls that reflect them.

use crate::Result;
use crate::geometry::Bvh;
use crate::geometry::grid::{DistanceGrid, Targets};
use crate::geometry::walls::{Wall, WallGrid};
use crate::problem::{Law, Problem};

/// The local time that one hit may stand for on a wall with an inflow: in unit coordinates, and over
/// the domain's thickness. More makes steps longer and the inflow noisier.
const FLUX_LOCAL_TIME: [f32; 2] = [0.25, 2.0];
/// In the table of tags: the primitive caps a hole.
const CAP: u32 = 1 << 31;

/// All that the grids depend on, apart from the domain and ε.
#[derive(PartialEq)]
pub struct Scenery {
    /// The domain's primitives that have a fixed value, and the tag of each.
    pub fixed: Vec<u32>,
    tags: Vec<u32>,
    walls: Vec<Wall>,
}

pub fn flux_local_time(problem: &Problem) -> f32 {
    FLUX_LOCAL_TIME[0].min(FLUX_LOCAL_TIME[1] * problem.thickness)
}

impl Scenery {
    pub fn of(problem: &Problem) -> Self {
        let (domain, boundary) = (&problem.domain, &problem.boundary);
        let mut scenery = Self {
            fixed: Vec::new(),
            tags: Vec::new(),
            walls: Vec::new(),
        };
        for (index, primitive) in domain.bvh.primitives().iter().enumerate() {
            let tag = boundary.tags[index];
            let Law::Wall { absorption, inflow } = boundary.law(index) else {
                scenery.fixed.push(index as u32);
                scenery
                    .tags
                    .push(tag | if domain.tags[index].cap { CAP } else { 0 });
                continue;
            };
            // Within 1/μ, a hit leaves a weight that is not negative.
            let mut most_local_time =
                (problem.most_absorption(index) * domain.frame.scale).recip() as f32;
            if !inflow.is_zero() && absorption.constant().is_none_or(|mu| mu == 0.0) {
                most_local_time = most_local_time.min(flux_local_time(problem));
            }
            let sides = boundary.exposures[index].faces(primitive);
            let sides = sides.filter(|side| side.outward().is_normalized());
            (scenery.walls).extend(sides.map(|primitive| Wall {
                primitive,
                tag,
                most_local_time,
            }));
        }
        scenery
    }

    pub fn grids(
        &self,
        problem: &Problem,
        epsilon: f32,
    ) -> Result<(DistanceGrid, Option<WallGrid>)> {
        let (domain, all) = (&*problem.domain, problem.domain.bvh.primitives());
        let some = (1..all.len()).contains(&self.fixed.len());
        let own = some.then(|| {
            Bvh::new(
                self.fixed
                    .iter()
                    .map(|&index| all[index as usize])
                    .collect(),
            )
        });
        let targets = Targets {
            domain,
            bvh: own.as_ref().unwrap_or(&domain.bvh),
            tags: &self.tags,
        };
        let walls = (!self.walls.is_empty()).then(|| WallGrid::new(domain, &self.walls));
        Ok((DistanceGrid::new(targets, epsilon)?, walls.transpose()?))
    }

    /// Whether any primitive with a fixed value has a tag other than zero.
    pub fn has_tags(&self) -> bool {
        self.tags.iter().any(|&tag| tag != 0)
    }

    pub fn has_walls(&self) -> bool {
        !self.walls.is_empty()
    }
}
