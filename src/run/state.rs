//! Everything that a run has found, in a form that can be stored, resumed and merged.

use serde::{Deserialize, Serialize};

use super::accuracy::Unseen;
use super::bias::Bias;
use super::report::mean_of;
use super::schedule::Schedule;
use super::{LogRow, MseKind, Slope, Summary, Tally};
use crate::walk::Counts;
use crate::{Error, Method, Result};

/// The part of a run's state that does not grow with its points. Checkpoints store it as it is
/// serialised, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunHeader {
    /// The problem's fingerprint.
    pub problem: u64,
    pub(super) points: u64,
    pub(super) inside_points: usize,
    pub method: Method,
    pub seed: u64,
    /// The shards whose walks are in here, from 0.
    pub shards: Vec<u32>,
    pub shard_count: u32,
    pub(super) schedule: Schedule,
    pub(super) counts: Counts,
    pub(super) seconds: f64,
    pub(super) setup_seconds: f64,
    pub(super) training_seconds: f64,
    pub(super) walk_seconds: f64,
    pub(super) adapter: String,
    pub(super) control: String,
    pub(super) log: Vec<LogRow>,
    /// That of the last walks, in the geometry's own units.
    #[serde(default)]
    pub(super) epsilon: f64,
    #[serde(default)]
    pub(super) has_fixed_epsilon: bool,
    #[serde(default)]
    pub(super) has_stopped: bool,
    #[serde(default)]
    pub(super) unseen: Unseen,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RunState {
    pub header: RunHeader,
    /// One for each point, inside the domain or not.
    pub tallies: Vec<Tally>,
    /// The same, if the run wants gradients.
    pub slopes: Vec<Slope>,
    pub bias: Bias,
}

impl RunHeader {
    pub fn sweeps(&self) -> u64 {
        self.schedule.sweeps
    }

    pub(super) fn walks_per_point(&self) -> f64 {
        (self.counts.walks + self.counts.reused) as f64 / self.inside_points.max(1) as f64
    }
}

impl RunState {
    /// What keeps the walks of two states from belonging to one job, if anything does.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        let (a, b) = (&self.header, &other.header);
        Some(if a.problem != b.problem {
            "the scene differs (its geometry, conditions, equation or epsilon)".into()
        } else if a.points != b.points
            || a.inside_points != b.inside_points
            || self.tallies.len() != other.tallies.len()
        {
            "the points differ (the slice, its resolution, or the points file)".into()
        } else if self.slopes.len() != other.slopes.len() {
            "one has gradients and the other has none".into()
        } else if a.method != b.method {
            format!("the method differs ({} and {})", a.method, b.method)
        } else if a.seed != b.seed {
            format!("the seed differs ({} and {})", a.seed, b.seed)
        } else if a.shard_count != b.shard_count {
            format!(
                "the number of shards differs ({} and {})",
                a.shard_count, b.shard_count
            )
        } else {
            return None;
        })
    }

    /// Pools the shards of one job.
    pub fn merge(mut states: Vec<Self>) -> Result<Self> {
        states.sort_by(|a, b| a.header.shards.cmp(&b.header.shards));
        let mut states = states.into_iter();
        let mut all = states
            .next()
            .ok_or_else(|| Error::Usage("there are no shards to merge".into()))?;
        for state in states {
            if let Some(difference) = all.difference(&state) {
                return Err(Error::Mismatch(format!(
                    "the shards are not of one job: {difference}"
                )));
            }
            let (into, from) = (&mut all.header, state.header);
            add_shards(&mut into.shards, from.shards, from.shard_count)?;
            into.counts += from.counts;
            into.seconds = into.seconds.max(from.seconds);
            into.setup_seconds += from.setup_seconds;
            into.training_seconds += from.training_seconds;
            into.walk_seconds += from.walk_seconds;
            into.log.clear();
            all.bias.merge(state.bias);
            all.tallies
                .iter_mut()
                .zip(&state.tallies)
                .for_each(|(into, from)| into.merge(from));
            (all.slopes.iter_mut().zip(&state.slopes))
                .for_each(|(into, from)| into.tally.merge(&from.tally));
        }
        // Checkpoints of version 1 have no total error, and their standard error stands in.
        let errors = all.errors();
        let mse = errors.total(1).max(errors.standard).powi(2);
        let header = &mut all.header;
        if header.log.is_empty() && mse.is_finite() && !header.method.is_biased() {
            header.log.push(LogRow {
                seconds: header.seconds,
                walks: header.walks_per_point(),
                mse,
                kind: MseKind::Estimated,
            });
        }
        Ok(all)
    }

    pub fn summary(&self) -> Summary {
        let (header, tallies, errors) = (&self.header, &self.tallies, self.errors());
        let walks = header.counts.walks;
        Summary {
            method: header.method,
            biased: header.method.is_biased(),
            adapter: header.adapter.clone(),
            seed: header.seed,
            points: tallies.len(),
            inside_points: header.inside_points,
            walks_per_point: header.walks_per_point(),
            total_walks: walks,
            seconds: header.seconds,
            setup_seconds: header.setup_seconds,
            training_seconds: header.training_seconds,
            walk_seconds: header.walk_seconds,
            walks_per_second: walks as f64 / header.walk_seconds.max(1e-9),
            mean_steps: header.counts.steps as f64 / walks.max(1) as f64,
            walks_cut_short: header.counts.cut_short,
            walks_leaked: header.counts.leaked,
            walks_escaped: header.counts.escaped,
            mean_variance: mean_of(tallies.iter().map(|tally| tally.statistics(0).variance)),
            rms_std_error: errors.standard,
            rms_total_error: if header.method.is_biased() {
                f64::NAN
            } else {
                errors.total(1)
            },
            epsilon: header.epsilon,
            control: header.control.clone(),
        }
    }

    pub fn log(&self) -> &[LogRow] {
        &self.header.log
    }
}

/// Joins the numbers of two sets of shards, unless one is in both.
pub fn add_shards(shards: &mut Vec<u32>, more: Vec<u32>, count: u32) -> Result<()> {
    if let Some(twice) = more.iter().find(|shard| shards.contains(shard)) {
        return Err(Error::Mismatch(format!(
            "shard {}/{count} is given twice, and its walks would count twice",
            twice + 1
        )));
    }
    shards.extend(more);
    Ok(())
}
