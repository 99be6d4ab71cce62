//! The domain: reading and repairing its boundary, the inside test, and distance queries.

mod bvh;
pub mod cut;
mod domain;
pub mod exposure;
mod fill;
mod frame;
pub mod grid;
mod mesh;
mod picking;
mod polygon;
mod primitive;
mod read;
mod repair;
mod report;
mod sets;
pub mod shapes;
pub mod spread;
#[cfg(test)]
pub mod testing;
mod volume;
pub mod walls;
mod winding;

pub use bvh::Bvh;
pub use domain::{Domain, ROUNDING, Side, Tag};
pub use frame::{Dimension, Frame};
pub use mesh::{FlatFaces, Mesh};
#[cfg(feature = "gui")]
pub use picking::Hit;
pub use primitive::Primitive;
pub use report::Report;
