//! `quietwalk train`: trains a control variate once, for any number of solves.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::args::{SceneArgs, TrainingArgs, positive};
use super::context::Context;
use super::interrupt;
use super::results::MODEL_BYTES;
use super::table::rounded;
use crate::control::Model;
use crate::{Error, Method, Result, export};

const HELP: &str = "\
The model serves any slice or points of the same problem. Ctrl-C saves what was learned so far.

Examples:
  quietwalk train scene.toml --method neural --seconds 120 --out cv.safetensors
  quietwalk train scene.toml --preset paper --out paper.safetensors
  quietwalk solve scene.toml --model cv.safetensors --walks 1024 --out result";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Train {
    /// The file for the model
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,

    /// The kind of control variate [default: the model's, else neural]
    #[arg(long, short, value_enum)]
    method: Option<Method>,

    /// Stop S seconds after the process started [default: when the steps are done]
    #[arg(long, value_name = "S", value_parser = positive, conflicts_with = "steps")]
    seconds: Option<f64>,

    /// Go on training from this model
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,

    /// Seeds the first weights and the training walks
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    training: TrainingArgs,
}

impl Train {
    pub fn run(&self, context: &Context) -> Result<()> {
        let start = self.model.as_deref().map(Model::open).transpose()?;
        let method = self.method.or(start.as_ref().map(|model| model.method));
        let method = method.unwrap_or(Method::Neural);
        if method == Method::Wos {
            let why = "wos has no control variate to train: choose another --method";
            return Err(Error::Usage(why.to_owned()));
        }
        let mut settings = self.training.settings(method, self.seed)?;
        let problem = self.scene.load(context)?.problem;
        if let Some(model) = &start {
            model.check(&problem, method)?;
        }
        export::check_writable(&self.out, MODEL_BYTES)?;
        settings.started = Some(context.started);
        settings.stop.seconds = self.seconds;
        settings.keep_learning = start.is_some();
        settings.model = start.map(Arc::new);

        let model = context.train(&context.solver(&problem)?, &settings)?;
        export::write_atomic(&self.out, &model.to_bytes())?;
        context.console.note(format_args!(
            "{}: trained for {} s, and saved as {}",
            method.label(),
            rounded(context.started.elapsed().as_secs_f64()),
            self.out.display()
        ));
        interrupt::check()
    }
}
