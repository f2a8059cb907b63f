//! The QR factorisation of long columns, by Gram and Schmidt's process. It leaves out those that earlier ones give.

use super::error::Result;
use super::sums::{add_scaled, dot};
use super::team::Team;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, linalg::general_mat_mul, s};

/// So many columns lose their part along the earlier ones in one matrix product.
const PANEL: usize = 8;
/// A column that shrinks below this share has lost digits, and goes through the process again.
const SHRUNK: f64 = 0.1;

pub struct Factor {
    /// The column that gave each vector of the basis.
    pub kept: Vec<usize>,
    /// Column `j` is the sum of `loadings[[i, j]]` times vector `i`, but for what was too small to keep.
    pub loadings: Array2<f64>,
}

/// Columns of this length that lie one after another, as the rows of a matrix.
pub fn as_rows(columns: &[f64], len: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((columns.len() / len, len), columns).expect("whole columns")
}

pub fn norm(column: &[f64]) -> f64 {
    dot(column, column).sqrt()
}

/// Overwrites the start of `table` with an orthonormal basis of its columns. A column is left out if the norm that is
/// left of it is at most its floor.
pub fn orthonormalize(table: &mut [f64], len: usize, floors: &[f64], team: Team) -> Result<Factor> {
    let mut kept = Vec::new();
    let mut loadings = Array2::zeros((floors.len().min(len), floors.len()));
    for first in (0..floors.len()).step_by(PANEL) {
        team.check()?;
        let (end, done) = (floors.len().min(first + PANEL), kept.len());
        let (basis, panel) = table[..end * len].split_at_mut(first * len);
        let norms: Vec<f64> = panel.chunks(len).map(norm).collect();
        if done > 0 {
            let basis = as_rows(&basis[..done * len], len);
            let mut panel = ArrayViewMut2::from_shape((end - first, len), panel).expect("whole columns");
            let products = basis.dot(&panel.t());
            general_mat_mul(-1.0, &products.t(), &basis, 1.0, &mut panel);
            loadings.slice_mut(s![..done, first..end]).assign(&products);
        }
        for (number, mut size) in (first..end).zip(norms) {
            let (basis, column) = table[..(number + 1) * len].split_at_mut(number * len);
            for start in [done, 0, 0] {
                for at in start..kept.len() {
                    let product = dot(&basis[at * len..][..len], column);
                    add_scaled(column, -product, &basis[at * len..][..len]);
                    loadings[[at, number]] += product;
                }
                let before = std::mem::replace(&mut size, norm(column));
                if size > SHRUNK * before || size <= floors[number] {
                    break;
                }
            }
            if size > floors[number] && kept.len() < len {
                column.iter_mut().for_each(|value| *value /= size);
                if kept.len() < number {
                    basis[kept.len() * len..][..len].copy_from_slice(column);
                }
                loadings[[kept.len(), number]] = size;
                kept.push(number);
            }
        }
    }
    Ok(Factor { loadings: loadings.slice_move(s![..kept.len(), ..]), kept })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn nearly_equal_columns_give_an_orthonormal_basis_and_a_repeat_is_left_out() {
        const LEN: usize = 40;
        let common = normals(LEN, 0);
        let mut columns: Vec<f64> =
            normals(20 * LEN, 1).iter().zip(common.iter().cycle()).map(|(a, b)| 1e-6 * a + b).collect();
        columns.copy_within(..LEN, 11 * LEN);
        let mut table = columns.clone();
        let factor = orthonormalize(&mut table, LEN, &[1e-10; 20], Team::ALONE).unwrap();
        assert_eq!(factor.kept, (0..20).filter(|&number| number != 11).collect::<Vec<_>>());
        let basis = as_rows(&table[..19 * LEN], LEN);
        assert!((basis.dot(&basis.t()) - Array2::<f64>::eye(19)).iter().all(|error| error.abs() < 1e-13));
        assert!((factor.loadings.t().dot(&basis) - as_rows(&columns, LEN)).iter().all(|error| error.abs() < 1e-12));
    }
}
