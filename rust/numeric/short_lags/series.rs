//! A series' short lags. Each value near an end is one sum over the spectrum.

use super::{Complex, ShortLags, Worker};
use crate::numeric::lane_fft::root;
use crate::numeric::panel::Row;
use crate::numeric::real_fft::RealFft;
use crate::numeric::shape::Lag;
use crate::numeric::simd::{Arithmetic, SINGLES};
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
type Sums = [f64; 3];

vectorized! {
    fn sum_blocks<V>(plan: &Series, spectrum: &[Row]) -> [Sums; FURTHEST_LAG + 1] {
        let mut totals = [[V::zero(); 3]; FURTHEST_LAG + 1];
        let mut powers = [V::Singles::zero(); ROWS_PER_BLOCK];
        for (block, of_block) in spectrum.chunks(ROWS_PER_BLOCK).zip(plan.of_blocks.chunks(plan.within_block.len())) {
            for (power, row) in powers.iter_mut().zip(block) {
                *power = Complex::<V::Singles>::of_row(row).power();
            }
            for ((totals, within), turn) in totals.iter_mut().zip(&plan.within_block).zip(of_block) {
                let mut sums = [Complex::<V::Singles>::zero(); 3];
                for ((row, &power), within) in block.iter().zip(&powers).zip(within) {
                    let (x, within) = (Complex::of_row(row), Complex::of_row(within));
                    for (sum, part) in sums.iter_mut().zip([x.re, x.im, power]) {
                        *sum = Complex { re: sum.re.add_product(part, within.re), im: sum.im.add_product(part, within.im) };
                    }
                }
                let (cos, sin) = (V::Singles::splat(turn.re as f32), V::Singles::splat(turn.im as f32));
                let [of_real, of_imaginary, of_power] = sums;
                let even = (of_real.re * cos).sub_product(of_real.im, sin);
                let odd = (of_imaginary.im * cos).add_product(of_imaginary.re, sin);
                let circular = (of_power.re * cos).sub_product(of_power.im, sin);
                for (total, sum) in totals.iter_mut().zip([even - odd, even + odd, circular]) {
                    *total = *total + V::of_halves(sum);
                }
            }
        }
        let mut sums = [[0.0; 3]; FURTHEST_LAG + 1];
        for (sums, [forward, backward, circular]) in sums.iter_mut().zip(&totals).take(plan.within_block.len()) {
            *sums = [forward.total(), backward.total(), circular.total()];
        }
        sums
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
        Box::new(move |coefficients, out| {
            coefficients.fill_rows(0, quads, &mut spectrum);
            let alternating = self.without_ends(&mut spectrum);
            let sums = sum_blocks(self, &spectrum);
            let alternating_at = |t: usize| if t.is_multiple_of(2) { alternating } else { -alternating };
            let after_start = |t: usize| 2.0 * sums[t][0] + alternating_at(t);
            let before_start = |t: usize| 2.0 * sums[t][1] + alternating_at(t);
            for (total, &lag) in out.iter_mut().zip(&self.lags) {
                let circular = self.len as f64 * (2.0 * sums[lag][2] + alternating * alternating_at(lag));
                let wrapped: f64 = (0..lag).map(|t| after_start(t) * before_start(lag - t)).sum();
                *total = circular - wrapped;
            }
        })
    }
}
