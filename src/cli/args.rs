//! Flags that several commands share, and the parsers of their values.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};
use glam::DVec3;

use super::context::{Context, Loaded};
use crate::control::{Architecture, CvTarget, Loss, Map, SourceSampling, TrainConfig, TrainDevice};
use crate::geometry::{Dimension, Side};
use crate::problem::{
    Condition, Expr, ExprError, KINDS, Part, Plane, Problem, Scene, Selection, Slice, Unit, points,
};
use crate::run::Settings;
use crate::study::{Surface, Targets};
use crate::{Error, Method, Result};

/// The problem, and changes to it.
#[derive(Args)]
pub struct SceneArgs {
    /// Scene file, geometry file (OBJ, STL, PLY, OFF, 3MF, glTF, GLB, SVG, DXF) or a name from `quietwalk scenes`
    #[arg(value_hint = ValueHint::FilePath)]
    scene: PathBuf,

    /// Boundary values g, in place of the scene's
    #[arg(
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    dirichlet: Option<String>,

    /// ∂u/∂n = h on the boundary, in place of the scene's condition; 0 insulates it
    #[arg(
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        help_heading = "Problem",
        conflicts_with = "dirichlet"
    )]
    neumann: Option<String>,

    /// ∂u/∂n + μu = h on the boundary, in place of the scene's condition
    #[arg(long, value_name = "MU,H", allow_hyphen_values = true, help_heading = "Problem", conflicts_with_all = ["dirichlet", "neumann"])]
    robin: Option<String>,

    /// Any condition on the boundary: an expression for g, insulated, neumann(H), robin(MU, H), heat_flux(Q), power(W) or convection(FILM, AMBIENT)
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true, help_heading = "Problem", conflicts_with_all = ["dirichlet", "neumann", "robin"])]
    boundary: Option<String>,

    /// A condition on the faces at whose centroid a rule holds, as in 'feet: y < -0.5 = insulated'; may be repeated
    #[arg(long, value_name = "NAME:RULE=CONDITION", help_heading = "Problem")]
    part: Vec<String>,

    /// σ of Δu − σu = f [default: the scene's, else 0]
    #[arg(
        long,
        value_name = "SIGMA",
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    screening: Option<f64>,

    /// The side of the boundary to solve on [default: the scene's, else inside]
    #[arg(long, help_heading = "Problem")]
    side: Option<Side>,

    /// In W/(m K), for heat_flux, power and convection
    #[arg(long, value_name = "K", value_parser = positive, help_heading = "Problem")]
    conductivity: Option<f64>,

    /// The geometry's unit of length, for the same [default: the scene's, else m]
    #[arg(long, help_heading = "Problem")]
    unit: Option<Unit>,

    /// Source term f of Δu − σu = f, in place of the scene's
    #[arg(
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    source: Option<String>,

    /// A condition, written as for --boundary, on one named group or material; may be repeated
    #[arg(
        long,
        value_name = "NAME=CONDITION",
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    group: Vec<String>,

    /// The known solution, to measure the error against
    #[arg(
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    exact: Option<String>,

    /// Walks end this near the boundary; with `auto` the solver chooses [default: the scene's, else auto]
    #[arg(long, value_name = "E", value_parser = epsilon, help_heading = "Problem")]
    epsilon: Option<Epsilon>,
}

#[derive(Clone, Copy)]
enum Epsilon {
    Auto,
    Fixed(f64),
}

fn epsilon(text: &str) -> Result<Epsilon, &'static str> {
    match text {
        "auto" => Ok(Epsilon::Auto),
        _ => (positive(text).map(Epsilon::Fixed))
            .map_err(|_| "expected a number above zero, or auto"),
    }
}

