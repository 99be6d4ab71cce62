//! The neural control variate on an integrand of the caller's own, with no PDE and no GPU.

use std::sync::Arc;

use burn_tensor::Device;
use glam::{DVec3, Vec3};
use rand::prelude::*;

use super::optimiser::Sample;
use super::trainer::{StepEvent, Trainer};
use crate::control::{Network, Query, Region, Scales, Shape, SourceSampling, TrainConfig};
use crate::error::{Error, Result};
use crate::geometry::Dimension;
use crate::method::Method;

const BATCH: usize = 256;
const DEFAULT_STEPS: u32 = 2000;
/// Samples evaluated at once by [`ControlVariate::integrate`].
const CHUNK: usize = 8192;

/// A neural control variate for integrals over the unit circle, disk or sphere (Li et al. 2024).
///
/// A network learns an antiderivative of the integrand. Its derivative has a known integral, so
/// only the difference is left to Monte Carlo, and the estimate is unbiased however well it learned.
///
/// ```
/// use quietwalk::{ControlVariate, Region, TrainConfig};
///
/// let f = |[x, _, _]: [f64; 3]| x.exp();
/// let control = ControlVariate::train(Region::Sphere, f, &TrainConfig::default(), 1)?;
/// let integral = control.integrate(f, 10_000, 2)?;
/// let exact = 4.0 * std::f64::consts::PI * 1.0_f64.sinh();
/// assert!((integral.value - exact).abs() < 4.0 * integral.std_error);
/// assert!(integral.std_error < integral.plain_std_error / 5.0);
/// # Ok::<(), quietwalk::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ControlVariate {
    region: Region,
    network: Arc<Network>,
    /// The network learns the integrand divided by this, its standard deviation.
    scale: f64,
}

/// An unbiased estimate of an integral.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Integral {
    /// The estimate.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
    /// The standard error that the same samples would give with no control variate.
    pub plain_std_error: f64,
}

impl ControlVariate {
    /// Learns `integrand`, a function of a point `[x, y, z]` of the region (z = 0 in the plane).
    ///
    /// Each step evaluates it 256 times; there are 2,000 unless `config.steps` says otherwise.
    /// Training runs on the calling thread and on the CPU.
    pub fn train(
        region: Region,
        mut integrand: impl FnMut([f64; 3]) -> f64,
        config: &TrainConfig,
        seed: u64,
    ) -> Result<Self> {
        config.validate()?;
        let mut rng = StdRng::seed_from_u64(seed);
        let mut pilot = Moments::default();
        for (_, value) in draw(region, &mut integrand, 4 * BATCH, &mut rng)? {
            pilot.add(value);
        }
        let deviation = pilot.variance().sqrt();
        let scale = if deviation > 0.0 { deviation } else { 1.0 };

        let network = Arc::new(untrained(region, config, rng.random()));
        let mut trainer = Trainer::new(network, config.clone(), Device::flex());
        let steps = config.steps.unwrap_or(DEFAULT_STEPS);
        for step in 0..=steps {
            let sample = |(query, value): (Query, f64)| {
                let value = ((value - pilot.mean) / scale) as f32;
                Sample {
                    query,
                    value,
                    source: if region == Region::Disk { value } else { 0.0 },
                    first: true,
                }
            };
            let points = draw(region, &mut integrand, BATCH, &mut rng)?;
            let batch: Vec<Sample> = points.into_iter().map(sample).collect();
            if let StepEvent::GaveUp(_) =
                trainer.step(&batch, f64::from(step) / f64::from(steps))?
            {
                break;
            }
        }
        let network = trainer.good;
        Ok(Self {
            region,
            network,
            scale,
        })
    }

    /// Integrates over the region's length or area, from `samples` uniform samples.
    ///
    /// `integrand` need not be the one that was learned: the closer it is, the smaller the error.
    pub fn integrate(
        &self,
        mut integrand: impl FnMut([f64; 3]) -> f64,
        samples: usize,
        seed: u64,
    ) -> Result<Integral> {
        if samples < 2 {
            let message = "an integral with an error bar needs at least 2 samples";
            return Err(Error::Usage(message.into()));
        }
        // Apart from training's stream even if the seed is the same: reusing its samples would bias.
        let mut rng = StdRng::seed_from_u64(seed ^ 0x9e37_79b9_7f4a_7c15);
        let (mut plain, mut controlled) = (Moments::default(), Moments::default());
        for done in (0..samples).step_by(CHUNK) {
            let drawn = draw(
                self.region,
                &mut integrand,
                CHUNK.min(samples - done),
                &mut rng,
            )?;
            let (queries, values): (Vec<Query>, Vec<f64>) = drawn.into_iter().unzip();
            let corrections = self.network.corrections(self.region, &queries)?;
            for (value, correction) in values.into_iter().zip(corrections.unwrap_or_default()) {
                plain.add(value);
                controlled.add(value + self.scale * f64::from(correction));
            }
        }
        let measure = self.region.measure();
        let std_error = |moments: Moments| measure * (moments.variance() / moments.count).sqrt();
        Ok(Integral {
            value: measure * controlled.mean,
            std_error: std_error(controlled),
            plain_std_error: std_error(plain),
        })
    }
}

/// A network for one integral: it is always asked about the same centre, so one grid cell will do.
fn untrained(region: Region, config: &TrainConfig, seed: u64) -> Network {
    let dimension = match region {
        Region::Circle | Region::Disk => Dimension::Two,
        Region::Sphere => Dimension::Three,
    };
    let shape = Shape {
        regions: vec![region],
        cells: 1,
        ..Shape::new(
            Method::Neural,
            config,
            dimension,
            false,
            SourceSampling::Uniform,
        )
    };
    let scales = Scales {
        length: 1.0,
        min_radius: 1.0,
        max_radius: None,
        spread: 1.0,
    };
    Network::new(shape, scales, config.cache_steps, seed)
}

fn draw(
    region: Region,
    integrand: &mut impl FnMut([f64; 3]) -> f64,
    count: usize,
    rng: &mut StdRng,
) -> Result<Vec<(Query, f64)>> {
    let sample = |_| {
        let point: DVec3 = region.point(rng.random());
        let value = integrand(point.to_array());
        if !value.is_finite() {
            return Err(Error::Problem(format!(
                "the integrand is {value} at {point}"
            )));
        }
        let query = Query {
            centre: Vec3::ZERO,
            radius: 1.0,
            direction: point.as_vec3(),
            ball: point.as_vec3(),
        };
        Ok((query, value))
    };
    (0..count).map(sample).collect()
}

/// Welford's running mean and variance.
#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        let gap = value - self.mean;
        self.mean += gap / self.count;
        self.squares += gap * (value - self.mean);
    }

    fn variance(self) -> f64 {
        self.squares / (self.count - 1.0)
    }
}
