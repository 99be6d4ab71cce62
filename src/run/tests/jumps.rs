//! Fits with vanes, on boundary values that jump.

use super::stars::{hollow_cube, solver_of};
use super::*;
use crate::control::TrainConfig;
use crate::control::harmonic::Vane;
use crate::geometry::{Dimension, testing as mesh};
use crate::learn::{Fitter, vanes_alone};

/// The first stage of the fit that may have vanes.
pub fn fit(solver: &Solver, follows_jumps: bool) -> Harmonic {
    fit_of(128, solver, follows_jumps)
}

fn fit_of(sources: usize, solver: &Solver, follows_jumps: bool) -> Harmonic {
    let mut fitter = Fitter::new(solver, &solver.interior_points(200, 3), 0, follows_jumps);
    while fitter.next_sources() <= sources {
        let rows = fitter.draw().unwrap();
        fitter.refine(rows);
    }
    fitter.fit()
}

/// Vanes leave the noise in rare walks, which skews one point's error over its `std_error`. So a bias is
/// sought in the sum of all points' errors, and each point is judged by its total error.
pub fn assert_covered(solver: &Solver, points: &[DVec3], estimates: &[Estimate]) {
    let exact = solver.problem.scene.exact.as_ref().unwrap();
    let (mut sum, mut variance, mut mean_square) = (0.0, 0.0, 0.0);
    for (&point, estimate) in points.iter().zip(estimates) {
        let error = estimate.value - exact.eval(point);
        assert!(error.abs() < 5.0 * estimate.total_error, "{estimate:?}");
        sum += error;
        variance += estimate.std_error.powi(2);
        mean_square += (error / estimate.total_error).powi(2) / points.len() as f64;
    }
    let z = sum / variance.sqrt();
    assert!(z.abs() < 4.5 && mean_square < 1.3, "{z}, {mean_square}");
}

/// The angle round the edge x = y = 1 of a cube, and round a line across its face z = 1.
fn two_jumps() -> (Solver, Vec<DVec3>) {
    let u = "atan2(1 - x, 1 - y) + atan2(0.96*x - 0.28*y, 1 - z)";
    let on_faces = "if(nx > 0.5, 0, if(ny > 0.5, pi/2, atan2(1 - x, 1 - y))) \
        + if(nz > 0.5, if(0.96*x > 0.28*y, pi/2, -pi/2), atan2(0.96*x - 0.28*y, 1 - z))";
    let tables = format!(
        "boundary.dirichlet = '{on_faces}'\nreference.exact = '{u}'\nsolver.epsilon = 1e-4"
    );
    let solver = solver_of(mesh::cube(1.0), &tables);
    let points = some_points_deeper_than(&solver, 200, 0.03);
    (solver, points)
}

#[test]
fn vanes_add_no_bias_and_take_most_of_the_noise_of_a_jump() {
    let (solver, points) = two_jumps();
    let run = |fit: &Harmonic| {
        let settings = with_model(&solver, Method::Harmonic, Some(fit.clone()), None, 2048);
        finished(&solver, &points, settings)
    };
    let with_vanes = fit(&solver, true);
    assert_eq!(with_vanes.vanes.len(), 2, "{:?}", with_vanes.vanes);
    let whole = run(&with_vanes);
    let gain = run(&fit(&solver, false)).summary().mean_variance / whole.summary().mean_variance;
    assert!(gain > 10.0, "{gain}");
    let model = whole.model().unwrap();
    let stored = Model::from_bytes(&model.to_bytes(), "model".as_ref()).unwrap();
    assert_eq!(stored.harmonic, model.harmonic);

    assert_covered(&solver, &points, &whole.estimates());

    let mut half = with_vanes.clone();
    half.vanes.iter_mut().for_each(|vane| vane.weight /= 2.0);
    assert_right(&solver, &points, &run(&half).estimates());

    let mut sunken = with_vanes;
    sunken.vanes[0].corners[0] *= 0.99;
    let settings = with_model(&solver, Method::Harmonic, Some(sunken), None, 2);
    assert!(matches!(
        Run::new(&solver, &points, settings),
        Err(Error::Mismatch(_))
    ));
}

