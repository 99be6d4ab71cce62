//! Posing the problem: scenes, expressions, presets, groups, and keeping changes.

use super::*;
use crate::app::presets::Pattern;
use crate::problem::{Scene, builtin};

const G: &str = "Boundary value g expression";

impl Window {
    pub(super) fn scene(&self) -> Scene {
        self.bench().document.as_ref().unwrap().scene().clone()
    }

    fn title(&self) -> String {
        self.bench()
            .document
            .as_ref()
            .map(|document| document.title())
            .unwrap_or_default()
    }

    pub(super) fn set_expression(&mut self, name: &str, text: &str) {
        let before = self.scene();
        self.enter(name, text);
        self.until("the new expression", |window| window.scene() != before);
        self.settle();
    }
}

#[test]
fn a_bad_expression_is_explained_while_the_last_good_one_stays() {
    let mut window = Window::with(HARMONIC, quick());
    window.assert_solves(|p| p.x * p.y);
    window.set_expression(G, "x - 3*y");
    window.assert_solves(|p| p.x - 3.0 * p.y);
    assert!(
        window.scene().exact.is_none()
            && window.says("exact solution was that of the old equation")
    );

    let good = window.results();
    window.enter(G, "x + sinn(y)");
    window.until_it_says("sinn");
    assert!(window.says("The last good expression is still in use") && window.results() == good);
    window.enter(G, "sqrt(y - 1)");
    window.until_it_says("NaN");
    assert!(window.says("Nothing is solved yet") && !window.says("walks in"));
    window.set_expression(G, "x^2");
    window.set_expression("Source f expression", "2");
    assert!(!window.says("last good"));
    window.assert_solves(|p| p.x * p.x);
}

#[test]
fn presets_write_expressions_that_follow_their_sliders() {
    let mut window = Window::with(HARMONIC, quick());
    for pattern in Pattern::ALL {
        let before = window.scene();
        window.click(&["Boundary value g preset", pattern.title()]);
        window.until("the preset", |window| window.scene() != before);
        let g = window.scene().dirichlet;
        let samples = (0..=40).map(|i| g.eval(DVec3::new(1.0 + f64::from(i) / 20.0, 1.0, 1.0)));
        let (least, most) = samples.fold((f64::MAX, f64::MIN), |(least, most), g| {
            (least.min(g), most.max(g))
        });
        let floor = match pattern {
            Pattern::Constant => 1.0,
            Pattern::Waves => -1.0,
            _ => 0.0,
        };
        assert!(
            (least - floor).abs() < 0.02 && (most - 1.0).abs() < 0.02,
            "{}: {least} to {most}",
            g.text()
        );
    }
    window.click(&["Boundary value g preset", "Gradient", "y"]);
    let slider = window.harness.get_by_role_and_label(Role::Slider, "Value");
    slider.set_value_accesskit(4.0);
    window.until("the slider", |window| {
        window.scene().dirichlet.text() == "4*y/2"
    });
    window.settle();
    window.assert_solves(|p| 2.0 * p.y);

    window.click(&["Source f preset", "Constant"]);
    window.until("the source", |window| {
        window.scene().source.constant() == Some(10.0)
    });
}

#[test]
fn a_hot_lid_warms_the_middle_of_a_box_to_a_sixth() {
    let mut window = Window::with(
        &HARMONIC.replace("dirichlet = 'x*y'", "dirichlet = 0"),
        Preferences {
            walk_limit: Some(1024),
            ..quick()
        },
    );
    window.set_expression("Value on lid", "60");
    let results = window.results();
    let middle = results
        .layout
        .points
        .iter()
        .zip(&results.sides[0].estimates);
    let middle: Vec<f64> = middle
        .filter(|(point, _)| point.distance(DVec3::new(2.0, 1.0, 1.0)) < 0.1)
        .map(|(_, estimate)| estimate.value)
        .collect();
    assert_eq!(middle.len(), 4);
    assert!(
        (middle.iter().sum::<f64>() / 4.0 - 10.0).abs() < 1.4,
        "{middle:?}"
    );
}

