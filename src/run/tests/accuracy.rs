//! The choice of ε, and total errors that cover the truth.

use super::*;

under_both_profiles! {
    a_thin_plate_gets_an_epsilon_to_suit,
    epsilon_is_lowered_for_a_thin_fin_on_a_thick_body,
    the_total_error_covers_a_coarse_epsilon_and_a_warning_names_it,
}

const SQUARE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nl 1 2 3 4 1\n";

fn with_target(method: Method, target: f64) -> Settings {
    let mut settings = Settings::new(method);
    settings.stop.target_error = Some(target);
    settings
}

fn a_thin_plate_gets_an_epsilon_to_suit() {
    let solver = posed(
        &solver_with(&cuboid([0.0; 3], [1000.0, 600.0, 1.0]), None),
        "0",
        "-1",
    );
    assert!(solver.problem.epsilon < 0.02);
    let middle = [DVec3::new(500.0, 300.0, 0.5)];
    let run = finished(&solver, &middle, for_walks(Method::Wos, 200_000));
    // Between two walls one apart, Δu = −1 gives an eighth in the middle.
    let estimate = run.estimates()[0];
    assert!(
        (estimate.value - 0.125).abs() < 4.0 * estimate.total_error,
        "{estimate:?}"
    );
    // This plate is only 500 of the finest ε thick. Its bias then rivals the noise, and is reported.
    assert_eq!(run.state.bias.epoch.epsilon, crate::problem::FINEST_EPSILON);
    assert!(
        estimate.total_error < 2.0 * estimate.std_error && run.warnings().is_empty(),
        "{estimate:?}"
    );
}

fn epsilon_is_lowered_for_a_thin_fin_on_a_thick_body() {
    let outline = "v 0 0 0\nv 1 0 0\nv 1 0.5 0\nv 1.2 0.5 0\nv 1.2 0.501 0\nv 1 0.501 0\nv 1 1 0\nv 0 1 0\n\
                   l 1 2 3 4 5 6 7 8 1\n";
    let solver = posed(&solver_with(outline, None), "0", "-1");
    assert!(solver.problem.epsilon > 5e-4);
    let run = finished(
        &solver,
        &[DVec3::new(1.1, 0.5005, 0.0)],
        for_walks(Method::Wos, 400_000),
    );
    let estimate = run.estimates()[0];
    assert!(run.summary().epsilon < 2e-5, "{:?}", run.summary());
    assert!(
        (estimate.value - 1.25e-7).abs() < 4.0 * estimate.std_error,
        "{estimate:?}"
    );
    assert!(estimate.std_error < 2e-10);
}

fn the_total_error_covers_a_coarse_epsilon_and_a_warning_names_it() {
    // Every walk stops short of walls that are all lower than the inside.
    let solver = posed(
        &solver_for(&cuboid([-1.0; 3], [1.0; 3]), 0.1),
        "-(x^2 + y^2 + z^2)",
        "-6",
    );
    let points = some_points_deeper_than(&solver, 60, 0.2);
    let run = finished(&solver, &points, for_walks(Method::Wos, 60_000));
    let [standard, total] = [|e: &Estimate| e.std_error, |e: &Estimate| e.total_error]
        .map(|bar| rms_score(&solver, &points, &run.estimates(), bar));
    assert!(
        standard > 4.0 && (0.8..1.25).contains(&total),
        "{standard} {total}"
    );
    assert!(matches!(&run.warnings()[..], [only] if only.contains("epsilon 1.0e-1 is too coarse")));

    let run = finished(&solver, &points, with_target(Method::Wos, 1e-3));
    let warnings = run.warnings().concat();
    assert!(
        warnings.contains("1.0e-3 cannot be reached: stopping at epsilon"),
        "{warnings}"
    );
}

fn rms_score(
    solver: &Solver,
    points: &[DVec3],
    estimates: &[Estimate],
    bar: fn(&Estimate) -> f64,
) -> f64 {
    let exact = solver.problem.scene.exact.as_ref().unwrap();
    let squares = points
        .iter()
        .zip(estimates)
        .map(|(&p, e)| ((e.value - exact.eval(p)) / bar(e)).powi(2));
    (squares.sum::<f64>() / points.len() as f64).sqrt()
}

/// Gopal and Trefethen, "New Laplace and Helmholtz solvers" (2019).
#[test]
fn a_fit_gives_the_published_value_at_the_corner_of_the_l_shape() {
    let outline = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nl 1 2 3 4 5 6 1\n";
    let solver = posed(&solver_with(outline, None), "x^2", "0");
    let corner = [DVec3::new(0.99, 0.99, 0.0)];
    let estimate = finished(&solver, &corner, for_walks(Method::Harmonic, 300_000)).estimates()[0];
    let error = (estimate.value - 1.026_791_926_107_3).abs();
    assert!(
        estimate.total_error < 1e-6 && error < 4.0 * estimate.total_error,
        "{estimate:?}"
    );
}

