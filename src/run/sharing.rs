//! Lets points that lie well inside one empty ball share the walks from its centre.
//!
//! A harmonic v has v(x) = E[P(x, y) v(y)] for y uniform on any empty sphere round x, with P the
//! Poisson kernel. A walk's first step lands on such a y and its result estimates v(y), so the
//! result times P is an unbiased sample at every x in the ball. P adds noise in proportion to how much v
//! varies over the ball, which is why v is the residual u − H and not u.
//! Each point's samples stay independent, so its
//! error bar holds; the errors of neighbouring points become correlated.
//! `shaders/walk/share.wgsl` does the weighting.

use glam::Vec3;
use rayon::prelude::*;

use super::batcher::{NO_POINT, SLOT_TASKS, slot_walks};
use super::estimator::Estimator;
use super::point_tree::PointTree;
use crate::geometry::Dimension;
use crate::walk::Solver;
use crate::walk::kernel::LOOP_BUDGET;
use crate::walk::records::Sharers;

/// How far from the centre a member may be, over the radius. There E[P²] is 3.3 in 3D.
const MAX_OFFSET: f32 = 0.6;
/// A ball with fewer members saves less than P costs.
const MIN_MEMBERS: usize = 3;
/// Keeps the work of one ball short.
const MAX_MEMBERS: usize = 2048;
/// The least predicted gain that is worth correlated errors.
const MIN_GAIN: f64 = 1.5;
/// The most walks that a ball makes for each one of a lone point.
const MAX_BOOST: f64 = 64.0;
/// Weighting one walk for one member is the same arithmetic as one term of a fit, and a step costs
/// about this many of those.
const TERMS_PER_STEP: f64 = 25.0;
/// Where shared walks also sample the inside of their ball, they are about this much noisier, and
/// take this much longer to weight.
const SOURCE_FACTOR: f64 = 2.0;
/// What the host takes to plan a point's part of a sweep and to tally it, and the share of the
/// device's time that this may come to. A fast device gets longer sweeps.
const HOST_SECONDS_PER_POINT: f64 = 4e-8;
const HOST_SHARE: f64 = 0.2;
const MAX_REPEATS: f64 = 8.0;

pub struct Ball {
    pub centre: Vec3,
    pub radius: f32,
    /// Its points, in fours, and their offsets. The ball walks when it is the first one's turn.
    pub members: Vec<[u32; 4]>,
    pub sharers: Vec<Sharers>,
    /// Its lanes in each sweep.
    pub copies: u32,
    /// The time that one of its walks takes, weighting included, over a lone point's.
    pub cost: f64,
}

impl Ball {
    fn new(solver: &Solver, centre: Vec3, members: &[u32], points: &[Vec3]) -> Self {
        let padded = |four: &[u32]| std::array::from_fn(|i| *four.get(i).unwrap_or(&NO_POINT));
        let members: Vec<[u32; 4]> = members.chunks(4).map(padded).collect();
        let offset = |point: u32| {
            points
                .get(point as usize)
                .map_or(Vec3::ZERO, |&p| p - centre)
        };
        let sharers = members.iter().map(|four| {
            let [x, y, z] = [0, 1, 2].map(|axis| four.map(|point| offset(point)[axis]));
            Sharers {
                x,
                y,
                z,
                ..Sharers::default()
            }
        });
        Self {
            centre,
            radius: solver.clearance(centre),
            sharers: sharers.collect(),
            members,
            copies: 1,
            cost: 1.0,
        }
    }
}

/// What a point does in its turn.
#[derive(Clone, Copy)]
pub enum Role<B> {
    /// Walks for itself, in this many lanes.
    Alone(u32),
    /// Walks for this ball.
    Leader(B),
    Member,
}

pub struct Sharing {
    balls: Vec<Ball>,
    roles: Vec<Role<u32>>,
    /// The lanes of a lone point in each sweep.
    repeats: u32,
    /// How many times sooner a given mean squared error is expected to be reached.
    pub gain: f64,
}

/// E[P²] at this offset over the radius: the factor by which a member's samples are noisier.
fn inflation(dimension: Dimension, offset: f32) -> f64 {
    let squared = f64::from(offset * offset);
    match dimension {
        Dimension::Two => (1.0 + squared) / (1.0 - squared),
        Dimension::Three => (1.0 + squared) / (1.0 - squared).powi(2),
    }
}

