//! The window. It draws what the [`engine`] thread last published and never waits for it:
//!
//! ```text
//! workbench ── request ──▶ engine ── results ──▶ picture ── textures ──▶ panels, view3d
//! ```

mod actions;
mod command_line;
mod conditions;
mod dialogs;
mod document;
mod engine;
mod exports;
mod file_dialog;
mod formula;
mod frame_times;
mod gallery;
mod job;
mod messages;

mod panels;
mod picture;
mod preferences;
mod presets;
mod sprites;
#[cfg(test)]
mod tests;
mod theme;
mod thumbnail;
mod view3d;
mod widgets;
mod workbench;

use std::path::PathBuf;

use crate::export::numbers;
use crate::gpu::{AdapterChoice, Gpu};
use crate::problem::{Scene, builtin};
use crate::{Error, Result};
use preferences::Preferences;
use workbench::Workbench;

/// Opens the window on `scene`, or on the default one, and returns when it is closed.
///
/// The walks get a device of their own on `adapter`. Frames then never queue behind them, and the
/// window outlives the loss of that device.
pub fn run(scene: Option<PathBuf>, adapter: &AdapterChoice) -> Result<()> {
    let scene = scene.unwrap_or_else(|| builtin::SCENES[0].name.into());
    // A mistyped name is better answered in the terminal where it was typed.
    Scene::open(&scene)?;
    let gpu = Gpu::choose(adapter)?;

    let icon = eframe::icon_data::from_png_bytes(include_bytes!("../../assets/icon.png"));
    let viewport = egui::ViewportBuilder::default()
        .with_app_id("quietwalk")
        .with_icon(icon.unwrap_or_default())
        .with_inner_size([1440.0, 880.0])
        .with_min_inner_size([1024.0, 700.0]);
    let options = eframe::NativeOptions {
        viewport,
        dithering: false,
        ..Default::default()
    };
    let create: eframe::AppCreator = Box::new(|creation| {
        let preferences = creation.storage.and_then(Preferences::load);
        let preferences = preferences.unwrap_or_else(|| Preferences::for_profile(&gpu.profile));
        Ok(Box::new(Workbench::new(creation, gpu, preferences, scene)?))
    });
    eframe::run_native("quietwalk", options, create).map_err(|error| {
        let advice = "Without a display, `quietwalk compare` and `quietwalk solve` write their pictures to files.";
        Error::Device(format!("cannot open a window: {error}\n{advice}"))
    })
}
