//! The solver against known answers, on meshes made here.

/// Runs each of these tests twice: with the adapter taken for software, and for hardware.
macro_rules! under_both_profiles {
    ($($test:ident,)*) => {
        under_both_profiles!(software, Software, $($test)*);
        under_both_profiles!(hardware, Hardware, $($test)*);
    };
    ($module:ident, $kind:ident, $($test:ident)*) => {
        mod $module {
            $(#[test]
            fn $test() {
                super::KIND.set(super::AdapterKind::$kind);
                super::$test();
            })*
        }
    };
}

mod accuracy;
mod controls;
mod gradients;
mod jumps;
mod parts;
mod relay;
mod runs;
mod stars;
mod walks;

use std::cell::Cell;
use std::sync::OnceLock;

use glam::Vec3;

use super::*;
use crate::control::harmonic::Harmonic;
use crate::control::{Network, SourceSampling};
use crate::gpu::{AdapterKind, Gpu};
use crate::problem::{Expr, Problem, Scene};
use crate::walk::{Tracer, kernel};
use crate::{Method, Progress};

thread_local! {
    static KIND: Cell<AdapterKind> = const { Cell::new(AdapterKind::Software) };
}

/// The hardware profile's dispatches are scaled down to what a software adapter gets through quickly.
fn gpu() -> Gpu {
    let mut gpu = crate::gpu::for_tests().treated_as(KIND.get());
    let (profile, software) = (&mut gpu.profile, crate::gpu::Profile::SOFTWARE);
    (profile.trial_walks, profile.audit_walks) = (software.trial_walks, software.audit_walks);
    (profile.least_lanes, profile.ample_lanes) = (
        profile.least_lanes.div_ceil(16),
        profile.ample_lanes.div_ceil(16),
    );
    gpu
}

/// A box as OBJ text, with indices that let several be joined. `top` replaces its upper face.
fn cuboid_with_top(low: [f64; 3], high: [f64; 3], top: &str) -> String {
    let pick = |corner: usize, axis: usize| {
        if corner >> axis & 1 == 0 {
            low[axis]
        } else {
            high[axis]
        }
    };
    let vertices: String = (0..8)
        .map(|c| format!("v {} {} {}\n", pick(c, 0), pick(c, 1), pick(c, 2)))
        .collect();
    vertices
        + "g sides\nf -8 -6 -5 -7\nf -8 -7 -3 -4\nf -6 -2 -1 -5\nf -8 -4 -2 -6\nf -7 -5 -1 -3\ng top\n"
        + top
}

fn cuboid(low: [f64; 3], high: [f64; 3]) -> String {
    cuboid_with_top(low, high, "f -4 -3 -1 -2\n")
}

fn solver_for(obj: &str, epsilon: f64) -> Solver {
    solver_with(obj, Some(epsilon))
}

fn solver_with(obj: &str, epsilon: Option<f64>) -> Solver {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mesh.obj");
    std::fs::write(&path, obj).unwrap();
    let mut scene = Scene::open(&path).unwrap();
    scene.epsilon = epsilon;
    Solver::new(&gpu(), Problem::load(scene, &Progress::default()).unwrap()).unwrap()
}

/// The cube [-1, 1]³.
fn cube() -> &'static Solver {
    static CUBE: [OnceLock<Solver>; 2] = [const { OnceLock::new() }; 2];
    CUBE[KIND.get() as usize].get_or_init(|| solver_for(&cuboid([-1.0; 3], [1.0; 3]), 1e-4))
}

/// The square [-1, 1]² with a triangular hole.
fn plate() -> &'static Solver {
    static PLATE: [OnceLock<Solver>; 2] = [const { OnceLock::new() }; 2];
    let obj = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nl 1 2 3 4 1\nv 0 0 0\nv 0.5 0 0\nv 0 0.4 0\nl 5 6 7 5\n";
    PLATE[KIND.get() as usize].get_or_init(|| solver_for(obj, 1e-4))
}

/// The problem on the same domain whose solution is `exact`, given its Laplacian.
fn posed(solver: &Solver, exact: &str, source: &str) -> Solver {
    let mut scene = solver.problem.scene.clone();
    scene.dirichlet = Expr::parse(exact).unwrap();
    scene.exact = Some(scene.dirichlet.clone());
    scene.source = Expr::parse(source).unwrap();
    solver
        .with_problem(Problem::new(scene, Arc::clone(&solver.problem.domain)).unwrap())
        .unwrap()
}

/// Points clear of the stopping shell, within which a walk takes no step and has no error bar.
fn some_points(solver: &Solver, count: usize) -> Vec<DVec3> {
    some_points_deeper_than(solver, count, 10.0 * solver.problem.epsilon)
}

fn some_points_deeper_than(solver: &Solver, count: usize, least: f64) -> Vec<DVec3> {
    let domain = &solver.problem.domain;
    let depth = |p: Vec3| f64::from(domain.bvh.closest(p).distance) * domain.frame.scale;
    let points = solver.interior_points(2 * count + 8, 7).into_iter();
    let clear = points.filter(|&p| depth(p) > least);
    clear
        .map(|p| domain.frame.to_world(p))
        .take(count)
        .collect()
}

fn for_walks(method: Method, walks: u64) -> Settings {
    let mut settings = Settings::new(method);
    settings.stop.walks = Some(walks);
    settings
}

fn with_model(
    solver: &Solver,
    method: Method,
    harmonic: Option<Harmonic>,
    network: Option<Network>,
    walks: u64,
) -> Settings {
    let model = Model {
        coarse_cells: None,
        method,
        dimension: solver.problem.domain.dimension,
        fingerprint: solver.problem.fingerprint(),
        harmonic: harmonic.map(Arc::new),
        network: network.map(Arc::new),
    };
    Settings {
        model: Some(Arc::new(model)),
        ..for_walks(method, walks)
    }
}

fn finished(solver: &Solver, points: &[DVec3], settings: Settings) -> Run {
    let mut run = Run::new(solver, points, settings).unwrap();
    run.finish().unwrap();
    run
}

/// Errors over error bars must look like independent standard normals. With 200 points, a common
/// bias of a third of one error bar fails, and so do error bars that are off by a quarter.
fn assert_right(solver: &Solver, points: &[DVec3], estimates: &[Estimate]) {
    let exact = solver.problem.scene.exact.as_ref().unwrap();
    // Stopping within ε of the boundary moves a value by a part of ε times the gradient.
    let shell =
        0.1 * solver.problem.epsilon / solver.problem.domain.frame.scale * solver.values.scale;
    let scores: Vec<f64> = points
        .iter()
        .zip(estimates)
        .map(|(&p, e)| (e.value - exact.eval(p)) / e.std_error.hypot(shell))
        .collect();
    let count = scores.len() as f64;
    let mean = scores.iter().sum::<f64>() / count;
    let rms = (scores.iter().map(|z| z * z).sum::<f64>() / count).sqrt();
    let what = format!("u = {}: mean z {mean:.3}, rms z {rms:.3}", exact.text());
    assert!(mean.abs() < 4.5 / count.sqrt(), "{what}");
    assert!((rms - 1.0).abs() < 3.4 / count.sqrt(), "{what}");
}

fn solve_and_check(solver: &Solver, settings: Settings) -> Run {
    let points = some_points(solver, 200);
    let run = finished(solver, &points, settings);
    assert_right(solver, &points, &run.estimates());
    run
}
