//! Sixteen replicates side by side in single precision, so that each lane of a vector works on its own one.
//!
//! Recursions along a series then need no shuffles, and no step waits for the last.

use super::simd::{Arithmetic, SINGLES, SingleLanes, Singles};

pub const PANEL: usize = 2 * SINGLES;
/// Sums in single precision are moved to double precision after so many rows.
pub const ROWS_PER_SUM: usize = 256;

/// One cell of each replicate, in one cache line.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [f32; PANEL]);

/// One number for each replicate.
pub type OfEach = [f64; PANEL];

impl Row {
    #[inline(always)]
    pub fn of<S: Arithmetic<Lanes = SingleLanes>>([first, second]: [S; 2]) -> Self {
        bytemuck::cast([first.lanes(), second.lanes()])
    }

    #[inline(always)]
    pub fn rounded(values: OfEach) -> Self {
        Self(values.map(|value| value as f32))
    }

    #[inline(always)]
    pub fn half<S: Arithmetic<Lanes = SingleLanes>>(&self, half: usize) -> S {
        S::new(self.0.as_chunks().0[half])
    }

    #[inline(always)]
    pub fn set_half<S: Arithmetic<Lanes = SingleLanes>>(&mut self, half: usize, values: S) {
        self.0.as_chunks_mut().0[half] = values.lanes();
    }

    #[inline(always)]
    pub fn add_to(self, totals: &mut OfEach) {
        for lane in 0..PANEL {
            totals[lane] += f64::from(self.0[lane]);
        }
    }
}

vectorized! {
    /// The sums of the values, and of their squares.
    pub fn moments<V>(panel: &[Row]) -> [OfEach; 2] {
        let mut totals = [[0.0; PANEL]; 2];
        for block in panel.chunks(ROWS_PER_SUM) {
            let [mut sums, mut squares] = [[V::Singles::zero(); 2]; 2];
            for row in block {
                for half in 0..2 {
                    sums[half] = sums[half] + row.half(half);
                    squares[half] = squares[half].add_product(row.half(half), row.half(half));
                }
            }
            Row::of(sums).add_to(&mut totals[0]);
            Row::of(squares).add_to(&mut totals[1]);
        }
        totals
    }
}

pub fn means(panel: &[Row]) -> OfEach {
    moments(panel)[0].map(|total| total / panel.len() as f64)
}

vectorized! {
    /// Turns each value into `(value - offset) * factor`.
    pub fn rescale<V>(panel: &mut [Row], offsets: OfEach, factors: OfEach) {
        let (offsets, factors) = (Row::rounded(offsets), Row::rounded(factors));
        for row in panel {
            for half in 0..2 {
                row.set_half(half, (row.half::<V::Singles>(half) - offsets.half(half)) * factors.half(half));
            }
        }
    }
}

/// `N` rows of the matrix, with their totals in registers.
#[inline(always)]
fn add_products<S: Singles, const N: usize>(weights: [&[f32]; N], block: &[Row], totals: &mut [OfEach]) {
    let mut sums = [[S::zero(); 2]; N];
    for (at, row) in block.iter().enumerate() {
        for i in 0..N {
            for half in 0..2 {
                sums[i][half] = sums[i][half].add_product(S::splat(weights[i][at]), row.half(half));
            }
        }
    }
    for i in 0..N {
        Row::of(sums[i]).add_to(&mut totals[i]);
    }
}

vectorized! {
    /// The inner product of each row of `matrix` with each replicate.
    pub fn products<V>(matrix: &[f32], panel: &[Row], out: &mut [OfEach]) {
        out.fill([0.0; PANEL]);
        for (start, block) in (0..).step_by(ROWS_PER_SUM).zip(panel.chunks(ROWS_PER_SUM)) {
            let of = |row: usize| &matrix[row * panel.len() + start..][..block.len()];
            let (fours, rest) = out.as_chunks_mut::<4>();
            for (at, totals) in (0..).step_by(4).zip(&mut *fours) {
                add_products::<V::Singles, 4>([of(at), of(at + 1), of(at + 2), of(at + 3)], block, totals);
            }
            for (at, totals) in (4 * fours.len()..).zip(rest.chunks_mut(1)) {
                add_products::<V::Singles, 1>([of(at)], block, totals);
            }
        }
    }
}

/// In single precision, but without subnormal numbers, which are slow.
pub fn narrowed(value: f64) -> f32 {
    if value.abs() < 1e-20 { 0.0 } else { value as f32 }
}

/// `N` lags from `first` on, with their totals in registers.
#[inline(always)]
fn add_lag_products<S: Arithmetic<Lanes = SingleLanes>, const N: usize>(
    panel: &[Row],
    start: usize,
    first: usize,
    totals: &mut [OfEach],
) {
    let early = &panel[start..panel.len().min(start + ROWS_PER_SUM)];
    let late = panel.get(start + first..).unwrap_or_default();
    let mut sums = [[S::zero(); 2]; N];
    for (row, partners) in early.iter().zip(late.array_windows::<N>()) {
        for lag in 0..N {
            for half in 0..2 {
                sums[lag][half] = sums[lag][half].add_product(row.half(half), partners[lag].half(half));
            }
        }
    }
    // The last rows have partners at only some of the lags.
    for at in (late.len() + 1).saturating_sub(N)..early.len().min(late.len()) {
        for lag in 0..N {
            if let Some(partner) = late.get(at + lag) {
                for half in 0..2 {
                    sums[lag][half] = sums[lag][half].add_product(early[at].half(half), partner.half(half));
                }
            }
        }
    }
    for lag in 0..N {
        Row::of(sums[lag]).add_to(&mut totals[lag]);
    }
}

