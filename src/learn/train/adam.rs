//! Adam (Kingma and Ba 2014), applied only to the grid nodes that a batch touched.
//!
//! A batch reads a few thousand of a grid's hundred thousand nodes. A dense optimiser, as burn's are,
//! would spend most of each step on the rest, and would keep moving them on stale momentum.

use crate::control::{Grid, Lattice, Tap, add_scaled};

const MEAN_DECAY: f32 = 0.9;
const SQUARE_DECAY: f32 = 0.99;
/// Far below the gradients of even a residual problem, whose labels may be 1e-5.
const EPSILON: f32 = 1e-16;

/// One step. With these decays the two bias corrections cancel at the first step, so there are none.
#[inline(always)]
fn update(values: &mut [f32], gradients: &[f32], [means, squares]: [&mut [f32]; 2], rate: f32) {
    let moments = means.iter_mut().zip(squares);
    for ((value, gradient), (mean, square)) in values.iter_mut().zip(gradients).zip(moments) {
        *mean = MEAN_DECAY * *mean + (1.0 - MEAN_DECAY) * gradient;
        *square = SQUARE_DECAY * *square + (1.0 - SQUARE_DECAY) * gradient * gradient;
        *value -= rate * *mean / (square.sqrt() + EPSILON);
    }
}

/// The optimiser of a matrix.
pub(super) struct DenseAdam {
    /// To be set before each step.
    pub gradients: Vec<f32>,
    moments: [Vec<f32>; 2],
}

impl DenseAdam {
    pub fn new(len: usize) -> Self {
        Self {
            gradients: vec![0.0; len],
            moments: [vec![0.0; len], vec![0.0; len]],
        }
    }

    pub fn step(&mut self, values: &mut [f32], rate: f32) {
        let [means, squares] = &mut self.moments;
        update(values, &self.gradients, [means, squares], rate);
    }
}

/// The optimiser of a grid.
pub(super) struct SparseAdam<const N: usize> {
    moments: Vec<[[f32; N]; 2]>,
    /// The nodes that have a gradient, with it.
    touched: Vec<(u32, [f32; N])>,
    /// For each node, one more than its place in `touched`, or zero.
    places: Vec<u32>,
}

impl<const N: usize> SparseAdam<N> {
    pub fn new(lattice: &Lattice) -> Self {
        Self {
            moments: vec![[[0.0; N]; 2]; lattice.node_count()],
            touched: Vec::new(),
            places: vec![0; lattice.node_count()],
        }
    }

    /// Adds the gradient of the value that was read through `taps`.
    pub fn accumulate(&mut self, taps: &[Tap], gradient: &[f32; N]) {
        for tap in taps {
            let place = &mut self.places[tap.node as usize];
            if *place == 0 {
                self.touched.push((tap.node, [0.0; N]));
                *place = self.touched.len() as u32;
            }
            add_scaled(
                &mut self.touched[*place as usize - 1].1,
                gradient,
                tap.weight,
            );
        }
    }

    /// Each level's rate is `falloff` times that of the one before: finer nodes see fewer samples.
    pub fn step(&mut self, grid: &mut Grid<N>, lattice: &Lattice, rate: f32, falloff: f32) {
        for (node, gradient) in self.touched.drain(..) {
            let rate = rate * falloff.powi(lattice.level_of(node) as i32);
            let node = node as usize;
            self.places[node] = 0;
            let [means, squares] = &mut self.moments[node];
            update(&mut grid.nodes[node], &gradient, [means, squares], rate);
        }
    }
}
