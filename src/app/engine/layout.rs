//! Which points are solved, in what order, and where they lie in the picture.

use std::collections::{HashMap, HashSet};

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use crate::problem::{Problem, Slice, slice};
use crate::{Error, Result};

const OUTSIDE: u32 = u32::MAX;
/// The first points solved are 2^COARSEST pixels apart.
const COARSEST: u32 = 5;

/// A rectangle in a slice's plane, in world units along the slice's right and up axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub min: DVec2,
    pub max: DVec2,
}

impl Extent {
    pub fn around(centre: DVec2, size: DVec2) -> Self {
        Self {
            min: centre - size / 2.0,
            max: centre + size / 2.0,
        }
    }

    pub fn of(slice: &Slice) -> Self {
        let size = DVec2::new(slice.width as f64, slice.height as f64) * slice.pixel;
        Self::around(flatten(slice, slice.centre), size)
    }

    pub fn centre(self) -> DVec2 {
        (self.min + self.max) / 2.0
    }

    pub fn size(self) -> DVec2 {
        self.max - self.min
    }
}

fn flatten(slice: &Slice, point: DVec3) -> DVec2 {
    DVec2::new(point.dot(slice.right), point.dot(slice.up))
}

fn lift(slice: &Slice, point: DVec2) -> DVec3 {
    let offset = point - flatten(slice, slice.centre);
    slice.centre + slice.right * offset.x + slice.up * offset.y
}

pub struct PixelLayout {
    /// The whole cut, of which `slice` may be a part.
    pub whole: Extent,
    pub slice: Slice,
    /// The pixel centres inside the domain, coarse to fine.
    pub points: Vec<DVec3>,
    /// Where the boundary meets the plane, as polylines.
    pub outline: Vec<Vec<DVec2>>,
    /// For each pixel, its place in `points`.
    places: Vec<u32>,
}

impl PixelLayout {
    pub fn new(problem: &Problem, zoom: Option<Extent>, resolution: usize) -> Result<Self> {
        let (plane, domain) = (problem.plane(), &problem.domain);
        let mut slice = Slice::fit(domain, &plane, resolution)?;
        let whole = Extent::of(&slice);
        if let Some(view) = zoom {
            slice = crop(slice, view, resolution);
        }

        let width = slice.width;
        let centre = |pixel: usize| {
            slice.position((pixel % width) as f64 + 0.5, (pixel / width) as f64 + 0.5)
        };
        let pixels = (0..width * slice.height).into_par_iter();
        let mut inside: Vec<usize> = pixels
            .filter(|&pixel| domain.contains(centre(pixel)))
            .collect();
        if inside.is_empty() {
            return Err(Error::Problem(
                "No pixel in view is inside the domain. Move the plane, or double-click to see the whole cut.".into(),
            ));
        }
        inside.sort_by_key(|pixel| {
            COARSEST.saturating_sub(((pixel % width) | (pixel / width)).trailing_zeros())
        });
        let mut places = vec![OUTSIDE; width * slice.height];
        for (place, &pixel) in inside.iter().enumerate() {
            places[pixel] = place as u32;
        }

        let segments = slice::outline(domain, &plane).into_iter();
        let segments: Vec<_> = segments
            .map(|ends| ends.map(|end| flatten(&slice, end)))
            .collect();
        Ok(Self {
            points: inside.into_iter().map(centre).collect(),
            outline: chain(&segments, whole),
            whole,
            slice,
            places,
        })
    }

    pub fn is_zoomed(&self) -> bool {
        Extent::of(&self.slice) != self.whole
    }

    /// A world point's coordinates in the plane.
    pub fn flatten(&self, point: DVec3) -> DVec2 {
        flatten(&self.slice, point)
    }

    /// The world point at these coordinates in the plane.
    pub fn lift(&self, point: DVec2) -> DVec3 {
        lift(&self.slice, point)
    }

    fn place(&self, column: usize, row: usize) -> Option<usize> {
        let inside = column < self.slice.width && row < self.slice.height;
        let place = inside.then(|| self.places[row * self.slice.width + column])?;
        (place != OUTSIDE).then_some(place as usize)
    }

    /// The solved point whose pixel holds `point`.
    pub fn place_at(&self, point: DVec2) -> Option<usize> {
        let extent = Extent::of(&self.slice);
        let pixel = DVec2::new(point.x - extent.min.x, extent.max.y - point.y) / self.slice.pixel;
        (pixel.min_element() >= 0.0).then(|| self.place(pixel.x as usize, pixel.y as usize))?
    }

    /// One number for each point as a picture, row by row, with NaN outside.
    pub fn spread(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let pixel = |&place: &u32| match place {
            OUTSIDE => f64::NAN,
            place => value(place as usize),
        };
        self.places.iter().map(pixel).collect()
    }

