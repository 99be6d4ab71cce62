//! The losses have the gradients that the paper derives, and both devices compute the same steps.

use burn_tensor::{Device, Tensor};

use super::*;
use crate::control::{Learned, Loss, TrainDevice, read, tensor};
use crate::learn::train::device;
use crate::learn::train::optimiser::{Optimiser, loss};

/// On a region of four equally likely points, where h is any four numbers and I is their mean.
#[test]
fn the_variance_loss_has_the_gradient_of_the_variance() {
    let device = Device::flex().autodiff();
    let column = |values: [f32; 4]| tensor(values.to_vec(), 1, &device);
    let labels = column([0.3, -1.0, 2.0, 0.5]);
    let gradient = |of: &dyn Fn(Learned) -> Tensor<1>| {
        let integrand = column([1.0, 0.2, -0.7, 0.9]).require_grad();
        let learned = Learned {
            integral: integrand.clone().mean_dim(0).expand([4, 1]),
            integrand: integrand.clone(),
        };
        read(integrand.grad(&of(learned).backward()))
            .unwrap()
            .concat()
    };
    let expected = gradient(&|learned| {
        let estimates = labels.clone() - learned.integrand + learned.integral;
        (estimates.clone() - estimates.mean_dim(0)).square().sum()
    });
    let agrees = |kind, centred| {
        let found = gradient(&|learned| loss(kind, centred, labels.clone(), &learned));
        found
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() < 1e-5)
    };
    assert!(agrees(Loss::Variance, false) && agrees(Loss::Variance, true));
    assert!(!agrees(Loss::Diff, false));
}

#[test]
fn training_steps_on_each_device_lower_the_loss_alike() {
    let deep = TrainConfig {
        width: 8,
        depth: 2,
        ..TrainConfig::default()
    };
    let batch = harmonic_batch(64, &mut StdRng::seed_from_u64(1));
    for config in [TrainConfig::default(), deep] {
        let [cpu, gpu] = [TrainDevice::Cpu, TrainDevice::Gpu].map(|choice| {
            let device = device::choose(choice, &gpu::for_tests()).unwrap().0;
            assert_eq!(device == Device::flex(), choice == TrainDevice::Cpu);
            let network = small_network(Method::Neural, &config);
            let mut optimiser = Optimiser::new(network, config.loss, device);
            [(); 4].map(|()| {
                let fit = optimiser.assess(&batch).unwrap();
                optimiser.descend(0.003);
                fit.corrected / fit.plain
            })
        });
        assert!(cpu[3] < 0.97 * cpu[0], "{cpu:?}");
        assert!(
            cpu.iter().zip(gpu).all(|(a, b)| (a - b).abs() < 2e-3),
            "{cpu:?} {gpu:?}"
        );
    }
}
