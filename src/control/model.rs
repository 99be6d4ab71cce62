//! A trained control variate, with the problem that it belongs to.

use std::sync::Arc;

use super::harmonic::Harmonic;
use super::network::Network;
use crate::error::{Error, Result};
use crate::geometry::Dimension;
use crate::method::Method;
use crate::problem::Problem;

/// What training produces: a control variate for one problem and one method.
#[derive(Clone)]
pub struct Model {
    pub(crate) method: Method,
    pub(crate) dimension: Dimension,
    /// That of the problem it was trained on.
    pub(crate) fingerprint: u64,
    pub(crate) harmonic: Option<Arc<Harmonic>>,
    pub(crate) network: Option<Arc<Network>>,
    /// The cells of the coarse solve that guides its walks. Making that again is quicker than reading it.
    pub(crate) coarse_cells: Option<u32>,
}

impl Model {
    /// A model for `problem` that is made of these parts, and was not trained.
    pub(crate) fn of_parts(
        problem: &Problem,
        method: Method,
        harmonic: Option<Harmonic>,
        network: Option<Network>,
    ) -> Arc<Self> {
        Arc::new(Self {
            method,
            dimension: problem.domain.dimension,
            fingerprint: problem.fingerprint(),
            harmonic: harmonic.map(Arc::new),
            network: network.map(Arc::new),
            coarse_cells: None,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.harmonic.is_none() && self.network.is_none() && self.coarse_cells.is_none()
    }

    /// The method that it was trained for.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Refuses a problem or a method other than those it was trained for.
    pub(crate) fn check(&self, problem: &Problem, method: Method) -> Result<()> {
        let dimension = problem.domain.dimension;
        let message = if dimension != self.dimension {
            format!(
                "the model was trained for a {}D scene, and this one is {}D; train a new model",
                self.dimension.count(),
                dimension.count()
            )
        } else if problem.fingerprint() != self.fingerprint
            && problem.as_stored(self.fingerprint).is_none()
        {
            "the model was trained for another scene: the geometry, boundary values, source term \
             or epsilon differ; train a new model for this one"
                .into()
        } else if method != self.method {
            format!(
                "the model was trained for the method {0}, not {method}; use it with --method {0}, \
                 or train a new model",
                self.method
            )
        } else {
            return Ok(());
        };
        Err(Error::Mismatch(message))
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("method", &self.method)
            .field("network", &self.network)
            .finish_non_exhaustive()
    }
}
