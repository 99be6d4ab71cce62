//! Figures as PNG files, drawn on the CPU so that they need no display.

mod canvas;
mod fields;
mod plots;

#[cfg(any(test, feature = "gui"))]
pub use canvas::rgba_png;
pub use fields::{Panel, PanelRow, field_png, grid_png};
pub use plots::{Bar, Curve, Plot, convergence_png, time_png};
