//! Learning control variates from walks of their own: the harmonic fit, and networks. A guide
//! comes from a coarse solve, or from a network.

mod fit;
pub(crate) mod guide;
mod integrand;
mod train;

pub(crate) use fit::{Fitter, vanes_alone};
pub use train::{ControlVariate, Integral};
pub(crate) use train::{TrainJob, TrainingThread};
