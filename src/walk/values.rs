//! What samples of the conditions and of f say about the solution, before any walk is made.

use glam::Vec3;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use super::Solver;
use crate::control::harmonic::{Harmonic, Observation};

use crate::geometry::{Dimension, spread};
use crate::problem::{Expr, Law};

const BOUNDARY_SAMPLES: usize = 2048;
const INTERIOR_SAMPLES: usize = 256;

/// Shaders work with (u − offset) / scale, which is of order one whatever the units.
#[derive(Clone, Copy, Debug)]
pub struct Values {
    pub offset: f64,
    pub scale: f64,
    /// About the most that the source and the walls add to u, in the problem's own units.
    rise: f64,
}

impl Values {
    pub const UNSCALED: Self = Self {
        offset: 0.0,
        scale: 1.0,
        rise: 0.0,
    };

    /// A middle value and a spread for u.
    pub(super) fn typical(solver: &Solver) -> Self {
        let (problem, frame) = (&solver.problem, solver.problem.domain.frame);
        let samples = solver.boundary_samples().into_iter();
        let mut values: Vec<f64> = samples.map(|(_, g)| g).collect();
        values.sort_by(f64::total_cmp);
        let walls = solver.wall_samples();
        let mut levels: Vec<f64> = walls
            .iter()
            .map(|wall| wall.inflow / wall.absorption)
            .collect();
        levels.retain(|level| level.is_finite());
        levels.sort_by(f64::total_cmp);
        let middle = values
            .get(values.len() / 2)
            .or(levels.get(levels.len() / 2));
        // Screening and the far field both draw u towards zero.
        let fades = problem.equation.screening > 0.0
            || (problem.is_outside() && problem.domain.dimension == Dimension::Three);
        let offset = middle.copied().filter(|_| !fades).unwrap_or(0.0);
        let mut spread =
            values.iter().map(|v| (v - offset).abs()).sum::<f64>() / values.len().max(1) as f64;

        // What flows in must leave again: by the cooled walls, or over a length of about one.
        let has_other_way_out = solver.has_fixed_values() || problem.is_outside();
        let conductance = walls
            .iter()
            .map(|wall| wall.measure * wall.absorption)
            .sum::<f64>()
            + f64::from(u8::from(has_other_way_out))
            + problem.unit_screening().min(1.0);
        let inflow = walls
            .iter()
            .map(|wall| wall.measure * (wall.inflow - wall.absorption * offset).abs());
        let wall_rise = inflow.sum::<f64>() / conductance;
        let volume =
            walls.iter().map(|wall| wall.measure).sum::<f64>() * f64::from(problem.thickness) / 4.0;
        spread += wall_rise;
        let mut source_rise = 0.0;
        if solver.has_source() {
            // The source raises u by about f d², at distance d from the boundary, and more behind walls.
            let rise = |p: Vec3| {
                let depth = f64::from(solver.radius(p)) * frame.scale;
                let area = depth * depth + volume / conductance * frame.scale * frame.scale;
                problem.equation.source.eval(frame.to_world(p)).abs()
                    * area.min(problem.equation.screening.recip())
            };
            let rises = solver
                .interior_points(INTERIOR_SAMPLES, 0)
                .into_iter()
                .map(rise);
            let rises: Vec<f64> = rises.filter(|rise| rise.is_finite()).collect();
            spread += rises.iter().sum::<f64>() / INTERIOR_SAMPLES as f64;
            source_rise = rises.into_iter().fold(0.0, f64::max);
        }
        Self {
            offset,
            scale: if spread.is_normal() {
                spread
            } else {
                offset.abs().max(1.0)
            },
            rise: source_rise + wall_rise,
        }
    }

    /// The inflow of u − offset.
    pub fn shifted_inflow(&self, absorption: &Expr, inflow: &Expr) -> Expr {
        inflow.minus(&absorption.times(&Expr::number(self.offset)))
    }

    pub fn normalised(&self, value: f64) -> f64 {
        (value - self.offset) / self.scale
    }
}

/// A wall at one place, in unit coordinates.
struct WallPlace {
    /// The area or length that it stands for.
    measure: f64,
    absorption: f64,
    inflow: f64,
}

impl Solver {
    /// Points all over the part of the boundary that has fixed values, and g there.
    fn boundary_samples(&self) -> Vec<(Vec3, f64)> {
        let fixed = &self.shared.scenery.fixed;
        let stride = fixed.len().div_ceil(BOUNDARY_SAMPLES).max(1);
        let mut rng = SmallRng::seed_from_u64(0);
        let samples = fixed.iter().step_by(stride).cycle().take(BOUNDARY_SAMPLES);
        let samples = samples.map(|&index| {
            let piece = self.problem.domain.bvh.primitives()[index as usize];
            let p = piece
                .a
                .lerp(piece.b.lerp(piece.c, rng.random()), rng.random());
            self.sample_of_g(p.into(), index as usize)
        });
        samples.filter(|(_, g)| g.is_finite()).collect()
    }

