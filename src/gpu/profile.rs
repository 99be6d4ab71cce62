//! How an adapter likes its work: every choice that depends on the adapter is made here.
//!
//! docs/kernels.md gives the reasons at more length.

use crate::{Error, Result};

/// The environment variable that forces a profile.
const VARIABLE: &str = "QUIETWALK_PROFILE";
/// Lanes that are free on a large GPU queue up on a small one, which then takes seconds over its least
/// dispatch of long walks. So past this slowness the least dispatch shrinks, by up to this factor.
const VERY_SLOW: f64 = 32.0;
const MOST_FEWER_LANES: f64 = 8.0;

/// The two kinds of adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum AdapterKind {
    /// A driver that runs shaders on the CPU, such as lavapipe
    Software,
    /// A GPU
    Hardware,
}

impl AdapterKind {
    /// The kind that the environment forces, if it does.
    pub fn from_environment() -> Result<Option<Self>> {
        match std::env::var(VARIABLE).unwrap_or_default().as_str() {
            "" => Ok(None),
            name => clap::ValueEnum::from_str(name, true)
                .map(Some)
                .map_err(|_| {
                    Error::Usage(format!(
                        "{VARIABLE} is \"{name}\": set it to software or hardware, or unset it"
                    ))
                }),
        }
    }

