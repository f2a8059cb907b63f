//! Cholesky factors of row-major matrices.
//!
//! | form | for | why it is apart |
//! | --- | --- | --- |
//! | [`cholesky`] | small positive definite matrices | in place, so it can run in every replicate |
//! | [`BandedFactor`] | a kernel on sorted sites | stores the band alone; shares `eliminate_row` with the first |
//! | [`factor_semidefinite`] | large covariances | its work is in matrix products, which threads share |
//! | [`Whitener`] | a Gaussian likelihood | factors and solves for many columns in one sweep |
//!
//! The first two build the lower factor from inner products. The last two build the upper one from sums of
//! whole rows, which is what lets them work on many columns at once.

use super::error::Result;
use super::linalg::add_combination;
use super::simd::Vector;
use super::sums::{add_scaled, dot, inline_dot};
use super::team::Team;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, linalg::general_mat_mul, s};

/// A variable with less than this share of its variance left follows from the earlier ones.
const NEGLIGIBLE_VARIANCE: f64 = 1e-10;

/// Turns a row of the matrix, which ends on the diagonal, into that of the lower factor. The diagonal is not
/// written: its square is returned. `earlier(j)` is the factor's row for entry `j`, over the same columns as
/// `row[..=j]`.
#[inline(always)]
fn eliminate_row<'a, V: Vector>(row: &mut [f64], earlier: impl Fn(usize) -> &'a [f64]) -> f64 {
    let last = row.len() - 1;
    for j in 0..last {
        let pivot_row = earlier(j);
        let remainder = row[j] - inline_dot::<V>(&row[..j], pivot_row);
        row[j] = if pivot_row[j] > 0.0 { remainder / pivot_row[j] } else { 0.0 };
    }
    row[last] - inline_dot::<V>(&row[..last], &row[..last])
}

vectorized! {
    /// Overwrites the lower triangle with its Cholesky factor. False if a pivot is not positive.
    pub fn cholesky<V>(matrix: &mut [f64], size: usize) -> bool {
        for i in 0..size {
            let (above, row) = matrix.split_at_mut(i * size);
            let pivot = eliminate_row::<V>(&mut row[..=i], |j| &above[j * size..][..=j]);
            if pivot <= 0.0 || pivot.is_nan() {
                return false;
            }
            row[i] = pivot.sqrt();
        }
        true
    }
}

/// Solves `L x = b` in place, with the leading rows of a factor that is `size` wide.
pub fn solve_lower(factor: &[f64], size: usize, b: &mut [f64]) {
    for i in 0..b.len() {
        b[i] = (b[i] - dot(&factor[i * size..][..i], b)) / factor[i * size + i];
    }
}

/// Solves `L' x = b` in place, with the leading rows of a factor that is `size` wide.
pub fn solve_upper(factor: &[f64], size: usize, b: &mut [f64]) {
    for i in (0..b.len()).rev() {
        b[i] /= factor[i * size + i];
        for j in 0..i {
            b[j] -= factor[i * size + j] * b[i];
        }
    }
}

/// The lower factor of a banded correlation matrix, which may be singular.
#[derive(Default)]
pub struct BandedFactor {
    /// Row `i` ends at column `i`.
    rows: Vec<Vec<f64>>,
}

vectorized! {
    fn eliminate_banded_row<V>(row: &mut [f64], above: &[Vec<f64>]) -> f64 {
        let in_band = &above[above.len() + 1 - row.len()..];
        eliminate_row::<V>(row, |j| &in_band[j][in_band[j].len() - 1 - j..])
    }
}

impl BandedFactor {
    /// Takes the matrix's next row, from the start of its band to the diagonal. No band may start before that
    /// of the row above.
    pub fn push(&mut self, mut row: Vec<f64>) {
        let pivot = eliminate_banded_row(&mut row, &self.rows);
        let diagonal = row.len() - 1;
        row[diagonal] = if pivot > NEGLIGIBLE_VARIANCE { pivot.sqrt() } else { 0.0 };
        self.rows.push(row);
    }

    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }
}

/// Overwrites a covariance that may be singular with the upper triangle `U` for which it is `U'U`. Unlike
/// eigenvectors, that is unique.
pub fn factor_semidefinite(matrix: &mut [f64], size: usize, team: Team) -> Result<()> {
    const ROWS_PER_PANEL: usize = 64;
    let variances: Vec<f64> = matrix.iter().step_by(size + 1).copied().collect();
    for first in (0..size).step_by(ROWS_PER_PANEL) {
        let end = size.min(first + ROWS_PER_PANEL);
        let (done, panel) = matrix[..end * size].split_at_mut(first * size);
        subtract_finished_rows(done, panel, size, team)?;
        for own in first..end {
            let (row, later) = panel[(own - first) * size..].split_at_mut(size);
            let has_own_variance = row[own] > NEGLIGIBLE_VARIANCE * variances[own];
            let scale = if has_own_variance { row[own].sqrt().recip() } else { 0.0 };
            row[..own].fill(0.0);
            row[own..].iter_mut().for_each(|value| *value *= scale);
            for (other, later) in (own + 1..).zip(later.chunks_exact_mut(size)) {
                add_scaled(&mut later[other..], -row[other], &row[other..]);
            }
        }
    }
    Ok(())
}

