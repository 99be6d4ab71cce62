//! The library's control variate on integrands with known integrals.

use std::f64::consts::{E, PI};

use super::*;
use crate::control::{Architecture, Map};
use crate::learn::ControlVariate;

type Case = (Region, fn([f64; 3]) -> f64, f64);

fn cases() -> [Case; 3] {
    [
        (
            Region::Circle,
            |[x, ..]| 1.0 / (2.0 + x),
            2.0 * PI / 3.0_f64.sqrt(),
        ),
        (
            Region::Disk,
            |[x, y, _]| (1.0 + x) * (-x * x - y * y).exp(),
            PI * (1.0 - 1.0 / E),
        ),
        (
            Region::Sphere,
            |[x, _, z]| 1e6 * (0.6 * x + 0.8 * z).exp(),
            2e6 * PI * (E - 1.0 / E),
        ),
    ]
}

#[test]
fn each_network_integrates_over_each_region_with_less_error() {
    use Architecture::{CatSiren, MgcSiren, ModSiren};
    let settings = [
        (MgcSiren, Map::EqualArea),
        (CatSiren, Map::EqualArea),
        (ModSiren, Map::Polar),
    ];
    for (network, map) in settings {
        let config = TrainConfig {
            steps: Some(300),
            width: 16,
            map,
            ..TrainConfig::for_network(network)
        };
        for (region, integrand, exact) in cases() {
            let control = ControlVariate::train(region, integrand, &config, 1).unwrap();
            let found = control.integrate(integrand, 20_000, 1).unwrap();
            let context = format!("{network:?} on the {region:?}: {found:?}");
            assert!(
                (found.value - exact).abs() < 3.5 * found.std_error,
                "{context}"
            );
            assert!(found.std_error < found.plain_std_error / 4.0, "{context}");
        }
    }
}

#[test]
fn a_constant_is_exact_and_bad_input_is_named() {
    let config = TrainConfig {
        steps: Some(20),
        ..TrainConfig::default()
    };
    let control = ControlVariate::train(Region::Disk, |_| 2.0, &config, 1).unwrap();
    assert!((control.integrate(|_| 2.0, 10, 1).unwrap().value - 2.0 * PI).abs() < 1e-12);
    let few = control.integrate(|_| 2.0, 1, 1).unwrap_err();
    assert!(few.to_string().contains("at least 2 samples"));
    let nan = ControlVariate::train(Region::Disk, |[x, ..]| x.sqrt(), &config, 1).unwrap_err();
    assert!(nan.to_string().contains("the integrand is NaN at [-0."));
}