    /// One or more on every wall.
    fn wall_samples(&self) -> Vec<WallPlace> {
        let (domain, boundary) = (&self.problem.domain, &self.problem.boundary);
        let (scale, count) = (domain.frame.scale, boundary.exposures.len());
        let each = BOUNDARY_SAMPLES.div_ceil(count.max(1));
        let sample = |index: usize| {
            let (primitive, normal) = (index / each, domain.normal(index / each).as_dvec3());
            let Law::Wall { absorption, inflow } = boundary.law(primitive) else {
                return None;
            };
            let point = spread::on_element(domain.corners(primitive), index);
            let [absorption, inflow] =
                [absorption, inflow].map(|expr| scale * expr.eval_on(point, normal));
            let measure = f64::from(domain.bvh.primitives()[primitive].measure()) / each as f64;
            (absorption + inflow).is_finite().then_some(WallPlace {
                measure,
                absorption,
                inflow,
            })
        };
        (0..count * each)
            .into_par_iter()
            .filter_map(sample)
            .collect()
    }

    /// What the boundary asks of H at a point of a primitive, if walks can meet it from one side.
    pub(crate) fn observe(&self, primitive: usize, point: Vec3) -> Option<Observation> {
        let boundary = &self.problem.boundary;

        let seen = self.observe_law(
            boundary.tags[primitive],
            point,
            self.problem.domain.normal(primitive),
        );
        (boundary
            .exposures
            .get(primitive)
            .is_none_or(|exposure| exposure.is_one_sided())
            && seen.estimate.is_finite())
        .then_some(seen)
    }

    /// f, in unit coordinates and normalised values.
    pub(crate) fn unit_source(&self, point: Vec3) -> f64 {
        let frame = self.problem.domain.frame;
        self.problem.equation.source.eval(frame.to_world(point)) * frame.scale * frame.scale
            / self.values.scale
    }

    pub(crate) fn observe_law(&self, tag: u32, point: Vec3, normal: Vec3) -> Observation {
        let (frame, values) = (self.problem.domain.frame, self.values);
        let at = |expr: &Expr| expr.eval_on(frame.to_world(point), normal.as_dvec3());
        let (estimate, value_weight, slope_weight) =
            match &self.problem.boundary.regions[tag as usize].law {
                Law::Fixed(g) => (values.normalised(at(g)), 1.0, Vec3::ZERO),
                Law::Wall { absorption, inflow } => {
                    let [mu, h] = [absorption, inflow].map(|expr| frame.scale * at(expr));
                    ((h - mu * values.offset) / values.scale, mu as f32, normal)
                }
            };
        Observation {
            estimate: estimate as f32,
            point,
            value_weight,
            slope_weight,
            ..Observation::default()
        }
    }

    /// NaN on a wall.
    fn sample_of_g(&self, p: Vec3, primitive: usize) -> (Vec3, f64) {
        let domain = &self.problem.domain;
        (
            p,
            match self.problem.boundary.law(primitive) {
                Law::Fixed(g) => g.eval_on(
                    domain.frame.to_world(p),
                    domain.normal(primitive).as_dvec3(),
                ),
                Law::Wall { .. } => f64::NAN,
            },
        )
    }

    /// How far apart the results of two walks can be, in normalised values, with `fit` taken off.
    pub(crate) fn range(&self, fit: Option<&Harmonic>) -> f64 {
        let domain = &self.problem.domain;
        let mut samples = self.boundary_samples();
        // However small a part is, its value counts.
        let boundary = &self.problem.boundary;
        let mut seen = vec![false; boundary.regions.len()];
        for index in self
            .shared
            .scenery
            .fixed
            .iter()
            .map(|&index| index as usize)
        {
            if !std::mem::replace(&mut seen[boundary.tags[index] as usize], true) {
                samples.push(self.sample_of_g(domain.frame.to_unit(domain.centroid(index)), index));
            }
        }
        let residual = |&(p, g): &(Vec3, f64)| {
            self.values.normalised(g) - fit.map_or(0.0, |fit| fit.value(p.as_dvec3()))
        };
        let mut residuals: Vec<f64> = samples.par_iter().map(residual).collect();
        // A walk on stars may be absorbed on the way.
        residuals.extend(self.problem.needs_stars().then_some(0.0));
        let [low, high] =
            [f64::min, f64::max].map(|pick| residuals.iter().copied().reduce(pick).unwrap_or(0.0));
        let source = fit.map_or(self.values.rise / self.values.scale, |_| 0.0);
        high - low + source
    }

    /// Whether g changes so fast along the boundary that no fit is likely to follow it: values a
    /// short way apart have a correlation under one half.
    pub(crate) fn has_fine_boundary_values(&self) -> bool {
        const SHORT_WAY: f32 = 0.05;
        let domain = &self.problem.domain;
        let value_near = |p: Vec3| {
            let closest = domain.bvh.closest(p);
            self.sample_of_g(closest.point, closest.primitive as usize)
        };
        let (mut near, mut far, mut previous) = (0.0, 0.0, None);
        for (index, p) in self
            .interior_points(INTERIOR_SAMPLES, 0)
            .into_iter()
            .enumerate()
        {
            let (point, value) = value_near(p);
            let aside = SHORT_WAY * Vec3::AXES[index % domain.dimension.count()];
            let change = value_near(point + aside).1 - value;
            if !change.is_nan() {
                near += change.powi(2);
                far += (previous.replace(value).unwrap_or(value) - value).powi(2);
            }
        }
        near > far / 2.0
    }
}
