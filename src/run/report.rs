//! What a run says of itself: its log of errors, and its summary.

use serde::{Deserialize, Serialize};

use crate::Method;

/// What an MSE was measured against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MseKind {
    /// The scene's exact solution.
    Exact,
    /// Another run, whose own error has been subtracted.
    Reference,
    /// Nothing: it is the mean squared total error.
    Estimated,
}

impl MseKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Reference => "reference",
            Self::Estimated => "estimated",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogRow {
    pub seconds: f64,
    /// Mean walks per point.
    pub walks: f64,
    pub mse: f64,
    pub kind: MseKind,
}

/// A run in figures. Means are over the points inside the domain.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub method: Method,
    pub biased: bool,
    pub adapter: String,
    pub seed: u64,
    pub points: usize,
    pub inside_points: usize,
    /// A walk that several points share counts for each of them, but once in `total_walks`.
    pub walks_per_point: f64,
    pub total_walks: u64,
    pub seconds: f64,
    pub setup_seconds: f64,
    /// Training overlaps the walks, so the parts may add up to more than `seconds`.
    pub training_seconds: f64,
    pub walk_seconds: f64,
    pub walks_per_second: f64,
    pub mean_steps: f64,
    pub walks_cut_short: u64,
    pub walks_leaked: u64,
    /// Walks that got through a wall.
    pub walks_escaped: u64,
    pub mean_variance: f64,
    pub rms_std_error: f64,
    pub rms_total_error: f64,
    /// That of the last walks, in the geometry's own units.
    pub epsilon: f64,
    /// The control variate in use, and what `auto` tried.
    pub control: String,
}

/// The mean of the values that are not NaN.
pub fn mean_of(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .filter(|v| !v.is_nan())
        .fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
    sum / count
}
