//! What a run is asked to do.

use std::sync::Arc;
use std::time::Instant;

use super::Reference;
use crate::control::{Model, SourceSampling, TrainConfig};
use crate::{Error, Method, Result};

/// When a run is done: at the first limit that is met. The default has none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Walks per point.
    pub walks: Option<u64>,
    /// Seconds, with training counted. Every point gets two walks however short this is.
    pub seconds: Option<f64>,
    /// The root mean square of [`Estimate::total_error`](crate::Estimate). If this is the only limit
    /// and cannot be met, the run ends with a [warning](crate::Run::warnings) that says why.
    pub target_error: Option<f64>,
}

impl Stop {
    pub(crate) fn after_seconds(seconds: f64) -> Self {
        Self {
            seconds: Some(seconds),
            ..Self::default()
        }
    }

    /// Whether walks that are made now take the place of later ones.
    pub(super) fn limits_walks(self) -> bool {
        self.walks.is_some() || self.target_error.is_some()
    }

    pub(super) fn check_that_it_ends(self) -> Result<()> {
        if self == Self::default() {
            return Err(Error::Usage(
                "a run needs a stop to finish: set walks, seconds or a target error".into(),
            ));
        }
        Ok(())
    }

    /// With `None`, never.
    pub(crate) fn after_walks(walks: impl Into<Option<u64>>) -> Self {
        Self {
            walks: walks.into(),
            ..Self::default()
        }
    }
}

/// The settings of a [`Run`](crate::Run).
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The estimator.
    pub method: Method,
    /// Different seeds give independent results.
    pub seed: u64,
    /// When to stop.
    pub stop: Stop,
    /// A trained control variate, used as it is. Without one, training runs beside the walks.
    pub model: Option<Arc<Model>>,
    /// How a network is shaped and trained, where the method has one and `model` gives none.
    pub training: TrainConfig,
    /// Whether to estimate ∇u too.
    pub gradient: bool,
    /// When the clock started. With `None`, only time spent inside the run counts.
    pub(crate) started: Option<Instant>,
    /// Go on learning from `model`.
    pub(crate) keep_learning: bool,
    pub(crate) source_sampling: SourceSampling,
    /// This run's index from 0, and the number of runs that share the walks.
    pub(crate) shard: (u32, u32),
    /// How long one step should take.
    pub(crate) batch_seconds: f64,
    /// Whether `auto` may let nearby points share walks, which correlates their errors.
    pub(crate) may_share_walks: bool,
    /// Among walls, relays walks whether or not that pays, in rounds that cost this many whole ones.
    pub(crate) round_cost: Option<f64>,
    /// Whether a fit may have vanes, whose gradient on the boundary has no bound.
    pub(crate) follows_jumps: bool,
    /// What the log measures errors against. With `None`, the scene's exact solution if it has one.
    pub(crate) reference: Option<Arc<Reference>>,
}

impl Settings {
    /// The defaults for a method: seed 0, and no stop.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            seed: 0,
            stop: Stop::default(),
            model: None,
            gradient: false,
            started: None,
            keep_learning: false,
            training: TrainConfig::default(),
            source_sampling: SourceSampling::default(),
            shard: (0, 1),
            batch_seconds: 0.2,
            may_share_walks: true,
            round_cost: None,
            follows_jumps: true,
            reference: None,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let (index, count) = self.shard;
        let not_positive = |limit: Option<f64>| limit.is_some_and(|v| v.is_nan() || v <= 0.0);
        let complaint = if not_positive(self.stop.seconds) || not_positive(self.stop.target_error) {
            "seconds and the target error must be positive".to_owned()
        } else if index >= count {
            format!("there is no shard {index} among {count}")
        } else if count > 1 && self.stop.walks.is_some_and(|walks| walks < count.into()) {
            format!("{count} shards need at least {count} walks per point between them")
        } else {
            return self.training.validate();
        };
        Err(Error::Usage(complaint))
    }

    /// This shard's part of the walks.
    pub(super) fn own_walks(&self) -> Option<u64> {
        let (index, count) = (u64::from(self.shard.0), u64::from(self.shard.1));
        (self.stop.walks).map(|walks| walks / count + u64::from(index < walks % count))
    }
}
