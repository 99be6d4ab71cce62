//! What a model has learned of one step's integrands, for display.

use glam::DVec3;

use crate::control::{Model, Query, Region, SourceSampling};
use crate::walk::Solver;

impl Model {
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
        // Guided steps are short, and the network learns only what they leave. Their guide is its field.
        let is_guided = super::guide::can_guide(solver.problem()) && region != Region::Disk;
        if let Some(network) = self.network.as_ref().filter(|_| is_guided) {
            let points = offsets
                .iter()
                .map(|offset| centre + radius * offset.as_vec3());
            let stencils = network
                .shape
                .lattice()
                .stencils(Vec::from_iter([centre].into_iter().chain(points)).into_iter());
            let mut field = stencils
                .iter()
                .map(|taps| f64::from(network.field.sample(taps)[0]));
            let at_centre = field.next()?;
            return Some(
                field
                    .map(|value| (value - at_centre) * solver.value_scale())
                    .collect(),
            );
        }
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
        let at_centre = harmonic.map_or(0.0, |h| h.value(centre.as_dvec3()));
        let values = queries.iter().enumerate().map(|(i, query)| {
            let fitted = harmonic.map_or(0.0, |h| {
                h.value((centre + radius * query.direction).as_dvec3())
            });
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
        let source = &solver.problem().equation.source;
        -weight * radius * radius * source.eval(centre + radius * offset)
    }
}
