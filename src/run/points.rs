//! The points of a run that lie inside the domain. The rest of the run knows only these.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::ROUNDING;

use crate::geometry::walls::SKIN;
use crate::problem::Problem;
use crate::walk::Solver;
use crate::{Error, Result};

/// In a smaller ball, rounding the first step to f32 would turn it by more than a hundredth.
const LEAST_CLEARANCE: f32 = 1e-5;

pub struct Points {
    /// The place of each among all the run's points.
    pub places: Vec<u32>,
    /// In unit coordinates, not yet rounded to f32.
    pub exact: Vec<DVec3>,
    pub starts: Vec<Vec3>,
    /// If gradients are wanted, the radius of an empty ball round each, or zero if it is on the boundary.
    pub clearances: Vec<f32>,
}

impl Points {
    pub fn inside(problem: &Problem, points: &[DVec3]) -> Result<Self> {
        let domain = &problem.domain;
        let is_inside = |&place: &u32| domain.contains(points[place as usize]);
        let places: Vec<u32> = (0..points.len() as u32)
            .into_par_iter()
            .filter(is_inside)
            .collect();
        if places.is_empty() {
            let [low, high] = domain.bounds;
            return Err(Error::Problem(format!(
                "none of the {} points is inside the domain, which spans {low:.4} to {high:.4}",
                points.len()
            )));
        }
        let frame = domain.frame;
        let in_unit = |&place: &u32| (points[place as usize] - frame.centre) / frame.scale;
        let exact: Vec<DVec3> = places.iter().map(in_unit).collect();
        let starts = (exact.par_iter())
            .map(|point| clear_of_walls(problem, point.as_vec3()))
            .collect();
        Ok(Self {
            places,
            exact,
            starts,
            clearances: Vec::new(),
        })
    }

    /// Points in unit coordinates, all of which are in the domain.
    pub fn at(starts: Vec<Vec3>) -> Self {
        Self {
            places: (0..starts.len() as u32).collect(),
            exact: starts.iter().map(|start| start.as_dvec3()).collect(),
            starts,
            clearances: Vec::new(),
        }
    }

    pub fn with_clearances(mut self, solver: &Solver) -> Self {
        let clearance = |&point: &Vec3| {
            Some(solver.clearance(point))
                .filter(|&radius| radius >= LEAST_CLEARANCE)
                .unwrap_or(0.0)
        };
        self.clearances = self.starts.par_iter().map(clearance).collect();
        self
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// At most `count` of them, evenly spread.
    pub fn thinned(&self, count: usize) -> Vec<Vec3> {
        let stride = self.count().div_ceil(count);
        self.starts.iter().copied().step_by(stride).collect()
    }
}

/// A point on a wall may be just behind it, from where a walk would escape.
pub fn clear_of_walls(problem: &Problem, mut point: Vec3) -> Vec3 {
    let (domain, boundary) = (&problem.domain, &problem.boundary);
    if boundary.has_walls() {
        domain.bvh.within(point, ROUNDING, |index| {
            let index = index as usize;
            if boundary.exposures[index].is_one_sided() {
                let (normal, corner) = (domain.normal(index), domain.bvh.primitives()[index].a);
                point -= normal * (normal.dot(point - Vec3::from(corner)) + SKIN).max(0.0);
            }
        });
    }
    point
}
