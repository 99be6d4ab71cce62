//! Assembles the shaders of `shaders/walk` for one problem and one way of walking.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::{Solver, records};
use crate::control::harmonic::HarmonicBinding;
use crate::control::{NetworkBinding, SourceSampling};
use crate::geometry::Dimension;
use crate::problem::Condition;
use crate::problem::expr::WGSL_PRELUDE;

/// Steps recorded of a traced walk.
pub const MAX_RECORDS: usize = 48;
/// A walk this long is ended where it stands, and counted as cut short.
pub const MAX_STEPS: u32 = 16_384;

/// lavapipe silently ends every loop once an invocation has run 65,535 iterations of them all.
pub const LOOP_BUDGET: u32 = 60_000;
/// Keeps a dispatch far from the two seconds after which desktop drivers reset the device.
const MAX_ROUNDS: u32 = 2048;
/// A network's multiplications in one lane of a dispatch, for the same reason. Over the fewest
/// lanes that hardware is given, they are half a second at 40 billion a second.
const MAX_MULTIPLICATIONS: u32 = 1_200_000;

macro_rules! shader {
    ($name:literal) => {
        include_str!(concat!("../../shaders/", $name, ".wgsl"))
    };
}

/// How a walk accounts for f: a file of `shaders/walk/source`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceTerm {
    None,
    EachStep(SourceSampling),
    Once,
}

/// What is kept of each walk: a file of `shaders/walk/record`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recording {
    Nothing,
    Ends,
    Steps,
}

/// The choices that are compiled into a walk shader.
pub struct Kernel {
    pub source: SourceTerm,
    pub recording: Recording,
    pub network: Option<NetworkBinding>,
}

impl Kernel {
    pub fn plain(solver: &Solver, sampling: SourceSampling) -> Self {
        Self::new(solver, SourceTerm::EachStep(sampling), Recording::Nothing)
    }

    /// For walks that a fit can be taken off.
    pub fn for_fit(solver: &Solver) -> Self {
        Self::new(solver, SourceTerm::Once, Recording::Ends)
    }

    fn new(solver: &Solver, source: SourceTerm, recording: Recording) -> Self {
        Self {
            source: if solver.has_source() {
                source
            } else {
                SourceTerm::None
            },
            recording,
            network: None,
        }
    }

