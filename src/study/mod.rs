//! What both front ends build on runs: checkpoints.

mod checkpoint;

pub use checkpoint::{Checkpoint, Record, Targets};
