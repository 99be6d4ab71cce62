//! Scene files, the built-in scenes, and the checks that make a scene a problem.

mod conditions;

use std::sync::Arc;

use proptest::prelude::*;

use std::path::Path;

use glam::DVec3;

use super::*;
use crate::geometry::testing::*;
use crate::geometry::{Dimension, spread};

const SAMPLE: &str = include_str!("../../../tests/data/scene-v1.toml");

fn open(contents: impl AsRef<[u8]>) -> Result<Scene> {
    with_file("scene.TOML", contents, |path| Scene::open(path))
}

fn load(scene: Scene) -> Result<Problem> {
    Problem::load(scene, &Progress::default())
}

fn on_cube(tables: &str) -> Result<Problem> {
    load(open(format!("[geometry]\nshape = 'cube'\n{tables}"))?)
}

#[test]
fn the_stored_sample_opens_and_saves_unchanged() {
    let scene = open(SAMPLE).unwrap();
    assert_eq!(scene.to_toml(Path::new("")), SAMPLE.replace('\r', ""));
    let problem = load(scene).unwrap();
    assert_eq!((problem.epsilon, problem.plane().origin.y), (1e-3, 0.25));
    assert_eq!(
        [0, 1, 3].map(|group| match &problem.boundary.regions[group].law {
            Law::Fixed(g) => g.eval([0.5, 0.0, 0.0]),
            wall => panic!("{wall:?}"),
        }),
        [-2.5, 3.0_f64.sin(), 50.0]
    );
    // Stored models and checkpoints depend on this number.
    assert_eq!(problem.fingerprint(), 14_672_223_359_390_305_529);
}

#[test]
fn ordinary_variety_gives_the_same_scene() {
    let text = SAMPLE
        .replace("\"-2.5\"", "-2.5 # °C")
        .replace("0.0,", "0,")
        .replace("1e-3", "\"0.001\"");
    for (case, bytes) in encodings(&text) {
        assert_eq!(open(bytes).unwrap(), open(SAMPLE).unwrap(), "{case}");
    }
}

#[test]
fn faults_name_their_line_and_the_remedy() {
    let cases = [
        (
            "dirichlet",
            "dirichlett",
            "line 10",
            "nearest known key is `dirichlet` in [boundary]",
        ),
        (
            "[solver]",
            "[Solver]",
            "line 20",
            "`solver` at the top level",
        ),
        ("[solver]\n", "", "line 20", "`epsilon` in [solver]"),
        (
            "version = 1",
            "version = 4\nnew = 1",
            "line 1",
            "update quietwalk",
        ),
        ("cube", "cub", "line 4", "did you mean `cube`?"),
        ("shape", "file = 'a.obj'\nshape", "line 5", "not both"),
        (
            "shape = \"cube\"",
            "",
            "scene.TOML",
            "needs a [geometry] table",
        ),
        (
            "shape = \"cube\"",
            r#"file = "C:\parts\a.obj""#,
            "line 4",
            "single quotes",
        ),
        (
            "cos(5*y)",
            "cos(5*)",
            "line 7",
            "  30*cos(5*)\n           ^",
        ),
        ("\"100*x\"", "100*x", "line 14", "go in quotes"),
        ("\"100*x\"", "nan", "line 14", "finite number"),
        ("[1.0, 0.0, 0.0]", "[0, 0, 0]", "line 18", "a direction"),
        ("[1.0, 0.0, 0.0]", "[1, 0]", "line 18", "three numbers"),
        ("1e-3", "-1", "line 21", "positive"),
        ("1e-3", "0,001", "line 21", "decimals take a point"),
    ];
    for (from, to, line, message) in cases {
        assert_refused(open(SAMPLE.replacen(from, to, 1)), &[message, line]);
    }
    assert_refused(open("geometry = 'a.obj'"), &["headed [geometry]"]);
    assert_refused(Scene::open("geer"), &["did you mean `gear`?"]);
    assert_refused(Scene::open("missing.obj"), &["cannot read missing.obj"]);
    assert_refused(Scene::open(std::env::temp_dir()), &["folder"]);
}

