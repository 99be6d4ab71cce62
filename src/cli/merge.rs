//! `quietwalk merge`: the statistics of several shards as one result.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::context::Context;
use super::interrupt;
use super::results::{self, PictureArgs};
use crate::export::Folder;
use crate::run::RunState;
use crate::study::Checkpoint;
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
    /// Output folders of `solve --shard`, or their checkpoint files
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
        let mut warnings = Vec::new();
        // One shard at a time, so that memory does not grow with their number.
        let mut merged: Option<Checkpoint> = None;
        for path in &self.shards {
            interrupt::check()?;
            let name = path.display();
            let folder = if path.is_dir() {
                path.clone()
            } else {
                path.with_file_name(".")
            };
            if folder
                .canonicalize()
                .is_ok_and(|f| self.out.canonicalize().is_ok_and(|o| o == f))
            {
                return Err(Error::Usage(format!(
                    "the results would replace the shard {name}: choose another --out"
                )));
            }
            let mut shard = Checkpoint::open(path)?;
            if !shard.record.finished {
                warnings.push(format!(
                    "{name} did not finish; its walks so far are counted"
                ));
            }
            if let Some(earlier) = merged {
                shard.record.finished &= earlier.record.finished;
                shard.state = RunState::merge(vec![earlier.state, shard.state])
                    .map_err(|why| Error::Mismatch(format!("cannot merge {name}: {why}")))?;
            }
            merged = Some(shard);
        }
        let mut merged = merged.ok_or_else(|| Error::Usage("name a shard".to_owned()))?;
        merged.model = None;
        if let Some(shard) = merged.record.settings.get_mut("shard") {
            shard.take();
        }

        let missing = merged.state.missing_shards();
        if !missing.is_empty() {
            let numbers: Vec<_> = missing
                .iter()
                .map(|index| (index + 1).to_string())
                .collect();
            warnings.push(format!(
                "missing shards: {}. The result is sound, but has fewer walks",
                numbers.join(", ")
            ));
        }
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
        results::announce(context.console, &merged, &self.out);
        Ok(())
    }
}
