//! Integrates functions of your own over the circle, the disk and the sphere with a neural control
//! variate. It needs no GPU.
//!
//!     cargo run --release --example integrate

use std::f64::consts::PI;

use quietwalk::{ControlVariate, Region, Result, TrainConfig};

fn main() -> Result<()> {
    let ripple = |[x, _, _]: [f64; 3]| 1.0 / (2.0 + x);
    report(Region::Circle, ripple, 2.0 * PI / 3.0_f64.sqrt())?;

    let bump = |[x, y, _]: [f64; 3]| (1.0 + x) * (-x * x - y * y).exp();
    report(Region::Disk, bump, PI * (1.0 - (-1.0_f64).exp()))?;

    let lobe = |[x, _, z]: [f64; 3]| (0.6 * x + 0.8 * z).exp();
    report(Region::Sphere, lobe, 4.0 * PI * 1.0_f64.sinh())
}

fn report(region: Region, integrand: fn([f64; 3]) -> f64, exact: f64) -> Result<()> {
    let control = ControlVariate::train(region, integrand, &TrainConfig::default(), 1)?;
    let integral = control.integrate(integrand, 10_000, 2)?;
    println!(
        "{region:?}: {:.6} ± {:.1e} (exact {exact:.6}; plain Monte Carlo would be ± {:.1e})",
        integral.value, integral.std_error, integral.plain_std_error
    );
    Ok(())
}
