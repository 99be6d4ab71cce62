//! Samples of the two integrals that a [`Cover`] brings: ∫ v Δφ over the domain, and ∮ v ∂φ/∂n.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use rand::rngs::SmallRng;

use super::cover::{Ball, CORE, Cover};
use super::layout::{Layout, Side};
use super::tables::{Drawn, Table};
use crate::control::Region;
use crate::geometry::{Bvh, Dimension, Primitive, spread};
use crate::problem::Problem;

/// Small balls count as much as large ones, but v varies less over them: as about this power of the radius.
const CALM: f64 = 0.25;
/// Outside, a ball may be this many times the size of its part.
const MOST_SIZES: f32 = 2.01;

/// A place at which v is wanted, and what it counts for in a flux. Both are in unit coordinates.
pub struct Node {
    pub point: DVec3,
    pub weight: f64,
    /// If it is on the boundary.
    pub side: Option<Side>,
}

pub struct Cutoff {
    pub cover: Cover,
    dimension: usize,
    shells: Table<Ball>,
    /// A ball, and a face of the domain that its shell meets.
    rims: Table<(usize, Side)>,
}

impl Cutoff {
    pub fn new(
        problem: &Problem,
        layout: &Layout,
        part: usize,
        rivals: Option<&Bvh>,
        most_balls: usize,
    ) -> Self {
        let (domain, dimension) = (&problem.domain, problem.domain.dimension.count());
        let mut own = Vec::from_iter(layout.sides[part].iter().map(|side| side.primitive));
        own.dedup();
        let faces = Vec::from_iter(own.iter().map(|&index| domain.bvh.primitives()[index]));
        let bounds = faces
            .iter()
            .map(Primitive::bounds)
            .reduce(|[low, high], [a, b]| [low.min(a), high.max(b)]);
        let size = bounds
            .filter(|_| problem.is_outside())
            .map_or(4.0, |[low, high]| low.distance(high));
        let cover = Cover::new(&faces, rivals, MOST_SIZES * size, most_balls);

        // ∂φ/∂n is zero on all other fixed values.
        let mut has_slope = Vec::from_iter(
            (0..layout.part_of.len()).map(|index| problem.boundary.law(index).is_wall()),
        );
        cover
            .frayed
            .iter()
            .for_each(|&face| has_slope[own[face]] = true);
        let mut rims = Vec::new();
        for (index, ball) in cover.balls.iter().enumerate() {
            domain
                .bvh
                .within(ball.centre.as_vec3(), ball.radius as f32, |primitive| {
                    let (primitive, face) = (
                        primitive as usize,
                        &domain.bvh.primitives()[primitive as usize],
                    );
                    let height = (ball.centre - face.a.as_dvec3())
                        .dot(face.outward().as_dvec3())
                        .abs();
                    let is_in_core = face
                        .corners()
                        .iter()
                        .all(|corner| corner.as_dvec3().distance(ball.centre) < CORE * ball.radius);
                    if has_slope[primitive] && !is_in_core {
                        let weight = reach(face, ball).0 * height * ball.radius.powf(CALM - 2.0);
                        rims.extend(
                            layout
                                .sides_of(problem, primitive)
                                .into_iter()
                                .map(|side| (weight, (index, side))),
                        );
                    }
                });
        }
        Self {
            shells: cover
                .balls
                .iter()
                .map(|&ball| (importance(&ball, dimension), ball))
                .collect(),
            rims: rims.into_iter().collect(),
            cover,
            dimension,
        }
    }

    /// About `count` nodes of each integral, with weights that add up to −∫ v Δφ + ∮ v ∂φ/∂n.
    pub fn nodes(&self, problem: &Problem, count: usize, rng: &mut SmallRng) -> Vec<Node> {
        // Much of a shell is outside the domain, or in the core of another.
        let tries = 4 * count;
        let inner = self
            .shells
            .draw(tries, rng)
            .into_iter()
            .filter_map(|drawn| self.in_shell(problem, &drawn, tries));
        let outer = self
            .rims
            .draw(count, rng)
            .into_iter()
            .filter_map(|drawn| self.on_rim(problem, &drawn));
        inner
            .chain(outer)
            .filter(|node| node.weight != 0.0)
            .collect()
    }

