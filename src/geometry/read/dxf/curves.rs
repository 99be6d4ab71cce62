//! The curves of a drawing, as points close enough for segments to stand for them.

use std::f64::consts::TAU;

use glam::{DVec3, DVec4, Vec4Swizzles};

use crate::geometry::mesh::enclose;

/// How far a segment may be from its curve, as a part of the curve's size.
const FLATNESS: f64 = 2e-5;
/// A chord over one degree is 1.9e-5 of the diameter from its arc.
const ARC_STEP: f64 = TAU / 360.0;
/// The most that AutoCAD allows. Evaluation takes time quadratic in it.
const MAX_DEGREE: usize = 25;
/// How often a piece of a spline may be halved. Smooth ones need half as many.
const MAX_HALVINGS: u32 = 12;

/// The points `centre + u cos t + v sin t` from t = `start` over `sweep`, with both ends.
pub fn arc(centre: DVec3, [u, v]: [DVec3; 2], start: f64, sweep: f64) -> Vec<DVec3> {
    // The slack keeps rounding from adding a segment to a quarter or a whole turn.
    let count = (sweep.abs() / ARC_STEP - 1e-6).ceil().max(1.0) as u32;
    let point = |i: u32| {
        let (sin, cos) = (start + sweep * f64::from(i) / f64::from(count)).sin_cos();
        centre + u * cos + v * sin
    };
    (0..=count).map(point).collect()
}

/// The anticlockwise angle from `start` to `end`. Ends that meet make a whole turn.
pub fn sweep(start: f64, end: f64) -> f64 {
    /// Writers round 2π to as few as six decimals.
    const SAME: f64 = 1e-6;
    let sweep = (end - start).rem_euclid(TAU);
    let is_whole =
        start == end || (end - start).abs() > 1.0 && !(SAME..TAU - SAME).contains(&sweep);
    if is_whole { TAU } else { sweep }
}

/// The points of a polyline. Each corner has a bulge: the tangent of a quarter of the angle of the
/// arc to the next corner, positive if that runs anticlockwise.
pub fn polyline(corners: &[(DVec3, f64)], closed: bool) -> Vec<DVec3> {
    let mut points: Vec<DVec3> = corners.iter().take(1).map(|corner| corner.0).collect();
    let ends = corners
        .iter()
        .skip(1)
        .chain(corners.first().filter(|_| closed));
    for (&(from, bulge), &(to, _)) in corners.iter().zip(ends) {
        let angle = 4.0 * bulge.atan();
        if angle.abs() > ARC_STEP && from != to {
            let left = DVec3::Z.cross(to - from);
            let centre = from.midpoint(to) + left * (1.0 / bulge - bulge) / 4.0;
            let between = arc(
                centre,
                [from - centre, DVec3::Z.cross(from - centre)],
                0.0,
                angle,
            );
            points.extend(&between[1..between.len() - 1]);
        } else if bulge.abs() > FLATNESS {
            // A shallow arc is a parabola, and its centre too far away to work from.
            let rise = DVec3::Z.cross(from - to) * bulge / 2.0;
            points.extend(
                (1..8)
                    .map(|i| f64::from(i) / 8.0)
                    .map(|t| from.lerp(to, t) + rise * 4.0 * t * (1.0 - t)),
            );
        }
        points.push(to);
    }
    points
}

/// A rational B-spline.
pub struct Spline {
    degree: usize,
    knots: Vec<f64>,
    /// Each times its weight, and then the weight.
    controls: Vec<DVec4>,
}

impl Spline {
    /// Missing weights are 1, and missing knots are evenly spaced. An error completes "the spline…".
    pub fn new(
        degree: usize,
        mut knots: Vec<f64>,
        points: &[DVec3],
        weights: &[f64],
    ) -> Result<Self, String> {
        let count = points.len();
        if !(1..count.min(MAX_DEGREE + 1)).contains(&degree) {
            return Err(format!(
                "cannot have degree {degree} with {count} control points"
            ));
        }
        let needed = count + degree + 1;
        if knots.is_empty() {
            knots = (0..needed).map(|i| i.clamp(degree, count) as f64).collect();
        }
        if knots.len() != needed || !knots.is_sorted() || knots[degree] == knots[count] {
            return Err(format!("needs {needed} knots in rising order"));
        }
        if !weights.is_empty() && weights.len() != count
            || weights.iter().any(|&weight| weight <= 0.0)
        {
            return Err("needs a positive weight for each control point".into());
        }
        let weighted =
            |(i, point): (usize, &DVec3)| point.extend(1.0) * weights.get(i).unwrap_or(&1.0);
        Ok(Self {
            degree,
            knots,
            controls: points.iter().enumerate().map(weighted).collect(),
        })
    }

