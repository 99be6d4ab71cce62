//! Makes a [`Guide`]: from a coarse solve by finite volumes, or from the field that a network learned.

mod multigrid;
mod quadratics;
mod reach;

use glam::{IVec3, Vec3};
use rayon::prelude::*;

use crate::control::harmonic::Observation;
use crate::control::{Guide, Network};
use crate::geometry::cut::{Cell, CutGrid, Face, Facet};
use crate::geometry::exposure::Exposure;
use crate::problem::Problem;
use crate::walk::Solver;
use multigrid::Row;

/// The most cells that a guide is made with, which then takes about 100 MB.
pub const MOST_CELLS: u32 = 1 << 20;
/// Cells for a network's field: about as fine as its own grid.
const CELLS_OF_FIELD: usize = 1 << 14;
/// A learned field is too grainy to take derivatives of. This many sweeps mend it over a few cells.
const SMOOTHING_SWEEPS: usize = 16;
/// A fixed value is taken to lie at least this many cells from the middle of its cell.
const LEAST_GAP: f32 = 0.15;

/// A problem on a grid. Lengths are in cells, and values are normalised.
pub struct Discretised {
    grid: CutGrid,
    /// For each cell, f in its middle, and the condition on each of its facets.
    sources: Vec<f32>,
    conditions: Vec<Vec<Observation>>,
    screening: f32,
}

/// Whether walks of this problem can be guided: they must be on stars, and stay within a grid.
pub fn can_guide(problem: &Problem) -> bool {
    problem.needs_stars() && !problem.is_outside()
}

impl Discretised {
    /// With about this many cells.
    pub fn new(solver: &Solver, cells: usize) -> Self {
        let (domain, boundary) = (&solver.problem.domain, &solver.problem.boundary);
        let of_primitive = |(index, primitive)| {
            let exposure = boundary
                .exposures
                .get(index)
                .copied()
                .unwrap_or(Exposure::Outward);
            exposure.faces(primitive).map(move |shape| Face {
                shape,
                primitive: index as u32,
                tag: boundary.tags[index],
            })
        };
        let faces = Vec::from_iter(
            domain
                .bvh
                .primitives()
                .iter()
                .enumerate()
                .flat_map(of_primitive),
        );
        let grid = CutGrid::new(domain, &faces, cells.clamp(1, MOST_CELLS as usize));

        let (side, finite) = (
            grid.side,
            |value: f32| if value.is_finite() { value } else { 0.0 },
        );
        let source = |cell: &Cell| {
            finite(side * side * solver.unit_source(grid.point(cell, Vec3::ZERO)) as f32)
        };
        let conditions = |cell: &Cell| {
            let condition = |facet: &Facet| {
                let tag = boundary.tags[facet.primitive as usize];
                let mut seen =
                    solver.observe_law(tag, grid.point(cell, facet.centroid), facet.normal);
                let length = if seen.is_on_wall() { side } else { 1.0 };
                [seen.estimate, seen.value_weight] =
                    [seen.estimate, seen.value_weight].map(|v| finite(length * v));
                seen
            };
            cell.facets.iter().map(condition).collect()
        };
        Self {
            sources: grid.cells.par_iter().map(source).collect(),
            conditions: grid.cells.par_iter().map(conditions).collect(),
            screening: side * side * solver.problem.unit_screening() as f32,
            grid,
        }
    }

    /// For [`Self::guide_by`], if walks with a network are guided on this problem.
    pub fn for_network(solver: &Solver) -> Option<Self> {
        can_guide(&solver.problem).then(|| Self::new(solver, CELLS_OF_FIELD))
    }

    pub fn guide_by(&self, network: &Network) -> Guide {
        let middles = self
            .grid
            .cells
            .iter()
            .map(|cell| self.grid.point(cell, Vec3::ZERO));
        let stencils = network.shape.lattice().stencils(middles);
        let (rows, inflows) = self.rows();
        let field = stencils
            .iter()
            .map(|taps| network.field.sample(taps)[0].into())
            .collect();
        self.guide(multigrid::smooth(rows, &inflows, field, SMOOTHING_SWEEPS))
    }

    /// The guide of the finite-volume solution.
    pub fn solve(&self) -> Guide {
        let (rows, inflows) = self.rows();
        self.guide(multigrid::solve(rows, inflows))
    }

    fn rows(&self) -> (Vec<Row>, Vec<f64>) {
        (0..self.sources.len())
            .into_par_iter()
            .map(|index| self.balance(index))
            .unzip()
    }

    fn guide(&self, values: Vec<f64>) -> Guide {
        quadratics::guide(
            self,
            &Vec::from_iter(values.into_iter().map(|value| value as f32)),
        )
    }

    /// What flows out of a cell in proportion to u, and what flows in regardless.
    fn balance(&self, index: usize) -> (Row, f64) {
        let (grid, cell) = (&self.grid, &self.grid.cells[index]);
        let (mut loss, mut inflow) = (
            self.screening * cell.volume,
            -self.sources[index] * cell.volume,
        );
        for (facet, condition) in cell.facets.iter().zip(&self.conditions[index]) {
            // u on the facet is that in the middle, plus the gap times ∂u/∂n.
            let gap = facet.normal.dot(facet.centroid);
            let resistance = match condition.is_on_wall() {
                true => (1.0 + condition.value_weight * gap)
                    .max(condition.value_weight * LEAST_GAP)
                    .max(0.5),
                false => gap.max(LEAST_GAP),
            };
            loss += facet.area * condition.value_weight / resistance;
            inflow += facet.area * condition.estimate / resistance;
        }
        let link = |direction: usize| {
            let (axis, is_up) = (direction / 2, direction % 2 == 1);
            match grid.find(cell.place + IVec3::AXES[axis] * if is_up { 1 } else { -1 }) {
                Some(other) => (
                    other as u32,
                    grid.cells[if is_up { index } else { other }].apertures[axis],
                ),
                None => (index as u32, 0.0),
            }
        };
        (
            Row {
                place: cell.place,
                loss,
                links: std::array::from_fn(link),
            },
            inflow.into(),
        )
    }
}
