//! The grids as textures, in the form that `distance.wgsl` and `star/survey.wgsl` read.

use bytemuck::cast_slice;
use glam::{Vec3, Vec4};
use wgpu::TextureFormat;
use wgpu::TextureViewDimension::{D2, D3};

use crate::Result;
use crate::geometry::Primitive;
use crate::geometry::grid::{DistanceGrid, REACH};
use crate::geometry::walls::{SKIN, WallGrid};
use crate::gpu::{Binding, Gpu};

const TABLE_WIDTH: usize = 8192;
/// Three texels for each of 2048 primitives.
const PRIMITIVES_WIDTH: usize = 3 * 2048;
/// A row of those holds this many faces of walls, four texels each.
const FACES_PER_ROW: usize = 1024;

const TEXTURES: [(&str, TextureFormat, wgpu::TextureViewDimension); 4] = [
    ("cell_bounds", TextureFormat::Rg32Uint, D3),
    ("cell_links", TextureFormat::R32Uint, D3),
    ("table", TextureFormat::R32Uint, D2),
    ("primitives", TextureFormat::Rgba32Float, D2),
];

pub struct DeviceGrid {
    /// The grid's constants and textures, as WGSL.
    pub declarations: String,
    pub bindings: [Binding; 4],
    textures: [wgpu::TextureView; 4],
}

impl DeviceGrid {
    /// Takes the lists out of `grid`: only the device needs them.
    pub fn new(
        gpu: &Gpu,
        grid: &mut DistanceGrid,
        targets: impl Iterator<Item = Primitive>,
        walls: Option<&WallGrid>,
        epsilon: f32,
    ) -> Result<Self> {
        let layout = grid.layout;
        let size = layout.size.to_array();
        let mut declarations = format!(
            "const ORIGIN = {};\nconst CELL = {:e}f;\nconst LAST_CELL = {};\nconst REACH = {REACH:e}f;\nconst COARSEST_EPSILON = {epsilon:e}f;\n",
            vector(layout.origin),
            layout.cell,
            vector((layout.size - 1).as_vec3()),
        );
        let in_storage = gpu.profile.grid_in_storage_textures;
        let bindings = std::array::from_fn(|index| {
            let (binding, wgsl) = declare(index, in_storage);
            declarations += &wgsl;
            binding
        });
        let corners = |p: Primitive| {
            [
                p.a.extend(p.outward().x),
                p.b.extend(p.outward().y),
                p.c.extend(p.outward().z),
            ]
        };
        let mut texels: Vec<Vec4> = targets.flat_map(corners).collect();
        let mut table = std::mem::take(&mut grid.table);
        declarations += &append_walls(walls, &mut table, &mut texels);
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
            gpu.in_rows(table, TABLE_WIDTH, TextureFormat::R32Uint)?,
            gpu.in_rows(texels, PRIMITIVES_WIDTH, TextureFormat::Rgba32Float)?,
        ];
        Ok(Self {
            declarations,
            bindings,
            textures,
        })
    }

    pub fn resources(&self) -> impl Iterator<Item = wgpu::BindingResource<'_>> {
        self.textures.iter().map(wgpu::BindingResource::TextureView)
    }
}

fn vector(v: Vec3) -> String {
    format!("vec3f({:e}f, {:e}f, {:e}f)", v.x, v.y, v.z)
}

/// Puts the walls after what the two textures hold, and returns the constants that say where.
fn append_walls(walls: Option<&WallGrid>, table: &mut Vec<u32>, texels: &mut Vec<Vec4>) -> String {
    let faces = walls.map_or(&[][..], |walls| &walls.faces);
    let (face_tags, face_row) = (table.len(), texels.len().div_ceil(PRIMITIVES_WIDTH));
    table.extend(faces.iter().map(|face| face.tag));
    let wall_table = table.len();
    table.extend(walls.iter().flat_map(|walls| &walls.table));
    for row in faces.chunks(FACES_PER_ROW) {
        texels.resize(texels.len().next_multiple_of(PRIMITIVES_WIDTH), Vec4::ZERO);
        texels.extend(
            row.iter()
                .flat_map(|face| [face.plane].into_iter().chain(face.edges)),
        );
    }
    let none = (Vec3::ZERO, 1.0, Vec3::ONE);
    let (origin, cell, size) = walls.map_or(none, |walls| {
        (walls.origin, walls.cell, walls.size.as_vec3())
    });
    let constants = [
        ("SKIN", format!("{SKIN:e}f")),
        ("FACE_TAGS", format!("{face_tags}u")),
        ("FACE_ROW", format!("{face_row}u")),
        ("WALL_TABLE", format!("{wall_table}u")),
        ("WALL_ORIGIN", vector(origin)),
        ("WALL_CELL", format!("{cell:e}f")),
        ("WALL_LAST_CELL", vector(size - 1.0)),
        (
            "WALL_STRIDES",
            vector(Vec3::new(1.0, size.x, size.x * size.y)),
        ),
    ];
    super::kernel::declare(&constants)
}

/// The binding of one of [`TEXTURES`], and WGSL for it and for the function that loads from it.
fn declare(index: usize, in_storage: bool) -> (Binding, String) {
    let (name, format, view) = TEXTURES[index];
    let sides = if view == D3 { 3 } else { 2 };
    let (sampled, scalar) = match format {
        TextureFormat::Rgba32Float => (Binding::Floats(view), "f32"),
        _ => (Binding::Words(view), "u32"),
    };
    let (binding, kind, level) = if in_storage {
        let name = format!("{format:?}").to_lowercase();
        let kind = format!("texture_storage_{sides}d<{name}, read>");
        (Binding::Texels(format, view), kind, "")
    } else {
        (sampled, format!("texture_{sides}d<{scalar}>"), ", 0")
    };
    let place = if view == D3 { "vec3i" } else { "vec2u" };
    let wgsl = format!(
        "@group(0) @binding({index}) var {name}: {kind};\n\
         fn load_{name}(at: {place}) -> vec4<{scalar}> {{ return textureLoad({name}, at{level}); }}\n"
    );
    (binding, wgsl)
}
