//! Solves a network of conductances on a grid: conjugate gradients, preconditioned by a V-cycle on
//! grids whose cells join eight of the one before.

use std::collections::HashMap;

use glam::IVec3;

const COARSEST_ROWS: usize = 1;
const MOST_ITERATIONS: usize = 60;
/// The part of the first error that may be left, in the energy norm.
const TOLERANCE: f64 = 1e-5;
/// Keeps a cell that touches nothing from dividing by zero.
const LEAST_DIAGONAL: f64 = 1e-9;

/// loss·u + Σ conductance·(u − neighbour) = inflow.
#[derive(Clone, Copy)]
pub struct Row {
    pub place: IVec3,
    pub loss: f32,
    /// The neighbour and the conductance to it: down and up along x, then y, then z.
    pub links: [(u32, f32); 6],
}

impl Row {
    fn diagonal(&self) -> f64 {
        self.links.iter().map(|link| f64::from(link.1)).sum::<f64>()
            + f64::from(self.loss)
            + LEAST_DIAGONAL
    }

    fn neighbours(&self, values: &[f64]) -> f64 {
        self.links
            .iter()
            .map(|&(other, conductance)| f64::from(conductance) * values[other as usize])
            .sum()
    }
}

struct Level {
    rows: Vec<Row>,
    /// The next level, and each row's there.
    coarser: Option<(Box<Level>, Vec<u32>)>,
}

impl Level {
    fn new(rows: Vec<Row>) -> Self {
        let coarser = (rows.len() > COARSEST_ROWS).then(|| {
            let (joined, parents) = join(&rows);
            (Box::new(Self::new(joined)), parents)
        });
        Self { rows, coarser }
    }

    fn outflows(&self, values: &[f64]) -> Vec<f64> {
        let pairs = self.rows.iter().zip(values);
        pairs
            .map(|(row, value)| row.diagonal() * value - row.neighbours(values))
            .collect()
    }

    /// One sweep of Gauss and Seidel.
    fn relax(&self, order: impl Iterator<Item = usize>, inflows: &[f64], values: &mut [f64]) {
        for index in order {
            let row = &self.rows[index];
            values[index] = (inflows[index] + row.neighbours(values)) / row.diagonal();
        }
    }

    /// A rough solution, by a map that is linear and symmetric.
    fn cycle(&self, inflows: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; inflows.len()];
        self.relax(0..inflows.len(), inflows, &mut values);
        if let Some((coarser, parents)) = &self.coarser {
            let mut left = vec![0.0; coarser.rows.len()];
            for ((outflow, inflow), &parent) in
                self.outflows(&values).iter().zip(inflows).zip(parents)
            {
                left[parent as usize] += inflow - outflow;
            }
            let corrections = coarser.cycle(&left);
            for (value, &parent) in values.iter_mut().zip(parents) {
                *value += corrections[parent as usize];
            }
        }
        self.relax((0..inflows.len()).rev(), inflows, &mut values);
        values
    }
}

/// The rows of a grid with cells twice as long, and for each of `rows` the one that holds it.
fn join(rows: &[Row]) -> (Vec<Row>, Vec<u32>) {
    let (mut joined, mut known) = (Vec::<Row>::new(), HashMap::new());
    let mut parent_of = |row: &Row| {
        *known.entry(row.place / 2).or_insert_with(|| {
            let own = joined.len() as u32;
            joined.push(Row {
                place: row.place / 2,
                loss: 0.0,
                links: [(own, 0.0); 6],
            });
            own
        })
    };
    let parents: Vec<u32> = rows.iter().map(&mut parent_of).collect();
    for (row, &parent) in rows.iter().zip(&parents) {
        let whole = &mut joined[parent as usize];
        whole.loss += row.loss;
        for (link, &(other, conductance)) in whole.links.iter_mut().zip(&row.links) {
            if parents[other as usize] != parent {
                // The way to the neighbour is twice as long.
                *link = (parents[other as usize], link.1 + conductance / 2.0);
            }
        }
    }
    (joined, parents)
}

/// Takes the grain out of a rough solution, and leaves what is smooth in it, right or wrong.
pub fn smooth(rows: Vec<Row>, inflows: &[f64], mut values: Vec<f64>, sweeps: usize) -> Vec<f64> {
    let level = Level {
        rows,
        coarser: None,
    };
    for _ in 0..sweeps {
        level.relax(0..inflows.len(), inflows, &mut values);
    }
    values
}

pub fn solve(rows: Vec<Row>, mut residual: Vec<f64>) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let add = |to: &mut [f64], factor: f64, from: &[f64]| {
        to.iter_mut()
            .zip(from)
            .for_each(|(to, from)| *to += factor * from)
    };
    let (level, mut values) = (Level::new(rows), vec![0.0; residual.len()]);
    let mut direction = level.cycle(&residual);
    let mut energy = dot(&direction, &residual);
    // A level that is wrong as a whole may be nearly all of the first error, so the second sets the goal.
    let mut goal = 0.0;
    for iteration in 0..MOST_ITERATIONS {
        if energy <= goal {
            break;
        }
        let outflows = level.outflows(&direction);
        let step = energy / dot(&direction, &outflows);
        add(&mut values, step, &direction);
        add(&mut residual, -step, &outflows);
        let mut next = level.cycle(&residual);
        let before = std::mem::replace(&mut energy, dot(&next, &residual));
        add(&mut next, energy / before, &direction);
        direction = next;
        if iteration == 0 {
            goal = TOLERANCE * TOLERANCE * energy;
        }
    }
    values
}
