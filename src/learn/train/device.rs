//! Chooses the device that burn trains on.
//!
//! A step on the GPU is some hundreds of small kernels and two waits for results, so it wins only
//! for large networks, and its kernels take seconds to compile. `auto` therefore starts on the CPU
//! and times its steps. Only if they are slow, and much of the schedule is left, does it try the
//! GPU, on another thread while training goes on.

use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use burn_tensor::Device;
use burn_tensor::wgpu::WgpuSetup;

use super::optimiser::Sample;
use super::trainer::Trainer;
use crate::control::TrainDevice;
use crate::error::{Error, Result};
use crate::gpu::Gpu;

/// Steps that are timed on each device. The fastest counts, since the others were disturbed.
const TIMED_STEPS: u32 = 5;
/// What the host alone takes to queue a step's kernels. No GPU beats a CPU step this short.
const LEAST_GPU_STEP_SECONDS: f64 = 0.015;
/// The least time that the GPU must stand to save: a few times what compiling its kernels takes.
const LEAST_SAVING_SECONDS: f64 = 20.0;
/// The GPU has the walks to make too, so it must be this many times as fast.
const CLEAR_GAIN: f64 = 1.3;

/// burn never frees a device, so each adapter gets one for the life of the process.
static REGISTERED: Mutex<Vec<(wgpu::AdapterInfo, Device)>> = Mutex::new(Vec::new());

/// Opens a device that might be faster.
type Opener = Box<dyn FnOnce() -> Result<Device> + Send>;

/// The device to start on, and the search for a faster one.
pub(super) fn choose(choice: TrainDevice, gpu: &Gpu) -> Result<(Device, DeviceSearch)> {
    Ok(match choice {
        TrainDevice::Gpu => (on_adapter(gpu)?, DeviceSearch::settled()),
        TrainDevice::Auto if gpu.profile.may_train_faster => {
            let gpu = gpu.clone();
            let search = DeviceSearch::of(Box::new(move || on_adapter(&gpu)));
            (Device::flex(), search)
        }
        TrainDevice::Auto | TrainDevice::Cpu => (Device::flex(), DeviceSearch::settled()),
    })
}

/// Whether a GPU could save enough of the time that is left, given the time of a step on the CPU.
fn is_worth_a_trial(step_seconds: f64, seconds_left: f64) -> bool {
    seconds_left * (1.0 - LEAST_GPU_STEP_SECONDS / step_seconds) > LEAST_SAVING_SECONDS
}

/// Moves training to another device, if that is measured to be faster.
pub(super) struct DeviceSearch {
    /// Until the other device has been tried or ruled out.
    untried: Option<Opener>,
    /// While it is being tried. Gives it, with the seconds of its fastest step.
    trial: Option<JoinHandle<Result<(Device, f64)>>>,
    /// The seconds of the fastest step on the device in use.
    fastest: f64,
}

impl DeviceSearch {
    pub fn settled() -> Self {
        Self {
            untried: None,
            trial: None,
            fastest: f64::INFINITY,
        }
    }

    fn of(other: Opener) -> Self {
        let mut search = Self::settled();
        search.untried = Some(other);
        search
    }

    /// Notes that `trainer` took `seconds` over `batch`. Gives the device to move to, at most once.
    pub fn after_step(
        &mut self,
        trainer: &Trainer,
        batch: &[Sample],
        seconds: f64,
        seconds_left: f64,
    ) -> Option<Device> {
        self.fastest = self.fastest.min(seconds);
        if let Some(open) = self.untried.take_if(|_| trainer.steps > TIMED_STEPS)
            && is_worth_a_trial(self.fastest, seconds_left)
        {
            let (copy, batch) = (trainer.copy(), batch.to_vec());
            let trial = move || time_steps(copy, open()?, &batch);
            self.trial = std::thread::Builder::new().spawn(trial).ok();
        }
        // A device that fails its trial is simply not used.
        let trial = self.trial.take_if(|trial| trial.is_finished())?;
        let (device, seconds) = trial.join().ok()?.ok()?;
        (CLEAR_GAIN * seconds < self.fastest).then_some(device)
    }
}

