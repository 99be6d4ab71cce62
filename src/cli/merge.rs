//! `quietwalk merge`: the statistics of several shards as one result.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::context::Context;
use super::results::{self, PictureArgs};
use super::{interrupt, parts};
use crate::export::Folder;
use crate::run::RunState;
use crate::study::{Checkpoint, PartsCheckpoint};
use crate::{Error, Result};

const HELP: &str = "\
The shards must share their problem, points, method and seed. No graphics adapter is needed.

Examples:
  quietwalk solve scene.toml --walks 1e4 --shard 1/2 --out shard-1
  quietwalk solve scene.toml --walks 1e4 --shard 2/2 --out shard-2
  quietwalk merge shard-1 shard-2 --out result";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Merge {
    /// Output folders of `solve --shard` or `parts --shard`, or their checkpoint files
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,

    /// The folder for the results
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: PathBuf,

    #[command(flatten)]
    pictures: PictureArgs,
}

impl Merge {
    pub fn run(&self, context: &Context) -> Result<()> {
        let real = |path: &Path| path.canonicalize().ok();
        for path in &self.shards {
            let folder = if path.is_dir() {
                path.clone()
            } else {
                path.with_file_name(".")
            };
            if real(&folder).is_some_and(|folder| Some(folder) == real(&self.out)) {
                return Err(Error::Usage(format!(
                    "the results would replace the shard {}: choose another --out",
                    path.display()
                )));
            }
        }
        match self
            .shards
            .iter()
            .map(|path| parts_checkpoint(path))
            .collect::<Option<Vec<_>>>()
        {
            Some(files) => self.merge_parts(context, &files),
            None => self.merge_solves(context),
        }
    }

    fn merge_parts(&self, context: &Context, files: &[PathBuf]) -> Result<()> {
        let (mut merged, mut warnings) = (None::<PartsCheckpoint>, Vec::new());
        for path in files {
            let shard = PartsCheckpoint::open(path)?;
            warnings.extend(unfinished(path, shard.finished));
            match &mut merged {
                Some(earlier) => earlier.merge(shard).map_err(|why| refusal(path, &why))?,
                None => merged = Some(shard),
            }
        }
        let merged = merged.ok_or_else(|| Error::Usage("name a shard".to_owned()))?;
        warnings.extend(missing(&merged.state.shards, merged.state.shard_count));
        let ended = if warnings.is_empty() {
            "done"
        } else {
            "partial"
        };
        warnings.extend(merged.states().flat_map(|state| state.warnings()));
        parts::report(
            context,
            &Folder::claim(&self.out)?,
            &merged,
            ended,
            warnings,
        )
    }

    fn merge_solves(&self, context: &Context) -> Result<()> {
        let mut warnings = Vec::new();
        // One shard at a time, so that memory does not grow with their number.
        let mut merged: Option<Checkpoint> = None;
        for path in &self.shards {
            interrupt::check()?;
            let mut shard = Checkpoint::open(path)?;
            warnings.extend(unfinished(path, shard.record.finished));
            if let Some(earlier) = merged {
                shard.record.finished &= earlier.record.finished;
                shard.state = RunState::merge(vec![earlier.state, shard.state])
                    .map_err(|why| refusal(path, &why))?;
            }
            merged = Some(shard);
        }
        let mut merged = merged.ok_or_else(|| Error::Usage("name a shard".to_owned()))?;
        merged.model = None;
        if let Some(shard) = merged.record.settings.get_mut("shard") {
            shard.take();
        }

        warnings.extend(missing(
            &merged.state.header.shards,
            merged.state.header.shard_count,
        ));
        let ended = if warnings.is_empty() {
            "done"
        } else {
            "partial"
        };
        warnings.extend(merged.state.warnings());
        warnings
            .iter()
            .for_each(|warning| context.console.warn(warning));
        let folder = Folder::claim(&self.out)?;
        let files = results::files(&merged, self.pictures, ended, &warnings)?;
        results::save(context.console, &folder, &files)?;
        results::announce(context.console, &merged, &self.out)
    }
}

/// The checkpoint of `quietwalk parts` that a path stands for, if it does.
fn parts_checkpoint(path: &Path) -> Option<PathBuf> {
    let within = Some(path.join(PartsCheckpoint::FILE))
        .filter(|file| file.exists() && !path.join(Checkpoint::FILE).exists());
    within.or_else(|| {
        path.extension()
            .is_some_and(|extension| extension == "json")
            .then(|| path.to_owned())
    })
}

fn refusal(path: &Path, why: &Error) -> Error {
    Error::Mismatch(format!("cannot merge {}: {why}", path.display()))
}

fn unfinished(path: &Path, has_finished: bool) -> Option<String> {
    (!has_finished).then(|| {
        format!(
            "{} did not finish; its walks so far are counted",
            path.display()
        )
    })
}

/// A warning if these shards, counted from 0, are not all of the job's.
fn missing(shards: &[u32], count: u32) -> Option<String> {
    let numbers = Vec::from_iter(
        (0..count)
            .filter(|shard| !shards.contains(shard))
            .map(|shard| (shard + 1).to_string()),
    );
    (!numbers.is_empty()).then(|| {
        format!(
            "missing shards: {}. The result is sound, but has fewer walks",
            numbers.join(", ")
        )
    })
}
