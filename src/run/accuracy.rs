//! How far a run's estimates can be trusted: their total error, and what to warn of.
//!
//! The total error has four parts, added in squares: the Monte Carlo error; outcomes too rare to
//! have been seen yet; the bias that audits measured; and the rounding of a result to f32.

use glam::{DVec3, DVec4};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bias::{ROUNDING, SHELL};
use super::estimator::Estimator;
use super::{RunState, Tally};
use crate::geometry::walls::SKIN;
use crate::walk::kernel::LEAST_STAR;
use crate::walk::{Counts, Solver};

/// Error bars from fewer walks are rough, and are not trusted to stop a run.
pub const TRUSTED_WALKS: u64 = 32;
/// No value is known better than this part of the solution's spread: half an f32 step.
const RESOLUTION: f64 = 3e-8;
/// On walls, the rounding of positions, normals and coefficients is not measured, and stays below this.
const WALL_RESOLUTION: f64 = 2e-7;
/// A trial has looked for rare outcomes in at least this many walks.
const TRIAL_WALKS: u64 = 8192;
/// The noise of the clusters is judged by this many points, since every audit waits for it.
const MOST_SAMPLED: usize = 1 << 15;
/// Points that one thread takes at a time.
const CHUNK: usize = 1 << 14;

/// The result at one point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate of u. NaN outside the domain.
    pub value: f64,
    /// Its Monte Carlo error alone. NaN before the second walk.
    pub std_error: f64,
    /// The variance of one walk. While a control variate improves, mostly that of the best so far.
    pub variance: f64,
    /// Walks made from this point.
    pub walks: u64,
    /// The expected size of the whole error, on the scale of one standard error. It adds the
    /// measured bias of ε and of rounding, and an allowance for outcomes that the walks so far are
    /// too few to have met. NaN before the second walk, and for a biased method.
    pub total_error: f64,
    /// ∇u, if [`Settings::gradient`](crate::Settings) asked for it. Otherwise NaN, as it is on the boundary.
    pub gradient: DVec3,
    /// The root mean square length of the gradient's whole error.
    pub gradient_error: f64,
}

/// Two gradients that were not estimated count as equal.
impl PartialEq for Estimate {
    fn eq(&self, other: &Self) -> bool {
        let fields = |&Self {
                          value,
                          std_error,
                          variance,
                          walks,
                          total_error,
                          gradient,
                          gradient_error,
                      }: &Self| {
            (
                [value, std_error, variance, total_error],
                walks,
                (!gradient.is_nan()).then_some((gradient, gradient_error)),
            )
        };
        fields(self) == fields(other)
    }
}

/// What a run's walks could return without the tallies showing it, in the problem's own units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Unseen {
    /// How far a rare walk from one of the points lies from their mean, if its weight is one. A
    /// walk's weight is the inverse of its variance, so this shrinks with the weight's root.
    outlier: f64,
    /// How far apart any two walks can be.
    range: f64,
    resolution: f64,
}

impl RunState {
    /// Notes that `estimator` has added this many walks to the tallies.
    pub(super) fn note_walks(&mut self, estimator: &Estimator, solver: &Solver, walks: u64) {
        let (value_scale, counts) = (solver.values.scale, self.header.counts);
        let mut resolution = RESOLUTION;
        if solver.has_walls() {
            // The results of walks vary by about the spread over the domain's thickness.
            let spread = estimator
                .efficiency
                .variance
                .sqrt()
                .min(estimator.range.max(1.0));
            resolution = WALL_RESOLUTION
                .hypot(wall_shift(counts) * spread / f64::from(solver.problem.thickness));
        }
        self.bias.epoch.weight += estimator.weight * walks as f64;
        self.header.unseen = Unseen {
            outlier: value_scale * estimator.outlier * estimator.weight.sqrt(),
            range: value_scale * estimator.range,
            resolution: value_scale * resolution,
        };
    }

