//! Control variates in the walk: no bias whatever they are, and less variance when they are good.

use super::*;
use crate::control::TrainConfig;
use crate::learn::Fitter;
use estimator::Fit;

under_both_profiles! {
    random_networks_add_no_bias,
    any_fit_is_unbiased_unless_a_source_is_inside_and_then_it_is_refused,
    a_fit_takes_most_of_a_source_term_away,
    shared_walks_are_unbiased_with_honest_error_bars_and_save_walks,
}

fn plain_variance(solver: &Solver) -> f64 {
    finished(
        solver,
        &some_points(solver, 200),
        for_walks(Method::Wos, 256),
    )
    .summary()
    .mean_variance
}

/// A control variate, as a run's improver would find it.
type Stage = (Option<Arc<Harmonic>>, Option<Arc<Network>>);

/// The first three stages of the fit, with no vanes.
pub fn fits(solver: &Solver) -> Vec<Stage> {
    let frame = solver.problem.domain.frame;
    let starts: Vec<Vec3> = some_points(solver, 200)
        .iter()
        .map(|&p| frame.to_unit(p))
        .collect();
    let mut fitter = Fitter::new(solver, &starts, 0, false);
    let stage = |_| {
        let rows = fitter.draw().unwrap();
        fitter.refine(rows);
        (Some(Arc::new(fitter.fit())), None)
    };
    (0..3).map(stage).collect()
}

/// Makes some plain walks and some with each stage, and then `walks` more per point with the last.
fn check_across_swaps(solver: &Solver, method: Method, stages: &[Stage], walks: u64) -> Run {
    let points = some_points(solver, 200);
    // With a model the run learns nothing itself, and with no limit on their length its steps do
    // not depend on timing.
    let settings = Settings {
        stop: Stop::default(),
        batch_seconds: f64::INFINITY,
        ..with_model(solver, method, None, None, 0)
    };
    let mut run = Run::new(solver, &points, settings).unwrap();
    let walk = |run: &mut Run, more: u64| {
        let goal = run.state.header.schedule.walks + more;
        while run.state.header.schedule.walks < goal {
            run.step().unwrap();
        }
    };
    for (harmonic, network) in stages.iter().cloned() {
        walk(&mut run, 64);
        let fit = harmonic.map(|harmonic| Fit::new(solver, harmonic, &run.points, None));
        let estimator = run
            .improver
            .try_out(Control {
                fit,
                network,
                ..Control::default()
            })
            .unwrap();
        run.improver.adopt(estimator);
    }
    walk(&mut run, walks);
    assert_right(solver, &points, &run.estimates());
    run
}

fn random_networks_add_no_bias() {
    let problems = [
        posed(cube(), "exp(x)*sin(y) + x*z", "0"),
        posed(plate(), "sin(3*x)*cos(2*y)", "-13*sin(3*x)*cos(2*y)"),
    ];
    for solver in &problems {
        for method in [Method::Neural, Method::Poly, Method::Flow] {
            let dimension = solver.problem.domain.dimension;
            let network = Network::random(
                method,
                &TrainConfig::default(),
                dimension,
                solver.has_source(),
                SourceSampling::Green,
                5,
            );
            let run = solve_and_check(
                solver,
                with_model(solver, method, None, Some(network), 1024),
            );
            assert!(
                (run.summary().mean_variance / plain_variance(solver) - 1.0).abs() > 0.05,
                "{method} made no difference"
            );
        }
    }
}

#[test]
fn weights_swapped_during_a_run_add_no_bias_and_remove_variance() {
    let solver = posed(cube(), "exp(x)*sin(y) + x*z", "0");
    let stages = [20, 200].map(|steps| {
        let mut settings = Settings::new(Method::Neural);
        settings.training.steps = Some(steps);
        (
            None,
            train(&solver, &settings, &Progress::default())
                .unwrap()
                .model
                .network,
        )
    });
    let [run, again] = [(); 2].map(|()| check_across_swaps(&solver, Method::Neural, &stages, 1024));
    assert!(run.summary().mean_variance < plain_variance(&solver));
    assert_eq!(run.estimates(), again.estimates());
}

#[test]
fn a_trained_network_adds_no_bias_and_gives_the_same_numbers_again() {
    let solver = posed(cube(), "exp(x)*sin(y) + x*z", "0");
    let mut settings = for_walks(Method::Neural, 1024);
    settings.training.steps = Some(300);
    settings.model = Some(Arc::new(
        train(&solver, &settings, &Progress::default())
            .unwrap()
            .model,
    ));
    let run = solve_and_check(&solver, settings.clone());
    assert!(run.summary().mean_variance < plain_variance(&solver) / 4.0);
    assert_eq!(
        run.estimates(),
        solve_and_check(&solver, settings).estimates()
    );
}

