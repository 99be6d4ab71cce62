//! The harmonic control variate: a fitted function H, taken off each walk once, at its end.
//!
//! u − H solves a problem of its own, with values g − H, inflow h − ∂H/∂n − μH and source
//! f − ΔH + σH, so u(x) = H(x) + E[walk of that problem] for any H that is smooth in the domain. H is a sum of
//! an affine function; *point* sources, which are harmonic and must lie outside the domain;
//! and, to match f, |x|² and *soft* sources, which are smooth everywhere and have a known Laplacian.
//! Where g jumps, H has [`Vane`]s too.

mod binding;
mod vane;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::{Dimension, Domain};
use crate::problem::Problem;
pub use binding::HarmonicBinding;
pub use vane::{Vane, of_vanes};

/// Of x, y, z, 1 and |x|².
pub const POLYNOMIAL_TERMS: usize = 5;
/// `vec4`s that the shader has room for.
const MAX_SLOTS: usize = 4090;
/// More would slow walks down by more than they take off the noise.
pub const MAX_VANES: usize = 4092;
/// A vane takes about as long as this many point sources.
const TERMS_PER_VANE: usize = 8;

/// 1/√(r² + softness) in 3D and log(r² + softness) in 2D, at distance r from its centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointSource {
    pub centre: Vec3,
    pub softness: f32,
}

/// A fitted H, in unit coordinates and normalised values.
#[derive(Clone, Debug, PartialEq)]
pub struct Harmonic {
    pub dimension: Dimension,
    pub sources: Vec<PointSource>,
    /// The polynomial's, then the sources'.
    pub weights: Vec<f32>,
    /// They have weights of their own, which are not fitted.
    pub vanes: Vec<Vane>,
}

/// What a function H needs of some part of a walk to be taken off it. The residual is
/// `estimate − (value_weight · H + slope_weight · ∇H)(point) + sample_weight · (ΔH − σH)(sample)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Observation {
    pub estimate: f32,
    pub point: Vec3,
    pub value_weight: f32,
    pub slope_weight: Vec3,
    pub sample: Vec3,
    pub sample_weight: f32,
    /// σ.
    pub screening: f32,
}

impl Observation {
    /// Whether H matters at its point: not where a walk was absorbed.
    pub fn has_point(&self) -> bool {
        self.value_weight != 0.0 || self.is_on_wall()
    }

    /// Takes these vanes off each one's estimate. They are never used on walls.
    pub fn take_off(all: &mut [Self], vanes: &[Vane]) {
        let points = Vec::from_iter(all.iter().map(|seen| seen.point.as_dvec3()));
        for (seen, value) in all.iter_mut().zip(of_vanes(vanes, &points)) {
            if seen.value_weight != 0.0 {
                seen.estimate -= seen.value_weight * value as f32;
            }
        }
    }

    pub fn is_on_wall(&self) -> bool {
        self.slope_weight != Vec3::ZERO
    }
}

/// The terms that H may have. Far from the bodies, it must do as u does.
#[derive(Clone, Copy)]
pub struct Freedom {
    pub polynomial: [bool; POLYNOMIAL_TERMS],
    pub soft_sources: bool,
    /// Whether the sources' weights must add up to zero, which keeps a sum of logarithms bounded.
    pub is_neutral: bool,
}

impl Freedom {
    pub fn of(problem: &Problem) -> Self {
        let (equation, is_flat) = (
            &problem.equation,
            problem.domain.dimension == Dimension::Two,
        );
        let (is_inside, is_screened) = (!problem.is_outside(), equation.screening > 0.0);
        let has_horizon = !is_inside && !is_screened;
        let soft_sources = (equation.has_source() || is_screened) && !has_horizon;
        Self {
            polynomial: [
                is_inside,
                is_inside,
                is_inside,
                is_inside || is_flat || is_screened,
                is_inside && soft_sources,
            ],
            soft_sources,
            is_neutral: has_horizon && is_flat,
        }
    }
}

impl PointSource {
    pub fn is_soft(&self) -> bool {
        self.softness > 0.0
    }

    fn squared(&self, p: DVec3) -> f64 {
        p.distance_squared(self.centre.as_dvec3()) + f64::from(self.softness)
    }

