//! One step of training: a batch's labels, the losses of Li et al. 2024, their gradients, and Adam.

use burn_tensor::{Device, Tensor};

use super::adam::{DenseAdam, SparseAdam};
use crate::control::{
    FEATURES, Lattice, Learned, Loss, Network, PLAIN_INPUTS, Pass, Query, Region, Stencils, fade,
    read, tensor,
};
use crate::error::Result;

/// The learning rate of a feature grid's coarsest level, relative to the configured one.
const GRID_RATE: f32 = 0.6;
/// The learning rate of each grid level, relative to the one before.
const LEVEL_FALLOFF: f32 = 0.45;

/// A step of a walk, and what the walk found. A batch holds each walk's steps in order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub query: Query,
    /// The plain estimate of u(centre), from this step on.
    pub value: f32,
    /// The integrand over the disk, at `query.ball`.
    pub source: f32,
    /// Whether a walk starts here.
    pub first: bool,
}

/// The mean squared error of a batch's walks about the learned field.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BatchError {
    pub plain: f64,
    pub corrected: f64,
}

struct HeadOptimiser {
    grid: Option<SparseAdam<FEATURES>>,
    matrices: Vec<DenseAdam>,
}

pub(super) struct Optimiser {
    pub network: Network,
    pub device: Device,
    loss: Loss,
    lattice: Lattice,
    heads: Vec<HeadOptimiser>,
    field: SparseAdam<1>,
}

impl Optimiser {
    pub fn new(network: Network, loss: Loss, device: Device) -> Self {
        let lattice = network.shape.lattice();
        let heads = network.heads.iter().map(|head| HeadOptimiser {
            grid: head.grid.as_ref().map(|_| SparseAdam::new(&lattice)),
            matrices: (head.matrices.iter())
                .map(|matrix| DenseAdam::new(matrix.values.len()))
                .collect(),
        });
        Self {
            heads: heads.collect(),
            field: SparseAdam::new(&lattice),
            network,
            device,
            loss,
            lattice,
        }
    }

    /// Measures the network on a batch, and keeps the gradients for [`Self::descend`].
    pub fn assess(&mut self, batch: &[Sample]) -> Result<BatchError> {
        let (network, device) = (&self.network, self.device.clone().autodiff());
        let queries: Vec<Query> = batch.iter().map(|sample| sample.query).collect();
        let stencils = self.lattice.stencils(queries.iter().map(|q| q.centre));
        let setting = (&network.shape, network.scales.length);
        let passes: Vec<Pass> = (network.heads.iter())
            .map(|head| head.forward(setting, &queries, &stencils, &device))
            .collect();
        let corrections = read(passes.iter().map(|pass| {
            pass.learned.integral.clone().inner() - pass.learned.integrand.clone().inner()
        }))?;

        let (errors, fit) = walk_errors(network, batch, &stencils, &corrections);
        for (taps, error) in stencils.iter().zip(&errors) {
            self.field.accumulate(taps, &[-error]);
        }
        let centred = !network.shape.as_published;
        for (index, (pass, optimiser)) in passes.into_iter().zip(&mut self.heads).enumerate() {
            let own = errors.iter().zip(&corrections[index]);
            let labels = match network.heads[index].region {
                Region::Disk => batch.iter().map(|sample| sample.source).collect(),
                _ if centred => own.map(|(error, correction)| error - correction).collect(),
                _ => batch.iter().map(|s| s.value - s.source).collect(),
            };
            let loss = loss(
                self.loss,
                centred,
                tensor(labels, 1, &device),
                &pass.learned,
            );
            let sizes = queries.iter().map(|q| q.radius / network.scales.length);
            optimiser.collect(&pass, &loss, &stencils, sizes)?;
        }
        Ok(fit)
    }

