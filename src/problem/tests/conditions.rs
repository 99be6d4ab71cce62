//! Walls and parts: as they are written, as they are laid on a mesh, and as they are refused.

use super::*;
use crate::geometry::exposure::Exposure;
use crate::problem::testing::on_mesh;

const SAMPLE: &str = include_str!("../../../tests/data/scene-v2.toml");

fn wall_named(problem: &Problem, name: Option<&str>) -> [f64; 2] {
    let region = problem
        .boundary
        .regions
        .iter()
        .find(|region| region.name.as_deref() == name);
    let Law::Wall { absorption, inflow } = &region.unwrap().law else {
        panic!("{name:?} is no wall");
    };
    [absorption, inflow].map(|expr| expr.eval_on(DVec3::X, DVec3::Z))
}

#[test]
fn the_stored_sample_saves_unchanged_and_its_units_are_converted() {
    let scene = open(SAMPLE).unwrap();
    assert_eq!(scene.to_toml(Path::new("")), SAMPLE.replace('\r', ""));
    let problem = load(scene).unwrap();
    // 2 W over 4 mm² are 500 kW/m², which is 2.5 K/mm in this metal.
    let expected = [
        (None, [5e-4, 0.0125]),
        (Some("back"), [0.0, 0.02]),
        (Some("bottom"), [0.0, 2.5]),
        (Some("front"), [3.0, 1.0]),
    ];
    for (name, [mu, h]) in expected {
        let found = wall_named(&problem, name);
        assert!(
            (found[0] - mu).abs() + (found[1] - h).abs() < 1e-12,
            "{name:?}: {found:?}"
        );
    }
    assert!(problem.warnings().is_empty());
    // Stored models and checkpoints depend on this number.
    assert_eq!(problem.fingerprint(), 5_492_426_090_935_933_943);
}

#[test]
fn every_term_changes_the_fingerprint() {
    let changes = [
        ("outside", "inside"),
        ("\"mm\"", "\"cm\""),
        ("0.25", "0.5"),
        ("200.0", "100.0"),
        ("\"25\"", "\"26\""),
        ("\"100\"", "\"10\""),
        ("power = \"2", "power = \"3"),
        ("x > 0", "x < 0"),
        ("30 + z", "30"),
        ("neumann", "dirichlet"),
    ];
    let fingerprint = |text: &str| load(open(text).unwrap()).unwrap().fingerprint();
    for (from, to) in changes {
        assert_ne!(
            fingerprint(&SAMPLE.replace(from, to)),
            fingerprint(SAMPLE),
            "{from}"
        );
    }
}

#[test]
fn a_condition_reads_back_from_its_text_and_errors_point_into_it() {
    for text in [
        "x + 1",
        "insulated",
        "neumann(nz)",
        "robin(max(x, 1), 2)",
        "heat_flux(3)",
        "power(4)",
        "convection(5, 6)",
    ] {
        assert_eq!(Condition::parse(text).unwrap().to_string(), text);
    }
    assert_eq!(Condition::parse(" robin(1,  foo)").unwrap_err().offset, 11);
}

#[test]
fn faults_name_the_part_and_the_remedy() {
    let part = |name: &str, rule: &str| {
        format!("[[boundary.parts]]\nname = '{name}'\nwhere = '{rule}'\ndirichlet = 1\n")
    };
    let cases: [(String, &[&str]); 14] = [
        (
            part("lid", "y > 2"),
            &["`lid`", "matches no face", "(1, 1, 1)"],
        ),
        (
            part("a", "y > 0") + &part("b", "y > 0.9"),
            &["`b`", "earlier parts"],
        ),
        (
            part("a", "y > 0") + &part("a", "y < 0"),
            &["`a`", "two conditions"],
        ),
        (
            part("a", "y > 0") + "neumann = 0",
            &["line 7", "two conditions"],
        ),
        (
            part("a", "y > 0").replace("dirichlet = 1", ""),
            &["has no condition"],
        ),
        (
            part("a", "y > 0").replace("where", "were"),
            &["`were`", "`where`"],
        ),
        (
            "[boundary]\ndirichlet = 0\nneumann = 0".into(),
            &["two conditions"],
        ),
        (
            "[boundary]\nrobin = { coefficient = 'x', value = 0 }".into(),
            &["negative"],
        ),
        (
            "[boundary]\nrobin = { coefficient = 1 }".into(),
            &["`value` is missing"],
        ),
        (
            "[boundary]\nrobin = { coefficient = 1e9, value = 0 }".into(),
            &["`dirichlet`"],
        ),
        (
            "[boundary]\nrobin = { coefficient = 0, value = 0 }".into(),
            &["every wall"],
        ),
        (
            "[equation]\nscreening = -1".into(),
            &["line 4", "not negative"],
        ),
        (
            "[equation]\nsource = 'nx'".into(),
            &["only on the boundary"],
        ),
        ("side = 'beside'".into(), &["\"inside\", \"outside\""]),
    ];
    for (tables, words) in cases {
        assert_refused(on_cube(&tables), words);
    }
}