    fn value(&self, dimension: Dimension, p: DVec3) -> f64 {
        match dimension {
            Dimension::Two => self.squared(p).ln(),
            Dimension::Three => 1.0 / self.squared(p).sqrt(),
        }
    }

    /// `value` times its value, plus `slope` times its gradient.
    fn measured(&self, dimension: Dimension, p: DVec3, value: f64, slope: DVec3) -> f64 {
        let (squared, along) = (self.squared(p), slope.dot(p - self.centre.as_dvec3()));
        match dimension {
            Dimension::Two if value == 0.0 => 2.0 * along / squared,
            Dimension::Two => value * squared.ln() + 2.0 * along / squared,
            Dimension::Three => (value * squared - along) / (squared * squared.sqrt()),
        }
    }

    fn laplacian(&self, dimension: Dimension, p: DVec3) -> f64 {
        let squared = self.squared(p);
        let falloff = f64::from(self.softness) / (squared * squared);
        match dimension {
            Dimension::Two => 4.0 * falloff,
            Dimension::Three => -3.0 * falloff / squared.sqrt(),
        }
    }
}

/// 1/√x to 1e-13: in f32, which is four times as quick, and then by a step of Newton's method.
fn inverse_root(x: f64) -> f64 {
    let rough = f64::from((x as f32).sqrt().recip());
    rough * (1.5 - 0.5 * x * rough * rough)
}

/// Proves that no sphere of any walk holds `p`.
///
/// The boundary is closed, once its holes are capped, and walks never cross it. So they stay on
/// their side of it, which the winding number tells.
pub fn is_out_of_reach(domain: &Domain, p: Vec3) -> bool {
    domain.bvh.closest(p).distance > 1e-5 && !domain.contains_unit(p)
}

impl Harmonic {
    pub fn zero(dimension: Dimension) -> Self {
        Self {
            dimension,
            sources: Vec::new(),
            weights: vec![0.0; POLYNOMIAL_TERMS],
            vanes: Vec::new(),
        }
    }

    pub fn value(&self, p: DVec3) -> f64 {
        let polynomial = [p.x, p.y, p.z, 1.0, p.length_squared()].into_iter();
        let sources = self.sources.iter().map(|s| s.value(self.dimension, p));
        self.weighted(polynomial.chain(sources)) + self.vanes_at(p)
    }

    fn vanes_at(&self, p: DVec3) -> f64 {
        self.vanes.iter().map(|vane| vane.value(p)).sum()
    }

    /// [`Self::value`] at many points, several times as fast.
    pub fn values(&self, points: &[DVec3]) -> Vec<f64> {
        let others = self.values_but_for_vanes(points).into_iter();
        let pairs = others.zip(of_vanes(&self.vanes, points));
        pairs.map(|(a, b)| a + b).collect()
    }

    /// The work of a value, in point sources.
    pub fn cost(&self) -> usize {
        self.sources.len() + TERMS_PER_VANE * self.vanes.len()
    }

    pub fn values_but_for_vanes(&self, points: &[DVec3]) -> Vec<f64> {
        const LANES: usize = 64;
        let (polynomial, weights) = self.weights.split_at(POLYNOMIAL_TERMS);
        let smooth = Self {
            weights: polynomial.to_vec(),
            ..Self::zero(self.dimension)
        };
        let of_chunk = |chunk: &[DVec3]| {
            let padded: [DVec3; LANES] = std::array::from_fn(|i| chunk[i.min(chunk.len() - 1)]);
            let [x, y, z] = [0, 1, 2].map(|axis| padded.map(|p| p[axis]));
            let mut sums = padded.map(|p| smooth.value(p));
            for (source, &weight) in self.sources.iter().zip(weights) {
                let (centre, softness) = (source.centre.as_dvec3(), f64::from(source.softness));
                let squared = |i: usize| {
                    (x[i] - centre.x).powi(2)
                        + (y[i] - centre.y).powi(2)
                        + (z[i] - centre.z).powi(2)
                        + softness
                };
                let sums = sums.iter_mut().enumerate();
                match self.dimension {
                    Dimension::Two => {
                        sums.for_each(|(i, sum)| *sum += f64::from(weight) * squared(i).ln())
                    }
                    Dimension::Three => sums
                        .for_each(|(i, sum)| *sum += f64::from(weight) * inverse_root(squared(i))),
                }
            }
            sums.into_iter().take(chunk.len())
        };
        points.par_chunks(LANES).flat_map_iter(of_chunk).collect()
    }

