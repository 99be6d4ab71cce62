//! A smooth function φ that is one round a part and zero on every other fixed value.
//!
//! Balls cover the part, each reaching nearly to the nearest other fixed value. A ball's bump χ is one
//! in its inner half and falls to zero at its surface, and φ = 1 − Π(1 − χ). Where the part touches
//! another, the balls shrink towards the edge, and leave a thin band uncovered.

use std::collections::{BinaryHeap, HashMap};

use glam::{DVec3, IVec3, Vec3};

use crate::geometry::{Bvh, Primitive};

/// The part of a ball's radius within which its bump is one.
pub const CORE: f64 = 0.5;
/// The part of the distance to the other fixed values that a ball takes.
const REACH: f32 = 0.98;
/// No smaller ball is clear of rounding.
const LEAST_RADIUS: f32 = 4e-5;
/// Pieces that are tried for each ball that there is room for.
const PIECES_PER_BALL: usize = 16;

#[derive(Clone, Copy)]
pub struct Ball {
    pub centre: DVec3,
    pub radius: f64,
}

/// A function near a point, in unit coordinates.
#[derive(Clone, Copy, Default)]
pub struct Jet {
    pub value: f64,
    pub gradient: DVec3,
    pub laplacian: f64,
}

impl Ball {
    pub fn has_in_shell(&self, point: DVec3) -> bool {
        (CORE..1.0).contains(&(point.distance(self.centre) / self.radius))
    }

    pub fn bump(&self, point: DVec3, dimension: usize) -> Jet {
        let (distance, width) = (point.distance(self.centre), (1.0 - CORE) * self.radius);
        let t = ((self.radius - distance) / width).clamp(0.0, 1.0);
        let value = t * t * (3.0 - 2.0 * t);
        if !self.has_in_shell(point) {
            return Jet {
                value,
                ..Jet::default()
            };
        }
        let slope = -6.0 * t * (1.0 - t) / width;
        Jet {
            value,
            gradient: slope * (point - self.centre) / distance,
            laplacian: (6.0 - 12.0 * t) / (width * width)
                + slope * (dimension - 1) as f64 / distance,
        }
    }
}

#[derive(Default)]
pub struct Cover {
    pub balls: Vec<Ball>,
    /// The area or length of the band that is left, and the places in `part` of the faces that it is on.
    pub uncovered: f64,
    pub frayed: Vec<usize>,
    /// The balls that reach into each cell of several grids. A ball is in the finest grid whose cells,
    /// with sides of a power of two, are no shorter than its radius.
    cells: HashMap<(i32, IVec3), Vec<u32>>,
    powers: Vec<i32>,
}

impl Cover {
    /// With at most `most_balls`, none larger than `most_radius`.
    pub fn new(
        part: &[Primitive],
        rivals: Option<&Bvh>,
        most_radius: f32,
        most_balls: usize,
    ) -> Self {
        let mut cover = Self::default();
        let mut pieces: Vec<Piece> = part
            .iter()
            .enumerate()
            .map(|(face, &shape)| Piece::new(shape, face, rivals, most_radius))
            .collect();
        // The largest balls come first, and hold most of the later pieces.
        let mut queue: BinaryHeap<(u32, usize)> =
            pieces.iter().map(Piece::priority).zip(0..).collect();
        while let Some((_, index)) = queue.pop() {
            let piece = pieces[index];
            let corners = piece.shape.corners().map(|corner| corner.as_dvec3());
            let holds = |ball: &Ball| {
                corners
                    .iter()
                    .all(|corner| corner.distance(ball.centre) <= CORE * ball.radius)
            };
            let has_room = cover.balls.len() < most_balls
                && pieces.len() < part.len() + PIECES_PER_BALL * most_balls;
            if cover.near(piece.ball.centre).any(|(_, ball)| holds(ball)) {
                continue;
            } else if holds(&piece.ball)
                && (has_room || piece.ball.radius == f64::from(most_radius))
            {
                cover.add(piece.ball);
            } else if has_room && piece.shape.longest_edge().length() > LEAST_RADIUS {
                for half in piece.shape.halves() {
                    pieces.push(Piece::new(half, piece.face, rivals, most_radius));
                    queue.push((pieces[pieces.len() - 1].priority(), pieces.len() - 1));
                }
            } else {
                cover.uncovered += f64::from(piece.shape.measure());
                cover.frayed.push(piece.face);
            }
        }
        cover.frayed.sort_unstable();
        cover.frayed.dedup();
        cover
    }

