//! The distance grid as textures, in the form that `shaders/distance.wgsl` reads.

use bytemuck::{Pod, cast_slice};
use wgpu::TextureFormat;
use wgpu::TextureViewDimension::{D2, D3};

use crate::geometry::Domain;
use crate::geometry::grid::{DistanceGrid, REACH};
use crate::gpu::{Binding, Gpu};
use crate::{Error, Result};

const TABLE_WIDTH: usize = 8192;
/// Three texels for each of 2048 primitives.
const PRIMITIVES_WIDTH: usize = 3 * 2048;
const MAX_ROWS: usize = 8192;

pub struct DeviceGrid {
    /// The grid's constants, as WGSL.
    pub constants: String,
    textures: [wgpu::TextureView; 4],
}

impl DeviceGrid {
    pub const BINDINGS: [Binding; 4] = [
        Binding::Texels(TextureFormat::Rg32Uint, D3),
        Binding::Texels(TextureFormat::R32Uint, D3),
        Binding::Texels(TextureFormat::R32Uint, D2),
        Binding::Texels(TextureFormat::Rgba32Float, D2),
    ];

    /// Takes the lists out of `grid`: only the device needs them.
    pub fn new(gpu: &Gpu, grid: &mut DistanceGrid, domain: &Domain, epsilon: f32) -> Result<Self> {
        let layout = grid.layout;
        let size = layout.size.to_array();
        let vector = |v: glam::Vec3| format!("vec3f({:e}f, {:e}f, {:e}f)", v.x, v.y, v.z);
        let constants = format!(
            "const ORIGIN = {};\nconst CELL = {:e}f;\nconst LAST_CELL = {};\nconst REACH = {REACH:e}f;\nconst EPSILON = {epsilon:e}f;\n",
            vector(layout.origin),
            layout.cell,
            vector((layout.size - 1).as_vec3()),
        );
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
            constants,
            textures,
        })
    }

    pub fn resources(&self) -> impl Iterator<Item = wgpu::BindingResource<'_>> {
        self.textures.iter().map(wgpu::BindingResource::TextureView)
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
