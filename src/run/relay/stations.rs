//! Where the stations are: empty balls along the middle of the domain, spread over all of it.

use glam::Vec3;
use rayon::prelude::*;

use crate::walk::Solver;

/// A leg ends within this part of a station's radius. A larger core is met sooner, and the Poisson
/// kernel adds more noise at its rim.
pub const CORE: f32 = 0.5;
/// Places that stations are chosen from.
const CANDIDATES: usize = 2048;
/// Halvings in the search for the middle of the domain.
const HALVINGS: usize = 6;
/// A walk needs about this many times as long a way to a station that it cannot see.
const DETOUR: f32 = 3.0;
/// Beside a smaller one, rounding to f32 would matter.
const LEAST_RADIUS: f32 = 1e-4;

/// A ball that is clear of the boundary, in unit coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub centre: Vec3,
    pub radius: f32,
}

/// Up to `most` stations, in an order of which every beginning is well spread.
pub fn place(solver: &Solver, most: usize) -> Vec<Station> {
    let points = solver.interior_points(CANDIDATES, 1).into_par_iter();
    // Each with the length of the way to the nearest station.
    let mut candidates: Vec<(Station, f32)> = points
        .filter_map(|point| Some((largest_ball_through(solver, point)?, f32::MAX)))
        .collect();
    let is_in_sight = |from: Vec3, to: Vec3| {
        let domain = &solver.problem.domain;
        [0.5, 0.3, 0.7]
            .iter()
            .all(|&part| domain.contains_unit(from.lerp(to, part)))
    };
    let need = |(ball, way): &(Station, f32)| f64::from(ball.radius) * f64::from(*way);
    let mut stations = Vec::new();
    while let Some(&(new, _)) = (candidates.iter())
        .max_by(|a, b| need(a).total_cmp(&need(b)))
        .filter(|_| stations.len() < most)
    {
        stations.push(new);
        candidates.par_iter_mut().for_each(|(ball, way)| {
            let distance = ball.centre.distance(new.centre);
            if distance < *way {
                let is_direct = is_in_sight(ball.centre, new.centre);
                *way = way.min(distance * if is_direct { 1.0 } else { DETOUR });
            }
        });
        let overlaps =
            |ball: &Station| ball.centre.distance(new.centre) < CORE * (ball.radius + new.radius);
        candidates.retain(|(ball, _)| !overlaps(ball));
    }
    stations
}

/// The ball that grows away from the boundary point nearest to `point`, until it touches another.
fn largest_ball_through(solver: &Solver, point: Vec3) -> Option<Station> {
    const SLACK: f32 = 0.9;
    let nearest = solver.problem.domain.bvh.closest(point);
    let inwards = (point - nearest.point).try_normalize()?;
    let centre = |radius: f32| nearest.point + radius * inwards;
    let (mut low, mut high) = (nearest.distance.max(LEAST_RADIUS), 2.0);
    for _ in 0..HALVINGS {
        let middle = (low * high).sqrt();
        match solver.clearance(centre(middle)) > SLACK * middle {
            true => low = middle,
            false => high = middle,
        }
    }
    let (centre, radius) = (centre(low), solver.clearance(centre(low)));
    (radius >= LEAST_RADIUS && solver.problem.domain.contains_unit(centre))
        .then_some(Station { centre, radius })
}

/// For each cell of the walls' grid, the station whose core is nearest.
pub fn nearest_to_cells(solver: &Solver, stations: &[Station]) -> Vec<u16> {
    let nearest = |centre: Vec3| {
        let gaps = (stations.iter()).map(|s| s.centre.distance(centre) - CORE * s.radius);
        let closer = |a: (f32, u16), b: (f32, u16)| if b.0 < a.0 { b } else { a };
        gaps.zip(0..).fold((f32::INFINITY, 0), closer).1
    };
    let centres = solver.wall_cell_centres();
    centres.into_par_iter().map(nearest).collect()
}
