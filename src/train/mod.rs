//! Training a control variate from the solver's own walks.
//!
//! `samples` turns walks into batches, `learner` takes one optimiser step on a batch, `trainer`
//! schedules the steps and guards against divergence, and `worker` runs it all on a thread.

mod adam;
mod config;
mod device;
mod integrate;
mod learner;
mod samples;
#[cfg(test)]
pub(crate) mod tests;
mod trainer;
mod worker;

pub use config::{Architecture, CvTarget, Loss, Map, TrainConfig, TrainDevice};
pub use integrate::{ControlVariate, Integral};
pub(crate) use worker::{TrainJob, Training};
