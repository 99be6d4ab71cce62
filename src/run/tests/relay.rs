//! Relayed walks against exact solutions. A run's errors are correlated, so each is judged as a whole.

use super::stars::{HARMONIC, WAVY, holed_square, hollow_cube};
use super::*;

under_both_profiles! {
    relayed_values_and_gradients_are_right_with_a_source_and_screening,
}

/// With steps of no length, nothing depends on timing.
fn relayed(solver: &Solver, points: &[DVec3], settings: Settings, rounds: u64) -> Run {
    let settings = Settings {
        stop: Stop::default(),
        batch_seconds: 0.0,
        round_cost: Some(1000.0),
        ..settings
    };
    let mut run = Run::new(solver, points, settings).unwrap();
    while run.state.header.schedule.walks < FIRST_WALKS {
        run.step().unwrap();
    }
    let last_sweep = run.state.header.schedule.sweeps + rounds;
    while run.state.header.schedule.sweeps < last_sweep {
        run.step().unwrap();
    }
    assert!(run.describe().contains("relayed") && run.warnings().is_empty());
    run
}

/// The mean squares of the values' errors over their standard errors, and of the gradients'.
fn scores(solver: &Solver, points: &[DVec3], run: &Run) -> [f64; 2] {
    let exact = solver.problem.scene.exact.as_ref().unwrap();
    let mut sums = [0.0; 2];
    for (&p, estimate) in points.iter().zip(run.estimates()) {
        let slope =
            |axis: DVec3| (exact.eval(p + 1e-5 * axis) - exact.eval(p - 1e-5 * axis)) / 2e-5;
        let error = estimate.gradient.distance(DVec3::AXES.map(slope).into());
        sums[0] += ((estimate.value - exact.eval(p)) / estimate.std_error).powi(2);
        sums[1] += (error / estimate.gradient_error).powi(2);
    }
    sums.map(|sum| sum / points.len() as f64)
}

fn guided(solver: &Solver, cells: u32) -> Settings {
    let mut settings = with_model(solver, Method::Auto, None, None, 0);
    Arc::make_mut(settings.model.as_mut().unwrap()).coarse_cells = Some(cells);
    settings
}

fn relayed_values_and_gradients_are_right_with_a_source_and_screening() {
    let solver = WAVY.on(holed_square(), "inside", "0.3", 0.8, Some("x > 0.99"));
    let mut half = Arc::unwrap_or_clone(controls::fits(&solver).pop().unwrap().0.unwrap());
    half.weights.iter_mut().for_each(|weight| *weight /= 2.0);
    let (points, mut means) = (some_points_deeper_than(&solver, 60, 0.03), [0.0; 2]);
    for seed in 0..4 {
        let settings = Settings {
            seed,
            gradient: true,
            ..with_model(&solver, Method::Auto, Some(half.clone()), None, 0)
        };
        let run = relayed(&solver, &points, settings, 24);
        means = [0, 1].map(|i| means[i] + scores(&solver, &points, &run)[i] / 4.0);
    }
    assert!(
        (0.5..1.8).contains(&means[0]) && (0.2..1.3).contains(&means[1]),
        "{means:?}"
    );
}

#[test]
fn relayed_walks_are_right_with_a_guide_and_far_less_noisy_for_their_steps() {
    let solver = HARMONIC.on(hollow_cube(), "inside", "0.1", 0.0, None);
    let points = some_points(&solver, 200);
    let run = relayed(&solver, &points, guided(&solver, 500), 24);
    let [score, _] = scores(&solver, &points, &run);
    assert!(score < 4.0, "{score}");

    let effort =
        |run: &Run| run.summary().rms_std_error.powi(2) * run.state.header.counts.steps as f64;
    let settings = Settings {
        stop: Stop::after_walks(16),
        ..guided(&solver, 500)
    };
    let gain = effort(&finished(&solver, &points, settings)) / effort(&run);
    assert!(gain > 8.0, "{gain}");
}
