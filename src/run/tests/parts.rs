//! Means and fluxes of parts against exact values.

use std::f64::consts::{E, PI};

use super::stars::solver_of;
use super::*;
use crate::geometry::testing::{self as mesh, quad, rectangle};

fn solved(solver: &Solver, method: Method, walks: u64) -> PartsRun {
    let mut run = PartsRun::new(solver, for_walks(method, walks)).unwrap();
    run.finish().unwrap();
    run
}

/// Each flux must be within its error, which must be under `tolerance`.
#[track_caller]
fn assert_fluxes(run: &PartsRun, fluxes: &[(&str, f64)], tolerance: f64) {
    for (name, flux) in fluxes {
        let part = run
            .estimates()
            .into_iter()
            .find(|part| part.name == *name)
            .unwrap();
        assert!(
            (part.flux - flux).abs() <= 4.5 * part.flux_error + 1e-9 && part.flux_error < tolerance,
            "{part:?} for {flux}"
        );
    }
    assert!(run.warnings().is_empty(), "{:?}", run.warnings());
}

/// u = exp(x) sin y + z² in [0, 1]³.
#[test]
fn adjacent_fixed_parts_and_walls_have_their_exact_means_and_fluxes() {
    let (u, wave) = ("exp(x)*sin(y) + z^2", 1.0 - 1f64.cos());
    let tables = format!(
        "equation.source = 2\nboundary.dirichlet = '{u}'\nboundary.groups.front.neumann = 2\n\
         boundary.groups.right.robin = {{ coefficient = 2, value = 'exp(x)*sin(y) + 2*({u})' }}"
    );
    let solver = solver_of(mesh::cuboid([0.0; 3], [1.0; 3]), &tables);
    let fluxes = [
        ("left", -wave),
        ("right", E * wave),
        ("bottom", 1.0 - E),
        ("top", (E - 1.0) * 1f64.cos()),
        ("back", 0.0),
        ("front", 2.0),
    ];
    let run = solved(&solver, Method::Harmonic, 1 << 16);
    assert_fluxes(&run, &fluxes, 0.02);
    let right = run
        .estimates()
        .into_iter()
        .find(|part| part.name == "right")
        .unwrap();
    assert!(
        (right.mean - E * wave - 1.0 / 3.0).abs() < 4.5 * right.mean_error && right.measure == 1.0,
        "{right:?}"
    );
    let balance = run.balance().unwrap();
    assert!(
        (balance.source - 2.0).abs() < 1e-3 && balance.excess.abs() < 4.5 * balance.excess_error,
        "{balance:?}"
    );
}

/// u = cosh 2x on [0, 1]², so that Δu = 4u.
#[test]
fn screening_takes_up_what_flows_in() {
    let tables = "equation.screening = 4\nboundary.neumann = 0\n\
        boundary.parts = [{ name = 'end', where = 'x == 1', dirichlet = 'cosh(2)' }]";
    let run = solved(
        &solver_of(rectangle([0.0; 2], [1.0; 2]), tables),
        Method::Wos,
        1 << 19,
    );
    assert_fluxes(&run, &[("end", 2.0 * 2f64.sinh()), ("(rest)", 0.0)], 0.03);
}

/// The capacitances are those of Helsing and Perfekt (2013) and of Read (1997), in units of 4πε₀.
#[test]
fn the_flux_from_a_cube_and_from_both_sides_of_a_plate_is_the_capacitance() {
    let tables =
        "geometry.side = 'outside'\nboundary.parts = [{ name = 'all', where = 1, dirichlet = 1 }]";
    let plate = quad([
        [-0.5, -0.5, 0.0],
        [0.5, -0.5, 0.0],
        [0.5, 0.5, 0.0],
        [-0.5, 0.5, 0.0],
    ]);
    for (mesh, capacitance, tolerance) in
        [(mesh::cube(0.5), 0.66067815, 0.06), (plate, 0.3667874, 0.1)]
    {
        let run = solved(&solver_of(mesh, tables), Method::Harmonic, 1 << 19);
        assert_fluxes(&run, &[("all", 4.0 * PI * capacitance)], tolerance);
    }
}

#[test]
fn a_column_of_the_matrix_is_the_conductance_of_a_bar() {
    let tables =
        "boundary.neumann = 'x'\nboundary.groups = { left = 3, right = 'y' }\nequation.source = 5";
    let solver = solver_of(mesh::cuboid([0.0; 3], [2.0, 1.0, 3.0]), tables);
    assert_eq!(PartsRun::columns(&solver).unwrap(), ["left", "right"]);
    let mut run =
        PartsRun::for_column(&solver, "left", for_walks(Method::Harmonic, 1 << 14)).unwrap();
    run.finish().unwrap();
    assert_fluxes(&run, &[("left", 1.5), ("right", -1.5)], 0.005);
    assert!(PartsRun::for_column(&solver, "top", Settings::new(Method::Wos)).is_err());
}

#[test]
fn a_flux_across_a_jump_is_called_infinite() {
    let run = solved(
        &solver_of(
            mesh::cube(1.0),
            "boundary.dirichlet = 0\nboundary.groups.top = 1",
        ),
        Method::Wos,
        1 << 17,
    );
    let flux = |name: &str| {
        run.estimates()
            .into_iter()
            .find(|part| part.name == name)
            .unwrap()
            .flux
    };
    assert_eq!(
        [flux("top"), flux("left")],
        [f64::INFINITY, f64::NEG_INFINITY]
    );
    // From the cube's Fourier series.
    let bottom = run
        .estimates()
        .into_iter()
        .find(|part| part.name == "bottom")
        .unwrap();
    assert!(
        (bottom.flux + 0.1376).abs() < 4.0 * bottom.flux_error && bottom.flux_error < 0.3,
        "{bottom:?}"
    );
    assert!(run.balance().is_none());
    assert!(run.warnings().concat().contains("infinite"));
}
