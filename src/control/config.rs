//! The settings of a learned control variate: which network, which loss, and how long it trains.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The antiderivative networks of Li et al. 2024, section 5.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Architecture {
    /// Sine layers over the integration variables and the position
    CatSiren,
    /// Sine layers whose frequencies come from a ReLU network of the position
    ModSiren,
    /// Sine layers conditioned on a multi-resolution feature grid
    MgcSiren,
}

/// What training minimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// The squared difference from the integrand, L_diff
    Diff,
    /// The estimator's variance, L_diff - L_int
    Variance,
}

/// Which of a step's two integrals get a control variate. Only 2D Poisson problems have a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CvTarget {
    /// The mean of the solution on the circle or sphere
    Boundary,
    /// The source term on the disk
    Source,
    /// Both of them
    Both,
}

/// How the network's square of integration variables is laid over the disk or sphere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Map {
    /// Each unit of a single layer has an axis of its own, so the sphere has no pole. Otherwise as `equal-area`
    Axes,
    /// Equal areas of the square are equally likely, so no guard is needed
    EqualArea,
    /// The paper's polar coordinates, with a guard band where the Jacobian vanishes
    Polar,
}

/// How a step samples the source term in its ball.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum SourceSampling {
    /// In proportion to the Green's function
    #[default]
    Green,
    /// Uniformly, as in the paper
    Uniform,
}

/// Where burn computes the network and its gradients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TrainDevice {
    /// The CPU, unless a hardware adapter is measured to be faster
    Auto,
    /// The CPU
    Cpu,
    /// The adapter that runs the walks
    Gpu,
}

/// How a control variate is shaped and trained.
///
/// Start from [`TrainConfig::default`], [`TrainConfig::for_network`] or [`TrainConfig::paper`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TrainConfig {
    /// The antiderivative network. The baselines ignore it, and its width, depth and map.
    pub network: Architecture,
    /// Units in each sine layer, from 4 to 128.
    pub width: u32,
    /// Sine layers, from 1 to 6.
    pub depth: u32,
    /// Adam's step size at its peak.
    pub learning_rate: f64,
    /// What is minimised.
    pub loss: Loss,
    /// Which integrals get a control variate.
    pub cv: CvTarget,
    /// The map from the integration variables to the disk or sphere.
    pub map: Map,
    /// Where training runs.
    pub device: TrainDevice,
    /// Optimiser steps. With `None`, training fills the time it is given, or takes 5,000 steps.
    pub steps: Option<u32>,
    /// Steps after which `neural-cache` ends a walk on its learned field.
    pub cache_steps: u32,
    /// Keep to the paper: labels from its cache, a constant learning rate, and a network with no
    /// gate and no scaling by the radius.
    pub(crate) as_published: bool,
}

impl Default for TrainConfig {
    fn default() -> Self {
        Self {
            network: Architecture::MgcSiren,
            width: 16,
            depth: 1,
            learning_rate: 3e-2,
            loss: Loss::Variance,
            cv: CvTarget::Both,
            map: Map::Axes,
            device: TrainDevice::Auto,
            steps: None,
            cache_steps: 4,
            as_published: false,
        }
    }
}

impl TrainConfig {
    pub(crate) const WIDTHS: std::ops::RangeInclusive<u32> = 4..=128;
    pub(crate) const DEPTHS: std::ops::RangeInclusive<u32> = 1..=6;
    pub(crate) const CACHE_STEPS: std::ops::RangeInclusive<u32> = 1..=1000;

    /// The defaults, with a size that suits `network`: those without a grid need more layers.
    pub fn for_network(network: Architecture) -> Self {
        match network {
            Architecture::MgcSiren => Self::default(),
            Architecture::CatSiren | Architecture::ModSiren => Self {
                network,
                width: 32,
                depth: 2,
                ..Self::default()
            },
        }
    }

    /// Training as Li et al. 2024 describe it: polar maps, a cache of 16,384 samples of which
    /// 1,024 are refreshed each step with 32 walks a label, and 25,000 steps of Adam at 1e-4.
    pub fn paper() -> Self {
        Self {
            width: 32,
            depth: 2,
            learning_rate: 1e-4,
            map: Map::Polar,
            steps: Some(25_000),
            as_published: true,
            ..Self::default()
        }
    }

    /// Refuses settings that are out of range, naming the range.
    pub fn validate(&self) -> Result<()> {
        let counts = [
            ("network width", self.width, Self::WIDTHS),
            ("network depth", self.depth, Self::DEPTHS),
            ("number of cache steps", self.cache_steps, Self::CACHE_STEPS),
        ];
        for (name, value, range) in counts {
            if !range.contains(&value) {
                let (least, most) = range.into_inner();
                return Err(Error::Limit(format!(
                    "the {name} is {value}; it must be from {least} to {most}"
                )));
            }
        }
        if !(self.learning_rate > 0.0 && self.learning_rate <= 1.0) {
            return Err(Error::Usage(format!(
                "the learning rate is {}; it must be above 0 and at most 1 (try 0.03)",
                self.learning_rate
            )));
        }
        if self.steps == Some(0) {
            return Err(Error::Usage("training needs at least one step".into()));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(change: impl FnOnce(&mut TrainConfig)) -> String {
        let mut config = TrainConfig::default();
        change(&mut config);
        let error = config.validate().unwrap_err();
        assert!(error.is_bad_input());
        error.to_string()
    }

    #[test]
    fn presets_are_valid() {
        TrainConfig::default().validate().unwrap();
        TrainConfig::paper().validate().unwrap();
    }

    #[test]
    fn settings_past_a_limit_are_refused_by_name() {
        assert!(refusal(|c| c.width = 4096).contains("width is 4096; it must be from 4 to 128"));
        assert!(refusal(|c| c.depth = 0).contains("depth is 0"));
        assert!(refusal(|c| c.cache_steps = 0).contains("cache steps"));
        assert!(refusal(|c| c.learning_rate = f64::NAN).contains("learning rate"));
        assert!(refusal(|c| c.steps = Some(0)).contains("one step"));
    }
}
