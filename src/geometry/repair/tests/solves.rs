//! Whole solves on imperfect geometry, against known solutions.

use std::sync::Arc;

use super::*;
use crate::problem::{Expr, Geometry, Problem, Scene};
use crate::run::{Run, Settings};
use crate::walk::Solver;
use crate::{Method, gpu};

const WALKS: u64 = 20_000;

/// Solves with boundary values `g`, compares with the values `expected` at some points, and
/// returns how many walks leaked.
#[track_caller]
fn solve(mesh: Mesh, g: &str, expected: &[(DVec3, f64)]) -> u64 {
    let mut scene = Scene::new(Geometry::Shape(String::new()));
    scene.dirichlet = Expr::parse(g).unwrap();
    let domain = Arc::new(domain(mesh));
    scene.epsilon = Some(1e-4 * domain.frame.scale);
    let solver = Solver::new(&gpu::for_tests(), Problem::new(scene, domain).unwrap()).unwrap();
    let mut settings = Settings::new(Method::Wos);
    settings.stop.walks = Some(WALKS);
    let points: Vec<DVec3> = expected.iter().map(|pair| pair.0).collect();
    let mut run = Run::new(&solver, &points, settings).unwrap();
    run.finish().unwrap();
    for (estimate, (point, value)) in run.estimates().iter().zip(expected) {
        let off = (estimate.value - value).abs();
        assert!(
            off <= 4.0 * estimate.std_error + 1e-6,
            "{g} at {point}: {} ± {}, not {value}",
            estimate.value,
            estimate.std_error
        );
    }
    run.summary().walks_leaked
}

#[test]
fn a_damaged_hollow_ball_solves_at_any_size_and_position() {
    let outer = unwelded(
        &without(flipped(sphere(1.0), |i| i % 3 == 0), |p| p.z > 0.99),
        1e-6,
    );
    let damaged = joined([outer, cube(0.2), flipped(cube(0.2), |_| true)]);
    for (scale, offset) in [(1e-6, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        let [x, y, z] = ["x", "y", "z"].map(|axis| format!("(({axis} - {offset})/{scale})"));
        // The pole of this harmonic function lies in the cavity.
        let g = format!("1/hypot({x}, {y}, {z}) + {x}*{y}");
        let points = [DVec3::new(0.4, 0.3, 0.1), DVec3::new(0.0, 0.1, 0.8)];
        let expected = points.map(|p| (p * scale + offset, 1.0 / p.length() + p.x * p.y));
        assert!(
            solve(
                moved(damaged.clone(), |p| p * scale + offset),
                &g,
                &expected
            ) > 0
        );
    }
}

#[test]
fn a_condition_on_a_face_holds_all_over_it() {
    // By symmetry a sixth of the walks from the centre end on each face.
    let (low, high) = ([0.1, 0.2, 0.3], [0.7, 0.8, 0.9]);
    let centre = DVec3::new(0.4, 0.5, 0.6);
    for (g, faces) in [
        ("z == 0.9", 1.0),
        ("x > 0.1 and y < 0.8", 4.0),
        ("floor(10*z/9)", 1.0),
    ] {
        assert_eq!(solve(cuboid(low, high), g, &[(centre, faces / 6.0)]), 0);
    }
}

#[test]
fn an_electrode_stops_walks_from_both_sides() {
    // |x| is harmonic on each side of a wall at x = 0, and not across it.
    let wall = quad([
        [0.0, -1.0, -1.0],
        [0.0, 1.0, -1.0],
        [0.0, 1.0, 1.0],
        [0.0, -1.0, 1.0],
    ]);
    let expected = [-0.2, 0.3].map(|x: f64| (DVec3::new(x, 0.1, 0.0), x.abs()));
    solve(joined([cube(1.0), wall]), "abs(x)", &expected);
    solve(
        joined([
            rectangle([-1.0; 2], [1.0; 2]),
            polyline(&[[0.0, -1.0], [0.0, 1.0]]),
        ]),
        "abs(x)",
        &expected,
    );
}
