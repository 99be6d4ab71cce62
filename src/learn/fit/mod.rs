//! Fits H in stages, each with twice the sources of the last.
//!
//! The fit minimises the mean squared residual of walks from the points being solved, which is
//! the variance that will be left. Its walks are its own, and never count as results.

mod guards;
mod jumps;
mod least_squares;
mod rows;
mod sites;
mod vanes;

use std::ops::RangeInclusive;
use std::time::Instant;

use glam::Vec3;
use rayon::prelude::*;

use crate::Result;
use crate::control::harmonic::{
    Freedom, Harmonic, Observation, POLYNOMIAL_TERMS, PointSource, Vane,
};
use crate::geometry::Dimension;
use crate::walk::{Solver, Visit};
use rows::{Row, RowSource, Rows};
use sites::{Site, add_sites, lift};

const FIRST_SOURCES: usize = 64;
/// Rows of the system for each unknown.
const ROWS_PER_TERM: usize = 12;
/// Among walls, this many more each add up all the visits of a walk.
const WHOLE_WALKS_PER_TERM: usize = 2;
/// How much a net charge weighs against the residual of a walk, where there must be none.
const NEUTRALITY: f64 = 100.0;
/// Keeps the weights small enough that their sum in f32 adds less noise than the fit removes.
const RIDGE: f64 = 1e-12;
/// The core radius of a soft source over the spacing of its site.
const CORE: f32 = 3.0;
/// The size that one source is expected to reach in the domain. This prior weighs against the
/// residual as noise, and tames sources that few walks come near.
const PEAK: f64 = 10.0;
/// Just high enough to be proved out of reach, and several times the finest ε.
const LOWEST_SOURCE: f32 = 1.2e-5;
const MAX_SOFT_SOURCES: usize = 512;
/// The stages in which vanes may show that they pay. The first is not held up by the search for jumps.
/// They need several, since they gain little while the smooth part of g is poorly matched.
const SOURCES_TO_JUDGE_VANES: RangeInclusive<usize> = 128..=512;
/// A walk takes about as long as this many point sources.
const TERMS_PER_WALK: usize = 1200;

/// The fit that takes the jumps out of g and does no more, if g has any.
pub fn vanes_alone(solver: &Solver) -> Option<Harmonic> {
    let vanes = vanes::for_jumps(solver);
    (!vanes.is_empty()).then(|| Harmonic {
        vanes,
        ..Harmonic::zero(solver.problem().domain.dimension)
    })
}

pub struct Fitter {
    solver: Solver,
    source: RowSource,
    /// Without the vanes, which are taken off each observation once.
    fit: Harmonic,
    vanes: Vec<Vane>,
    follows_jumps: bool,
    /// The fit with vanes, while one without them does better.
    rival: Option<Box<Self>>,
    /// About the most that each term reaches in the domain at weight one; 0 for the polynomial.
    peaks: Vec<f64>,
    boundary_sites: Vec<Site>,
    interior_sites: Vec<Site>,
    next_sources: usize,
    /// What the last stage took to draw its rows, and to fit them.
    draw_seconds: f64,
    fit_seconds: f64,
    /// The mean squared residual of the fit on its own walks, and the last stage's over that.
    mean_square: f64,
    last_gain: f64,
}

/// The walks that the next stage is fitted to.
pub struct Drawn {
    rows: Rows,
    rival: Option<Box<Self>>,
}

impl Fitter {
    pub fn new(solver: &Solver, starts: &[Vec3], seed: u64, follows_jumps: bool) -> Self {
        Self::with_source(solver, RowSource::new(solver, starts, seed), follows_jumps)
    }

    fn with_source(solver: &Solver, source: RowSource, follows_jumps: bool) -> Self {
        Self {
            vanes: Vec::new(),
            follows_jumps,
            rival: None,
            solver: solver.clone(),
            source,
            fit: Harmonic::zero(solver.problem().domain.dimension),
            peaks: vec![0.0; POLYNOMIAL_TERMS],
            boundary_sites: Vec::new(),
            interior_sites: Vec::new(),
            next_sources: FIRST_SOURCES,
            draw_seconds: 0.0,
            fit_seconds: 0.0,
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
            Dimension::Two if !self.solver.has_walls() => 512,
            _ => 2048,
        };
        self.next_sources > most
    }

    pub fn fit(&self) -> Harmonic {
        Harmonic {
            vanes: self.vanes.clone(),
            ..self.fit.clone()
        }
    }