const HELD_ON_THE_LEFT: &str =
    "boundary.neumann = 0\nboundary.parts = [{ name = 'end', where = 'x < -0.99', dirichlet = 0 }]";

#[test]
fn each_body_needs_something_to_fix_its_level() {
    let apart = joined([cube(1.0), cuboid([2.0; 3], [3.0; 3])]);
    assert_refused(
        on_mesh(apart.clone(), HELD_ON_THE_LEFT),
        &["the region beside (2"],
    );
    let outside = "geometry.side = 'outside'\nboundary.neumann = 1";
    assert!(on_mesh(apart, outside).is_ok());

    let hollow = joined([cube(1.0), flipped(cube(0.5), |_| true)]);
    assert!(on_mesh(hollow.clone(), HELD_ON_THE_LEFT).is_ok());
    assert_refused(on_mesh(hollow, outside), &["the region beside"]);
    assert_refused(
        on_mesh(rectangle([0.0; 2], [1.0; 2]), outside),
        &["every wall"],
    );
}

#[test]
fn a_shared_face_is_a_joint_and_a_partly_covered_one_is_refused() {
    let with = |low, high| on_mesh(joined([cube(1.0), cuboid(low, high)]), HELD_ON_THE_LEFT);
    let flush = with([1.0, -1.0, -1.0], [2.0, 1.0, 1.0]).unwrap();
    assert!(flush.boundary.exposures.contains(&Exposure::Joint));
    assert!(flush.warnings().concat().contains("joints between bodies"));
    assert_refused(
        with([1.0, 0.0, 0.1], [2.0, 0.05, 0.15]),
        &["Unite the bodies"],
    );
    assert_refused(
        with([0.5, -0.5, -0.5], [2.0, 0.5, 0.5]),
        &["Unite the bodies"],
    );
}

#[test]
fn a_stray_face_through_a_lone_body_brings_a_warning() {
    let stray = quad([
        [0.9, 0.0, 0.0],
        [1.1, 0.0, 0.0],
        [1.1, 0.1, 0.0],
        [0.9, 0.1, 0.0],
    ]);
    let problem = on_mesh(joined([cube(1.0), stray]), HELD_ON_THE_LEFT).unwrap();
    assert!(problem.warnings().concat().contains("cross other faces"));
}

#[test]
fn a_cap_takes_the_condition_of_its_neighbours() {
    let holed = without(sphere(1.0), |centre| centre.y.abs() > 0.98);
    let tables = "boundary.neumann = 0\nboundary.parts = [{ name = 'north', where = 'y > 0.5', dirichlet = 1 }]";
    let problem = on_mesh(holed, tables).unwrap();
    let caps = problem.domain.mesh.elements.len()..problem.domain.tags.len();
    assert!(caps.len() > 4);
    for cap in caps {
        assert_eq!(
            problem.boundary.law(cap).is_wall(),
            problem.domain.centroid(cap).y < 0.0
        );
    }
}

#[test]
fn from_outside_a_bowl_is_a_sheet_and_a_pinhole_is_capped() {
    for (rim, holds_its_middle) in [(0.3, false), (0.98, true)] {
        let open = without(sphere(1.0), |centre| centre.y > rim);
        let problem = on_mesh(open, "geometry.side = 'outside'").unwrap();
        assert_eq!(problem.domain.contains(DVec3::ZERO), !holds_its_middle);
    }
}

#[test]
fn picked_faces_save_unchanged_win_over_rules_and_notice_another_mesh() {
    const PICKED: &str = include_str!("../../../tests/data/scene-v3.toml");
    let scene = open(PICKED).unwrap();
    assert_eq!(scene.to_toml(Path::new("")), PICKED.replace('\r', ""));
    let problem = load(scene).unwrap();
    for face in 0..problem.domain.mesh.elements.len() {
        let (name, normal) = (
            problem.boundary.region(face).name.as_deref(),
            problem.domain.normal(face),
        );
        assert_eq!(name == Some("lid"), normal.y > 0.9);
    }
    let tables = &PICKED[PICKED.find("[boundary]").unwrap()..];
    assert!(on_mesh(cuboid([5.0; 3], [8.0; 3]), tables).is_ok());
    assert_refused(
        on_mesh(cuboid([0.0; 3], [1.0, 1.0, 1.1]), tables),
        &["mesh has changed", "`lid`"],
    );
    assert_refused(
        on_mesh(cube(1.0), &tables.replace("6-7", "6-4000000000")),
        &["mesh has changed"],
    );
    assert_refused(
        on_mesh(cube(1.0), &tables.replace("6-7", "7-6")),
        &["numbers and ranges"],
    );
    assert_refused(
        on_mesh(cube(1.0), &tables.replace("6-7", "")),
        &["has no faces"],
    );
}