/// Takes what the rows of `U` that are `done` explain out of the `panel` of rows that follows them.
fn subtract_finished_rows(done: &[f64], panel: &mut [f64], size: usize, team: Team) -> Result<()> {
    const COLUMNS_PER_TASK: usize = 256;
    let first = done.len() / size;
    let count = panel.len() / size;
    let done = ArrayView2::from_shape((first, size), done).expect("whole rows");
    let mut panel = ArrayViewMut2::from_shape((count, size), panel).expect("whole rows");
    let left = done.slice(s![.., first..first + count]);
    let right = done.slice(s![.., first..]);
    let mut target = panel.slice_mut(s![.., first..]);
    let sources = right.axis_chunks_iter(Axis(1), COLUMNS_PER_TASK);
    let targets = target.axis_chunks_iter_mut(Axis(1), COLUMNS_PER_TASK);
    team.share(sources.zip(targets), || {
        |(source, mut target)| general_mat_mul(-1.0, &left.t(), &source, 1.0, &mut target)
    })
}

/// Turns `[C | Y]` into `[L' | L⁻¹Y]`, where `C = LL'`. It keeps its scratch from one matrix to the next.
#[derive(Default)]
pub struct Whitener {
    rows: Vec<f64>,
    starts: Vec<usize>,
    weights: Vec<f64>,
}

impl Whitener {
    /// Rows of `C` are padded to a multiple of this, which `add_combination` keeps in registers.
    pub const PANEL: usize = 16;

    /// `columns` is `Y`, with `size` rows. `fill(i, first, out)` writes the padded row `i` of `C` from column
    /// `first` on, and `visit` gets each row of `L⁻¹Y`. Returns `ln det C`, unless a pivot is not positive.
    pub fn sweep(
        &mut self,
        size: usize,
        columns: &[f64],
        mut fill: impl FnMut(usize, usize, &mut [f64]),
        mut visit: impl FnMut(&[f64]),
    ) -> Option<f64> {
        let side = size.next_multiple_of(Self::PANEL);
        let width = columns.len() / size;
        let stride = side + width;
        self.rows.resize(size * stride, 0.0);
        self.starts.clear();
        self.starts.extend((0..size).map(|i| i * stride));
        let mut log_determinant = 0.0;
        for i in 0..size {
            let (done, row) = self.rows[..(i + 1) * stride].split_at_mut(i * stride);
            let first = i / Self::PANEL * Self::PANEL;
            fill(i, first, &mut row[first..side]);
            row[side..].copy_from_slice(&columns[i * width..][..width]);

            let starts = &self.starts[..i];
            self.weights.clear();
            self.weights.extend(starts.iter().map(|start| -done[start + i]));
            add_combination(&mut row[first..], done.get(first..).unwrap_or(&[]), starts, &self.weights);

            let pivot = row[i];
            if pivot <= 0.0 {
                return None;
            }
            log_determinant += pivot.ln();
            let scale = pivot.sqrt().recip();
            row[first..].iter_mut().for_each(|value| *value *= scale);
            visit(&row[side..]);
        }
        Some(log_determinant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn all_forms_give_the_same_factor() {
        const SIZE: usize = 70;
        let entry = |i: usize, j: usize| (1.0 - i.abs_diff(j) as f64 / 5.0).max(0.0);
        let matrix: Vec<f64> = (0..SIZE * SIZE).map(|at| entry(at / SIZE, at % SIZE)).collect();
        let mut lower = matrix.clone();
        assert!(cholesky(&mut lower, SIZE));

        let mut upper = matrix;
        factor_semidefinite(&mut upper, SIZE, Team::ALONE).unwrap();
        let mut banded = BandedFactor::default();
        for i in 0..SIZE {
            let band = i.saturating_sub(4)..=i;
            let want = &lower[i * SIZE..][band.clone()];
            banded.push(band.clone().map(|j| entry(i, j)).collect());
            assert_close(&banded.rows()[i], want, 1e-12);
            assert_close(&band.map(|j| upper[j * SIZE + i]).collect::<Vec<_>>(), want, 1e-12);
        }

        let mut column = normals(SIZE, 0);
        let mut whitened = Vec::new();
        let fill = |i, first, out: &mut [f64]| out.iter_mut().zip(first..).for_each(|(value, j)| *value = entry(i, j));
        let log_determinant = Whitener::default().sweep(SIZE, &column, fill, |row| whitened.push(row[0])).unwrap();
        solve_lower(&lower, SIZE, &mut column);
        assert_close(&whitened, &column, 1e-10);
        let want: f64 = lower.iter().step_by(SIZE + 1).map(|root| 2.0 * root.ln()).sum();
        assert_close(&[log_determinant], &[want], 1e-10);
    }
}
