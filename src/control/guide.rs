//! The guide: a rough solution, as a quadratic for each cell of a grid, by which every step on a star
//! is corrected. It adds no bias however rough it is. `shaders/control/guide.wgsl` says why.

use bytemuck::{Pod, Zeroable};
use glam::{UVec3, Vec3, Vec3Swizzles, Vec4};

use crate::Result;
use crate::gpu::Gpu;

const TEXTURE_WIDTH: usize = 4096;

/// A quadratic about the middle of its cell, in unit coordinates and normalised values.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Local {
    /// The gradient, and the value.
    pub linear: Vec4,
    /// The coefficients of x², y² and z².
    pub squares: Vec3,
    /// No step from its cell is longer.
    pub reach: f32,
    /// The coefficients of xy, yz and zx, and padding.
    pub products: Vec4,
}

impl Local {
    /// At this offset from the middle.
    pub fn gradient(&self, d: Vec3) -> Vec3 {
        let products = self.products.truncate();
        self.linear.truncate() + 2.0 * self.squares * d + products * d.yzx() + (products * d).zxy()
    }
}

pub struct Guide {
    pub origin: Vec3,
    /// The side of a cell.
    pub side: f32,
    pub size: UVec3,
    /// For each cell, x fastest, an index into `locals`. Cells outside the domain share the first.
    pub slots: Vec<u32>,
    pub locals: Vec<Local>,
}

impl Guide {
    pub fn gradient(&self, p: Vec3) -> Vec3 {
        let cell = ((p - self.origin) / self.side)
            .as_uvec3()
            .min(self.size - 1);
        let slot = self.slots[(cell.x + self.size.x * (cell.y + self.size.y * cell.z)) as usize];
        let offset = p - self.origin - self.side * (cell.as_vec3() + 0.5);
        // A flat grid has one layer, and nothing varies across it.
        self.locals[slot as usize].gradient(offset)
    }

    /// The texture that the shader reads: the grid's frame and size, the slots, and the quadratics.
    pub fn bind(&self, gpu: &Gpu) -> Result<wgpu::TextureView> {
        let first_local = 2 + self.slots.len().div_ceil(4);
        let mut texels = vec![
            self.origin.extend(self.side),
            self.size.as_vec3().extend(first_local as f32),
        ];
        let texel = |four: &[u32]| {
            Vec4::from(std::array::from_fn(|i| {
                four.get(i).map_or(0.0, |&slot| slot as f32)
            }))
        };
        texels.extend(self.slots.chunks(4).map(texel));
        texels.extend_from_slice(bytemuck::cast_slice(&self.locals));
        gpu.in_rows(texels, TEXTURE_WIDTH, wgpu::TextureFormat::Rgba32Float)
    }
}
