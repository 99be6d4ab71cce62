//! The three integration domains, and the maps that lay the square [-1, 1]² over them.
//!
//! Follows Li et al. 2024, sections 4.1 and 4.2. Mirrored by shaders/control/region.wgsl.

use std::f32::consts::{FRAC_PI_2, PI};

use glam::{Vec2, Vec3};
use serde::{Deserialize, Serialize};

use crate::control::{Map, SourceSampling};

/// The share of the polar coordinate's range that is left out where its density vanishes.
pub(super) const GUARD: f32 = 0.02;

/// A domain of integration, of radius one and centred on the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Region {
    /// The unit circle in the xy plane.
    Circle,
    /// The unit disk in the xy plane.
    Disk,
    /// The surface of the unit ball.
    Sphere,
}

impl Region {
    /// How many variables are integrated over.
    pub(crate) fn variables(self) -> usize {
        if self == Self::Circle { 1 } else { 2 }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Circle => "circle",
            Self::Disk => "disk",
            Self::Sphere => "sphere",
        }
    }

    /// Length or area.
    pub(crate) fn measure(self) -> f64 {
        std::f64::consts::PI
            * match self {
                Self::Circle => 2.0,
                Self::Disk => 1.0,
                Self::Sphere => 4.0,
            }
    }

    /// Maps uniform points of [0, 1]² to uniform points of the region.
    pub(crate) fn point(self, [a, b]: [f64; 2]) -> glam::DVec3 {
        let (across, z) = match self {
            Self::Circle => (1.0, 0.0),
            Self::Disk => (b.sqrt(), 0.0),
            Self::Sphere => (2.0 * (b * (1.0 - b)).sqrt(), 2.0 * b - 1.0),
        };
        let (sin, cos) = (std::f64::consts::TAU * a).sin_cos();
        glam::DVec3::new(across * cos, across * sin, z)
    }
}

/// A region, the density that it is sampled with, and the coordinates that a network sees.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chart {
    pub region: Region,
    pub map: Map,
    /// Matters on the disk alone: the circle and the sphere are sampled uniformly.
    pub sampling: SourceSampling,
}

impl Chart {
    pub fn follows_green(self) -> bool {
        self.region == Region::Disk && self.sampling == SourceSampling::Green
    }

    /// The integration variables u of a point, and the weight w that undoes their density:
    /// over samples of the region, the mean of w·φ(u) is the mean of φ over the square.
    pub fn locate(self, point: Vec3) -> (Vec2, f32) {
        let angle = point.y.atan2(point.x) / PI;
        let rho = point.truncate().length().clamp(1e-12, 1.0);
        let (second, weight) = match (self.region, self.map) {
            (Region::Circle, _) => (0.0, 1.0),
            (Region::Sphere, Map::EqualArea | Map::Axes) => (point.z, 1.0),
            (Region::Sphere, Map::Polar) => {
                guarded(rho.atan2(point.z) / PI, FRAC_PI_2 * rho, 1.0 - GUARD)
            }
            // The Green's function gives the radius the density −4ρ ln ρ, and so this distribution.
            (Region::Disk, Map::EqualArea | Map::Axes) if self.follows_green() => {
                (2.0 * rho * rho * (1.0 - 2.0 * rho.ln()) - 1.0, 1.0)
            }
            (Region::Disk, Map::Polar) if self.follows_green() => {
                guarded(rho, -4.0 * rho * rho.ln(), 1.0 - GUARD)
            }
            (Region::Disk, Map::EqualArea | Map::Axes) => (2.0 * rho * rho - 1.0, 1.0),
            (Region::Disk, Map::Polar) => guarded(rho, 2.0 * rho, 1.0),
        };
        (Vec2::new(angle, second), weight)
    }

    /// The means of x², y² and z² over samples.
    pub fn second_moments(self) -> Vec3 {
        match self.region {
            Region::Circle => Vec3::new(0.5, 0.5, 0.0),
            Region::Disk if self.follows_green() => Vec3::new(0.125, 0.125, 0.0),
            Region::Disk => Vec3::new(0.25, 0.25, 0.0),
            Region::Sphere => Vec3::splat(1.0 / 3.0),
        }
    }
}

/// Stretches the band from [`GUARD`] to `top` of a coordinate `t` in [0, 1] over [-1, 1]. Outside
/// it the weight is zero.
fn guarded(t: f32, density: f32, top: f32) -> (f32, f32) {
    if !(GUARD..=top).contains(&t) {
        return (0.0, 0.0);
    }
    let span = top - GUARD;
    (2.0 * (t - GUARD) / span - 1.0, 1.0 / (density * span))
}
