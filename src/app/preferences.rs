//! The settings that are remembered from one launch to the next.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::engine::Parity;
use super::picture::Look;
use super::view3d;
use crate::Method;
use crate::control::{SourceSampling, TrainConfig};
use crate::gpu::Profile;

const KEY: &str = "preferences";
const RECENT_FILES: usize = 8;
pub const RESOLUTIONS: std::ops::RangeInclusive<usize> = 16..=2048;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    pub methods: [Method; 2],
    pub pace: Parity,
    pub resolution: usize,
    /// Whether the resolution doubles each time that the noise has gone.
    pub refines: bool,
    pub walk_limit: Option<u64>,
    pub reference_seconds: f64,
    pub training: TrainConfig,
    pub sampling: SourceSampling,
    pub look: Look,
    pub wipe: bool,
    pub outline: bool,
    pub view3d: view3d::ViewOptions,
    pub show_3d: bool,
    pub show_settings: bool,
    pub show_plots: bool,
    pub system_dialogs: bool,
    pub recent: Vec<PathBuf>,
    /// Where the last file was opened or written.
    pub folder: Option<PathBuf>,
}

impl Default for Preferences {
    fn default() -> Self {
        Self {
            methods: [Method::Wos, Method::Neural],
            pace: Parity::Walks,
            resolution: Profile::HARDWARE.window_resolution,
            refines: true,
            walk_limit: None,
            reference_seconds: 20.0,
            training: TrainConfig::default(),
            sampling: SourceSampling::Green,
            look: Look::default(),
            wipe: false,
            outline: true,
            view3d: view3d::ViewOptions::default(),
            show_3d: true,
            show_settings: true,
            show_plots: true,
            system_dialogs: true,
            recent: Vec::new(),
            folder: None,
        }
    }
}

impl Preferences {
    /// The defaults, with a slice small enough for the adapter to converge while one watches.
    pub fn for_profile(profile: &Profile) -> Self {
        Self {
            resolution: profile.window_resolution,
            ..Self::default()
        }
    }

    pub fn load(storage: &dyn eframe::Storage) -> Option<Self> {
        let stored: Self = eframe::get_value(storage, KEY)?;
        (RESOLUTIONS.contains(&stored.resolution) && stored.training.validate().is_ok())
            .then_some(stored)
    }

    pub fn store(&self, storage: &mut dyn eframe::Storage) {
        eframe::set_value(storage, KEY, self);
    }

    pub fn remember(&mut self, file: &Path) {
        self.recent.retain(|recent| recent != file);
        self.recent.insert(0, file.to_owned());
        self.recent.truncate(RECENT_FILES);
    }
}
