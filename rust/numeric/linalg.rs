//! Small dense linear algebra on row-major slices. These run once per replicate on matrices of a
//! few rows, so they work in place and never allocate.

use super::simd::LANES;

/// Solves any square system in place by elimination with pivoting. False if it is singular.
pub fn solve(matrix: &mut [f64], b: &mut [f64]) -> bool {
    let size = b.len();
    for column in 0..size {
        let magnitude = |row: &usize| matrix[row * size + column].abs();
        let best = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
        (column..size).for_each(|j| matrix.swap(column * size + j, best * size + j));
        b.swap(column, best);
        let (above, below) = matrix.split_at_mut((column + 1) * size);
        let pivot_row = &above[column * size + column..];
        for (i, row) in below.chunks_exact_mut(size).enumerate() {
            let factor = row[column] / pivot_row[0];
            row[column..].iter_mut().zip(pivot_row).for_each(|(value, pivot)| *value -= factor * pivot);
            b[column + 1 + i] -= factor * b[column];
        }
    }
    for i in (0..size).rev() {
        let known: f64 = (i + 1..size).map(|j| matrix[i * size + j] * b[j]).sum();
        b[i] = (b[i] - known) / matrix[i * size + i];
    }
    b.iter().all(|value| value.is_finite())
}

vectorized! {
    /// Adds the inner products of `size` vectors to the lower triangle of `gram`. Vector `i` is
    /// `vectors[i * stride..][..len]`, where `len` is a multiple of four.
    pub fn add_gram<V>(vectors: &[f64], stride: usize, len: usize, gram: &mut [f64], size: usize) {
        const TILE: usize = 3;
        let vector = |i: usize| vectors[i.min(size - 1) * stride..][..len].as_chunks::<LANES>().0;
        for top in (0..size).step_by(TILE) {
            for left in (0..=top).step_by(TILE) {
                let rows = [vector(top), vector(top + 1), vector(top + 2)];
                let columns = [vector(left), vector(left + 1), vector(left + 2)];
                let mut totals = [[V::zero(); TILE]; TILE];
                for at in 0..len / LANES {
                    for i in 0..TILE {
                        for j in 0..TILE {
                            totals[i][j] = totals[i][j].add_product(V::new(rows[i][at]), V::new(columns[j][at]));
                        }
                    }
                }
                for i in 0..TILE {
                    for j in 0..TILE {
                        if top + i < size && left + j <= top + i {
                            gram[(top + i) * size + left + j] += totals[i][j].total();
                        }
                    }
                }
            }
        }
    }
}

vectorized! {
    /// `out += Σ weight * values[start..]` over the `(start, weight)` terms, with each stretch of
    /// `out` kept in registers meanwhile.
    pub fn add_combination<V>(out: &mut [f64], values: &[f64], starts: &[usize], weights: &[f64]) {
        const WIDTH: usize = 4 * LANES;
        let (blocks, tail) = out.as_chunks_mut::<WIDTH>();
        for (number, block) in blocks.iter_mut().enumerate() {
            let mut totals = [V::load(block, 0), V::load(block, 4), V::load(block, 8), V::load(block, 12)];
            for (start, &weight) in starts.iter().zip(weights) {
                let source = &values[start + number * WIDTH..][..WIDTH];
                for i in 0..4 {
                    totals[i] = totals[i].add_product(V::splat(weight), V::load(source, i * LANES));
                }
            }
            for i in 0..4 {
                totals[i].store(block, i * LANES);
            }
        }
        if !tail.is_empty() {
            for (start, weight) in starts.iter().zip(weights) {
                let source = &values[start + blocks.len() * WIDTH..][..tail.len()];
                tail.iter_mut().zip(source).for_each(|(total, value)| *total += weight * value);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::cholesky::{cholesky, solve_lower, solve_upper};
    use crate::numeric::sums::dot;
    use crate::numeric::testing::*;

    #[test]
    fn both_solvers_recover_a_known_solution() {
        on_each_instruction_set(|| {
            for size in 1..9 {
                let vectors = normals(size * 16, 4);
                let vector = |i: usize| &vectors[i * 16..][..16];
                let mut full: Vec<f64> = (0..size * size).map(|at| dot(vector(at / size), vector(at % size))).collect();
                let want = normals(size, 5);
                let mut b: Vec<f64> = full.chunks(size).map(|row| dot(row, &want)).collect();
                let mut by_cholesky = b.clone();
                let mut gram = vec![0.0; size * size];
                add_gram(&vectors, 16, 16, &mut gram, size);
                assert!(cholesky(&mut gram, size));
                solve_lower(&gram, size, &mut by_cholesky);
                solve_upper(&gram, size, &mut by_cholesky);
                assert_close(&by_cholesky, &want, 1e-11);
                assert!(solve(&mut full, &mut b));
                assert_close(&b, &want, 1e-11);
            }
        });
    }
}