    /// About the variance that the fit leaves. Among walls, its own rows say little of that.
    pub fn variance(&self) -> Option<f64> {
        (!self.solver.has_walls()).then_some(self.mean_square)
    }

    /// How many times the last stage lowered the residual on the fit's own rows.
    pub fn last_gain(&self) -> f64 {
        self.last_gain
    }

    /// A forecast for the next stage. Drawing takes linear time, and fitting a large one cubic time.
    pub fn next_seconds(&self) -> f64 {
        let own = match self.next_sources / FIRST_SOURCES {
            ..=2 => 0.02,
            3..=8 => 2.0 * self.draw_seconds + 3.0 * self.fit_seconds,
            _ => 2.0 * self.draw_seconds + 5.0 * self.fit_seconds,
        };
        own + self.rival.as_deref().map_or(0.0, Self::next_seconds)
    }

    /// How many point sources and soft sources the next stage has.
    fn next_size(&self) -> [usize; 2] {
        let point_sources = self.next_sources;
        let soft = match self.fit.dimension {
            _ if !Freedom::of(self.solver.problem()).soft_sources => 0,
            _ if self.solver.exact_bowl().is_some() => 0,
            Dimension::Two => point_sources,
            Dimension::Three => (point_sources / 2).min(MAX_SOFT_SOURCES),
        };
        [point_sources, soft]
    }

    /// The part of a stage that needs the device.
    pub fn draw(&mut self) -> Result<Drawn> {
        if self.follows_jumps && self.next_sources == *SOURCES_TO_JUDGE_VANES.start() {
            self.rival = self.with_vanes().map(Box::new);
        }
        let rival = self.rival.as_deref_mut().map(Self::draw).transpose()?;
        let began = Instant::now();
        let count = ROWS_PER_TERM * self.next_size().iter().sum::<usize>() + 1024;
        let rows = self.source.draw(count, &self.fit, &self.vanes)?;
        self.draw_seconds = began.elapsed().as_secs_f64();
        Ok(Drawn {
            rows,
            rival: rival.map(Box::new),
        })
    }

    /// A fit that starts afresh at this one's next stage, if g has jumps.
    fn with_vanes(&self) -> Option<Self> {
        let vanes = vanes::for_jumps(&self.solver);
        (!vanes.is_empty()).then(|| Self {
            vanes,
            next_sources: self.next_sources,
            ..Self::with_source(&self.solver, self.source.twin(), false)
        })
    }

    /// Fits the next stage. Vanes that pay once are kept, since more sources only favour them.
    pub fn refine(&mut self, drawn: Drawn) {
        let began = Instant::now();
        self.fit_to(drawn.rows);
        self.fit_seconds = began.elapsed().as_secs_f64();
        if let Some((mut rival, drawn)) = self.rival.take().zip(drawn.rival) {
            rival.refine(*drawn);
            if rival.effort() < self.effort() {
                *self = *rival;
            } else if SOURCES_TO_JUDGE_VANES.contains(&rival.next_sources) {
                self.rival = Some(rival);
            }
        }
    }

    /// Proportional to the time in which walks with this fit reach a given error. It reads no clock, so
    /// a seed always gives the same fit.
    fn effort(&self) -> f64 {
        self.mean_square * (TERMS_PER_WALK + self.fit().cost()) as f64
    }

    fn fit_to(&mut self, rows: Rows) {
        let Rows {
            mut rows,
            walks,
            visits,
        } = rows;
        let [point_sources, soft] = self.next_size();
        let (known, walked) = (self.fit.sources.len(), rows.len());
        rows.extend(guards::rows(
            &self.solver,
            &self.fit.sources,
            &rows,
            &self.fit,
            &self.vanes,
        ));
        self.add_point_sources(&rows, point_sources);
        self.fit
            .weights
            .resize(POLYNOMIAL_TERMS + self.fit.sources.len(), 0.0);
        rows.extend(guards::rows(
            &self.solver,
            &self.fit.sources[known..],
            &rows[..walked],
            &self.fit,
            &self.vanes,
        ));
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

        let columns = POLYNOMIAL_TERMS + self.fit.sources.len();
        match self.solve(&rows, walks, &visits) {
            Some(weights) => self.fit.weights = weights,
            None => self.fit.weights.resize(columns, 0.0),
        }
        let square = |row: &Row| row.weight * self.fit.residual(&row.seen).powi(2);
        // Added up in order, so that a seed always gives the same fit.
        let squares: Vec<f64> = rows[..walked].par_iter().map(square).collect();
        let mean_square = squares.iter().sum::<f64>() / walks as f64 + f64::MIN_POSITIVE;
        if self.mean_square.is_finite() {
            self.last_gain = self.mean_square / mean_square;
        }
        self.mean_square = mean_square;
        self.next_sources *= 2;
    }