impl Drop for DeviceSearch {
    fn drop(&mut self) {
        // A thread left inside the graphics driver would crash the process as it exits.
        if let Some(trial) = self.trial.take() {
            let _ = trial.join();
        }
    }
}

/// The seconds of the fastest of a few steps on `device`. The first of them compiles.
fn time_steps(mut trainer: Trainer, device: Device, batch: &[Sample]) -> Result<(Device, f64)> {
    trainer.move_to(device.clone());
    let mut fastest = f64::INFINITY;
    for _ in 0..=TIMED_STEPS {
        let began = Instant::now();
        trainer.step(batch, 0.0)?;
        fastest = fastest.min(began.elapsed().as_secs_f64());
    }
    Ok((device, fastest))
}

/// burn plans its kernels for everything that the adapter offers, which the walks' device does not
/// ask for. So it gets a device of its own on the same adapter.
fn on_adapter(gpu: &Gpu) -> Result<Device> {
    fn failed(cause: impl std::fmt::Display) -> Error {
        Error::Device(format!(
            "cannot train on the GPU ({cause}); try --train-device cpu"
        ))
    }

    let info = gpu.adapter.get_info();
    let mut registered = REGISTERED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, device)) = registered.iter().find(|(known, _)| *known == info) {
        return Ok(device.clone());
    }
    let unwanted =
        wgpu::Features::all_experimental_mask() | wgpu::Features::MAPPABLE_PRIMARY_BUFFERS;
    let request = gpu.adapter.request_device(&wgpu::DeviceDescriptor {
        label: Some("training"),
        required_features: gpu.adapter.features().difference(unwanted),
        required_limits: gpu.adapter.limits(),
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..Default::default()
    });
    let (device, queue) = pollster::block_on(request).map_err(failed)?;
    let setup = WgpuSetup {
        instance: gpu.instance.clone(),
        adapter: gpu.adapter.clone(),
        device,
        queue,
        backend: info.backend,
    };
    let device = Device::wgpu_options().setup(setup).init().map_err(failed)?;
    registered.push((info, device.clone()));
    Ok(device)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::prelude::*;

    use super::super::tests::{harmonic_batch, small_network};
    use super::*;
    use crate::{Method, TrainConfig};

    /// Whether training leaves a device whose steps are said to take this long, and whether the
    /// other one was opened at all. If that works, it is the CPU again.
    fn search(step_seconds: f64, seconds_left: f64, works: bool) -> [bool; 2] {
        let config = TrainConfig::default();
        let network = Arc::new(small_network(Method::Neural, &config));
        let mut trainer = Trainer::new(network, config, Device::flex());
        let batch = harmonic_batch(64, &mut StdRng::seed_from_u64(1));
        let (opened, openings) = std::sync::mpsc::channel();
        let mut search = DeviceSearch::of(Box::new(move || {
            opened.send(()).unwrap();
            works.then(Device::flex).ok_or(Error::Device("lost".into()))
        }));
        let mut has_moved = false;
        while search.untried.is_some() || search.trial.is_some() {
            trainer.step(&batch, 0.0).unwrap();
            let device = search.after_step(&trainer, &batch, step_seconds, seconds_left);
            has_moved |= device.is_some();
        }
        [has_moved, openings.try_recv().is_ok()]
    }

    #[test]
    fn the_other_device_is_opened_only_for_slow_steps_and_a_long_schedule() {
        assert_eq!(search(0.005, 1e6, true), [false, false]);
        assert_eq!(search(100.0, 10.0, true), [false, false]);
        assert_eq!(search(100.0, 1e6, true), [true, true]);
        assert_eq!(search(100.0, 1e6, false), [false, true]);
    }
}
