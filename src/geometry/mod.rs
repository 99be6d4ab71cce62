//! The domain: reading and repairing its boundary, the inside test, and distance queries.

mod bvh;
mod domain;
mod fill;
mod frame;
pub mod grid;
mod mesh;
mod polygon;
mod primitive;
mod read;
mod repair;
mod report;
pub mod shapes;
pub mod spread;
#[cfg(test)]
pub mod testing;
mod volume;
mod winding;

pub use bvh::Bvh;
pub use domain::{Domain, ROUNDING, Tag};
pub use frame::{Dimension, Frame};
pub use mesh::{FlatFaces, Mesh};
pub use primitive::Primitive;
pub use report::Report;
