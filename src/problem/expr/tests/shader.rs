//! Generated shader code against the evaluator.

use glam::Vec3;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::geometry::spread;
use crate::gpu::{self, Binding};

const POINTS: usize = 64;

/// Points all over the unit cube, half of them on its faces at z = ±1.
fn points() -> Vec<Vec3> {
    let point = |i: usize| {
        let p = (spread::in_cube(i + 1) * 2.0 - 1.0).as_vec3();
        if i.is_multiple_of(2) {
            p
        } else {
            p.with_z(p.z.signum())
        }
    };
    (0..POINTS).map(point).collect()
}

/// The values of functions `case0`, `case1`, … at the points.
fn run(functions: &[String]) -> Vec<f32> {
    let call = |i| {
        format!(
            "values[{}u + id.x] = case{i}(points[id.x].xyz);\n",
            i * POINTS
        )
    };
    let source = format!(
        "{WGSL_PRELUDE}{}
        @group(0) @binding(0) var<uniform> points: array<vec4f, {POINTS}>;
        @group(0) @binding(1) var<storage, read_write> values: array<f32>;
        @compute @workgroup_size({POINTS}) fn main(@builtin(global_invocation_id) id: vec3u) {{\n{}}}",
        functions.concat(),
        (0..functions.len()).map(call).collect::<String>()
    );
    let padded: Vec<[f32; 4]> = points().iter().map(|p| p.extend(0.0).into()).collect();
    run_workgroup(&source, &padded, POINTS * functions.len())
}

/// Runs one workgroup of a shader that reads a uniform array, and writes `count` values.
pub fn run_workgroup(source: &str, input: &[[f32; 4]], count: usize) -> Vec<f32> {
    let gpu = gpu::for_tests();
    let input = gpu.uniform(bytemuck::cast_slice(input)).unwrap();
    let size = 4 * count as u64;
    let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
    let output = gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size,
        usage,
        mapped_at_creation: false,
    });
    let bindings = [Binding::Uniform, Binding::Output];
    let pipeline = gpu
        .pipeline("expressions", source, &bindings, None)
        .unwrap();
    let (mut encoder, resources) = (
        gpu.encoder(),
        [&input, &output].map(wgpu::Buffer::as_entire_binding),
    );
    pipeline.encode(&gpu, &mut encoder, &resources, None, 1);
    gpu.queue.submit([encoder.finish()]);
    bytemuck::pod_collect_to_vec(&gpu.read(&output, size).unwrap())
}

/// WGSL does not say what becomes of an f32 infinity on the way, as in `atan(x/0)`.
fn stays_finite(expr: &Expr, point: DVec3) -> bool {
    let up_to = |count: usize| Expr {
        nodes: expr.nodes[..count].into(),
        ..expr.clone()
    };
    (1..=expr.nodes.len()).all(|count| up_to(count).eval(point).abs() < 1e30)
}

/// Compares the two as the solver uses them: normalised by the range of the values. Where
/// `forgiving`, a value may also be off by as much as rounding of the position would change it.
fn compare(texts: &[String], frame: Frame, forgiving: bool) {
    let (mut functions, mut cases) = (Vec::new(), Vec::new());
    for (index, text) in texts.iter().enumerate() {
        let mut expr = Expr::parse(text).unwrap();
        expr.bind(&frame);
        let values: Vec<f64> = points()
            .iter()
            .map(|&p| expr.eval(frame.to_world(p)))
            .collect();
        let finite = values.iter().filter(|value| value.is_finite());
        let [low, high] = finite.fold([f64::MAX, f64::MIN], |[low, high], &v| {
            [low.min(v), high.max(v)]
        });
        let floor = if forgiving { low.abs().max(1.0) } else { 0.0 };
        let (offset, range) = if low < high {
            (low, (high - low).max(floor))
        } else {
            (0.0, if low == high { low.abs().max(1.0) } else { 1.0 })
        };
        functions.push(expr.to_wgsl(&format!("case{index}"), &frame, offset, 1.0 / range));
        cases.push((expr, offset, range));
    }
    let found = run(&functions);
    let (mut compared, mut faults) = (0, String::new());
    for (((expr, offset, range), found), code) in
        cases.iter().zip(found.chunks(POINTS)).zip(&functions)
    {
        for (p, &found) in points().into_iter().zip(found) {
            let at = |p: Vec3| (expr.eval(frame.to_world(p)) - offset) / range;
            let expected = at(p);
            let nudged = Vec3::AXES
                .iter()
                .flat_map(|&axis| [p + axis * 1e-5, p - axis * 1e-5]);
            let wobble: f64 = nudged.map(|q| (at(q) - expected).abs()).sum();
            let allowed = 1e-4 + if forgiving { wobble } else { 0.0 };
            if forgiving
                && !(allowed.is_finite() && *range < 1e30 && stays_finite(expr, frame.to_world(p)))
            {
                continue;
            }
            let agree = (f64::from(found) - expected).abs() <= allowed
                || !(found.is_finite() || expected.is_finite());
            compared += 1;
            if !agree {
                faults += &format!("{expr:?} at {p}: {found}, not {expected}\n{code}");
                break;
            }
        }
    }
    assert!(faults.is_empty(), "in {frame:?}:\n{faults}");
    assert!(2 * compared > found.len(), "most cases were passed over");
}

