//! The checks can fail. That they pass on a sound adapter is tested through the command.

use super::*;
use crate::gpu;

/// The problem with a claimed solution that is a little off.
fn misstated(known: Known, solution: &'static str) -> Known {
    Known {
        boundary: known.boundary.or(Some(known.solution)),
        solution,
        ..known
    }
}

#[test]
fn a_small_bias_fails_each_kind_of_check() {
    let rig = &mut Rig::new(&gpu::for_tests());
    let laplace = |solution| misstated(LAPLACE_2D, solution);
    let smooth = |solution| misstated(SMOOTH_2D, solution);
    let findings = [
        walks::plain(rig, &laplace("x^2 - y^2 + x*y + y + 0.003")),
        walks::plain(rig, &laplace("x^2 - y^2 + x*y + y + 0.05*(x - 0.5)")),
        walks::given_fit(rig, &laplace("x^2 - y^2 + x*y + y + 0.005")),
        walks::traced(rig, &laplace("x^2 - y^2 + x*y + y + 0.015")),
        walks::network(
            rig,
            &laplace("x^2 - y^2 + x*y + y + 0.015"),
            Method::Poly,
            1,
        ),
        walks::shared(rig, &laplace("x^2 - y^2 + x*y + y + 0.03")),
        walks::learned_fit(rig, &smooth("sin(2*x)*exp(2*y) + 5e-6")),
    ];
    for finding in findings.map(Result::unwrap) {
        assert!(!finding.is_sound, "{finding:?}");
    }
}

#[test]
fn the_relay_is_checked_after_the_large_first_step_of_a_gpu() {
    let rig = &mut Rig::new(&gpu::for_tests().treated_as(gpu::AdapterKind::Hardware));
    rig.is_hurried = true;
    let finding = walks::relayed(rig, &WALLS_2D).unwrap();
    assert!(finding.is_sound, "{finding:?}");
}

#[test]
fn a_lost_device_fails_the_proof_and_the_checks() {
    let gpu = Gpu::new(None).unwrap();
    prove(&gpu).unwrap();
    gpu.device.destroy();
    assert!(matches!(prove(&gpu), Err(Error::Device(_))));
    assert!(!CHECKS[0].run(&mut Rig::new(&gpu)).0.is_sound);
}

#[test]
fn every_function_of_the_language_is_checked() {
    for name in Expr::function_names() {
        let call = format!("{name}(");
        let is_called = functions::CALLS
            .split("; ")
            .any(|text| text.starts_with(&call));
        assert!(is_called, "{name}");
    }
}
