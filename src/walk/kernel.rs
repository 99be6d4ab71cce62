//! Assembles the shaders of `shaders/walk` for one problem and one way of walking.

use super::{Solver, functions, records, scenery};
use crate::control::{NetworkBinding, SourceSampling};
use crate::geometry::Dimension;
use crate::problem::Law;

/// Steps recorded of a traced walk.
pub const MAX_RECORDS: usize = 48;
/// A walk this long is ended where it stands, and counted as cut short: on spheres, and on stars.
const MAX_STEPS: [u32; 2] = [1 << 14, 1 << 20];
/// No star is smaller, in unit coordinates, or a walk could stick at an edge.
pub const LEAST_STAR: f32 = 1e-5;
/// The part of shared walks that stand for the inside of their ball, where any do.
const INSIDE_SHARE: f32 = 0.3;
/// A cheap network corrects this many steps in a round. One a round would pay for a search each time.
const CORRECTED_RUN: u32 = 3;
/// A deep network costs far more than a round's other work. That is repeated, so that more lanes need it.
const DEEP_PASSES: u32 = 4;
/// The horizon leaves this much room round the bodies.
const HORIZON_MARGIN: f64 = 1.02;

/// lavapipe silently ends every loop once an invocation has run 65,535 iterations of them all.
pub const LOOP_BUDGET: u32 = 60_000;
/// Keeps a dispatch far from the two seconds after which desktop drivers reset the device.
const MAX_ROUNDS: u32 = 2048;
/// Faces that one lane surveys in a dispatch, for the same reason.
const MAX_SURVEYED: u32 = 16_384;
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

/// What the first step of a walk is kept for, if its task has a ball to open in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    /// Other points of the ball.
    Shared,
    Gradient,
}

/// The choices that are compiled into a walk shader.
#[derive(Clone)]
pub struct Kernel {
    pub source: SourceTerm,
    pub recording: Recording,
    pub network: Option<NetworkBinding>,
    /// The texture of a [`Guide`](crate::control::Guide).
    pub guide: Option<wgpu::TextureView>,
    /// The cores of the stations at which its walks end, one for each cell of the walls' grid.
    pub stations: Option<wgpu::TextureView>,
    pub opening: Option<Opening>,
    /// Whether a fit can be taken off its walks.
    pub takes_fit: bool,
}

/// How the work of a round is divided.
struct Round {
    /// Surveys of the walls, each with this many steps before it that need none.
    surveys: u32,
    cheap_steps: u32,
    /// Steps that a network corrects, after the search.
    costly_steps: u32,
    /// How often the cheap steps and the search may be repeated before those.
    passes: u32,
    /// Faces in a survey, and primitives in a search: enough to finish most lists.
    survey_steps: u32,
    search_steps: u32,
}

impl Kernel {
    pub fn plain(solver: &Solver, sampling: SourceSampling) -> Self {
        Self {
            source: match solver.has_source() {
                true => SourceTerm::EachStep(sampling),
                false => SourceTerm::None,
            },
            recording: Recording::Nothing,
            network: None,
            guide: None,
            stations: None,
            opening: None,
            takes_fit: false,
        }
    }

    /// For walks that a fit can be taken off.
    pub fn for_fit(solver: &Solver) -> Self {
        Self {
            source: match fit_samples_source(solver) {
                true => SourceTerm::Once,
                false => SourceTerm::None,
            },
            recording: Recording::Ends,
            network: None,
            guide: None,
            stations: None,
            opening: Some(Opening::Shared),
            takes_fit: true,
        }
    }

    /// The same, with first steps that are kept for this.
    pub fn opened(self, opening: Opening) -> Self {
        Self {
            recording: Recording::Ends,
            opening: Some(opening),
            ..self
        }
    }

    /// Whether some walks open into their ball, to stand for the source and the screening there. A
    /// fit takes a constant source away, but the gradient is wanted before there is one.
    pub fn samples_inside(&self, solver: &Solver) -> bool {
        match self.opening {
            Some(Opening::Shared) if self.takes_fit => solver.exact_bowl().is_none(),
            Some(_) => fit_samples_source(solver),
            None => false,
        }
    }

    /// How many [`Shares`](records::Shares) each of a batch's sharers gets.
    pub fn shares_each(&self) -> usize {
        if self.opening == Some(Opening::Gradient) {
            4
        } else {
            1
        }
    }

