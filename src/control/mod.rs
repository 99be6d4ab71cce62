//! Control variates: functions whose mean over a step's circle, disk or sphere is known exactly.

mod binding;
mod file;
mod flow;
mod grid;
pub(crate) mod harmonic;
mod head;
mod matrix;
mod model;
mod network;
mod poly;
mod region;
mod shader;
mod shape;
mod siren;
#[cfg(test)]
mod tests;

pub(crate) use binding::NetworkBinding;
pub(crate) use grid::{Grid, Lattice, Stencils, Tap, add_scaled};
pub(crate) use head::{Learned, Pass, Query, fade};
pub(crate) use matrix::{read, tensor};
pub use model::Model;
pub(crate) use network::{Network, Scales};
pub use region::Region;
pub(crate) use shape::{FEATURES, PLAIN_INPUTS, Shape};
