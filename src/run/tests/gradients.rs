//! Gradients against exact ones, for each kind of problem and of control variate.

use super::stars::{CHARGE, HARMONIC, WAVY, holed_square, hollow_cube};
use super::*;
use crate::control::TrainConfig;

under_both_profiles! {
    gradients_on_spheres_are_right_plain_and_with_each_control_variate,
}

/// The errors' lengths must match their bars, and their parts along the true gradient must have no mean,
/// as they would if it were scaled wrongly by a percent or two. Returns the root mean square error.
fn check_at(solver: &Solver, points: &[DVec3], settings: Settings) -> f64 {
    let exact = solver.problem.scene.exact.as_ref().unwrap();
    let run = finished(
        solver,
        points,
        Settings {
            gradient: true,
            ..settings
        },
    );
    assert_right(solver, points, &run.estimates());
    let (mut along, mut scores, mut squares) = (0.0, 0.0, 0.0);
    for (&point, estimate) in points.iter().zip(run.estimates()) {
        let truth = DVec3::from(DVec3::AXES.map(|axis| {
            (exact.eval(point + 1e-5 * axis) - exact.eval(point - 1e-5 * axis)) / 2e-5
        }));
        let error = estimate.gradient - truth;
        along += error.dot(truth.normalize()) / estimate.gradient_error;
        scores += error.length_squared() / estimate.gradient_error.powi(2);
        squares += error.length_squared();
    }
    let count = points.len() as f64;
    let (along, scores) = (along / count.sqrt(), (scores / count).sqrt());
    assert!(
        along.abs() < 3.2 && (0.75..1.2).contains(&scores),
        "u = {}: {along}, {scores}",
        exact.text()
    );
    (squares / count).sqrt()
}

fn check(solver: &Solver, settings: Settings) -> f64 {
    check_at(
        solver,
        &some_points_deeper_than(solver, 400, 0.06)[..200],
        settings,
    )
}

fn gradients_on_spheres_are_right_plain_and_with_each_control_variate() {
    let problems = [
        posed(cube(), "exp(x)*sin(y) + x*z", "0"),
        posed(plate(), "sin(3*x)*cos(2*y)", "-13*sin(3*x)*cos(2*y)"),
    ];
    for solver in &problems {
        let plain = check(solver, for_walks(Method::Wos, 4096));
        let dimension = solver.problem.domain.dimension;
        let network = Network::random(
            Method::Neural,
            &TrainConfig::default(),
            dimension,
            solver.has_source(),
            SourceSampling::Green,
            5,
        );
        check(
            solver,
            with_model(solver, Method::Neural, None, Some(network), 2048),
        );
        let mut fit = Arc::unwrap_or_clone(controls::fits(solver).pop().unwrap().0.unwrap());
        fit.weights.iter_mut().for_each(|weight| *weight *= 0.9);
        let fitted = check(
            solver,
            with_model(solver, Method::Harmonic, Some(fit), None, 4096),
        );
        assert!(4.0 * fitted < plain, "{fitted} after {plain}");
    }
}

#[test]
fn gradients_are_right_with_a_source_in_3d_walls_screening_and_outside() {
    check(
        &posed(
            cube(),
            "sin(2*x)*cos(y) + z^4",
            "-5*sin(2*x)*cos(y) + 12*z^2",
        ),
        for_walks(Method::Wos, 4096),
    );
    let cube = crate::geometry::testing::cube;
    for solver in [
        HARMONIC.on(hollow_cube(), "inside", "1.5", 0.0, Some("y < -0.99")),
        WAVY.on(cube(1.0), "inside", "0", 6.0, Some("1")),
        WAVY.on(holed_square(), "inside", "2", 9.0, Some("x > 0.99")),
        CHARGE.on(cube(1.0), "outside", "0", 0.0, Some("x > 0.99")),
    ] {
        let points = some_points_deeper_than(&solver, 800, 0.06);
        let points = &points[..points.len().min(200)];
        check_at(&solver, points, for_walks(Method::Wos, 1024));
        let mut half = Arc::unwrap_or_clone(controls::fits(&solver).pop().unwrap().0.unwrap());
        half.weights.iter_mut().for_each(|weight| *weight /= 2.0);
        check_at(
            &solver,
            points,
            with_model(&solver, Method::Harmonic, Some(half), None, 1024),
        );
    }
}

#[test]
fn a_point_on_the_boundary_gets_a_value_and_no_gradient_with_a_warning() {
    let solver = posed(cube(), "x", "0");
    let run = finished(
        &solver,
        &[DVec3::X, DVec3::ZERO],
        Settings {
            gradient: true,
            ..for_walks(Method::Wos, 64)
        },
    );
    let [on, within] = run.estimates()[..] else {
        panic!("two points")
    };
    assert!((on.value - 1.0).abs() < 1e-5 && on.gradient.is_nan() && within.gradient.is_finite());
    assert!(run.warnings().concat().contains("lie on the boundary"));
}