    /// The weights of the fit's terms, unless rounding defeats the factorisation.
    fn solve(&self, rows: &[Row], walks: usize, visits: &[Visit]) -> Option<Vec<f32>> {
        let (fit, columns) = (&self.fit, POLYNOMIAL_TERMS + self.fit.sources.len());
        let (freedom, bowl) = (Freedom::of(self.solver.problem()), self.solver.exact_bowl());
        let add_terms = |seen: &Observation, factor: f64, row: &mut [f64]| {
            (fit.terms(seen).enumerate()).for_each(|(column, term)| row[column] += factor * term);
            row[columns] += factor * f64::from(seen.estimate);
        };
        // A residual that has one sign all over a wall adds up as a walk comes back to it, and so does
        // far more harm than its size at any one place suggests. Whole walks show that.
        let whole: Vec<&[Visit]> = visits.chunk_by(|a, b| a.walk == b.walk).collect();
        let some = &whole[..whole.len().min(WHOLE_WALKS_PER_TERM * columns)];
        let factor = (whole.len() as f64 / some.len() as f64).sqrt();
        let sum = |visits: &&[Visit]| {
            let mut row = vec![0.0; columns + 1];
            for visit in *visits {
                add_terms(
                    &visit.observation,
                    factor * f64::from(visit.local_time),
                    &mut row,
                );
            }
            row
        };
        let mut sums: Vec<Vec<f64>> = some.par_iter().map(sum).collect();
        if freedom.is_neutral {
            let charge =
                |column| f64::from(u8::from((POLYNOMIAL_TERMS..columns).contains(&column)));
            sums.push(
                (0..=columns)
                    .map(|column| NEUTRALITY * (walks as f64).sqrt() * charge(column))
                    .collect(),
            );
        }
        let fill = |index: usize, row: &mut [f64]| {
            match rows.get(index) {
                Some(Row { seen, weight, .. }) => {
                    row.fill(0.0);
                    add_terms(seen, weight.sqrt(), row);
                }
                None => row.copy_from_slice(&sums[index - rows.len()]),
            }
            if let Some(bowl) = bowl {
                row[columns] -= f64::from(bowl) * std::mem::take(&mut row[POLYNOMIAL_TERMS - 1]);
            }
            for (term, _) in row
                .iter_mut()
                .zip(freedom.polynomial)
                .filter(|pair| !pair.1)
            {
                *term = 0.0;
            }
        };
        let noise = self.mean_square.min(0.1) * walks as f64 / rows.len() as f64;

        let penalties = Vec::from_iter(self.peaks.iter().map(|size| noise * (size / PEAK).powi(2)));
        let solve = |ridge| least_squares::solve(rows.len() + sums.len(), &penalties, ridge, fill);
        let solution = [RIDGE, 1e4 * RIDGE].into_iter().find_map(solve)?;

        let mut weights: Vec<f32> = solution.into_iter().map(|weight| weight as f32).collect();
        weights[POLYNOMIAL_TERMS - 1] += bowl.unwrap_or(0.0);
        if freedom.is_neutral && columns > POLYNOMIAL_TERMS {
            let charges = weights[POLYNOMIAL_TERMS..]
                .iter()
                .map(|&weight| f64::from(weight));
            weights[POLYNOMIAL_TERMS] -= charges.sum::<f64>() as f32;
        }
        Some(weights)
    }

    fn add_point_sources(&mut self, rows: &[Row], total: usize) {
        let (problem, known) = (self.solver.problem(), self.boundary_sites.len());
        let on_boundary = rows.iter().filter(|row| row.seen.has_point());
        let samples: Vec<_> = on_boundary
            .map(|row| (row.seen.point, row.energy))
            .collect();
        add_sites(&mut self.boundary_sites, &samples, total - known);
        let lowest = if problem.leaves_epsilon_open() {
            LOWEST_SOURCE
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
                    row.seen.sample,
                    row.energy.sqrt() * row.weight.sqrt() as f32 * row.seen.sample_weight,
                )
            };
            let samples: Vec<_> = rows
                .iter()
                .filter(|row| row.seen.sample_weight > 0.0)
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
