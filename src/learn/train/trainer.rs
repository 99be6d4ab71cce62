//! The learning-rate schedule, and the guard that rolls diverged training back.

use std::f64::consts::PI;
use std::sync::Arc;

use burn_tensor::Device;

use super::optimiser::{BatchError, Optimiser, Sample};
use crate::control::{Network, TrainConfig};
use crate::error::Result;

const WARM_UP_STEPS: u32 = 20;
/// Before this step, the learning rate has hardly let the weights move.
pub(super) const FIRST_CHECKPOINT: u32 = 15;
/// Checkpoints come often while the weights change fast, and then this many steps apart.
const CHECKPOINT_STEPS: u32 = 100;
/// Each rollback divides the learning rate by this, and brings it down to the default at least.
const SLOWDOWN: f64 = 3.0;
const MOST_ROLLBACKS: u32 = 8;

/// What a step did besides learning.
pub(super) enum StepEvent {
    Stepped,
    /// [`Trainer::good`] is new.
    Checkpoint,
    /// With a warning for the user.
    RolledBack(String),
    /// Further steps are pointless.
    GaveUp(String),
}

pub(super) struct Trainer {
    /// The latest weights that did well on walks they had not seen.
    pub good: Arc<Network>,
    pub steps: u32,
    optimiser: Optimiser,
    config: TrainConfig,
    /// A running mean over about twenty batches.
    recent: Option<BatchError>,
    /// The lowest loss at any checkpoint.
    best: Option<f64>,
    /// The step at which the optimiser last started afresh.
    restarted: u32,
    next_checkpoint: u32,
    rollbacks: u32,
}

/// The variance of corrected walks as a share of that of plain ones.
fn relative(fit: BatchError) -> f64 {
    // Walks of a constant problem have no variance to lower.
    const FLOOR: f64 = 1e-12;
    (fit.corrected + FLOOR) / (fit.plain + FLOOR)
}

impl Trainer {
    pub fn new(network: Arc<Network>, config: TrainConfig, device: Device) -> Self {
        Self {
            optimiser: Optimiser::new(Network::clone(&network), config.loss, device),
            good: network,
            steps: 0,
            config,
            recent: None,
            best: None,
            restarted: 0,
            next_checkpoint: FIRST_CHECKPOINT,
            rollbacks: 0,
        }
    }

    /// A trainer that starts afresh from the last good weights.
    pub fn copy(&self) -> Self {
        let device = self.optimiser.device.clone();
        Self::new(Arc::clone(&self.good), self.config.clone(), device)
    }

    /// Takes further steps on `device`. Weights and moments live on the host, so nothing is lost.
    pub fn move_to(&mut self, device: Device) {
        self.optimiser.device = device;
    }

    /// The recent variance of corrected walks, as a share of that of plain ones.
    pub fn loss(&self) -> Option<f64> {
        self.recent.map(relative)
    }

    /// Learns from a batch, `fraction` of the way through the schedule. At 1 it only checks the last
    /// weights, and keeps them if they are good.
    pub fn step(&mut self, batch: &[Sample], fraction: f64) -> Result<StepEvent> {
        let fit = self.optimiser.assess(batch)?;
        let before = self.recent.unwrap_or(fit);
        let blend = |old: f64, new: f64| old + 0.05 * (new - old);
        let recent = BatchError {
            plain: blend(before.plain, fit.plain),
            corrected: blend(before.corrected, fit.corrected),
        };
        let loss = relative(recent);
        let best = self.best.unwrap_or(loss);
        let due = self.steps >= self.next_checkpoint || fraction >= 1.0;
        // Diverged: clearly worse than both no control variate and the best one so far.
        if !loss.is_finite()
            || loss > 2.0 * best.max(1.0)
            || due && !self.optimiser.network.is_sound()
        {
            return Ok(self.roll_back());
        }
        (self.recent, self.best) = (Some(recent), Some(best));

        let mut outcome = StepEvent::Stepped;
        if due {
            self.next_checkpoint = self.steps + (self.steps / 2).clamp(10, CHECKPOINT_STEPS);
            // A field that has gone astray swells both terms of the loss, and hides bad weights.
            let spread = f64::from(self.good.scales.spread);
            if loss <= 2.0 * best && recent.corrected <= 2.0 * spread * spread {
                self.good = Arc::new(self.optimiser.network.clone());
                self.best = Some(best.min(loss));
                outcome = StepEvent::Checkpoint;
            }
        }
        if fraction < 1.0 {
            self.steps += 1;
            self.optimiser.descend(self.rate(fraction) as f32);
        }
        Ok(outcome)
    }

    fn rate(&self, fraction: f64) -> f64 {
        let peak = self.config.learning_rate;
        if self.good.shape.as_published {
            return peak;
        }
        let warm = f64::from(self.steps - self.restarted) / f64::from(WARM_UP_STEPS);
        peak * warm.min(1.0) * (0.505 + 0.495 * (PI * fraction).cos())
    }

    fn roll_back(&mut self) -> StepEvent {
        let (network, device) = (Network::clone(&self.good), self.optimiser.device.clone());
        self.optimiser = Optimiser::new(network, self.config.loss, device);
        (self.recent, self.restarted) = (None, self.steps);
        let usual = TrainConfig::for_network(self.config.network).learning_rate;
        self.config.learning_rate = usual.min(self.config.learning_rate / SLOWDOWN);
        self.rollbacks += 1;
        if self.rollbacks >= MOST_ROLLBACKS {
            return StepEvent::GaveUp(format!(
                "training diverged {MOST_ROLLBACKS} times, and stopped at the last good weights"
            ));
        }
        StepEvent::RolledBack(format!(
            "training diverged at step {}; it went back to the last good weights, and lowered the \
             learning rate to {:.1e}",
            self.steps, self.config.learning_rate
        ))
    }
}
