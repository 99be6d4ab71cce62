//! Large pictures, drawn with a shader of our own. It maps them correctly in perspective, and on a software
//! adapter it costs a fraction of egui's, which would take most of a frame.

use eframe::egui_wgpu::{self, RenderState};
use egui::{ColorImage, Painter, Rect};
use glam::Vec3;
use wgpu::util::DeviceExt;

use crate::gpu::{AdapterKind, Profile};

/// Every picture is premultiplied, in gamma space, as egui's are.
pub const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

/// Makes [`Sprite`]s on the window's device, from any thread.
#[derive(Clone)]
pub struct Sprites {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// That of the adapter that draws, which need not be the one that walks.
    pub profile: Profile,
    pipeline: wgpu::RenderPipeline,
}

impl Sprites {
    pub fn new(state: &RenderState, forced: Option<AdapterKind>) -> Self {
        let device = &state.device;
        let module =
            device.create_shader_module(wgpu::include_wgsl!("../../shaders/display/sprite.wgsl"));
        let target = wgpu::ColorTargetState {
            blend: Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            ..state.target_format.into()
        };
        let entry = if state.target_format.is_srgb() {
            "to_linear_target"
        } else {
            "to_gamma_target"
        };
        let mut descriptor = pipeline_descriptor(&module, &[Some(CORNERS)]);
        descriptor.primitive.topology = wgpu::PrimitiveTopology::TriangleStrip;
        let targets = [Some(target)];
        descriptor.fragment = Some(fragment_state(&module, entry, &targets));
        Self {
            pipeline: device.create_render_pipeline(&descriptor),
            device: device.clone(),
            queue: state.queue.clone(),
            profile: Profile::of(&state.adapter, forced),
        }
    }

    /// `smooth` blends neighbouring pixels where the picture is enlarged.
    pub fn upload(&self, image: &ColorImage, smooth: bool) -> Sprite {
        let pixels = image.size.map(|side| side as u32);
        let descriptor = texture_descriptor(pixels, FORMAT, wgpu::TextureUsages::COPY_DST);
        let order = wgpu::util::TextureDataOrder::LayerMajor;
        let texture =
            self.device
                .create_texture_with_data(&self.queue, &descriptor, order, image.as_raw());
        self.showing(&texture.create_view(&Default::default()), smooth)
    }

    pub fn sampler(&self, smooth: bool) -> wgpu::Sampler {
        // With two different filters, a software adapter would compute both.
        let filter = if smooth {
            wgpu::FilterMode::Linear
        } else {
            wgpu::FilterMode::Nearest
        };
        self.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: filter,
            min_filter: filter,
            ..Default::default()
        })
    }

    pub fn showing(&self, view: &wgpu::TextureView, smooth: bool) -> Sprite {
        let sampler = self.sampler(smooth);
        let resources = [
            wgpu::BindingResource::TextureView(view),
            wgpu::BindingResource::Sampler(&sampler),
        ];
        Sprite {
            group: self.bind(&self.pipeline, resources),
            sprites: self.clone(),
        }
    }

    /// Group 0 of `pipeline`, with these resources in order.
    pub fn bind<'a>(
        &self,
        pipeline: &wgpu::RenderPipeline,
        resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
    ) -> wgpu::BindGroup {
        let entries = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries.collect::<Vec<_>>(),
        })
    }

    pub fn buffer<T: bytemuck::Pod>(
        &self,
        contents: &[T],
        usage: wgpu::BufferUsages,
    ) -> wgpu::Buffer {
        self.device
            .create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents: bytemuck::cast_slice(contents),
                usage,
            })
    }
}

const CORNERS: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<Vec3>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x3],
};

/// A pipeline with its vertex stage filled in.
pub fn pipeline_descriptor<'a>(
    module: &'a wgpu::ShaderModule,
    buffers: &'a [Option<wgpu::VertexBufferLayout>],
) -> wgpu::RenderPipelineDescriptor<'a> {
    wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers,
        },
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        fragment: None,
        multiview_mask: None,
        cache: None,
    }
}

pub fn fragment_state<'a>(
    module: &'a wgpu::ShaderModule,
    entry: &'a str,
    targets: &'a [Option<wgpu::ColorTargetState>],
) -> wgpu::FragmentState<'a> {
    wgpu::FragmentState {
        module,
        entry_point: Some(entry),
        compilation_options: Default::default(),
        targets,
    }
}

/// A texture that can be sampled, and used as `usage` says.
pub fn texture_descriptor(
    [width, height]: [u32; 2],
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: usage | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    }
}

#[derive(Clone)]
pub struct Sprite {
    sprites: Sprites,
    group: wgpu::BindGroup,
}

impl Sprite {
    pub fn paint(&self, painter: &Painter, rect: Rect) {
        let corners = [
            rect.left_top(),
            rect.right_top(),
            rect.left_bottom(),
            rect.right_bottom(),
        ];
        self.paint_quad(painter, corners.map(|corner| (corner, 1.0)));
    }

    /// The corners are in reading order, each with its place on screen and its relative depth.
    pub fn paint_quad(&self, painter: &Painter, corners: [(egui::Pos2, f32); 4]) {
        let screen = painter.ctx().viewport_rect();
        let corners = corners.map(|(place, depth)| {
            let clip = 2.0 * (place - screen.center()) / screen.size();
            depth * Vec3::new(clip.x, -clip.y, 1.0)
        });
        let corners = self.sprites.buffer(&corners, wgpu::BufferUsages::VERTEX);
        painter.add(egui_wgpu::Callback::new_paint_callback(
            screen,
            Quad(self.clone(), corners),
        ));
    }
}

struct Quad(Sprite, wgpu::Buffer);

impl egui_wgpu::CallbackTrait for Quad {
    fn paint(
        &self,
        _: egui::PaintCallbackInfo,
        pass: &mut wgpu::RenderPass<'static>,
        _: &egui_wgpu::CallbackResources,
    ) {
        let Self(sprite, corners) = self;
        pass.set_pipeline(&sprite.sprites.pipeline);
        pass.set_bind_group(0, &sprite.group, &[]);
        pass.set_vertex_buffer(0, corners.slice(..));
        pass.draw(0..4, 0..1);
    }
}
