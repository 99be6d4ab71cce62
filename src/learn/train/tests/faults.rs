//! Diverged training, a dead worker, pausing and stopping.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use burn_tensor::Device;

use super::*;
use crate::learn::train::device::DeviceSearch;
use crate::learn::train::trainer::Trainer;
use crate::learn::train::worker::TrainingSchedule;
use crate::{Error, Result};

/// Trains on made-up batches, each of which `tamper` sees first, with its number.
fn train_with(
    config: TrainConfig,
    tamper: impl FnMut(u32, &mut [Sample]) -> Result<()> + Send + 'static,
) -> TrainingThread {
    train_within(None, config, tamper)
}

fn train_within(
    seconds: Option<f64>,
    config: TrainConfig,
    mut tamper: impl FnMut(u32, &mut [Sample]) -> Result<()> + Send + 'static,
) -> TrainingThread {
    TrainingThread::run(true, move |link| {
        let network = Arc::new(small_network(Method::Neural, &config));
        let schedule = TrainingSchedule::new(config.steps, seconds);
        let trainer = Trainer::new(network, config, Device::flex());
        let (mut rng, mut count) = (StdRng::seed_from_u64(1), 0);
        link.follow(schedule, trainer, DeviceSearch::settled(), |_| {
            let mut batch = harmonic_batch(256, &mut rng);
            count += 1;
            tamper(count, &mut batch).map(|()| Some(batch))
        })
    })
}

fn steps(steps: u32) -> TrainConfig {
    TrainConfig {
        steps: Some(steps),
        ..TrainConfig::default()
    }
}

/// The share of the variance on fresh samples that the network leaves.
fn share_left(network: &Network) -> f32 {
    let batch = harmonic_batch(2000, &mut StdRng::seed_from_u64(2));
    let queries: Vec<Query> = batch.iter().map(|sample| sample.query).collect();
    let corrections = network
        .corrections(Region::Sphere, &queries)
        .unwrap()
        .unwrap();
    let (mut plain, mut corrected) = (0.0, 0.0);
    for (sample, correction) in batch.iter().zip(corrections) {
        let centre = sample.query.centre;
        let error = sample.value - (centre.x * centre.y + centre.z);
        plain += error * error;
        corrected += (error + correction).powi(2);
    }
    corrected / plain
}

#[test]
fn a_nan_in_the_labels_rolls_back_and_training_goes_on() {
    let training = train_with(steps(400), |count, batch| {
        if count == 120 {
            batch[3].value = f32::NAN;
        }
        Ok(())
    });
    let network = last_weights(&training);
    let warnings = training.warnings();
    assert!(matches!(&warnings[..], [only] if only.contains("diverged at step 119")));
    assert!(network.is_sound() && share_left(&network) < 0.05);
    assert!(training.losses().iter().all(|[_, loss]| loss.is_finite()));
}

#[test]
fn too_high_a_learning_rate_is_lowered_until_training_converges() {
    let config = TrainConfig {
        learning_rate: 1.0,
        // The default network takes even this rate.
        map: crate::Map::EqualArea,
        width: 24,
        ..steps(600)
    };
    let training = train_with(config, |_, _| Ok(()));
    let network = last_weights(&training);
    assert!(training.warnings()[0].contains("lowered the learning rate to 3.0e-2"));
    assert!(share_left(&network) < 0.1, "{}", share_left(&network));
}

#[test]
fn training_that_keeps_diverging_stops_at_the_last_good_weights() {
    let training = train_with(steps(100_000), |count, batch| {
        if count > 200 {
            batch[0].value = f32::INFINITY;
        }
        Ok(())
    });
    let network = last_weights(&training);
    let warnings = training.warnings();
    assert!(warnings[warnings.len() - 1].contains("stopped at the last good weights"));
    assert!(share_left(&network) < 0.1);
}

#[test]
fn a_dead_worker_gives_a_message_and_keeps_its_last_weights() {
    let training = train_with(steps(100_000), |count, _| {
        assert!(count < 200, "out of luck");
        Ok(())
    });
    wait_until(|| training.is_finished());
    let error = training.take().unwrap_err();
    assert_eq!(error.to_string(), "training stopped: out of luck");
    assert!(share_left(&last_weights(&training)) < 0.1);
}

#[test]
fn a_lost_device_ends_training_with_its_error() {
    let training = train_with(steps(100), |_, _| Err(Error::Device("lost".into())));
    wait_until(|| training.is_finished());
    assert!(matches!(training.take(), Err(Error::Device(_))));
}

#[test]
fn a_paused_worker_rests_and_a_dropped_one_ends() {
    let count = Arc::new(AtomicU32::new(0));
    let counter = Arc::clone(&count);
    let training = train_with(steps(u32::MAX), move |count, _| {
        counter.store(count, Ordering::SeqCst);
        Ok(())
    });
    let batches = || count.load(Ordering::SeqCst);
    wait_until(|| batches() > 5);
    training.set_paused(true);
    let before = batches();
    std::thread::sleep(Duration::from_millis(200));
    // One step may have been under way.
    assert!(batches() <= before + 1);
    training.set_paused(false);
    wait_until(|| batches() > before + 5);
    training.set_paused(true);
    drop(training);
    assert_eq!(
        Arc::strong_count(&count),
        1,
        "the thread still holds its work"
    );
}

#[test]
fn a_slow_first_step_is_not_charged_to_the_schedule() {
    let (sender, batches) = std::sync::mpsc::channel();
    let training = train_within(Some(0.02), steps(100), move |count, _| {
        // Each takes longer than the whole schedule.
        std::thread::sleep(Duration::from_millis(30));
        sender.send(count).map_err(|_| Error::Cancelled)
    });
    last_weights(&training);
    // The first is free, the second uses the time up, and the third checks the last weights.
    assert_eq!(batches.try_iter().last(), Some(3));
    assert!(training.untrained_warning().unwrap().contains("untrained"));

    let training = train_with(steps(40), |_, _| Ok(()));
    last_weights(&training);
    assert_eq!(training.untrained_warning(), None);
}
