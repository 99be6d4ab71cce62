//! The shaders' elementary functions on the device, against f64.

use std::f32::consts::{FRAC_PI_2, PI};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::shader::run_workgroup;
use super::*;

/// As many as a uniform buffer is sure to hold.
const SAMPLES: usize = 4096;

/// The value of `code` for each pair of `a` and `b`.
fn on_device(code: &str, arguments: &[[f32; 2]]) -> Vec<f32> {
    let count = arguments.len();
    let source = format!(
        "{WGSL_PRELUDE}
        @group(0) @binding(0) var<uniform> arguments: array<vec4f, {count}>;
        @group(0) @binding(1) var<storage, read_write> values: array<f32>;
        @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) lane: u32) {{
            for (var i = lane; i < {count}u; i += 64u) {{
                let a = arguments[i].x;
                let b = arguments[i].y;
                values[i] = {code};
            }}
        }}"
    );
    let padded: Vec<[f32; 4]> = arguments.iter().map(|&[a, b]| [a, b, 0.0, 0.0]).collect();
    run_workgroup(&source, &padded, count)
}

/// Draws an argument.
type Draw = fn(&mut StdRng) -> f32;

/// Of either sign, and of any size between these powers of ten.
fn sized(rng: &mut StdRng, low: f32, high: f32) -> f32 {
    let size = 10_f32.powf(rng.random_range(low..high));
    if rng.random() { size } else { -size }
}

const ANGLE: Draw = |rng| match rng.random_range(0..3) {
    0 => sized(rng, -9.0, 4.0),
    1 => rng.random_range(-7.0..7.0),
    // Next to a zero or a pole, where the range reduction shows.
    _ => (f64::from(rng.random_range(-4000..4000)) * std::f64::consts::FRAC_PI_2) as f32,
};
const EXPONENT: Draw = |rng| {
    if rng.random() {
        sized(rng, -9.0, 1.0)
    } else {
        rng.random_range(-80.0..80.0)
    }
};
const POSITIVE: Draw = |rng| {
    if rng.random() {
        sized(rng, -30.0, 30.0).abs()
    } else {
        1.0 + sized(rng, -7.0, -0.1)
    }
};
const SINE: Draw = |rng| {
    if rng.random() {
        sized(rng, -9.0, 0.0)
    } else {
        1.0 - 2.0 * sized(rng, -7.0, 0.0).abs()
    }
};
const MODEST: Draw = |rng| sized(rng, -2.0, 2.0);

/// Checks `code` against `exact`. The error may be as many units in the last place as `ulps` says for `b`.
fn assert_accurate(
    code: &str,
    draws: [Draw; 2],
    exact: impl Fn(f64, f64) -> f64,
    ulps: impl Fn(f64) -> f64,
) {
    let mut rng = StdRng::seed_from_u64(1);
    let arguments: Vec<[f32; 2]> = (0..SAMPLES)
        .map(|_| draws.map(|draw| draw(&mut rng)))
        .collect();
    for (&[a, b], found) in arguments.iter().zip(on_device(code, &arguments)) {
        let expected = exact(a.into(), b.into());
        let size = expected.abs() as f32;
        let error = (f64::from(found) - expected).abs() / f64::from(size.next_up() - size);
        assert!(
            error <= ulps(b.into()),
            "{code} at {a:e}, {b:e} is {found:e}: {error:.1} ulps off"
        );
    }
}