    /// The square of what a tally's standard error and its bias leave out.
    ///
    /// By Laplace's rule of succession, an outcome that n walks have not met has a chance of about
    /// 1/n. That holds at each point for what other points have met, and over all points together
    /// for what none has. Each walk that was lost counts as one more such outcome.
    fn squared_unseen(&self, tally: &Tally) -> f64 {
        let Unseen {
            outlier,
            range,
            resolution,
        } = self.header.unseen;
        let here = outlier * outlier / tally.typical_weight() / tally.effective_walks().powi(2);
        let counts = self.header.counts;
        let lost = (counts.escaped + counts.cut_short) as f64;
        let anywhere = range * (1.0 + lost) / (counts.walks + TRIAL_WALKS) as f64;
        here + anywhere * anywhere + resolution * resolution
    }

    /// Gives the estimate at each place.
    fn estimator(&self) -> impl Fn(usize) -> Estimate + Sync {
        let biases = self.bias.of_clusters();
        move |place| {
            let tally = &self.tallies[place];
            let cluster = self.bias.cluster_of.get(place);
            let cluster = cluster.filter(|_| !self.header.method.is_biased());
            let bias = cluster.map_or(f64::NAN, |&cluster| biases[usize::from(cluster)]);
            let statistics = tally.statistics(0);
            let slope = self.slopes.get(place).copied().unwrap_or_default();
            let unseen = self.squared_unseen(tally);
            let (gradient, gradient_error) = slope.estimate(unseen.sqrt(), bias);
            Estimate {
                gradient,
                gradient_error,
                value: statistics.mean,
                std_error: statistics.std_error,
                variance: statistics.variance,
                walks: tally.walks(),
                total_error: (statistics.std_error.powi(2) + unseen + bias * bias).sqrt(),
            }
        }
    }

    pub fn estimates(&self) -> Vec<Estimate> {
        let places = (0..self.tallies.len()).into_par_iter().with_min_len(CHUNK);
        places.map(self.estimator()).collect()
    }

    /// The root mean square standard error in each cluster, or the resolution if that is more.
    pub(super) fn noise_of_clusters(&self) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.bias.clusters.len()];
        let pairs = self.tallies.iter().zip(&self.bias.cluster_of);
        for (tally, &cluster) in pairs.step_by(1 + self.header.inside_points / MOST_SAMPLED) {
            if tally.walks() > 1 {
                let [squares, count] = &mut sums[usize::from(cluster)];
                *squares += tally.statistics(0).std_error.powi(2);
                *count += 1.0;
            }
        }
        let noise = |[squares, count]: [f64; 2]| (squares / count).sqrt().max(self.resolution());
        sums.into_iter().map(noise).collect()
    }

    /// The least total error that a point can have.
    pub(super) fn resolution(&self) -> f64 {
        self.header.unseen.resolution
    }

    /// Root mean squares over the points.
    pub(super) fn errors(&self) -> Errors {
        let biases = self.bias.of_clusters();
        let squares = |(tally, place): (&Tally, usize)| {
            let cluster = self.bias.cluster_of.get(place);
            let bias = cluster.map_or(f64::NAN, |&cluster| biases[usize::from(cluster)]);
            let standard = tally.statistics(0).std_error.powi(2);
            DVec4::new(
                standard,
                standard + self.squared_unseen(tally),
                bias * bias,
                1.0,
            )
        };
        let of_chunk = |(index, tallies): (usize, &[Tally])| {
            let places = tallies.iter().zip(index * CHUNK..);
            places
                .filter(|(tally, _)| tally.walks() > 1)
                .map(squares)
                .sum()
        };
        // Added in order, so that a seed always gives the same numbers.
        let chunks: Vec<DVec4> = self
            .tallies
            .par_chunks(CHUNK)
            .enumerate()
            .map(of_chunk)
            .collect();
        let sums: DVec4 = chunks.into_iter().sum();
        let [standard, noise, bias] = (sums.truncate() / sums.w).to_array().map(f64::sqrt);
        Errors {
            standard,
            noise,
            bias,
        }
    }

    /// Why no number of further walks like the last could bring the total error down to `target`.
    pub(super) fn obstacle_to(&self, target: f64) -> Option<Obstacle> {
        let [shell, rounding] = [SHELL, ROUNDING].map(|output| self.bias.proven(output));
        let rounding = rounding.hypot(self.resolution());
        if rounding >= target {
            Some(Obstacle::Rounding(rounding))
        } else {
            (shell.hypot(rounding) >= target).then_some(Obstacle::Shell(shell))
        }
    }

    /// What a user must know of the walks so far.
    pub fn warnings(&self) -> Vec<String> {
        let (counts, walks) = (self.header.counts, self.header.walks_per_point());
        let mut warnings = lost_walks(counts);
        let pairs = self.slopes.iter().zip(&self.tallies);
        let on_boundary = pairs
            .filter(|(slope, tally)| slope.clearance == 0.0 && tally.walks() > 0)
            .count();
        if on_boundary > 0 {
            warnings.push(format!("{on_boundary} of the points lie on the boundary, where walks give no gradient. Move them a little way in; `quietwalk parts` gives the flux through a face"));
        }
        if self.bias.cluster_of.is_empty() {
            warnings.push("a checkpoint of version 1 holds no measurement of its bias, so total_error is not known: resume the run to measure it".into());
        }
        if self.header.has_fixed_epsilon && self.bias.epoch.is_audited {
            let (shell, noise) = (self.bias.proven(SHELL), self.errors().standard);
            if shell > noise.max(self.resolution()) {
                warnings.push(format!(
                    "epsilon {:.1e} is too coarse: stopping at it leaves an error of about {shell:.1e}, \
                     where the noise is {noise:.1e}. Lower it, or leave it to the solver",
                    self.header.epsilon
                ));
            }
        }
        if self.header.has_stopped && walks < TRUSTED_WALKS as f64 {
            warnings.push(format!(
                "{walks:.0} walks per point are too few for std_error to be trusted: go by total_error, \
                 or walk for longer"
            ));
        }
        warnings
    }
}

