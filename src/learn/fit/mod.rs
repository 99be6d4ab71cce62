//! Fits H in stages, each with twice the sources of the last.
//!
//! The fit minimises the mean squared residual of walks from the points being solved, which is
//! the variance that will be left. Its walks are its own, and never count as results.

mod least_squares;
mod sites;

use std::time::Instant;

use glam::Vec3;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use crate::Result;
use crate::control::harmonic::{End, Harmonic, POLYNOMIAL_TERMS, PointSource};
use crate::geometry::Dimension;
use crate::problem::FINEST_EPSILON;
use crate::walk::{DETAIL_OVER_EPSILON, EndSampler, Solver};
use sites::{Site, add_sites, lift};

const FIRST_SOURCES: usize = 64;
/// Rows of the system for each unknown, and walks drawn to pick each row from.
const ROWS_PER_TERM: usize = 12;
const WALKS_PER_ROW: usize = 6;
const WALKS_PER_START: u32 = 16;
/// Keeps the weights small enough that their sum in f32 adds less noise than the fit removes.
const RIDGE: f64 = 1e-12;
/// The core radius of a soft source over the spacing of its site.
const CORE: f32 = 3.0;
/// The size that one source is expected to reach in the domain. This prior weighs against the
/// residual as noise, and tames sources that few walks come near.
const PEAK: f64 = 2.0;
const MAX_SOFT_SOURCES: usize = 512;

/// A walk in the system, which stands for `weight` walks.
struct Row {
    end: End,
    weight: f64,
    /// Its share of the last fit's squared residual.
    energy: f32,
}

pub struct Fitter {
    solver: Solver,
    starts: Vec<Vec3>,
    rng: SmallRng,
    sampler: Option<EndSampler>,
    fit: Harmonic,
    /// About the most that each term reaches in the domain at weight one; 0 for the polynomial.
    peaks: Vec<f64>,
    boundary_sites: Vec<Site>,
    interior_sites: Vec<Site>,
    next_sources: usize,
    last_seconds: f64,
    /// The mean squared residual of the fit on its own walks, and the last stage's over that.
    mean_square: f64,
    last_gain: f64,
}

/// The walks that the next stage is fitted to.
pub struct Rows {
    rows: Vec<Row>,
    began: Instant,
}

impl Fitter {
    pub fn new(solver: &Solver, starts: &[Vec3], seed: u64) -> Self {
        Self {
            solver: solver.clone(),
            starts: starts.to_vec(),
            rng: SmallRng::seed_from_u64(seed),
            sampler: None,
            fit: Harmonic::zero(solver.problem().domain.dimension),
            peaks: vec![0.0; POLYNOMIAL_TERMS],
            boundary_sites: Vec::new(),
            interior_sites: Vec::new(),
            next_sources: FIRST_SOURCES,
            last_seconds: 0.0,
            mean_square: f64::INFINITY,
            last_gain: 3.5,
        }
    }

    /// The size of the next stage.
    pub fn next_sources(&self) -> usize {
        self.next_sources
    }

    pub fn is_complete(&self) -> bool {
        let most = match self.fit.dimension {
            Dimension::Two => 512,
            Dimension::Three => 2048,
        };
        self.next_sources > most
    }

    pub fn fit(&self) -> &Harmonic {
        &self.fit
    }

    /// About the variance that the fit leaves.
    pub fn mean_square(&self) -> f64 {
        self.mean_square
    }

    pub fn last_seconds(&self) -> f64 {
        self.last_seconds
    }

    /// A forecast for the next stage. Large ones take cubic time.
    pub fn next_seconds(&self) -> f64 {
        match self.next_sources / FIRST_SOURCES {
            ..=2 => 0.02,
            3..=8 => 3.0 * self.last_seconds,
            _ => 6.0 * self.last_seconds,
        }
    }

    /// How many sharp and soft sources the next stage has.
    fn next_size(&self) -> [usize; 2] {
        let sharp = self.next_sources;
        let soft = match self.fit.dimension {
            _ if !self.solver.has_source() => 0,
            Dimension::Two => sharp,
            Dimension::Three => (sharp / 2).min(MAX_SOFT_SOURCES),
        };
        [sharp, soft]
    }

    /// The part of a stage that needs the device.
    pub fn draw(&mut self) -> Result<Rows> {
        let (began, [sharp, soft]) = (Instant::now(), self.next_size());
        let rows = self.draw_rows(ROWS_PER_TERM * (sharp + soft) + 1024)?;
        Ok(Rows { rows, began })
    }