#[test]
fn a_vane_that_is_folded_round_an_edge_adds_no_bias() {
    let solver = posed(cube(), "x*y + z", "0");
    let (a, c) = (Vec3::new(1.1, 1.1, -3.0), Vec3::new(1.1, 1.1, 3.0));
    let (b, d) = (Vec3::new(-3.0, 1.1, 0.0), Vec3::new(1.1, -3.0, 0.0));
    let vanes = [([a, b, c, d], 0.1), ([a, d, c, b], 0.3)];
    let fit = Harmonic {
        vanes: (vanes.map(|(corners, weight)| Vane { corners, weight })).into(),
        ..Harmonic::zero(Dimension::Three)
    };
    // Inside the fold, it fills more than half of all directions.
    let angle = fit.vanes[0].value(DVec3::new(1.0, 1.0, 0.0)) / 0.1;
    assert!(angle.abs() > 2.5 * std::f64::consts::PI, "{angle}");
    let points = some_points(&solver, 200);
    let settings = with_model(&solver, Method::Harmonic, Some(fit), None, 512);
    let estimates = finished(&solver, &points, settings).estimates();
    assert_right(&solver, &points, &estimates);
}

#[test]
fn vanes_are_taken_up_only_once_they_pay() {
    let has_vanes = |sources, g: &str| {
        let solver = solver_of(mesh::cube(1.0), &format!("boundary.dirichlet = '{g}'"));
        assert!(vanes_alone(&solver).is_some());
        !fit_of(sources, &solver, true).vanes.is_empty()
    };
    let spot = "if(hypot(x, y) < 0.7, 0.4, 0)";
    assert!(has_vanes(128, spot));
    let among_waves = format!("{spot} + sin(3*x + 1)*cos(3*y) + sin(3*z)");
    assert!(!has_vanes(128, &among_waves) && has_vanes(512, &among_waves));
    assert!(!has_vanes(512, &format!("{spot} + sin(20*x)*cos(20*y)")));
}

#[test]
fn a_network_learns_what_vanes_leave_unless_it_is_the_published_one() {
    let (solver, points) = two_jumps();
    let mut settings = for_walks(Method::Neural, 512);
    settings.training.steps = Some(100);
    let model = train(&solver, &settings, &Progress::default())
        .unwrap()
        .model;
    let stored = Model::from_bytes(&model.to_bytes(), "model".as_ref()).unwrap();
    let vanes = stored.harmonic.as_deref().cloned();
    settings.model = Some(Arc::new(stored));
    let run = finished(&solver, &points, settings);
    assert_right(&solver, &points, &run.estimates());
    assert!(run.describe().starts_with("2 vanes on the jumps in g and"));
    let alone = with_model(&solver, Method::Harmonic, vanes, None, 512);
    let gain =
        finished(&solver, &points, alone).summary().mean_variance / run.summary().mean_variance;
    assert!(gain > 2.0, "{gain}");

    let mut published = for_walks(Method::Neural, 2);
    published.training = TrainConfig::paper();
    let published = Run::new(&solver, &points, published).unwrap();
    assert!(!published.describe().contains("vanes"));
}

#[test]
fn vanes_follow_curved_and_crossing_jumps_into_cavities_but_not_steep_or_fine_values() {
    let feet = |g: &str| {
        let solver = solver_of(hollow_cube(), &format!("boundary.dirichlet = '{g}'"));
        let fit = vanes_alone(&solver).unwrap_or(Harmonic::zero(Dimension::Three));
        assert!(fit.is_valid_for(&solver.problem));
        let length = |corners: [Vec3; 4]| corners[0].distance(corners[1]);
        fit.vanes
            .iter()
            .map(|vane| length(vane.corners))
            .sum::<f32>()
    };
    let circles = feet("if(hypot(x, y) < 0.3, 1, 0)");
    assert!(
        (circles / (4.0 * 0.6 * std::f32::consts::PI) - 1.0).abs() < 0.01,
        "{circles}"
    );
    let crosses = feet("if(x*y > 0, 1, 0)");
    assert!((crosses / 24.0 - 1.0).abs() < 0.01, "{crosses}");
    assert_eq!(feet("tanh(300*x)"), 0.0);
    assert_eq!(feet("if(sin(900*x)*sin(800*y)*sin(700*z) > 0, 1, 0)"), 0.0);
}
