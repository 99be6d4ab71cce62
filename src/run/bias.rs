//! What is known of a run's bias: that of stopping at ε, and that of 32-bit arithmetic.
//!
//! The bias is a smooth function of position, so nearby points pool their measurements in a
//! cluster. It changes with ε and with the fit. A stretch of a run in which neither changes is an
//! epoch, and the whole run's bias is the mean of its epochs', weighted as their walks are.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::Tally;

/// Outputs of an audit's tally, in the problem's own units.
pub const SHELL: usize = 0;
pub const ROUNDING: usize = 1;

/// Standard errors past which a measurement is no accident.
const CLEAR_OF_NOISE: f64 = 2.0;

/// The part of the record that is the same for all points.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    /// In unit coordinates; 0 before the first walk.
    pub epsilon: f32,
    /// The fit's id, or 0.
    pub fit: u64,
    /// The weight of its walks, and that of the earlier epochs' which were audited.
    pub weight: f64,
    pub earlier_weight: f64,
    pub is_audited: bool,
    /// The schedule's walks at which the next audit is due.
    pub next_audit: u64,
    /// Audits of the whole run. Each has streams of its own.
    pub audits: u64,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Cluster {
    /// The sum of weight times bias over earlier epochs, and its variance.
    earlier: f64,
    earlier_variance: f64,
    pub audits: Tally<2>,
}

