//! Replicates of a segmentation: its fitted mean, plus an autoregression run on innovations with random signs.

use super::likelihood::highest_order;
use super::long_tail;
use super::prepared::Dates;
use crate::autoregression::filter::{Recursion, burg, coefficients_of_partials, prediction_errors};
use crate::numeric::stream::{BULK, Stream};
use crate::numeric::sums::add_scaled;
use crate::series::sieve::warm_up_length;

/// What Akaike's criterion charges for a coefficient.
const AIC_CHARGE: f64 = 2.0;

pub struct Sieve<'a> {
    pub coefficients: Vec<f64>,
    /// Those of the warm-up, and then one for each value.
    innovations: Vec<f64>,
    mean: Vec<f64>,
    dates: &'a Dates,
}

#[derive(Default)]
pub struct Scratch {
    noise: Vec<f64>,
    on_all_steps: Vec<f64>,
}

/// From lag 1, for the residuals of a fit with so many parameters. Slowly fading ones compete,
/// since a slow pattern would otherwise pass for changes.
pub fn coefficients_of(residuals: &[f64], parameters: f64) -> Vec<f64> {
    let len = residuals.len();
    let mut partials = burg(residuals, highest_order(len), AIC_CHARGE);
    long_tail::preferred_to(&coefficients_of_partials(&partials), residuals).unwrap_or_else(|| {
        // Each parameter takes about this much of the correlation at lag 1 with it.
        let bias = parameters * (1.0 + partials[0]) / len as f64;
        partials[0] += bias.min((1.0 - partials[0]) / 2.0);
        coefficients_of_partials(&partials)
    })
}

/// The first values have no past, so they take the errors of predicting them backwards.
pub fn innovations_of(residuals: &[f64], coefficients: &[f64]) -> Vec<f64> {
    let mask = vec![1.0; residuals.len()];
    let mut innovations = prediction_errors(residuals, &mask, coefficients);
    for t in 0..coefficients.len().min(residuals.len() / 4) {
        innovations[t] = residuals[t] - coefficients.iter().zip(&residuals[t + 1..]).map(|(a, x)| a * x).sum::<f64>();
    }
    innovations
}

vectorized! {
    fn draw_noise<V>(sieve: &Sieve, stream: &mut Stream, noise: &mut Vec<f64>) {
        let mut recursion = Recursion::new(&sieve.coefficients);
        let reach = recursion.reach();
        noise.resize(reach + sieve.innovations.len(), 0.0);
        for (group, innovations) in sieve.innovations.chunks(32 * BULK).enumerate() {
            let signs = stream.words::<V>();
            for (at, innovation) in innovations.iter().enumerate() {
                let t = 32 * BULK * group + at;
                let flipped = f64::from_bits(innovation.to_bits() ^ (u64::from(signs[at / 32] >> (at % 32)) << 63));
                noise[reach + t] = recursion.next::<V>(flipped, &noise[t..]);
            }
        }
    }
}

impl<'a> Sieve<'a> {
    pub fn new(mean: Vec<f64>, coefficients: Vec<f64>, innovations: &[f64], dates: &'a Dates) -> Self {
        let warm_up = innovations.iter().rev().cycle().take(warm_up_length(&coefficients));
        Self { innovations: warm_up.chain(innovations).copied().collect(), coefficients, mean, dates }
    }

    /// It loses its season as the data did.
    pub fn draw(&self, stream: &mut Stream, out: &mut [f64], scratch: &mut Scratch) {
        draw_noise(self, stream, &mut scratch.noise);
        out.copy_from_slice(&scratch.noise[scratch.noise.len() - out.len()..]);
        self.dates.remove_season(out, &mut scratch.on_all_steps);
        add_scaled(out, 1.0, &self.mean);
    }
}
