//! Walls, screening and open space, against exact solutions and published values.

use super::*;
use crate::control::TrainConfig;
use crate::geometry::testing::{self as mesh, flipped, joined, polyline, quad, rectangle};
use crate::geometry::{Mesh, shapes};
use crate::problem::testing::on_mesh;

under_both_profiles! {
    walls_of_a_hollow_cube_are_right_plain_and_with_fits,
    a_guide_adds_no_bias_however_rough_and_a_fine_one_takes_the_noise_out,
}

/// A function, its derivative along the normal, and its Laplacian.
pub struct Known([&'static str; 3]);

pub const HARMONIC: Known = Known([
    "exp(x)*sin(y) + x*z + y",
    "nx*(exp(x)*sin(y) + z) + ny*(exp(x)*cos(y) + 1) + nz*x",
    "0",
]);
pub const WAVY: Known = Known([
    "sin(2*x)*cos(y) + y",
    "2*nx*cos(2*x)*cos(y) + ny*(1 - sin(2*x)*sin(y))",
    "-5*sin(2*x)*cos(y)",
]);
pub const BOWL: Known = Known(["x^2 + x*y", "nx*(2*x + y) + ny*x", "2"]);
/// A charge at (0.3, 0, 0), and a dipole at the origin of the plane.
pub const CHARGE: Known = Known([
    "1/hypot(x - 0.3, y, z)",
    "-(nx*(x - 0.3) + ny*y + nz*z)/hypot(x - 0.3, y, z)^3",
    "0",
]);
const DIPOLE: Known = Known([
    "2 + x/(x^2 + y^2)",
    "(nx*(y^2 - x^2) - 2*ny*x*y)/(x^2 + y^2)^2",
    "0",
]);

impl Known {
    /// With this μ on the walls and this σ, and with its own values where `fixed` holds.
    pub fn on(&self, mesh: Mesh, side: &str, mu: &str, sigma: f64, fixed: Option<&str>) -> Solver {
        let [u, slope, laplacian] = self.0;
        let source = if sigma == 0.0 {
            laplacian.into()
        } else {
            format!("{laplacian} - {sigma}*({u})")
        };
        let part = |rule| {
            format!("boundary.parts = [{{ name = 'fixed', where = '{rule}', dirichlet = '{u}' }}]")
        };
        solver_of(
            mesh,
            &format!(
                "geometry.side = '{side}'\nequation = {{ source = '{source}', screening = {sigma} }}\n\
             boundary.robin = {{ coefficient = '{mu}', value = '{slope} + ({mu})*({u})' }}\n\
             reference.exact = '{u}'\nsolver.epsilon = 1e-4\n{}",
                fixed.map(part).unwrap_or_default()
            ),
        )
    }
}

pub fn solver_of(mesh: Mesh, tables: &str) -> Solver {
    Solver::new(&gpu(), on_mesh(mesh, tables).unwrap()).unwrap()
}

pub fn hollow_cube() -> Mesh {
    joined([mesh::cube(1.0), flipped(mesh::cube(0.5), |_| true)])
}

pub fn holed_square() -> Mesh {
    joined([
        rectangle([-1.0; 2], [1.0; 2]),
        polyline(&[[0.0, 0.0], [0.5, 0.0], [0.0, 0.4], [0.0, 0.0]]),
    ])
}

/// Nearer to a fixed value, a few hundred walks would all end alike, and give no error bar.
const LEAST_DEPTH: f64 = 0.03;

fn check(solver: &Solver, settings: Settings) -> Summary {
    let points = some_points_deeper_than(solver, 200, LEAST_DEPTH);
    let run = finished(solver, &points, settings);
    assert_right(solver, &points, &run.estimates());
    assert!(run.warnings().is_empty(), "{:?}", run.warnings());
    run.summary()
}

/// Plain walks; walks with half of a small fit, which leaves a residual for any fault to show in; and
/// walks with all of it, which must leave this much less variance.
fn check_plain_and_fitted(solver: &Solver, gain: f64) {
    let plain = check(solver, for_walks(Method::Wos, 256));
    let fit = Arc::unwrap_or_clone(controls::fits(solver).pop().unwrap().0.unwrap());
    let mut half = fit.clone();
    half.weights.iter_mut().for_each(|weight| *weight /= 2.0);
    check(
        solver,
        with_model(solver, Method::Harmonic, Some(half), None, 256),
    );

    let (points, exact) = (
        some_points(solver, 200),
        solver.problem.scene.exact.as_ref().unwrap(),
    );
    let run = finished(
        solver,
        &points,
        with_model(solver, Method::Harmonic, Some(fit), None, 64),
    );
    let pairs = points.iter().zip(run.estimates());
    let squares: f64 = pairs
        .map(|(&p, e)| ((e.value - exact.eval(p)) / e.total_error).powi(2))
        .sum();
    assert!(squares < 1.5 * 200.0, "{squares}");
    assert!(
        gain * run.summary().mean_variance < plain.mean_variance,
        "{:?} after {plain:?}",
        run.summary()
    );
}

fn walls_of_a_hollow_cube_are_right_plain_and_with_fits() {
    check_plain_and_fitted(
        &HARMONIC.on(hollow_cube(), "inside", "1.5", 0.0, Some("y < -0.99")),
        100.0,
    );
}

#[test]
fn walls_with_a_given_flux_are_right() {
    check_plain_and_fitted(
        &WAVY.on(mesh::cube(1.0), "inside", "0", 0.0, Some("abs(x) > 0.99")),
        30.0,
    );
    check_plain_and_fitted(
        &BOWL.on(holed_square(), "inside", "0", 0.0, Some("abs(y) > 0.99")),
        100.0,
    );
}

#[test]
fn cooled_walls_alone_are_right_on_facets_and_where_the_coefficient_varies() {
    let gear = shapes::build("gear").unwrap();
    check_plain_and_fitted(&BOWL.on(gear, "inside", "4", 0.0, None), 100.0);
    check_plain_and_fitted(
        &WAVY.on(holed_square(), "inside", "3 + 2*x", 0.0, None),
        100.0,
    );
}

#[test]
fn screening_is_right_with_each_condition() {
    check_plain_and_fitted(
        &WAVY.on(mesh::cube(1.0), "inside", "0", 6.0, Some("1")),
        30.0,
    );
    check_plain_and_fitted(&HARMONIC.on(hollow_cube(), "inside", "0", 3.0, None), 30.0);
    check_plain_and_fitted(
        &WAVY.on(holed_square(), "inside", "2", 9.0, Some("x > 0.99")),
        30.0,
    );
}

#[test]
fn the_outside_is_right_with_each_condition() {
    let two_bodies = joined([
        mesh::cube(1.0),
        mesh::cuboid([1.5, 0.0, 0.0], [2.0, 1.0, 1.0]),
    ]);
    check_plain_and_fitted(
        &CHARGE.on(two_bodies, "outside", "0", 0.0, Some("x > 1.2")),
        30.0,
    );
    check_plain_and_fitted(
        &DIPOLE.on(
            rectangle([-1.0; 2], [1.0, 0.7]),
            "outside",
            "2",
            0.0,
            Some("x > 0.99"),
        ),
        30.0,
    );
}

#[test]
fn an_open_sheet_is_a_wall_from_both_sides() {
    let sheet = quad([
        [1.5, -1.0, -1.0],
        [1.5, 1.0, -1.0],
        [2.0, 1.0, 1.0],
        [2.0, -1.0, 1.0],
    ]);
    let solver = CHARGE.on(
        joined([mesh::cube(1.0), sheet]),
        "outside",
        "1",
        0.0,
        Some("x < 1.2"),
    );
    check(&solver, for_walks(Method::Wos, 1024));
}

/// The flat wall's own step has no least radius, so even this many walks show no bias.
#[test]
fn a_strongly_cooled_slab_has_no_bias() {
    let solver = HARMONIC.on(
        mesh::cuboid([-1.0, -0.1, -1.0], [1.0, 0.1, 1.0]),
        "inside",
        "12",
        4.0,
        None,
    );
    check(&solver, for_walks(Method::Wos, 16_384));
}

#[test]
fn walks_are_shared_without_bias_where_there_is_screening_or_a_source() {
    controls::check_shared_walks(
        &WAVY.on(mesh::cube(1.0), "inside", "0", 4.0, Some("1")),
        0.3,
        None,
    );
    controls::check_shared_walks(
        &WAVY.on(holed_square(), "inside", "3", 0.0, None),
        0.0,
        None,
    );
}

#[test]
fn random_networks_add_no_bias_on_stars() {
    let problems = [
        HARMONIC.on(hollow_cube(), "inside", "2", 1.0, Some("y < -0.99")),
        WAVY.on(holed_square(), "inside", "1", 0.0, Some("x > 0.99")),
    ];
    for solver in &problems {
        let (dimension, config) = (solver.problem.domain.dimension, TrainConfig::default());
        let network = Network::random(
            Method::Neural,
            &config,
            dimension,
            true,
            SourceSampling::Green,
            5,
        );
        let corrected = check(
            solver,
            with_model(solver, Method::Neural, None, Some(network), 512),
        );
        let plain = check(solver, for_walks(Method::Wos, 512));
        assert!((corrected.mean_variance / plain.mean_variance - 1.0).abs() > 0.05);
    }
}

fn a_guide_adds_no_bias_however_rough_and_a_fine_one_takes_the_noise_out() {
    let problems = [
        HARMONIC.on(hollow_cube(), "inside", "2", 1.0, Some("y < -0.99")),
        WAVY.on(holed_square(), "inside", "0", 0.0, Some("abs(x) > 0.99")),
    ];
    for solver in &problems {
        let guided = |cells| {
            let mut settings = with_model(solver, Method::Auto, None, None, 512);
            Arc::make_mut(settings.model.as_mut().unwrap()).coarse_cells = Some(cells);
            check(solver, settings).mean_variance
        };
        let (plain, rough, fine) = (
            check(solver, for_walks(Method::Wos, 512)).mean_variance,
            guided(8),
            guided(4000),
        );
        assert!(
            (rough / plain - 1.0).abs() > 0.05 && 10.0 * fine < plain,
            "{plain} {rough} {fine}"
        );
    }
}

/// Each value must be within its error, which must be under this part of it.
fn assert_published(solver: &Solver, values: &[([f64; 3], f64)], tolerance: f64) {
    let points = Vec::from_iter(values.iter().map(|value| DVec3::from(value.0)));
    let run = finished(solver, &points, for_walks(Method::Harmonic, 20_000));
    for (estimate, (_, value)) in run.estimates().iter().zip(values) {
        assert!(
            (estimate.value - value).abs() < 4.0 * estimate.total_error,
            "{estimate:?} for {value}"
        );
        assert!(estimate.total_error < tolerance * value, "{estimate:?}");
    }
    assert!(run.warnings().is_empty(), "{:?}", run.warnings());
}

/// The values are those of its series. The first point is on the wall.
#[test]
fn nafems_t4_has_its_published_temperature() {
    let tables = "equation.conductivity = 52\ngeometry.unit = 'm'\n\
                  boundary.convection = { coefficient = 750, ambient = 0 }\n\
                  boundary.parts = [{ name = 'base', where = 'y == 0', dirichlet = 100 }, { name = 'axis', where = 'x == 0', neumann = 0 }]";
    let values = [
        ([0.6, 0.2, 0.0], 18.2537565),
        ([0.3, 0.5, 0.0], 28.3199597),
        ([0.0, 1.0, 0.0], 3.3677693),
    ];
    assert_published(
        &solver_of(rectangle([0.0; 2], [0.6, 1.0]), tables),
        &values,
        1e-4,
    );
}

#[test]
fn the_motz_problem_has_its_published_values() {
    let outline = polyline(&[
        [-1.0, 0.0],
        [0.0, 0.0],
        [1.0, 0.0],
        [1.0, 1.0],
        [-1.0, 1.0],
        [-1.0, 0.0],
    ]);
    let tables = "boundary.neumann = 0\nboundary.parts = [\
                  { name = 'slit', where = 'y == 0 and x < 0', dirichlet = 0 }, { name = 'end', where = 'x == 1', dirichlet = 500 }]";
    let values = [
        ([0.5, 0.5, 0.0], 330.755284),
        ([0.0, 0.25, 0.0], 133.660938),
        ([0.5, 0.0, 0.0], 317.063248),
    ];
    assert_published(&solver_of(outline, tables), &values, 1e-4);
}

/// Far away, u is the capacitance over the distance. Those of the unit cube (Helsing and Perfekt
/// 2013) and of the unit square (Read 1997) are in units of 4πε₀.
#[test]
fn the_cube_and_the_square_plate_have_their_published_capacitances() {
    let tables = "geometry.side = 'outside'\nboundary.dirichlet = 1";
    let plate = quad([
        [-0.5, -0.5, 0.0],
        [0.5, -0.5, 0.0],
        [0.5, 0.5, 0.0],
        [-0.5, 0.5, 0.0],
    ]);
    // On this diagonal, the plate's quadrupole adds nothing.
    let place = [10.0 / 3.0_f64.sqrt(); 3];
    for (mesh, capacitance, tolerance) in [
        (mesh::cube(0.5), 0.66067815, 5e-4),
        (plate, 0.3667874, 4e-2),
    ] {
        assert_published(
            &solver_of(mesh, tables),
            &[(place, capacitance / 10.0)],
            tolerance,
        );
    }
}

#[test]
fn points_on_a_wall_or_rounded_past_it_lose_no_walk() {
    let solver = HARMONIC.on(hollow_cube(), "inside", "1.5", 0.0, Some("y < -0.99"));
    let on_a_side = |index: usize| {
        let place = 1.8 * crate::geometry::spread::in_cube(index) - 0.9;
        let edge = 1.0 + 1e-6 * place.x;
        DVec3::new(
            edge,
            place.y,
            if index.is_multiple_of(2) {
                edge
            } else {
                place.z
            },
        )
    };
    let points = Vec::from_iter((0..200).map(on_a_side));
    let run = finished(&solver, &points, for_walks(Method::Wos, 256));
    assert_right(&solver, &points, &run.estimates());
    assert!(run.warnings().is_empty(), "{:?}", run.warnings());
}

#[test]
fn walks_that_never_end_are_refused() {
    let solver = solver_of(
        rectangle([0.0; 2], [1.0; 2]),
        "boundary.robin = { coefficient = 1e-9, value = 0 }",
    );
    let run = Run::new(
        &solver,
        &[DVec3::new(0.5, 0.5, 0.0)],
        for_walks(Method::Wos, 1),
    );
    assert!(run.is_err_and(|error| error.to_string().contains("too little of the boundary")));
}