impl Cluster {
    /// With the epoch under way, which has this weight, counted among the earlier ones.
    fn closed(&self, weight: f64) -> Self {
        let mut closed = Self {
            audits: Tally::default(),
            ..*self
        };
        if self.audits.walks() > 1 {
            for measured in [SHELL, ROUNDING].map(|output| self.audits.statistics(output)) {
                closed.earlier += weight * measured.mean;
                closed.earlier_variance += (weight * measured.std_error).powi(2);
            }
        }
        closed
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bias {
    pub epoch: Epoch,
    pub clusters: Vec<Cluster>,
    /// The cluster of each of the run's points. Empty in a checkpoint of version 1.
    pub cluster_of: Vec<u16>,
}

impl Bias {
    /// Notes that the next walks use this ε and fit.
    pub fn enter(&mut self, epsilon: f32, fit: u64) {
        if (epsilon, fit) != (self.epoch.epsilon, self.epoch.fit) {
            self.close_epoch();
            (self.epoch.epsilon, self.epoch.fit) = (epsilon, fit);
        }
    }

    fn close_epoch(&mut self) {
        // Walks from before any audit count with the next epoch's.
        if std::mem::take(&mut self.epoch.is_audited) {
            let weight = std::mem::take(&mut self.epoch.weight);
            self.epoch.earlier_weight += weight;
            for cluster in &mut self.clusters {
                *cluster = cluster.closed(weight);
            }
        }
    }

    /// Adds another shard's.
    pub fn merge(&mut self, mut other: Self) {
        if other.cluster_of.is_empty() {
            *self = other;
            return;
        }
        other.close_epoch();
        self.epoch.earlier_weight += other.epoch.earlier_weight;
        for (cluster, other) in self.clusters.iter_mut().zip(other.clusters) {
            cluster.earlier += other.earlier;
            cluster.earlier_variance += other.earlier_variance;
        }
    }

    /// The expected size of the bias of the estimates in each cluster. Zero before the first audit.
    ///
    /// An audit's own noise can be larger than the bias, and taken at face value would pad the
    /// error bars. So each measurement is weighed against what all clusters together show, as the
    /// posterior under a normal prior. One that stands clear of its noise is believed regardless.
    pub fn of_clusters(&self) -> Vec<f64> {
        let weight = if self.epoch.is_audited {
            self.epoch.weight
        } else {
            0.0
        };
        let all = (weight + self.epoch.earlier_weight).max(f64::MIN_POSITIVE);
        let squares = |cluster: &Cluster| {
            let closed = cluster.closed(weight);
            (
                (closed.earlier / all).powi(2),
                closed.earlier_variance / all / all,
            )
        };
        let measured: Vec<(f64, f64)> = self.clusters.iter().map(squares).collect();
        let excess: f64 = measured.iter().map(|(square, noise)| square - noise).sum();
        let prior = (excess / measured.len() as f64).max(f64::MIN_POSITIVE);
        let size = |&(square, noise): &(f64, f64)| {
            let trust = prior / (prior + noise);
            let posterior = trust * (trust * square + noise);
            posterior
                .max(square - CLEAR_OF_NOISE.powi(2) * noise)
                .sqrt()
        };
        measured.iter().map(size).collect()
    }

    /// The likely root mean square, over the clusters, of the bias of this epoch's ε over `unit`.
    pub fn likely_shell(&self, unit: impl Fn(usize) -> f64) -> f64 {
        self.root_mean_square(SHELL, 1.0, unit)
    }

    /// As much of the root mean square of one output as the audits' own noise could not explain.
    pub fn proven(&self, output: usize) -> f64 {
        self.root_mean_square(output, CLEAR_OF_NOISE, |_| 1.0)
    }

    /// This many standard errors below its estimate.
    fn root_mean_square(&self, output: usize, margin: f64, unit: impl Fn(usize) -> f64) -> f64 {
        if !self.epoch.is_audited {
            return 0.0;
        }
        let (mut squares, mut variance) = (0.0, 0.0);
        for (index, cluster) in self.clusters.iter().enumerate() {
            let measured = cluster.audits.statistics(output);
            let [bias, noise] =
                [measured.mean, measured.std_error].map(|v| (v / unit(index)).powi(2));
            squares += bias - noise;
            // That of a squared normal.
            variance += 2.0 * noise * noise;
        }
        ((squares - margin * f64::sqrt(variance)).max(0.0) / self.clusters.len() as f64).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    fn walk(bias: &mut Bias, epsilon: f32, weight: f64, measured: f64) {
        bias.enter(epsilon, 0);
        bias.clusters[0]
            .audits
            .merge(&Tally::batch(4, [measured, 0.0], [0.0; 2], 1.0));
        bias.epoch.is_audited = true;
        bias.epoch.weight += weight;
    }

    #[test]
    fn epochs_and_shards_count_by_the_weight_of_their_walks() {
        let mut first = Bias {
            clusters: vec![Cluster::default()],
            cluster_of: vec![0],
            ..Bias::default()
        };
        let mut second = first.clone();
        walk(&mut first, 1e-3, 1.0, 8.0);
        walk(&mut first, 1e-4, 3.0, 2.0);
        assert_eq!(first.of_clusters(), [3.5]);
        assert_eq!(first.likely_shell(|_| 0.5), 4.0);
        walk(&mut second, 1e-3, 4.0, 6.5);
        first.merge(second);
        assert_eq!(first.of_clusters(), [5.0]);
    }

    #[test]
    fn the_noise_of_audits_is_not_taken_for_bias_and_hides_none() {
        let mut rng = SmallRng::seed_from_u64(1);
        for truth in [0.0, 0.5, 5.0] {
            let mut bias = Bias {
                clusters: vec![Cluster::default(); 2000],
                ..Bias::default()
            };
            (bias.epoch.is_audited, bias.epoch.weight) = (true, 1.0);
            for (index, cluster) in bias.clusters.iter_mut().enumerate() {
                // A standard error of one.
                for _ in 0..48 {
                    let noise = 24.0 * (rng.random::<f64>() - 0.5);
                    let own = if index == 0 { 9.0 } else { truth };
                    cluster
                        .audits
                        .merge(&Tally::batch(1, [own + noise, 0.0], [0.0; 2], 1.0));
                }
            }
            let sizes = bias.of_clusters();
            let mean_square = sizes[1..].iter().map(|size| size * size).sum::<f64>() / 1999.0;
            assert!(
                (mean_square - truth * truth).abs() < 0.25 + 0.03 * truth * truth,
                "{mean_square}"
            );
            assert!(sizes[0] > 6.0);
        }
    }
}