    /// Fits the next stage.
    pub fn refine(&mut self, Rows { rows, began }: Rows) {
        let ([sharp, soft], has_source) = (self.next_size(), self.solver.has_source());
        self.add_sharp_sources(&rows, sharp);
        self.add_soft_sources(&rows, soft);
        let domain = &self.solver.problem().domain;
        let peak = |source: &PointSource| match domain.dimension {
            Dimension::Two => 1.0,
            _ if source.is_soft() => f64::from(source.softness).sqrt().recip(),
            _ => f64::from(domain.bvh.closest(source.centre).distance).recip(),
        };
        self.peaks.extend(
            self.fit.sources[self.peaks.len() - POLYNOMIAL_TERMS..]
                .iter()
                .map(peak),
        );

        let (fit, columns) = (&self.fit, POLYNOMIAL_TERMS + self.fit.sources.len());
        let fill = |index: usize, row: &mut [f64]| {
            let Row { end, weight, .. } = &rows[index];
            let root = weight.sqrt();
            fit.terms(end)
                .enumerate()
                .for_each(|(column, term)| row[column] = root * term);
            row[columns] = root * f64::from(end.estimate);
            if !has_source {
                row[POLYNOMIAL_TERMS - 1] = 0.0;
            }
        };
        let noise = self.mean_square.min(0.1) * WALKS_PER_ROW as f64;

        let penalties: Vec<f64> = self
            .peaks
            .iter()
            .map(|peak| noise * (peak / PEAK).powi(2))
            .collect();
        // If rounding defeats the factorisation, a stiffer one will do; failing that, the last fit.
        let solution = [RIDGE, 1e4 * RIDGE]
            .into_iter()
            .find_map(|ridge| least_squares::solve(rows.len(), &penalties, ridge, fill));
        match solution {
            Some(weights) => {
                self.fit.weights = weights.into_iter().map(|weight| weight as f32).collect()
            }
            None => self.fit.weights.resize(columns, 0.0),
        }
        let square = |row: &Row| row.weight * self.fit.residual(&row.end).powi(2);
        // Added up in order, so that a seed always gives the same fit.
        let squares: Vec<f64> = rows.par_iter().map(square).collect();
        let mean_square = squares.iter().sum::<f64>()
            / rows.iter().map(|row| row.weight).sum::<f64>()
            + f64::MIN_POSITIVE;
        if self.mean_square.is_finite() {
            self.last_gain = self.mean_square / mean_square;
        }
        self.mean_square = mean_square;
        self.next_sources *= 2;
        self.last_seconds = began.elapsed().as_secs_f64();
    }

    /// About `count` walks, half of them picked for their residual: near a jump in g, those few
    /// decide the fit.
    fn draw_rows(&mut self, count: usize) -> Result<Vec<Row>> {
        let tasks = count * WALKS_PER_ROW / WALKS_PER_START as usize;
        let starts: Vec<Vec3> = (0..tasks)
            .filter_map(|_| self.starts.choose(&mut self.rng).copied())
            .collect();
        let sampler = self
            .sampler
            .take()
            .map_or_else(|| EndSampler::new(&self.solver, self.rng.random()), Ok)?;
        let ends = self.sampler.insert(sampler).sample(
            &starts,
            WALKS_PER_START,
            self.solver.epsilon(Some(&self.fit)),
        )?;
        let sizes: Vec<f64> = ends
            .par_iter()
            .map(|end| self.fit.residual(end).abs() + 1e-12)
            .collect();
        let (total, even) = (sizes.iter().sum::<f64>(), 1.0 / ends.len() as f64);
        let pick = |(end, size): (End, f64)| {
            let chance = (count as f64 * (even + size / total) / 2.0).min(1.0);
            self.rng.random_bool(chance).then(|| Row {
                end,
                weight: 1.0 / chance,
                energy: (size * size / chance) as f32,
            })
        };
        Ok(ends.into_iter().zip(sizes).filter_map(pick).collect())
    }

    fn add_sharp_sources(&mut self, rows: &[Row], total: usize) {
        let (problem, known) = (self.solver.problem(), self.boundary_sites.len());
        let samples: Vec<_> = rows.iter().map(|row| (row.end.point, row.energy)).collect();
        add_sites(&mut self.boundary_sites, &samples, total - known);
        let lowest = if problem.leaves_epsilon_open() {
            DETAIL_OVER_EPSILON * FINEST_EPSILON
        } else {
            self.solver.epsilon(None)
        };
        // Far sources suit smooth data, on which each stage gains much. Jumps and corners gain
        // little, and need near ones.
        let height = (0.45 * self.last_gain as f32).clamp(0.9, 2.5);
        let lifted = |site: &Site| {
            lift(
                &problem.domain,
                site.point,
                (height * site.spacing).max(lowest),
            )
        };
        let centres: Vec<Vec3> = self.boundary_sites[known..]
            .par_iter()
            .filter_map(lifted)
            .collect();
        self.fit
            .sources
            .extend(centres.into_iter().map(|centre| PointSource {
                centre,
                softness: 0.0,
            }));
    }

    fn add_soft_sources(&mut self, rows: &[Row], total: usize) {
        let known = self.interior_sites.len();
        if total > known {
            let share = |row: &Row| {
                (
                    row.end.sample,
                    row.energy.sqrt() * row.weight.sqrt() as f32 * row.end.weight,
                )
            };
            let samples: Vec<_> = rows
                .iter()
                .filter(|row| row.end.weight > 0.0)
                .map(share)
                .collect();
            add_sites(&mut self.interior_sites, &samples, total - known);
            let source = |site: &Site| PointSource {
                centre: site.point,
                softness: (CORE * site.spacing).powi(2).max(1e-6),
            };
            self.fit
                .sources
                .extend(self.interior_sites[known..].iter().map(source));
        }
    }
}
