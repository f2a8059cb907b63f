//! The orthonormal cosine transform of a series (DCT-II). Term `k` has `k` half cycles.

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};
use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex};

pub struct Cosines {
    fft: Arc<dyn RealToComplex<f64>>,
    twiddles: Vec<Complex64>,
}

/// The transforms that have been planned, by their length. Series with gaps of their own have few lengths among them.
#[derive(Default)]
pub struct Plans(Mutex<HashMap<usize, Arc<Cosines>>>);

impl Plans {
    pub fn of_length(&self, len: usize) -> Arc<Cosines> {
        self.0.lock().expect("no thread panics").entry(len).or_insert_with(|| Arc::new(Cosines::new(len))).clone()
    }
}

impl Cosines {
    pub fn new(len: usize) -> Self {
        let twiddle = |k: usize| Complex64::from_polar(Self::amplitude(len, k), -PI * k as f64 / (2 * len) as f64);
        Self { fft: RealFftPlanner::new().plan_fft_forward(len), twiddles: (0..=len / 2).map(twiddle).collect() }
    }

    fn amplitude(len: usize, k: usize) -> f64 {
        (if k == 0 { 1.0 } else { 2.0 } / len as f64).sqrt()
    }

    /// By one Fourier transform of the even entries, followed by the odd ones in reverse (Makhoul, 1980).
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let len = values.len();
        let mut terms = vec![values[len - 1]; len];
        for (at, pair) in values.as_chunks::<2>().0.iter().enumerate() {
            (terms[at], terms[len - 1 - at]) = (pair[0], pair[1]);
        }
        let mut spectrum = self.fft.make_output_vec();
        self.fft.process(&mut terms, &mut spectrum).expect("the lengths are the plan's");
        terms[0] = spectrum[0].re * self.twiddles[0].re;
        for k in 1..spectrum.len() {
            let turned = spectrum[k] * self.twiddles[k];
            (terms[len - k], terms[k]) = (-turned.im, turned.re);
        }
        terms
    }

    /// A row for each stretch between two `bounds`, with the sum over it of each of the lowest `count` cosines.
    pub fn summed(len: usize, count: usize, bounds: &[usize]) -> Vec<f64> {
        let angle = PI / len as f64;
        let factor = |k: usize| Self::amplitude(len, k) / (2.0 * (angle * k as f64 / 2.0).sin());
        let turns: Vec<Complex64> = bounds.iter().map(|&bound| Complex64::cis(angle * bound as f64)).collect();
        let mut powers = turns.clone();
        let mut sums = vec![0.0; (bounds.len() - 1) * count];
        for (row, ends) in sums.chunks_mut(count).zip(bounds.windows(2)) {
            row[0] = Self::amplitude(len, 0) * (ends[1] - ends[0]) as f64;
        }
        for k in 1..count {
            let factor = factor(k);
            for (row, ends) in sums.chunks_mut(count).zip(powers.windows(2)) {
                row[k] = factor * (ends[1].im - ends[0].im);
            }
            powers.iter_mut().zip(&turns).for_each(|(power, turn)| *power *= turn);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals};

    fn cosine(len: usize, k: usize, t: usize) -> f64 {
        Cosines::amplitude(len, k) * (PI * k as f64 * (t as f64 + 0.5) / len as f64).cos()
    }

    #[test]
    fn terms_and_sums_equal_their_definitions() {
        for len in [3, 10, 37, 48] {
            let values = normals(len, 0);
            let term = |k: usize| (0..len).map(|t| values[t] * cosine(len, k, t)).sum();
            assert_close(&Cosines::new(len).of(&values), &(0..len).map(term).collect::<Vec<_>>(), 1e-12);

            let sums = [0..2, 2..len].map(|part| (0..len).map(move |k| part.clone().map(|t| cosine(len, k, t)).sum()));
            let expected: Vec<f64> = sums.into_iter().flatten().collect();
            assert_close(&Cosines::summed(len, len, &[0, 2, len]), &expected, 1e-12);
        }
    }
}
