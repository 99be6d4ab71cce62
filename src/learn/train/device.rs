//! Chooses the device that burn trains on.

use std::sync::{Mutex, PoisonError};

use burn_tensor::Device;
use burn_tensor::wgpu::WgpuSetup;

use crate::control::TrainDevice;
use crate::error::{Error, Result};
use crate::gpu::Gpu;

/// burn never frees a device, so each adapter gets one for the life of the process.
static REGISTERED: Mutex<Vec<(wgpu::AdapterInfo, Device)>> = Mutex::new(Vec::new());

pub(super) fn choose(choice: TrainDevice, gpu: &Gpu) -> Result<Device> {
    match choice {
        TrainDevice::Cpu => Ok(Device::flex()),
        TrainDevice::Auto if gpu.is_software() => Ok(Device::flex()),
        TrainDevice::Auto | TrainDevice::Gpu => on_adapter(gpu),
    }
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
