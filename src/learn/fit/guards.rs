//! Rows on the boundary under point sources that too few walks have come near.
//!
//! A fit would use such a source to match those few at the cost of all that lies between them. The
//! rows also show what it still gets wrong there, which lets later sources close in on a jump or a
//! corner much further than walks alone could.

use glam::Vec3;
use rayon::prelude::*;

use super::rows::Row;
use crate::control::harmonic::{Harmonic, Observation, PointSource, Vane};
use crate::geometry::spread;
use crate::walk::Solver;

/// Rows for each source that needs them, within this many of its heights.
const GUARDS: usize = 8;
const REACH: f32 = 2.0;

/// `rows` say how much each part of the boundary matters, and `fit` gives the new rows their energy,
/// once `vanes` are off.
pub fn rows(
    solver: &Solver,
    sources: &[PointSource],
    rows: &[Row],
    fit: &Harmonic,
    vanes: &[Vane],
) -> Vec<Row> {
    let domain = &solver.problem().domain;
    let axes = domain.dimension.count();
    let on_boundary: Vec<&Row> = rows.iter().filter(|row| row.seen.has_point()).collect();
    let points: Vec<Vec3> = on_boundary.iter().map(|row| row.seen.point).collect();
    let under = |(number, source): (usize, &PointSource)| {
        let foot = domain.bvh.closest(source.centre);
        let (reach, near) = (
            REACH * foot.distance,
            nearest(&points, foot.point, 2 * GUARDS),
        );
        // The part of those rows' stretch of boundary that the guards cover.
        let share = near.last().map_or(0.0, |&(squared, _)| {
            (reach / squared.sqrt()).powi(axes as i32 - 1)
        });
        let guard = move |index: usize| {
            let mut offset =
                2.0 * spread::in_cube(index + GUARDS * (number + rows.len())).as_vec3() - 1.0;
            offset.z *= (axes - 2) as f32;
            let place = domain.bvh.closest(foot.point + reach * offset);
            solver.observe(place.primitive as usize, place.point)
        };
        let weights = [false, true].map(|is_wall| {
            let alike = near
                .iter()
                .map(|near| on_boundary[near.1])
                .filter(|row| row.seen.is_on_wall() == is_wall);
            alike.map(|row| row.weight).sum::<f64>() * f64::from(share) / GUARDS as f64
        });
        let count = if source.is_soft() || share >= 1.0 {
            0
        } else {
            GUARDS
        };
        (0..count)
            .filter_map(guard)
            .map(move |seen| (seen, weights[usize::from(seen.is_on_wall())]))
    };
    let (mut seen, weights): (Vec<Observation>, Vec<f64>) = (sources.par_iter().enumerate())
        .flat_map_iter(under)
        .filter(|&(_, weight)| weight > 0.0)
        .unzip();
    Observation::take_off(&mut seen, vanes);
    let row = |(seen, weight): (Observation, f64)| Row {
        seen,
        weight,
        energy: (weight * fit.residual(&seen).powi(2)) as f32,
    };
    seen.into_par_iter().zip(weights).map(row).collect()
}

/// The squared distance and the index of each of the `count` points nearest to `centre`, in order.
fn nearest(points: &[Vec3], centre: Vec3, count: usize) -> Vec<(f32, usize)> {
    let (mut found, mut farthest) = (Vec::with_capacity(count + 1), f32::INFINITY);
    for (index, point) in points.iter().enumerate().filter(|_| count > 0) {
        let squared = point.distance_squared(centre);
        if squared < farthest {
            found.insert(
                found.partition_point(|near: &(f32, usize)| near.0 < squared),
                (squared, index),
            );
            found.truncate(count);
            farthest = found.get(count - 1).map_or(f32::INFINITY, |last| last.0);
        }
    }
    found
}
