//! The window, driven through egui_kittest by the names that a screen reader would see.

mod comparison;
mod exports;
mod feel;
mod learning;
mod parts;
mod problem;
mod view3d;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, Pos2, Rect, Role, Vec2};
use egui_kittest::kittest::{NodeT, Queryable, by};
use egui_kittest::{Harness, Node};
use glam::DVec3;

use super::engine::{Activity, Handle, Results};
use super::picture::{Field, Pictures};
use super::preferences::Preferences;
use super::workbench::Workbench;
use crate::Method;
use crate::gpu::{self, Gpu};

/// The box from (1, 0, 0) to (3, 2, 2), with its top in a group of its own.
const BOX: &str = "v 1 0 0\nv 3 0 0\nv 3 2 0\nv 1 2 0\nv 1 0 2\nv 3 0 2\nv 3 2 2\nv 1 2 2\n\
    g walls\nf 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 1 5 8 4\ng lid\nf 4 8 7 3\n";
const SQUARE: &str = "v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nl 1 2 3 4 1\n";

/// u = xy in the box, cut at z = 1.
const HARMONIC: &str = "[geometry]\nfile = 'box.obj'\n[boundary]\ndirichlet = 'x*y'\n\
    [slice]\norigin = [2, 1, 1]\nnormal = [0, 0, 1]\n[reference]\nexact = 'x*y'\n";
/// u = x³ in the square, which the scene does not say.
const POISSON: &str =
    "[geometry]\nfile = 'square.obj'\n[equation]\nsource = '6*x'\n[boundary]\ndirichlet = 'x^3'\n";

const PATIENCE: Duration = Duration::from_secs(120);

/// Small and quick: plain walks on both sides, up to a limit.
fn quick() -> Preferences {
    Preferences {
        methods: [Method::Wos; 2],
        resolution: 16,
        refines: false,
        walk_limit: Some(64),
        system_dialogs: false,
        ..Preferences::default()
    }
}

/// As [`quick`], with `method` on the right and no limit.
fn endless(method: Method) -> Preferences {
    Preferences {
        methods: [Method::Wos, method],
        walk_limit: None,
        ..quick()
    }
}

struct Window {
    harness: Harness<'static, Workbench>,
    folder: tempfile::TempDir,
}

impl Window {
    /// Opens a scene file with this text, and waits for its first picture.
    fn with(scene: &str, preferences: Preferences) -> Self {
        Self::on(gpu::for_tests(), scene, preferences)
    }

