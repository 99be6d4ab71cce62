//! `quietwalk compare`: any methods on one problem, at equal walks and at equal time.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueHint};

use super::args::{SceneArgs, TargetArgs, TrainingArgs, at_least_one, not_negative, positive};
use super::comparison::MethodComparison;
use super::console::print;
use super::contest::Contest;
use super::context::Context;
use super::results::{self, PictureArgs};
use crate::control::Model;
use crate::export::Folder;
use crate::run::Settings;
use crate::{Error, Method, Result};

/// Room for the figures of a comparison, with some to spare.
pub const FIGURE_BYTES: u64 = 8_000_000;
/// The reference's default time, in units of one method's.
const REFERENCE_FACTOR: f64 = 4.0;

const HELP: &str = "\
Each method is trained first, and the table gives that time apart. With --train 0 training runs
beside the walks, so that equal time counts every cost. Errors are measured against the scene's
exact solution, or else against an independent run of `auto`.

Examples:
  quietwalk compare part.obj --methods wos,neural --out comparison
  quietwalk compare scene.toml --methods wos,poly,flow,neural --train 120 --walks 64 --out paper
  quietwalk compare scene.toml --methods wos,auto --train 0 --seconds 30 --out race";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Compare {
    /// The folder for the tables and figures
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: PathBuf,

    /// The methods; gains are given over the first
    #[arg(
        long,
        value_enum,
        value_name = "A,B,…",
        value_delimiter = ',',
        default_value = "wos,neural,auto"
    )]
    methods: Vec<Method>,

    /// A trained model, used for its method in place of training; may be repeated
    #[arg(long, value_name = "FILE")]
    model: Vec<PathBuf>,

    /// Different seeds give independent results
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Seconds of training for each method beforehand
    #[arg(long, value_name = "S", default_value_t = 15.0, value_parser = not_negative)]
    #[arg(help_heading = "Budgets")]
    train: f64,

    /// Seconds for each method at equal time
    #[arg(long, value_name = "S", default_value_t = 5.0, value_parser = positive)]
    #[arg(help_heading = "Budgets")]
    seconds: f64,

    /// Walks per point at equal walks [default: what the slowest method did at equal time]
    #[arg(long, value_name = "N", value_parser = at_least_one::<u64>, help_heading = "Budgets")]
    walks: Option<u64>,

    /// Seconds for the reference run [default: four times --seconds]
    #[arg(long, value_name = "S", value_parser = positive, help_heading = "Budgets")]
    reference_seconds: Option<f64>,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    targets: TargetArgs,
    #[command(flatten)]
    pictures: PictureArgs,
    #[command(flatten)]
    training: TrainingArgs,
}

impl Compare {
    pub fn run(&self, context: &Context) -> Result<()> {
        let settings = self.settings()?;
        let loaded = self.scene.load(context)?;
        let targets = self.targets.resolve(&loaded.problem)?;
        for model in settings
            .iter()
            .filter_map(|settings| settings.model.as_ref())
        {
            model.check(&loaded.problem, model.method)?;
        }
        let folder = Folder::claim(&self.out)?;
        folder.check_room(FIGURE_BYTES)?;

        let reference_seconds = self
            .reference_seconds
            .unwrap_or(REFERENCE_FACTOR * self.seconds);
        let contest = Contest::new(context, loaded, targets, self.seed, reference_seconds)?;
        let entrants = settings.into_iter().map(|s| contest.prepare(s, self.train));
        let entrants = entrants.collect::<Result<Vec<_>>>()?;
        let title = contest.name.clone();
        let comparison =
            MethodComparison::run(&contest, title, &entrants, self.seconds, self.walks)?;
        let printed = print(&comparison.table());
        results::save(context.console, &folder, &comparison.files(self.pictures)?)?;
        let out = self.out.display();
        context
            .console
            .note(format_args!("Figures and logs are in {out}"));
        printed
    }

    /// One for each method, with its model if one was given.
    fn settings(&self) -> Result<Vec<Settings>> {
        let mut all: Vec<Settings> = Vec::new();
        for &method in &self.methods {
            if all.iter().any(|settings| settings.method == method) {
                return Err(Error::Usage(format!("--methods names {method} twice")));
            }
            all.push(self.training.settings(method, self.seed)?);
        }
        for path in &self.model {
            let model = Model::open(path)?;
            let waiting = |s: &&mut Settings| s.method == model.method && s.model.is_none();
            let settings = all.iter_mut().find(waiting).ok_or_else(|| {
                Error::Usage(format!(
                    "{} is a model of {}, which is not in --methods or has one already",
                    path.display(),
                    model.method
                ))
            })?;
            settings.model = Some(Arc::new(model));
        }
        Ok(all)
    }
}