/// A warning for each way in which some of these walks went wrong.
pub fn lost_walks(counts: Counts) -> Vec<String> {
    let mut warnings = Vec::new();
    let part = |count: u64| format!("{count} of {} walks", counts.walks);
    if counts.cut_short > 0 {
        warnings.push(format!(
            "{} were cut short before they reached the boundary, which biases the result: raise epsilon, or where there are walls, fix the value on more of the boundary",
            part(counts.cut_short)
        ));
    }
    if counts.escaped > 0 {
        warnings.push(format!("{} got through a wall, and were ended there. Each may be wrong by the whole range of u", part(counts.escaped)));
    }
    if counts.leaked > 0 {
        warnings.push("some walks reached a hole in the boundary, and took the boundary function's value there".into());
    }
    warnings
}

/// How far the walls may seem to have moved, in unit coordinates: walks turn back a skin short of one,
/// and a forced step may be out by its length.
pub fn wall_shift(counts: Counts) -> f64 {
    let forced = counts.forced_steps as f64 / counts.walks.max(1) as f64;
    f64::from(SKIN) + forced.min(1.0) * f64::from(LEAST_STAR)
}

#[derive(Clone, Copy, Debug)]
pub struct Errors {
    pub standard: f64,
    /// All of the total error that further walks remove.
    pub noise: f64,
    pub bias: f64,
}

impl Errors {
    pub const UNKNOWN: Self = Self {
        standard: f64::NAN,
        noise: f64::NAN,
        bias: f64::NAN,
    };

    /// The total error once this many shards like this one are merged.
    pub fn total(self, shards: u32) -> f64 {
        (self.noise / f64::from(shards).sqrt()).hypot(self.bias)
    }
}

/// What keeps a run from its target error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// Each with the error that it leaves.
    Rounding(f64),
    Shell(f64),
    /// With the seconds that it would take.
    Time(f64),
}

impl Obstacle {
    pub fn explain(self, target: f64, has_fixed_epsilon: bool) -> String {
        let why = match self {
            Self::Rounding(error) => {
                format!("the walks' 32-bit arithmetic leaves an error of about {error:.1e}")
            }
            Self::Shell(error) if has_fixed_epsilon => format!(
                "stopping at epsilon leaves an error of about {error:.1e}. Lower epsilon, or leave it to the solver"
            ),
            Self::Shell(error) => format!(
                "even the smallest epsilon leaves an error of about {error:.1e} in a domain of this size"
            ),
            Self::Time(seconds) => format!(
                "it would take about {:.0} days. Ask for less, or give --seconds too",
                seconds / 86_400.0
            ),
        };
        format!("the target error {target:.1e} cannot be reached: {why}")
    }
}
