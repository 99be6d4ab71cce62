//! Learning control variates from walks of their own: the harmonic fit, and networks.

mod fit;
mod integrand;
mod train;

pub(crate) use fit::Fitter;
pub use train::{ControlVariate, Integral};
pub(crate) use train::{TrainJob, TrainingThread};
