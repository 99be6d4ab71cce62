//! Ridge least squares for a tall dense system, by the normal equations in f64.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

/// Rows of the system held at once.
const ROW_CHUNK: usize = 1024;
/// Rows of the normal matrix handled as one piece.
const BLOCK: usize = 96;

/// Minimises |Ax − b|² + Σ (penalty + ridge |column|²) x², with a penalty for each column.
/// `fill(i, row)` writes row i of A, followed by b.
/// Gives `None` if the data are not finite.
pub fn solve(
    rows: usize,
    penalties: &[f64],
    ridge: f64,
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> Option<Vec<f64>> {
    let columns = penalties.len();
    let mut normal = lower_normal_matrix(rows, columns + 1, fill)?;
    for (index, penalty) in penalties.iter().enumerate() {
        normal[[index, index]] =
            (normal[[index, index]] * (1.0 + ridge) + penalty).max(f64::MIN_POSITIVE);
    }
    // With b as a last column, factoring also does the forward substitution.
    factor(normal.view_mut(), columns)?;
    let mut x = normal.slice(s![columns, ..columns]).to_owned();
    for i in (0..columns).rev() {
        x[i] /= normal[[i, i]];
        let known = x[i];
        x.slice_mut(s![..i])
            .scaled_add(-known, &normal.slice(s![i, ..i]));
    }
    x.iter().all(|v| v.is_finite()).then(|| x.to_vec())
}

fn lower_normal_matrix(
    rows: usize,
    width: usize,
    fill: impl Fn(usize, &mut [f64]) + Sync,
) -> Option<Array2<f64>> {
    let mut normal = Array2::zeros((width, width));
    let mut chunk = Array2::zeros((ROW_CHUNK, width));
    for first in (0..rows).step_by(ROW_CHUNK) {
        let count = ROW_CHUNK.min(rows - first);
        chunk
            .as_slice_mut()?
            .par_chunks_mut(width)
            .take(count)
            .enumerate()
            .for_each(|(i, row)| fill(first + i, row));
        let chunk = chunk.slice(s![..count, ..]);
        let blocks: Vec<_> = normal
            .axis_chunks_iter_mut(Axis(0), BLOCK)
            .enumerate()
            .collect();
        blocks
            .into_par_iter()
            .with_max_len(1)
            .for_each(|(index, mut block)| {
                let (from, to) = (index * BLOCK, index * BLOCK + block.nrows());
                general_mat_mul(
                    1.0,
                    &chunk.slice(s![.., from..to]).t(),
                    &chunk.slice(s![.., ..to]),
                    1.0,
                    &mut block.slice_mut(s![.., ..to]),
                );
            });
    }
    Some(normal)
}

/// Blocked Cholesky factorisation of the first `columns` columns, in the lower triangle.
fn factor(mut matrix: ArrayViewMut2<f64>, columns: usize) -> Option<()> {
    for from in (0..columns).step_by(BLOCK) {
        let to = (from + BLOCK).min(columns);
        let (done, mut panel) = matrix.slice_mut(s![from.., ..to]).split_at(Axis(1), from);
        general_mat_mul(
            -1.0,
            &done,
            &done.slice(s![..to - from, ..]).t(),
            1.0,
            &mut panel,
        );
        for j in 0..to - from {
            let pivot_row = panel.slice(s![j, ..j]).to_owned();
            let pivot = Some(panel[[j, j]] - pivot_row.dot(&pivot_row))
                .filter(|&p| p > 0.0)?
                .sqrt();
            for mut row in panel.slice_mut(s![j.., ..]).rows_mut() {
                row[j] = (row[j] - row.slice(s![..j]).dot(&pivot_row)) / pivot;
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn recovers_the_weights_of_a_consistent_system_with_an_empty_column() {
        for (rows, columns) in [(9, 3), (700, 96), (2500, 250)] {
            let truth = |j: usize| if j == 1 { 0.0 } else { (j as f64).cos() };
            let fill = |i: usize, row: &mut [f64]| {
                let mut rng = SmallRng::seed_from_u64(i as u64);
                row.fill_with(|| rng.random::<f64>());
                row[1] = 0.0;
                row[columns] = (0..columns).map(|j| row[j] * truth(j)).sum();
            };
            let found = solve(rows, &vec![0.0; columns], 1e-12, fill).unwrap();
            assert!(
                found
                    .iter()
                    .enumerate()
                    .all(|(j, x)| (x - truth(j)).abs() < 1e-8)
            );
        }
        assert!(solve(4, &[0.0; 2], 1e-12, |_, row| row.fill(f64::NAN)).is_none());
    }
}