impl SceneArgs {
    pub fn load(&self, context: &Context) -> Result<Loaded> {
        let mut scene = Scene::open(&self.scene)?;
        let written = scene.clone();
        for (kind, text) in KINDS
            .iter()
            .zip([&self.dirichlet, &self.neumann, &self.robin])
        {
            if let Some(text) = text {
                scene.set_boundary(in_flag(&format!("--{}", kind.key), kind.parse(text))?);
            }
        }
        if let Some(text) = &self.boundary {
            scene.set_boundary(in_flag("--boundary", Condition::parse(text))?);
        }
        let given: Vec<Part> = self
            .part
            .iter()
            .map(|text| part(text))
            .collect::<Result<_>>()?;
        for (index, part) in given.iter().enumerate() {
            // It replaces the scene's part of that name. Two flags for one name are an error.
            let is_first = given[..index]
                .iter()
                .all(|earlier| earlier.name != part.name);
            match (scene.parts.iter_mut()).find(|old| old.name == part.name && is_first) {
                Some(old) => *old = part.clone(),
                None => scene.parts.push(part.clone()),
            }
        }
        scene.screening = self.screening.unwrap_or(scene.screening);
        scene.side = self.side.unwrap_or(scene.side);
        scene.conductivity = self.conductivity.or(scene.conductivity);
        scene.unit = self.unit.or(scene.unit);
        if let Some(text) = &self.source {
            scene.source = expression("--source", text)?;
        }
        for assignment in &self.group {
            let (name, text) = split_assignment(assignment).ok_or_else(|| {
                Error::Usage(format!(
                    "--group {assignment}: write it as NAME=EXPR or NAME=CONDITION"
                ))
            })?;
            let condition = in_flag(&format!("--group {name}"), Condition::parse(text))?;
            scene.set_group(name, Some(condition));
        }
        if let Some(text) = &self.exact {
            scene.exact = Some(expression("--exact", text)?);
        } else if scene != written && scene.exact.take().is_some() {
            let why = "The scene's exact solution is for its own g and f, so it is not used.";
            context.console.note(why);
        }
        scene.epsilon = match self.epsilon {
            Some(Epsilon::Fixed(epsilon)) => Some(epsilon),
            Some(Epsilon::Auto) => None,
            None => scene.epsilon,
        };
        context.load(scene_name(&self.scene), scene)
    }
}

/// What to call a scene in titles and tables. A `scene.toml` goes by its folder.
pub fn scene_name(path: &Path) -> String {
    let folder = path.parent().and_then(Path::file_name);
    let name = match path.file_stem() {
        Some(stem) if stem == "scene" => folder.unwrap_or(stem),
        stem => stem.unwrap_or(path.as_os_str()),
    };
    name.to_string_lossy().into_owned()
}

fn expression(flag: &str, text: &str) -> Result<Expr> {
    in_flag(flag, Expr::parse(text))
}

fn in_flag<T>(flag: &str, parsed: Result<T, ExprError>) -> Result<T> {
    parsed.map_err(|error| Error::Expression(format!("{flag}: {error}")))
}

fn part(text: &str) -> Result<Part> {
    let pieces = split_assignment(text)
        .and_then(|(left, condition)| Some((left.rsplit_once(':')?, condition)));
    let ((name, rule), condition) = pieces.ok_or_else(|| {
        Error::Usage(format!(
            "--part {text}: write it as NAME:RULE=CONDITION, as in 'feet: y < -0.5 = 0'"
        ))
    })?;
    let flag = format!("--part {}", name.trim());
    let condition = in_flag(&flag, Condition::parse(condition.trim()))?;
    let selection = match Selection::parse_picked(rule.trim()) {
        Some(picked) => picked,
        None => Selection::Rule(expression(&flag, rule.trim())?),
    };
    Ok(Part {
        name: name.trim().into(),
        selection,
        condition,
    })
}

/// Splits at the last `=` that is no part of a comparison, since a name may hold one too.
fn split_assignment(text: &str) -> Option<(&str, &str)> {
    let mut splits = text
        .rmatch_indices('=')
        .map(|(at, _)| (&text[..at], &text[at + 1..]));
    splits.find(|(name, value)| !name.ends_with(['<', '>', '=', '!']) && !value.starts_with('='))
}

/// Where to solve.
#[derive(Args)]
#[command(next_help_heading = "Where")]
pub struct TargetArgs {
    /// Pixels along the slice's longer side [default: 256, and 24 edges for a surface]
    #[arg(long, value_name = "R", value_parser = at_least_one::<usize>)]
    resolution: Option<usize>,
    /// A point of the slicing plane, in 3D
    #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true)]
    origin: Option<DVec3>,

