//! Reductions and updates over slices.

use super::simd::{LANES, Vector};

const UNROLL: usize = 4;
const STEP: usize = UNROLL * LANES;

#[inline(always)]
pub fn inline_dot<V: Vector>(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a_blocks, a), (b_blocks, b)) = (a[..len].as_chunks::<STEP>(), b[..len].as_chunks::<STEP>());
    let mut totals = [V::zero(); UNROLL];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for i in 0..UNROLL {
            totals[i] = totals[i].add_product(V::load(a, i * LANES), V::load(b, i * LANES));
        }
    }
    let ((a_vectors, a), (b_vectors, b)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    for (a, b) in a_vectors.iter().zip(b_vectors) {
        totals[0] = totals[0].add_product(V::new(*a), V::new(*b));
    }
    let tail: f64 = a.iter().zip(b).map(|(a, b)| a * b).sum();
    ((totals[0] + totals[1]) + (totals[2] + totals[3])).total() + tail
}

vectorized! {
    /// The inner product over the shorter slice's length.
    pub fn dot<V>(a: &[f64], b: &[f64]) -> f64 {
        inline_dot::<V>(a, b)
    }
}

vectorized! {
    pub fn sum<V>(values: &[f64]) -> f64 {
        let (blocks, tail) = values.as_chunks::<STEP>();
        let mut totals = [V::zero(); UNROLL];
        for block in blocks {
            for i in 0..UNROLL {
                totals[i] = totals[i] + V::load(block, i * LANES);
            }
        }
        ((totals[0] + totals[1]) + (totals[2] + totals[3])).total() + tail.iter().sum::<f64>()
    }
}

vectorized! {
    /// `target += factor * source`, over the shorter slice's length.
    pub fn add_scaled<V>(target: &mut [f64], factor: f64, source: &[f64]) {
        for (target, source) in target.iter_mut().zip(source) {
            *target += factor * source;
        }
    }
}

/// `Σ values[i] * values[i + offset]` for `N` offsets in one pass.
#[inline(always)]
fn shifted_dots_of<V: Vector, const N: usize>(values: &[f64], offsets: &[usize], out: &mut [f64]) {
    let offsets: [usize; N] = offsets.try_into().expect("one offset per total");
    let furthest = offsets.into_iter().max().unwrap_or(0);
    let shared = values.len().saturating_sub(furthest) / (2 * LANES) * (2 * LANES);
    let mut totals = [[V::zero(); 2]; N];
    for at in (0..shared).step_by(2 * LANES) {
        for half in 0..2 {
            let at = at + half * LANES;
            let here = V::load(values, at);
            for i in 0..N {
                // SAFETY: `at + LANES <= shared <= values.len() - furthest`, and no offset exceeds
                // `furthest`.
                let there = unsafe { values.get_unchecked(at + offsets[i]..at + offsets[i] + LANES) };
                totals[i][half] = totals[i][half].add_product(here, V::load(there, 0));
            }
        }
    }
    for i in 0..N {
        let rest = values.get(shared + offsets[i]..).unwrap_or(&[]);
        out[i] = (totals[i][0] + totals[i][1]).total() + inline_dot::<V>(&values[shared..], rest);
    }
}

vectorized! {
    /// `Σ values[i] * values[i + offset]` for each offset.
    pub fn shifted_dots<V>(values: &[f64], offsets: &[usize], out: &mut [f64]) {
        // Six offsets keep twelve totals, which is what the registers hold.
        for (offsets, out) in offsets.chunks(6).zip(out.chunks_mut(6)) {
            match offsets.len() {
                1 => shifted_dots_of::<V, 1>(values, offsets, out),
                2 => shifted_dots_of::<V, 2>(values, offsets, out),
                3 => shifted_dots_of::<V, 3>(values, offsets, out),
                4 => shifted_dots_of::<V, 4>(values, offsets, out),
                5 => shifted_dots_of::<V, 5>(values, offsets, out),
                _ => shifted_dots_of::<V, 6>(values, offsets, out),
            }
        }
    }
}

/// The mean and the standard deviation of each column. Scaling first keeps huge or tiny squares finite.
pub fn column_moments(rows: &[f64], width: usize) -> [Vec<f64>; 2] {
    let (count, first) = ((rows.len() / width) as f64, &rows[..width]);
    let (mut shifts, mut units, mut squares) = (vec![0.0; width], vec![f64::MIN_POSITIVE; width], vec![0.0; width]);
    for row in rows.chunks_exact(width) {
        for j in 0..width {
            shifts[j] += (row[j] - first[j]) * count.recip();
            units[j] = units[j].max((row[j] - first[j]).abs());
        }
    }
    let inverses: Vec<f64> = units.iter().map(|unit| unit.recip()).collect();
    for row in rows.chunks_exact(width) {
        for j in 0..width {
            squares[j] += ((row[j] - first[j] - shifts[j]) * inverses[j]).powi(2);
        }
    }
    let means = (0..width).map(|j| first[j] + shifts[j]).collect();
    [means, (0..width).map(|j| units[j] * (squares[j] / (count - 1.0)).sqrt()).collect()]
}

/// `Σ ln(value)` for positive values, with one logarithm for many values.
#[derive(Clone, Copy)]
pub struct LogSum {
    product: f64,
    total: f64,
}

impl Default for LogSum {
    fn default() -> Self {
        Self { product: 1.0, total: 0.0 }
    }
}

impl LogSum {
    /// `value` must lie between 1e-200 and 1e200.
    #[inline(always)]
    pub fn add(&mut self, value: f64) {
        self.product *= value;
        if !(1e-100..1e100).contains(&self.product) {
            *self = Self { product: 1.0, total: self.total() };
        }
    }

    pub fn total(self) -> f64 {
        self.total + self.product.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn reductions_match_plain_loops_at_every_length() {
        on_each_instruction_set(|| {
            for len in 0..70 {
                let x = normals(len, 1);
                assert_close(&[sum(&x)], &[x.iter().sum()], 1e-12);
                let offsets: Vec<usize> = (0..len % 14).map(|i| i * i % 23).collect();
                let want: Vec<f64> =
                    offsets.iter().map(|&h| x.iter().zip(x.iter().skip(h)).map(|(a, b)| a * b).sum()).collect();
                let mut got = vec![f64::NAN; offsets.len()];
                shifted_dots(&x, &offsets, &mut got);
                assert_close(&got, &want, 1e-12);
            }
        });
    }

    #[test]
    fn log_sum_survives_products_that_overflow() {
        let mut logs = LogSum::default();
        (0..100).for_each(|_| logs.add(1e30));
        assert_close(&[logs.total()], &[100.0 * 1e30f64.ln()], 1e-9);
    }
}
