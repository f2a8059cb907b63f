//! How well an autoregression describes the residuals of a segmentation.
//!
//! It needs only their sums of lagged products and their two ends, so a new change costs as much as its segment is long.
//! The study of the constants is `validation/changes.py`.

use crate::numeric::sums::shifted_dots;
use std::ops::Range;

pub const HIGHEST_ORDER: usize = 8;
const SIDE: usize = HIGHEST_ORDER + 1;
/// What the deviance is charged for each coefficient.
const PER_COEFFICIENT: f64 = 3.0;
/// Coefficients that fall by these ratios compete too. They are the form of a persistent part under white noise.
const GEOMETRIC_RATIOS: [f64; 2] = [0.6, 0.85];
/// They count as so many: one for their size, and a half for the choice of ratio.
const GEOMETRIC_COEFFICIENTS: f64 = 1.5;
/// Of a series with a variance of 1. A residual variance below this is rounding.
pub const NO_VARIANCE: f64 = 1e-22;

/// From lag 0.
pub type LagSums = [f64; SIDE];

pub fn highest_order(len: usize) -> usize {
    ((len as f64 + 0.5).cbrt() as usize).min(HIGHEST_ORDER)
}

pub fn lag_sums(values: &[f64], order: usize) -> LagSums {
    let lags: [usize; SIDE] = std::array::from_fn(|lag| lag);
    let mut sums = [0.0; SIDE];
    shifted_dots(values, &lags[..=order], &mut sums);
    sums
}

vectorized! {
    /// Adds a constant to the residuals of a piece, whose total is known, and keeps their sums up to date.
    pub fn shift<V>(residuals: &mut [f64], sums: &mut LagSums, order: usize, piece: (Range<usize>, f64), by: f64) {
        let (Range { start, end }, total) = piece;
        let at = |t: usize| residuals.get(t).copied().unwrap_or(0.0);
        // The totals of the piece, were it moved later and earlier by a lag.
        let mut partners = 2.0 * total;
        for (lag, sum) in sums[..=order].iter_mut().enumerate() {
            *sum += by * (partners + by * (end - start).saturating_sub(lag) as f64);
            let (later, earlier) = (|t: usize| at(t + lag), |t: usize| at(t.wrapping_sub(lag + 1)));
            partners += (later(end) - later(start)) + (earlier(start) - earlier(end));
        }
        residuals[start..end].iter_mut().for_each(|residual| *residual += by);
    }
}

/// The mean products of a value and those before it, with time running both ways.
#[inline(always)]
fn products(residuals: &[f64], sums: &LagSums, order: usize) -> [[f64; SIDE]; SIDE] {
    let last = residuals.len() - 1;
    let per_row = (2.0 * (residuals.len() - order) as f64).recip();
    let mut matrix = [[0.0; SIDE]; SIDE];
    for lag in 0..=order {
        let mut at_ends = [0.0; SIDE];
        for t in 0..order - lag {
            at_ends[t + 1] =
                at_ends[t] + residuals[t] * residuals[t + lag] + residuals[last - t] * residuals[last - t - lag];
        }
        for i in 0..=order - lag {
            let product = (2.0 * sums[lag] - at_ends[order - lag - i] - at_ends[i]) * per_row;
            (matrix[i][i + lag], matrix[i + lag][i]) = (product, product);
        }
    }
    matrix
}

/// The powers of each of `GEOMETRIC_RATIOS`, from lag 1.
const PATTERNS: [[f64; SIDE]; 2] = {
    let (mut patterns, mut lag) = ([[1.0; SIDE]; 2], 1);
    while lag < SIDE {
        patterns[0][lag] = patterns[0][lag - 1] * GEOMETRIC_RATIOS[0];
        patterns[1][lag] = patterns[1][lag - 1] * GEOMETRIC_RATIOS[1];
        lag += 1;
    }
    (patterns[0][0], patterns[1][0]) = (0.0, 0.0);
    patterns
};

vectorized! {
    /// `n log σ²` plus the charge for coefficients, for the best autoregression by forward and backward least squares.
    pub fn deviance<V>(residuals: &[f64], sums: &LagSums, order: usize) -> f64 {
        let mut matrix = products(residuals, sums, order);
        let count = residuals.len() as f64;
        let variance = matrix[0][0];
        // A series that its past predicts exactly must not turn on its rounding.
        let least = NO_VARIANCE.max(1e-10 * variance);
        // Each charge is a factor on the variance, so that one logarithm serves all.
        let per_half_coefficient = (0.5 * PER_COEFFICIENT / count).exp();

        let mut best = f64::INFINITY;
        for pattern in PATTERNS {
            let mut with_pattern = [0.0; SIDE];
            for (row, weight) in matrix.iter().zip(pattern).skip(1) {
                with_pattern.iter_mut().zip(row).for_each(|(total, entry)| *total += weight * entry);
            }
            let covariance = with_pattern[0].max(0.0);
            let of_pattern = with_pattern.iter().zip(pattern).map(|(a, b)| a * b).sum::<f64>().max(least);
            let charge = per_half_coefficient.powi((2.0 * GEOMETRIC_COEFFICIENTS) as i32);
            best = best.min(charge * (variance - covariance * covariance / of_pattern).max(least));
        }
        // Too many changes leave a negative correlation, which must not count in their favour.
        let skips_first = matrix[0][1] < 0.0;
        let (mut left, mut charge) = (variance, 1.0);
        for lag in 1..=order {
            let pivot = matrix[lag];
            if pivot[lag] > least && !(lag == 1 && skips_first) {
                let inverse = pivot[lag].recip();
                left -= pivot[0] * pivot[0] * inverse;
                for row in lag + 1..=order {
                    let factor = pivot[row] * inverse;
                    matrix[row].iter_mut().zip(pivot).for_each(|(entry, other)| *entry -= factor * other);
                }
            }
            charge *= per_half_coefficient * per_half_coefficient;
            best = best.min(charge * left.max(least));
        }
        count * best.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn products_are_those_of_the_forward_and_the_backward_rows() {
        let x = normals(30, 0);
        let got = products(&x, &lag_sums(&x, 3), 3);
        for (i, j) in (0..16).map(|cell| (cell / 4, cell % 4)) {
            let want: f64 = x.windows(4).map(|row| row[i] * row[j] + row[3 - i] * row[3 - j]).sum();
            assert_close(&[got[i][j]], &[want / 54.0], 1e-12);
        }
    }
}
