//! The checkpoint of `quietwalk parts`: a JSON file with the format's version and a checksum.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use crate::run::PartsState;
use crate::{Error, Result, text};

const FORMAT: &str = "quietwalk-parts";
const VERSION: u64 = 1;
const MAX_BYTES: u64 = 256 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartsCheckpoint {
    pub scene: String,
    /// Whether its runs met their stop.
    pub finished: bool,
    pub state: PartsState,
    /// The runs of the conductance matrix, each after the name of its part.
    pub columns: Vec<(String, PartsState)>,
}

fn checksum(content: &Value) -> String {
    format!("{:016x}", xxh3_64(content.to_string().as_bytes()))
}

impl PartsCheckpoint {
    /// Its name in an output folder.
    pub const FILE: &str = "parts-checkpoint.json";

    pub fn to_bytes(&self) -> Vec<u8> {
        let content = json!(self);
        let file = json!({"format": FORMAT, "version": VERSION, "checksum": checksum(&content), "content": content});
        format!("{file}\n").into_bytes()
    }

    pub fn open(path: &Path) -> Result<Self> {
        let refused = |message: &str| Error::format(path, None, message);
        let damaged = || {
            refused("this checkpoint is damaged: copy it again, or run `quietwalk parts` afresh")
        };
        let file: Value =
            serde_json::from_str(&text::read(path, MAX_BYTES)?).map_err(|_| damaged())?;
        if file["format"] != FORMAT {
            return Err(refused("this is not a checkpoint of `quietwalk parts`"));
        } else if let Some(version) = file["version"]
            .as_u64()
            .filter(|&version| version > VERSION)
        {
            return Err(refused(&format!(
                "this checkpoint has format version {version}, and this quietwalk reads up to {VERSION}: install a newer one"
            )));
        }
        let checkpoint = Self::deserialize(&file["content"])
            .ok()
            .filter(|_| file["checksum"] == checksum(&file["content"]));
        checkpoint
            .filter(|checkpoint| checkpoint.states().all(PartsState::is_whole))
            .ok_or_else(damaged)
    }

    pub fn states(&self) -> impl Iterator<Item = &PartsState> {
        std::iter::once(&self.state).chain(self.columns.iter().map(|column| &column.1))
    }

    /// Adds another shard of the same job.
    pub fn merge(&mut self, other: Self) -> Result<()> {
        self.state.merge(other.state)?;
        if self.columns.len() != other.columns.len() {
            return Err(Error::Mismatch(
                "only one of the shards has the whole matrix".into(),
            ));
        }
        self.finished &= other.finished;
        self.columns
            .iter_mut()
            .zip(other.columns)
            .try_for_each(|(into, from)| into.1.merge(from.1))
    }
}