vectorized! {
    /// `Σ x[t] x[t + lag]` for each lag from 0 on.
    pub fn lag_products<V>(panel: &[Row], out: &mut [OfEach]) {
        const TOGETHER: usize = 4;
        out.fill([0.0; PANEL]);
        for start in (0..panel.len()).step_by(ROWS_PER_SUM) {
            for (first, totals) in (0..).step_by(TOGETHER).zip(out.chunks_mut(TOGETHER)) {
                match totals.len() {
                    1 => add_lag_products::<V::Singles, 1>(panel, start, first, totals),
                    2 => add_lag_products::<V::Singles, 2>(panel, start, first, totals),
                    3 => add_lag_products::<V::Singles, 3>(panel, start, first, totals),
                    _ => add_lag_products::<V::Singles, TOGETHER>(panel, start, first, totals),
                }
            }
        }
    }
}

/// Takes each replicate's mean out of it. The `gaps` do not count, and become 0.
pub fn center(panel: &mut [Row], gaps: &[usize]) {
    let clear = |panel: &mut [Row]| gaps.iter().for_each(|&cell| panel[cell] = Row::default());
    clear(panel);
    let observed = (panel.len() - gaps.len()) as f64;
    let offsets = moments(panel)[0].map(|total| total / observed);
    rescale(panel, offsets, [1.0; PANEL]);
    clear(panel);
}

pub fn read_lane(panel: &[Row], lane: usize, out: &mut [f64]) {
    out.iter_mut().zip(panel).for_each(|(value, row)| *value = f64::from(row.0[lane]));
}

/// `rows` holds the replicates one after another.
pub fn write_lanes(rows: &[f64], panel: &mut [Row]) {
    let len = panel.len();
    for (cell, row) in panel.iter_mut().enumerate() {
        *row = Row(std::array::from_fn(|lane| rows[lane * len + cell] as f32));
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::numeric::field::Layout;
    use crate::numeric::lane_fft::{PanelFft, root};
    use crate::numeric::shape::Shape;
    use crate::numeric::testing::*;
    use num_complex::Complex64;

    /// Normal values, as a panel and one replicate after another.
    pub fn random_panel(len: usize) -> (Vec<Row>, Vec<f64>) {
        let (mut panel, rows) = (vec![Row::default(); len], normals(PANEL * len, 5));
        write_lanes(&rows, &mut panel);
        (panel, rows)
    }

    #[test]
    fn lag_products_are_the_naive_ones() {
        on_each_instruction_set(|| {
            for (len, lags) in [(3, 6), (10, 1), (40, 7), (256, 4), (258, 10), (700, 13)] {
                let ((panel, rows), mut got) = (random_panel(len), vec![[f64::NAN; PANEL]; lags]);
                lag_products(&panel, &mut got);
                for (lag, got) in got.iter().enumerate() {
                    let naive = |x: &[f64]| x.iter().zip(x.iter().skip(lag)).map(|(a, b)| a * b).sum();
                    assert_close(got, &rows.chunks(len).map(naive).collect::<Vec<f64>>(), 1e-6 * len as f64);
                }
            }
        });
    }

    #[test]
    fn products_with_centred_replicates_are_the_naive_ones() {
        on_each_instruction_set(|| {
            let ((mut panel, mut rows), matrix) = (random_panel(300), normals(7 * 300, 1));
            let layout = Layout::with_mask(Shape::new(&[300]), (0..300).map(|t| f64::from(t % 7 > 0)).collect());
            center(&mut panel, &(0..300).step_by(7).collect::<Vec<_>>());
            rows.chunks_mut(300).for_each(|row| _ = layout.center(row));
            let mut got = [[f64::NAN; PANEL]; 7];
            products(&matrix.iter().copied().map(narrowed).collect::<Vec<_>>(), &panel, &mut got);
            for (got, weights) in got.iter().zip(matrix.chunks(300)) {
                let naive = |row: &[f64]| row.iter().zip(weights).map(|(a, b)| a * b).sum();
                assert_close(got, &rows.chunks(300).map(naive).collect::<Vec<f64>>(), 1e-4);
            }
        });
    }

    #[test]
    fn the_transform_of_a_panel_is_the_naive_one() {
        on_each_instruction_set(|| {
            for (least, len) in [(2, 2), (11, 12), (64, 64), (97, 98), (419, 420)] {
                let (fft, (mut panel, rows)) = (PanelFft::of_at_least(least), random_panel(len));
                assert_eq!(fft.points(), len);
                fft.run(&mut panel);
                for (row, &k) in panel.iter().zip(&fft.frequency_at) {
                    let value = |t: usize| Complex64::new(rows[3 * len + t], rows[(SINGLES + 3) * len + t]);
                    let want: Complex64 = (0..len).map(|t| value(t) * root(k * t, len)).sum();
                    assert_close(&[row.0[3].into(), row.0[SINGLES + 3].into()], &[want.re, want.im], 1e-4);
                }
            }
        });
    }
}
