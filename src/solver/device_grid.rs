//! The distance grid as textures, in the form that `shaders/distance.wgsl` reads.

use bytemuck::{Pod, cast_slice};
use wgpu::TextureFormat;
use wgpu::TextureViewDimension::{D2, D3};

use crate::geometry::Domain;
use crate::geometry::grid::DistanceGrid;
use crate::gpu::{Binding, Gpu};
use crate::{Error, Result};

const TABLE_WIDTH: usize = 8192;
/// Three texels for each of 2048 primitives.
const PRIMITIVES_WIDTH: usize = 3 * 2048;
const MAX_ROWS: usize = 8192;

pub struct DeviceGrid {
    uniform: wgpu::Buffer,
    textures: [wgpu::TextureView; 4],
}

impl DeviceGrid {
    pub const BINDINGS: [Binding; 5] = [
        Binding::Uniform,
        Binding::Words(D3),
        Binding::Words(D3),
        Binding::Words(D2),
        Binding::Floats(D2),
    ];

    /// Takes the lists out of `grid`: only the device needs them.
    pub fn new(gpu: &Gpu, grid: &mut DistanceGrid, domain: &Domain, epsilon: f32) -> Result<Self> {
        let layout = grid.layout;
        let size = layout.size.to_array();
        let header = [
            layout.origin.extend(layout.cell),
            (layout.size - 1).as_vec3().extend(epsilon),
        ];
        let texels = domain.bvh.primitives().iter().flat_map(|p| {
            [
                p.a.extend(p.normal.x),
                p.b.extend(p.normal.y),
                p.c.extend(p.normal.z),
            ]
        });
        let links = std::mem::take(&mut grid.links);
        let textures = [
            gpu.texture(
                "distance bounds",
                &size,
                TextureFormat::Rg32Uint,
                cast_slice(&grid.bounds),
            )?,
            gpu.texture(
                "distance links",
                &size,
                TextureFormat::R32Uint,
                cast_slice(&links),
            )?,
            in_rows(
                gpu,
                std::mem::take(&mut grid.table),
                TABLE_WIDTH,
                TextureFormat::R32Uint,
            )?,
            in_rows(
                gpu,
                texels.collect(),
                PRIMITIVES_WIDTH,
                TextureFormat::Rgba32Float,
            )?,
        ];
        Ok(Self {
            uniform: gpu.uniform(cast_slice(&header))?,
            textures,
        })
    }

    pub fn resources(&self) -> impl Iterator<Item = wgpu::BindingResource<'_>> {
        let views = self.textures.iter().map(wgpu::BindingResource::TextureView);
        std::iter::once(self.uniform.as_entire_binding()).chain(views)
    }
}

/// A long array, folded into a 2D texture.
fn in_rows<T: Pod>(
    gpu: &Gpu,
    mut texels: Vec<T>,
    width: usize,
    format: TextureFormat,
) -> Result<wgpu::TextureView> {
    let rows = texels.len().div_ceil(width);
    if rows > MAX_ROWS {
        return Err(Error::Limit(
            "the mesh does not fit in the adapter's textures: simplify it".into(),
        ));
    }
    texels.resize(rows * width, T::zeroed());
    gpu.texture(
        "mesh",
        &[width as u32, rows as u32],
        format,
        cast_slice(&texels),
    )
}
