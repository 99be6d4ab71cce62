//! Lines to draw over a field: isolines, and field lines. Points are columns and rows of its slice,
//! with the middles of pixels at whole numbers plus a half.

use glam::{DVec3, Vec2, vec2};

use super::Scale;
use crate::problem::Slice;

pub type Line = Vec<Vec2>;

/// Isolines cut the colour scale into this many bands.
pub const BANDS: u8 = 12;
/// About how many field lines lie side by side across the longer side.
const FIELD_LINES: f32 = 30.0;
/// A field line advances by this part of their spacing, and is left out if it has few steps.
const STEP: f32 = 0.2;
const LEAST_STEPS: usize = 8;
/// The part of their spacing to which field lines may close in.
const CROWDING: f32 = 0.5;

/// Segments, by marching through the two triangles between each four pixels.
pub fn isolines(values: &[f64], width: usize, scale: &Scale) -> Vec<Line> {
    let corner = |pixel: usize| {
        let band = scale.place(values[pixel])? as f32 * f32::from(BANDS);
        Some((
            vec2((pixel % width) as f32, (pixel / width) as f32) + 0.5,
            band,
        ))
    };
    let squares = (0..values.len() - width).filter(|pixel| pixel % width + 1 < width);
    let triangles =
        squares.flat_map(|pixel| [1, width].map(|side| [pixel, pixel + side, pixel + width + 1]));
    let mut lines = Vec::new();
    for corners in triangles.filter_map(|[a, b, c]| Some([corner(a)?, corner(b)?, corner(c)?])) {
        for level in (1..BANDS).map(f32::from) {
            let edges = (0..3).map(|edge| (corners[edge], corners[(edge + 1) % 3]));
            let crossed = edges.filter(|(from, to)| (from.1 < level) != (to.1 < level));
            let line: Line = crossed
                .map(|(from, to)| from.0.lerp(to.0, (level - from.1) / (to.1 - from.1)))
                .collect();
            lines.extend(Some(line).filter(|line| !line.is_empty()));
        }
    }
    lines
}

/// Evenly spaced lines along the part of −∇u that lies in the plane, as heat flows, each with an arrowhead.
pub fn field_lines(slice: &Slice, gradients: &[DVec3]) -> Vec<Line> {
    let size = vec2(slice.width as f32, slice.height as f32);
    let spacing = size.max_element() / FIELD_LINES;
    let flow = |at: Vec2| {
        let is_within = at.cmpge(Vec2::ZERO).all() && at.cmplt(size).all();
        let gradient = is_within.then(|| gradients[at.y as usize * slice.width + at.x as usize])?;
        gradient.is_finite().then(|| {
            glam::dvec2(-gradient.dot(slice.right), gradient.dot(slice.up))
                .normalize_or_zero()
                .as_vec2()
        })
    };
    // Averaging over a few pixels calms the noise.
    let direction = |at: Vec2| {
        let around = [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y]
            .map(|side| at + side * (spacing / 4.0).max(0.6));
        around
            .into_iter()
            .filter_map(flow)
            .fold(flow(at)?, |sum, one| sum + one)
            .try_normalize()
    };
    let mut taken = std::collections::HashSet::new();
    let cell = |at: Vec2| (at / (CROWDING * spacing)).as_ivec2();
    let (seeds, mut lines) = ((size / spacing).ceil().as_uvec2(), Vec::new());
    for number in 0..seeds.element_product() {
        let seed = (vec2((number % seeds.x) as f32, (number / seeds.x) as f32) + 0.5) * spacing;
        let mut neighbours = (0..9).map(|i| cell(seed) + glam::ivec2(i % 3 - 1, i / 3 - 1));
        if neighbours.any(|near| taken.contains(&near)) {
            continue;
        }
        let half = |sign: f32| {
            let step = |at: Vec2, along: Vec2| at + sign * STEP * spacing * along;
            let next = |&at: &Vec2| {
                let first = direction(at)?;
                let middle =
                    direction(step(at, first / 2.0)).filter(|middle| middle.dot(first) > 0.5)?;
                Some(step(at, middle))
                    .filter(|&next| flow(next).is_some() && !taken.contains(&cell(next)))
            };
            std::iter::successors(Some(seed), next)
                .take((2.0 * FIELD_LINES / STEP) as usize)
                .collect::<Line>()
        };
        let mut line = half(-1.0).split_off(1);
        line.reverse();
        line.extend(half(1.0));
        if line.len() >= LEAST_STEPS {
            taken.extend(line.iter().map(|&at| cell(at)));
            let (tip, back) = (
                line[line.len() / 2],
                line[line.len() / 2 - 1] - line[line.len() / 2],
            );
            lines.push(vec![
                tip + 1.4 * back + 0.8 * back.perp(),
                tip,
                tip + 1.4 * back - 0.8 * back.perp(),
            ]);
            lines.push(line);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::ColourMap;

    #[test]
    fn isolines_are_level_and_field_lines_run_straight_down_across_them() {
        let slice = Slice {
            centre: DVec3::ZERO,
            right: DVec3::X,
            up: DVec3::Y,
            pixel: 1.0,
            width: 60,
            height: 40,
        };
        let u = |at: Vec2| {
            slice
                .position(at.x.into(), at.y.into())
                .dot(DVec3::new(1.0, 2.0, 0.0))
        };
        let values = Vec::from_iter(slice.points().iter().map(|p| p.x + 2.0 * p.y));
        let scale = Scale {
            map: ColourMap::Viridis,
            min: -72.0,
            max: 72.0,
            log: false,
        };
        let levels = isolines(&values, 60, &scale);
        assert!(
            levels.len() > 500
                && levels
                    .iter()
                    .flatten()
                    .all(|&at| (u(at) / 12.0 - (u(at) / 12.0).round()).abs() < 1e-4)
        );

        let lines = field_lines(&slice, &vec![DVec3::new(1.0, 2.0, 5.0); values.len()]);
        assert!(lines.len() > 20);
        for line in lines.iter().filter(|line| line.len() > 3) {
            let (from, to) = (line[0], line[line.len() - 1]);
            assert!(((u(from) - u(to)) / f64::from(from.distance(to)) - 5f64.sqrt()).abs() < 1e-3);
        }
    }
}
