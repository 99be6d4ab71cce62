//! The observations that a stage of the fit is made to.

use glam::Vec3;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use rayon::prelude::*;

use crate::Result;
use crate::control::harmonic::{Harmonic, Observation, Vane};
use crate::walk::{EndSampler, Observations, Solver, Visit};

/// Observations drawn to pick each row from.
const DRAWS_PER_ROW: usize = 6;
const DRAWS_WITH_VANES: usize = 3;
const WALKS_PER_START: usize = 16;
/// Where a walk gives many observations, there are still this many walks, from this many starts.
const LEAST_WALKS: usize = 256;
const LEAST_STARTS: usize = 128;
/// A residual on a wall is taken to keep its sign for a local time of this part of the thickness.
const COHERENCE: f64 = 0.5;

/// An observation in the system. Its squared residual counts `weight` times.
pub struct Row {
    pub seen: Observation,
    pub weight: f64,
    /// Its share of the last fit's squared residual.
    pub energy: f32,
}

pub struct Rows {
    pub rows: Vec<Row>,
    /// How many walks they were picked from, and all that those kept of their visits to walls.
    pub walks: usize,
    pub visits: Vec<Visit>,
}

pub struct RowSource {
    solver: Solver,
    starts: Vec<Vec3>,
    rng: SmallRng,
    sampler: Option<EndSampler>,
    /// Walks among walls are too slow to throw away, so they serve every later stage too.
    drawn: Observations,
    /// For each of their ends and visits, the greatest chance that it has had of being picked. A
    /// source that was put in for some rows would run wild if it lost them.
    chances: [Vec<f32>; 2],
}

impl RowSource {
    pub fn new(solver: &Solver, starts: &[Vec3], seed: u64) -> Self {
        Self {
            solver: solver.clone(),
            starts: starts.to_vec(),
            rng: SmallRng::seed_from_u64(seed),
            sampler: None,
            drawn: Observations::default(),
            chances: Default::default(),
        }
    }

    /// One that starts afresh, with the random numbers that this one would use next.
    pub fn twin(&self) -> Self {
        Self {
            rng: self.rng.clone(),
            ..Self::new(&self.solver, &self.starts, 0)
        }
    }

    /// About `count` rows, half of them picked for what `fit` leaves of them: near a jump in g,
    /// those few decide the next fit.
    pub fn draw(&mut self, count: usize, fit: &Harmonic, vanes: &[Vane]) -> Result<Rows> {
        if !self.solver.has_walls() {
            (self.drawn, self.chances) = Default::default();
        }
        let known = self.drawn.ends.len();
        // Vanes are costly, and leave no few rows that matter most.
        self.walk_for(
            count
                * if vanes.is_empty() {
                    DRAWS_PER_ROW
                } else {
                    DRAWS_WITH_VANES
                },
            fit,
        )?;
        Observation::take_off(&mut self.drawn.ends[known..], vanes);
        let (Observations { ends, visits }, rng) = (&self.drawn, &mut self.rng);
        let coherence = COHERENCE * f64::from(self.solver.problem().thickness.min(1.0));
        let of_end = |&end: &Observation| {
            (
                end,
                f64::from(u8::from(
                    end.value_weight != 0.0 || end.sample_weight != 0.0,
                )),
            )
        };
        let of_visit = |visit: &Visit| {
            (
                visit.observation,
                coherence * f64::from(visit.local_time.abs()),
            )
        };
        let all: Vec<(Observation, f64)> = ends
            .iter()
            .map(of_end)
            .chain(visits.iter().map(of_visit))
            .collect();

        let size = |(seen, weight): &(Observation, f64)| {
            if *weight == 0.0 {
                0.0
            } else {
                weight.sqrt() * fit.residual(seen).abs() + 1e-12
            }
        };
        let sizes: Vec<f64> = all.par_iter().map(size).collect();
        let (total, even) = (
            sizes.iter().sum::<f64>(),
            1.0 / sizes.iter().filter(|&&size| size > 0.0).count() as f64,
        );
        self.chances[0].resize(ends.len(), 0.0);
        self.chances[1].resize(visits.len(), 0.0);
        let pick = |(((seen, weight), size), earlier): (((Observation, f64), f64), &mut f32)| {
            let chance = (count as f64 * (even + size / total) / 2.0)
                .max((*earlier).into())
                .min(1.0);
            *earlier = chance as f32;
            (size > 0.0 && rng.random_bool(chance)).then(|| Row {
                seen,
                weight: weight / chance,
                energy: (size * size / chance) as f32,
            })
        };
        let rows: Vec<Row> = all
            .into_iter()
            .zip(sizes)
            .zip(self.chances.iter_mut().flatten())
            .filter_map(pick)
            .collect();
        Ok(Rows {
            rows,
            walks: ends.len(),
            visits: visits.clone(),
        })
    }

    /// Walks until there are about this many observations.
    fn walk_for(&mut self, observations: usize, fit: &Harmonic) -> Result<()> {
        let sampler = (self.sampler.take())
            .map_or_else(|| EndSampler::new(&self.solver, self.rng.random()), Ok)?;
        let sampler = self.sampler.insert(sampler);
        // Not every walk fills its places.
        let per_walk = 1 + sampler.visits_per_walk() / 2;
        let walks = (observations / per_walk)
            .max(LEAST_WALKS)
            .saturating_sub(self.drawn.ends.len());
        let lanes = LEAST_STARTS.max(self.solver.profile().least_lanes);
        let each = (walks / lanes).clamp(1, WALKS_PER_START);
        let starts: Vec<Vec3> = (0..walks / each)
            .filter_map(|_| self.starts.choose(&mut self.rng).copied())
            .collect();
        sampler.sample(
            &starts,
            each as u32,
            self.solver.epsilon(Some(fit)),
            &mut self.drawn,
        )
    }
}
