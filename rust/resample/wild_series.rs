//! Panels of a series' wild Fourier replicates, at a cost that does not depend on the factors of its length.
//!
//! They are drawn round a circle of the next length that has small factors, with the spectrum interpolated, and are
//! cut to size. No frequency is tied to its mirror, so the real and the imaginary parts are independent replicates.

use crate::numeric::lane_fft::PanelFft;
use crate::numeric::panel::{PANEL, Row, means, narrowed, rescale};
use crate::numeric::simd::SINGLES;
use crate::numeric::stream::{Stream, fill_normal_rows};

pub struct WildSeries {
    fft: PanelFft,
    /// Of each part, at each frequency of the circle.
    deviations: Vec<f32>,
    mean_deviation: f64,
}

vectorized! {
    fn fill_spectrum<V>(stream: &mut Stream, deviations: &[f32], circle: &mut [Row]) {
        stream.fill_rows::<V>(circle, #[inline(always)] |k| [deviations[k]; SINGLES]);
    }
}

impl WildSeries {
    /// `amplitudes` are the deviations of each part, over the half-spectrum of `len` values.
    pub fn new(len: usize, amplitudes: &[f64], mean_deviation: f64) -> Self {
        let fft = PanelFft::of_at_least(len);
        let (points, last) = (fft.points(), (len - 1) / 2);
        let deviation = |k: usize| {
            if k == 0 || 2 * k == points {
                return 0.0;
            }
            let place = (k.min(points - k) as f64 * len as f64 / points as f64).max(1.0).min(last as f64);
            let [below, above] = [place.floor(), place.ceil()].map(|at| amplitudes[at as usize].powi(2));
            let variance = below + place.fract() * (above - below);
            narrowed((2.0 * variance * len as f64 / points as f64).sqrt())
        };
        Self { deviations: (0..points).map(deviation).collect(), fft, mean_deviation }
    }

    pub fn worker(&self) -> impl FnMut(&mut Stream, &mut [Row]) + '_ {
        let mut circle = Vec::new();
        move |stream, panel| {
            circle.resize(self.fft.points(), Row::default());
            fill_spectrum(stream, &self.deviations, &mut circle);
            self.fft.run(&mut circle);
            for (row, &t) in circle.iter().zip(&self.fft.frequency_at) {
                if let Some(slot) = panel.get_mut(t) {
                    *slot = *row;
                }
            }
            // Cutting leaves a mean, which gives way to the one that the method asks for.
            let mut normals = [Row::default()];
            fill_normal_rows(stream, &mut normals);
            let own = means(panel);
            let offset = |lane: usize| own[lane] - self.mean_deviation * f64::from(normals[0].0[lane]);
            let offsets = std::array::from_fn(offset);
            rescale(panel, offsets, [1.0; PANEL]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::panel::lag_products;
    use crate::numeric::testing::{assert_close, on_each_instruction_set};
    use std::f64::consts::TAU;

    #[test]
    fn replicates_have_the_covariances_of_the_spectrum_at_any_length() {
        const PANELS: usize = 400;
        on_each_instruction_set(|| {
            for len in [60, 67, 101] {
                // That of `e[t] + e[t - 1]`, whose covariances are 2, 1 and 0.
                let spectrum = |k: usize| 2.0 + 2.0 * (TAU * k as f64 / len as f64).cos();
                let amplitudes: Vec<f64> = (0..len).map(|k| (spectrum(k) / (2 * len) as f64).sqrt()).collect();
                let series = WildSeries::new(len, &amplitudes, (spectrum(0) / len as f64).sqrt());
                let (mut draw, mut panel) = (series.worker(), vec![Row::default(); len]);
                let (mut covariances, mut between_halves) = ([0.0; 3], 0.0);
                for number in 0..PANELS {
                    draw(&mut Stream::new(0, 0, number as u64), &mut panel);
                    let mut products = [[0.0; PANEL]; 3];
                    lag_products(&panel, &mut products);
                    for lag in 0..3 {
                        covariances[lag] += products[lag].iter().sum::<f64>() / (PANELS * PANEL * (len - lag)) as f64;
                    }
                    between_halves += panel.iter().map(|row| f64::from(row.0[0] * row.0[SINGLES])).sum::<f64>();
                }
                // Four standard errors. A square has a long-run variance of 12, and a product of two series one of 6.
                assert_close(&covariances, &[2.0, 1.0, 0.0], 4.0 * (12.0 / (PANELS * PANEL * len) as f64).sqrt());
                assert_close(&[between_halves], &[0.0], 4.0 * (6.0 * (PANELS * len) as f64).sqrt());
            }
        });
    }
}
