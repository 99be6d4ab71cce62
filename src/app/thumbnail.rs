//! The gallery's pictures. They are made on the CPU, and compile no shader.

use egui::{Color32, ColorImage};
use glam::{DVec2, DVec3, Mat3, Vec3, Vec3Swizzles};

use super::conditions::{Emphasis, Kind};
use super::widgets;
use crate::export::{ColourMap, Scale};
use crate::geometry::Dimension;
use crate::problem::{Law, Problem, Scene};
use crate::{Progress, Result};

const THUMBNAIL: usize = 256;
/// Of successive over-relaxation, for a grid of that size.
const SWEEPS: usize = 500;
const RELAXATION: f64 = 1.98;

/// In 2D the solution. In 3D the boundary, coloured by g or by its kind of wall.
pub fn thumbnail(name: &str) -> Result<ColorImage> {
    let problem = Problem::load(Scene::open(name)?, &Progress::default())?;
    let pixels = match problem.domain.dimension {
        Dimension::Two => flat(&problem),
        Dimension::Three => solid(&problem),
    };
    let scale = Scale::robust(
        &Vec::from_iter(pixels.iter().map(|pixel| pixel.value)),
        ColourMap::Viridis,
        false,
    );
    let conditions = problem.equation.conditions(&problem.domain.mesh);
    let colour = |pixel: &Pixel| {
        let paint = match pixel.wall {
            Some(tag) => Some(Kind::of(conditions[tag as usize].1).colour(Emphasis::Picking)),
            None => scale.colour(pixel.value).map(widgets::colour),
        };
        paint.map_or(Color32::TRANSPARENT, |paint| {
            Color32::BLACK.lerp_to_gamma(paint, pixel.light)
        })
    };
    Ok(ColorImage::new(
        [THUMBNAIL; 2],
        pixels.iter().map(colour).collect(),
    ))
}

#[derive(Clone, Copy)]
struct Pixel {
    value: f64,
    /// The tag of the wall that it shows, if it shows one.
    wall: Option<u32>,
    light: f32,
}

const EMPTY: Pixel = Pixel {
    value: f64::NAN,
    wall: None,
    light: 1.0,
};

/// The centre of a pixel, from -1 to 1 each way with y up.
fn centre(pixel: usize) -> DVec2 {
    let place = DVec2::new(
        (pixel % THUMBNAIL) as f64,
        (THUMBNAIL - 1 - pixel / THUMBNAIL) as f64,
    );
    (place + 0.5) * 2.0 / THUMBNAIL as f64 - 1.0
}

/// Finite differences on the pixels themselves.
fn flat(problem: &Problem) -> Vec<Pixel> {
    let (domain, frame) = (&problem.domain, problem.domain.frame);
    let (point, side) = (
        |pixel: usize| (1.1 * centre(pixel)).extend(0.0).as_vec3(),
        2.2 * frame.scale / THUMBNAIL as f64,
    );
    let is_inside = Vec::from_iter((0..THUMBNAIL * THUMBNAIL).map(|pixel| {
        point(pixel).abs().max_element() < 1.05 && domain.contains_unit(point(pixel))
    }));
    let neighbours = |pixel: usize| [pixel - 1, pixel + 1, pixel - THUMBNAIL, pixel + THUMBNAIL];
    // A pixel's value times its weight is its inflow, plus the values of its neighbours inside.
    let row = |pixel: usize| {
        let mut weight = problem.equation.screening * side * side;
        let mut inflow = -problem.equation.source.eval(frame.to_world(point(pixel))) * side * side;
        for other in neighbours(pixel) {
            if is_inside[other] {
                weight += 1.0;
                continue;
            }
            let closest = domain.bvh.closest(point(other));
            let (place, normal) = (
                frame.to_world(closest.point),
                domain.normal(closest.primitive as usize).as_dvec3(),
            );
            let [more_weight, more_inflow] = match problem.boundary.law(closest.primitive as usize)
            {
                Law::Fixed(g) => [1.0, g.eval_on(place, normal)],
                Law::Wall { absorption, inflow } => {
                    [absorption, inflow].map(|expr| side * expr.eval_on(place, normal))
                }
            };
            (weight, inflow) = (weight + more_weight, inflow + more_inflow);
        }
        (pixel, weight, inflow)
    };
    let rows = Vec::from_iter(
        (0..is_inside.len())
            .filter(|&pixel| is_inside[pixel])
            .map(row)
            .filter(|row| row.1 > 0.0),
    );
    let mut values = vec![0.0; is_inside.len()];
    for _ in 0..SWEEPS {
        for &(pixel, weight, inflow) in &rows {
            let around: f64 = neighbours(pixel).map(|other| values[other]).iter().sum();
            values[pixel] += RELAXATION * ((inflow + around) / weight - values[pixel]);
        }
    }
    let pixel = |(value, is_inside): (f64, bool)| {
        if is_inside {
            Pixel { value, ..EMPTY }
        } else {
            EMPTY
        }
    };
    values.into_iter().zip(is_inside).map(pixel).collect()
}

/// By a depth buffer.
fn solid(problem: &Problem) -> Vec<Pixel> {
    let (mesh, frame) = (&problem.domain.mesh, problem.domain.frame);
    let turn = Mat3::from_rotation_x(0.45) * Mat3::from_rotation_y(-0.5);
    let seen: Vec<DVec3> = mesh
        .vertices
        .iter()
        .map(|&vertex| (turn * frame.to_unit(vertex)).as_dvec3())
        .collect();
    let reach = 1.08
        * seen
            .iter()
            .map(|point| point.xy().abs().max_element())
            .fold(0.0, f64::max);
    let to_light = Vec3::new(-0.4, 0.6, 0.7).normalize();
    let mut pixels = vec![EMPTY; THUMBNAIL * THUMBNAIL];
    let mut depths = vec![f64::MIN; pixels.len()];
    for (index, corners) in mesh.elements.iter().enumerate() {
        let [a, b, c] = corners.map(|corner| seen[corner as usize] / reach);
        let normal = (b - a).cross(c - a);
        let light = 0.5
            + 0.5
                * (normal * normal.z.signum())
                    .normalize_or_zero()
                    .as_vec3()
                    .dot(to_light)
                    .max(0.0);
        let [low, high] = [a.min(b).min(c), a.max(b).max(c)]
            .map(|end| ((end.xy() + 1.0) * THUMBNAIL as f64 / 2.0).as_usizevec2());
        for pixel in (low.y..=high.y)
            .flat_map(|y| (low.x..=high.x).map(move |x| (THUMBNAIL - 1 - y) * THUMBNAIL + x))
        {
            let [p, q, r] = [a, b, c].map(|corner| corner.xy() - centre(pixel));
            let weights = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q)) / normal.z;
            let point = weights.x * a + weights.y * b + weights.z * c;
            if weights.cmpge(DVec3::ZERO).all() && point.z > depths[pixel] {
                let world = frame.to_world(turn.transpose() * (point * reach).as_vec3());
                let wall = problem
                    .boundary
                    .law(index)
                    .is_wall()
                    .then_some(problem.boundary.tags[index]);
                (depths[pixel], pixels[pixel]) = (
                    point.z,
                    Pixel {
                        value: problem.fixed_value(index, world),
                        wall,
                        light,
                    },
                );
            }
        }
    }
    pixels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_scene_shows_its_solution() {
        let problem = Problem::load(Scene::open("square").unwrap(), &Progress::default()).unwrap();
        let middle = flat(&problem)[(THUMBNAIL + 1) * THUMBNAIL / 2].value;
        assert!((middle - 25.0).abs() < 0.5, "{middle}");
    }
}
