//! Control variates: functions whose mean over a step's circle, disk or sphere is known exactly.

mod config;
mod file;
mod guide;
pub(crate) mod harmonic;
mod model;
mod network;

pub use config::{Architecture, CvTarget, Loss, Map, SourceSampling, TrainConfig, TrainDevice};
pub(crate) use guide::{Guide, Local};
pub use model::Model;
pub use network::Region;
pub(crate) use network::{
    FEATURES, Grid, Lattice, Learned, Network, NetworkBinding, PLAIN_INPUTS, Pass, Query, Scales,
    Shape, Stencils, Tap, add_scaled, fade, read, tensor,
};
