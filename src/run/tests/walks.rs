//! Plain walks.

use super::*;

under_both_profiles! {
    laplace_and_poisson_problems_match_their_exact_solutions,
    one_hot_face_gives_a_sixth_of_its_value_at_the_centre,
    a_task_far_longer_than_the_loop_limit_loses_no_walk,
    traced_spheres_are_empty_and_walks_end_at_the_closest_point,
    a_value_that_is_not_finite_is_reported_with_its_place,
}

fn laplace_and_poisson_problems_match_their_exact_solutions() {
    let cases = [
        (cube(), "exp(x)*sin(y) + x*z", "0"),
        (
            cube(),
            "sin(2*x)*cos(y) + z^4",
            "-5*sin(2*x)*cos(y) + 12*z^2",
        ),
        (plate(), "log(hypot(x - 0.1, y - 0.1))", "0"),
        (
            plate(),
            "sin(5*x)*cos(4*y) + x^2",
            "2 - 41*sin(5*x)*cos(4*y)",
        ),
    ];
    for (domain, exact, source) in cases {
        for sampling in [SourceSampling::Green, SourceSampling::Uniform] {
            let mut settings = for_walks(Method::Wos, 4096);
            settings.source_sampling = sampling;
            let summary = solve_and_check(&posed(domain, exact, source), settings).summary();
            assert_eq!(
                (
                    summary.total_walks,
                    summary.walks_cut_short,
                    summary.walks_leaked
                ),
                (200 * 4096, 0, 0)
            );
        }
    }
}

#[test]
fn curved_built_in_shapes_match_an_exact_solution() {
    let scene = Scene::open(crate::problem::builtin::SCENES[0].name).unwrap();
    let solver = Solver::new(&gpu(), Problem::load(scene, &Progress::default()).unwrap()).unwrap();
    solve_and_check(
        &posed(&solver, "x*y + z", "0"),
        for_walks(Method::Wos, 2048),
    );
}

#[test]
fn sizes_and_places_far_from_one_make_no_difference() {
    let tiny = solver_for(&cuboid([0.0; 3], [1e-6; 3]), 1e-10);
    solve_and_check(
        &posed(&tiny, "1e-8*(x^2 + y*z)", "2e-8"),
        for_walks(Method::Wos, 1024),
    );
    let far = solver_for(&cuboid([1e6; 3], [1e6 + 1.0; 3]), 1e-4);
    solve_and_check(
        &posed(&far, "1e25*(x - 1e6)*(y - 1e6)", "0"),
        for_walks(Method::Wos, 1024),
    );
}

fn one_hot_face_gives_a_sixth_of_its_value_at_the_centre() {
    let mut scene = posed(cube(), "0", "0").problem.scene.clone();
    scene
        .groups
        .insert("top".into(), Expr::parse("600").unwrap());
    let solver = cube()
        .with_problem(Problem::new(scene, Arc::clone(&cube().problem.domain)).unwrap())
        .unwrap();
    let estimate =
        finished(&solver, &[DVec3::ZERO], for_walks(Method::Wos, 1_000_000)).estimates()[0];
    assert!(
        (estimate.value - 100.0).abs() < 4.0 * estimate.std_error,
        "{estimate:?}"
    );
    assert!(
        (estimate.variance / 50_000.0 - 1.0).abs() < 0.01,
        "{estimate:?}"
    );
}

fn a_task_far_longer_than_the_loop_limit_loses_no_walk() {
    // Some 600,000 steps in each lane, where lavapipe ends an invocation's loops after 65,535.
    let solver = posed(cube(), "x*y + z", "0");
    let starts = solver.interior_points(100, 3);
    let means = Tracer::new(&solver, None, SourceSampling::Green, 1)
        .unwrap()
        .estimate(&starts[..6], 20_000)
        .unwrap();
    for (p, mean) in starts.iter().zip(means) {
        let value = solver.values.offset + solver.values.scale * f64::from(mean);
        assert!((value - f64::from(p.x * p.y + p.z)).abs() < 4.0 * 0.8 / 20_000f64.sqrt());
    }
}

fn traced_spheres_are_empty_and_walks_end_at_the_closest_point() {
    let scene = Scene::open("gear").unwrap();
    let gear = Solver::new(&gpu(), Problem::load(scene, &Progress::default()).unwrap()).unwrap();
    for solver in [&gear, plate()] {
        let domain = &solver.problem.domain;
        let epsilon = (solver.problem.epsilon / domain.frame.scale) as f32;
        let brute_force = |p: Vec3| {
            let distances = domain
                .bvh
                .primitives()
                .iter()
                .map(|t| t.closest_point(p.into()).distance(p.into()));
            distances.fold(f32::INFINITY, f32::min)
        };
        let mut tracer = Tracer::new(solver, None, SourceSampling::Green, 1).unwrap();
        for path in tracer.trace(&solver.interior_points(150, 1), 0.0).unwrap() {
            for step in &path.steps {
                assert!(
                    step.radius >= epsilon / 8.0 && step.radius <= brute_force(step.centre) + 1e-6
                );
                assert!((step.direction.length() - 1.0).abs() < 1e-6);
            }
            if let Some(step) = path
                .steps
                .last()
                .filter(|_| path.steps.len() < kernel::MAX_RECORDS)
            {
                let last = step.centre + step.radius * step.direction;
                assert!(brute_force(last) < epsilon + 1e-6);
                assert!((last.distance(path.end) - brute_force(last)).abs() < 2e-6);
                assert!(brute_force(path.end) < 1e-6);
            }
        }
    }
}

fn a_value_that_is_not_finite_is_reported_with_its_place() {
    // So small a patch that only the walks find it.
    let patch = "sqrt(hypot(x - 0.31, y - 0.43) - 0.002)";
    for (exact, source, name) in [(patch, "0", "boundary function"), ("0", patch, "source")] {
        let mut solver = posed(cube(), "x", "0");
        let problem = Arc::make_mut(&mut solver.problem);
        (problem.scene.dirichlet, problem.scene.source) =
            (Expr::parse(exact).unwrap(), Expr::parse(source).unwrap());
        problem.equation = problem.scene.equation();
        problem.boundary =
            Arc::new(crate::problem::Boundary::new(&problem.equation, &problem.domain).unwrap());
        let mut run = Run::new(
            &solver,
            &[DVec3::new(0.31, 0.43, 0.98)],
            for_walks(Method::Wos, 100_000),
        )
        .unwrap();
        let error = run.finish().unwrap_err();
        let text = error.to_string();
        let place: Vec<f64> = text
            .split(['(', ',', ')'])
            .filter_map(|word| word.trim().parse().ok())
            .collect();
        assert!(error.is_bad_input() && text.contains(name), "{text}");
        assert!((place[0] - 0.31).hypot(place[1] - 0.43) < 0.00201, "{text}");
        assert!(run.estimates()[0].walks == 0 || run.estimates()[0].value.is_finite());
    }
}
