//! Starting, pausing, faults, themes and remembered settings.

use std::collections::HashMap;

use super::*;
use crate::app::engine::Parity;
use crate::problem::builtin;

#[test]
fn it_opens_running_and_pauses_completely() {
    let preferences = Preferences {
        resolution: 24,
        refines: false,
        ..Preferences::default()
    };
    let mut window = Window::launch(
        gpu::for_tests(),
        builtin::SCENES[0].name.into(),
        preferences,
        tempfile::tempdir().unwrap(),
    );
    window.settle();
    window.until("training", |window| window.steps() > 0.0);
    assert_eq!(
        window.results().sides.each_ref().map(|side| side.method),
        [Method::Wos, Method::Neural]
    );
    assert!(window.says(&gpu::for_tests().name()) && window.says("Equal-time gain"));

    window.press(Modifiers::NONE, Key::Space);
    window.until_it_says("Paused");
    window.until("no call for another frame", |window| {
        !window.harness.ctx.has_requested_repaint()
    });
    let (paused, walks) = (window.results(), window.results().sides[0].walks());
    std::thread::sleep(Duration::from_millis(700));
    window.harness.step();
    assert!(window.results() == paused);

    window.click(&["Start"]);
    window.until("more walks", |window| {
        window.results().sides[0].walks() > walks + 100.0
    });
    window.click(&["Pause", "Reset"]);
    window.until_it_says("Paused");
    assert!(window.results().sides[0].walks() < 100.0 && window.results().sides[1].model.is_some());
}

#[test]
fn a_lost_device_keeps_the_results_and_reset_recovers() {
    let gpu = Gpu::new(None).unwrap();
    let mut window = Window::on(gpu.clone(), HARMONIC, endless(Method::Wos));
    window.until("some walks", |window| {
        window.results().sides[1].walks() > 50.0
    });
    gpu.device.destroy();
    window.until_it_says("Stopped by a fault");
    assert!(window.harness.query_by_label("Dismiss").is_some());
    window.assert_solves(|p| p.x * p.y);
    assert!(
        window
            .export(&["Export", "Left field as NPY…"], "kept.npy")
            .len()
            > 8 * 256
    );

    let kept = window.results();
    window.click(&["Reset"]);
    window.until("new results", |window| {
        window.results() != kept && window.results().sides[1].walks() > 50.0
    });
    window.assert_solves(|p| p.x * p.y);
}

#[test]
fn a_long_load_shows_progress_and_can_be_cancelled() {
    let mut window = Window::with(POISSON, quick());
    let (open, (release, held)) = (window.results(), std::sync::mpsc::channel::<()>());
    let progress = crate::Progress::default();
    let (watched, ctx) = (progress.clone(), window.harness.ctx.clone());
    let job = crate::app::job::BackgroundJob::spawn(&ctx, "loading", move || {
        let _ = held.recv();
        crate::app::document::Document::open(Path::new("coin"), &watched)
    });
    let (name, began) = ("big.obj".into(), Instant::now());
    window.harness.state_mut().loading = Some(crate::app::workbench::Loading {
        name,
        progress: progress.clone(),
        job,
        began,
    });
    window.until_it_says("Opening big.obj");
    window.click(&["Cancel"]);
    drop(release);
    assert!(matches!(
        progress.report("", 0.0),
        Err(crate::Error::Cancelled)
    ));
    assert!(!window.says("Opening") && window.results() == open);
}

#[test]
fn every_control_fits_the_smallest_window_in_both_themes_and_at_high_density() {
    let mut window = Window::with(HARMONIC, quick());
    let screen = Rect::from_min_size(Pos2::ZERO, egui::vec2(1024.0, 700.0));
    for page in ["Problem", "Compare", "Training"] {
        window.click(&[page]);
        window.harness.check_accessibility();
        let controls =
            window.harness.query_all(by().predicate(|node| {
                matches!(node.role(), Role::Button | Role::ComboBox | Role::Canvas)
            }));
        for control in controls {
            assert!(
                screen.x_range().contains(control.rect().right()),
                "{control:?}"
            );
        }
    }
    assert!(window.rect("Left pane").size().min_elem() > 200.0);

    for (theme, dark) in [("Light", false), ("Dark", true)] {
        window.click(&["View", theme]);
        assert_eq!(window.harness.ctx.global_style().visuals.dark_mode, dark);
    }

    let viewports = &mut window.harness.input_mut().viewports;
    viewports
        .entry(egui::ViewportId::ROOT)
        .or_default()
        .native_pixels_per_point = Some(2.0);
    window.harness.run_steps(2);
    assert_eq!(window.harness.render().unwrap().dimensions(), (2048, 1400));
}

#[derive(Default)]
struct Memory(HashMap<String, String>);

impl eframe::Storage for Memory {
    fn get_string(&self, key: &str) -> Option<String> {
        self.0.get(key).cloned()
    }

    fn set_string(&mut self, key: &str, value: String) {
        self.0.insert(key.into(), value);
    }

    fn remove_string(&mut self, key: &str) {
        self.0.remove(key);
    }

    fn flush(&mut self) {}
}

#[test]
fn settings_are_remembered_and_damaged_ones_ignored() {
    let mut window = Window::with(POISSON, quick());
    window.click(&["Compare", "Time", "Resolution", "32 pixels", "Wipe"]);
    let mut memory = Memory::default();
    eframe::App::save(window.harness.state_mut(), &mut memory);
    let loaded = Preferences::load(&memory).unwrap();
    assert_eq!(
        (loaded.pace, loaded.resolution, loaded.wipe),
        (Parity::Time, 32, true)
    );
    assert_eq!(loaded.recent, [window.path("scene.toml")]);

    memory
        .0
        .values_mut()
        .for_each(|text| *text = text.replace("resolution:32", "resolution:0"));
    assert!(Preferences::load(&memory).is_none());
}

#[test]
fn the_error_field_of_earlier_settings_is_now_the_total_error() {
    let mut memory = Memory::default();
    let mut preferences = quick();
    preferences.look.fields = [Field::TotalError; 2];
    preferences.store(&mut memory);
    for text in memory.0.values_mut() {
        assert!(text.contains("TotalError"));
        *text = text.replace("TotalError", "StdError");
    }
    assert_eq!(Preferences::load(&memory), Some(preferences));
}
