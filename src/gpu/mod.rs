//! The device that walks run on: choosing it, and turning its failures into errors.

mod adapter;
mod profile;
mod readback;
mod resources;

use std::sync::{Arc, OnceLock};

use crate::{Error, Result};
pub use adapter::{AdapterChoice, Skipped, title};
pub use profile::{AdapterKind, Profile};
pub use readback::Readback;
pub use resources::{Binding, GrowingBuffer, Pipeline, start_of};

/// A graphics adapter and a device on it. Clones share them.
#[derive(Clone, Debug)]
pub struct Gpu {
    pub(crate) instance: wgpu::Instance,
    pub(crate) adapter: wgpu::Adapter,
    pub(crate) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(crate) profile: Profile,
    /// What it was chosen by, with any profile that the environment forces.
    pub(crate) choice: AdapterChoice,
    /// The better adapters, which could not be used.
    skipped: Arc<[Skipped]>,
    /// The first thing that went wrong. Nothing that the device computes after it is trusted.
    failure: Arc<OnceLock<String>>,
}

impl Gpu {
    fn open(
        instance: &wgpu::Instance,
        adapter: &wgpu::Adapter,
        choice: &AdapterChoice,
    ) -> Result<Self> {
        // The shaders keep within the default limits. Training and large windows may use more.
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("quietwalk"),
            required_features: adapter.features() & adapter::useful_features(),
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("it cannot be opened: {error}")))?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| format!("the device failed: {error}"));
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| {
                format!("the device was lost ({reason:?}) {message}")
                    .trim_end()
                    .to_owned()
            });
        });
        Ok(Self {
            profile: Profile::of(adapter, choice.profile),
            choice: choice.clone(),
            skipped: Arc::default(),
            instance: instance.clone(),
            adapter: adapter.clone(),
            device,
            queue,
            failure,
        })
    }

    /// The same device, given its work as if it were of another kind.
    #[cfg(test)]
    pub(crate) fn treated_as(&self, kind: AdapterKind) -> Self {
        Self {
            profile: Profile::of(&self.adapter, Some(kind)),
            ..self.clone()
        }
    }

    /// The adapter's name.
    pub fn name(&self) -> String {
        self.adapter.get_info().name
    }

    /// Whether the adapter runs on the CPU.
    pub fn is_software(&self) -> bool {
        self.adapter.get_info().device_type == wgpu::DeviceType::Cpu
    }

    /// A sentence for each adapter that would have been chosen before this one, had it worked.
    pub fn warnings(&self) -> Vec<String> {
        let own = title(&self.adapter.get_info());
        let sentence = |skipped| format!("skipped the adapter {skipped}. Using {own} instead");
        self.skipped.iter().map(sentence).collect()
    }

    /// Fails if the device ever has.
    pub(crate) fn check(&self) -> Result<()> {
        self.failure
            .get()
            .map_or(Ok(()), |text| Err(Error::Device(text.clone())))
    }

    /// Compiles WGSL without bounds checks or loop counters, which cost a software adapter dearly.
    pub(crate) fn shader(&self, label: &str, source: &str) -> Result<wgpu::ShaderModule> {
        let descriptor = wgpu::ShaderModuleDescriptor {
            label: Some(label),
            source: wgpu::ShaderSource::Wgsl(source.into()),
        };
        self.validated(label, || {
            // SAFETY: all shaders are the project's own, and users' expressions add only arithmetic.
            // Their loops are bounded, and their indices come from tables and sizes made here.
            unsafe {
                self.device.create_shader_module_trusted(
                    descriptor,
                    wgpu::ShaderRuntimeChecks::unchecked(),
                )
            }
        })
    }

    /// Makes something, and reports a refusal without giving up on the device.
    fn validated<T>(&self, label: &str, make: impl FnOnce() -> T) -> Result<T> {
        let scopes = [
            wgpu::ErrorFilter::Validation,
            wgpu::ErrorFilter::OutOfMemory,
            wgpu::ErrorFilter::Internal,
        ]
        .map(|filter| self.device.push_error_scope(filter));
        let made = make();
        let errors: Vec<_> = scopes
            .into_iter()
            .rev()
            .filter_map(|scope| pollster::block_on(scope.pop()))
            .collect();
        self.check()?;
        match errors.first() {
            Some(error) => Err(Error::Device(format!(
                "the adapter refused the {label}: {error}"
            ))),
            None => Ok(made),
        }
    }
}

/// One device for all tests that do not break theirs.
#[cfg(test)]
pub fn for_tests() -> Gpu {
    static GPU: OnceLock<Gpu> = OnceLock::new();
    GPU.get_or_init(|| Gpu::new(None).expect("the tests need an adapter"))
        .clone()
}