    fn add(&mut self, ball: Ball) {
        let power = ball.radius.log2().ceil() as i32;
        let [low, high] = [-ball.radius, ball.radius].map(|reach| cell(power, ball.centre + reach));
        for x in low.x..=high.x {
            for y in low.y..=high.y {
                for z in low.z..=high.z {
                    self.cells
                        .entry((power, IVec3::new(x, y, z)))
                        .or_default()
                        .push(self.balls.len() as u32);
                }
            }
        }
        self.powers
            .extend(Some(power).filter(|power| !self.powers.contains(power)));
        self.balls.push(ball);
    }

    /// The balls that hold a point, each after its index.
    pub fn near(&self, point: DVec3) -> impl Iterator<Item = (usize, &Ball)> {
        let lists = self
            .powers
            .iter()
            .filter_map(move |&power| self.cells.get(&(power, cell(power, point))));
        let balls = lists
            .flatten()
            .map(|&index| (index as usize, &self.balls[index as usize]));
        balls.filter(move |(_, ball)| {
            point.distance_squared(ball.centre) < ball.radius * ball.radius
        })
    }

    /// φ, as it would be without the ball `except`.
    pub fn at(&self, point: DVec3, dimension: usize, except: Option<usize>) -> Jet {
        let mut all = Jet::default();
        for (_, ball) in self.near(point).filter(|near| Some(near.0) != except) {
            let own = ball.bump(point, dimension);
            let [rest_of_all, rest_of_own] = [all, own].map(|jet| 1.0 - jet.value);
            all = Jet {
                value: 1.0 - rest_of_all * rest_of_own,
                gradient: all.gradient * rest_of_own + own.gradient * rest_of_all,
                laplacian: all.laplacian * rest_of_own + own.laplacian * rest_of_all
                    - 2.0 * all.gradient.dot(own.gradient),
            };
        }
        all
    }
}

fn cell(power: i32, point: DVec3) -> IVec3 {
    (point * 2f64.powi(-power)).floor().as_ivec3()
}

/// A piece of a face, and the ball that it would have.
#[derive(Clone, Copy)]
struct Piece {
    shape: Primitive,
    face: usize,
    ball: Ball,
}

impl Piece {
    fn new(shape: Primitive, face: usize, rivals: Option<&Bvh>, most_radius: f32) -> Self {
        let centre = Vec3::from(if shape.is_segment() {
            (shape.a + shape.b) / 2.0
        } else {
            (shape.a + shape.b + shape.c) / 3.0
        });
        let radius = rivals.map_or(most_radius, |rivals| {
            (REACH * rivals.closest(centre).distance).min(most_radius)
        });
        Self {
            shape,
            face,
            ball: Ball {
                centre: centre.as_dvec3(),
                radius: radius.into(),
            },
        }
    }

    /// About the largest ball that any of it could have. Positive floats sort as their bits do.
    fn priority(&self) -> u32 {
        (self.ball.radius as f32 + self.shape.longest_edge().length() / 2.0).to_bits()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::spread;

    #[test]
    fn it_is_one_on_the_part_zero_on_its_neighbour_and_has_the_laplacian_that_it_says() {
        let [part, rival] =
            [Vec3::Y, Vec3::Z].map(|tip| Primitive::new([Vec3::ZERO, Vec3::X, tip]));
        let cover = Cover::new(&[part], Some(&Bvh::new(vec![rival])), 10.0, 4000);
        assert!(
            cover.uncovered > 0.0 && cover.uncovered < 3e-3,
            "{}",
            cover.uncovered
        );
        let value = |point| cover.at(point, 3, None).value;
        for index in 0..2000 {
            let [on_part, on_rival] = [part, rival]
                .map(|face| spread::on_element(face.corners().map(|p| p.as_dvec3()), index));
            assert!(value(on_rival) == 0.0 && (value(on_part) == 1.0 || on_part.y < 0.01));
        }
        let is_right = |&index: &usize| {
            let (point, step) = (0.5 * spread::in_cube(index) + 0.02, 1e-5);
            let differences = DVec3::AXES.map(|axis| {
                value(point + step * axis) + value(point - step * axis) - 2.0 * value(point)
            });
            (differences.iter().sum::<f64>() / (step * step) - cover.at(point, 3, None).laplacian)
                .abs()
                < 0.01
        };
        assert!((0..1000).filter(is_right).count() > 990);
    }
}
