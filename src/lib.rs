//! Laplace and Poisson problems on a mesh by Walk on Spheres, with control variates.

mod error;
mod geometry;
mod method;
mod progress;
mod scene;
mod text;
mod train;

pub use error::{Error, Result};
pub use method::Method;
pub use progress::Progress;
pub use scene::{Expr, ExprError, Problem, Scene};
pub use train::{Architecture, CvTarget, Loss, Map, TrainConfig, TrainDevice};
