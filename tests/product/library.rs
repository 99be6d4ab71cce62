//! The library, used as an outside program uses it.

use quietwalk::{
    Architecture, DVec3, Expr, Gpu, Method, Problem, Progress, Run, Scene, Settings, Solver,
    TrainConfig,
};

use crate::support::assert_standard_normal;

const CORNERS: [[f64; 3]; 6] = [
    [1.0, 0.0, 0.0],
    [-1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, -1.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.0, 0.0, -1.0],
];
const OCTAHEDRON: [[u32; 3]; 8] = [
    [0, 2, 4],
    [2, 1, 4],
    [1, 3, 4],
    [3, 0, 4],
    [2, 0, 5],
    [1, 2, 5],
    [3, 1, 5],
    [0, 3, 5],
];
const SOLUTION: &str = "x^2 - y^2 + x";

fn diamond() -> Scene {
    let corners = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
    Scene::from_segments(&corners, &[[0, 1], [1, 2], [2, 3], [3, 0]]).unwrap()
}

fn load(mut scene: Scene) -> Problem {
    scene.dirichlet = Expr::parse(SOLUTION).unwrap();
    Problem::load(scene, &Progress::default()).unwrap()
}

fn solver(scene: Scene) -> Solver {
    Solver::new(&Gpu::new(None).unwrap(), load(scene)).unwrap()
}

fn points() -> Vec<DVec3> {
    let point = |i: i32| DVec3::new(f64::from(i % 15 - 7), f64::from(i / 15 - 7), 0.0) / 20.0;
    (0..225).map(point).collect()
}

fn solve(solver: &Solver, walks: u64) -> Run {
    let mut settings = Settings::new(Method::Wos);
    settings.stop.walks = Some(walks);
    let mut run = Run::new(solver, &points(), settings).unwrap();
    run.finish().unwrap();
    run
}

#[test]
fn meshes_in_arrays_are_solved() {
    let exact = Expr::parse(SOLUTION).unwrap();
    for scene in [
        Scene::from_triangles(&CORNERS, &OCTAHEDRON).unwrap(),
        diamond(),
    ] {
        let solver = solver(scene);
        let run = solve(&solver, 1024);
        let pairs = run.estimates().into_iter().zip(points());
        let scores = pairs.map(|(e, point)| (e.value - exact.eval(point)) / e.total_error);
        assert_standard_normal(&Vec::from_iter(scores));
        assert!(solver.problem().warnings().is_empty() && run.warnings().is_empty());
    }
}

#[test]
fn bad_arrays_are_refused_with_the_cause() {
    let cases = [
        (Scene::from_triangles(&CORNERS, &[[0, 1, 6]]), "position 6"),
        (Scene::from_triangles(&CORNERS, &[]), "no faces"),
        (
            Scene::from_segments(&[[0.0, f64::NAN], [1.0, 0.0]], &[[0, 1]]),
            "not finite",
        ),
    ];
    for (scene, cause) in cases {
        let error = scene.unwrap_err();
        assert!(
            error.is_bad_input() && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_caller_hears_of_a_hole_and_of_the_walks_that_reach_it() {
    let solver = solver(Scene::from_triangles(&CORNERS, &OCTAHEDRON[1..]).unwrap());
    let says = |warnings: Vec<String>, words| warnings.iter().any(|text| text.contains(words));
    assert!(says(solver.problem().warnings(), "1 hole"));
    assert!(says(solve(&solver, 64).warnings(), "reached a hole"));
    assert!(says(solve(&solver, 4).warnings(), "too few"));
}

#[test]
fn a_run_trains_the_network_that_it_is_given() {
    let solver = solver(diamond());
    let trained = |steps| {
        let mut settings = Settings::new(Method::Neural);
        settings.training = TrainConfig::for_network(Architecture::CatSiren);
        (settings.training.width, settings.training.depth) = (12, 1);
        settings.training.steps = Some(steps);
        let mut run = Run::new(&solver, &points(), settings).unwrap();
        while run.model().is_none() {
            assert!(run.step().unwrap() && run.seconds() < 300.0);
        }
        run
    };
    let mut run = trained(3);
    let model = format!("{:?}", run.model().unwrap());
    assert!(model.contains("cat-siren 12×1"), "{model}");
    // Three steps teach it nothing, and the run says so once it has seen the training end.
    while run.warnings().is_empty() {
        assert!(run.step().unwrap() && run.seconds() < 300.0);
    }
    assert!(
        run.warnings()[0].contains("untrained"),
        "{:?}",
        run.warnings()
    );

    let mut settings = Settings::new(Method::Neural);
    settings.training.width = 5000;
    let refusal = Run::new(&solver, &points(), settings).err().unwrap();
    assert!(refusal.to_string().contains("width is 5000"), "{refusal}");
}