/// The limits leave room for a driver whose division and square root are as poor as WGSL allows.
#[test]
fn functions_of_one_argument_are_right_to_a_few_ulps() {
    type Case = (&'static str, Draw, fn(f64) -> f64, f64);
    let cases: [Case; 13] = [
        ("maths_sin", ANGLE, f64::sin, 3.0),
        ("maths_cos", ANGLE, f64::cos, 3.0),
        ("maths_tan", ANGLE, f64::tan, 7.0),
        ("expr_asin", SINE, f64::asin, 7.0),
        ("expr_acos", SINE, f64::acos, 7.0),
        ("maths_atan", MODEST, f64::atan, 5.0),
        ("maths_sinh", EXPONENT, f64::sinh, 3.0),
        ("maths_cosh", EXPONENT, f64::cosh, 3.0),
        ("maths_tanh", EXPONENT, f64::tanh, 4.0),
        ("maths_exp", EXPONENT, f64::exp, 2.0),
        ("maths_log", POSITIVE, f64::ln, 3.0),
        ("expr_sqrt", POSITIVE, f64::sqrt, 4.5),
        // The harmonic fit relies on the driver's own.
        ("inverseSqrt", POSITIVE, |a| 1.0 / a.sqrt(), 2.0),
    ];
    for (name, draw, exact, ulps) in cases {
        assert_accurate(&format!("{name}(a)"), [draw; 2], |a, _| exact(a), |_| ulps);
    }
}

#[test]
fn functions_of_two_arguments_are_right_to_a_few_ulps() {
    assert_accurate("maths_atan2(a, b)", [MODEST; 2], f64::atan2, |_| 5.0);
    let allowed = |exponent: f64| 2.0 + exponent.abs();
    assert_accurate("expr_pow(a, b)", [POSITIVE, SINE], f64::powf, allowed);
    let draws: [Draw; 2] = [|rng| MODEST(rng).abs(), |rng| rng.random_range(-15.0..15.0)];
    assert_accurate("expr_pow(a, b)", draws, f64::powf, allowed);
}

#[test]
fn special_arguments_give_what_f64_gives() {
    const INFINITY: f32 = f32::INFINITY;
    const NAN: f32 = f32::NAN;
    /// Each row is `a`, `b` and the value.
    fn check(code: &str, rows: &[[f32; 3]]) {
        let arguments: Vec<[f32; 2]> = rows.iter().map(|&[a, b, _]| [a, b]).collect();
        for (&[a, b, expected], found) in rows.iter().zip(on_device(code, &arguments)) {
            assert!(
                found == expected || found.is_nan() && expected.is_nan(),
                "{code} at {a}, {b} is {found}"
            );
        }
    }
    let unary: [(&str, &[[f32; 2]]); 11] = [
        ("maths_sin", &[[0.0, 0.0], [INFINITY, NAN]]),
        ("maths_cos", &[[0.0, 1.0], [-INFINITY, NAN]]),
        ("expr_asin", &[[1.0, FRAC_PI_2], [-1.1, NAN]]),
        ("expr_acos", &[[1.0, 0.0], [-1.0, PI], [5.0, NAN]]),
        ("maths_atan", &[[-INFINITY, -FRAC_PI_2]]),
        ("maths_sinh", &[[-200.0, -INFINITY]]),
        ("maths_cosh", &[[0.0, 1.0], [-200.0, INFINITY]]),
        ("maths_tanh", &[[-1e30, -1.0], [INFINITY, 1.0]]),
        (
            "maths_exp",
            &[
                [0.0, 1.0],
                [-INFINITY, 0.0],
                [-200.0, 0.0],
                [200.0, INFINITY],
            ],
        ),
        (
            "maths_log",
            &[
                [1.0, 0.0],
                [0.0, -INFINITY],
                [-0.0, -INFINITY],
                [-1.0, NAN],
                [INFINITY, INFINITY],
            ],
        ),
        ("expr_sqrt", &[[-1e-7, 0.0], [-1.0, NAN]]),
    ];
    for (name, rows) in unary {
        let rows = rows
            .iter()
            .chain(&[[NAN, NAN]])
            .map(|&[a, value]| [a, 0.0, value]);
        check(&format!("{name}(a)"), &rows.collect::<Vec<_>>());
    }
    check(
        "f32(abs(maths_sin(a)) <= 1.0)",
        &[[1e9, 0.0, 1.0], [-3e38, 0.0, 1.0]],
    );
    check(
        "maths_atan2(a, b)",
        &[
            [0.0, 2.0, 0.0],
            [2.0, 0.0, FRAC_PI_2],
            [2.0, -0.0, FRAC_PI_2],
            [0.0, -2.0, PI],
            [-2.0, 0.0, -FRAC_PI_2],
            [0.0, 0.0, 0.0],
            [1.0, -INFINITY, PI],
            [1.0, NAN, NAN],
        ],
    );
    check(
        "expr_pow(a, b)",
        &[
            [0.0, 0.1, 0.0],
            [0.0, 0.0, 1.0],
            [0.0, -0.1, INFINITY],
            [-2.0, 3.0, -8.0],
            [-2.0, 0.5, NAN],
            [INFINITY, -0.1, 0.0],
            [0.5, INFINITY, 0.0],
            [1.0, 1e30, 1.0],
            [10.0, 50.0, INFINITY],
            [NAN, 2.0, NAN],
            [2.0, NAN, NAN],
        ],
    );
}

#[test]
fn random_directions_are_on_the_circle() {
    let source = format!(
        "const DIMENSION = 2u; {}
        @group(0) @binding(0) var<uniform> unused: vec4f;
        @group(0) @binding(1) var<storage, read_write> points: array<vec2f>;
        @compute @workgroup_size(256) fn main(@builtin(local_invocation_index) i: u32) {{
            points[i] = on_circle((f32(i) + 0.5) / 256.0);
        }}",
        include_str!("../../../../shaders/random.wgsl")
    );
    for (i, &point) in run_workgroup(&source, &[[0.0; 4]], 512)
        .as_chunks()
        .0
        .iter()
        .enumerate()
    {
        let exact =
            glam::DVec2::from_angle(std::f64::consts::TAU * ((i as f64 + 0.5) / 256.0 - 0.5));
        assert!(
            glam::Vec2::from(point).as_dvec2().distance(exact) < 6e-7,
            "{i}: {point:?}"
        );
    }
}
