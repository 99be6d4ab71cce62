//! From a mesh with no names to its numbers: picking faces, conditions, the table, gradients and lines.

use super::*;
use crate::{Scene, Side};

const BARE_BOX: &str = "# My bar\n[geometry]\nfile = 'box.obj' # from the workshop\n";
const BARE_SQUARE: &str = "geometry.file = 'square.obj'";

impl Window {
    fn click_at(&mut self, position: Pos2) {
        self.harness.hover_at(position);
        self.harness.drag_at(position);
        self.harness.drop_at(position);
        self.harness.run_steps(3);
    }

    /// Where a point is in the left pane.
    fn in_pane(&self, x: f64, y: f64) -> Pos2 {
        let lens = self
            .bench()
            .viewport
            .lens(self.results().layout.whole, self.rect("Left pane"));
        lens.to_screen(glam::dvec2(x, y))
    }

    fn in_3d(&self, point: DVec3) -> Pos2 {
        let unit = self.results().problem.domain.frame.to_unit(point);
        self.bench().view3d.project(self.rect("3D view"), unit)
    }

    /// The normals of a part's faces.
    fn normals(&self, part: usize) -> Vec<glam::Vec3> {
        let document = self.bench().document.as_ref().unwrap();
        document
            .faces_of(part)
            .map(|face| document.problem.domain.normal(face as usize))
            .collect()
    }

    /// Waits for the table to be done, and checks one of its rows.
    #[track_caller]
    fn assert_row(&mut self, name: &str, mean: f64, flux: f64) {
        self.click(&["Parts"]);
        self.settle();
        let part = self
            .results()
            .parts
            .as_ref()
            .unwrap()
            .estimates()
            .into_iter()
            .find(|part| part.name == name)
            .unwrap();
        assert!(
            (part.mean - mean).abs() <= 5.0 * part.mean_error + 1e-9
                && part.mean_error < 0.03 * mean.abs(),
            "{part:?}"
        );
        assert!(
            (part.flux - flux).abs() <= 5.0 * part.flux_error + 1e-9
                && part.flux_error < 0.1 * flux.abs(),
            "{part:?}"
        );
        assert!(self.says(&crate::app::numbers::flux(part.flux, part.flux_error)));
    }
}

#[test]
fn faces_are_picked_given_conditions_saved_and_reopened_with_the_right_flux() {
    let mut window = Window::with(BARE_BOX, quick());
    window.until_3d();
    window.click(&["Condition on the rest", "Insulated"]);
    window.until_it_says("Every wall is insulated");

    window.click_at(window.in_3d(DVec3::new(3.0, 0.5, 0.5)));
    assert_eq!(window.normals(0), [glam::Vec3::X; 2]);
    window.enter("Name of part 1", "heater");
    window.click(&["Condition on heater", "Power"]);
    window.until_it_says("conductivity");
    window.enter("Conductivity", "5");
    window.enter("Power on heater", "40");
    window.click(&["Mesh unit", "m", "Add a part"]);
    // Half a turn brings the far end into view.
    window.drag(
        window.rect("3D view").left_top() + egui::vec2(4.0, 4.0),
        egui::vec2(175.0, 0.0),
    );
    window.click_at(window.in_3d(DVec3::new(1.0, 0.5, 0.5)));
    assert_eq!(window.normals(1), [glam::Vec3::NEG_X; 2]);
    window.set_expression("Value on part 1", "20");
    assert!(
        window.says("Insulated") && window.says("Power") && window.says("Fixed value"),
        "the legend"
    );

    // 10 W/m² in a conductor of 5 W/(m K) make a slope of 2.
    window.assert_solves(|p| 18.0 + 2.0 * p.x);
    window.press(Modifiers::COMMAND, Key::S);
    let saved = std::fs::read_to_string(window.path("scene.toml")).unwrap();
    assert!(
        saved.starts_with("# My bar\n") && saved.contains("# from the workshop"),
        "{saved}"
    );
    let scene = window.scene();
    window.drop_file(&window.path("scene.toml"));
    window.settle();
    assert!(
        window.scene() == scene
            && window.bench().document.as_ref().unwrap().history() == [false; 2]
    );
    window.assert_row("heater", 24.0, 8.0);
    window.assert_row("part 1", 20.0, -8.0);
    let [low, high] = window.results().surface.as_ref().unwrap().extremes.unwrap()[1].bounds;
    assert!((low..high).contains(&24.0) && window.says("Highest u on the boundary"));
    let table = String::from_utf8(window.export(&["Export table…"], "parts.csv")).unwrap();
    let row = Vec::from_iter(
        table
            .lines()
            .find(|row| row.starts_with("part 1"))
            .unwrap()
            .split(','),
    );
    assert!(
        (row[6].parse::<f64>().unwrap() + 40.0).abs() < 1e-9,
        "{table}"
    );

    std::fs::write(window.path("box.obj"), BOX.replace("v 3 ", "v 4 ")).unwrap();
    window.drop_file(&window.path("scene.toml"));
    window.until_it_says("The mesh has changed");
    assert!(!window.says("Highest u") && window.scene() == scene);
}