#[test]
fn geometry_is_found_relative_to_the_scene_and_saved_so() {
    let folder = tempfile::tempdir().unwrap();
    let [meshes, scenes] = ["my meshes", "scenes"].map(|name| folder.path().join(name));
    for folder in [&meshes, &scenes] {
        std::fs::create_dir(folder).unwrap();
    }
    std::fs::write(
        meshes.join("a.obj"),
        "v 0 0 0\nv 4 0 0\nv 0 3 0\nl 1 2 3 1\n",
    )
    .unwrap();
    let bare = Scene::open(meshes.join("a.obj")).unwrap();
    let text = bare.to_toml(&scenes);
    assert!(text.ends_with("file = \"../my meshes/a.obj\"\n"), "{text}");
    for text in [text.replace('/', "\\").replace('"', "'"), text] {
        std::fs::write(scenes.join("a.toml"), text).unwrap();
        assert_eq!(Scene::open(scenes.join("a.toml")).unwrap(), bare);
    }
    assert_eq!(load(bare).unwrap().epsilon, 4e-4 * 5.0);
}

#[test]
fn defaults_suit_the_geometry() {
    for (scale, offset) in [(1e-6, 0.0), (1e6, 3e6), (2.0, -1e6)] {
        let domain = Arc::new(domain(moved(cube(scale), |p| p + offset)));
        let problem = Problem::new(Scene::open("cube").unwrap(), domain).unwrap();
        let g = |i: usize| {
            problem
                .scene
                .dirichlet
                .eval(DVec3::splat(offset) + DVec3::X * scale * (i as f64 / 50.0 - 1.0))
        };
        let turns = (1..100)
            .filter(|&i| (g(i) - g(i - 1)) * (g(i + 1) - g(i)) < 0.0)
            .count();
        assert!((2..=4).contains(&turns), "{:?}", problem.scene.dirichlet);
    }
    for tables in ["[equation]\nsource = 1", "[boundary.groups]\ntop = 1"] {
        assert_eq!(
            on_cube(tables).unwrap().scene.dirichlet.constant(),
            Some(0.0)
        );
    }
    let plane = |table| {
        on_cube(table)
            .map(|problem| [problem.plane().origin, problem.plane().normal])
            .unwrap()
    };
    assert_eq!(
        plane("[slice]\nnormal = [1, 0, 0]"),
        [DVec3::ZERO, DVec3::X]
    );
    assert_eq!(plane("[slice]\norigin = [0, 1, 0]"), [DVec3::Y, DVec3::Z]);
}

#[test]
fn data_that_cannot_be_solved_is_refused_with_a_place() {
    let cases = [
        (
            "[boundary]\ndirichlet = 'sqrt(x)'",
            "the boundary value `sqrt(x)` is not a number (NaN) at (-1, ",
        ),
        ("[boundary.groups]\ntop = '1/(y - 1)'", "is infinite at ("),
        ("[boundary]\ndirichlet = 'exp(300*x)'", "limit of 1e30"),
        (
            "[equation]\nsource = 'log(hypot(x, y, z) - 0.3)'",
            "the source `log(hypot(x, y, z) - 0.3)` is not a number",
        ),
        ("[reference]\nexact = 'asin(2*x)'", "the exact solution"),
        ("[boundary.groups]\ntopp = 1", "did you mean `top`?"),
        ("[solver]\nepsilon = 1e-9", "from 1.73e-6 to 3.46e-1"),
    ];
    for (tables, message) in cases {
        assert_refused(on_cube(tables), &[message]);
    }
    // Only the places where an expression is used count.
    on_cube("[boundary]\ndirichlet = 'sqrt(1 - x^2)'\ngroups.right = 'log(x)'").unwrap();
    load(open("geometry.shape = 'coin'\nequation.source = 'sqrt(1 - x^2 - y^2)'").unwrap())
        .unwrap();
}