#[test]
fn walks_that_all_agree_do_not_look_like_certainty() {
    let solver = posed(&solver_with(SQUARE, None), "if(y >= 1, 100, 0)", "0");
    let points = vec![DVec3::new(0.5, 0.95, 0.0); 200];
    for method in [Method::Wos, Method::Harmonic] {
        let run = finished(&solver, &points, for_walks(method, 2));
        let estimates = run.estimates();
        // By its Fourier series.
        assert!(
            estimates
                .iter()
                .all(|e| (e.value - 89.966).abs() < 4.0 * e.total_error)
        );
        assert!(
            method != Method::Wos
                || estimates
                    .iter()
                    .any(|e| e.value == 100.0 && e.std_error == 0.0)
        );
        assert!(
            run.warnings()
                .concat()
                .contains("2 walks per point are too few")
        );
    }
}

/// The tenth of Trefethen's hundred-digit challenge: no walk of a short run reaches the hot ends.
#[test]
fn an_outcome_that_no_walk_has_met_is_allowed_for() {
    let outline = "v -5 0 0\nv 5 0 0\nv 5 1 0\nv -5 1 0\nl 1 2 3 4 1\n";
    let solver = posed(&solver_with(outline, None), "if(abs(x) >= 5, 1, 0)", "0");
    for method in [Method::Wos, Method::Harmonic] {
        let centre = [DVec3::new(0.0, 0.5, 0.0)];
        let estimate = finished(&solver, &centre, for_walks(method, 50_000)).estimates()[0];
        assert!(
            (estimate.value - 3.837_588e-7).abs() < estimate.total_error,
            "{estimate:?}"
        );
        assert!(estimate.total_error < 1e-4);
    }
}

#[test]
fn a_target_below_what_32_bits_resolve_ends_the_run_with_the_reason() {
    let solver = posed(&solver_with(SQUARE, None), "x*y", "0");
    for method in [Method::Wos, Method::Auto] {
        let run = finished(
            &solver,
            &some_points(&solver, 4),
            with_target(method, 1e-12),
        );
        assert!(run.has_given_up() && run.warnings().concat().contains("32-bit arithmetic"));
    }
}

#[test]
fn an_audit_near_a_deadline_covers_only_the_walks_that_can_still_be_made() {
    let points = [DVec3::ZERO, DVec3::splat(0.5)];
    let audit = |budget: policy::Budget| {
        let mut run =
            Run::new(&posed(cube(), "x", "0"), &points, for_walks(Method::Wos, 1)).unwrap();
        run.state.header.schedule.walks = 8000;
        let to_come = budget.walks_to_come(10.0);
        run.auditor
            .prepare(&run.improver.current, &mut run.state, to_come)
            .unwrap();
        assert!(
            run.state
                .bias
                .clusters
                .iter()
                .all(|cluster| cluster.audits.walks() > 100)
        );
        run.state.bias.epoch.next_audit
    };
    assert_eq!(audit(policy::Budget::firm(10.0, 10.0)), 10_000);
    assert!((16_000..20_000).contains(&audit(policy::Budget::firm(10.0, 20.0))));
    assert_eq!(audit(policy::Budget::firm(10.0, 100.0)), 32_000);
    // Counted walks must not depend on the clock.
    assert_eq!(
        audit(policy::Budget::guessed(10.0, None, Some(10.0))),
        32_000
    );
}

#[test]
fn the_smallest_epsilon_on_offer_works() {
    let diagonal = 12f64.sqrt();
    let solver = solver_for(&cuboid([-1.0; 3], [1.0; 3]), 5e-7 * diagonal);
    let run = solve_and_check(&posed(&solver, "x*y + z", "0"), for_walks(Method::Wos, 512));
    assert!(run.warnings().is_empty());
}

#[test]
fn what_version_1_stored_keeps_the_epsilon_that_it_was_made_with() {
    let obj = cuboid([0.0; 3], [100.0, 60.0, 1.0]);
    let (open, epsilon) = (
        posed(&solver_with(&obj, None), "x", "0"),
        4e-4 * 13601f64.sqrt(),
    );
    let fixed = posed(&solver_for(&obj, epsilon), "x", "0");
    assert!(open.problem.epsilon < epsilon / 2.0);
    let (points, settings) = ([DVec3::new(50.0, 30.0, 0.5)], for_walks(Method::Wos, 2000));
    let state = finished(&fixed, &points, for_walks(Method::Wos, 100)).state();
    let [resumed, expected] = [&open, &fixed].map(|solver| {
        let mut run = Run::resume(solver, &points, settings.clone(), state.clone()).unwrap();
        run.finish().unwrap();
        run.estimates()
    });
    assert_eq!(resumed, expected);

    let fit = Harmonic::from_values(fixed.problem.domain.dimension, &[0.5, 0.0, 0.0, 0.0, 0.0]);
    let settings = with_model(&fixed, Method::Harmonic, fit, None, 100);
    let used = finished(&open, &points, settings).summary().epsilon;
    assert!((used / epsilon - 1.0).abs() < 1e-6);
}
