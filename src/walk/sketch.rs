//! A sketch of what a fit leaves of the walls' inflow, which a walk can afford to read at every visit.
//!
//! Each flat patch has a chart of cells, and each cell a linear function. Samples make up for
//! whatever it gets wrong, so its quality bears on the noise alone.
//! `shaders/walk/visits/sampled.wgsl` reads it.

use glam::{Vec3, Vec4};
use rayon::prelude::*;
use wgpu::TextureFormat;

use super::Solver;

use crate::Result;
use crate::control::harmonic::Harmonic;
use crate::geometry::Dimension;
use crate::geometry::walls::{Patch, WallGrid};

const WIDTH: usize = 4096;
/// Cells for each term of the fit. They cost as much as the samples of a few thousand walks.
const CELLS_PER_TERM: f32 = 32.0;
/// Even a fit of no terms, which leaves h itself, gets as many cells as one of this many.
const FEW_TERMS: usize = 128;
/// Each patch takes a cell at least, so a mesh with more has no sketch.
const MOST_PATCHES: usize = 1 << 17;
/// A cell is left empty if a source is nearer than this many of its sides: no line would fit there.
const LEAST_CLEARANCE: f32 = 0.7;

#[derive(Clone)]
pub struct Sketch {
    pub texture: wgpu::TextureView,
    /// How many faces it has: all or none.
    pub faces: u32,
}

impl Sketch {
    pub fn new(solver: &Solver, fit: Option<&Harmonic>) -> Result<Self> {
        // A chart without cells, which finds a zero in its own first texel.
        let mut texels = vec![Vec4::ZERO; 3];
        let mut faces = 0;
        if let (Some(walls), Some(fit)) = (&solver.shared.walls, fit) {
            let cells = CELLS_PER_TERM * fit.sources.len().max(FEW_TERMS) as f32;
            if walls.patches.len() <= MOST_PATCHES && walls.faces.len() < 1 << 20 {
                draw(solver, walls, fit, cells, &mut texels);
                faces = walls.faces.len() as u32;
            }
        }
        let texture = solver
            .gpu
            .in_rows(texels, WIDTH, TextureFormat::Rgba32Float)?;
        Ok(Self { texture, faces })
    }
}

/// Appends a chart for each face, then the cells.
fn draw(solver: &Solver, walls: &WallGrid, fit: &Harmonic, cells: f32, texels: &mut Vec<Vec4>) {
    let sizes = sizes(solver, &walls.patches, fit, cells);
    let mut starts = vec![texels.len() + 3 * walls.faces.len()];
    for [columns, rows] in &sizes {
        starts.push(starts[starts.len() - 1] + columns * rows);
    }
    for index in walls.faces.iter().map(|face| face.patch as usize) {
        let (patch, size) = (
            &walls.patches[index],
            sizes[index].map(|count| count as f32),
        );
        texels.push(Vec4::new(size[0], size[1], starts[index] as f32, 0.0));
        texels.extend([0, 1].map(|axis| {
            let side = patch.sides[axis];
            let rate = size[axis] * side / side.length_squared().max(1e-20);
            rate.extend(-rate.dot(patch.corner))
        }));
    }
    let patches = walls.patches.par_iter().zip(sizes);
    texels.par_extend(patches.flat_map_iter(|(patch, size)| cells_of(solver, patch, size, fit)));
}

fn clearance(fit: &Harmonic, p: Vec3) -> f32 {
    let squares =
        (fit.sources.iter()).map(|source| source.centre.distance_squared(p) + source.softness);
    squares.fold(4.0, f32::min).sqrt()
}

/// Columns and rows for each patch: about `cells` in all, and finer where the sources are near.
fn sizes(solver: &Solver, patches: &[Patch], fit: &Harmonic, cells: f32) -> Vec<[usize; 2]> {
    let is_flat = solver.problem.domain.dimension == Dimension::Two;
    let in_details = |patch: &Patch| {
        let [across, up] = patch.sides;
        let detail = clearance(fit, patch.corner + (across + up) / 2.0).max(across.length() / 64.0);
        patch.sides.map(|side| side.length() / detail)
    };
    let sides: Vec<[f32; 2]> = patches.par_iter().map(in_details).collect();
    let fineness = match is_flat {
        true => cells / 4.0 / sides.iter().map(|side| side[0]).sum::<f32>(),
        false => (cells / sides.iter().map(|side| side[0] * side[1]).sum::<f32>()).sqrt(),
    };
    let count = |side: f32| ((fineness * side).round() as usize).clamp(1, WIDTH);
    sides.into_iter().map(|sides| sides.map(count)).collect()
}

/// For each cell, row by row: the changes across it along the two sides, and the value in its middle.
fn cells_of(solver: &Solver, patch: &Patch, size: [usize; 2], fit: &Harmonic) -> Vec<Vec4> {
    let steps = [0, 1].map(|axis| patch.sides[axis] / size[axis] as f32);
    let least = LEAST_CLEARANCE * steps[0].length().max(steps[1].length());
    let value = |index: usize| {
        let (column, row) = ((index % size[0]) as f32, (index / size[0]) as f32);
        let point = patch.corner + (column + 0.5) * steps[0] + (row + 0.5) * steps[1];
        let value = (clearance(fit, point) > least)
            .then(|| fit.residual(&solver.observe_law(patch.tag, point, patch.normal)) as f32);
        value.filter(|value| value.abs() < 1e12)
    };
    let values: Vec<Option<f32>> = (0..size[0] * size[1]).into_par_iter().map(value).collect();
    let cell = |index: usize| {
        let middle = values[index]?;
        let slope = |place: usize, count: usize, stride: usize| {
            let before = (place > 0).then(|| values[index - stride]).flatten();
            let after = (place + 1 < count)
                .then(|| values[index + stride])
                .flatten();
            let span = usize::from(before.is_some()) + usize::from(after.is_some());
            (after.unwrap_or(middle) - before.unwrap_or(middle)) / span.max(1) as f32
        };
        Some(Vec4::new(
            slope(index % size[0], size[0], 1),
            slope(index / size[0], size[1], size[0]),
            middle,
            0.0,
        ))
    };
    (0..values.len())
        .map(|index| cell(index).unwrap_or_default())
        .collect()
}