#[test]
fn the_fingerprint_follows_the_solution() {
    let fingerprint = |from, to| {
        load(open(SAMPLE.replacen(from, to, 1)).unwrap())
            .unwrap()
            .fingerprint()
    };
    let original = fingerprint("", "");
    for (from, to) in [
        ("0.25", "0.5"),
        ("x*y", "0"),
        ("6*x", "6 * x"),
        ("\"-2.5\"", "-2.50"),
    ] {
        assert_eq!(fingerprint(from, to), original, "{to}");
    }
    for (from, to) in [
        ("30*", "31*"),
        ("6*x", "6*y"),
        ("top", "back"),
        ("1e-3", "2e-3"),
    ] {
        assert_ne!(fingerprint(from, to), original, "{to}");
    }
    let shape = |mesh| domain(mesh).fingerprint;
    let others = [
        cube(1.001),
        moved(cube(1.0), |p| p + 0.001),
        cuboid([-1.0; 3], [1.0, 1.0, 0.999]),
    ];
    assert!(
        others
            .into_iter()
            .all(|other| shape(other) != shape(cube(1.0)))
    );
}

#[test]
fn built_in_scenes_fill_their_slices_and_their_exact_solutions_are_exact() {
    for builtin in builtin::SCENES {
        let problem = load(Scene::open(builtin.name).unwrap()).unwrap();
        let Problem { scene, domain, .. } = &problem;
        let points = Slice::fit(domain, &problem.plane(), 40).unwrap().points();
        let inside: Vec<&DVec3> = points
            .iter()
            .filter(|&&point| domain.contains(point))
            .collect();
        assert!(3 * inside.len() > points.len(), "{}", builtin.name);
        let Some(exact) = &scene.exact else { continue };
        assert_eq!(exact, &scene.dirichlet);
        let depth = if domain.dimension == Dimension::Three {
            0.01
        } else {
            0.0
        };
        for (i, &point) in inside.into_iter().enumerate() {
            let (p, h) = (point + DVec3::Z * depth * spread::in_cube(i).x, 2e-5);
            let second = |axis: &DVec3| {
                (exact.eval(p + axis * h) - 2.0 * exact.eval(p) + exact.eval(p - axis * h))
                    / (h * h)
            };
            let laplacian: f64 = DVec3::AXES.iter().map(second).sum();
            assert!(
                (laplacian - scene.source.eval(p)).abs() < 1e-3,
                "{} at {p}: {laplacian}",
                builtin.name
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_scene_survives_saving(names in prop::collection::vec("(?s).{0,8}|[\"'\\\\\n\\]\x7f]{1,4}", 0..4), origin: [i32; 3], epsilon in prop::num::f64::POSITIVE | prop::num::f64::NORMAL) {
        let mut scene = Scene::open("cube").unwrap();
        scene.groups = names.into_iter().map(|name| (name, Expr::parse("x +\n\ty").unwrap())).collect();
        scene.partial_slice[0] = Some(origin.map(|t| f64::from(t).powi(3) / 7.0).into());
        scene.epsilon = Some(epsilon);
        prop_assert_eq!(file::parse(&scene.to_toml(Path::new("")), Path::new("a")).unwrap(), scene);
    }

    #[test]
    fn damage_never_panics(start in 0..SAMPLE.len(), length in 0_usize..8, insert in "[\\[\\]=\"'.,\n{}é1a]{0,3}") {
        let mut text = SAMPLE.to_owned();
        text.replace_range(start..text.len().min(start + length), &insert);
        if let Err(error) = file::parse(&text, Path::new("a.toml")) {
            prop_assert!(error.to_string().starts_with("a.toml"));
        }
    }
}
