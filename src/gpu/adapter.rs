//! Finding adapters, and choosing the best one that works.

use super::{AdapterKind, Gpu};
use crate::{Error, Result};

/// What a user asks of the adapter.
#[derive(Clone, Debug, Default)]
pub struct AdapterChoice {
    /// Its index in `quietwalk adapters`, or a part of its name. With `None`, any will do.
    pub name: Option<String>,
    /// The profile to use, whatever the adapter is.
    pub profile: Option<AdapterKind>,
}

/// An adapter that could not be used.
#[derive(Clone, Debug)]
pub struct Skipped {
    pub adapter: wgpu::AdapterInfo,
    pub reason: String,
}

impl std::fmt::Display for Skipped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", title(&self.adapter), self.reason)
    }
}

/// An adapter's name and backend. One GPU is often listed once for each backend.
pub fn title(adapter: &wgpu::AdapterInfo) -> String {
    format!("{} on {:?}", adapter.name, adapter.backend)
}

/// `WGPU_BACKEND` and wgpu's other variables apply.
fn instance() -> wgpu::Instance {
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

/// Lower is better. Any hardware comes before software. GL comes last among either, since it is
/// wgpu's least complete backend, and often another way to a GPU that is listed already.
fn rank(kind: wgpu::DeviceType, backend: wgpu::Backend) -> impl Ord {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
    let is_gl = backend == wgpu::Backend::Gl;
    (
        kind == Cpu,
        is_gl,
        kind != DiscreteGpu,
        kind != IntegratedGpu,
    )
}

/// The adapters that run compute shaders, the likely fastest first.
fn usable(instance: &wgpu::Instance) -> Vec<wgpu::Adapter> {
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.retain(|a| {
        a.get_downlevel_capabilities()
            .flags
            .contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    });
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        rank(info.device_type, info.backend)
    });
    adapters
}

/// The usable adapters that go by `name`. There is at least one.
fn candidates(instance: &wgpu::Instance, name: Option<&str>) -> Result<Vec<wgpu::Adapter>> {
    let adapters = usable(instance);
    if adapters.is_empty() {
        return Err(Error::Device(
            "no graphics adapter was found. Install your GPU's Vulkan driver, or a software one \
             (Debian: apt install mesa-vulkan-drivers libvulkan1)"
                .into(),
        ));
    }
    let Some(name) = name else {
        return Ok(adapters);
    };
    // A short number is an index, not a piece of a model number.
    let index = name.parse::<usize>().ok().filter(|_| name.len() < 3);
    let is_meant = |(place, adapter): &(usize, &wgpu::Adapter)| match index {
        Some(index) => index == *place,
        None => (adapter.get_info().name.to_lowercase()).contains(&name.to_lowercase()),
    };
    let numbered = || adapters.iter().enumerate();
    let meant = Vec::from_iter(numbered().filter(is_meant).map(|(_, a)| a.clone()));
    if meant.is_empty() {
        let list = numbered().map(|(i, adapter)| format!("{i}: {}", title(&adapter.get_info())));
        return Err(Error::Usage(format!(
            "no adapter matches \"{name}\". There are: {}",
            Vec::from_iter(list).join("; ")
        )));
    }
    Ok(meant)
}

impl Gpu {
    /// Every usable adapter, the likely fastest first.
    pub(crate) fn adapters() -> Vec<wgpu::AdapterInfo> {
        let adapters = usable(&instance());
        adapters.iter().map(wgpu::Adapter::get_info).collect()
    }

    /// Opens the best of the adapters that `choice` allows and that `prove` accepts, if there is
    /// one, and lists the better ones that were skipped. `prove` is also told whether `choice`
    /// allows more than one.
    pub(crate) fn search(
        choice: &AdapterChoice,
        prove: impl Fn(&Self, bool) -> Result<()>,
    ) -> Result<(Option<Self>, Vec<Skipped>)> {
        let choice = AdapterChoice {
            profile: choice
                .profile
                .map_or_else(AdapterKind::from_environment, |kind| Ok(Some(kind)))?,
            ..choice.clone()
        };
        let instance = instance();
        let candidates = candidates(&instance, choice.name.as_deref())?;
        let mut skipped = Vec::new();
        for adapter in &candidates {
            let tried = Error::catching("the driver", || {
                let gpu = Self::open(&instance, adapter, &choice)?;
                prove(&gpu, candidates.len() > 1).map(|()| gpu)
            });
            match tried {
                Ok(mut gpu) => {
                    gpu.skipped = skipped.as_slice().into();
                    return Ok((Some(gpu), skipped));
                }
                // A shader compiler's report runs over many lines.
                Err(error) => skipped.push(Skipped {
                    adapter: adapter.get_info(),
                    reason: Vec::from_iter(error.to_string().split_whitespace()).join(" "),
                }),
            }
        }
        Ok((None, skipped))
    }
}

#[cfg(test)]
mod tests {
    use wgpu::Backend::{Dx12, Gl, Metal, Vulkan};
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};

    use super::*;

    #[test]
    fn gl_outranks_no_other_backend_of_hardware() {
        let best_first = [
            (DiscreteGpu, Vulkan),
            (IntegratedGpu, Metal),
            (VirtualGpu, Dx12),
            (DiscreteGpu, Gl),
            (Other, Gl),
            (Cpu, Vulkan),
            (Cpu, Gl),
        ];
        let ranks = best_first.map(|(kind, backend)| rank(kind, backend));
        assert!(ranks.is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn every_adapter_that_fails_is_listed_with_its_reason() {
        let search = |name: Option<&str>| {
            let choice = AdapterChoice {
                name: name.map(String::from),
                profile: None,
            };
            Gpu::search(&choice, |_, _| panic!("no\n  shaders")).unwrap()
        };
        let (found, skipped) = search(None);
        assert!(found.is_none() && skipped.len() == Gpu::adapters().len());
        assert_eq!(skipped[0].reason, "the driver stopped: no shaders");
        assert_eq!(search(Some("0")).1.len(), 1, "an index means one adapter");
    }
}