    /// The slicing plane's normal, in 3D
    #[arg(long, value_name = "X,Y,Z", value_parser = direction, allow_hyphen_values = true)]
    normal: Option<DVec3>,

    /// Solve at the points of a CSV file (header x,y,z or x,y) in place of the slice
    #[arg(long, value_name = "FILE", conflicts_with_all = ["resolution", "origin", "normal"])]
    pub points: Option<PathBuf>,
}

const SLICE_RESOLUTION: usize = 256;
const SURFACE_RESOLUTION: usize = 24;
const MOST_SURFACE_RESOLUTION: usize = 2048;

impl TargetArgs {
    pub fn surface(&self, problem: &Problem) -> Result<Targets> {
        match self.resolution.unwrap_or(SURFACE_RESOLUTION) {
            resolution @ ..=MOST_SURFACE_RESOLUTION => {
                Ok(Targets::Surface(Surface::of(problem, resolution).into()))
            }
            _ => Err(Error::Limit(format!(
                "the resolution of a surface can be at most {MOST_SURFACE_RESOLUTION}"
            ))),
        }
    }

    pub fn resolve(&self, problem: &Problem) -> Result<Targets> {
        let domain = &problem.domain;
        if let Some(path) = &self.points {
            return Ok(Targets::Points(
                points::read(path, domain.dimension)?.into(),
            ));
        }
        if domain.dimension == Dimension::Two && self.origin.or(self.normal).is_some() {
            let why = "--origin and --normal place a slice in 3D, and this domain is 2D";
            return Err(Error::Usage(why.to_owned()));
        }
        let usual = problem.plane();
        let plane = Plane {
            origin: self.origin.unwrap_or(usual.origin),
            normal: self.normal.unwrap_or(usual.normal),
        };
        Slice::fit(domain, &plane, self.resolution.unwrap_or(SLICE_RESOLUTION)).map(Targets::Slice)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum TrainingPreset {
    /// What measured best
    Default,
    /// The network, data cache and optimiser of Li et al. 2024
    Paper,
}

/// How a control variate is built and trained. Each flag overrides the preset.
#[derive(Args)]
#[command(next_help_heading = "Control variate")]
pub struct TrainingArgs {
    /// The settings to start from
    #[arg(long, value_enum, default_value = "default")]
    preset: TrainingPreset,

    /// The antiderivative network
    #[arg(long, value_enum)]
    network: Option<Architecture>,

    /// Units in each hidden layer
    #[arg(long, value_name = "N")]
    width: Option<u32>,

    /// Hidden layers
    #[arg(long, value_name = "N")]
    depth: Option<u32>,

    /// Adam's step size
    #[arg(long, value_name = "RATE", value_parser = positive)]
    learning_rate: Option<f64>,

    /// What training minimises
    #[arg(long, value_enum)]
    loss: Option<Loss>,

    /// Which integrals of a 2D step get a control variate
    #[arg(long, value_enum)]
    cv: Option<CvTarget>,

    /// The map from the network's cube to the disk or sphere
    #[arg(long, value_enum)]
    map: Option<Map>,

    /// Training steps, where no time is given
    #[arg(long, value_name = "N", value_parser = at_least_one::<u32>)]
    steps: Option<u32>,

    /// Steps of a walk before neural-cache ends it
    #[arg(long, value_name = "N")]
    cache_steps: Option<u32>,

    /// Where training runs
    #[arg(long, value_enum, value_name = "DEVICE")]
    train_device: Option<TrainDevice>,

    /// How the source term is sampled in each ball
    #[arg(long, value_enum, value_name = "HOW")]
    source_sampling: Option<SourceSampling>,
}

impl TrainingArgs {
    pub fn settings(&self, method: Method, seed: u64) -> Result<Settings> {
        let mut config = match self.preset {
            TrainingPreset::Default => self
                .network
                .map(TrainConfig::for_network)
                .unwrap_or_default(),
            TrainingPreset::Paper => TrainConfig::paper(),
        };
        config.network = self.network.unwrap_or(config.network);
        config.width = self.width.unwrap_or(config.width);
        config.depth = self.depth.unwrap_or(config.depth);
        config.learning_rate = self.learning_rate.unwrap_or(config.learning_rate);
        config.loss = self.loss.unwrap_or(config.loss);
        config.cv = self.cv.unwrap_or(config.cv);
        config.map = self.map.unwrap_or(config.map);
        config.steps = self.steps.or(config.steps);
        config.cache_steps = self.cache_steps.unwrap_or(config.cache_steps);
        config.device = self.train_device.unwrap_or(config.device);
        config.validate()?;

        let mut settings = Settings::new(method);
        settings.seed = seed;
        settings.training = config;
        settings.source_sampling = self.sampling(settings.source_sampling);
        Ok(settings)
    }

    pub fn sampling(&self, usual: SourceSampling) -> SourceSampling {
        self.source_sampling.unwrap_or(usual)
    }
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    let number = not_negative(text).ok().filter(|number| *number > 0.0);
    number.ok_or("expected a number above zero")
}

pub fn not_negative(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|n: &f64| n.is_finite() && *n >= 0.0);
    number.ok_or("expected a number, zero or more")
}

/// A count, which may be written as `1e6`.
pub fn at_least_one<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let number = positive(text).ok().filter(|number| number.fract() == 0.0);
    let number = number.ok_or("expected a whole number, one or more")?;
    // Past 2^53 a double skips whole numbers.
    let exact = (number <= 2f64.powi(53)).then_some(number as u64);
    exact.and_then(|n| n.try_into().ok()).ok_or("too large")
}

