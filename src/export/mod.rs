//! Every file that quietwalk writes: figures, arrays and tables.
//!
//! Formats are functions from data to bytes. Only [`atomic`] and [`replace`] touch the disk.

mod arrays;
mod atomic;
mod colour;
pub mod figure;
mod replace;
mod tables;
#[cfg(test)]
mod tests;
mod ticks;

pub use arrays::{npy, vtk};
pub use atomic::{Folder, Named, check_writable, write_atomic};
pub use colour::{ColourMap, Scale};
pub use figure::field_png;
#[cfg(feature = "gui")]
pub use figure::rgba_png;
pub use tables::{csv, mse_csv, number, points_csv};