/// For each point, the point at the centre of its ball, and its offset from there over the radius.
/// The deepest point that no ball holds yet becomes the next centre.
fn assign_centres(solver: &Solver, points: &[Vec3]) -> Vec<(u32, f32)> {
    let epsilon = solver.epsilon(None);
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
            let radius = solver.clearance(points[centre as usize]);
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
    pub fn role(&self, point: usize) -> Role<&Ball> {
        match self.roles[point] {
            Role::Alone(lanes) => Role::Alone(lanes * self.repeats),
            Role::Leader(ball) => Role::Leader(&self.balls[ball as usize]),
            Role::Member => Role::Member,
        }
    }

    /// Groups the points, if that pays at the cost of this estimator's walks.
    pub fn plan(solver: &Solver, points: &[Vec3], estimator: &Estimator) -> Option<Self> {
        let dimension = solver.problem.domain.dimension;
        let terms = (estimator.control.fit.as_ref()).map_or(0, |fit| fit.harmonic.cost());
        let source_factor = if estimator.walker.kernel.samples_inside(solver) {
            SOURCE_FACTOR
        } else {
            1.0
        };
        let pair_cost =
            source_factor / (TERMS_PER_STEP * (estimator.steps_per_walk + 1.0) + terms as f64);
        let centres = assign_centres(solver, points);
        let centre_of = |index: &u32| centres[*index as usize].0;
        let mut order: Vec<u32> = (0..points.len() as u32).collect();
        order.par_sort_by_key(centre_of);

        let mut sharing = Self {
            balls: Vec::new(),
            roles: vec![Role::Alone(1); points.len()],
            repeats: 1,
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
                .map(|&i| source_factor * inflation(dimension, centres[i as usize].1))
                .sum();
            let cost = 1.0 + pair_cost * members.len() as f64;
            // Minimises error × time over all balls.
            let boost = (noise / cost).sqrt().round().clamp(1.0, MAX_BOOST);
            error += noise / boost;
            time += cost * boost;
            members
                .iter()
                .for_each(|&i| sharing.roles[i as usize] = Role::Member);
            sharing.roles[members[0] as usize] = Role::Leader(sharing.balls.len() as u32);
            let centre = points[centre_of(&members[0]) as usize];
            sharing.balls.push(Ball {
                copies: boost as u32,
                cost,
                ..Ball::new(solver, centre, members, points)
            });
        }
        sharing.gain = (points.len() as f64).powi(2) / (error * time);

        let lane_walks = solver.profile().lane_walks;
        let most_walks = LOOP_BUDGET.min(slot_walks(estimator.walker.capacity()) as u32);
        let device = time * f64::from(lane_walks) * estimator.efficiency.seconds_per_walk;
        let host = HOST_SECONDS_PER_POINT * points.len() as f64;
        sharing.repeats = (host / (HOST_SHARE * device))
            .ceil()
            .clamp(1.0, MAX_REPEATS) as u32;
        for ball in &mut sharing.balls {
            ball.copies = (ball.copies * sharing.repeats)
                .min(most_walks / lane_walks)
                .min(SLOT_TASKS as u32);
        }
        (sharing.gain > MIN_GAIN).then_some(sharing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::harmonic::Harmonic;
    use crate::problem::testing::{cube, square};
    use crate::walk::kernel::{Kernel, Opening};
    use crate::walk::streams::{Purpose, Stream};
    use crate::walk::{Batch, Start, Walker};

    #[test]
    fn the_kernel_gives_the_value_and_the_gradient_off_the_centre() {
        for problem in [square("1", "0"), cube("1")] {
            let solver = Solver::new(&crate::gpu::for_tests(), problem).unwrap();
            let dimension = solver.problem.domain.dimension;
            // With this fit, a walk's residual is −x at its end.
            let fit = Harmonic::from_values(dimension, &[1.0, 0.0, 0.0, 0.0, 0.0]);
            let walker = Walker::new(
                &solver,
                Kernel::for_fit(&solver).opened(Opening::Gradient),
                fit.as_ref(),
            )
            .unwrap();
            let points = [Vec3::ZERO, Vec3::new(0.36, 0.48, 0.0)];
            let ball = Ball::new(&solver, Vec3::ZERO, &[0, 1], &points);
            let start = Start {
                clearance: ball.radius,
                ..Start::at(ball.centre, 1e-3)
            };
            let mut batch = Batch::default();
            for lane in 0..200 {
                batch.push(start, 250, Stream::new(Purpose::Result, lane));
            }
            batch.sharers.push(Sharers {
                walks: 50_000,
                ..ball.sharers[0]
            });
            walker.run(&mut batch).unwrap();

            for (index, point) in points.iter().enumerate() {
                for (shares, wanted) in batch.shares.iter().zip([-point.x, -1.0, 0.0, 0.0]) {
                    let error = shares.deviations[index].sqrt() / 5e4;
                    assert!(
                        (shares.mean[index] - wanted).abs() <= 4.0 * error && error < 0.04,
                        "{shares:?}"
                    );
                }
            }
        }
    }
}
