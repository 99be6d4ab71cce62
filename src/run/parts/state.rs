//! What a run over the parts has found, in a form that can be stored, resumed and merged.

use serde::{Deserialize, Serialize};

use super::layout::{Jumps, PartFacts};
use crate::run::Tally;
use crate::run::accuracy::lost_walks;
use crate::text::quote;
use crate::walk::Counts;
use crate::{Error, Method, Result};

/// Error bars from fewer rounds are rough, and are not trusted to stop a run.
const TRUSTED_ROUNDS: f64 = 24.0;
/// Rare outcomes have been looked for in at least this many walks.
const LEAST_WALKS: u64 = 1024;

/// One part of the boundary, and what u does on it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartEstimate {
    /// That of the scene's part or of the file's group, or `(rest)`.
    pub name: String,
    /// Its area, or in 2D its length.
    pub measure: f64,
    /// Whether its condition is a fixed value.
    pub is_fixed: bool,
    /// The mean of u over it.
    pub mean: f64,
    /// The whole error of that, on the scale of one standard error.
    pub mean_error: f64,
    /// ∫ ∂u/∂n, which is positive where heat flows in. It is infinite if the part meets a different
    /// fixed value, and NaN if it meets both a higher and a lower one.
    pub flux: f64,
    /// The whole error of that.
    pub flux_error: f64,
}

/// What the fluxes must add up to, and by how much they miss it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FluxBalance {
    /// ∫ f + σu over the domain.
    pub source: f64,
    /// The sum of the fluxes, less the source.
    pub excess: f64,
    /// The whole error of that. An excess of several times this is a fault.
    pub excess_error: f64,
}

/// What the divergence theorem is good for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Balance {
    Checks,
    /// The flux through this part, which has the only fixed value.
    Gives(usize),
    /// Some flux is infinite, or goes to infinity.
    Open,
}

#[derive(Clone, Copy)]
pub enum Quantity {
    Mean(usize),
    Flux(usize),
    Source,
    Excess,
}

impl Quantity {
    pub fn count(parts: usize) -> usize {
        2 * parts + 2
    }

    pub fn index(self, parts: usize) -> usize {
        match self {
            Self::Mean(part) => 2 * part,
            Self::Flux(part) => 2 * part + 1,
            Self::Source => 2 * parts,
            Self::Excess => 2 * parts + 1,
        }
    }
}

/// Outputs of a quantity's tally: itself; a bound on its bias; and how far off it would be if all its
/// walks were wrong by their whole range.
pub const VALUE: usize = 0;
pub const BIAS: usize = 1;
pub const RANGE: usize = 2;

/// Files store it as it is serialised, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PartsState {
    /// The problem's fingerprint.
    pub(super) problem: u64,
    pub method: Method,
    pub seed: u64,
    /// The shards whose walks are in here, from 0.
    pub shards: Vec<u32>,
    pub shard_count: u32,
    pub(super) facts: Vec<PartFacts>,
    pub(super) balance: Balance,
    /// The heat that flows in, for a flux of one, if there is a conductivity.
    pub watts_per_flux: Option<f64>,
    /// The sizes that a mean and a flux are expected to have.
    pub(super) scales: [f64; 2],
    /// Each has streams of its own.
    pub(super) rounds: u64,
    pub counts: Counts,
    pub seconds: f64,
    pub control: String,
    /// One for each [`Quantity`], with a round for a walk.
    pub(super) tallies: Vec<Tally<3>>,
}

impl PartsState {
    /// The value, the noise that further walks remove, and the bias that they do not.
    fn parts_of(&self, quantity: Quantity) -> [f64; 3] {
        let tally = &self.tallies[quantity.index(self.facts.len())];
        let [value, bias, range] = [VALUE, BIAS, RANGE].map(|output| tally.statistics(output));
        // As at a point, each lost walk counts as one more outcome that has not been seen.
        let unseen = (1 + self.counts.escaped + self.counts.cut_short) as f64
            / (self.counts.walks + LEAST_WALKS) as f64;
        [
            value.mean,
            value.std_error.hypot(unseen * range.mean),
            bias.mean,
        ]
    }

    fn with_error(&self, quantity: Quantity) -> [f64; 2] {
        let [value, noise, bias] = self.parts_of(quantity);
        [value, noise.hypot(bias)]
    }

