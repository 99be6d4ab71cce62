//! An unbiased estimate of v everywhere in each station, from estimates at a few random places.
//!
//! In a ball of radius R, with x scaled into the unit ball, Δv = s gives
//!
//!   v(x) = E[P(x, y) v(y)] − R²/2d · E[g(x, z) s(z)],
//!
//! for y uniform on the sphere and z uniform inside. P is the Poisson kernel, whose mean is one, and
//! g the Green's function, scaled so that its mean is 1 − |x|². Each expectation is the product of two
//! means and a covariance, and the sample covariance leaves out the noise of the level of v.

use glam::{Vec3, Vec4};
use rand::{RngExt, rngs::SmallRng};

use super::stations::Station;
use crate::geometry::Dimension;

/// A sample covariance needs two samples.
pub const LEAST_SAMPLES: usize = 2;

/// Random places of the unit ball.
pub struct Places {
    pub on_sphere: Vec<Vec3>,
    /// None unless v has a source.
    pub inside: Vec<Vec3>,
}

impl Places {
    pub fn draw(dimension: Dimension, count: usize, has_source: bool, rng: &mut SmallRng) -> Self {
        let axes = Vec3::new(1.0, 1.0, dimension.count() as f32 - 2.0);
        let in_cube = || (2.0 * Vec3::from(rng.random::<[f32; 3]>()) - 1.0) * axes;
        let mut in_ball = std::iter::repeat_with(in_cube).filter(|p| p.length_squared() < 1.0);
        let directions = in_ball.by_ref().filter_map(Vec3::try_normalize);
        Self {
            on_sphere: directions.take(count).collect(),
            inside: in_ball.take(if has_source { count } else { 0 }).collect(),
        }
    }
}

/// The mean of some samples, and for each its place and its term of a covariance.
struct Samples {
    mean: f64,
    terms: Vec<Vec4>,
}

impl Samples {
    fn new(places: &[Vec3], values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count.max(1.0);
        let term =
            |(place, value): (&Vec3, &f64)| place.extend(((value - mean) / (count - 1.0)) as f32);
        Self {
            mean,
            terms: places.iter().zip(values).map(term).collect(),
        }
    }

    fn covariance(&self, kernel: impl Fn(Vec3) -> f32) -> f64 {
        let terms = self.terms.iter().map(|t| t.w * kernel(t.truncate()));
        terms.sum::<f32>().into()
    }
}

/// v in one station.
pub struct Interior {
    dimension: Dimension,
    station: Station,
    /// A guess at ∇v. Its linear function is taken off the samples, and added again exactly.
    slope: Vec3,
    on_sphere: Samples,
    /// Of −R²/2d · s.
    inside: Samples,
}

impl Interior {
    /// `values` estimate v at the places on the sphere, and `sources` estimate Δv at those inside.
    pub fn new(
        dimension: Dimension,
        station: Station,
        slope: Vec3,
        places: &Places,
        [mut values, mut sources]: [Vec<f64>; 2],
    ) -> Self {
        for (value, place) in values.iter_mut().zip(&places.on_sphere) {
            *value -= f64::from(station.radius * slope.dot(*place));
        }
        let integral = f64::from(station.radius).powi(2) / (2 * dimension.count()) as f64;
        sources.iter_mut().for_each(|source| *source *= -integral);
        Self {
            dimension,
            station,
            slope,
            on_sphere: Samples::new(&places.on_sphere, &values),
            inside: Samples::new(&places.inside, &sources),
        }
    }

    pub fn value(&self, point: Vec3) -> f64 {
        let offset = point - self.station.centre;
        let x = offset / self.station.radius;
        let (depth, is_flat) = (1.0 - x.length_squared(), self.dimension == Dimension::Two);
        let poisson = |y: Vec3| {
            let squared = x.distance_squared(y);
            depth / (squared * if is_flat { 1.0 } else { squared.sqrt() })
        };
        let green = |z: Vec3| {
            let near = x.distance_squared(z).max(1e-12);
            let image = near + depth * (1.0 - z.length_squared());
            match is_flat {
                true => (image / near).ln(),
                false => 2.0 * (near.sqrt().recip() - image.sqrt().recip()),
            }
        };
        f64::from(self.slope.dot(offset))
            + (self.on_sphere.mean + self.on_sphere.covariance(poisson))
            + (f64::from(depth) * self.inside.mean + self.inside.covariance(green))
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn two_noisy_samples_and_a_wrong_slope_give_the_value_without_bias() {
        let station = Station {
            centre: Vec3::new(0.2, -0.1, 0.0),
            radius: 0.7,
        };
        let v = |p: Vec3| f64::from(5.0 + p.x.powi(3) + 2.0 * p.y * p.y + p.x * p.y);
        let laplacian = |p: Vec3| f64::from(6.0 * p.x + 4.0);
        let point = station.centre + Vec3::new(0.3, 0.15, 0.0);
        let mut rng = SmallRng::seed_from_u64(1);
        for dimension in [Dimension::Two, Dimension::Three] {
            let estimate = |_| {
                let places = Places::draw(dimension, LEAST_SAMPLES, true, &mut rng);
                let mut sampled = |f: &dyn Fn(Vec3) -> f64, at: &[Vec3]| {
                    let noisy =
                        |p| f(station.centre + station.radius * p) + rng.random::<f64>() - 0.5;
                    at.iter().map(noisy).collect()
                };
                let samples = [
                    sampled(&v, &places.on_sphere),
                    sampled(&laplacian, &places.inside),
                ];
                Interior::new(dimension, station, Vec3::Y, &places, samples).value(point) - v(point)
            };
            let errors = Vec::from_iter((0..200_000).map(estimate));
            let noise = errors.iter().map(|e| e * e).sum::<f64>().sqrt() / 2e5;
            let bias = errors.iter().sum::<f64>() / 2e5;
            assert!(bias.abs() < 4.0 * noise && noise < 3e-3, "{bias} ± {noise}");
        }
    }
}