    fn in_shell(
        &self,
        problem: &Problem,
        &Drawn {
            item: ball,
            uniforms,
            ..
        }: &Drawn<Ball>,
        tries: usize,
    ) -> Option<Node> {
        let (region, angle) = if self.dimension == 2 {
            (Region::Circle, TAU)
        } else {
            (Region::Sphere, 2.0 * TAU)
        };
        let point = ball.centre
            + ball.radius
                * (CORE + (1.0 - CORE) * uniforms.x)
                * region.point([uniforms.y, uniforms.z]);
        let laplacian = self.cover.at(point, self.dimension, None).laplacian;
        if laplacian == 0.0 || !problem.domain.surrounds(point.as_vec3()) {
            return None;
        }
        // Any shell that holds the point might have given it.
        let shells = self
            .cover
            .near(point)
            .map(|near| near.1)
            .filter(|ball| ball.has_in_shell(point));
        let density = |ball: &Ball| {
            let sphere = angle * point.distance(ball.centre).powi(self.dimension as i32 - 1);
            importance(ball, self.dimension) / (sphere * (1.0 - CORE) * ball.radius)
        };
        let expected = tries as f64 * shells.map(density).sum::<f64>() / self.shells.total();
        Some(Node {
            point,
            weight: -laplacian / expected,
            side: None,
        })
    }

    /// One ball's term of the product rule.
    fn on_rim(&self, problem: &Problem, drawn: &Drawn<(usize, Side)>) -> Option<Node> {
        let ((index, side), uniforms) = (*drawn.item, drawn.uniforms);
        let (ball, face) = (
            &self.cover.balls[index],
            &problem.domain.bvh.primitives()[side.primitive],
        );
        let (normal, (measure, is_whole)) = (side.normal.as_dvec3(), reach(face, ball));
        let foot = ball.centre - normal * normal.dot(ball.centre - face.a.as_dvec3());
        let point = match problem.domain.dimension {
            _ if is_whole => spread::at(
                face.corners().map(|corner| corner.as_dvec3()),
                uniforms.x,
                uniforms.y,
            ),
            Dimension::Two => {
                foot + ball.radius * (2.0 * uniforms.x - 1.0) * normal.cross(DVec3::Z)
            }
            Dimension::Three => {
                let ((right, up), disc) = (
                    normal.normalize().any_orthonormal_pair(),
                    Region::Disk.point([uniforms.y, uniforms.x]),
                );
                foot + ball.radius * (disc.x * right + disc.y * up)
            }
        };
        let is_on_face = is_whole || is_over(face, point);
        let slope = ball.bump(point, self.dimension).gradient.dot(normal);
        (is_on_face && slope != 0.0 && side.bounds_domain_at(problem, point.as_vec3())).then(|| {
            Node {
                point,
                weight: drawn.stands_for
                    * measure
                    * slope
                    * (1.0 - self.cover.at(point, self.dimension, Some(index)).value),
                side: Some(side),
            }
        })
    }
}

fn importance(ball: &Ball, dimension: usize) -> f64 {
    ball.radius.powf(dimension as f64 - 2.0 + CALM)
}

/// The smaller of a face and of the ball's shadow on its plane, and whether that is the face.
fn reach(face: &Primitive, ball: &Ball) -> (f64, bool) {
    let shadow = if face.is_segment() {
        2.0 * ball.radius
    } else {
        PI * ball.radius * ball.radius
    };
    (
        shadow.min(face.measure().into()),
        shadow > face.measure().into(),
    )
}

/// Whether a point of a face's plane lies on the face.
fn is_over(face: &Primitive, point: DVec3) -> bool {
    let [a, b, c] = face.corners().map(|corner| corner.as_dvec3() - point);
    match face.is_segment() {
        true => a.dot(b) <= 0.0,
        false => [(a, b), (b, c), (c, a)]
            .iter()
            .all(|(from, to)| from.cross(*to).dot(face.normal.as_dvec3()) >= 0.0),
    }
}
