//! Buffers, textures, bindings and pipelines, with less ceremony.

use wgpu::util::DeviceExt;

use super::Gpu;
use crate::{Error, Result};

/// The kind of one entry of a compute shader's bind group.
#[derive(Clone, Copy)]
pub enum Binding {
    Uniform,
    Input,
    Output,
    Words(wgpu::TextureViewDimension),
    /// A read-only storage texture.
    Texels(wgpu::TextureFormat, wgpu::TextureViewDimension),
    Floats(wgpu::TextureViewDimension),
}

/// A buffer that is replaced by a larger one when a batch outgrows it. Its contents are not kept.
pub struct GrowingBuffer {
    usage: wgpu::BufferUsages,
    buffer: Option<wgpu::Buffer>,
}

impl Default for GrowingBuffer {
    fn default() -> Self {
        Self::storage()
    }
}

impl GrowingBuffer {
    pub fn storage() -> Self {
        let usage = wgpu::BufferUsages::STORAGE
            | wgpu::BufferUsages::COPY_SRC
            | wgpu::BufferUsages::COPY_DST;
        Self {
            usage,
            buffer: None,
        }
    }

    pub fn staging() -> Self {
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        Self {
            usage,
            buffer: None,
        }
    }

    pub fn at_least(&mut self, gpu: &Gpu, bytes: u64) -> Result<wgpu::Buffer> {
        if let Some(buffer) = self.buffer.as_ref().filter(|buffer| buffer.size() >= bytes) {
            return Ok(buffer.clone());
        }
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: bytes.max(256).next_power_of_two(),
            usage: self.usage,
            mapped_at_creation: false,
        };
        let buffer = gpu.validated("buffer", || gpu.device.create_buffer(&descriptor))?;
        Ok(self.buffer.insert(buffer).clone())
    }
}

/// The first `bytes` of a buffer, so that a shader's `arrayLength` gives the size of its job.
pub fn start_of(buffer: &wgpu::Buffer, bytes: u64) -> wgpu::BindingResource<'_> {
    wgpu::BindingResource::Buffer(wgpu::BufferBinding {
        buffer,
        offset: 0,
        size: wgpu::BufferSize::new(bytes),
    })
}

impl Gpu {
    /// A long array, folded into a 2D texture.
    pub(crate) fn in_rows<T: bytemuck::Pod>(
        &self,
        mut texels: Vec<T>,
        width: usize,
        format: wgpu::TextureFormat,
    ) -> Result<wgpu::TextureView> {
        const MAX_ROWS: usize = 8192;
        let rows = texels.len().div_ceil(width).max(1);
        if rows > MAX_ROWS {
            return Err(Error::Limit(
                "the mesh does not fit in the adapter's textures: simplify it".into(),
            ));
        }
        texels.resize(rows * width, T::zeroed());
        self.texture(
            "rows",
            &[width as u32, rows as u32],
            format,
            bytemuck::cast_slice(&texels),
        )
    }

    pub(crate) fn uniform(&self, contents: &[u8]) -> Result<wgpu::Buffer> {
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: contents.len() as u64,
            usage: wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        let buffer = self.validated("buffer", || self.device.create_buffer(&descriptor))?;
        self.queue.write_buffer(&buffer, 0, contents);
        Ok(buffer)
    }

    /// A read-only texture; 2D if `size` has two sides and 3D if it has three.
    pub(crate) fn texture(
        &self,
        label: &str,
        size: &[u32],
        format: wgpu::TextureFormat,
        texels: &[u8],
    ) -> Result<wgpu::TextureView> {
        let mut usage = wgpu::TextureUsages::TEXTURE_BINDING;
        usage.set(
            wgpu::TextureUsages::STORAGE_BINDING,
            self.profile.grid_in_storage_textures,
        );
        let descriptor = wgpu::TextureDescriptor {
            label: Some(label),
            size: wgpu::Extent3d {
                width: size[0],
                height: size[1],
                depth_or_array_layers: size.get(2).copied().unwrap_or(1),
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: if size.len() == 3 {
                wgpu::TextureDimension::D3
            } else {
                wgpu::TextureDimension::D2
            },
            format,
            usage,
            view_formats: &[],
        };
        self.validated(label, || {
            let texture = self.device.create_texture_with_data(
                &self.queue,
                &descriptor,
                Default::default(),
                texels,
            );
            texture.create_view(&Default::default())
        })
    }

    /// A layout whose bindings are numbered in order.
    pub(crate) fn layout(&self, bindings: &[Binding]) -> wgpu::BindGroupLayout {
        let buffer = |ty| wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let texture = |sample_type, view_dimension| wgpu::BindingType::Texture {
            sample_type,
            view_dimension,
            multisampled: false,
        };
        let entry = |(kind, binding): (&Binding, u32)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            count: None,
            ty: match *kind {
                Binding::Uniform => buffer(wgpu::BufferBindingType::Uniform),
                Binding::Input => buffer(wgpu::BufferBindingType::Storage { read_only: true }),
                Binding::Output => buffer(wgpu::BufferBindingType::Storage { read_only: false }),
                Binding::Words(view) => texture(wgpu::TextureSampleType::Uint, view),
                Binding::Texels(format, view_dimension) => wgpu::BindingType::StorageTexture {
                    access: wgpu::StorageTextureAccess::ReadOnly,
                    format,
                    view_dimension,
                },
                Binding::Floats(view) => {
                    texture(wgpu::TextureSampleType::Float { filterable: false }, view)
                }
            },
        };
        let entries: Vec<_> = bindings.iter().zip(0..).map(entry).collect();
        self.device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries: &entries,
            })
    }

    /// A bind group whose resources are numbered in order.
    pub(crate) fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: &[wgpu::BindingResource],
    ) -> wgpu::BindGroup {
        let entry = |(resource, binding)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = resources.iter().cloned().zip(0..).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        })
    }

    /// A compute pipeline for the `main` of `source`, with `bindings` as its group 0.
    pub(crate) fn pipeline(
        &self,
        label: &str,
        source: &str,
        bindings: &[Binding],
        second_group: Option<&wgpu::BindGroupLayout>,
    ) -> Result<Pipeline> {
        let module = self.shader(label, source)?;
        self.validated(label, || {
            let layout = self.layout(bindings);
            let groups = [Some(&layout), second_group];
            let whole = self
                .device
                .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    label: Some(label),
                    bind_group_layouts: &groups[..1 + usize::from(second_group.is_some())],
                    immediate_size: 0,
                });
            let pipeline = self
                .device
                .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: Some(label),
                    layout: Some(&whole),
                    module: &module,
                    entry_point: Some("main"),
                    compilation_options: Default::default(),
                    cache: None,
                });
            Pipeline { layout, pipeline }
        })
    }
}

/// A compute shader whose workgroups have 64 invocations.
#[derive(Clone)]
pub struct Pipeline {
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::ComputePipeline,
}

impl Pipeline {
    /// Encodes at least `count` invocations, with `resources` as group 0.
    pub fn encode(
        &self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        resources: &[wgpu::BindingResource],
        second_group: Option<&wgpu::BindGroup>,
        count: usize,
    ) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &gpu.bind(&self.layout, resources), &[]);
        if second_group.is_some() {
            pass.set_bind_group(1, second_group, &[]);
        }
        pass.dispatch_workgroups(count.div_ceil(64) as u32, 1, 1);
    }
}
