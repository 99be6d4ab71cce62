//! The flags of the commands whose runs can be stopped, resumed and shared out: `solve` and `parts`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueHint};

use super::args::{TrainingArgs, positive, shard};
use super::context::Context;
use crate::control::Model;
use crate::run::Settings;
use crate::{Error, Method, Result};

/// With no stop given, a run ends this long after loading at the latest.
pub const DEFAULT_SECONDS: f64 = 30.0;

#[derive(Args)]
pub struct JobArgs {
    /// The folder for the results
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// The estimator [default: the model's, else auto]
    #[arg(long, short, value_enum)]
    method: Option<Method>,
    /// Use this trained control variate as it is; without it, training runs beside the walks
    #[arg(long, value_name = "FILE")]
    pub model: Option<PathBuf>,
    /// Different seeds give independent results
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop S seconds after the process started: loading, training and writing all count
    #[arg(long, value_name = "S", value_parser = positive, help_heading = "Stop")]
    pub seconds: Option<f64>,
    /// Carry on from the checkpoint in the output folder, if there is one
    #[arg(long, help_heading = "Long runs")]
    pub resume: bool,
    /// Seconds between checkpoints
    #[arg(long, value_name = "S", default_value_t = 60.0, value_parser = positive)]
    #[arg(help_heading = "Long runs")]
    pub checkpoint_every: f64,
    /// Do the Ith of N independent shares of the walks, for `quietwalk merge`
    #[arg(long, value_name = "I/N", value_parser = shard, help_heading = "Long runs")]
    pub shard: Option<(u32, u32)>,
}

impl JobArgs {
    /// All but the stop.
    pub fn settings(&self, context: &Context, training: &TrainingArgs) -> Result<Settings> {
        let model = self.model.as_deref().map(Model::open).transpose()?;
        let method = self.method.or(model.as_ref().map(|model| model.method));
        let mut settings = training.settings(method.unwrap_or(Method::Auto), self.seed)?;
        settings.model = model.map(Arc::new);
        settings.started = Some(context.started);
        settings.shard = self.shard.unwrap_or((0, 1));
        Ok(settings)
    }

    /// Says that there is nothing to resume, or keeps an earlier run's `unfinished` checkpoint under the
    /// name `aside`: a forgotten --resume must not cost its work.
    pub fn start_afresh(
        &self,
        context: &Context,
        checkpoint: &str,
        aside: &str,
        unfinished: impl FnOnce(&Path) -> bool,
    ) -> Result<()> {
        let (path, aside) = (self.out.join(checkpoint), self.out.join(aside));
        if self.resume {
            context.console.warn(format_args!(
                "there is no {}, so the run starts afresh",
                path.display()
            ));
        } else if unfinished(&path) {
            std::fs::rename(&path, &aside).map_err(|source| Error::write(&aside, source))?;
            context.console.warn(format_args!(
                "without --resume the run starts afresh. The unfinished one is kept as {}",
                aside.display()
            ));
        }
        Ok(())
    }

    /// Adds what to do to a checkpoint's refusal.
    pub fn refusal(&self, checkpoint: &str, error: Error) -> Error {
        match error {
            Error::Mismatch(why) => Error::Mismatch(format!(
                "{}: {why}.\nRepeat the command that began the run, or choose another --out.",
                self.out.join(checkpoint).display()
            )),
            other => other,
        }
    }

    pub fn warn_of_early_end(&self, context: &Context) {
        let out = self.out.display();
        context.console.warn(format_args!(
            "the run stopped early. The results so far are in {out}: add --resume to carry on"
        ));
    }
}
