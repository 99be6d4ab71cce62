//! The domain: reading and repairing its boundary, the inside test, and distance queries.

mod bvh;
mod frame;
mod primitive;

pub use bvh::Bvh;
pub use frame::{Dimension, Frame};
pub use primitive::Primitive;