#[test]
fn changes_are_saved_and_never_dropped_unasked() {
    let mut window = Window::with(HARMONIC, quick());
    window.set_expression("Value on lid", "7");
    window.click(&["Snap to x"]);
    let changed = window.scene();

    window
        .harness
        .input_mut()
        .viewports
        .entry(egui::ViewportId::ROOT)
        .or_default()
        .events
        .push(egui::ViewportEvent::Close);
    window.harness.step();
    let commands = &window.harness.output().viewport_output[&egui::ViewportId::ROOT].commands;
    assert!(commands.contains(&egui::ViewportCommand::CancelClose));
    window.until_it_says("Save your changes?");
    window.click(&["Cancel"]);
    assert!(!window.bench().quitting);

    window.drop_file(&window.path("square.obj"));
    assert!(window.says("Save your changes?"));
    window.click(&["Save"]);
    window.until("the square", |window| window.title() == "square.obj");
    assert!(Scene::open(window.path("scene.toml")).unwrap() == changed);

    window.set_expression(G, "5");
    window.click(&["File", "Save scene as…"]);
    window.name_file("five");
    assert_eq!(
        Scene::open(window.path("five.toml"))
            .unwrap()
            .dirichlet
            .constant(),
        Some(5.0)
    );

    window.set_expression(G, "6");
    window.click(&[
        "Gallery…",
        window.path("scene.toml").to_str().unwrap(),
        "Discard",
    ]);
    window.until("the recent file", |window| window.scene() == changed);
    assert_eq!(
        Scene::open(window.path("five.toml"))
            .unwrap()
            .dirichlet
            .constant(),
        Some(5.0)
    );
}

#[test]
fn the_gallery_opens_a_built_in_scene() {
    let mut window = Window::with(POISSON, quick());
    let coin = builtin::SCENES
        .iter()
        .find(|scene| scene.name == "coin")
        .unwrap();
    window.press(Modifiers::COMMAND, Key::G);
    window.click(&[coin.title]);
    window.until("the coin", |window| window.title() == coin.title);
    window.settle();
    assert!(window.results().problem.scene == Scene::open("coin").unwrap());
    assert!(window.harness.query_by_label("3D view").is_none());
}

#[test]
fn bad_files_and_flawed_meshes_get_messages() {
    let mut window = Window::with(POISSON, quick());
    let good = window.results();
    std::fs::write(window.path("broken.obj"), "v 0 0 0\nf 1 2 3\n").unwrap();
    for name in ["missing.obj", "broken.obj"] {
        window.press(Modifiers::COMMAND, Key::O);
        window.name_file(name);
        window.until("the error", |window| {
            window.bench().loading.is_none() && window.says(name)
        });
        assert!(window.results() == good);
        window.click(&["Dismiss"]);
        assert!(!window.says(name));
    }
    std::fs::write(window.path("doubled.obj"), format!("{BOX}f 4 8 7 3\n")).unwrap();
    window.drop_file(&window.path("doubled.obj"));
    window.settle();
    let findings = window.results().problem.domain.report.findings();
    assert!(window.says(&findings[0]), "{findings:?}");
}

#[test]
fn a_coarse_shell_warns_once_and_can_be_left_to_the_solver_again() {
    let preferences = Preferences {
        walk_limit: Some(16_384),
        ..quick()
    };
    let scene = format!("{POISSON}[solver]\nepsilon = 0.28\n");
    let mut window = Window::with(&scene, preferences);
    let cards = |window: &Window| {
        let texts = window.texts().into_iter();
        texts.filter(|text| text.contains("too coarse")).count()
    };
    assert_eq!(cards(&window), 1);

    window.click(&["Exact solution and shell", "The solver chooses ε"]);
    window.settle();
    assert_eq!((window.scene().epsilon, cards(&window)), (None, 0));
    let sides = window.results().sides.clone();
    let [left, right] = sides.map(|side| side.summary.as_ref().unwrap().epsilon);
    let chosen = crate::app::numbers::significant(left.min(right), 2);
    assert!(window.says(&format!("{chosen} so far")));

    window.click(&["The solver chooses ε"]);
    assert_eq!(window.scene().epsilon, chosen.parse().ok());
    window.enter("Shell ε", "0.27");
    window.settle();
    assert_eq!(cards(&window), 1);
    window.click(&["Dismiss", "Reset"]);
    window.settle();
    assert_eq!(cards(&window), 0, "a dismissed warning stays away");

    window.click(&["The solver chooses ε"]);
    window.settle();
    assert!(window.copied_command().join(" ").contains("--epsilon auto"));
}

#[test]
fn a_probe_raises_no_warnings() {
    let mut window = Window::with(POISSON, quick());
    window.click(&["Left pane"]);
    window.until("the probe's first short runs", |window| {
        let probe = window.bench().probe();
        probe.is_some_and(|probe| probe.histories[0].len() > 3)
    });
    assert!(window.harness.query_by_label("Dismiss").is_none());
}