fn any_fit_is_unbiased_unless_a_source_is_inside_and_then_it_is_refused() {
    for (domain, z) in [(cube(), 0.3), (plate(), 0.0)] {
        let solver = posed(domain, "sin(2*x) + y^2", "2 - 4*sin(2*x)");
        let fit = |x: f32| {
            let values = [
                0.3, -1.0, z, 2.0, 0.7, x, -0.5, z, 0.0, 0.4, -0.2, -0.4, z, 0.3, 0.5,
            ];
            Harmonic::from_values(solver.problem.domain.dimension, &values)
        };
        solve_and_check(
            &solver,
            with_model(&solver, Method::Harmonic, fit(1.2), None, 4096),
        );
        let inside = with_model(&solver, Method::Harmonic, fit(0.8), None, 1);
        assert!(matches!(
            Run::new(&solver, &some_points(&solver, 1), inside),
            Err(Error::Mismatch(_))
        ));
    }
}

fn a_fit_takes_most_of_a_source_term_away() {
    let problems = [
        posed(
            cube(),
            "sin(2*x)*cos(y) + z^4",
            "-5*sin(2*x)*cos(y) + 12*z^2",
        ),
        posed(plate(), "sin(5*x)*cos(4*y)", "-41*sin(5*x)*cos(4*y)"),
    ];
    for solver in &problems {
        let run = check_across_swaps(solver, Method::Harmonic, &fits(solver), 512);
        assert!(
            run.summary().mean_variance < plain_variance(solver) / 100.0,
            "{:?}",
            run.summary()
        );
    }
}

/// The angle round a line in the face y = −1 is harmonic and jumps there, so no point sources match it.
const JUMP: &str = "atan2(abs(y + 1), x - 0.1)";

fn check_fits_on(obj: &str, exact: &str) -> Summary {
    let solver = posed(&solver_for(obj, 5e-5), exact, "0");
    let stages = fits(&solver);
    let fitted = check_across_swaps(&solver, Method::Harmonic, &stages, 8192).summary();
    assert!(
        fitted.mean_variance < plain_variance(&solver) / 3.0,
        "{fitted:?}"
    );
    check_across_swaps(&solver, Method::Auto, &stages[..1], 8192);

    let with_vanes = jumps::fit(&solver, true);
    assert!(!with_vanes.vanes.is_empty());
    let points = some_points(&solver, 200);
    let settings = with_model(&solver, Method::Harmonic, Some(with_vanes), None, 4096);
    let estimates = finished(&solver, &points, settings).estimates();
    jumps::assert_covered(&solver, &points, &estimates);
    fitted
}

#[test]
fn fits_add_no_bias_in_a_hollow_shell() {
    let obj = cuboid([-1.0; 3], [1.0; 3]) + &cuboid([-0.6; 3], [0.6; 3]);
    check_fits_on(&obj, &format!("{JUMP} + 1/sqrt((x - 0.55)^2 + y^2 + z^2)"));
}

#[test]
fn fits_add_no_bias_in_a_thin_plate() {
    check_fits_on(&cuboid([-0.4, -1.0, -0.5], [0.6, -0.97, 0.5]), JUMP);
}

#[test]
fn fits_add_no_bias_on_a_mesh_with_holes() {
    // A quarter of the top is missing.
    let top = "v 0 0 1\nf -5 -4 -1\nf -4 -2 -1\nf -2 -3 -1\n";
    assert!(check_fits_on(&cuboid_with_top([-1.0; 3], [1.0; 3], top), JUMP).walks_leaked > 0);
}

#[test]
fn fits_add_no_bias_in_a_pot_with_a_loose_lid() {
    let lid = "v -.9 -.9 1.05\nv .9 -.9 1.05\nv .9 .9 1.05\nv -.9 .9 1.05\nv 0 0 1.6\n\
        f -5 -4 -1\nf -4 -3 -1\nf -3 -2 -1\nf -2 -5 -1\n";
    assert!(check_fits_on(&cuboid_with_top([-1.0; 3], [1.0; 3], lid), JUMP).walks_leaked > 0);
}