    /// Moves the weights down the gradients of the last batch.
    pub fn descend(&mut self, rate: f32) {
        let (network, lattice) = (&mut self.network, &self.lattice);
        // The paper has one learning rate for everything.
        let uniform = network.shape.as_published;
        let relative = |factor: f32| if uniform { 1.0 } else { factor };
        for (head, optimiser) in network.heads.iter_mut().zip(&mut self.heads) {
            for (matrix, adam) in head.matrices.iter_mut().zip(&mut optimiser.matrices) {
                adam.step(&mut matrix.values, rate * relative(matrix.rate));
            }
            if let (Some(grid), Some(adam)) = (&mut head.grid, &mut optimiser.grid) {
                adam.step(
                    grid,
                    lattice,
                    rate * relative(GRID_RATE),
                    relative(LEVEL_FALLOFF),
                );
            }
        }
        let field_rate = rate * network.scales.spread;
        (self.field).step(
            &mut network.field,
            lattice,
            field_rate,
            relative(LEVEL_FALLOFF),
        );
    }
}

/// For each sample, the error about the learned field of the corrected walk from there on.
///
/// With its own correction taken back out, that is the step's label. The field and the later
/// corrections leave the label's dependence on the step's direction as it is, and remove nearly all
/// of its noise.
fn walk_errors(
    network: &Network,
    batch: &[Sample],
    stencils: &Stencils,
    corrections: &[Vec<f32>],
) -> (Vec<f32>, BatchError) {
    let plain = batch.iter().zip(stencils.iter());
    let plain = plain.map(|(sample, taps)| sample.value - network.field.sample(taps)[0]);
    let mut errors: Vec<f32> = plain.collect();
    let (mut fit, mut walks, mut onward) = (BatchError::default(), 0.0, 0.0);
    for (index, (sample, error)) in batch.iter().zip(&mut errors).enumerate().rev() {
        onward += corrections.iter().map(|head| head[index]).sum::<f32>();
        let plain = std::mem::replace(error, *error + onward);
        if sample.first {
            fit.plain += f64::from(plain).powi(2);
            fit.corrected += f64::from(*error).powi(2);
            (walks, onward) = (walks + 1.0, 0.0);
        }
    }
    fit.plain /= walks;
    fit.corrected /= walks;
    (errors, fit)
}

/// L_diff = (f − h)², or L_diff − L_int with L_int = (F − I)², where F estimates the integral.
///
/// The paper takes F = f. `centred` labels have a mean near zero, and allow two changes that keep the
/// expected gradient and remove most of its noise: f is raised by I, which the variance does not see,
/// and F is the controlled estimate f − h + I. Neither is differentiated.
pub(super) fn loss(kind: Loss, centred: bool, labels: Tensor<2>, learned: &Learned) -> Tensor<1> {
    let (h, integral) = (learned.integrand.clone(), learned.integral.clone());
    if kind == Loss::Diff {
        return (labels - h).square().sum();
    }
    let (labels, estimates) = if centred {
        let raised = labels + integral.clone().detach();
        let correction = integral.clone().detach() - h.clone().detach();
        (raised.clone(), raised + correction)
    } else {
        (labels.clone(), labels)
    };
    ((labels - h).square() - (estimates - integral).square()).sum()
}

impl HeadOptimiser {
    /// Has burn differentiate `loss`, and carries the condition's gradient back to the grid.
    fn collect(
        &mut self,
        pass: &Pass,
        loss: &Tensor<1>,
        stencils: &Stencils,
        sizes: impl Iterator<Item = f32>,
    ) -> Result<()> {
        let mut gradients = loss.backward();
        let condition = self.grid.as_ref().map(|_| &pass.condition);
        let leaves = pass.weights.tensors.iter().chain(condition);
        let mut values = read(leaves.map(|leaf| {
            let gradient = leaf.grad_remove(&mut gradients);
            gradient.expect("every weight takes part in the integrand")
        }))?;
        if let (Some(adam), Some(rows)) = (&mut self.grid, values.last()) {
            let (rows, _) = rows.as_chunks::<{ PLAIN_INPUTS + FEATURES }>();
            for ((row, taps), size) in rows.iter().zip(stencils.iter()).zip(sizes) {
                let features = std::array::from_fn(|i| row[PLAIN_INPUTS + i]);
                adam.accumulate(taps, &fade(features, size));
            }
        }
        for (adam, gradients) in self.matrices.iter_mut().zip(&mut values) {
            std::mem::swap(&mut adam.gradients, gradients);
        }
        Ok(())
    }
}
