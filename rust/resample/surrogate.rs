//! Surrogates that keep the Fourier amplitudes: random phases (Theiler et al., 1992), and the
//! iterated amplitude-adjusted transform (Schreiber and Schmitz, 1996).

use super::{Draw, Fitted, Method, Resampler};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::real_fft::{Quad, RealFft};
use crate::numeric::shape::Shape;
use crate::numeric::simd::LANES;
use crate::numeric::stream::{BULK, Stream};
use crate::numeric::team::Team;
use serde::Deserialize;
use serde_json::json;
use std::sync::Arc;

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Settings {
    Phase,
    Iaaft,
}

impl Method for Settings {
    fn fit(&self, field: &Field, _: Team) -> Result<Fitted> {
        let sampler: Arc<dyn Resampler> = match self {
            Self::Phase => Arc::new(Phase::new(field)),
            Self::Iaaft => Arc::new(Iaaft::new(field)),
        };
        Ok(Fitted { sampler, tuning: json!({}) })
    }
}

/// Turns each coefficient by a random angle, so that arrays drawn from one stream keep their cross-spectrum.
pub struct Phase {
    fft: RealFft,
    coefficients: Vec<Quad>,
    self_paired: Vec<(usize, usize)>,
}

impl Phase {
    pub fn new(field: &Field) -> Self {
        let shape = field.shape();
        let fft = RealFft::new(shape);
        let scaled: Vec<f64> = field.values.iter().map(|value| value / shape.cells() as f64).collect();
        let coefficients = fft.forward(&scaled, &mut fft.scratch()).to_vec();
        let corners = Shape(shape.0.map(|side| 2 - side % 2)).indices();
        let self_paired = corners.map(|corner| fft.slot(std::array::from_fn(|a| corner[a] * shape.0[a] / 2))).collect();
        Self { fft, coefficients, self_paired }
    }
}

vectorized! {
    fn fill_turned<V>(stream: &mut Stream, coefficients: &[Quad], quads: &mut [Quad]) {
        for (quads, coefficients) in quads.chunks_mut(BULK / LANES).zip(coefficients.chunks(BULK / LANES)) {
            let [cos, sin] = &stream.directions::<V>();
            let turns = cos.as_chunks::<LANES>().0.iter().zip(sin.as_chunks::<LANES>().0);
            for ((quad, old), (cos, sin)) in quads.iter_mut().zip(coefficients).zip(turns) {
                let (mut cos, mut sin) = (V::new(cos.map(f64::from)), V::new(sin.map(f64::from)));
                // Two Newton steps take the modulus from single to double precision.
                for _ in 0..2 {
                    let mend = V::splat(1.5).sub_product(V::splat(0.5), (cos * cos).add_product(sin, sin));
                    (cos, sin) = (cos * mend, sin * mend);
                }
                quad.re = (V::new(old.re) * cos).sub_product(V::new(old.im), sin).lanes();
                quad.im = (V::new(old.im) * cos).add_product(V::new(old.re), sin).lanes();
            }
        }
    }
}

impl Resampler for Phase {
    fn width(&self) -> usize {
        self.fft.shape().cells()
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut scratch = self.fft.scratch();
        Box::new(move |stream, out| {
            let fill = |first: usize, quads: &mut [Quad]| {
                fill_turned(stream, &self.coefficients[first..], quads);
                // A real coefficient can only change its sign, and the mean not even that.
                for &(at, lane) in &self.self_paired {
                    if let Some(quad) = at.checked_sub(first).and_then(|at| quads.get_mut(at)) {
                        let sign = if (at, lane) != (0, 0) && stream.below(2) == 1 { -1.0 } else { 1.0 };
                        quad.re[lane] = sign * self.coefficients[at].re[lane];
                    }
                }
            };
            self.fft.inverse(&mut scratch, fill, out);
        })
    }
}

/// Imposes the amplitudes and the data's values in turn, from a random shuffle, and ends on the values.
pub struct Iaaft {
    fft: RealFft,
    amplitudes: Vec<[f64; LANES]>,
    sorted: Vec<f64>,
    sorted_standard: Vec<f64>,
}

impl Iaaft {
    pub fn new(field: &Field) -> Self {
        let standard = Field::new(field.shape(), field.values.clone()).values;
        let fft = RealFft::new(field.shape());
        let modulus = |quad: &Quad| std::array::from_fn(|lane| quad.re[lane].hypot(quad.im[lane]));
        let amplitudes = fft.forward(&standard, &mut fft.scratch()).iter().map(modulus).collect();
        let [sorted, sorted_standard] = [field.values.clone(), standard].map(|mut values| {
            values.sort_unstable_by(f64::total_cmp);
            values
        });
        Self { fft, amplitudes, sorted, sorted_standard }
    }
}

impl Resampler for Iaaft {
    fn width(&self) -> usize {
        self.sorted.len()
    }

    fn cost(&self) -> usize {
        200 * self.width()
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a> {
        /// A surrogate whose ranks have not settled by then is taken as it is. No study measures it.
        const MOST_ROUNDS: usize = 200;
        let mut scratch = self.fft.scratch();
        let mut ranked = vec![(0.0, 0); self.width()];
        Box::new(move |stream, out| {
            for cell in 0..ranked.len() {
                ranked[cell].1 = cell;
                ranked.swap(cell, stream.below(cell + 1));
            }
            for _ in (0..MOST_ROUNDS).take_while(|_| team.check().is_ok()) {
                ranked.iter().zip(&self.sorted_standard).for_each(|(&(_, cell), &value)| out[cell] = value);
                for (quad, amplitudes) in self.fft.forward(out, &mut scratch).iter_mut().zip(&self.amplitudes) {
                    for lane in 0..LANES {
                        let factor =
                            amplitudes[lane] / (quad.re[lane].powi(2) + quad.im[lane].powi(2)).sqrt().max(1e-100);
                        (quad.re[lane], quad.im[lane]) = (factor * quad.re[lane], factor * quad.im[lane]);
                    }
                }
                self.fft.inverse(&mut scratch, |_, _| (), out);
                ranked.iter_mut().for_each(|(value, cell)| *value = out[*cell]);
                if ranked.is_sorted_by(|a, b| a.0 <= b.0) {
                    break;
                }
                ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            }
            ranked.iter().zip(&self.sorted).for_each(|(&(_, cell), &value)| out[cell] = value);
        })
    }
}
