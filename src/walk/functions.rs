//! The problem's expressions as shader functions, in unit coordinates and normalised values.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::Solver;
use crate::geometry::Frame;
use crate::problem::expr::WGSL_PRELUDE;
use crate::problem::{Expr, Law};

/// `source_value`, and for a point, its normal and its tag: `boundary_value`, `wall_inflow` and
/// `wall_absorption`.
pub fn wgsl(solver: &Solver) -> String {
    let (problem, frame) = (&solver.problem, &solver.problem.domain.frame);
    let (offset, factor) = (solver.values.offset, 1.0 / solver.values.scale);
    let (mut values, mut inflows, mut absorptions) = (Vec::new(), Vec::new(), Vec::new());
    let mut varies = String::from("false");
    for (region, tag) in problem.boundary.regions.iter().zip(0..) {
        match &region.law {
            Law::Fixed(g) => values.push((tag, g.clone())),
            Law::Wall { absorption, inflow } => {
                inflows.push((tag, solver.values.shifted_inflow(absorption, inflow)));
                absorptions.push((tag, absorption.clone()));
                if absorption.constant().is_none() {
                    _ = write!(varies, " | (tag == {tag}u)");
                }
            }
        }
    }
    let area = frame.scale * frame.scale;
    [
        WGSL_PRELUDE,
        &(problem.equation.source).to_wgsl("source_value", frame, 0.0, area * factor),
        &by_tag("boundary_value", &values, frame, offset, factor),
        &by_tag("wall_inflow", &inflows, frame, 0.0, frame.scale * factor),
        &by_tag("wall_absorption", &absorptions, frame, 0.0, frame.scale),
        &format!("fn absorption_varies(tag: u32) -> bool {{\nreturn {varies};\n}}\n"),
    ]
    .concat()
}

/// A function that picks among `expressions` by the tag. It is never called with any other tag.
fn by_tag(
    name: &str,
    expressions: &[(u32, Expr)],
    frame: &Frame,
    offset: f64,
    factor: f64,
) -> String {
    // Tags that share an expression share a case.
    let mut cases: BTreeMap<&str, (&Expr, Vec<u32>)> = BTreeMap::new();
    for (tag, expr) in expressions {
        cases
            .entry(expr.text())
            .or_insert((expr, Vec::new()))
            .1
            .push(*tag);
    }
    let mut cases: Vec<_> = cases.into_values().collect();
    cases.sort_by_key(|(_, tags)| std::cmp::Reverse(tags.len()));
    let (mut text, mut arms) = (String::new(), String::new());
    for (index, (expr, tags)) in cases.iter().enumerate() {
        text += &expr.to_boundary_wgsl(&format!("{name}_{index}"), frame, offset, factor);
        let labels = match index {
            0 => "default".into(),
            _ => tags
                .iter()
                .fold(String::from("case"), |all, tag| format!("{all} {tag}u,")),
        };
        _ = writeln!(arms, "{labels} {{ value = {name}_{index}(p, n); }}");
    }
    // DirectX 12's default compiler refuses a function whose returns are all inside a switch.
    let body = match cases.len() {
        0 => "return 0.0;".into(),
        1 => format!("return {name}_0(p, n);"),
        _ => format!("var value: f32;\nswitch tag {{\n{arms}}}\nreturn value;"),
    };
    text + &format!("fn {name}(p: vec3f, n: vec3f, tag: u32) -> f32 {{\n{body}\n}}\n")
}
