//! A trained control variate, with the problem that it belongs to.

use std::sync::Arc;

use glam::DVec3;

use super::harmonic::Harmonic;
use super::head::Query;
use super::network::Network;
use super::region::Region;
use crate::error::{Error, Result};
use crate::geometry::Dimension;
use crate::method::Method;
use crate::scene::Problem;
use crate::solver::{Solver, SourceSampling};

/// What training produces: a control variate for one problem and one method.
#[derive(Clone)]
pub struct Model {
    pub(crate) method: Method,
    pub(crate) dimension: Dimension,
    /// That of the problem it was trained on.
    pub(crate) fingerprint: u64,
    pub(crate) harmonic: Option<Arc<Harmonic>>,
    pub(crate) network: Option<Arc<Network>>,
}

impl Model {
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
        } else if problem.fingerprint() != self.fingerprint {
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

    /// The learned integrand less its mean, h − I, in world values and with the harmonic part, at
    /// `offsets` on the unit circle or sphere or in the unit disk. `None` if nothing was learned for
    /// the region.
    ///
    /// On the circle and sphere it approximates u(centre + radius·offset) less its mean, and on the
    /// disk [`Self::source_term`] less its mean.
    pub(crate) fn learned(
        &self,
        solver: &Solver,
        region: Region,
        centre: DVec3,
        radius: f64,
        offsets: &[DVec3],
    ) -> Option<Vec<f64>> {
        let frame = solver.problem().domain.frame;
        let (centre, radius) = (frame.to_unit(centre), (radius / frame.scale) as f32);
        let query = |offset: &DVec3| Query {
            centre,
            radius,
            direction: offset.as_vec3(),
            ball: offset.as_vec3(),
        };
        let queries: Vec<Query> = offsets.iter().map(query).collect();
        let network = self.network.as_ref();
        let corrections = network.and_then(|n| n.corrections(region, &queries).ok().flatten());
        let harmonic = self.harmonic.as_ref().filter(|_| region != Region::Disk);
        if corrections.is_none() && harmonic.is_none() {
            return None;
        }
        let at_centre = harmonic.map_or(0.0, |h| h.value(centre));
        let values = queries.iter().enumerate().map(|(i, query)| {
            let fitted = harmonic.map_or(0.0, |h| h.value(centre + radius * query.direction));
            let correction = corrections.as_ref().map_or(0.0, |c| f64::from(c[i]));
            (fitted - at_centre - correction) * solver.value_scale()
        });
        Some(values.collect())
    }

    /// What a 2D step adds to the estimate when it samples the source at centre + radius·offset:
    /// −f·G over the density of the sample, in world values.
    pub(crate) fn source_term(
        &self,
        solver: &Solver,
        centre: DVec3,
        radius: f64,
        offset: DVec3,
    ) -> f64 {
        let weight = match self.network.as_ref().map(|network| network.sampling()) {
            Some(SourceSampling::Uniform) => -0.5 * offset.length().max(1e-9).ln(),
            _ => 0.25,
        };
        let source = &solver.problem().scene.source;
        -weight * radius * radius * source.eval(centre + radius * offset)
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