    fn on(gpu: Gpu, scene: &str, preferences: Preferences) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("box.obj", BOX),
            ("square.obj", SQUARE),
            ("scene.toml", scene),
        ] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let mut window = Self::launch(gpu, folder.path().join("scene.toml"), preferences, folder);
        window.settle();
        window
    }

    fn launch(
        gpu: Gpu,
        scene: PathBuf,
        preferences: Preferences,
        folder: tempfile::TempDir,
    ) -> Self {
        let builder = Harness::builder()
            .with_size([1024.0, 700.0])
            .with_render_cursor(false)
            .wgpu();
        let harness = builder
            .build_eframe(|creation| Workbench::new(creation, gpu, preferences, scene).unwrap());
        Self { harness, folder }
    }

    fn bench(&self) -> &Workbench {
        self.harness.state()
    }

    fn pictures(&self) -> Arc<Pictures> {
        self.bench().pictures().expect("there is a picture")
    }

    fn results(&self) -> Handle<Results> {
        self.pictures().results.clone()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    #[track_caller]
    fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        let began = Instant::now();
        self.harness.step();
        while !holds(self) {
            assert!(
                began.elapsed() < PATIENCE,
                "never came: {what}\n{:#?}",
                self.texts()
            );
            std::thread::sleep(Duration::from_millis(25));
            self.harness.step();
        }
        // Dialogs and menus take a frame to find their place.
        self.harness.run_steps(2);
    }

    /// Waits until the pictures answer the controls, and any walk limit is reached.
    #[track_caller]
    fn settle(&mut self) {
        self.until("a settled picture", |window| {
            let bench = window.bench();
            let state = &bench.display.state;
            let is_done =
                bench.preferences.walk_limit.is_none() || state.activity == Activity::Finished;
            let is_drawn = |pictures: Arc<Pictures>| {
                pictures.look == bench.preferences.look
                    && pictures
                        .results
                        .sides
                        .iter()
                        .all(|side| side.walks() >= 1.0)
            };
            bench.loading.is_none()
                && bench.document.iter().all(|document| document.is_posed())
                && bench.engine.is_current(state)
                && is_done
                && bench.pictures().is_some_and(is_drawn)
        });
    }

    /// All the text on screen.
    fn texts(&self) -> Vec<String> {
        let labels = self.harness.query_all(by().role(Role::Label));
        labels.filter_map(|node| node.value()).collect()
    }

    fn says(&self, part: &str) -> bool {
        self.texts().iter().any(|text| text.contains(part))
    }

    #[track_caller]
    fn until_it_says(&mut self, part: &str) {
        self.until(part, |window| window.says(part));
    }

    /// The last widget of this name, which is the one in front.
    #[track_caller]
    fn node<'a>(&'a self, name: &'a str) -> Node<'a> {
        let named = self.harness.query_all_by_label(name);
        let mut controls = named.filter(|node| node.accesskit_node().role() != Role::Label);
        controls
            .next_back()
            .unwrap_or_else(|| panic!("nothing is named {name}"))
    }

    /// Clicks each of these in turn, scrolling to it first.
    #[track_caller]
    fn click(&mut self, names: &[&str]) {
        for name in names {
            self.node(name).scroll_to_me();
            self.harness.run_steps(3);
            self.node(name).click();
            self.harness.run_steps(3);
        }
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.harness.run_steps(3);
    }

    /// Replaces the text in a box, and presses Enter.
    #[track_caller]
    fn enter(&mut self, name: &str, text: &str) {
        self.node(name).focus();
        self.harness.run_steps(2);
        self.type_over(text);
    }

    fn type_over(&mut self, text: &str) {
        self.press(Modifiers::COMMAND, Key::A);
        self.press(Modifiers::NONE, Key::Backspace);
        self.harness.event(Event::Text(text.into()));
        self.press(Modifiers::NONE, Key::Enter);
    }

    /// Answers a file dialog with a name in the test's folder.
    #[track_caller]
    fn name_file(&mut self, name: &str) -> PathBuf {
        let path = self.path(name);
        assert!(self.node("Path").is_focused());
        self.type_over(path.to_str().unwrap());
        path
    }

    /// Clicks through to an export, and returns what it wrote.
    #[track_caller]
    fn export(&mut self, clicks: &[&str], name: &str) -> Vec<u8> {
        self.click(clicks);
        let path = self.name_file(name);
        self.until_it_says(&format!("Wrote {}", path.display()));
        std::fs::read(path).unwrap()
    }

    /// The words of the command that repeats the left side's run.
    fn copied_command(&mut self) -> Vec<String> {
        self.click(&["Export"]);
        self.node("Copy left run as command").click_accesskit();
        self.harness.step();
        let commands = self.harness.output().platform_output.commands.as_slice();
        let [egui::OutputCommand::CopyText(command)] = commands else {
            panic!("nothing was copied");
        };
        shlex::split(command).unwrap()
    }

    fn drop_file(&mut self, path: &Path) {
        self.harness
            .input_mut()
            .dropped_files
            .push(Arc::new(Dropped(path.to_owned())));
        self.harness.run_steps(3);
    }

    #[track_caller]
    fn rect(&self, name: &str) -> Rect {
        self.node(name).rect()
    }

    fn drag(&mut self, from: Pos2, by: Vec2) {
        self.harness.hover_at(from);
        self.harness.drag_at(from);
        self.harness.hover_at(from + by / 2.0);
        self.harness.hover_at(from + by);
        self.harness.drop_at(from + by);
        self.harness.run_steps(2);
    }

    fn zoom(&mut self, at: Pos2, factor: f32) {
        self.harness.hover_at(at);
        self.harness.event(Event::Zoom(factor));
        self.harness.run_steps(2);
    }

    /// Checks both sides against `exact`, within their own error bars and the shell's bias.
    #[track_caller]
    fn assert_solves(&self, exact: impl Fn(DVec3) -> f64) {
        let results = self.results();
        for side in &results.sides {
            let pairs = || side.estimates.iter().zip(&results.layout.points);
            let error: f64 = pairs()
                .map(|(estimate, &point)| (estimate.value - exact(point)).powi(2))
                .sum();
            let expected: f64 = pairs()
                .map(|(estimate, _)| estimate.std_error.powi(2) + 1e-5)
                .sum();
            assert!(
                error < 1.7 * expected,
                "{}: squared error {error}, expected {expected}",
                side.method
            );
        }
    }
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}