fn compare_list(texts: &str, centre: [f64; 3], scale: f64) {
    let texts: Vec<String> = texts.split(';').map(String::from).collect();
    compare(
        &texts,
        Frame {
            centre: centre.into(),
            scale,
        },
        false,
    );
}

#[test]
fn every_operation_agrees() {
    let call = |&(name, op): &(&str, Op)| {
        format!(
            "{name}({})",
            ["x", "y - 0.1", "z/2"][..op.arity()].join(", ")
        )
    };
    let calls: Vec<String> = op::FUNCTIONS.iter().map(call).collect();
    compare_list(&calls.join(";"), [0.1, 0.0, -0.2], 0.8);
    let others = "x^2; x^3; (x - 2)^-3; x^0; abs(x)^2.5; x^1.5; 2^x; (y + 2)^x; (-1)^floor(4*x); (x + 1)^70; x/(y + 2);
        x < y or not z > 0; 0 < x < y; mod(floor(9*x), 3) == 0; mod(7*x, -2); hypot(x, y, z); x - x; 3; tanh(500*x);
        if(x > 5, 1/0, y); if(x > 0, sqrt(x), -1); x/0; 0/0; min(x, 1e300); 1e-50*x; 1e50*x; exp(-400*(x^2 + y^2)) + z";
    compare_list(others, [0.1, 0.0, -0.2], 0.8);
}

#[test]
fn parts_far_from_the_origin_keep_their_detail() {
    let texts = "x - 1000000; x; sin(6*x)*cos(5*y); y > -5e5; x*y; x^2 - y^2; (x - 1e6)^2; abs(x); max(x, 0); sqrt(x); log(hypot(x, y));
        1/x; atan2(y, x); floor(3*x); mod(x, 0.7); fract(y); if(z > 2e4, x, x + 1); smoothstep(999999.5, 1000000.5, x); 1e9 + sin(z); exp(x/1e5)";
    compare_list(texts, [1e6, -5e5, 2e4], 1.0);
}

#[test]
fn tiny_and_huge_parts_keep_their_detail() {
    let texts = "x*y*z; x^8 - y^8; 1/hypot(x, y, z); log(abs(x)); x > y; atan2(y, x); min(x, y)";
    compare_list(
        &format!("{texts}; exp(x); sin(x + 1); sin(4e6*x); 1 + 1000*x^2"),
        [0.0; 3],
        1e-6,
    );
    compare_list(&format!("{texts}; sin(x/2e5)"), [0.0; 3], 1e6);
}

#[test]
fn faces_are_on_the_same_side_of_every_jump() {
    let texts = "z == 0.7; z >= 0.7; z > 0.1; z != 0.1; z < 0.7; abs(z - 0.4) >= 0.3; step(0.7, z); sign(z - 0.1); floor(10*z); ceil(10*z);
        fract(10*z); mod(z, 0.35); atan2(z - 0.7, x); sin(10*pi*z) > 0";
    compare_list(texts, [0.0, 0.0, 0.4], 0.3);
}

#[test]
fn the_longest_and_deepest_expressions_compile() {
    let series: Vec<String> = (1..300).map(|k| format!("sin({k}*x/50)/{k}")).collect();
    compare_list(
        &format!(
            "{};{}x{}",
            series.join("+"),
            "sin(y + ".repeat(100),
            ")".repeat(100)
        ),
        [0.0; 3],
        0.5,
    );
}

fn random(rng: &mut StdRng, depth: u32) -> String {
    if depth == 0 {
        let leaf = ["x", "y", "z", "x", "y", "2", "0.37", "(-1.3)"];
        return leaf[rng.random_range(0..leaf.len())].into();
    }
    let mut operand = || {
        let depth = rng.random_range(0..depth);
        random(rng, depth)
    };
    let operands = [operand(), operand(), operand()];
    let infix = ["+", "-", "*", "*", "/", "^", "<", ">="];
    if rng.random_bool(0.5) {
        return format!(
            "({} {} {})",
            operands[0],
            infix[rng.random_range(0..infix.len())],
            operands[1]
        );
    }
    let (name, op) = op::FUNCTIONS[rng.random_range(0..op::FUNCTIONS.len())];
    format!("{name}({})", operands[..op.arity()].join(", "))
}

#[test]
fn random_expressions_agree() {
    let mut rng = StdRng::seed_from_u64(1);
    for (centre, scale) in [
        ([0.11, -0.23, 0.07], 1.0),
        ([3.1, 0.4, -2.3], 0.27),
        ([1.4, 0.6, 0.2], 1e-3),
    ] {
        let texts: Vec<String> = (0..120).map(|_| random(&mut rng, 4)).collect();
        compare(
            &texts,
            Frame {
                centre: centre.into(),
                scale,
            },
            true,
        );
    }
}
