//! The Cholesky factor of a large covariance that may be singular. Unlike eigenvectors, it is unique.

use super::error::Result;
use super::sums::add_scaled;
use super::team::Team;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, linalg::general_mat_mul, s};

const PANEL: usize = 64;
const COLUMNS_PER_TASK: usize = 256;
/// A variable with less than this share of its variance left follows from the earlier ones.
const NOTHING: f64 = 1e-10;

/// Overwrites the matrix with the upper triangle `U` for which it is `U'U`.
pub fn factor(matrix: &mut [f64], size: usize, team: Team) -> Result<()> {
    let variances: Vec<f64> = matrix.iter().step_by(size + 1).copied().collect();
    for first in (0..size).step_by(PANEL) {
        let count = PANEL.min(size - first);
        let (done, panel) = matrix[..(first + count) * size].split_at_mut(first * size);
        let done = ArrayView2::from_shape((first, size), done).expect("whole rows");
        let mut rows = ArrayViewMut2::from_shape((count, size), &mut *panel).expect("whole rows");
        let (left, right) = (done.slice(s![.., first..first + count]), done.slice(s![.., first..]));
        let mut rest = rows.slice_mut(s![.., first..]);
        let parts = right.axis_chunks_iter(Axis(1), COLUMNS_PER_TASK);
        team.share(parts.zip(rest.axis_chunks_iter_mut(Axis(1), COLUMNS_PER_TASK)), || {
            |(part, mut rest)| general_mat_mul(-1.0, &left.t(), &part, 1.0, &mut rest)
        })?;
        for own in first..first + count {
            let (row, later) = panel[(own - first) * size..].split_at_mut(size);
            let scale = if row[own] > NOTHING * variances[own] { row[own].sqrt().recip() } else { 0.0 };
            row[..own].fill(0.0);
            row[own..].iter_mut().for_each(|value| *value *= scale);
            for (other, later) in (own + 1..).zip(later.chunks_exact_mut(size)) {
                add_scaled(&mut later[other..], -row[other], &row[other..]);
            }
        }
    }
    Ok(())
}
