//! Fits each cell's quadratic to the values round it, to the conditions near it, and to the equation.
//! In a thin wall there are too few cells across for the values alone.

use glam::{IVec3, Vec3, Vec4};
use rayon::prelude::*;

use super::Discretised;
use crate::control::{Guide, Local};

/// 1; x, y, z; x², y², z²; xy, yz, zx.
const TERMS: usize = 10;
/// The weights of a whole facet, of the equation and of each term's own size, over that of a whole cell.
const FACET_WEIGHT: f32 = 2.0;
const EQUATION_WEIGHT: f32 = 30.0;
const RIDGE: f32 = 2e-3;
/// That of a cell which holds next to nothing of the domain.
const LEAST_WEIGHT: f32 = 0.05;
/// A quadratic with a larger term has gone astray, and is left out.
const LARGEST_TERM: f32 = 1e6;

type Terms = [f32; TERMS];

/// What each term adds to `value` times the quadratic at `p`, plus `slope` times its gradient there.
fn terms(p: Vec3, value: f32, slope: Vec3) -> Terms {
    let turned = |v: Vec3| Vec3::new(v.y, v.z, v.x);
    let [linear, squares, products] = [
        value * p + slope,
        p * (value * p + 2.0 * slope),
        (value * p + slope) * turned(p) + p * turned(slope),
    ];
    [
        value, linear.x, linear.y, linear.z, squares.x, squares.y, squares.z, products.x,
        products.y, products.z,
    ]
}

/// The normal equations, each row with its right side last.
struct Normal([[f32; TERMS + 1]; TERMS]);

impl Normal {
    fn add(&mut self, terms: Terms, wanted: f32, weight: f32) {
        let row: [f32; TERMS + 1] = std::array::from_fn(|i| *terms.get(i).unwrap_or(&wanted));
        for (sums, term) in self.0.iter_mut().zip(terms) {
            crate::control::add_scaled(sums, &row, weight * term);
        }
    }

    /// By Gauss and Jordan. The matrix is positive definite, and needs no pivoting.
    fn solve(mut self) -> Terms {
        for pivot in 0..TERMS {
            let row = self.0[pivot].map(|entry| entry / self.0[pivot][pivot]);
            for other in &mut self.0 {
                let factor = -other[pivot];
                crate::control::add_scaled(other, &row, factor);
            }
            self.0[pivot] = row;
        }
        self.0.map(|row| row[TERMS])
    }
}

pub fn guide(problem: &Discretised, values: &[f32]) -> Guide {
    let grid = &problem.grid;
    let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / values.len() as f64;
    let level = Local {
        linear: Vec4::W
            * if mean.abs() < LARGEST_TERM.into() {
                mean as f32
            } else {
                0.0
            },
        reach: 4.0,
        ..Local::default()
    };
    let mut locals = vec![level];
    locals.par_extend(
        (0..values.len())
            .into_par_iter()
            .map(|index| local(problem, values, index).unwrap_or(level)),
    );
    super::reach::limit(grid, &mut locals[1..]);
    Guide {
        origin: grid.origin,
        side: grid.side,
        size: grid.size,
        slots: grid.slots.clone(),
        locals,
    }
}

fn local(problem: &Discretised, values: &[f32], index: usize) -> Option<Local> {
    let (grid, own) = (&problem.grid, values[index]);
    let mut normal = Normal([[0.0; TERMS + 1]; TERMS]);
    let nearness = |p: Vec3| 1.0 / (1.0 + p.length_squared());
    for step in (0..27).map(|i| IVec3::new(i % 3, i / 3 % 3, i / 9) - 1) {
        let Some(other) = grid.find(grid.cells[index].place + step) else {
            continue;
        };
        let (cell, middle) = (&grid.cells[other], step.as_vec3());
        normal.add(
            terms(middle, 1.0, Vec3::ZERO),
            values[other] - own,
            (LEAST_WEIGHT + cell.volume) * nearness(middle),
        );
        for (facet, condition) in cell.facets.iter().zip(&problem.conditions[other]) {
            let (p, value, slope) = (
                middle + facet.centroid,
                condition.value_weight,
                condition.slope_weight,
            );
            let weight =
                FACET_WEIGHT * facet.area * nearness(p) / (value * value + slope.length_squared());
            normal.add(
                terms(p, value, slope),
                condition.estimate - value * own,
                weight,
            );
        }
    }
    let mut equation = [0.0; TERMS];
    equation[0] = -problem.screening;
    equation[4..if grid.size.z == 1 { 6 } else { 7 }].fill(2.0);
    normal.add(
        equation,
        problem.sources[index] + problem.screening * own,
        EQUATION_WEIGHT / (1.0 + problem.screening).powi(2),
    );
    (1..TERMS).for_each(|term| normal.0[term][term] += RIDGE);

    let mut found = normal.solve();
    found[0] += own;
    let part = |first: usize, power: i32| Vec3::from_slice(&found[first..]) / grid.side.powi(power);
    found
        .iter()
        .all(|term| term.abs() < LARGEST_TERM)
        .then(|| Local {
            linear: part(1, 1).extend(found[0]),
            squares: part(4, 2),
            reach: f32::MAX,
            products: part(7, 2).extend(0.0),
        })
}