    /// Whether walks keep samples of the walls and their last weight, for a fit to be taken off them.
    pub fn samples_walls(&self, solver: &Solver) -> bool {
        self.takes_fit && self.recording == Recording::Ends && solver.problem.needs_stars()
    }

    /// More steps in a round spread the cost of the search thinner, but leave lanes that have
    /// arrived idle for longer. A walk takes about half as many steps in 2D.
    fn round(&self, solver: &Solver) -> Round {
        let (has_walls, shared) = (solver.has_walls(), &solver.shared);
        let on_spheres = (self.network.as_ref()).filter(|_| !solver.problem.needs_stars());
        let cheap_steps = match (solver.problem.domain.dimension, self.source) {
            (Dimension::Two, _) if has_walls => 3,
            _ if has_walls => 1,
            (Dimension::Three, SourceTerm::None | SourceTerm::Once) => 12,
            (Dimension::Three, SourceTerm::EachStep(_)) => 8,
            (Dimension::Two, _) => 6,
        };
        Round {
            surveys: match solver.problem.domain.dimension {
                _ if !has_walls => 1,
                Dimension::Three if self.stations.is_none() => 9,
                _ => 6,
            },
            cheap_steps,
            costly_steps: match on_spheres {
                Some(network) if network.takes_runs => CORRECTED_RUN,
                _ => 1,
            },
            passes: match on_spheres {
                Some(network) if network.is_deep => DEEP_PASSES,
                _ => 1,
            },
            survey_steps: shared
                .walls
                .as_ref()
                .map_or(1, |walls| walls.list_length as u32),
            search_steps: ((1.5 * shared.grid.list_length - 1.0).round() as u32).clamp(3, 64),
        }
    }

    /// Rounds that one dispatch may run.
    pub fn rounds(&self, solver: &Solver) -> u32 {
        let (network, round) = (self.network.as_ref(), self.round(solver));
        // A descent to a list takes up to 8, with its loop's last test. Each step makes one to the walls.
        let per_step = if solver.has_walls() { 9 } else { 1 };
        let surveyed = round.surveys * round.survey_steps;
        let pass = per_step * (round.surveys * (round.cheap_steps + 1) + 3)
            + surveyed
            + round.search_steps
            + 8;
        let iterations = round.passes * pass
            + (round.costly_steps + 1) * (1 + network.map_or(0, |n| n.loop_iterations));
        let most = match solver.gpu.profile.has_watchdog {
            true => network
                .map_or(u32::MAX, |n| {
                    MAX_MULTIPLICATIONS / (round.costly_steps * n.multiplications)
                })
                .min(MAX_SURVEYED / surveyed),
            false => u32::MAX,
        };
        (LOOP_BUDGET / iterations).min(most).clamp(1, MAX_ROUNDS)
    }

