//! Assembles the walk shader for one problem and one way of using it.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::Solver;
use crate::control::{NetworkBinding, SourceSampling};
use crate::geometry::Dimension;
use crate::problem::Condition;
use crate::problem::expr::WGSL_PRELUDE;

/// Steps recorded of a traced walk.
pub const MAX_RECORDS: usize = 48;
/// A walk this long is ended where it stands, and counted as cut short.
const MAX_STEPS: u32 = 16_384;

/// lavapipe silently ends every loop once an invocation has run 65,535 iterations of them all.
const LOOP_BUDGET: u32 = 60_000;
/// Keeps a dispatch far from the two seconds after which desktop drivers reset the device.
const MAX_ROUNDS: u32 = 2048;

/// How a walk accounts for f.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SourceTerm {
    None,
    EachStep(SourceSampling),
    /// One sample a walk, so that a fitted term can be taken off it at little cost.
    Once,
}

/// The choices that are compiled into a walk shader.
pub struct Kernel {
    pub source: SourceTerm,
    pub keep_ends: bool,
    /// Record the steps with at least this radius.
    pub record_from: Option<f32>,
    pub network: Option<NetworkBinding>,
}

impl Kernel {
    /// Walks of u itself, or with `residual` of u less a fitted function.
    pub fn new(solver: &Solver, sampling: SourceSampling, residual: bool) -> Self {
        let source = match (solver.has_source(), residual) {
            (false, _) => SourceTerm::None,
            (true, false) => SourceTerm::EachStep(sampling),
            (true, true) => SourceTerm::Once,
        };
        Self {
            source,
            keep_ends: residual,
            record_from: None,
            network: None,
        }
    }

    /// More steps in a round spread the cost of the search thinner, but leave lanes that have
    /// arrived idle for longer. A walk takes about half as many steps in 2D.
    fn cheap_steps(&self, dimension: Dimension) -> u32 {
        match (dimension, self.source) {
            (Dimension::Three, SourceTerm::None | SourceTerm::Once) => 12,
            (Dimension::Three, SourceTerm::EachStep(_)) => 8,
            (Dimension::Two, _) => 6,
        }
    }

    /// Rounds that one dispatch may run.
    fn rounds(&self, solver: &Solver) -> u32 {
        let network = self.network.as_ref().map_or(0, |n| 2 * n.loop_iterations);
        // The 8 are the descent to a list, and each loop's last test.
        let iterations =
            self.cheap_steps(solver.problem.domain.dimension) + search_steps(solver) + 8 + network;
        (LOOP_BUDGET / iterations).clamp(1, MAX_ROUNDS)
    }

    pub fn wgsl(&self, solver: &Solver) -> String {
        let dimension = solver.problem.domain.dimension;
        let source = match self.source {
            SourceTerm::None => "SOURCE_NONE",
            SourceTerm::EachStep(SourceSampling::Green) => "SOURCE_GREEN",
            SourceTerm::EachStep(SourceSampling::Uniform) => "SOURCE_UNIFORM",
            SourceTerm::Once => "SOURCE_ONCE",
        };
        let cache = self
            .network
            .as_ref()
            .is_some_and(|n| n.cache_steps.is_some());
        let constants = [
            ("DIMENSION", format!("{}u", dimension.count())),
            ("SOURCE", source.into()),
            ("KEEP_ENDS", self.keep_ends.to_string()),
            ("RECORD_STEPS", self.record_from.is_some().to_string()),
            ("CORRECT", self.network.is_some().to_string()),
            ("CACHE", cache.to_string()),
            ("CHEAP_STEPS", format!("{}u", self.cheap_steps(dimension))),
            ("SEARCH_STEPS", format!("{}u", search_steps(solver))),
            ("ROUNDS", format!("{}u", self.rounds(solver))),
            ("MAX_STEPS", format!("{MAX_STEPS}u")),
            ("MAX_RECORDS", format!("{MAX_RECORDS}u")),
        ];
        let mut text: String = constants
            .map(|(name, value)| format!("const {name} = {value};\n"))
            .concat();
        text += &solver.shared.device_grid.constants;
        text += include_str!("../../shaders/random.wgsl");
        text += include_str!("../../shaders/source.wgsl");
        text += include_str!("../../shaders/distance.wgsl");
        text += include_str!("../../shaders/walk.wgsl");
        text += self
            .network
            .as_ref()
            .map_or(include_str!("../../shaders/control/none.wgsl"), |n| {
                &n.source
            });
        text + WGSL_PRELUDE + &problem_wgsl(solver)
    }
}

/// Primitives looked at in a round: enough to finish most lists.
fn search_steps(solver: &Solver) -> u32 {
    ((1.5 * solver.shared.grid.list_length).round() as u32).clamp(4, 64)
}

/// `source_value` and `boundary_value`, in unit coordinates and normalised values.
fn problem_wgsl(solver: &Solver) -> String {
    let problem = &solver.problem;
    let frame = &problem.domain.frame;
    let factor = 1.0 / solver.value_scale;
    let mut text = problem.equation.source.to_wgsl(
        "source_value",
        frame,
        0.0,
        frame.scale * frame.scale * factor,
    );
    let Condition::Dirichlet(default) = &problem.equation.boundary;
    text += &default.to_wgsl("boundary_default", frame, solver.value_offset, factor);

    // Groups that share an expression share a case.
    let mut cases: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
    if !problem.equation.groups.is_empty() {
        let groups = problem.domain.mesh.labels.len() as u32;
        for group in (0..groups).filter(|&group| problem.boundary(group).text() != default.text()) {
            cases
                .entry(problem.boundary(group).text())
                .or_default()
                .push(group);
        }
    }
    let mut arms = String::new();
    for groups in cases.values() {
        let name = format!("boundary_group_{}", groups[0]);
        text += &problem
            .boundary(groups[0])
            .to_wgsl(&name, frame, solver.value_offset, factor);
        let labels: String = groups.iter().map(|group| format!("{group}u, ")).collect();
        _ = writeln!(arms, "case {labels}{{ return {name}(p); }}");
    }
    text + &format!(
        "fn boundary_value(p: vec3f, group: u32) -> f32 {{\nswitch group {{\n{arms}default {{ return boundary_default(p); }}\n}}\n}}\n"
    )
}
