//! What samples of g and f say about the solution, before any walk is made.

use glam::Vec3;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use super::Solver;
use crate::control::harmonic::Harmonic;

const BOUNDARY_SAMPLES: usize = 2048;
const INTERIOR_SAMPLES: usize = 256;

/// Shaders work with (u − offset) / scale, which is of order one whatever the units.
#[derive(Clone, Copy, Debug)]
pub struct Values {
    pub offset: f64,
    pub scale: f64,
    /// About the most that the source adds to u, in the problem's own units.
    source_rise: f64,
}

impl Values {
    pub const UNSCALED: Self = Self {
        offset: 0.0,
        scale: 1.0,
        source_rise: 0.0,
    };

    /// A middle value and a spread for u.
    pub(super) fn typical(solver: &Solver) -> Self {
        let (problem, frame) = (&solver.problem, solver.problem.domain.frame);
        let samples = solver.boundary_samples().into_iter();
        let mut values: Vec<f64> = samples.map(|(_, g)| g).collect();
        values.sort_by(f64::total_cmp);
        let offset = values.get(values.len() / 2).copied().unwrap_or(0.0);
        let mut spread =
            values.iter().map(|v| (v - offset).abs()).sum::<f64>() / values.len().max(1) as f64;
        let mut source_rise = 0.0;
        if solver.has_source() {
            // The source raises u by about f d², at distance d from the boundary.
            let rise = |p: Vec3| {
                let depth = f64::from(solver.radius(p)) * frame.scale;
                problem.equation.source.eval(frame.to_world(p)).abs() * depth * depth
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
            source_rise,
        }
    }

    pub fn normalised(&self, value: f64) -> f64 {
        (value - self.offset) / self.scale
    }
}

impl Solver {
    /// Points all over the boundary, and g there.
    fn boundary_samples(&self) -> Vec<(Vec3, f64)> {
        let domain = &self.problem.domain;
        let stride = domain.tags.len().div_ceil(BOUNDARY_SAMPLES);
        let mut rng = SmallRng::seed_from_u64(0);
        let pieces = domain.bvh.primitives().iter().zip(&domain.tags);
        let samples = pieces.step_by(stride).cycle().take(BOUNDARY_SAMPLES);
        let samples = samples.map(|(piece, tag)| {
            let p = piece
                .a
                .lerp(piece.b.lerp(piece.c, rng.random()), rng.random());
            self.sample_of_g(p.into(), tag.group)
        });
        samples.filter(|(_, g)| g.is_finite()).collect()
    }

    fn sample_of_g(&self, p: Vec3, group: u32) -> (Vec3, f64) {
        let world = self.problem.domain.frame.to_world(p);
        (p, self.problem.boundary(group).eval(world))
    }

    /// How far apart the results of two walks can be, in normalised values, with `fit` taken off.
    pub(crate) fn range(&self, fit: Option<&Harmonic>) -> f64 {
        let domain = &self.problem.domain;
        let mut samples = self.boundary_samples();
        // However small a group is, its value counts.
        let mut seen = vec![false; domain.mesh.labels.len()];
        for (piece, tag) in domain.bvh.primitives().iter().zip(&domain.tags) {
            if !std::mem::replace(&mut seen[tag.group as usize], true) {
                let middle = (piece.a + piece.b + piece.c) / 3.0;
                samples.push(self.sample_of_g(middle.into(), tag.group));
            }
        }
        let residual = |&(p, g): &(Vec3, f64)| {
            self.values.normalised(g) - fit.map_or(0.0, |fit| fit.value(p.as_dvec3()))
        };
        let residuals: Vec<f64> = samples.par_iter().map(residual).collect();
        let [low, high] =
            [f64::min, f64::max].map(|pick| residuals.iter().copied().reduce(pick).unwrap_or(0.0));
        let source = fit.map_or(self.values.source_rise / self.values.scale, |_| 0.0);
        high - low + source
    }

    /// Whether g changes so fast along the boundary that no fit is likely to follow it: values a
    /// short way apart have a correlation under one half.
    pub(crate) fn has_fine_boundary_values(&self) -> bool {
        const SHORT_WAY: f32 = 0.05;
        let domain = &self.problem.domain;
        let value_near = |p: Vec3| {
            let closest = domain.bvh.closest(p);
            self.sample_of_g(closest.point, domain.tags[closest.primitive as usize].group)
        };
        let (mut near, mut far, mut previous) = (0.0, 0.0, None);
        for (index, p) in self
            .interior_points(INTERIOR_SAMPLES, 0)
            .into_iter()
            .enumerate()
        {
            let (point, value) = value_near(p);
            let aside = SHORT_WAY * Vec3::AXES[index % domain.dimension.count()];
            near += (value_near(point + aside).1 - value).powi(2);
            far += (previous.replace(value).unwrap_or(value) - value).powi(2);
        }
        near > far / 2.0
    }
}
