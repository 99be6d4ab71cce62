//! The estimators that a user can choose between.

use serde::{Deserialize, Serialize};

/// How the solution is estimated. All but [`Method::NeuralCache`] are unbiased.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Plain Walk on Spheres
    Wos,
    /// Neural control variate with automatic integration (Li et al. 2024)
    Neural,
    /// Baseline: polynomial control variate of degree 2
    Poly,
    /// Baseline: normalising-flow control variate (Müller et al. 2020)
    Flow,
    /// Neural control variate, and a learned field that ends walks early (biased)
    NeuralCache,
    /// A fitted harmonic function, evaluated once a walk
    Harmonic,
    /// Whatever measures best, starting from plain walks
    Auto,
}

impl Method {
    pub(crate) const ALL: [Self; 7] = [
        Self::Wos,
        Self::Neural,
        Self::Poly,
        Self::Flow,
        Self::NeuralCache,
        Self::Harmonic,
        Self::Auto,
    ];

    /// The name used by `--method` and in output files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wos => "wos",
            Self::Neural => "neural",
            Self::Poly => "poly",
            Self::Flow => "flow",
            Self::NeuralCache => "neural-cache",
            Self::Harmonic => "harmonic",
            Self::Auto => "auto",
        }
    }

    /// The name wherever people read it, with a warning if it needs one.
    pub(crate) fn label(self) -> String {
        let warning = if self.is_biased() { " (biased)" } else { "" };
        format!("{self}{warning}")
    }

    /// Whether the estimate has an error that its variance does not show.
    pub fn is_biased(self) -> bool {
        self == Self::NeuralCache
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}
