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
    /// The sum of weight times bias over earlier epochs.
    earlier: f64,
    pub audits: Tally<2>,
}

impl Cluster {
    fn latest(&self) -> f64 {
        self.audits.mean(SHELL) + self.audits.mean(ROUNDING)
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
                cluster.earlier += weight * cluster.latest();
                cluster.audits = Tally::default();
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
        }
    }

    /// The bias of the estimates in each cluster. Zero before the first audit.
    pub fn of_clusters(&self) -> Vec<f64> {
        let weight = if self.epoch.is_audited {
            self.epoch.weight
        } else {
            0.0
        };
        let all = (weight + self.epoch.earlier_weight).max(f64::MIN_POSITIVE);
        let mean = |cluster: &Cluster| (cluster.earlier + weight * cluster.latest()) / all;
        self.clusters.iter().map(mean).collect()
    }

    /// The likely root mean square, over the clusters, of the bias of this epoch's ε over `unit`.
    pub fn likely_shell(&self, unit: impl Fn(usize) -> f64) -> f64 {
        self.root_mean_square(SHELL, 0.0, unit)
    }

    /// As much of the root mean square of one output as the audits' own noise could not explain.
    pub fn proven(&self, output: usize) -> f64 {
        self.root_mean_square(output, 2.0, |_| 1.0)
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
}
