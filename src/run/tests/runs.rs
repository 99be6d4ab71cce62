//! Seeds, stops, shards, resuming and failures.

use super::*;

under_both_profiles! {
    one_seed_gives_the_same_numbers_whatever_the_batch_size,
    a_run_resumed_within_a_sweep_equals_one_that_never_stopped,
    merged_shards_have_the_statistics_of_one_run,
}

fn smooth() -> Solver {
    posed(plate(), "exp(x)*sin(y)", "0")
}

fn one_seed_gives_the_same_numbers_whatever_the_batch_size() {
    let solver = smooth();
    let points = some_points(&solver, 300);
    let with = |batch_seconds| {
        finished(
            &solver,
            &points,
            Settings {
                batch_seconds,
                ..for_walks(Method::Wos, 700)
            },
        )
        .estimates()
    };
    assert_eq!(with(1e-6), with(10.0));
}

#[test]
fn seeds_and_points_have_independent_errors() {
    // Many copies of one point would give equal values if they shared a stream.
    let solver = smooth();
    let points = vec![DVec3::new(-0.4, 0.3, 0.0); 4000];
    let scores = |seed| -> Vec<f64> {
        let estimates = finished(
            &solver,
            &points,
            Settings {
                seed,
                ..for_walks(Method::Wos, 200)
            },
        )
        .estimates();
        estimates
            .iter()
            .map(|e| (e.value - (-0.4f64).exp() * 0.3f64.sin()) / e.std_error)
            .collect()
    };
    let (a, b) = (scores(1), scores(2));
    let correlation =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>() / 4000.0;
    assert!((correlation(&a, &a) - 1.0).abs() < 0.1);
    for other in [&b[..], &a[1..], &b[1..]] {
        assert!(correlation(&a, other).abs() < 4.0 / 4000f64.sqrt());
    }
}

#[test]
fn points_outside_get_nan_and_points_on_the_boundary_get_its_value() {
    let points = [
        DVec3::new(0.1, 0.1, 0.0),
        DVec3::new(1.0, 0.5, 0.0),
        DVec3::splat(f64::NAN),
    ];
    let estimates = finished(&smooth(), &points, for_walks(Method::Wos, 8)).estimates();
    assert!(estimates[0].value.is_nan() && estimates[0].walks == 0 && estimates[2].walks == 0);
    assert!(
        (estimates[1].value - 1f64.exp() * 0.5f64.sin()).abs() < 1e-5
            && estimates[1].std_error == 0.0
    );
    let error = Run::new(&smooth(), &points[..1], Settings::new(Method::Wos))
        .err()
        .unwrap();
    assert!(
        error.to_string().contains("is inside the domain"),
        "{error}"
    );
}

#[test]
fn a_target_error_is_met_without_much_to_spare_and_the_log_falls_as_one_over_n() {
    let solver = smooth();
    let mut settings = Settings::new(Method::Wos);
    settings.stop.target_error = Some(0.005);
    let run = finished(&solver, &some_points(&solver, 400), settings);
    assert!((0.0043..=0.005).contains(&run.summary().rms_std_error));
    let variance = run.summary().mean_variance;
    assert!(run.log().len() > 20 && run.log().last().unwrap().walks == run.walks());
    for row in run.log() {
        assert_eq!(row.kind, MseKind::Exact);
        assert!(
            (0.55..1.6).contains(&(row.mse * row.walks / variance)),
            "{row:?}"
        );
    }
}

fn a_run_resumed_within_a_sweep_equals_one_that_never_stopped() {
    let solver = smooth();
    let points = some_points(&solver, 20_000);
    let settings = Settings {
        batch_seconds: 1e-6,
        ..for_walks(Method::Wos, 40)
    };
    let mut first = Run::new(&solver, &points, settings.clone()).unwrap();
    while first.walks() < 10.0 || first.state().header.schedule.is_between_sweeps() {
        assert!(first.step().unwrap());
    }
    let mut second = Run::resume(&solver, &points, settings.clone(), first.state()).unwrap();
    second.finish().unwrap();
    assert_eq!(
        second.estimates(),
        finished(&solver, &points, settings.clone()).estimates()
    );

    let refusal = |solver, points, settings| {
        Run::resume(solver, points, settings, first.state())
            .err()
            .unwrap()
            .to_string()
    };
    let changed = posed(plate(), "x", "0");
    assert!(refusal(&changed, &points, settings.clone()).contains("scene differs"));
    assert!(refusal(&solver, &points[1..], settings.clone()).contains("points differ"));
    assert!(
        refusal(
            &solver,
            &points,
            Settings {
                seed: 9,
                ..settings
            }
        )
        .contains("seed differs")
    );
}

fn merged_shards_have_the_statistics_of_one_run() {
    let solver = smooth();
    let points = some_points(&solver, 400);
    let shard = |index| {
        finished(
            &solver,
            &points,
            Settings {
                shard: (index, 3),
                ..for_walks(Method::Wos, 1000)
            },
        )
        .state()
    };
    let shards: Vec<RunState> = (0..3).map(shard).collect();
    let merged = RunState::merge(shards.clone()).unwrap();
    assert!(
        merged.estimates().iter().all(|e| e.walks == 1000)
            && merged.header.shards.len() == merged.header.shard_count as usize
    );
    assert_right(&solver, &points, &merged.estimates());
    let error = RunState::merge(vec![merged, shards[1].clone()]).unwrap_err();
    assert!(error.to_string().contains("2/3 is given twice"), "{error}");
}

#[test]
fn a_lost_device_gives_an_error_and_keeps_the_results() {
    let gpu = Gpu::new(None).unwrap();
    let solver = Solver::new(&gpu, smooth().problem().clone()).unwrap();
    let mut run = finished(
        &solver,
        &some_points(&solver, 50),
        for_walks(Method::Wos, 100),
    );
    let before = run.estimates();
    gpu.device.destroy();
    run.set_stop(Stop {
        walks: Some(200),
        ..Stop::default()
    });
    let error = run.step().unwrap_err();
    assert!(matches!(error, Error::Device(_)), "{error}");
    assert_eq!(run.estimates(), before);
}

#[test]
fn a_run_can_be_moved_to_another_thread_and_shared_with_one() {
    let solver = smooth();
    let mut run = Run::new(&solver, &some_points(&solver, 4), for_walks(Method::Wos, 8)).unwrap();
    let run = std::thread::spawn(move || run.finish().map(|()| run))
        .join()
        .unwrap()
        .unwrap();
    assert_eq!(
        std::thread::scope(|scope| scope.spawn(|| run.walks()).join().unwrap()),
        8.0
    );
}
