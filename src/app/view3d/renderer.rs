//! Draws the boundary off screen as two layers, behind the plane and in front of it. The live
//! slice goes between them, so a new solution costs no triangles.

use std::fmt::Write;
use std::ops::Range;

use glam::{Mat4, Vec3, Vec4};

use super::surface::Surface;
use super::volume::Volume;
use crate::app::conditions::{Emphasis, Kind, Swatch};
use crate::app::engine::Handle;
use crate::app::picture::{Look, section_scale};
use crate::app::sprites::{self, Sprite, Sprites};
use crate::export::Scale;
use crate::problem::{Expr, Law, Problem, expr};
use crate::{Error, Result};

const DEPTH: wgpu::TextureFormat = wgpu::TextureFormat::Depth32Float;

/// In place of an expression: a wall, and the first entry of the palette.
const WALL: u32 = 0;
const SWATCHES: u32 = 0x10000;

/// A [`Surface`] on the device.
pub struct SurfaceBuffers {
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
    runs: Vec<(u32, Range<u32>)>,
    longest_edge: f32,
}

impl SurfaceBuffers {
    pub fn new(sprites: &Sprites, surface: &Surface) -> Self {
        Self {
            vertices: sprites.buffer(&surface.vertices, wgpu::BufferUsages::VERTEX),
            indices: sprites.buffer(&surface.triangles, wgpu::BufferUsages::INDEX),
            runs: surface.runs.clone(),
            longest_edge: surface.longest_edge(),
        }
    }
}

/// A pipeline that evaluates one problem's g at every pixel, so that jumps stay sharp on big faces.
pub struct Paint {
    pipeline: wgpu::RenderPipeline,
    /// For each group, which of the shader's expressions is its own.
    which: Vec<u32>,
    /// The range of g. The shader measures g from its start, to keep the digits that vary.
    pub scale: Scale,
}

impl Paint {
    pub fn new(device: &wgpu::Device, problem: &Problem) -> Result<Self> {
        let domain = &problem.domain;
        let scale = section_scale(problem, &[], &Look::default(), None);
        let mut distinct: Vec<Expr> = Vec::new();
        let which = problem.boundary.regions.iter().map(|region| {
            let Law::Fixed(level) = region.law.clone() else {
                return WALL;
            };
            let known = distinct.iter().position(|known| *known == level);
            known.unwrap_or_else(|| {
                distinct.push(level);
                distinct.len() - 1
            }) as u32
                + 1
        });
        let which = which.collect();

        let mut source = [
            expr::WGSL_PRELUDE,
            include_str!("../../../shaders/display/surface.wgsl"),
        ]
        .concat();
        let mut cases = String::new();
        for (expression, index) in distinct.iter().zip(1..) {
            source +=
                &expression.to_boundary_wgsl(&format!("g{index}"), &domain.frame, scale.min, 1.0);
            let _ = writeln!(cases, "if which == {index}u {{ return g{index}(p, n); }}");
        }
        let _ = writeln!(
            source,
            "const OUTWARDS = {:?};",
            if problem.is_outside() { -1.0 } else { 1.0 }
        );
        let _ = write!(
            source,
            "\nfn boundary_value(which: u32, p: vec3f, n: vec3f) -> f32 {{\n{cases}return 0.0; }}"
        );

        let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
        let pipeline = pipeline(device, source);
        match pollster::block_on(scope.pop()) {
            Some(error) => Err(Error::Device(format!(
                "the 3D view cannot draw this boundary function: {error}"
            ))),
            None => Ok(Self {
                pipeline,
                which,
                scale,
            }),
        }
    }
}

fn pipeline(device: &wgpu::Device, source: String) -> wgpu::RenderPipeline {
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some("surface"),
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let vertices = [Some(wgpu::VertexBufferLayout {
        array_stride: size_of::<[Vec3; 2]>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3],
    })];
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        fragment: Some(sprites::fragment_state(
            &module,
            "fragment",
            &[Some(sprites::FORMAT.into())],
        )),
        ..sprites::pipeline_descriptor(&module, &vertices)
    })
}

/// One layer's view of the surface. It is drawn again only when this changes.
#[derive(Clone, PartialEq)]
pub struct Shot {
    pub pixels: [u32; 2],
    pub clip_from_unit: Mat4,
    /// Points with `plane.xyz · p > plane.w` are left out.
    pub plane: Vec4,
    pub to_eye: Vec3,
    pub to_light: Vec3,
    pub glass: bool,
    pub scale: Scale,
    pub walls: Handle<Volume>,
    /// Those of each tag, to show in place of u.
    pub swatches: Option<Vec<Swatch>>,
}

