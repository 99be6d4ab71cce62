//! Finding and choosing an adapter.

use crate::{Error, Result};

/// `WGPU_BACKEND` and wgpu's other variables apply.
pub fn instance() -> wgpu::Instance {
    wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env())
}

/// What burn's kernels can make use of, where the adapter has it.
pub fn useful_features() -> wgpu::Features {
    wgpu::Features::SUBGROUP
        | wgpu::Features::SHADER_F16
        | wgpu::Features::SHADER_INT64
        | wgpu::Features::SHADER_FLOAT32_ATOMIC
        | wgpu::Features::TIMESTAMP_QUERY
}

/// The adapters that run compute shaders, the likely fastest first.
pub fn usable(instance: &wgpu::Instance) -> Vec<wgpu::Adapter> {
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.retain(|a| {
        a.get_downlevel_capabilities()
            .flags
            .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    });
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        let kind = match info.device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
            wgpu::DeviceType::Cpu => 3,
        };
        (kind, info.backend == wgpu::Backend::Gl)
    });
    adapters
}

pub fn choose(instance: &wgpu::Instance, choice: Option<&str>) -> Result<wgpu::Adapter> {
    let mut adapters = usable(instance);
    if adapters.is_empty() {
        return Err(Error::Device(
            "no graphics adapter was found. Install your GPU's Vulkan driver, or a software one \
             (Debian: apt install mesa-vulkan-drivers libvulkan1)"
                .into(),
        ));
    }
    let names: Vec<String> = adapters.iter().map(|a| a.get_info().name).collect();
    let choice = choice.unwrap_or("0");
    let by_index = choice.parse().ok().filter(|&index| index < names.len());
    let by_name = || {
        names
            .iter()
            .position(|name| name.to_lowercase().contains(&choice.to_lowercase()))
    };
    // A short number is an index, not a piece of a model number.
    let is_index = choice.len() < 3 && choice.parse::<usize>().is_ok();
    match if is_index { by_index } else { by_name() } {
        Some(index) => Ok(adapters.swap_remove(index)),
        None => {
            let list: Vec<String> = names
                .iter()
                .enumerate()
                .map(|(i, name)| format!("{i}: {name}"))
                .collect();
            Err(Error::Usage(format!(
                "no adapter matches \"{choice}\". There are: {}",
                list.join("; ")
            )))
        }
    }
}
