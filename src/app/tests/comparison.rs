//! The two panes: fields, colours, zoom, wipe, pace and references.

use super::*;
use crate::export::ColourMap;
use crate::run::MseKind;

fn mean(values: Vec<f64>) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn fields_share_one_scale_and_mean_what_they_say() {
    let mut window = Window::with(HARMONIC, quick());
    let results = window.results();
    assert!(window.says("True MSE") && window.says("1/N") && window.says("64 walks in"));
    assert!(results.sides[0].estimates[0].value != results.sides[1].estimates[0].value);
    for field in Field::ALL
        .into_iter()
        .filter(|&field| field != Field::Gradient)
    {
        window.click(&[field.title()]);
        window.settle();
        let pictures = window.pictures();
        assert_eq!(pictures.look.fields, [field; 2]);
        let scale = pictures.panes[0].scale;
        assert_eq!(scale, pictures.panes[1].scale);
        assert!((scale.min..scale.max).contains(&mean(field.values(&results, 1))));
    }
    let (estimate, point) = (results.sides[1].estimates[9], results.layout.points[9]);
    let at = |field: Field| field.at(&results, 1, 9).unwrap();
    assert_eq!(at(Field::Error), estimate.value - point.x * point.y);
    assert!((estimate.std_error.powi(2) * 64.0 / at(Field::Variance) - 1.0).abs() < 1e-6);
    assert_eq!(at(Field::TotalError), estimate.total_error);
    assert_eq!(
        at(Field::VarianceRatio),
        results.sides[0].estimates[9].variance / estimate.variance
    );

    window.press(Modifiers::NONE, Key::Num1);
    window.click(&["Compare", "Map", "turbo", "Log", "Isolines"]);
    window.enter("From", "0.5");
    window.enter("To", "8");
    window.click(&["Right field", "Variance"]);
    window.settle();
    let pictures = window.pictures();
    let [left, right] = pictures.panes.each_ref().map(|pane| pane.scale);
    assert_eq!(
        (left.map, left.log, left.min, left.max),
        (ColourMap::Turbo, true, 0.5, 8.0)
    );
    assert_eq!(right.map, ColourMap::Inferno);
    assert!(pictures.look.isolines);
    assert!(
        window.results() == results,
        "colours must not restart the walks"
    );
}

#[test]
fn hover_reads_position_value_and_error() {
    let mut window = Window::with(HARMONIC, quick());
    let pane = window.rect("Right pane");
    window
        .harness
        .hover_at(pane.center() + egui::vec2(3.0, -3.0));
    window.until_it_says("At (2.1, 1.1, 1)");
    let results = window.results();
    let place = results
        .layout
        .points
        .iter()
        .position(|point| point.distance(DVec3::new(2.06, 1.06, 1.0)) < 0.05);
    for side in &results.sides {
        let estimate = side.estimates[place.unwrap()];
        assert!(window.says(&crate::app::numbers::with_error(
            estimate.value,
            Some(estimate.total_error)
        )));
    }
}

#[test]
fn zoom_and_pan_solve_what_is_in_view() {
    let mut window = Window::with(HARMONIC, quick());
    let whole = window.results().layout.slice.clone();
    let middle = window.rect("Left pane").center();
    window.zoom(middle, 5.0);
    window.until("a finer slice", |window| {
        window.results().layout.slice.pixel < whole.pixel / 3.0
    });
    window.settle();
    window.assert_solves(|p| p.x * p.y);

    let before = window.results().layout.slice.centre;
    window.drag(window.rect("Right pane").center(), egui::vec2(-80.0, 0.0));
    window.until("a slice further right", |window| {
        window.results().layout.slice.centre.x > before.x + 0.05
    });
    window.press(Modifiers::NONE, Key::F);
    window.until("the whole cut", |window| {
        window.results().layout.slice == whole
    });
}

#[test]
fn the_wipe_shows_each_side_up_to_its_divider() {
    let mut window = Window::with(POISSON, quick());
    window.click(&["Right field", "Variance", "Wipe"]);
    window.settle();
    let spot = window.rect("Both sides").center() + egui::vec2(40.0, 0.0);
    let shows = |window: &mut Window, map: ColourMap| {
        let pixel = window
            .harness
            .render()
            .unwrap()
            .get_pixel(spot.x as u32, spot.y as u32)
            .0;
        (0..=255).any(|step| map.colour(f64::from(step) / 255.0) == pixel[..3])
    };
    assert!(shows(&mut window, ColourMap::Inferno));
    window.drag(window.rect("Wipe divider").center(), egui::vec2(90.0, 0.0));
    assert!(shows(&mut window, ColourMap::Viridis));
}

#[test]
fn the_sides_keep_level_in_walks_or_in_time() {
    let mut window = Window::with(
        POISSON,
        Preferences {
            resolution: 48,
            ..endless(Method::Poly)
        },
    );
    let ratios = |window: &Window| {
        let [left, right] = window
            .results()
            .sides
            .each_ref()
            .map(|side| side.summary.clone().unwrap());
        (
            left.walks_per_point / right.walks_per_point,
            left.seconds / right.seconds,
        )
    };
    window.until("equal walks, which cost the network more", |window| {
        let (walks, seconds) = ratios(window);
        window.results().sides[1].model.is_some() && (walks - 1.0).abs() < 0.05 && seconds < 0.7
    });
    window.click(&["Compare", "Time"]);
    window.until("equal time", |window| {
        let (walks, seconds) = ratios(window);
        (seconds - 1.0).abs() < 0.05 && walks > 1.3
    });
}

#[test]
fn a_biased_method_shows_its_error_only_against_a_reference() {
    let preferences = Preferences {
        reference_seconds: 2.0,
        ..quick()
    };
    let mut window = Window::with(POISSON, preferences);
    window.click(&["Right method", "neural-cache (biased)", "Variance"]);
    window.settle();
    assert!(
        window.says("Biased")
            && window.says("its variance hides that")
            && window.says("Estimated MSE")
    );
    assert_eq!(window.results().sides[1].errors().count(), 0);
    assert!(Field::TotalError.at(&window.results(), 1, 0).is_none());

    window.click(&["Error"]);
    window.until_it_says("no exact solution");
    window.click(&["Compute a reference"]);
    window.until_it_says("MSE to reference");
    window.settle();
    let results = window.results();
    let reference = results.truth.as_ref().unwrap();
    for ((value, error), point) in reference
        .values
        .iter()
        .zip(&reference.errors)
        .zip(&results.layout.points)
    {
        assert!((value - point.x.powi(3)).abs() < 6.0 * error + 0.02);
    }
    assert_eq!(
        results.sides[1].errors().next_back().unwrap().kind,
        MseKind::Reference
    );
    assert!(Field::Error.at(&results, 1, 0).is_some());
}