#[test]
fn fits_add_no_bias_in_two_overlapping_bodies() {
    check_fits_on(
        &(cuboid([-1.0; 3], [0.5; 3]) + &cuboid([-0.3; 3], [1.0; 3])),
        JUMP,
    );
}

#[test]
fn auto_drops_a_fit_that_does_not_pay_and_still_shares_walks() {
    // Far too fine for any fit, and so fine that u is zero a little way in.
    let solver = posed(cube(), "sin(300*x + 1)*sin(290*y + 2)*sin(310*z)", "0");
    let place = |i: usize| {
        DVec3::new(
            (i % 50) as f64 / 30.0 - 0.8,
            (i / 50) as f64 / 30.0 - 0.8,
            0.0,
        )
    };
    let points: Vec<DVec3> = (0..2500).map(place).collect();
    assert!(
        solver.has_fine_boundary_values() && !posed(cube(), JUMP, "0").has_fine_boundary_values()
    );
    let mut run = Run::new(&solver, &points, Settings::new(Method::Auto)).unwrap();
    while !run.summary().control.contains("share walks") || run.state().header.schedule.walks < 400
    {
        assert!(run.step().unwrap() && run.seconds() < 300.0);
    }
    assert!(run.model().is_none() && run.summary().control.contains("did not pay"));
    let squares: f64 = run
        .estimates()
        .iter()
        .map(|e| (e.value / e.std_error).powi(2))
        .sum();
    assert!((0.7..1.3).contains(&(squares / 2500.0).sqrt()), "{squares}");
}

fn shared_walks_are_unbiased_with_honest_error_bars_and_save_walks() {
    for (domain, z) in [(cube(), 0.3), (plate(), 0.0)] {
        let solver = posed(domain, JUMP, "0");
        let (dimension, config) = (solver.problem.domain.dimension, TrainConfig::default());
        let network = Network::random(
            Method::Neural,
            &config,
            dimension,
            false,
            SourceSampling::Green,
            5,
        );
        check_shared_walks(&solver, z, Some(network));
    }
}

/// On the plane at height `z`, within [−1, 0]².
pub fn check_shared_walks(solver: &Solver, z: f64, network: Option<Network>) {
    let dimension = solver.problem.domain.dimension;
    let place = |i: usize| {
        DVec3::new(
            (i % 40) as f64 / 45.0 - 0.95,
            (i / 40) as f64 / 45.0 - 0.95,
            z,
        )
    };
    let points: Vec<DVec3> = (0..1600).map(place).collect();
    let exact = solver.problem.scene.exact.as_ref().unwrap();
    // A poor fit and a random network leave a large residual, in which a wrong weight would show.
    let fit = Harmonic::from_values(dimension, &[0.2, 0.1, 0.0, 0.3, 0.0]);
    let mut settings = with_model(solver, Method::Auto, fit, network, 0);
    // Steps of unlimited length do not depend on timing.
    (settings.stop, settings.batch_seconds) = (Stop::default(), f64::INFINITY);

    const RUNS: u64 = 24;
    // Errors are correlated within a run, so it takes many runs to judge them. Each point's errors, their
    // squares and its claimed variances are summed apart: with few, skewed walks, one run's ratio is biased.
    let mut sums = vec![DVec3::ZERO; points.len()];
    for seed in 100..100 + RUNS {
        let mut run = Run::new(
            solver,
            &points,
            Settings {
                seed,
                ..settings.clone()
            },
        )
        .unwrap();
        while run.state().header.schedule.walks < 40 {
            run.step().unwrap();
        }
        let summary = run.summary();
        assert!(
            summary.control.contains("share walks"),
            "{}",
            summary.control
        );
        assert!(
            summary.walks_per_point * 1600.0 > 8.0 * summary.total_walks as f64,
            "{summary:?}"
        );
        for ((sum, estimate), &p) in sums.iter_mut().zip(run.estimates()).zip(&points) {
            let error = estimate.value - exact.eval(p);
            *sum += DVec3::new(error, error * error, estimate.std_error.powi(2));
        }
    }
    let squares = sums.iter().map(|sum| sum.y / sum.z).sum::<f64>() / 1600.0;
    // A bias of a third of one run's error bar would double this.
    let pooled = (sums.iter().map(|sum| sum.x * sum.x / sum.z).sum::<f64>() / 1600.0).sqrt();
    assert!(
        (0.88..1.12).contains(&squares.sqrt()) && pooled < 1.4,
        "rms z {}, pooled {pooled}",
        squares.sqrt()
    );
}
