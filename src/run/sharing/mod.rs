//! Lets points that lie well inside one empty ball share the walks from its centre.
//!
//! A harmonic v has v(x) = E[P(x, y) v(y)] for y uniform on any empty sphere round x, with P the
//! Poisson kernel. A walk's first step lands on such a y and its result estimates v(y), so the
//! result times P is an unbiased sample at every x in the ball. P adds noise in proportion to v²,
//! which is why v is the residual u − H and not u. Each point's samples stay independent, so its
//! error bar holds; the errors of neighbouring points become correlated.

mod tree;

use std::time::Instant;

use glam::Vec3;
use rayon::prelude::*;

use crate::geometry::{Dimension, ROUNDING};
use crate::walk::Solver;
use crate::walk::walker::Moments;
use tree::PointTree;

/// How far from the centre a member may be, over the radius. There E[P²] is 3.3 in 3D.
const MAX_OFFSET: f32 = 0.6;
/// A ball with fewer members saves less than P costs.
const MIN_MEMBERS: usize = 3;
/// Keeps the work of one ball short.
const MAX_MEMBERS: usize = 2048;
/// The least predicted gain that is worth correlated errors.
const MIN_GAIN: f64 = 1.5;
const LANES: usize = 8;

pub struct Ball {
    pub centre: Vec3,
    pub radius: f32,
    /// Indices of points. The ball walks when it is the first one's turn.
    pub members: Vec<u32>,
    /// It makes this many walks for each one that a lone point makes.
    pub boost: u32,
    /// The time that one of its walks takes, weighting included, over a lone point's.
    pub cost: f64,
}

/// What a point does in its turn.
#[derive(Clone, Copy)]
pub enum Role {
    Alone,
    /// Walks for the ball with this index.
    Leader(u32),
    Member,
}

pub struct Sharing {
    pub balls: Vec<Ball>,
    pub roles: Vec<Role>,
    /// How many times sooner a given mean squared error is expected to be reached.
    pub gain: f64,
}

/// The walks of one ball: the direction of each first step and the result, padded with zero results.
pub struct Landings {
    dimension: Dimension,
    count: usize,
    centre: Vec3,
    radius: f32,
    /// x, y, z and result.
    columns: Vec<[[f32; LANES]; 4]>,
}

impl Landings {
    /// Each walk has its first step as (direction, radius), with the same radius, and its result.
    pub fn new(dimension: Dimension, centre: Vec3, walks: &[([f32; 4], f32)]) -> Self {
        let mut columns = vec![
            [[1.0; LANES], [0.0; LANES], [0.0; LANES], [0.0; LANES]];
            walks.len().div_ceil(LANES)
        ];
        let mut radius = 0.0;
        for (index, &(step, result)) in walks.iter().enumerate() {
            for (column, value) in columns[index / LANES]
                .iter_mut()
                .zip([step[0], step[1], step[2], result])
            {
                column[index % LANES] = value;
            }
            radius = step[3];
        }
        Self {
            dimension,
            count: walks.len(),
            centre,
            radius,
            columns,
        }
    }

    /// The statistics of P · result at a point of the ball.
    pub fn outcome_at(&self, point: Vec3) -> Moments {
        let offset = (point - self.centre) / self.radius;
        let [sum, squares] = match self.dimension {
            Dimension::Two => self.moments(offset, |squared| squared),
            Dimension::Three => self.moments(offset, |squared| squared * squared.sqrt()),
        };
        let factor = 1.0 - f64::from(offset.length_squared());
        let mean = sum / self.count as f64;
        // The residual's mean is small beside its spread, so this difference does not cancel.
        Moments {
            mean: factor * mean,
            deviations: factor * factor * (squares - sum * mean).max(0.0),
        }
    }

    /// Σ t and Σ t² for t = result / |offset − direction|^d, in a form that vectorises.
    fn moments(&self, offset: Vec3, power: impl Fn(f32) -> f32) -> [f64; 2] {
        let (mut sums, mut squares) = ([0.0f32; LANES], [0.0f32; LANES]);
        for [x, y, z, results] in &self.columns {
            for i in 0..LANES {
                let (dx, dy, dz) = (x[i] - offset.x, y[i] - offset.y, z[i] - offset.z);
                let term = results[i] / power(dx * dx + dy * dy + dz * dz);
                sums[i] += term;
                squares[i] += term * term;
            }
        }
        [sums, squares].map(|lanes| lanes.into_iter().map(f64::from).sum())
    }
}

/// E[P²] at this offset over the radius: the factor by which a member's samples are noisier.
fn inflation(dimension: Dimension, offset: f32) -> f64 {
    let squared = f64::from(offset * offset);
    match dimension {
        Dimension::Two => (1.0 + squared) / (1.0 - squared),
        Dimension::Three => (1.0 + squared) / (1.0 - squared).powi(2),
    }
}

/// Times the weighting of one walk for one member, with every thread at work.
fn seconds_per_pair(dimension: Dimension) -> f64 {
    let landings = Landings::new(
        dimension,
        Vec3::ZERO,
        &vec![([1.0, 0.0, 0.0, 1.0], 1.0); 4096],
    );
    let once = |_| {
        let began = Instant::now();
        std::hint::black_box(landings.outcome_at(std::hint::black_box(Vec3::ZERO)));
        began.elapsed().as_secs_f64()
    };
    (0..16).map(once).fold(f64::INFINITY, f64::min) / 4096.0 / rayon::current_num_threads() as f64
}

