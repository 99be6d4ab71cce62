//! `quietwalk experiments`: the experiments of Li et al. 2024, sized to fit a time budget.

mod laplace;
mod poisson;
mod unbiased;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum, ValueHint};

use super::args::{TrainingArgs, positive, scene_name};
use super::compare::FIGURE_BYTES;
use super::comparison::MethodComparison;
use super::console::print;
use super::contest::Contest;
use super::context::{Context, Loaded};
use super::results::{self, PictureArgs};
use super::table::rounded;
use crate::export::{Folder, Named};
use crate::geometry::Dimension;
use crate::problem::builtin::SCENES;
use crate::problem::{Expr, Geometry, Scene, Slice};
use crate::run::Settings;
use crate::study::Targets;
use crate::{Method, Result};

const HELP: &str = "\
A 3D scene gets the Laplace and wall-time experiments, and a 2D one takes the place of the coin in
the Poisson experiment. A bare mesh is given waves as its boundary values, scaled to its size.

Examples:
  quietwalk experiments --size quick --out experiments
  quietwalk experiments spot.obj blub.obj --out experiments
  quietwalk experiments spot.obj --only laplace --minutes 20 --out experiments";

#[derive(Clone, Copy, ValueEnum)]
enum Size {
    /// About 3 minutes, on coarse slices
    Quick,
    /// Under an hour
    Standard,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// Random weights in 3 networks on 3 integration domains
    Unbiased,
    /// 2D Poisson, with the control variate on the circle, the disk and both
    Poisson,
    /// 3D Laplace: equal walks, equal time, and the time to a target MSE
    Laplace,
}

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Experiments {
    /// Geometry files, scene files or built-in scenes [default: a built-in one]
    #[arg(value_name = "SCENE")]
    scenes: Vec<PathBuf>,

    /// The folder for the report, with a folder for each experiment
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: PathBuf,

    /// The time budget and the resolution
    #[arg(long, value_enum, default_value = "standard")]
    size: Size,

    /// Minutes of training and walks in all, in place of the size's
    #[arg(long, value_name = "M", value_parser = positive)]
    minutes: Option<f64>,

    /// Run only these experiments
    #[arg(long, value_enum, value_name = "A,B,…", value_delimiter = ',')]
    only: Vec<Experiment>,

    /// Different seeds give independent results
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    training: TrainingArgs,
}

/// What every experiment works with.
struct Lab<'a> {
    context: &'a Context,
    command: &'a Experiments,
    /// Seconds in one share of the budget. An equal-time run takes one.
    share: f64,
    resolution: usize,
}

impl Lab<'_> {
    fn settings(&self, method: Method) -> Result<Settings> {
        self.command.training.settings(method, self.command.seed)
    }

    fn contest(
        &self,
        loaded: Loaded,
        resolution: usize,
        reference_shares: f64,
    ) -> Result<Contest<'_>> {
        let slice = Slice::fit(&loaded.problem.domain, &loaded.problem.plane(), resolution)?;
        let (seed, seconds) = (self.command.seed, reference_shares * self.share);
        Contest::new(self.context, loaded, Targets::Slice(slice), seed, seconds)
    }

    /// A built-in shape, with a known solution and its Laplacian.
    fn known(&self, shape: &str, solution: &str, source: &str) -> Result<Loaded> {
        let mut scene = Scene::new(Geometry::Shape(shape.to_owned()));
        scene.dirichlet = Expr::parse(solution)?;
        scene.source = Expr::parse(source)?;
        scene.exact = Some(scene.dirichlet.clone());
        // Thin enough that the shell's bias stays below every error measured here.
        scene.epsilon = Some(1e-4);
        self.context.load(shape.to_owned(), scene)
    }

    fn save(&self, folder: &str, files: &[Named]) -> Result<()> {
        let folder = Folder::claim(&self.command.out.join(folder))?;
        results::save(self.context.console, &folder, files)
    }

    /// Saves a comparison, and returns its part of the report.
    fn record(&self, folder: &str, heading: &str, comparison: &MethodComparison) -> Result<String> {
        self.save(folder, &comparison.files(PictureArgs::AUTOMATIC)?)?;
        let table = comparison.table();
        Ok(format!(
            "## {heading}\n\n{table}\n![](<{folder}/equal_walks.png>)\n\n"
        ))
    }
}

