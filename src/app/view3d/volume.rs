//! The solution on the walls, spread into a small 3D texture. The surface shader looks it up by position,
//! so it needs no finer mesh, and colours a stand-in for a dense mesh just as well.

use std::sync::Arc;

use glam::{IVec3, Vec3};
use wgpu::util::DeviceExt;

use crate::app::engine::{SURFACE_RESOLUTION, SurfaceResults};
use crate::app::sprites::Sprites;
use crate::geometry::Domain;

/// Texels along each side, and the distance between them in unit coordinates.
const TEXELS: i32 = 64;
const SPACING: f32 = 2.0 * REACH / TEXELS as f32;
/// It covers this far from the middle, and values lie this far into the domain from their wall, which
/// keeps the two sides of a slit apart. surface.wgsl has both.
const REACH: f32 = 1.125;
const DEPTH: f32 = 0.04;

pub struct Volume {
    pub results: Option<Arc<SurfaceResults>>,
    /// Red is the place in `range`, times green, which is one where there is a value.
    pub texture: wgpu::TextureView,
    pub range: [f64; 2],
}

impl Volume {
    pub fn new(sprites: &Sprites, domain: &Domain, results: Option<Arc<SurfaceResults>>) -> Self {
        let samples = results
            .iter()
            .flat_map(|results| results.samples.vertices.iter().zip(&results.estimates));
        let samples = Vec::from_iter(
            samples
                .map(|(&point, estimate)| (domain.frame.to_unit(point), estimate.value))
                .filter(|sample| sample.1.is_finite()),
        );
        let range = samples
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], sample| {
                [low.min(sample.1), high.max(sample.1)]
            });
        let mut sums = vec![[0.0_f32; 2]; TEXELS.pow(3) as usize];
        let radius = 1.4 * 2.0 / SURFACE_RESOLUTION as f32 / SPACING;
        for (point, value) in samples {
            let place = ((value - range[0]) / (range[1] - range[0]).max(f64::MIN_POSITIVE)) as f32;
            let normal = domain.normal(domain.bvh.closest(point).primitive as usize);
            let centre = (point - DEPTH * normal + REACH) / SPACING - 0.5;
            let [low, high] = [(centre - radius).ceil(), centre + radius]
                .map(|end| end.as_ivec3().clamp(IVec3::ZERO, IVec3::splat(TEXELS - 1)));
            for z in low.z..=high.z {
                for y in low.y..=high.y {
                    for x in low.x..=high.x {
                        let nearness = (1.0
                            - Vec3::new(x as f32, y as f32, z as f32).distance_squared(centre)
                                / (radius * radius))
                            .max(0.0);
                        let [sum, weight] = &mut sums[(x + TEXELS * (y + TEXELS * z)) as usize];
                        (*sum, *weight) =
                            (*sum + nearness.powi(3) * place, *weight + nearness.powi(3));
                    }
                }
            }
        }
        let texel = |&[sum, weight]: &[f32; 2]| {
            if weight > 0.0 {
                [(255.0 * sum / weight + 0.5) as u8, 255]
            } else {
                [0; 2]
            }
        };
        let descriptor = wgpu::TextureDescriptor {
            size: wgpu::Extent3d {
                width: TEXELS as u32,
                height: TEXELS as u32,
                depth_or_array_layers: TEXELS as u32,
            },
            dimension: wgpu::TextureDimension::D3,
            ..crate::app::sprites::texture_descriptor(
                [1; 2],
                wgpu::TextureFormat::Rg8Unorm,
                wgpu::TextureUsages::COPY_DST,
            )
        };
        let bytes = Vec::from_iter(sums.iter().flat_map(texel));
        let texture = sprites.device.create_texture_with_data(
            &sprites.queue,
            &descriptor,
            wgpu::util::TextureDataOrder::LayerMajor,
            &bytes,
        );
        Self {
            results,
            texture: texture.create_view(&Default::default()),
            range,
        }
    }
}
