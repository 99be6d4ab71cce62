//! The running mean and error bar of one point.
//!
//! Each batch comes with a weight, fixed beforehand from other walks, so that batches made with a
//! poor control variate count for little. All batches have the same expectation, which makes
//! Σ w² (z − mean)² / (Σ w)² an estimate of the weighted mean's variance whatever the weights.

use bytemuck::{Pod, Zeroable};

/// The result at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate of u. NaN outside the domain.
    pub value: f64,
    /// Its standard error. NaN before the second walk.
    pub std_error: f64,
    /// The variance of one walk. While a control variate improves, mostly that of the best so far.
    pub variance: f64,
    /// Walks made from this point.
    pub walks: u64,
}

/// Centred sums in f64, merged by the formulas of Chan, Golub and LeVeque.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Tally {
    walks: u64,
    /// Σ w, and the mean under the weights w.
    weight: f64,
    mean: f64,
    /// Σ w², and the mean and squared deviations under the weights w².
    square_weight: f64,
    square_mean: f64,
    deviations: f64,
}

impl Tally {
    /// A batch of walks that each have this weight.
    pub fn batch(walks: u32, mean: f64, deviations: f64, weight: f64) -> Self {
        Self {
            walks: walks.into(),
            weight: weight * f64::from(walks),
            mean,
            square_weight: weight * weight * f64::from(walks),
            square_mean: mean,
            deviations: weight * weight * deviations,
        }
    }

    pub fn merge(&mut self, other: &Self) {
        if self.walks == 0 {
            *self = *other;
        } else if other.walks > 0 {
            self.walks += other.walks;
            self.weight += other.weight;
            self.mean += (other.mean - self.mean) * (other.weight / self.weight);
            let share = other.square_weight / (self.square_weight + other.square_weight);
            let change = other.square_mean - self.square_mean;
            self.deviations += other.deviations + change * change * self.square_weight * share;
            self.square_mean += change * share;
            self.square_weight += other.square_weight;
        }
    }

    pub fn estimate(&self) -> Estimate {
        if self.walks == 0 {
            return Estimate {
                value: f64::NAN,
                std_error: f64::NAN,
                variance: f64::NAN,
                walks: 0,
            };
        }
        let spread = self.deviations / self.square_weight + (self.square_mean - self.mean).powi(2);
        let effective_walks = self.weight * (self.weight / self.square_weight);
        let variance = if self.walks > 1 {
            spread * effective_walks / (effective_walks - 1.0).max(1e-9)
        } else {
            f64::NAN
        };
        Estimate {
            value: self.mean,
            std_error: (variance / effective_walks).sqrt(),
            variance,
            walks: self.walks,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    fn batch_of(values: &[f64], weight: f64) -> Tally {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        Tally::batch(
            values.len() as u32,
            mean,
            values.iter().map(|v| (v - mean).powi(2)).sum(),
            weight,
        )
    }

    #[test]
    fn any_split_into_batches_gives_the_sample_mean_and_variance() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..200 {
            let values: Vec<f64> = (0..rng.random_range(2..300))
                .map(|_| 1e6 + rng.random::<f64>())
                .collect();
            let mut tally = Tally::default();
            values
                .chunks(rng.random_range(1..40))
                .for_each(|chunk| tally.merge(&batch_of(chunk, 3.0)));
            let n = values.len() as f64;
            let mean = values.iter().sum::<f64>() / n;
            let variance = values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (n - 1.0);
            let estimate = tally.estimate();
            assert!((estimate.value - mean).abs() < 1e-8);
            assert!((estimate.variance / variance - 1.0).abs() < 1e-6);
            assert!((estimate.std_error.powi(2) * n / variance - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn five_billion_walks_keep_their_mean_and_error_bar() {
        // Batches of 250 walks of variance 1, whose means alternate as far as chance would put them.
        let (walks, batches) = (250, 20_000_000);
        let swing = 250f64.powf(-0.5);
        let mut tally = Tally::default();
        for index in 0..batches {
            let mean = 1e4 + if index % 2 == 0 { swing } else { -swing };
            tally.merge(&Tally::batch(walks, mean, 249.0, 1.0));
        }
        let estimate = tally.estimate();
        assert_eq!(estimate.walks, 5_000_000_000);
        assert!((estimate.std_error * 5e9f64.sqrt() - 1.0).abs() < 1e-6);
        assert!((estimate.value - 1e4).abs() < 0.01 * estimate.std_error);
    }

    #[test]
    fn noisy_early_batches_spoil_neither_the_mean_nor_its_error_bar() {
        let mut rng = SmallRng::seed_from_u64(2);
        let (mut true_square, mut reported_square) = (0.0, 0.0);
        for _ in 0..20_000 {
            let mut tally = Tally::default();
            // The weights are only roughly the inverse variances, as a trial would give them.
            for (spread, weight) in [(30.0, 2e-3), (3.0, 0.07), (1.0, 1.0)] {
                let values: Vec<f64> = (0..32)
                    .map(|_| spread * 12f64.sqrt() * (rng.random::<f64>() - 0.5))
                    .collect();
                tally.merge(&batch_of(&values, weight));
            }
            true_square += tally.estimate().value.powi(2) / 20_000.0;
            reported_square += tally.estimate().std_error.powi(2) / 20_000.0;
        }
        assert!(
            true_square < 1.0 / 32.0,
            "worse than the best batch alone: {true_square}"
        );
        assert!((true_square / reported_square - 1.0).abs() < 0.04);
    }
}
