//! Every file that quietwalk writes: figures, arrays and tables.
//!
//! Formats are functions from data to bytes. Only [`atomic`] and [`replace`] touch the disk.

mod arrays;
mod atomic;
mod colour;
pub mod figure;
pub mod lines;
pub mod numbers;
mod replace;
mod tables;
#[cfg(test)]
mod tests;
mod ticks;

pub use arrays::{npy, surface_ply, surface_vtk, vtk};
pub use atomic::{Folder, Named, check_writable, write_atomic};
pub use colour::{ColourMap, Scale};
pub use figure::field_png;
#[cfg(feature = "gui")]
pub use figure::rgba_png;
pub use tables::{csv, mse_csv, number, parts_csv, points_csv};