impl Shot {
    /// The shader's `View`.
    fn uniform(&self, buffers: &SurfaceBuffers, paint: &Paint) -> Vec<Vec4> {
        let Scale { map, min, max, .. } = self.scale;
        let [low, high] = self
            .walls
            .range
            .map(|end| ((end - min) / (max - min)).clamp(-1e6, 1e6) as f32);
        let mut words: Vec<Vec4> = (0..4)
            .map(|column| self.clip_from_unit.col(column))
            .collect();
        words.extend([
            self.plane,
            self.to_eye.extend(self.glass.into()),
            self.to_light.extend(buffers.longest_edge),
            Vec4::new(
                (min - paint.scale.min) as f32,
                (max - min).recip() as f32,
                low,
                high,
            ),
        ]);
        let colour = |stop: u8| match self.swatches {
            Some(_) => {
                let (kind, emphasis) = (
                    Kind::ALL[usize::from(stop / 3) % Kind::ALL.len()],
                    [Emphasis::Rest, Emphasis::Part, Emphasis::Picking][usize::from(stop % 3)],
                );
                let colour = kind.colour(emphasis);
                [colour.r(), colour.g(), colour.b()]
            }
            None => map.colour(f64::from(stop) / 63.0),
        };
        words.extend(
            (0..64).map(|stop| (Vec3::from(colour(stop).map(f32::from)) / 255.0).extend(1.0)),
        );
        words
    }
}

/// An off-screen picture of the surface.
pub struct Layer {
    pub sprite: Sprite,
    pub shot: Shot,
    targets: [wgpu::TextureView; 2],
}

impl Layer {
    /// Draws `shot`, into the textures of `earlier` if they have the right size.
    pub fn draw(
        earlier: Option<Self>,
        sprites: &Sprites,
        buffers: &SurfaceBuffers,
        paint: &Paint,
        shot: Shot,
    ) -> Self {
        let reusable = earlier.filter(|layer| layer.shot.pixels == shot.pixels);
        let mut layer = reusable.unwrap_or_else(|| Self::blank(sprites, shot.clone()));
        layer.shot = shot.clone();
        let uniform = sprites.buffer(&shot.uniform(buffers, paint), wgpu::BufferUsages::UNIFORM);
        let sampler = sprites.sampler(true);
        let group = sprites.bind(
            &paint.pipeline,
            [
                uniform.as_entire_binding(),
                wgpu::BindingResource::TextureView(&shot.walls.texture),
                wgpu::BindingResource::Sampler(&sampler),
            ],
        );
        let mut encoder = sprites.device.create_command_encoder(&Default::default());
        let mut pass = layer.begin_pass(&mut encoder);
        pass.set_pipeline(&paint.pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.set_vertex_buffer(0, buffers.vertices.slice(..));
        pass.set_index_buffer(buffers.indices.slice(..), wgpu::IndexFormat::Uint32);
        for (group, triangles) in &buffers.runs {
            // The mesh may be a frame or two behind the scene.
            let which = match &shot.swatches {
                Some(swatches) => swatches
                    .get(*group as usize)
                    .map(|&(kind, emphasis)| SWATCHES + 3 * kind as u32 + emphasis as u32),
                None => paint.which.get(*group as usize).copied(),
            }
            .unwrap_or(WALL);
            pass.draw_indexed(3 * triangles.start..3 * triangles.end, 0, which..which + 1);
        }
        drop(pass);
        sprites.queue.submit([encoder.finish()]);
        layer
    }

    fn blank(sprites: &Sprites, shot: Shot) -> Self {
        let targets = [sprites::FORMAT, DEPTH].map(|format| {
            let descriptor = sprites::texture_descriptor(
                shot.pixels,
                format,
                wgpu::TextureUsages::RENDER_ATTACHMENT,
            );
            sprites
                .device
                .create_texture(&descriptor)
                .create_view(&Default::default())
        });
        Self {
            sprite: sprites.showing(&targets[0], true),
            shot,
            targets,
        }
    }

    fn begin_pass<'a>(&self, encoder: &'a mut wgpu::CommandEncoder) -> wgpu::RenderPass<'a> {
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.targets[0],
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations {
                    load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT),
                    store: wgpu::StoreOp::Store,
                },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.targets[1],
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(1.0),
                    store: wgpu::StoreOp::Discard,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        })
    }
}