    /// Gives each pixel that has no value yet that of a coarser neighbour, for display.
    pub fn fill_gaps(&self, values: &mut [f64]) {
        let width = self.slice.width;
        let known = values.to_vec();
        for (pixel, value) in values.iter_mut().enumerate() {
            if value.is_nan() && self.places[pixel] != OUTSIDE {
                let corners = (1..=COARSEST).flat_map(|level| {
                    let step = 1 << level;
                    let (column, row) = (pixel % width / step * step, pixel / width / step * step);
                    [(0, 0), (step, 0), (0, step), (step, step)].map(|(x, y)| (column + x, row + y))
                });
                *value = corners
                    .filter(|&(column, row)| self.place(column, row).is_some())
                    .map(|(column, row)| known[row * width + column])
                    .find(|value| !value.is_nan())
                    .unwrap_or(f64::NAN);
            }
        }
    }
}

/// The part of `slice` that is in `view`, at the full resolution.
fn crop(slice: Slice, view: Extent, resolution: usize) -> Slice {
    let whole = Extent::of(&slice);
    let (min, max) = (view.min.max(whole.min), view.max.min(whole.max));
    let part = Extent { min, max };
    if part == whole || part.size().min_element() <= 0.0 {
        return slice;
    }
    let pixel = part.size().max_element() / resolution as f64;
    let pixels = (part.size() / pixel).round().max(DVec2::ONE);
    Slice {
        centre: lift(&slice, part.centre()),
        pixel,
        width: pixels.x as usize,
        height: pixels.y as usize,
        ..slice
    }
}

/// Joins segments that share an end, so that a dense outline can be thinned as it is drawn.
fn chain(segments: &[[DVec2; 2]], whole: Extent) -> Vec<Vec<DVec2>> {
    let grain = 1e-7 * whole.size().max_element();
    let key = |point: DVec2| ((point - whole.min) / grain).round().as_i64vec2();
    let mut leaving: HashMap<_, Vec<(usize, DVec2)>> = HashMap::new();
    // A plane along the mesh's edges meets each from both sides, and a line that doubles back has spikes.
    let mut seen = HashSet::new();
    for (index, &[a, b]) in segments.iter().enumerate() {
        if key(a) == key(b) || seen.contains(&(key(b), key(a))) || !seen.insert((key(a), key(b))) {
            continue;
        }
        leaving.entry(key(a)).or_default().push((index, b));
        leaving.entry(key(b)).or_default().push((index, a));
    }
    let mut used = vec![false; segments.len()];
    let mut lines = Vec::new();
    for &[start, _] in segments.iter() {
        loop {
            let (mut line, mut end) = (vec![start], start);
            while let Some((index, next)) = leaving.get_mut(&key(end)).and_then(Vec::pop) {
                if !std::mem::replace(&mut used[index], true) {
                    line.push(next);
                    end = next;
                }
            }
            if line.len() == 1 {
                break;
            }
            lines.push(line);
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Progress;
    use crate::problem::Scene;

    fn coin(zoom: Option<Extent>) -> PixelLayout {
        let problem = Problem::load(Scene::open("coin").unwrap(), &Progress::default());
        PixelLayout::new(&problem.unwrap(), zoom, 128).unwrap()
    }

    #[test]
    fn the_first_sixteenth_of_the_points_covers_the_picture() {
        let layout = coin(None);
        let first = layout.points.len() / 15;
        let x = |place: usize| layout.points[place].x;
        let mut coarse = layout.spread(|place| if place < first { x(place) } else { f64::NAN });
        layout.fill_gaps(&mut coarse);
        for (coarse, fine) in coarse.into_iter().zip(layout.spread(x)) {
            assert_eq!(coarse.is_nan(), fine.is_nan());
            assert!(fine.is_nan() || (coarse - fine).abs() < 8.5 * layout.slice.pixel);
        }
    }

    #[test]
    fn repeated_segments_make_one_loop() {
        let [a, b, c] = [DVec2::ZERO, DVec2::X, DVec2::Y];
        let lines = chain(
            &[[a, b], [b, a], [c, b], [c, c], [a, c], [a, c]],
            Extent::around(a, DVec2::ONE),
        );
        assert_eq!(lines, [[a, c, b, a]]);
    }

    #[test]
    fn points_are_found_again_in_a_zoomed_slice() {
        let whole = coin(None).whole;
        let layout = coin(Some(Extent::around(whole.max, whole.size())));
        assert!((layout.slice.pixel * 256.0 / whole.size().max_element() - 1.0).abs() < 1e-9);
        for (place, &point) in layout.points.iter().enumerate() {
            assert_eq!(layout.place_at(layout.flatten(point)), Some(place));
        }
        assert!(
            layout
                .outline
                .iter()
                .all(|line| line.first() == line.last())
        );
    }
}