    /// `forced`, or else the adapter's own kind.
    pub fn of(adapter: &wgpu::AdapterInfo, forced: Option<Self>) -> Self {
        forced.unwrap_or(match adapter.device_type {
            wgpu::DeviceType::Cpu => Self::Software,
            _ => Self::Hardware,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Software => "software",
            Self::Hardware => "hardware",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile {
    pub kind: AdapterKind,
    /// Whether walks, learning and drawing take time from each other.
    pub shares_cores: bool,
    /// Whether it must solve a small problem before it is preferred to other adapters. That costs
    /// a shader's compilation, and software has nothing better behind it.
    pub is_proved_before_use: bool,
    /// Whether it may train a network faster than the CPU does, so that this is worth measuring.
    pub may_train_faster: bool,

    /// The most walks that one lane makes in a batch. With more, a lane idles less at its end.
    pub lane_walks: u32,
    /// The same with a network, whose walks take several times as long.
    pub network_lane_walks: u32,
    /// Slow walks come fewer to a task, down to this many. Small tasks even lanes out, and cost the host more.
    pub least_lane_walks: u32,
    /// A dispatch with fewer lanes would take no less time.
    pub least_lanes: usize,
    /// A batch that must shrink below this many lanes shortens them instead.
    pub ample_lanes: usize,
    /// A sweep adds at most this share to the walks so far. Small sweeps keep the points level,
    /// and large ones spare the host.
    pub sweep_growth: f64,
    /// With two, the device works on one while the host takes in the other.
    pub batches_in_flight: usize,
    /// Whether a driver resets the device when a dispatch takes about two seconds.
    pub has_watchdog: bool,
    /// Walks that measure an estimator, without a network and with one.
    pub trial_walks: [usize; 2],
    /// The most walks in one audit of the bias.
    pub audit_walks: usize,
    /// The most samples of the walls that a walk keeps. More leave room for fewer lanes.
    pub most_wall_samples: u32,

    /// lavapipe loads from storage textures fastest, but not every adapter has them.
    pub grid_in_storage_textures: bool,
    /// Whether a uniform at a constant address costs nothing to read.
    pub weights_in_uniforms: bool,
    /// DirectX 12's default compiler takes half a minute over an unrolled network of two layers.
    pub unrolls_deep_networks: bool,

    /// How long a batch takes in the window, which bounds the wait for a command to take effect.
    pub window_batch_seconds: f64,
    /// The time between two pictures of a run in the window.
    pub window_picture_seconds: f64,
    /// The window's first resolution: low enough for a slice to converge while one watches.
    pub window_resolution: usize,
    /// Whether frames are cheap enough to spend on fades and slides.
    pub window_animates: bool,
    /// While the 3D view moves, a mesh of more triangles is drawn coarsely.
    pub most_moving_triangles: usize,
    /// Its vertices are then merged in a grid with this many cells along a side.
    pub moving_mesh_cells: f32,
    /// The most pixels for each point of the screen that the 3D view has while it moves.
    pub most_moving_density: f32,
}

impl Profile {
    pub const SOFTWARE: Self = Self {
        kind: AdapterKind::Software,
        shares_cores: true,
        is_proved_before_use: false,
        may_train_faster: false,
        lane_walks: 256,
        network_lane_walks: 256,
        least_lane_walks: 4,
        least_lanes: 1,
        ample_lanes: 1,
        sweep_growth: 0.25,
        batches_in_flight: 1,
        has_watchdog: false,
        trial_walks: [1 << 15, 1 << 13],
        audit_walks: 1 << 15,
        most_wall_samples: 128,
        grid_in_storage_textures: true,
        weights_in_uniforms: false,
        unrolls_deep_networks: true,
        window_batch_seconds: 0.03,
        window_picture_seconds: 0.3,
        window_resolution: 160,
        window_animates: false,
        most_moving_triangles: 16_000,
        moving_mesh_cells: 44.0,
        most_moving_density: 0.7,
    };

    pub const HARDWARE: Self = Self {
        kind: AdapterKind::Hardware,
        shares_cores: false,
        is_proved_before_use: true,
        may_train_faster: true,
        lane_walks: 64,
        network_lane_walks: 16,
        least_lane_walks: 32,
        least_lanes: 1 << 14,
        ample_lanes: 1 << 16,
        sweep_growth: 7.0,
        batches_in_flight: 2,
        has_watchdog: true,
        trial_walks: [1 << 18, 1 << 16],
        audit_walks: 1 << 19,
        most_wall_samples: 64,
        grid_in_storage_textures: false,
        weights_in_uniforms: true,
        unrolls_deep_networks: true,
        window_batch_seconds: 0.008,
        window_picture_seconds: 0.05,
        window_resolution: 512,
        window_animates: true,
        most_moving_triangles: 4_000_000,
        moving_mesh_cells: 512.0,
        most_moving_density: f32::INFINITY,
    };

    /// For walks that take this many times as long as quick ones.
    pub fn slowed(self, slowness: f64) -> Self {
        let lanes = self.least_lanes as f64 / (slowness / VERY_SLOW).clamp(1.0, MOST_FEWER_LANES);
        let walks = (f64::from(self.lane_walks) / slowness) as u32;
        let lane_walks = walks.max(self.least_lane_walks).min(self.lane_walks);
        Self {
            least_lanes: lanes.ceil() as usize,
            lane_walks,
            network_lane_walks: self.network_lane_walks.min(lane_walks),
            trial_walks: (self.trial_walks).map(|walks| (walks as f64 / slowness) as usize),
            ..self
        }
    }

    /// The profile of the adapter's kind, or of the `forced` one, less what the adapter cannot do.
    pub fn of(adapter: &wgpu::Adapter, forced: Option<AdapterKind>) -> Self {
        let mut profile = match AdapterKind::of(&adapter.get_info(), forced) {
            AdapterKind::Software => Self::SOFTWARE,
            AdapterKind::Hardware => Self::HARDWARE,
        };
        let backend = adapter.get_info().backend;
        let pairs = adapter.get_texture_format_features(wgpu::TextureFormat::Rg32Uint);
        profile.grid_in_storage_textures &= backend == wgpu::Backend::Vulkan
            && (pairs.flags).contains(wgpu::TextureFormatFeatureFlags::STORAGE_READ_ONLY);
        profile.unrolls_deep_networks &= backend != wgpu::Backend::Dx12;
        profile
    }
}
