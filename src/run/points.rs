//! The points of a run that lie inside the domain. The rest of the run knows only these.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::ROUNDING;
use crate::geometry::exposure::Exposure;
use crate::geometry::walls::SKIN;
use crate::problem::Problem;
use crate::{Error, Result};

pub struct Points {
    /// The place of each among all the run's points.
    pub places: Vec<u32>,
    /// In unit coordinates, not yet rounded to f32.
    pub exact: Vec<DVec3>,
    pub starts: Vec<Vec3>,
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
        })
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
fn clear_of_walls(problem: &Problem, mut point: Vec3) -> Vec3 {
    let (domain, boundary) = (&problem.domain, &problem.boundary);
    if boundary.has_walls() {
        domain.bvh.within(point, ROUNDING, |index| {
            let index = index as usize;
            if matches!(
                boundary.exposures[index],
                Exposure::Outward | Exposure::Inward
            ) {
                let (normal, corner) = (domain.normal(index), domain.bvh.primitives()[index].a);
                point -= normal * (normal.dot(point - Vec3::from(corner)) + SKIN).max(0.0);
            }
        });
    }
    point
}