fn ball_radius(solver: &Solver, centre: Vec3) -> f32 {
    solver.problem.domain.bvh.closest(centre).distance - ROUNDING
}

/// For each point, the point at the centre of its ball, and its offset from there over the radius.
/// The deepest point that no ball holds yet becomes the next centre.
fn assign_centres(solver: &Solver, points: &[Vec3]) -> Vec<(u32, f32)> {
    let epsilon = (solver.problem.epsilon / solver.problem.domain.frame.scale) as f32;

    let radii: Vec<f32> = points.par_iter().map(|&p| solver.radius_bound(p)).collect();
    let mut order: Vec<u32> = (0..points.len() as u32)
        .filter(|&i| radii[i as usize] > 2.0 * epsilon)
        .collect();
    order.par_sort_by(|&a, &b| radii[b as usize].total_cmp(&radii[a as usize]));
    let tree = PointTree::new(points);
    let mut centres: Vec<(u32, f32)> = (0..points.len() as u32)
        .map(|own| (own, f32::INFINITY))
        .collect();
    for centre in order {
        if centres[centre as usize].1.is_infinite() {
            let radius = ball_radius(solver, points[centre as usize]);
            tree.within(
                points[centre as usize],
                MAX_OFFSET * radius,
                &mut |index, distance| {
                    if distance / radius < centres[index].1 {
                        centres[index] = (centre, distance / radius);
                    }
                },
            );
        }
    }
    centres
}

impl Sharing {
    /// Groups the points, if that pays at this cost of a walk.
    pub fn plan(solver: &Solver, points: &[Vec3], seconds_per_walk: f64) -> Option<Self> {
        let dimension = solver.problem.domain.dimension;
        let pair_cost = seconds_per_pair(dimension) / seconds_per_walk;
        let centres = assign_centres(solver, points);
        let centre_of = |index: &u32| centres[*index as usize].0;
        let mut order: Vec<u32> = (0..points.len() as u32).collect();
        order.par_sort_by_key(centre_of);

        let mut sharing = Self {
            balls: Vec::new(),
            roles: vec![Role::Alone; points.len()],
            gain: 1.0,
        };
        // Summed squared error, and time, of a sweep; a lone point adds one to each.
        let (mut error, mut time) = (0.0, 0.0);
        for members in order
            .chunk_by(|a, b| centre_of(a) == centre_of(b))
            .flat_map(|all| all.chunks(MAX_MEMBERS))
        {
            if members.len() < MIN_MEMBERS {
                error += members.len() as f64;
                time += members.len() as f64;
                continue;
            }
            let noise: f64 = members
                .iter()
                .map(|&i| inflation(dimension, centres[i as usize].1))
                .sum();
            let cost = 1.0 + pair_cost * members.len() as f64;
            // Minimises error × time over all balls.
            let boost = (noise / cost).sqrt().round().clamp(1.0, 64.0);
            error += noise / boost;
            time += cost * boost;
            members
                .iter()
                .for_each(|&i| sharing.roles[i as usize] = Role::Member);
            sharing.roles[members[0] as usize] = Role::Leader(sharing.balls.len() as u32);
            let centre = points[centre_of(&members[0]) as usize];
            sharing.balls.push(Ball {
                centre,
                radius: ball_radius(solver, centre),
                members: members.to_vec(),
                boost: boost as u32,
                cost,
            });
        }
        sharing.gain = (points.len() as f64).powi(2) / (error * time);
        (sharing.gain > MIN_GAIN).then_some(sharing)
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;

    #[test]
    fn the_kernel_reproduces_harmonic_functions_and_has_the_predicted_noise() {
        let centre = Vec3::new(0.1, -0.2, 0.0);
        for dimension in [Dimension::Two, Dimension::Three] {
            // An even spread of directions, by the golden angle.
            let direction = |i: usize| {
                let z = if dimension == Dimension::Two {
                    0.0
                } else {
                    (2 * i + 1) as f32 / 9001.0 - 1.0
                };
                let (sin, cos) = (TAU * (i as f64 * 0.618033988749895).fract() as f32).sin_cos();
                Vec3::new(cos, sin, 0.0) * (1.0 - z * z).sqrt() + Vec3::Z * z
            };
            let at = |v: fn(Vec3) -> f32, point| {
                let walk = |i| {
                    (
                        direction(i).extend(0.5).to_array(),
                        v(centre + 0.5 * direction(i)),
                    )
                };
                Landings::new(dimension, centre, &(0..9001).map(walk).collect::<Vec<_>>())
                    .outcome_at(point)
            };
            let (v, point) = (
                |p: Vec3| p.x.exp() * p.y.cos() + p.z,
                centre + Vec3::new(0.18, 0.24, 0.0),
            );
            assert!((at(v, point).mean - f64::from(v(point))).abs() < 1e-3);
            assert!(
                (at(|_| 1.0, point).deviations / 9001.0 + 1.0 - inflation(dimension, 0.6)).abs()
                    < 5e-3
            );
        }
    }
}
