//! The expression language's functions in a shader, against the same functions in f64.

use std::fmt::Write;

use glam::{DVec3, Vec3, Vec4};

use super::{Finding, Rig};
use crate::Result;
use crate::geometry::{Frame, spread};
use crate::gpu::{Binding, Gpu, GrowingBuffer};
use crate::problem::Expr;
use crate::problem::expr::WGSL_PRELUDE;

/// Every function, with arguments that cover its usual range as x, y and z go from −1 to 1.
pub(super) const CALLS: &str = "sin(7*x); cos(7*x); tan(1.2*x); asin(0.95*x); acos(0.95*x); \
    atan(4*x); atan2(y, x); sinh(3*x); cosh(3*x); tanh(4*x); exp(3*x); log(1.1 + x); \
    sqrt(1.1 + x); hypot(x, y, z); (1.5 + x)^(2*y); x^3/(2 + y); abs(x); sign(x - 0.1); \
    floor(4*x + 0.3); ceil(4*x + 0.3); fract(4*x + 0.3); mod(3*x + 0.1, 0.7); min(x, y); \
    max(x, y); clamp(x, -0.3, 0.6); step(0.1, x); smoothstep(-0.5, 0.7, x); if(x > 0.1, y, z)";

const POINTS: usize = 1024;
/// The error allowed, as a part of a function's largest value: some tens of f32 steps. WGSL would
/// let a driver's own sine be off by 5e-4.
const MOST_ERROR: f64 = 3e-6;

pub(super) fn agree_with_f64(rig: &mut Rig) -> Result<Finding> {
    let frame = Frame {
        centre: DVec3::ZERO,
        scale: 1.0,
    };
    let mut calls = Vec::new();
    for text in CALLS.split("; ") {
        let mut call = Expr::parse(text)?;
        call.bind(&frame);
        calls.push(call);
    }
    // Drivers get atan2 wrong on the axes, so the first points lie there.
    let axes = [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y].map(|axis| 0.5 * axis);
    let spread = (1..).map(|index| (2.0 * spread::in_cube(index) - 1.0).as_vec3());
    let points = Vec::from_iter(axes.into_iter().chain(spread).take(POINTS));
    let found = evaluate(&rig.gpu, &calls, &frame, &points)?;

    let errors = calls.iter().zip(found.chunks(POINTS)).map(|(call, found)| {
        let exact = Vec::from_iter(points.iter().map(|point| call.eval(point.as_dvec3())));
        let size = exact.iter().fold(0.0, |size, value| value.abs().max(size));
        let gaps = found
            .iter()
            .zip(exact)
            .map(|(&a, b)| (f64::from(a) - b).abs());
        // In the total order, a NaN whose sign is cleared is larger than any number.
        let gap = gaps.max_by(f64::total_cmp).unwrap_or(f64::NAN);
        ((gap / size).abs(), call.text())
    });
    let worst = errors.max_by(|a, b| a.0.total_cmp(&b.0));
    let (error, text) = worst.expect("there are functions");
    Ok(Finding {
        is_sound: error < MOST_ERROR,
        figure: format!("worst error {error:.1e} of the largest value, in {text}"),
    })
}

/// Each expression's values at all the points, one expression after another.
fn evaluate(gpu: &Gpu, calls: &[Expr], frame: &Frame, points: &[Vec3]) -> Result<Vec<f32>> {
    let (mut source, mut body) = (WGSL_PRELUDE.to_owned(), String::new());
    for (index, call) in calls.iter().enumerate() {
        source += &call.to_wgsl(&format!("call_{index}"), frame, 0.0, 1.0);
        let first = index * POINTS;
        _ = writeln!(
            body,
            "values[{first}u + id.x] = call_{index}(points[id.x].xyz);"
        );
    }
    source += &format!(
        "@group(0) @binding(0) var<uniform> points: array<vec4f, {POINTS}>;
        @group(0) @binding(1) var<storage, read_write> values: array<f32>;
        @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {{\n{body}}}"
    );
    let bindings = [Binding::Uniform, Binding::Output];
    let pipeline = gpu.pipeline("functions' shader", &source, &bindings, None)?;

    let padded: Vec<Vec4> = points.iter().map(|point| point.extend(0.0)).collect();
    let input = gpu.uniform(bytemuck::cast_slice(&padded))?;
    let bytes = (size_of::<f32>() * POINTS * calls.len()) as u64;
    let output = GrowingBuffer::storage().at_least(gpu, bytes)?;
    let resources = [input.as_entire_binding(), output.as_entire_binding()];
    let mut encoder = gpu.encoder();
    pipeline.encode(gpu, &mut encoder, &resources, None, POINTS);
    let readback = gpu.submit(encoder, &[(&output, bytes)], &mut GrowingBuffer::staging())?;
    gpu.wait(readback, bytemuck::pod_collect_to_vec)
}
