//! A series' short lags. Each value near an end is one sum over the spectrum.

use super::{Complex, ShortLags, Worker};
use crate::numeric::lane_fft::root;
use crate::numeric::panel::Row;
use crate::numeric::real_fft::RealFft;
use crate::numeric::shape::Lag;
use crate::numeric::simd::{Arithmetic, LANES, Lanes, SINGLES, Singles};
use num_complex::Complex64;

/// Each lag up to the furthest costs a pass over the spectrum, and about twice so many cost as much as the transform.
const FURTHEST_LAG: usize = 12;
/// A frequency's turn is its block's times that of its place in the block, so the tables stay in the nearest cache.
const ROWS_PER_BLOCK: usize = 32;

pub struct Series {
    len: usize,
    lags: Vec<usize>,
    /// For each step from 0 to the furthest lag: the cosines, and the sines.
    within_block: Vec<Vec<Row>>,
    /// For each block, and then each step.
    of_blocks: Vec<Complex64>,
}

/// At one step `t`, over the half-spectrum: what gives the values at `t` and `-t`, and the products round the circle.
/// The last lane is spare.
type Sums = Lanes;

vectorized! {
    fn sum_blocks<V>(plan: &Series, spectrum: &[Row], totals: &mut [Sums]) {
        totals.fill([0.0; LANES]);
        for (block, of_block) in spectrum.chunks(ROWS_PER_BLOCK).zip(plan.of_blocks.chunks(plan.within_block.len())) {
            for ((totals, within), turn) in totals.iter_mut().zip(&plan.within_block).zip(of_block) {
                let mut sums = [Complex::<V::Singles>::zero(); 3];
                for (row, within) in block.iter().zip(within) {
                    let (x, within) = (Complex::of_row(row), Complex::of_row(within));
                    for (sum, part) in sums.iter_mut().zip([x.re, x.im, x.power()]) {
                        sum.re = sum.re.add_product(part, within.re);
                        sum.im = sum.im.add_product(part, within.im);
                    }
                }
                let (cos, sin) = (V::Singles::splat(turn.re as f32), V::Singles::splat(turn.im as f32));
                let [of_real, of_imaginary, of_power] = sums;
                let even = (of_real.re * cos).sub_product(of_real.im, sin);
                let odd = (of_imaginary.im * cos).add_product(of_imaginary.re, sin);
                let circular = (of_power.re * cos).sub_product(of_power.im, sin);
                let halves = V::Singles::totals_of_halves([even - odd, even + odd, circular, V::Singles::zero()]);
                let [a, b, c, d, e, f, g, h] = halves.lanes();
                *totals = (V::new(*totals) + V::of_halves(V::Singles::new([a, c, e, g, b, d, f, h]))).lanes();
            }
        }
    }
}

impl Series {
    pub fn new(len: usize, lags: &[Lag]) -> Option<Self> {
        let lags: Vec<usize> = lags.iter().map(|lag| lag[2].unsigned_abs()).collect();
        let furthest = *lags.iter().max().filter(|&&furthest| furthest <= FURTHEST_LAG && furthest < len / 2)?;
        let turns = |row: usize, t: usize| {
            let roots: [Complex64; SINGLES] = std::array::from_fn(|lane| root((row * SINGLES + lane) * t, len));
            Row::rounded(bytemuck::cast([roots.map(|root| root.re), roots.map(|root| root.im)]))
        };
        let within = |t: usize| (0..ROWS_PER_BLOCK.min(len / 2 / SINGLES + 1)).map(|row| turns(row, t)).collect();
        let firsts = (0..=len / 2).step_by(ROWS_PER_BLOCK * SINGLES);
        let of_blocks = firsts.flat_map(|first| (0..=furthest).map(move |t| root(first * t, len))).collect();
        Some(Self { len, lags, within_block: (0..=furthest).map(within).collect(), of_blocks })
    }

    /// Leaves only the frequencies that stand for two, and returns the coefficient of the one that alternates.
    fn without_ends(&self, spectrum: &mut [Row]) -> f64 {
        let last = self.len / 2;
        let alternating = if self.len.is_multiple_of(2) { spectrum[last / SINGLES].0[last % SINGLES] } else { 0.0 };
        for k in (self.len.div_ceil(2)..spectrum.len() * SINGLES).chain([0]) {
            let Row(parts) = &mut spectrum[k / SINGLES];
            (parts[k % SINGLES], parts[SINGLES + k % SINGLES]) = (0.0, 0.0);
        }
        alternating.into()
    }
}

impl ShortLags for Series {
    fn worker<'a>(&'a self, fft: &'a RealFft) -> Worker<'a> {
        let quads = fft.packed_len();
        let mut spectrum = vec![Row::default(); quads.div_ceil(2)];
        let mut sums = vec![[0.0; LANES]; self.within_block.len()];
        Box::new(move |coefficients, out| {
            coefficients.fill_rows(0, quads, &mut spectrum);
            let alternating = self.without_ends(&mut spectrum);
            sum_blocks(self, &spectrum, &mut sums);
            let mut at_step = alternating;
            for [after_start, before_start, circular, _] in &mut sums {
                (*after_start, *before_start) = (2.0 * *after_start + at_step, 2.0 * *before_start + at_step);
                *circular = self.len as f64 * (2.0 * *circular + alternating * at_step);
                at_step = -at_step;
            }
            for (total, &lag) in out.iter_mut().zip(&self.lags) {
                let over_ends = sums[..lag].iter().zip(sums[1..=lag].iter().rev());
                *total = over_ends.fold(sums[lag][2], |total, (after, before)| total - after[0] * before[1]);
            }
        })
    }
}