    pub fn estimates(&self) -> Vec<PartEstimate> {
        let estimate = |(part, facts): (usize, &PartFacts)| {
            let [mean, mean_error] = self.with_error(Quantity::Mean(part));
            let [flux, flux_error] = match facts.jumps {
                Jumps::None => self.with_error(Quantity::Flux(part)),
                Jumps::Down => [f64::INFINITY, f64::NAN],
                Jumps::Up => [f64::NEG_INFINITY, f64::NAN],
                Jumps::BothWays => [f64::NAN; 2],
            };
            PartEstimate {
                name: facts.name.clone(),
                measure: facts.measure,
                is_fixed: facts.is_fixed,
                mean,
                mean_error,
                flux,
                flux_error,
            }
        };
        self.facts.iter().enumerate().map(estimate).collect()
    }

    pub fn balance(&self) -> Option<FluxBalance> {
        let ([source, _], [excess, excess_error]) = (
            self.with_error(Quantity::Source),
            self.with_error(Quantity::Excess),
        );
        (self.balance == Balance::Checks).then_some(FluxBalance {
            source,
            excess,
            excess_error,
        })
    }

    /// The largest error of a mean over the spread of u, or of a flux over the largest flux: as it will
    /// be once this many shards are merged, and the part of it that is bias.
    pub fn relative_errors(&self, shards: u32) -> [f64; 2] {
        let finite = || {
            (0..self.facts.len())
                .filter(|&part| self.facts[part].jumps == Jumps::None)
                .map(Quantity::Flux)
        };
        // Where nothing flows, no error is small beside the flux.
        let largest = finite()
            .map(|flux| self.parts_of(flux)[0].abs())
            .fold(1e-3 * self.scales[1], f64::max);
        let means = (0..self.facts.len()).map(|part| (Quantity::Mean(part), self.scales[0]));
        means.chain(finite().map(|flux| (flux, largest))).fold(
            [0.0; 2],
            |worst, (quantity, scale)| {
                let [_, noise, bias] = self.parts_of(quantity);
                [
                    worst[0].max((noise / f64::from(shards).sqrt()).hypot(bias) / scale),
                    worst[1].max(bias / scale),
                ]
            },
        )
    }

    pub fn has_results(&self) -> bool {
        self.rounds > 0
    }

    pub(super) fn is_trusted(&self) -> bool {
        self.tallies[Quantity::Source.index(self.facts.len())].effective_walks() >= TRUSTED_ROUNDS
    }

    /// What a user must know of the results, a sentence each.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = lost_walks(self.counts);
        let infinite = Vec::from_iter(
            self.facts
                .iter()
                .filter(|facts| facts.jumps != Jumps::None)
                .map(|facts| quote(&facts.name)),
        );
        if !infinite.is_empty() {
            warnings.push(format!(
                "the flux through {} is infinite, since different fixed values meet along an edge. Leave an insulated strip between them, or make one of them a cooled wall",
                infinite.join(", ")
            ));
        }
        if let Some(balance) = self.balance().filter(|balance| {
            self.is_trusted() && balance.excess.abs() > 5.0 * balance.excess_error
        }) {
            warnings.push(format!(
                "the fluxes miss the source by {:.1e}, where their errors allow {:.1e}, so do not trust them. Look for faults in the mesh with `quietwalk inspect`",
                balance.excess, balance.excess_error
            ));
        }
        warnings
    }

    /// What keeps the walks of two states from belonging to one job, if anything does.
    pub(super) fn difference(&self, other: &Self) -> Option<&'static str> {
        let names =
            |state: &Self| Vec::from_iter(state.facts.iter().map(|facts| facts.name.clone()));
        let differences = [
            (
                self.problem != other.problem || names(self) != names(other),
                "the scene differs (its geometry, parts, conditions or equation)",
            ),
            (self.method != other.method, "the method differs"),
            (self.seed != other.seed, "the seed differs"),
            (
                self.shard_count != other.shard_count,
                "the number of shards differs",
            ),
        ];
        differences
            .into_iter()
            .find(|difference| difference.0)
            .map(|difference| difference.1)
    }

    /// Whether a state that was read from a file makes sense.
    pub fn is_whole(&self) -> bool {
        self.tallies.len() == Quantity::count(self.facts.len())
    }

    /// Adds another shard of the same job.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        if let Some(difference) = self.difference(&other) {
            return Err(Error::Mismatch(format!(
                "the shards are not of one job: {difference}"
            )));
        }
        crate::run::state::add_shards(&mut self.shards, other.shards, self.shard_count)?;
        self.counts += other.counts;
        self.seconds = self.seconds.max(other.seconds);
        self.tallies
            .iter_mut()
            .zip(&other.tallies)
            .for_each(|(into, from)| into.merge(from));
        Ok(())
    }
}
