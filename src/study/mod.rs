//! What both front ends build on runs: checkpoints, references, comparisons of methods, a close
//! look at one point, and checks of the adapter.

mod adapter;
mod checkpoint;
mod comparison;
mod parts;
#[cfg(feature = "gui")]
pub mod probe;
mod reference;
pub mod selftest;
mod surface;

pub use checkpoint::{Checkpoint, Record, Targets};
pub use comparison::{Entrant, MeasuredRun, Round, Testbed, seconds_to, slope};
pub use parts::PartsCheckpoint;
pub use reference::ReferenceRun;
pub use surface::{Extreme, Surface};
