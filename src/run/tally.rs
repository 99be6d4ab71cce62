//! The running mean and error bar of one point.
//!
//! Each batch comes with a weight, fixed beforehand from other walks, so that batches made with a
//! poor control variate count for little. All batches have the same expectation, which makes
//! Σ w² (z − mean)² / (Σ w)² an estimate of the weighted mean's variance whatever the weights.

use bytemuck::{Pod, Zeroable};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Centred sums in f64, merged by the formulas of Chan, Golub and LeVeque. Each walk has `N`
/// outputs, which share its weight. Checkpoints store it as it is laid out.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tally<const N: usize = 1> {
    walks: u64,
    /// Σ w, and the means under the weights w.
    weight: f64,
    mean: [f64; N],
    /// Σ w², and the means and squared deviations under the weights w².
    square_weight: f64,
    square_mean: [f64; N],
    deviations: [f64; N],
}

// SAFETY: every field is made of 8-byte numbers, so there is no padding and any bits are valid.
unsafe impl<const N: usize> Zeroable for Tally<N> {}
unsafe impl<const N: usize> Pod for Tally<N> {}

impl<const N: usize> Default for Tally<N> {
    fn default() -> Self {
        Self::zeroed()
    }
}

// As the words that it is laid out in, which no reader of JSON can round.
impl<const N: usize> Serialize for Tally<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let words: &[u64] = bytemuck::cast_slice(std::slice::from_ref(self));
        serializer.collect_seq(words.iter().map(|word| format!("{word:x}")))
    }
}

impl<'de, const N: usize> Deserialize<'de> for Tally<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let texts = Vec::<String>::deserialize(deserializer)?;
        let words: Result<Vec<u64>, _> = texts
            .iter()
            .map(|text| u64::from_str_radix(text, 16))
            .collect();
        bytemuck::try_pod_read_unaligned(bytemuck::cast_slice(&words.map_err(D::Error::custom)?))
            .map_err(D::Error::custom)
    }
}

/// What a tally says of one output. NaN where it has too few walks to say.
#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub mean: f64,
    pub std_error: f64,
    /// That of one walk.
    pub variance: f64,
}

impl<const N: usize> Tally<N> {
    /// A batch of walks that each have this weight.
    pub fn batch(walks: u32, mean: [f64; N], deviations: [f64; N], weight: f64) -> Self {
        Self {
            walks: walks.into(),
            weight: weight * f64::from(walks),
            mean,
            square_weight: weight * weight * f64::from(walks),
            square_mean: mean,
            deviations: deviations.map(|deviations| weight * weight * deviations),
        }
    }

    /// For walks whose errors are correlated: they keep their weight, and count as one sample.
    pub fn as_one_sample(&self) -> Self {
        Self {
            square_weight: self.weight * self.weight,
            square_mean: self.mean,
            deviations: [0.0; N],
            ..*self
        }
    }

    pub fn merge(&mut self, other: &Self) {
        if self.walks == 0 {
            *self = *other;
        } else if other.walks > 0 {
            self.walks += other.walks;
            self.weight += other.weight;
            let share = other.square_weight / (self.square_weight + other.square_weight);
            for i in 0..N {
                self.mean[i] += (other.mean[i] - self.mean[i]) * (other.weight / self.weight);
                let change = other.square_mean[i] - self.square_mean[i];
                self.deviations[i] +=
                    other.deviations[i] + change * change * self.square_weight * share;
                self.square_mean[i] += change * share;
            }
            self.square_weight += other.square_weight;
        }
    }

    pub fn walks(&self) -> u64 {
        self.walks
    }

    /// How many walks of one weight would be as good.
    pub fn effective_walks(&self) -> f64 {
        self.weight * (self.weight / self.square_weight)
    }

    /// The weight of the walks that count most.
    pub fn typical_weight(&self) -> f64 {
        self.square_weight / self.weight
    }

    pub fn statistics(&self, output: usize) -> Statistics {
        let (mean, walks) = (self.mean[output], self.effective_walks());
        let spread = self.deviations[output] / self.square_weight
            + (self.square_mean[output] - mean).powi(2);
        let variance = if self.walks > 1 {
            spread * walks / (walks - 1.0).max(1e-9)
        } else {
            f64::NAN
        };
        Statistics {
            mean: if self.walks > 0 { mean } else { f64::NAN },
            std_error: (variance / walks).sqrt(),
            variance,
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
            [mean],
            [values.iter().map(|v| (v - mean).powi(2)).sum()],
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
            let estimate = tally.statistics(0);
            assert!((estimate.mean - mean).abs() < 1e-8);
            assert!((estimate.variance / variance - 1.0).abs() < 1e-6);
            assert!((estimate.std_error.powi(2) * n / variance - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn each_output_has_the_statistics_that_it_would_have_alone() {
        let mut rng = SmallRng::seed_from_u64(3);
        let (mut together, mut alone) = (Tally::<3>::default(), [Tally::<1>::default(); 3]);
        for _ in 0..50 {
            let (walks, weight) = (rng.random_range(1..20), rng.random::<f64>() + 0.1);
            let [mean, deviations]: [[f64; 3]; 2] = rng.random();
            together.merge(&Tally::batch(walks, mean, deviations, weight));
            for (i, tally) in alone.iter_mut().enumerate() {
                tally.merge(&Tally::batch(walks, [mean[i]], [deviations[i]], weight));
            }
        }
        for (i, tally) in alone.iter().enumerate() {
            let [a, b] = [together.statistics(i), tally.statistics(0)];
            assert_eq!((a.mean, a.std_error), (b.mean, b.std_error));
        }
        assert_eq!(size_of::<Tally>(), 48);
    }

    #[test]
    fn five_billion_walks_keep_their_mean_and_error_bar() {
        // Batches of 250 walks of variance 1, whose means alternate as far as chance would put them.
        let (walks, batches) = (250, 20_000_000);
        let swing = 250f64.powf(-0.5);
        let mut tally = Tally::default();
        for index in 0..batches {
            let mean = 1e4 + if index % 2 == 0 { swing } else { -swing };
            tally.merge(&Tally::batch(walks, [mean], [249.0], 1.0));
        }
        let estimate = tally.statistics(0);
        assert_eq!(tally.walks(), 5_000_000_000);
        assert!((estimate.std_error * 5e9f64.sqrt() - 1.0).abs() < 1e-6);
        assert!((estimate.mean - 1e4).abs() < 0.01 * estimate.std_error);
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
            true_square += tally.statistics(0).mean.powi(2) / 20_000.0;
            reported_square += tally.statistics(0).std_error.powi(2) / 20_000.0;
        }
        assert!(
            true_square < 1.0 / 32.0,
            "worse than the best batch alone: {true_square}"
        );
        assert!((true_square / reported_square - 1.0).abs() < 0.04);
    }
}
