//! Laplace and Poisson problems on a mesh by Walk on Spheres, with control variates.

mod control;
mod error;
mod geometry;
mod gpu;
mod method;
mod progress;
mod scene;
mod solver;
mod text;
mod train;

pub use control::{Model, Region};
pub use error::{Error, Result};
pub use gpu::Gpu;
pub use method::Method;
pub use progress::Progress;
pub use scene::{Expr, ExprError, Problem, Scene};
pub use solver::{Estimate, Run, Settings, Solver, Stop};
pub use train::{
    Architecture, ControlVariate, CvTarget, Integral, Loss, Map, TrainConfig, TrainDevice,
};
