//! The data's own distribution of values, as a map from a latent Gaussian field.

use crate::numeric::field::Field;
use crate::numeric::ranks::{normal_quantile, normal_scores};
use crate::numeric::sums::dot;
use crate::spectral::spectrum::Spectrum;
use distrs::Normal;

/// Latent values beyond this many deviations give the extremes, even of 2^30 values.
const REACH: f64 = 6.2;
const HERMITE_TERMS: usize = 12;

/// Jarque and Bera's test at 20%. A false alarm costs little, and a miss costs the level.
pub fn looks_normal(field: &Field) -> bool {
    let (n, standard) = (field.layout.observed as f64, Field::with_values(&field.layout, field.values.clone()));
    let (third, fourth) = standard.values.iter().fold((0.0, 0.0), |(a, b), x| (a + x * x * x, b + (x * x).powi(2)));
    n * ((third / n).powi(2) / 6.0 + (fourth / n - 3.0).powi(2) / 24.0) < 3.2
}

/// Whether the sizes of a series' scores cluster more than their own correlation explains.
pub fn has_clustered_volatility(series: &Field) -> bool {
    let (scores, sorted) = normal_scores(series);
    let sizes = Field::with_values(&scores.layout, scores.values.iter().map(|z| z.abs()).collect());
    let n = sorted.len() as f64;
    let next = |field: &Field| dot(&field.values, &field.values[1..]) / n;
    !has_ties(&sorted) && next(&sizes) > next(&scores).powi(2) + 2.5 / n.sqrt()
}

fn has_ties(sorted: &[f64]) -> bool {
    sorted.chunk_by(|a, b| a == b).any(|tied| tied.len() > 1 && 20 * tied.len() >= sorted.len())
}

/// The quantile of the data for each small stretch of a standard normal.
pub struct Marginal(Vec<f64>);

vectorized! {
    fn look_up<V>(table: &[f64], values: &mut [f64]) {
        let (factor, last) = (table.len() as f64 / (2.0 * REACH), (table.len() - 1) as f64);
        for value in values {
            *value = table[((*value + REACH) * factor).clamp(0.0, last) as i32 as usize];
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
        Self(table)
    }

    pub fn apply(&self, latent: &mut [f64]) {
        look_up(&self.0, latent);
    }
}

/// The share of the scores' variance in each Hermite polynomial of the latent normal, from degree 1.
fn hermite_shares(sorted: &[f64]) -> [f64; HERMITE_TERMS] {
    let n = sorted.len() as f64;
    let (mut coefficients, mut moments, mut below, mut last) = ([0.0; HERMITE_TERMS], [0.0; 2], 0.0, 0.0);
    for tied in sorted.chunk_by(|a, b| a == b).map(|tied| tied.len() as f64) {
        let score = normal_quantile((below + 0.5 * tied) / n);
        if below > 0.0 {
            // A jump at `x` adds `φ(x) He(k - 1)(x)` to coefficient `k`.
            let x = normal_quantile(below / n);
            let (mut previous, mut current) = (0.0, (score - last) * Normal::pdf(x, 0.0, 1.0));
            for (degree, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient += current;
                (previous, current) = (current, x * current - degree as f64 * previous);
            }
        }
        moments = [moments[0] + score * tied / n, moments[1] + score * score * tied / n];
        (below, last) = (below + tied, score);
    }
    let mut divisor = moments[1] - moments[0].powi(2);
    std::array::from_fn(|k| {
        divisor *= (k + 1) as f64;
        coefficients[k].powi(2) / divisor
    })
}

/// Turns the spectrum of the scores into that of the latent field, whose correlation their ties weaken.
pub fn undo_ties(spectrum: &mut Spectrum, sorted: &[f64]) {
    const POINTS: usize = 256;
    if !has_ties(sorted) {
        return;
    }
    let shares = hermite_shares(sorted);
    let rest = (1.0 - shares.iter().sum::<f64>()).max(0.0);
    let shown = |latent: f64| {
        latent * shares.iter().rev().fold(0.0, |total, share| total * latent + share) + rest * latent.powi(40)
    };
    let table: Vec<f64> = (0..=POINTS).map(|point| shown(point as f64 / POINTS as f64)).collect();
    let mut correlations = spectrum.covariances();
    let variance = correlations[0];
    for correlation in &mut correlations {
        let seen = *correlation / variance;
        let above = table.partition_point(|&each| each < seen).clamp(1, POINTS);
        // Below 0 this is a straight line, since the curve flattens and would turn noise into -1.
        let point = (above - 1) as f64 + (seen - table[above - 1]) / (table[above] - table[above - 1]);
        *correlation = (point / POINTS as f64).clamp(-1.0, 1.0);
    }
    let fft = &spectrum.fft;
    let latent = fft.unpack(fft.forward(&correlations, &mut fft.scratch()), |re, _| re.max(0.0));
    spectrum.gain = latent.iter().zip(&spectrum.smoothed).map(|(latent, smoothed)| latent / smoothed).collect();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shares_of_a_fair_coin_follow_the_arcsine_law() {
        let shares = hermite_shares(&[0.0, 0.0, 1.0, 1.0]);
        let want = [1.0, 0.0, 1.0 / 6.0, 0.0, 3.0 / 40.0].map(|term| term * std::f64::consts::FRAC_2_PI);
        crate::numeric::testing::assert_close(&shares[..5], &want, 1e-9);
    }
}
