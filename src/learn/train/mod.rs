//! Training a control variate from the solver's own walks.
//!
//! `samples` turns walks into batches, `optimiser` takes one optimiser step on a batch, `trainer`
//! schedules the steps and guards against divergence, `device` chooses where they run, and `worker`
//! runs it all on a thread.

mod adam;
mod device;
mod integrate;
mod optimiser;
mod samples;
#[cfg(test)]
mod tests;
mod trainer;
mod worker;

pub use integrate::{ControlVariate, Integral};
pub(crate) use worker::{TrainJob, TrainingThread};
