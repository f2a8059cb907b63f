//! The empirical marginal distribution, as a map from a latent Gaussian field.
//!
//! The study of the constants is `validation/levels.py marginals`, unless another is named.

use crate::numeric::alias;
use crate::numeric::field::Field;
use crate::numeric::panel::Row;
use crate::numeric::ranks::{normal_quantile, normal_scores};
use crate::numeric::simd::{Arithmetic, Singles};
use crate::numeric::sums::dot;
use crate::spectral::spectrum::Spectrum;
use distrs::Normal;
use std::sync::OnceLock;

/// Latent values beyond this many deviations give the extremes, even of 2^30 values.
const REACH: f64 = 6.2;
/// The effect of ties on a correlation is expanded in so many Hermite terms. The variance that they leave goes
/// to one term of `DEGREE_OF_REST`, so that a correlation of 1 stays 1.
const HERMITE_TERMS: usize = 12;
const DEGREE_OF_REST: i32 = 40;
/// Ties matter once one value is taken by one in this many.
const VALUES_PER_TIE: usize = 20;
/// The 20% point of `χ²(2)`, for Jarque and Bera's test. A false alarm costs little, and a miss costs the level.
const JARQUE_BERA_CRITICAL: f64 = 3.2;
/// Volatility clusters if the lag-one correlation of the absolute scores is this many standard errors above the
/// square of the scores' own. Study: the GARCH row of `validation/levels.py changepoint`.
const VOLATILITY_CRITICAL_Z: f64 = 2.5;

pub fn looks_normal(field: &Field) -> bool {
    let n = field.layout.observed as f64;
    let standardized = Field::with_values(&field.layout, field.values.clone());
    let (mut cubes, mut fourth_powers) = (0.0, 0.0);
    for x in &standardized.values {
        cubes += x * x * x;
        fourth_powers += (x * x).powi(2);
    }
    let skewness = cubes / n;
    let excess_kurtosis = fourth_powers / n - 3.0;
    let jarque_bera = n * (skewness.powi(2) / 6.0 + excess_kurtosis.powi(2) / 24.0);
    jarque_bera < JARQUE_BERA_CRITICAL
}

/// Whether a series' absolute normal scores cluster more than the scores' own correlation explains.
pub fn has_clustered_volatility(series: &Field) -> bool {
    let (scores, sorted) = normal_scores(series);
    let absolute = Field::with_values(&scores.layout, scores.values.iter().map(|z| z.abs()).collect());
    let n = sorted.len() as f64;
    let lag_one = |field: &Field| dot(&field.values, &field.values[1..]) / n;
    !has_ties(&sorted) && lag_one(&absolute) > lag_one(&scores).powi(2) + VOLATILITY_CRITICAL_Z / n.sqrt()
}

fn has_ties(sorted: &[f64]) -> bool {
    sorted.chunk_by(|a, b| a == b).any(|tied| tied.len() > 1 && VALUES_PER_TIE * tied.len() >= sorted.len())
}

/// The quantile of the data for each small stretch of a standard normal.
pub struct Marginal {
    table: Vec<f64>,
    /// Made when a panel first needs it.
    singles: OnceLock<Vec<f32>>,
}

vectorized! {
    fn look_up<V>(table: &[f64], values: &mut [f64]) {
        let factor = table.len() as f64 / (2.0 * REACH);
        let last = (table.len() - 1) as f64;
        for value in values {
            *value = table[((*value + REACH) * factor).clamp(0.0, last) as i32 as usize];
        }
    }
}

vectorized! {
    fn look_up_rows<V>(table: &[f32], panel: &mut [Row]) {
        /// Adding this rounds a number to an integer, which it leaves in the low bits.
        const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
        let factor = V::Singles::splat((table.len() as f64 / (2.0 * REACH)) as f32);
        let middle = V::Singles::splat(table.len() as f32 / 2.0 - 0.5);
        let rounder = V::Singles::splat(ROUNDER);
        let (mut places, last) = ([Row::default(); 32], table.len().checked_sub(1).expect("it has values") as u32);
        for rows in panel.chunks_mut(places.len()) {
            for (place, row) in places.iter_mut().zip(&*rows) {
                for half in 0..2 {
                    let real = middle.add_product(factor, row.half(half)).larger(V::Singles::zero());
                    place.set_half(half, (real + rounder).bits_minus(rounder));
                }
            }
            let indices = bytemuck::cast_slice_mut::<_, u32>(&mut places[..rows.len()]);
            indices.iter_mut().for_each(|index| *index = last.min(*index));
            let places = bytemuck::cast_slice(&places[..rows.len()]);
            // SAFETY: no index is above `last`, the last of the table.
            unsafe { alias::look_up(table, places, bytemuck::cast_slice_mut(rows)) };
        }
    }
}

impl Marginal {
    pub fn new(sorted: &[f64]) -> Self {
        let stretches = (16 * sorted.len()).clamp(1024, 1 << 16);
        let mut table = Vec::with_capacity(stretches);
        let step = (sorted.len() / stretches).max(1);
        let mut below = 0;
        while below < sorted.len() {
            // The tails keep every value, and the middle of a long sample as many as the table can tell apart.
            let next = below + step.min(1 + below.min(sorted.len() - below) / 1024);
            let latent = if next < sorted.len() { normal_quantile(next as f64 / sorted.len() as f64) } else { REACH };
            table.resize(((latent / REACH + 1.0) * stretches as f64 / 2.0).round() as usize, sorted[below]);
            below = next;
        }
        Self { table, singles: OnceLock::new() }
    }

