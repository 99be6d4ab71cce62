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
mod learn;
mod method;
mod problem;
mod progress;
mod run;
mod study;
mod text;
mod walk;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use control::{Architecture, CvTarget, Loss, Map, Model, Region, TrainConfig, TrainDevice};
pub use error::{Error, Result};
pub use geometry::Side;
pub use glam::DVec3;
pub use gpu::Gpu;
pub use learn::{ControlVariate, Integral};
pub use method::Method;
pub use problem::{Condition, Expr, ExprError, Part, Problem, Scene, Unit};
pub use progress::Progress;
pub use run::{Estimate, FluxBalance, PartEstimate, PartsRun, Run, Settings, Stop};
pub use study::{Extreme, Surface};
pub use walk::Solver;