    pub fn gradient(&self, p: DVec3) -> DVec3 {
        let (polynomial, weights) = self.weights.split_at(POLYNOMIAL_TERMS);
        let of_source = |(source, &weight): (&PointSource, &f32)| {
            let squared = source.squared(p);
            let falloff = match self.dimension {
                Dimension::Two => 2.0 / squared,
                Dimension::Three => -1.0 / (squared * squared.sqrt()),
            };
            f64::from(weight) * falloff * (p - source.centre.as_dvec3())
        };
        let smooth = Vec3::from_slice(polynomial).as_dvec3() + 2.0 * f64::from(self.bowl()) * p;
        let of_vanes: DVec3 = self.vanes.iter().map(|vane| vane.gradient(p)).sum();
        smooth
            + of_vanes
            + self
                .sources
                .iter()
                .zip(weights)
                .map(of_source)
                .sum::<DVec3>()
    }

    /// The distance from the domain to the nearest point source: the size of H's finest detail.
    pub fn clearance(&self, domain: &Domain) -> f32 {
        let point_sources = self.sources.iter().filter(|source| !source.is_soft());
        let distances = point_sources.map(|source| domain.bvh.closest(source.centre).distance);
        distances.fold(f32::INFINITY, f32::min)
    }

    /// What each term, at weight one, takes off this observation.
    pub fn terms<'a>(&'a self, seen: &Observation) -> impl Iterator<Item = f64> + use<'a> {
        let (p, value, slope) = (
            seen.point.as_dvec3(),
            f64::from(seen.value_weight),
            seen.slope_weight.as_dvec3(),
        );
        let (sample, weight) = (seen.sample.as_dvec3(), f64::from(seen.sample_weight));
        let screened = weight * f64::from(seen.screening);
        let linear = value * p + slope + screened * sample;
        let bowl = p.dot(value * p + 2.0 * slope) + screened * sample.length_squared()
            - weight * 2.0 * self.dimension.count() as f64;
        let has_point = seen.has_point();
        let of_source = move |source: &PointSource| {
            let mut term = 0.0;
            if has_point {
                term += source.measured(self.dimension, p, value, slope);
            }
            if source.is_soft() && weight != 0.0 {
                term -= weight * source.laplacian(self.dimension, sample);
            }
            if screened != 0.0 {
                term += screened * source.value(self.dimension, sample);
            }
            term
        };
        [linear.x, linear.y, linear.z, value + screened, bowl]
            .into_iter()
            .chain(self.sources.iter().map(of_source))
    }

    fn weighted(&self, terms: impl Iterator<Item = f64>) -> f64 {
        terms
            .enumerate()
            .map(|(index, term)| term * f64::from(self.weights[index]))
            .sum()
    }

    pub fn residual(&self, seen: &Observation) -> f64 {
        let of_vanes = f64::from(seen.value_weight) * self.vanes_at(seen.point.as_dvec3());
        f64::from(seen.estimate) - of_vanes - self.weighted(self.terms(seen))
    }

    /// The weight of |x|².
    pub fn bowl(&self) -> f32 {
        self.weights[POLYNOMIAL_TERMS - 1]
    }

    pub fn soft_count(&self) -> usize {
        self.sources
            .iter()
            .filter(|source| source.is_soft())
            .count()
    }

    /// Whether using it on this problem is provably unbiased.
    pub fn is_valid_for(&self, problem: &Problem) -> bool {
        let domain = &problem.domain;
        let (freedom, (polynomial, charges)) = (
            Freedom::of(problem),
            self.weights.split_at(POLYNOMIAL_TERMS),
        );
        let sum = |of: fn(f64) -> f64| charges.iter().map(|&weight| of(weight.into())).sum::<f64>();
        self.dimension == domain.dimension
            && (polynomial.iter().zip(freedom.polynomial))
                .all(|(&weight, is_free)| is_free || weight == 0.0)
            && (freedom.soft_sources || self.soft_count() == 0)
            && (!freedom.is_neutral || sum(|weight| weight).abs() <= 1e-7 * sum(f64::abs))
            && self
                .sources
                .iter()
                .all(|source| source.is_soft() || is_out_of_reach(domain, source.centre))
            && (self.vanes.is_empty() || Vane::suits(problem))
            && self
                .vanes
                .par_iter()
                .all(|vane| vane.is_out_of_reach(domain))
    }

    pub fn describe(&self) -> String {
        let (soft, vanes) = (self.soft_count(), self.vanes.len());
        let point_sources = self.sources.len() - soft;
        let mut sources = format!("a harmonic fit of {point_sources} sources");
        sources.extend((soft > 0).then(|| format!(", with {soft} more for f")));
        let on_jumps = match vanes {
            1 => "a vane on the jump in g".to_owned(),
            _ => format!("{vanes} vanes on the jumps in g"),
        };
        match (point_sources + soft, vanes) {
            (_, 0) => sources,
            (0, _) => on_jumps,
            _ => format!("{sources} and {on_jumps}"),
        }
    }

    /// The stored form of all but the vanes: the polynomial's weights, then x, y, z, softness and weight of each source.
    pub fn to_values(&self) -> Vec<f32> {
        let (polynomial, weights) = self.weights.split_at(POLYNOMIAL_TERMS);
        let row = |(s, &weight): (&PointSource, &f32)| {
            [s.centre.x, s.centre.y, s.centre.z, s.softness, weight]
        };
        polynomial
            .iter()
            .copied()
            .chain(self.sources.iter().zip(weights).flat_map(row))
            .collect()
    }

    pub fn from_values(dimension: Dimension, values: &[f32]) -> Option<Self> {
        let (polynomial, rows) = values.split_at_checked(POLYNOMIAL_TERMS)?;
        let (rows, rest) = rows.as_chunks::<5>();
        let harmonic = Self {
            dimension,
            sources: rows
                .iter()
                .map(|row| PointSource {
                    centre: Vec3::from_slice(row),
                    softness: row[3],
                })
                .collect(),
            weights: polynomial
                .iter()
                .copied()
                .chain(rows.iter().map(|row| row[4]))
                .collect(),
            vanes: Vec::new(),
        };
        let is_sound = |s: &PointSource| {
            s.softness >= 0.0 && (dimension == Dimension::Three || s.centre.z == 0.0)
        };
        let fits = rest.is_empty() && rows.len() + harmonic.soft_count() <= MAX_SLOTS;
        (fits && values.iter().all(|v| v.is_finite()) && harmonic.sources.iter().all(is_sound))
            .then_some(harmonic)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_and_laplacians_agree_with_finite_differences() {
        for (dimension, z) in [(Dimension::Two, 0.0), (Dimension::Three, 0.3)] {
            for softness in [0.0, 0.04, 1.0] {
                let source = PointSource {
                    centre: Vec3::new(0.5, -0.2, 0.0),
                    softness,
                };
                let (p, h) = (DVec3::new(0.1, 0.1, z), 1e-4);
                let at = |p| source.value(dimension, p);
                let second =
                    |axis: &DVec3| (at(p + h * axis) - 2.0 * at(p) + at(p - h * axis)) / (h * h);
                let differenced: f64 = DVec3::AXES[..dimension.count()].iter().map(second).sum();
                assert!((differenced - source.laplacian(dimension, p)).abs() < 1e-4);
                let slope = DVec3::new(0.3, -2.0, z);
                let along = (at(p + h * slope) - at(p - h * slope)) / (2.0 * h);
                assert!(
                    (0.7 * at(p) + along - source.measured(dimension, p, 0.7, slope)).abs() < 1e-5
                );
            }
        }
    }

    #[test]
    fn stored_values_come_back_and_damaged_ones_are_refused() {
        let values = [1.0, 2.0, 3.0, 4.0, 0.5, 2.0, 0.0, 0.1, 0.25, -7.0];
        assert_eq!(
            Harmonic::from_values(Dimension::Three, &values)
                .unwrap()
                .to_values(),
            values
        );
        assert!(Harmonic::from_values(Dimension::Two, &values).is_none());
        assert!(Harmonic::from_values(Dimension::Three, &values[..9]).is_none());
        assert!(Harmonic::from_values(Dimension::Three, &[f32::NAN; 5]).is_none());
    }
}