    pub fn apply(&self, latent: &mut [f64]) {
        look_up(&self.table, latent);
    }

    pub fn apply_to_panel(&self, latent: &mut [Row]) {
        look_up_rows(self.singles.get_or_init(|| self.table.iter().map(|&value| value as f32).collect()), latent);
    }
}

/// The share of the scores' variance in each Hermite polynomial of the latent normal, from degree 1.
fn hermite_shares(sorted: &[f64]) -> [f64; HERMITE_TERMS] {
    let n = sorted.len() as f64;
    let mut coefficients = [0.0; HERMITE_TERMS];
    let (mut mean, mut mean_square) = (0.0, 0.0);
    let mut below = 0.0;
    let mut last_score = 0.0;
    for tied in sorted.chunk_by(|a, b| a == b).map(|tied| tied.len() as f64) {
        let score = normal_quantile((below + 0.5 * tied) / n);
        if below > 0.0 {
            // A jump at `x` adds `φ(x) He(k - 1)(x)` to coefficient `k`.
            let x = normal_quantile(below / n);
            let (mut previous, mut current) = (0.0, (score - last_score) * Normal::pdf(x, 0.0, 1.0));
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient += current;
                (previous, current) = (current, x * current - degree as f64 * previous);
            }
        }
        mean += score * tied / n;
        mean_square += score * score * tied / n;
        below += tied;
        last_score = score;
    }
    let mut divisor = mean_square - mean * mean;
    std::array::from_fn(|k| {
        divisor *= (k + 1) as f64;
        coefficients[k].powi(2) / divisor
    })
}

/// The correlation of the scores at evenly spaced correlations of the latent field, from 0 to 1.
pub struct LatentCorrelation(Vec<f64>);

impl LatentCorrelation {
    const POINTS: usize = 256;

    pub fn new(sorted: &[f64]) -> Self {
        let shares = hermite_shares(sorted);
        let rest = (1.0 - shares.iter().sum::<f64>()).max(0.0);
        let of_scores = |latent: f64| {
            latent * shares.iter().rev().fold(0.0, |total, share| total * latent + share)
                + rest * latent.powi(DEGREE_OF_REST)
        };
        Self((0..=Self::POINTS).map(|point| of_scores(point as f64 / Self::POINTS as f64)).collect())
    }

    /// From the correlation of the scores.
    pub fn of(&self, seen: f64) -> f64 {
        let table = &self.0;
        let above = table.partition_point(|&each| each < seen).clamp(1, Self::POINTS);
        // Below 0 this is a straight line, since the curve flattens and would turn noise into -1.
        let point = (above - 1) as f64 + (seen - table[above - 1]) / (table[above] - table[above - 1]);
        (point / Self::POINTS as f64).clamp(-1.0, 1.0)
    }
}

/// Turns the spectrum of the scores into that of the latent field, whose correlation their ties weaken.
pub fn undo_ties(spectrum: &mut Spectrum, sorted: &[f64]) {
    if !has_ties(sorted) {
        return;
    }
    let latent = LatentCorrelation::new(sorted);
    let mut correlations = spectrum.covariances();
    let variance = correlations[0];
    correlations.iter_mut().for_each(|covariance| *covariance = latent.of(*covariance / variance));
    let fft = &spectrum.fft;
    let latent = fft.unpack(fft.forward(&correlations, &mut fft.scratch()), |re, _| re.max(0.0));
    spectrum.gain = latent.iter().zip(&spectrum.smoothed).map(|(latent, smoothed)| latent / smoothed).collect();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::panel::{PANEL, read_lane, rescale, tests::random_panel};
    use crate::numeric::testing::{assert_close, on_each_instruction_set};

    #[test]
    fn a_panel_takes_the_values_that_its_replicates_do() {
        let marginal = Marginal::new(&(0..50).map(f64::from).collect::<Vec<_>>());
        on_each_instruction_set(|| {
            let (mut panel, _) = random_panel(100);
            // Some then lie beyond the table's reach.
            rescale(&mut panel, [0.0; PANEL], [3.0; PANEL]);
            let (mut got, mut want) = (vec![0.0; 100], vec![0.0; 100]);
            read_lane(&panel, 9, &mut want);
            marginal.apply(&mut want);
            marginal.apply_to_panel(&mut panel);
            read_lane(&panel, 9, &mut got);
            assert_close(&got, &want, 0.0);
        });
    }

    #[test]
    fn the_shares_of_a_fair_coin_follow_the_arcsine_law() {
        let shares = hermite_shares(&[0.0, 0.0, 1.0, 1.0]);
        let want = [1.0, 0.0, 1.0 / 6.0, 0.0, 3.0 / 40.0].map(|term| term * std::f64::consts::FRAC_2_PI);
        assert_close(&shares[..5], &want, 1e-9);
    }
}