impl Experiments {
    pub fn run(&self, context: &Context) -> Result<()> {
        self.training.settings(Method::Neural, self.seed)?;
        let scenes = self.scenes.iter().map(|path| load(context, path));
        let (mut flat, mut solid): (Vec<_>, Vec<_>) = (scenes.collect::<Result<Vec<_>>>()?)
            .into_iter()
            .partition(|loaded| loaded.problem.domain.dimension == Dimension::Two);
        let folder = Folder::claim(&self.out)?;
        let counts = [flat.len(), solid.len()].map(|count| count.max(1));
        folder.check_room(FIGURE_BYTES * (counts[0] + counts[1]) as u64)?;

        let wanted = |experiment| self.only.is_empty() || self.only.contains(&experiment);
        let shares = [
            (Experiment::Unbiased, unbiased::SHARES),
            (Experiment::Poisson, poisson::SHARES * counts[0] as f64),
            (Experiment::Laplace, laplace::SHARES * counts[1] as f64),
        ];
        let shares: f64 = shares.iter().filter(|s| wanted(s.0)).map(|s| s.1).sum();
        let (minutes, resolution) = match self.size {
            Size::Quick => (3.0, 64),
            Size::Standard => (50.0, 192),
        };
        let minutes = self.minutes.unwrap_or(minutes);
        let lab = Lab {
            context,
            command: self,
            share: 60.0 * minutes / shares,
            resolution,
        };

        let mut report = format!(
            "# Experiments\n\nquietwalk {} on {}, with a budget of {} minutes.\n\n",
            env!("CARGO_PKG_VERSION"),
            context.gpu()?.name(),
            rounded(minutes)
        );
        // Saved as it grows, so that an interruption keeps the experiments that are done.
        let mut add = |part: String| {
            report += &part;
            folder.write(&[("report.md", report.clone().into_bytes())])
        };
        if wanted(Experiment::Unbiased) {
            add(unbiased::run(&lab)?)?;
        }
        if wanted(Experiment::Poisson) {
            if flat.is_empty() {
                flat.push(poisson::coin(&lab)?);
            }
            for loaded in distinctly_named(flat) {
                add(poisson::run(&lab, loaded)?)?;
            }
        }
        if wanted(Experiment::Laplace) {
            if solid.is_empty() {
                solid.push(load(context, Path::new(SCENES[0].name))?);
            }
            for loaded in distinctly_named(solid) {
                add(laplace::run(&lab, loaded)?)?;
            }
        }

        let lines = report
            .split_inclusive("\n\n")
            .filter(|part| !part.starts_with("!["));
        print(&lines.collect::<String>())?;
        context.console.note(format_args!(
            "Done in {} minutes. The report is {}",
            rounded(context.started.elapsed().as_secs_f64() / 60.0),
            self.out.join("report.md").display()
        ));
        Ok(())
    }
}

/// Loads a scene and tries its slice, so that a mistake shows at once and not after an hour.
fn load(context: &Context, path: &Path) -> Result<Loaded> {
    let loaded = context.load(scene_name(path), Scene::open(path)?)?;
    Slice::fit(&loaded.problem.domain, &loaded.problem.plane(), 1)?;
    Ok(loaded)
}

/// Numbers the scenes whose names repeat, since each name becomes a folder.
fn distinctly_named(mut scenes: Vec<Loaded>) -> Vec<Loaded> {
    for index in 1..scenes.len() {
        while scenes[..index].iter().any(|s| s.name == scenes[index].name) {
            scenes[index].name += &format!("-{}", index + 1);
        }
    }
    scenes
}