    pub fn keeps_first_steps(&self) -> bool {
        self.recording == Recording::Ends && self.source == SourceTerm::None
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
    pub fn rounds(&self, solver: &Solver) -> u32 {
        let network = self.network.as_ref();
        // The 8 are the descent to a list, and each loop's last test.
        let iterations = self.cheap_steps(solver.problem.domain.dimension)
            + search_steps(solver)
            + 8
            + network.map_or(0, |n| 2 * n.loop_iterations);
        let watched = network.filter(|_| solver.gpu.profile.has_watchdog);
        let most = watched.map_or(u32::MAX, |n| MAX_MULTIPLICATIONS / n.multiplications);
        (LOOP_BUDGET / iterations).min(most).clamp(1, MAX_ROUNDS)
    }

    pub fn wgsl(&self, solver: &Solver) -> String {
        let (dimension, network) = (solver.problem.domain.dimension, self.network.as_ref());
        let uses_cache = network.is_some_and(|n| n.cache_steps.is_some());
        let constants = [
            ("MAY_SHARE", self.keeps_first_steps().to_string()),
            ("USES_CACHE", uses_cache.to_string()),
            ("CHEAP_STEPS", format!("{}u", self.cheap_steps(dimension))),
            ("SEARCH_STEPS", format!("{}u", search_steps(solver))),
            ("ROUNDS", format!("{}u", self.rounds(solver))),
            ("MAX_STEPS", format!("{MAX_STEPS}u")),
            ("MAX_RECORDS", format!("{MAX_RECORDS}u")),
        ];
        let constants = constants.map(|(name, value)| format!("const {name} = {value};\n"));
        let source = match self.source {
            SourceTerm::None => shader!("walk/source/none"),
            SourceTerm::EachStep(SourceSampling::Green) => concat!(
                shader!("walk/source/each_step"),
                "fn sample_ball() -> BallSample { return sample_green(); }\n"
            ),
            SourceTerm::EachStep(SourceSampling::Uniform) => concat!(
                shader!("walk/source/each_step"),
                "fn sample_ball() -> BallSample { return sample_uniform(); }\n"
            ),
            SourceTerm::Once => shader!("walk/source/once"),
        };
        let recording = match self.recording {
            Recording::Nothing => shader!("walk/record/nothing"),
            Recording::Ends => shader!("walk/record/ends"),
            Recording::Steps => shader!("walk/record/steps"),
        };
        let control = network.map_or([shader!("control/none"), ""], |network| {
            [shader!("control/network"), &network.source]
        });
        [
            &preamble(solver),
            &constants.concat(),
            &solver.shared.device_grid.declarations,
            shader!("random"),
            shader!("walk/distance"),
            shader!("walk/state"),
            shader!("walk/green"),
            shader!("walk/step"),
            shader!("walk/boundary"),
            shader!("walk/main"),
            source,
            recording,
            &control.concat(),
            WGSL_PRELUDE,
            &problem_wgsl(solver),
        ]
        .concat()
    }
}

fn preamble(solver: &Solver) -> String {
    let dimension = solver.problem.domain.dimension.count();
    format!("const DIMENSION = {dimension}u;\n{}", records::WGSL)
}

/// The kernel that takes a fit off finished walks.
pub fn subtract_wgsl(solver: &Solver) -> String {
    let has_source = format!("const HAS_SOURCE = {};\n", solver.has_source());
    preamble(solver) + &has_source + HarmonicBinding::WGSL
}

pub fn rescore_wgsl() -> String {
    [records::WGSL, shader!("walk/rescore")].concat()
}

pub fn share_wgsl(solver: &Solver) -> String {
    preamble(solver) + shader!("walk/share")
}

/// Primitives looked at in a round: enough to finish most lists.
fn search_steps(solver: &Solver) -> u32 {
    ((1.5 * solver.shared.grid.list_length).round() as u32).clamp(4, 64)
}

/// `source_value` and `boundary_value`, in unit coordinates and normalised values.
fn problem_wgsl(solver: &Solver) -> String {
    let (problem, equation) = (&solver.problem, &solver.problem.equation);
    let frame = &problem.domain.frame;
    let (offset, factor) = (solver.values.offset, 1.0 / solver.values.scale);
    let area = frame.scale * frame.scale;
    let mut text = (equation.source).to_wgsl("source_value", frame, 0.0, area * factor);
    let Condition::Dirichlet(default) = &equation.boundary;
    text += &default.to_wgsl("boundary_default", frame, offset, factor);

    // Groups that share an expression share a case.
    let mut cases: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
    for group in 0..problem.domain.mesh.labels.len() as u32 {
        let g = problem.boundary(group);
        if g != default {
            cases.entry(g.text()).or_default().push(group);
        }
    }
    let mut arms = String::new();
    for groups in cases.values() {
        let name = format!("boundary_group_{}", groups[0]);
        text += &(problem.boundary(groups[0])).to_wgsl(&name, frame, offset, factor);
        let labels: String = groups.iter().map(|group| format!("{group}u, ")).collect();
        _ = writeln!(arms, "case {labels}{{ value = {name}(p); }}");
    }
    // DirectX 12's default compiler refuses a function whose returns are all inside a switch.
    let body = if cases.is_empty() {
        "return boundary_default(p);".into()
    } else {
        let default = "default { value = boundary_default(p); }";
        format!("var value: f32;\nswitch group {{\n{arms}{default}\n}}\nreturn value;")
    };
    text + &format!("fn boundary_value(p: vec3f, group: u32) -> f32 {{\n{body}\n}}\n")
}
