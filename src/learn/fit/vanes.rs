//! Stands a vane on each piece of a jump in g.
//!
//! Neighbours share their sides, whose fields then cancel. What is left besides the jump is the smooth
//! field of the upper edges, which point sources match.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::jumps::{self, Jump};
use crate::control::harmonic::{MAX_VANES, Vane, is_out_of_reach};
use crate::geometry::{Bvh, Domain, Primitive};
use crate::walk::Solver;

/// A foot is this far off the boundary, in unit coordinates, and ends this close count as one.
const LIFT: f32 = 2e-5;
const SNAP: f32 = 2e-5;
/// Higher vanes leave a smoother field. Where there is no room, they are halved up to this often.
const HEIGHT: f32 = 0.3;
const HALVINGS: i32 = 7;
/// Pieces in a line are joined if their jumps differ by less than this part.
const ALIKE: f64 = 2e-3;
/// Before they are joined, there may be this many times as many pieces as vanes.
const PIECES_PER_VANE: usize = 8;

/// A place where pieces end.
struct Post {
    foot: Vec3,
    up: Vec3,
    height: f32,
}

/// None unless the problem can have them, and g has jumps, but not too many.
pub fn for_jumps(solver: &Solver) -> Vec<Vane> {
    let (problem, domain) = (solver.problem(), &*solver.problem().domain);
    let jumps = match Vane::suits(problem) {
        true => jumps::find(solver),
        false => Vec::new(),
    };
    if jumps.is_empty() || jumps.len() > PIECES_PER_VANE * MAX_VANES {
        return Vec::new();
    }
    let ends = Vec::from_iter(
        jumps
            .iter()
            .flat_map(|jump| jump.ends.map(|end| end.as_vec3())),
    );
    let spans = joined(&jumps, &ends, &first_alike(&ends));
    if spans.len() > MAX_VANES {
        return Vec::new();
    }

    let mut normals = vec![DVec3::ZERO; ends.len()];
    for (posts, jump) in &spans {
        posts.iter().for_each(|&post| normals[post] += jump.normal);
    }
    let post = |(&foot, normal): (&Vec3, DVec3)| Post::new(domain, foot, normal.as_vec3());
    let mut posts: Vec<Post> = ends.par_iter().zip(normals).map(post).collect();
    let vane = |posts: &[Post], &(ends, jump): &Span| {
        let [a, b] = ends.map(|end| &posts[end]);
        Vane {
            corners: [a.at(LIFT), b.at(LIFT), b.at(b.height), a.at(a.height)],
            weight: jump.per_angle as f32 / 2.0,
        }
    };
    let mut blocked = spans.clone();
    for _ in 0..HALVINGS {
        let is_blocked = |span: &Span| !vane(&posts, span).is_out_of_reach(domain);
        blocked = blocked.into_par_iter().filter(is_blocked).collect();
        for &end in blocked.iter().flat_map(|span| &span.0) {
            posts[end].height = (posts[end].height / 2.0).max(HEIGHT / 2f32.powi(HALVINGS));
        }
    }
    let vanes = spans.par_iter().map(|span| vane(&posts, span));
    vanes.filter(|vane| vane.is_out_of_reach(domain)).collect()
}

impl Post {
    /// As high as leaves its top well clear of the boundary.
    fn new(domain: &Domain, foot: Vec3, normal: Vec3) -> Self {
        let up = normal.normalize_or_zero();
        let has_room = |height: f32| {
            let top = foot + height * up;
            domain.bvh.closest(top).distance > height / 2.0 && is_out_of_reach(domain, top)
        };
        let mut heights = (0..HALVINGS).map(|halvings| HEIGHT / 2f32.powi(halvings));
        let height = heights.find(|&height| up == Vec3::ZERO || has_room(height));
        Self {
            foot,
            up,
            height: height.unwrap_or(HEIGHT / 2f32.powi(HALVINGS)),
        }
    }

    fn at(&self, height: f32) -> Vec3 {
        self.foot + height * self.up
    }
}

/// A piece, and the posts at its ends.
type Span = ([usize; 2], Jump);

/// For each point, the first that counts as the same.
fn first_alike(points: &[Vec3]) -> Vec<usize> {
    let bvh = Bvh::new(points.iter().map(|&p| Primitive::new([p; 3])).collect());
    let first = |(mut first, &point): (usize, &Vec3)| {
        bvh.within(point, SNAP, |other| first = first.min(other as usize));
        first
    };
    points.iter().enumerate().map(first).collect()
}

/// The pieces, with those that continue each other in a straight line made one.
fn joined(jumps: &[Jump], ends: &[Vec3], posts: &[usize]) -> Vec<Span> {
    let span = |(index, &jump): (usize, &Jump)| {
        let (mut posts, mut jump) = ([posts[2 * index], posts[2 * index + 1]], jump);
        // All run with the higher side on their left.
        if jump.per_angle < 0.0 {
            posts.reverse();
            jump.per_angle *= -1.0;
        }
        (posts[0] != posts[1]).then_some((posts, jump))
    };
    let mut spans = Vec::from_iter(jumps.iter().enumerate().map(span));
    let mut starting_at = vec![Vec::new(); posts.len()];
    for (index, span) in spans.iter().enumerate() {
        span.iter()
            .for_each(|span| starting_at[span.0[0]].push(index));
    }
    for index in 0..spans.len() {
        while let Some(([from, middle], jump)) = spans[index]
            && let [next] = starting_at[middle][..]
            && let Some(([_, to], other)) = spans[next]
            && next != index
            && (other.per_angle / jump.per_angle - 1.0).abs() < ALIKE
            && other.normal.distance(jump.normal) < 1e-3
            && let (way, whole) = (ends[middle] - ends[from], ends[to] - ends[from])
            && way.length() < whole.length()
            && way.reject_from(whole).length() < LIFT / 4.0
        {
            (spans[index], spans[next]) = (Some(([from, to], jump)), None);
        }
    }
    spans.into_iter().flatten().collect()
}