    pub fn wgsl(&self, solver: &Solver) -> String {
        let (network, round) = (self.network.as_ref(), self.round(solver));
        let uses_cache = network.is_some_and(|n| n.cache_steps.is_some());
        let constants = [
            ("HAS_TAGS", solver.shared.scenery.has_tags().to_string()),
            ("IS_GUIDED", self.guide.is_some().to_string()),
            ("USES_CACHE", uses_cache.to_string()),
            ("SURVEYS", format!("{}u", round.surveys)),
            ("CHEAP_STEPS", format!("{}u", round.cheap_steps)),
            ("COSTLY_STEPS", format!("{}u", round.costly_steps)),
            ("PASSES", format!("{}u", round.passes)),
            ("SURVEY_STEPS", format!("{}u", round.survey_steps)),
            ("SEARCH_STEPS", format!("{}u", round.search_steps)),
            ("ROUNDS", format!("{}u", self.rounds(solver))),
            ("MAX_STEPS", format!("{}u", max_steps(solver))),
            ("MAX_RECORDS", format!("{MAX_RECORDS}u")),
            ("LEAST_STAR", format!("{LEAST_STAR:e}f")),
            (
                "HORIZON",
                format!("{:e}f", HORIZON_MARGIN * solver.problem.horizon),
            ),
            (
                "FLUX_LOCAL_TIME",
                format!("{:e}f", scenery::flux_local_time(&solver.problem)),
            ),
        ];
        let steps = match solver.problem.needs_stars() {
            true => concat!(
                shader!("walk/star/survey"),
                shader!("walk/star/open_space"),
                shader!("walk/star/step")
            ),
            false => shader!("walk/sphere"),
        };
        let visits = match self.samples_walls(solver) {
            true => shader!("walk/visits/sampled"),
            false => shader!("walk/visits/each"),
        };
        let stations = match self.stations {
            Some(_) => shader!("walk/stations/legs"),
            None => shader!("walk/stations/none"),
        };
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
            &self.preamble(solver),
            &declare(&constants),
            &solver.shared.device_grid.declarations,
            shader!("random"),
            shader!("walk/distance"),
            shader!("walk/state"),
            shader!("walk/green"),
            shader!("walk/opening"),
            shader!("control/guide"),
            steps,
            visits,
            stations,
            shader!("walk/boundary"),
            shader!("walk/main"),
            source,
            recording,
            &control.concat(),
            &functions::wgsl(solver),
        ]
        .concat()
    }

    /// The records, what kind of problem it is, and what this kernel keeps of its walks.
    fn preamble(&self, solver: &Solver) -> String {
        let inside_share = if self.samples_inside(solver) {
            INSIDE_SHARE
        } else {
            0.0
        };
        let constants = [
            (
                "SAMPLES_SOURCE",
                (self.source != SourceTerm::None).to_string(),
            ),
            ("TAKES_FIT", self.takes_fit.to_string()),
            ("HAS_OPENING", self.opening.is_some().to_string()),
            (
                "FINDS_GRADIENT",
                (self.opening == Some(Opening::Gradient)).to_string(),
            ),
            ("INSIDE_SHARE", format!("{inside_share:e}f")),
        ];
        declare(&constants) + &preamble(solver)
    }

    /// The kernel that takes a fit off finished walks.
    pub fn subtract_wgsl(&self, solver: &Solver) -> String {
        self.preamble(solver)
            + shader!("maths")
            + shader!("control/harmonic/terms")
            + shader!("control/harmonic/ends")
    }

    /// The kernel that then takes the fit's vanes off.
    pub fn vanes_wgsl(&self, solver: &Solver) -> String {
        self.preamble(solver) + shader!("maths") + shader!("control/harmonic/vanes")
    }

    pub fn share_wgsl(&self, solver: &Solver) -> String {
        self.preamble(solver) + shader!("maths") + shader!("walk/share")
    }
}

pub fn max_steps(solver: &Solver) -> u32 {
    MAX_STEPS[usize::from(solver.problem.needs_stars())]
}

/// With screening, a fit leaves a source even where there is none.
fn fit_samples_source(solver: &Solver) -> bool {
    solver.has_source() || solver.problem.equation.screening > 0.0
}

pub fn declare(constants: &[(&str, String)]) -> String {
    let line = |(name, value): &(&str, String)| format!("const {name} = {value};\n");
    constants.iter().map(line).collect()
}

fn preamble(solver: &Solver) -> String {
    let (problem, dimension) = (&solver.problem, solver.problem.domain.dimension.count());
    let laws = || problem.boundary.regions.iter().map(|region| &region.law);
    let has_absorption =
        laws().any(|law| matches!(law, Law::Wall { absorption, .. } if !absorption.is_zero()));
    let has_inflow = laws().any(|law| matches!(law, Law::Wall { inflow, .. } if !inflow.is_zero()));
    let constants = [
        ("DIMENSION", format!("{dimension}u")),
        ("AXES", format!("vec3f(1.0, 1.0, {}.0)", dimension - 2)),
        ("ON_STARS", problem.needs_stars().to_string()),
        ("IS_OUTSIDE", problem.is_outside().to_string()),
        ("HAS_FIXED_VALUES", solver.has_fixed_values().to_string()),
        ("HAS_WALLS", solver.has_walls().to_string()),
        ("HAS_ABSORPTION", has_absorption.to_string()),
        ("HAS_INFLOW", has_inflow.to_string()),
        ("SCREENING", format!("{:e}f", problem.unit_screening())),
    ];
    declare(&constants) + records::WGSL
}

/// The kernel that works out what a fit leaves at samples of the walls.
pub fn wall_residuals_wgsl(solver: &Solver) -> String {
    [
        &preamble(solver),
        shader!("maths"),
        shader!("control/harmonic/terms"),
        shader!("control/harmonic/walls"),
    ]
    .concat()
}

pub fn rescore_wgsl() -> String {
    [records::WGSL, shader!("walk/rescore")].concat()
}
