//! The Fourier bootstrap (Kirch and Politis, 2011; Ng, Yau and Chen, 2021): draw the real and the
//! imaginary part of each coefficient with variance `S / 2`, and invert.

use super::local::Local;
use super::marginal::{Marginal, has_clustered_volatility, looks_normal, undo_ties};
use super::tails::Side;
use super::wild_series::WildSeries;
use super::{Draw, DrawPanel, Fitted, Method, Resampler};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::panel::{Row, narrowed};
use crate::numeric::ranks::normal_scores;
use crate::numeric::real_fft::{Quad, RealFft, scale_quads};
use crate::numeric::shape::{Index, Shape};
use crate::numeric::short_lags::{Coefficients, fill_rows_from_quads};
use crate::numeric::simd::{LANES, Lanes, SingleLanes};
use crate::numeric::stream::{BULK, Stream, fill_from_pool};
use crate::numeric::team::Team;
use crate::spectral::second_scale::Summary;
use crate::spectral::spectrum::{Smoothing, Spectrum};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::sync::{Arc, OnceLock};

/// The fewest degrees of freedom of a lag product's t reference distribution, however peaked the spectrum is.
/// Study: `validation/intervals.py correlogram`.
const FEWEST_DEGREES_OF_FREEDOM: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scheme {
    Wild,
    Residual,
    Local,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mean {
    /// Normal, with variance `S(0) / n`.
    Random,
    /// Normal, with this long-run variance in place of `S(0)`.
    RandomWith(f64),
    /// The caller adds the data's mean, or leaves it at 0.
    #[serde(alias = "zero")]
    Fixed,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum MarginalDistribution {
    Normal,
    Empirical,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Settings {
    pub scheme: Scheme,
    pub smoothing: Smoothing,
    pub mean: Mean,
    pub marginal: Option<MarginalDistribution>,
    /// The tail that the dependence is fitted to, if not to all the values.
    pub tail: Option<Side>,
    /// For a test that sees to any second scale itself, or has ruled one out.
    #[serde(default)]
    pub one_scale: bool,
}

impl Settings {
    fn spectrum(&self, field: &Field, team: Team) -> Result<(Spectrum, Option<Summary>)> {
        let mut spectrum = Spectrum::fit(field, self.smoothing, team)?;
        let second_scale =
            if self.smoothing.prewhiten && !self.one_scale { spectrum.add_second_scale(field, team)? } else { None };
        Ok((spectrum, second_scale))
    }

    /// That of the Gaussian field of variance 1 which has these normal scores. `sorted` are the values themselves.
    fn latent_spectrum(&self, scores: &Field, sorted: &[f64], team: Team) -> Result<(Spectrum, Option<Summary>)> {
        let (scores, sorted) = match self.tail {
            Some(side) => side.alone(scores, sorted),
            None => (Field::with_values(&scores.layout, scores.values.clone()), sorted.to_vec()),
        };
        let (mut spectrum, second_scale) = self.spectrum(&scores, team)?;
        undo_ties(&mut spectrum, &sorted);
        let variance = spectrum.variance() + spectrum.at(0) / scores.values.len() as f64;
        spectrum.gain.iter_mut().for_each(|gain| *gain /= variance);
        Ok((spectrum, second_scale))
    }

    fn fit_with_marginal(
        &self,
        noise: &Field,
        series: &Field,
        clean: &dyn Fn(&mut [f64]),
        team: Team,
    ) -> Result<Fitted> {
        let distribution = self.marginal.unwrap_or_else(|| {
            if looks_normal(noise) { MarginalDistribution::Normal } else { MarginalDistribution::Empirical }
        });
        let is_empirical = matches!(distribution, MarginalDistribution::Empirical);
        let (spectrum, second_scale, marginal) = if is_empirical || self.tail.is_some() {
            let (mut scores, sorted) = normal_scores(series);
            clean(&mut scores.values);
            let (spectrum, second_scale) = self.latent_spectrum(&scores, &sorted, team)?;
            (spectrum, second_scale, is_empirical.then(|| Marginal::new(&sorted)))
        } else {
            let (spectrum, second_scale) = self.spectrum(noise, team)?;
            (spectrum, second_scale, None)
        };
        let tuning =
            json!({ "bandwidth": spectrum.bandwidth[2], "marginal": distribution, "second_scale": second_scale });
        let fourier = Fourier::new(spectrum, self.scheme, self.mean, self.smoothing.prewhiten || marginal.is_some());
        Ok(Fitted { sampler: Arc::new(Fourier { marginal, ..fourier }), tuning })
    }
}

impl Method for Settings {
    fn fit(&self, field: &Field, team: Team) -> Result<Fitted> {
        self.fit_with_marginal(field, field, &|_| (), team)
    }

    fn fit_noise(&self, noise: &Field, series: &Field, clean: &dyn Fn(&mut [f64]), team: Team) -> Result<Fitted> {
        // Outliers that come in bursts move partial sums as Gaussian values do, and not as lone outliers.
        let is_gaussian = self.marginal.is_none() && !looks_normal(noise) && has_clustered_volatility(series);
        Self {
            marginal: self.marginal.or(is_gaussian.then_some(MarginalDistribution::Normal)),
            one_scale: true,
            ..*self
        }
        .fit_with_marginal(noise, series, clean, team)
    }

    fn as_fourier(&self) -> Option<Self> {
        Some(*self)
    }
}

enum Source {
    Normals,
    Pool(Vec<f64>),
    Local(Box<Local>),
}

pub struct Fourier {
    pub fft: Arc<RealFft>,
    source: Source,
    /// What each draw is multiplied by. It is 0 at the self-paired frequencies.
    amplitudes: Vec<Lanes>,
    mean_deviation: f64,
    marginal: Option<Marginal>,
    /// These are made when they are first needed.
    single_amplitudes: OnceLock<Vec<SingleLanes>>,
    wild_series: OnceLock<WildSeries>,
}

/// The half-spectrum of one replicate, as it is drawn.
pub struct Drawing<'a>(pub &'a Fourier, pub &'a mut Stream);

impl Coefficients for Drawing<'_> {
    fn fill(&mut self, first: usize, quads: &mut [Quad]) {
        self.0.fill(self.1, first, quads);
    }

    fn fill_rows(&mut self, first: usize, count: usize, rows: &mut [Row]) {
        match self.0.source {
            Source::Normals => fill_wild_rows(self.1, &self.0.single_amplitudes()[first / 2..], rows),
            _ => fill_rows_from_quads(self, first, count, rows),
        }
    }
}

/// The observed parts over `sqrt(S / 2)`, one frequency of each pair, standardised.
fn residual_pool(spectrum: &Spectrum) -> Vec<f64> {
    let shape = spectrum.fft.shape();
    let mut pool = Vec::with_capacity(shape.cells());
    for (j, smoothed) in shape.half().indices().zip(&spectrum.smoothed) {
        if !shape.is_own_mirror_plane(j[2]) || j < shape.mirror(j) {
            let (quad, lane) = spectrum.fft.slot(j);
            let Quad { re, im } = spectrum.coefficients[quad];
            pool.extend([re[lane] / smoothed.sqrt(), im[lane] / smoothed.sqrt()]);
        }
    }
    pool.resize(pool.len().max(1), 0.0);
    Field::new(Shape::new(&[pool.len()]), pool).values
}

impl Fourier {
    pub fn new(spectrum: Spectrum, scheme: Scheme, mean: Mean, prewhitened: bool) -> Self {
        let shape = spectrum.fft.shape();
        let n = shape.cells() as f64;
        let variance = |j: Index| {
            let at = shape.half().flat(j);
            match scheme {
                _ if shape.is_own_mirror_plane(j[2]) && shape.mirror(j) == j => 0.0,
                // Draws that land on frequency 0 give nothing, and the prewhitened estimate makes that up.
                Scheme::Local if prewhitened => spectrum.gain[at] / (1.0 - spectrum.weights.at(j)),
                Scheme::Local => 1.0,
                _ => 0.5 * spectrum.at(at),
            }
        };
        let amplitudes = spectrum.fft.pack(|j| (variance(j) / n).sqrt());
        let source = match scheme {
            Scheme::Wild => Source::Normals,
            Scheme::Residual => Source::Pool(residual_pool(&spectrum)),
            Scheme::Local => Source::Local(Box::new(Local::new(&spectrum))),
        };
        let long_run = match mean {
            Mean::Random => spectrum.at(0),
            Mean::RandomWith(long_run) => long_run,
            Mean::Fixed => 0.0,
        };
        Self {
            fft: spectrum.fft,
            source,
            amplitudes,
            mean_deviation: (long_run / n).sqrt(),
            marginal: None,
            single_amplitudes: OnceLock::new(),
            wild_series: OnceLock::new(),
        }
    }

    fn single_amplitudes(&self) -> &[SingleLanes] {
        let of_two =
            |quads: &[Lanes]| std::array::from_fn(|i| quads.as_flattened().get(i).copied().map_or(0.0, narrowed));
        self.single_amplitudes.get_or_init(|| self.amplitudes.chunks(2).map(of_two).collect())
    }

    /// The next quads of a replicate's half-spectrum.
    fn fill(&self, stream: &mut Stream, first: usize, quads: &mut [Quad]) {
        let mean = (first == 0).then(|| self.draw_mean(stream));
        let amplitudes = &self.amplitudes[first..];
        match &self.source {
            Source::Normals => fill_wild(stream, amplitudes, quads),
            Source::Pool(pool) => fill_from_pool(stream, pool, bytemuck::cast_slice_mut(quads)),
            Source::Local(local) => local.fill(stream, first, quads),
        }
        if !matches!(self.source, Source::Normals) {
            scale_quads(quads, amplitudes);
        }
        if let Some(mean) = mean {
            quads[0].re[0] = mean;
        }
    }

    fn draw_mean(&self, stream: &mut Stream) -> f64 {
        self.mean_deviation * stream.normal()
    }
}

vectorized! {
    fn fill_wild<V>(stream: &mut Stream, amplitudes: &[Lanes], quads: &mut [Quad]) {
        for (quads, amplitudes) in quads.chunks_mut(BULK / LANES).zip(amplitudes.chunks(BULK / LANES)) {
            let [re, im] = &stream.normal_pairs::<V>();
            let normals = re.as_chunks::<LANES>().0.iter().zip(im.as_chunks::<LANES>().0);
            for ((quad, &amplitude), (re, im)) in quads.iter_mut().zip(amplitudes).zip(normals) {
                quad.re = (V::new(re.map(f64::from)) * V::new(amplitude)).lanes();
                quad.im = (V::new(im.map(f64::from)) * V::new(amplitude)).lanes();
            }
        }
    }
}

vectorized! {
    fn fill_wild_rows<V>(stream: &mut Stream, amplitudes: &[SingleLanes], rows: &mut [Row]) {
        stream.fill_rows::<V>(rows, #[inline(always)] |at| amplitudes[at]);
    }
}

impl Resampler for Fourier {
    fn width(&self) -> usize {
        self.fft.shape().cells()
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut scratch = self.fft.scratch();
        Box::new(move |stream, out| {
            self.fft.inverse(&mut scratch, |first, quads| self.fill(stream, first, quads), out);
            self.marginal.iter().for_each(|marginal| marginal.apply(out));
        })
    }

    fn panel_worker(&self) -> Option<DrawPanel<'_>> {
        if self.fft.shape().rows() > 1 || !matches!(self.source, Source::Normals) {
            return None;
        }
        let plan = || WildSeries::new(self.width(), self.amplitudes.as_flattened(), self.mean_deviation);
        let mut draw = self.wild_series.get_or_init(plan).worker();
        Some(Box::new(move |stream, panel| {
            draw(stream, panel);
            self.marginal.iter().for_each(|marginal| marginal.apply_to_panel(panel));
        }))
    }

    fn as_spectral(&self) -> Option<&Self> {
        self.marginal.is_none().then_some(self)
    }

    fn mean_worker(&self) -> Option<Draw<'_>> {
        self.marginal.is_none().then(|| -> Draw { Box::new(|stream, out| out[0] = self.draw_mean(stream)) })
    }

    fn covariances(&self) -> Option<(Vec<f64>, f64)> {
        (self.marginal.is_none() && !matches!(self.source, Source::Local(_))).then(|| {
            let mut powers: Vec<Lanes> = self.amplitudes.iter().map(|lanes| lanes.map(|a| 2.0 * a * a)).collect();
            let (squares, fourths) =
                powers.as_flattened().iter().fold((0.0, 1e-300), |(a, b), s| (a + s * s, b + (s * s).powi(2)));
            powers[0][0] = self.mean_deviation.powi(2);
            let degrees_of_freedom = (squares * squares / fourths).max(FEWEST_DEGREES_OF_FREEDOM);
            (self.fft.inverse_of_real(&powers), degrees_of_freedom)
        })
    }
}
