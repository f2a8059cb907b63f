//! Replicates of a segmentation: its fitted mean, plus an autoregression run on innovations with random signs.

use super::likelihood::highest_order;
use super::long_tail;
use super::prepared::Dates;
use crate::autoregression::filter::{burg, coefficients_of_partials, prediction_errors};
use crate::numeric::simd::{LANES, Lanes, Words};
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
    noise: Vec<Lanes>,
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
    /// One replicate in each lane, so that no step of the recursion waits for the last.
    fn draw_noise<V>(sieve: &Sieve, streams: &mut [Stream; LANES], noise: &mut Vec<Lanes>) {
        let (order, first) = (sieve.coefficients.len(), V::splat(sieve.coefficients.first().copied().unwrap_or(0.0)));
        noise.resize(order + sieve.innovations.len(), [0.0; LANES]);
        noise[..order].fill([0.0; LANES]);
        let (mut latest, mut t) = (V::zero(), 0);
        for innovations in sieve.innovations.chunks(32 * BULK) {
            let [a, b, c, d] = streams;
            let words = [a.words::<V>(), b.words::<V>(), c.words::<V>(), d.words::<V>()];
            for (at, innovations) in innovations.chunks(32).enumerate() {
                let mut signs = V::Words::new(words.each_ref().map(|words| words[at].into()));
                for innovation in innovations {
                    let flipped = V::Words::new([innovation.to_bits(); LANES]).xor(signs.left::<63>());
                    let mut value = V::new(bytemuck::cast(flipped.lanes()));
                    for (&coefficient, &earlier) in sieve.coefficients.iter().skip(1).rev().zip(&noise[t..]) {
                        value = value.add_product(V::splat(coefficient), V::new(earlier));
                    }
                    latest = value.add_product(first, latest);
                    noise[order + t] = latest.lanes();
                    (signs, t) = (signs.right::<1>(), t + 1);
                }
            }
        }
    }
}

impl<'a> Sieve<'a> {
    pub fn new(mean: Vec<f64>, coefficients: Vec<f64>, innovations: &[f64], dates: &'a Dates) -> Self {
        let warm_up = innovations.iter().rev().cycle().take(warm_up_length(&coefficients));
        // After a run of zeros the recursion would reach subnormal numbers, which are a hundred times slower.
        let innovations = warm_up.chain(innovations).map(|innovation| innovation + 1e-100).collect();
        Self { innovations, coefficients, mean, dates }
    }

    /// Draws the noise of `LANES` replicates, from the one with this number on.
    pub fn draw(&self, (key, series, first): (u64, u64, usize), scratch: &mut Scratch) {
        let mut streams = std::array::from_fn(|lane| Stream::new(key, series, (first + lane) as u64));
        draw_noise(self, &mut streams, &mut scratch.noise);
    }

    /// One of those that were drawn last. It loses its season as the data did.
    pub fn replicate(&self, lane: usize, out: &mut [f64], scratch: &mut Scratch) {
        let noise = &scratch.noise[scratch.noise.len() - out.len()..];
        out.iter_mut().zip(noise).for_each(|(value, lanes)| *value = lanes[lane % LANES]);
        self.dates.remove_season(out, &mut scratch.on_all_steps);
        add_scaled(out, 1.0, &self.mean);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals, on_each_instruction_set};

    #[test]
    fn a_replicate_is_the_autoregression_of_the_innovations_with_other_signs() {
        let (dates, innovations, coefficients) = (Dates::without_gaps(1100), normals(1100, 0), vec![0.5, -0.3, 0.2]);
        let sieve = Sieve::new(vec![0.0; 1100], coefficients.clone(), &innovations, &dates);
        on_each_instruction_set(|| {
            let (mut scratch, mut replicate) = (Scratch::default(), vec![0.0; 1100]);
            sieve.draw((1, 2, 3), &mut scratch);
            sieve.replicate(2, &mut replicate, &mut scratch);
            let errors = prediction_errors(&replicate, &[1.0; 1100], &coefficients);
            let signs: Vec<f64> = errors.iter().zip(&innovations).skip(3).map(|(got, given)| got / given).collect();
            assert_close(&signs.iter().map(|sign| sign.abs()).collect::<Vec<_>>(), &[1.0; 1097], 1e-9);
            assert_close(&[signs.iter().sum()], &[0.0], 4.0 * 1097f64.sqrt());
        });
    }
}