#[test]
fn segments_are_picked_taken_back_brushed_undone_and_redone() {
    let mut window = Window::with(
        BARE_SQUARE,
        Preferences {
            walk_limit: Some(256),
            ..quick()
        },
    );
    let [left, right, top, bottom] =
        [(0.0, 0.6), (2.0, 0.6), (1.0, 2.0), (1.0, 0.0)].map(|(x, y)| window.in_pane(x, y));
    window.click_at(left);
    window.click_at(bottom);
    assert_eq!(window.normals(0).len(), 2);
    window.click_at(bottom);
    assert_eq!(window.normals(0), [glam::Vec3::NEG_X]);
    window.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(window.normals(0).len(), 2);
    window.click(&["Edit", "Redo"]);
    assert_eq!(window.normals(0).len(), 1);

    window.press(Modifiers::NONE, Key::P);
    window.click(&["Brush"]);
    let before = window.scene();
    window.drag(right, top - right);
    assert!(window.normals(1).len() == 2 && window.bench().viewport.line.is_none());
    window.press(Modifiers::COMMAND, Key::Z);
    assert!(window.scene() == before, "a stroke is one step");
    window.drag(right, egui::vec2(0.0, -30.0));
    window.click(&[
        "Condition on the rest",
        "Insulated",
        "Condition on part 2",
        "Robin",
    ]);
    window.set_expression("h on part 2", "6");
    // u = 2x meets ∂u/∂n + u = 6 at x = 2.
    window.assert_solves(|p| 2.0 * p.x);
    window.assert_row("part 2", 4.0, 4.0);
    let command = window.copied_command().join(" ");
    assert!(
        command.contains("part 2: faces(") && command.contains("= robin(1, 6)"),
        "{command}"
    );

    window.press(Modifiers::NONE, Key::Escape);
    window.click(&["Remove part 1"]);
    window.settle();
    window.assert_solves(|_| 6.0);
}

#[test]
fn one_switch_solves_outside() {
    let mut window = Window::with(
        &format!("{BARE_BOX}[boundary]\ndirichlet = '1/hypot(x - 2.3, y - 1, z - 1)'"),
        quick(),
    );
    window.click(&["Outside"]);
    window.settle();
    assert!(
        window
            .results()
            .layout
            .points
            .iter()
            .all(|point| (*point - DVec3::new(2.0, 1.0, 1.0)).abs().max_element() >= 1.0)
    );
    window.assert_solves(|p| p.distance(DVec3::new(2.3, 1.0, 1.0)).recip());
    window.press(Modifiers::COMMAND, Key::S);
    assert_eq!(
        Scene::open(window.path("scene.toml")).unwrap().side,
        Side::Outside
    );
}

#[test]
fn the_gradient_has_field_lines_and_a_drag_plots_along_a_line() {
    let mut window = Window::with(
        HARMONIC,
        Preferences {
            walk_limit: Some(4096),
            ..quick()
        },
    );
    window.press(Modifiers::NONE, Key::Num6);
    window.settle();
    let results = window.results();
    for (place, point) in results.layout.points.iter().enumerate() {
        let (size, error) = (
            Field::Gradient.at(&results, 1, place).unwrap(),
            Field::Gradient.error_at(&results, 1, place).unwrap(),
        );
        assert!((size - point.x.hypot(point.y)).abs() < 4.0 * error && error < 0.6);
    }
    assert!(window.pictures().lines[1].len() > 10);

    let (from, to) = (window.in_pane(1.2, 0.2), window.in_pane(2.8, 1.6));
    window.drag(from, to - from);
    let [start, end] = window.bench().viewport.line.unwrap();
    assert!(
        start.distance(glam::dvec2(1.2, 0.2)) < 0.02 && end.distance(glam::dvec2(2.8, 1.6)) < 0.02
    );
    assert!(window.says("|∇u| along the line") && window.results() == results);
    window.press(Modifiers::NONE, Key::Escape);
    assert!(window.bench().viewport.line.is_none() && window.says("True MSE"));
}

#[test]
fn a_converged_slice_is_refined_and_the_learned_integrand_needs_no_click() {
    let mut window = Window::with(
        POISSON,
        Preferences {
            refines: true,
            ..endless(Method::Harmonic)
        },
    );
    window.until_it_says("u on the circle");
    assert!(window.bench().probe().is_none());
    window.until("twice the pixels", |window| {
        window.results().layout.slice.width >= 32
    });
    window.click(&["Right method"]);
    assert!(window.says("Choose this for answers"));
}
