//! Laplace and Poisson problems on a mesh by Walk on Spheres, with control variates.

// Some items serve the window alone. The default build still finds what nothing uses.
#![cfg_attr(not(feature = "gui"), allow(dead_code))]

#[cfg(feature = "gui")]
mod app;
mod cli;
mod control;
mod error;
mod export;
mod geometry;
mod gpu;
mod method;
mod progress;
mod scene;
mod solver;
mod text;
mod train;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use control::{Model, Region};
pub use error::{Error, Result};
pub use glam::DVec3;
pub use gpu::Gpu;
pub use method::Method;
pub use progress::Progress;
pub use scene::{Expr, ExprError, Problem, Scene};
pub use solver::{Estimate, Run, Settings, Solver, Stop};
pub use train::{
    Architecture, ControlVariate, CvTarget, Integral, Loss, Map, TrainConfig, TrainDevice,
};
