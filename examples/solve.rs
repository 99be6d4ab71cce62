//! Solves a Poisson problem at a few points, with and without a control variate.
//!
//! `cargo run --release --example solve [GEOMETRY]` takes any mesh that holds the points below.

use quietwalk::{DVec3, Expr, Gpu, Method, Problem, Progress, Run, Scene, Settings, Solver};

fn main() -> quietwalk::Result<()> {
    let geometry = std::env::args().nth(1).unwrap_or("sphere".to_owned());
    // Δu = f holds for this u, so it is the solution in any domain.
    let exact = Expr::parse("sin(3*x)*cos(2*y) + z")?;
    let mut scene = Scene::open(geometry)?;
    scene.dirichlet = exact.clone();
    scene.source = Expr::parse("-13*sin(3*x)*cos(2*y)")?;

    let problem = Problem::load(scene, &Progress::default())?;
    let solver = Solver::new(&Gpu::new(None)?, problem)?;
    let points = [0.1, 0.4, 0.7].map(|x| DVec3::new(x, 0.2, -0.1));

    for method in [Method::Wos, Method::Auto] {
        let mut settings = Settings::new(method);
        settings.stop.seconds = Some(5.0);
        let mut run = Run::new(&solver, &points, settings)?;
        // `run.step()` does one batch at a time, for a caller that wants to watch.
        run.finish()?;

        println!("{method}, {:.0} walks a point", run.walks());
        for (point, estimate) in points.iter().zip(run.estimates()) {
            let (value, error, truth) = (estimate.value, estimate.std_error, exact.eval(*point));
            println!("  u{point} = {value:.5} ± {error:.5} (exact: {truth:.5})");
        }
    }
    Ok(())
}