fn vector(text: &str) -> Result<DVec3, &'static str> {
    let parts: Result<Vec<f64>, _> = text.split(',').map(|part| part.trim().parse()).collect();
    let vector = parts.ok().and_then(|parts| parts.try_into().ok());
    let vector = vector.map(DVec3::from_array).filter(|v| v.is_finite());
    vector.ok_or("expected three numbers, as in 0,-1.5,2")
}

fn direction(text: &str) -> Result<DVec3, &'static str> {
    let vector = vector(text)?;
    let usable = vector.try_normalize().map(|_| vector);
    usable.ok_or("a normal cannot be zero")
}

/// `I/N` with I from 1, as the pair that the solver takes: the index from 0, and the count.
pub fn shard(text: &str) -> Result<(u32, u32), &'static str> {
    let numbers = text.split_once('/');
    match numbers.map(|(index, count)| (index.parse::<u32>(), count.parse())) {
        Some((Ok(index), Ok(count))) if (1..=count).contains(&index) => Ok((index - 1, count)),
        _ => Err("expected I/N with I from 1 to N, as in 3/8"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_group_splits_from_its_expression() {
        assert_eq!(split_assignment("top=x>=1"), Some(("top", "x>=1")));
        assert_eq!(split_assignment("T=5 V=x==y"), Some(("T=5 V", "x==y")));
        assert_eq!(split_assignment("x<=1"), None);
    }

    #[test]
    fn values_out_of_range_are_refused() {
        assert_eq!(at_least_one::<u64>("1e6"), Ok(1_000_000));
        for text in ["0", "-1", "1.5", "1e10", "nan", "inf", ""] {
            assert!(at_least_one::<u32>(text).is_err(), "{text}");
        }
        for text in ["1,2", "1,2,3,4", "1,nan,3", "0,0,0"] {
            assert!(direction(text).is_err(), "{text}");
        }
        assert_eq!(shard("8/8"), Ok((7, 8)));
        for text in ["0/8", "9/8", "1/0", "1", "a/b"] {
            assert!(shard(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn written_values_parse_back([x, y, z] in prop::array::uniform3(-1e9..1e9f64), name in "\\PC{0,8}[a-z]") {
            prop_assert_eq!(vector(&format!("{x},{y:e}, {z}")), Ok(DVec3::new(x, y, z)));
            let assignment = format!("{name}=x >= {x}");
            prop_assert_eq!(split_assignment(&assignment).map(|split| split.0), Some(&*name));
        }
    }
}
