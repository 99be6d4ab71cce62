//! Training a control variate from the solver's own walks.

mod config;

pub use config::{Architecture, CvTarget, Loss, Map, TrainConfig, TrainDevice};