    /// The cubic spline through `points`, with chord lengths as its parameter. An end without a
    /// direction has no curvature. If the last point is the first, the curve is smooth there too.
    pub fn through(points: &[DVec3], directions: [Option<DVec3>; 2]) -> Result<Self, String> {
        if points.len() < 2 {
            return Err("has neither control points nor two fit points".into());
        }
        let chords: Vec<DVec3> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let is_closed = points.len() > 3 && points.first() == points.last();
        let slopes = slopes(&chords, directions, is_closed);
        // Each piece is a Bézier curve, so each knot within is there three times.
        let (mut controls, mut knots) = (vec![points[0]], vec![0.0; 4]);
        for (i, chord) in chords.iter().enumerate() {
            let third = chord.length() / 3.0;
            controls.extend([
                points[i] + slopes[i] * third,
                points[i + 1] - slopes[i + 1] * third,
                points[i + 1],
            ]);
            knots.extend([(i + 1) as f64; 3]);
        }
        knots.push(chords.len() as f64);
        Self::new(3, knots, &controls, &[])
    }

    /// De Boor's algorithm, for a `t` between knot `span` and the next.
    fn at(&self, span: usize, t: f64) -> DVec3 {
        let first = span - self.degree;
        let mut points = self.controls[first..=span].to_vec();
        for level in 1..=self.degree {
            for j in (level..=self.degree).rev() {
                let (low, high) = (self.knots[first + j], self.knots[span + 1 + j - level]);
                points[j] = points[j - 1].lerp(points[j], (t - low) / (high - low));
            }
        }
        points[self.degree].xyz() / points[self.degree].w
    }

    pub fn points(&self) -> Vec<DVec3> {
        let [low, high] = enclose(
            self.controls
                .iter()
                .map(|control| control.xyz() / control.w),
        );
        let tolerance = FLATNESS * (high - low).max_element();
        let mut points = Vec::new();
        for span in (self.degree..self.controls.len())
            .filter(|&span| self.knots[span] < self.knots[span + 1])
        {
            if points.is_empty() {
                points.push(self.at(span, self.knots[span]));
            }
            self.follow(
                span,
                [self.knots[span], self.knots[span + 1]],
                tolerance,
                MAX_HALVINGS,
                &mut points,
            );
        }
        points
    }

    /// Adds the points after `from` up to `to`.
    fn follow(
        &self,
        span: usize,
        [from, to]: [f64; 2],
        tolerance: f64,
        halvings: u32,
        points: &mut Vec<DVec3>,
    ) {
        let [start, end] = [from, to].map(|t| self.at(span, t));
        let direction = (end - start).normalize_or_zero();
        // The middle alone would miss an S, which crosses its chord there.
        let strays = (1..=self.degree | 1).any(|i| {
            let offset = self.at(
                span,
                from + (to - from) * i as f64 / ((self.degree | 1) + 1) as f64,
            ) - start;
            offset.reject_from_normalized(direction).length() > tolerance
        });
        if strays && halvings > 0 {
            let middle = from.midpoint(to);
            self.follow(span, [from, middle], tolerance, halvings - 1, points);
            self.follow(span, [middle, to], tolerance, halvings - 1, points);
        } else {
            points.push(end);
        }
    }
}

/// The derivative at each end of some chords that makes a cubic spline's curvature continuous.
fn slopes(chords: &[DVec3], [first, last]: [Option<DVec3>; 2], is_closed: bool) -> Vec<DVec3> {
    /// The equations are diagonally dominant by a factor of 2, so each sweep gains a bit at least.
    const SWEEPS: usize = 53;
    let count = chords.len();
    let mut slopes = vec![DVec3::ZERO; count + 1];
    for i in (0..SWEEPS).flat_map(|_| 0..=count) {
        // Each chord at this point, with the point at its other end.
        let before = i
            .checked_sub(1)
            .or(is_closed.then_some(count - 1))
            .map(|chord| (chord, chord));
        let after = (i < count)
            .then_some(i)
            .or(is_closed.then_some(0))
            .map(|chord| (chord, chord + 1));
        let (mut sum, mut weight) = (DVec3::ZERO, 0.0);
        for (chord, other) in before.into_iter().chain(after) {
            let length = chords[chord].length();
            sum += (3.0 * chords[chord] / length - slopes[other]) / length;
            weight += 2.0 / length;
        }
        let given = first.filter(|_| i == 0).or(last.filter(|_| i == count));
        slopes[i] = given.unwrap_or(sum / weight);
    }
    slopes
}
