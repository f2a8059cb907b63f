//! Kernel smoothing over the Fourier frequencies, and the choice of its bandwidth.
//!
//! The kernel is a product over the axes. Smoothing a spectrum is multiplying its inverse transform
//! by the kernel's lag window, so it costs one transform whatever the bandwidth.

use crate::numeric::error::Result;
use crate::numeric::real_fft::{FftScratch, Quad, RealFft};
use crate::numeric::shape::{Index, Shape};
use crate::numeric::simd::LANES;
use crate::numeric::sums::LogSum;
use crate::numeric::team::Team;
use serde::Deserialize;
use std::f64::consts::{PI, TAU};

/// Radians per axis.
pub type Bandwidth = [f64; 3];

/// From this bandwidth on, a kernel wraps round so often that it counts as flat.
const FLAT: f64 = 64.0;
/// Relative to the mean, the least value that a transform's rounding lets a smoothed spectrum have.
pub const FLOOR: f64 = 1e-14;
/// The Gaussian kernel is cut off at this many standard deviations.
const GAUSSIAN_SUPPORT: f64 = 8.0;

// The search for a bandwidth. Studies: `validation/intervals.py mean` and `correlogram`.

/// It ends where an estimate would average fewer ordinates than this.
const FEWEST_ORDINATES: f64 = 12.0;
/// It also ends after two candidates in a row lose by this much, which no smaller one is likely to win back.
const HOPELESS: f64 = 30.0;
/// The ratio of one candidate to the next.
const SERIES_STEP: f64 = 1.6;
const GRID_STEP: f64 = std::f64::consts::SQRT_2;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kernel {
    /// The bandwidth is the standard deviation.
    Gaussian,
    /// The bandwidth is the half-width, as for `Uniform`.
    Epanechnikov,
    Uniform,
}

/// `exp(-(step / deviation)² / 2)` for steps 1, 2, and so on. Most follow from the last by two multiplications.
fn bell_curve(deviation: f64) -> impl FnMut(usize) -> f64 {
    const STEPS_PER_EXACT: usize = 16;
    let rate = -0.5 / (deviation * deviation);
    let change_of_ratio = (2.0 * rate).exp();
    let (mut value, mut ratio) = (0.0, 0.0);
    move |step| {
        (value, ratio) = match step % STEPS_PER_EXACT {
            1 => ((rate * (step as f64).powi(2)).exp(), (rate * (2 * step + 1) as f64).exp()),
            _ => (value * ratio, ratio * change_of_ratio),
        };
        value
    }
}

impl Kernel {
    /// The bandwidth at which an estimate on this grid is about as noisy as the mean of so many ordinates.
    pub fn bandwidth_for(self, shape: Shape, ordinates: f64) -> f64 {
        let effective_width = match self {
            Self::Gaussian => 2.0 * PI.sqrt(),
            Self::Epanechnikov => 5.0 / 3.0,
            Self::Uniform => 2.0,
        };
        TAU * (ordinates / shape.cells() as f64).powf(1.0 / shape.dimensions() as f64) / effective_width
    }

    /// The weights of the `len` frequency steps round the circle. They sum to 1.
    pub fn weights(self, len: usize, bandwidth: f64) -> Vec<f64> {
        if bandwidth >= FLAT || len == 1 {
            return vec![1.0 / len as f64; len];
        }
        let steps = bandwidth * len as f64 / TAU;
        let support = if self == Self::Gaussian { GAUSSIAN_SUPPORT } else { 1.0 + 1e-12 };
        let mut one_side = vec![0.0; len];
        let mut bell = bell_curve(steps);
        for (step, slot) in (1..=(support * steps) as usize).zip((0..len).cycle().skip(1)) {
            let u = step as f64 / steps;
            one_side[slot] += match self {
                Self::Gaussian => bell(step),
                Self::Epanechnikov => (1.0 - u * u).max(0.0),
                Self::Uniform => 1.0,
            };
        }
        let total = 1.0 + 2.0 * one_side.iter().sum::<f64>();
        let both = |j: usize| if j == 0 { 1.0 + 2.0 * one_side[0] } else { one_side[j] + one_side[len - j] };
        (0..len).map(|j| both(j) / total).collect()
    }
}

/// The transform of a Gaussian kernel's `weights` is a Gaussian curve too, wrapped round the lags (Poisson's formula).
/// It is `None` for other kernels, and where the curve would wrap round often.
fn known_lag_window(kernel: Kernel, len: usize, bandwidth: f64) -> Option<Vec<f64>> {
    let reach = (GAUSSIAN_SUPPORT / bandwidth) as usize;
    (kernel == Kernel::Gaussian && reach <= 2 * len)
        .then(|| Kernel::Gaussian.weights(len, TAU / (bandwidth * len as f64)))
        .map(|curve| curve.iter().map(|height| height / curve[0]).collect())
}

pub struct Weights {
    pub of_axes: [Vec<f64>; 3],
    kernel: Kernel,
    bandwidth: Bandwidth,
}

impl Weights {
    pub fn new(shape: Shape, kernel: Kernel, bandwidth: Bandwidth) -> Self {
        Self { of_axes: std::array::from_fn(|axis| kernel.weights(shape.0[axis], bandwidth[axis])), kernel, bandwidth }
    }

    pub fn at(&self, [i, j, k]: Index) -> f64 {
        self.of_axes[0][i] * self.of_axes[1][j] * self.of_axes[2][k]
    }

    /// The number of ordinates whose plain mean would vary as much.
    fn effective_ordinates(&self) -> f64 {
        1.0 / self.of_axes.iter().map(|weights| crate::numeric::sums::dot(weights, weights)).product::<f64>()
    }
}

/// Smooths one packed spectrum with any weights.
pub struct Smoother<'a> {
    fft: &'a RealFft,
    /// One plan per axis, for the lag windows. A series uses `fft` itself.
    axis_ffts: Vec<RealFft>,
    signal: Vec<f64>,
    windowed: Vec<f64>,
    scratch: &'a mut FftScratch,
}

impl<'a> Smoother<'a> {
    /// `spectrum` gives each quad of the spectrum by its number.
    pub fn new(fft: &'a RealFft, scratch: &'a mut FftScratch, spectrum: impl Fn(usize) -> Quad) -> Self {
        let shape = fft.shape();
        let mut signal = vec![0.0; shape.cells()];
        let fill = |first: usize, quads: &mut [Quad]| (first..).zip(quads).for_each(|(i, quad)| *quad = spectrum(i));
        fft.inverse(scratch, fill, &mut signal);
        let planned = if shape.rows() == 1 { &shape.0[..2] } else { &shape.0[..] };
        let axis_ffts = planned.iter().map(|&len| RealFft::new(Shape::new(&[len]))).collect();
        Self { fft, axis_ffts, windowed: vec![0.0; signal.len()], signal, scratch }
    }

    fn lag_window(&self, axis: usize, Weights { of_axes, kernel, bandwidth }: &Weights) -> Vec<f64> {
        let weights = &of_axes[axis];
        if let Some(window) = known_lag_window(*kernel, weights.len(), bandwidth[axis]) {
            return window;
        }
        let fft = self.axis_ffts.get(axis).unwrap_or(self.fft);
        let half = fft.unpack(fft.forward(weights, &mut fft.scratch()), |re, _| re);
        (0..weights.len()).map(|lag| half[lag.min(weights.len() - lag)]).collect()
    }

    /// `value(re, im)` of the smoothed spectrum, over the half-spectrum.
    pub fn smooth(&mut self, weights: &Weights, value: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let shape = self.fft.shape();
        let windows: [Vec<f64>; 3] = std::array::from_fn(|axis| self.lag_window(axis, weights));
        let rows = self.windowed.chunks_exact_mut(shape.0[2]).zip(self.signal.chunks_exact(shape.0[2]));
        for ([i, j, _], (windowed, signal)) in shape.row_starts().zip(rows) {
            let factor = windows[0][i] * windows[1][j] / shape.cells() as f64;
            for ((windowed, value), window) in windowed.iter_mut().zip(signal).zip(&windows[2]) {
                *windowed = factor * window * value;
            }
        }
        self.fft.unpack(self.fft.forward(&self.windowed, self.scratch), value)
    }

    /// As `smooth`, for a series' periodogram and a lag window that is short enough to sum directly. The cost of that
    /// does not depend on the factors of the length. `cosines` are those of the frequencies.
    fn smooth_directly(&self, weights: &Weights, cosines: &[f64]) -> Option<Vec<f64>> {
        const MOST_LAGS: usize = 48;
        let (len, bandwidth) = (self.signal.len(), weights.bandwidth[2]);
        let reach = (GAUSSIAN_SUPPORT / bandwidth) as usize;
        let is_short = weights.kernel == Kernel::Gaussian && reach <= MOST_LAGS && 2 * reach < len;
        let term = |lag: usize| 2.0 * self.signal[lag] * (-0.5 * (bandwidth * lag as f64).powi(2)).exp() / len as f64;
        (is_short && !cosines.is_empty()).then(|| cosine_series(&(0..=reach).map(term).collect::<Vec<_>>(), cosines))
    }

    /// The bandwidth with the least cross-validated Whittle loss, from a geometric series that runs
    /// down from `widest`. `periodogram` is this smoother's spectrum, with 0 at frequency 0.
    pub fn select_bandwidth(&mut self, periodogram: &[f64], kernel: Kernel, widest: f64, team: Team) -> Result<f64> {
        let shape = self.fft.shape();
        let ratio = if shape.dimensions() == 1 { SERIES_STEP } else { GRID_STEP };
        let frequencies = if shape.rows() == 1 { 0..periodogram.len() } else { 0..0 };
        let cosines: Vec<f64> = frequencies.map(|k| (TAU * k as f64 / shape.cells() as f64).cos()).collect();
        let mut best = widest;
        let mut least_loss = f64::INFINITY;
        let mut hopeless = 0;
        for bandwidth in std::iter::successors(Some(widest), |bandwidth| Some(bandwidth / ratio)) {
            team.check()?;
            let weights = Weights::new(shape, kernel, [bandwidth; 3]);
            if weights.effective_ordinates() < FEWEST_ORDINATES || hopeless == 2 {
                break;
            }
            let smoothed =
                self.smooth_directly(&weights, &cosines).unwrap_or_else(|| self.smooth(&weights, |re, _| re));
            let loss = left_out_loss(shape, periodogram, &smoothed, &weights);
            hopeless = if loss > least_loss + HOPELESS { hopeless + 1 } else { 0 };
            if loss < least_loss {
                best = bandwidth;
                least_loss = loss;
            }
        }
        Ok(best)
    }
}

vectorized! {
    /// `terms[0] / 2 + Σ terms[h] cos(h ω)` at each of these `cos ω`, by Clenshaw's recurrence.
    fn cosine_series<V>(terms: &[f64], cosines: &[f64]) -> Vec<f64> {
        const WIDTH: usize = 4 * LANES;
        let mut sums = cosines.to_vec();
        sums.resize(cosines.len().next_multiple_of(WIDTH), 0.0);
        for block in sums.as_chunks_mut::<WIDTH>().0 {
            let [mut doubled, mut last, mut before] = [[V::zero(); 4]; 3];
            for i in 0..4 {
                doubled[i] = V::splat(2.0) * V::load(block, i * LANES);
            }
            for &term in terms[1..].iter().rev() {
                for i in 0..4 {
                    (last[i], before[i]) = ((V::splat(term) - before[i]).add_product(doubled[i], last[i]), last[i]);
                }
            }
            for i in 0..4 {
                let sum = (V::splat(terms[0] / 2.0) - before[i]).add_product(V::load(block, i * LANES), last[i]);
                sum.store(block, i * LANES);
            }
        }
        sums.truncate(cosines.len());
        sums
    }
}

/// `Σ log S + I/S`, where `S` leaves out the ordinate, its mirror and frequency 0.
fn left_out_loss(shape: Shape, periodogram: &[f64], smoothed: &[f64], weights: &Weights) -> f64 {
    let len = shape.0[2];
    let columns = shape.half().0[2];
    let floor = (FLOOR * crate::numeric::sums::sum(periodogram) / periodogram.len() as f64).max(1e-100);
    let doubled = |j: usize, len: usize| if 2 * j >= len { 2 * j - len } else { 2 * j };
    let own = weights.at([0; 3]);
    let last_axis = &weights.of_axes[2];
    // Entry 1 gathers the ordinates that also stand for a mirror outside the half-spectrum.
    let mut logs = [LogSum::default(); 2];
    let mut ratios = [0.0; 2];
    for (row, start) in shape.row_starts().enumerate() {
        let to_zero = weights.of_axes[0][start[0]] * weights.of_axes[1][start[1]];
        let to_mirror =
            weights.of_axes[0][doubled(start[0], shape.0[0])] * weights.of_axes[1][doubled(start[1], shape.0[1])];
        let (periodogram, smoothed) = (&periodogram[row * columns..][..columns], &smoothed[row * columns..][..columns]);
        let estimate = |k: usize| {
            let pair = own + to_mirror * last_axis[doubled(k, len)];
            ((smoothed[k] - pair * periodogram[k]) / (1.0 - pair - to_zero * last_axis[k])).max(floor)
        };
        let mut add = |kind: usize, columns: std::ops::Range<usize>| {
            let mut log = logs[kind];
            let mut ratio = 0.0;
            for k in columns {
                let estimate = estimate(k);
                log.add(estimate);
                ratio += periodogram[k] / estimate;
            }
            logs[kind] = log;
            ratios[kind] += ratio;
        };
        add(1, 1..len.div_ceil(2));
        // Self-paired frequencies are never drawn, so they have no say.
        if shape.mirror(start) != start {
            add(0, 0..1);
            add(0, len.div_ceil(2)..columns);
        }
    }
    logs[0].total() + ratios[0] + 2.0 * (logs[1].total() + ratios[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn the_known_lag_window_is_the_transform_of_the_weights() {
        for (len, bandwidth) in [(1, 5.0), (16, 0.3), (101, 0.05), (101, PI), (50, 70.0)] {
            let weights = Kernel::Gaussian.weights(len, bandwidth);
            let at = |lag: usize| (0..len).map(|j| weights[j] * (TAU * (j * lag) as f64 / len as f64).cos()).sum();
            let got = known_lag_window(Kernel::Gaussian, len, bandwidth).unwrap();
            assert_close(&got, &(0..len).map(at).collect::<Vec<_>>(), 1e-13);
        }
    }

    #[test]
    fn a_short_lag_window_smooths_as_the_transform_does() {
        on_each_instruction_set(|| {
            for (len, bandwidth) in [(40, PI), (101, 0.2), (128, 1.0)] {
                let fft = RealFft::new(Shape::new(&[len]));
                let (mut scratch, powers) = (fft.scratch(), normals(len, 0));
                let packed = fft.pack(|[_, _, k]| powers[k].powi(2));
                let mut smoother = Smoother::new(&fft, &mut scratch, |i| Quad { re: packed[i], im: [0.0; 4] });
                let weights = Weights::new(fft.shape(), Kernel::Gaussian, [bandwidth; 3]);
                let cosines: Vec<f64> = (0..=len / 2).map(|k| (TAU * k as f64 / len as f64).cos()).collect();
                let got = smoother.smooth_directly(&weights, &cosines).unwrap();
                assert_close(&got, &smoother.smooth(&weights, |re, _| re), 1e-12);
            }
        });
    }

    #[test]
    fn the_loss_matches_a_direct_leave_pair_out_sum() {
        for shape in [Shape([1, 1, 16]), Shape([1, 6, 7]), Shape([3, 4, 6])] {
            let fft = RealFft::new(shape);
            let mut scratch = fft.scratch();
            let mut periodogram = fft.unpack(fft.forward(&normals(shape.cells(), 1), &mut scratch), f64::hypot);
            periodogram[0] = 0.0;
            let at = |j: Index| periodogram[shape.half_position(j)];
            let weights = Weights::new(shape, Kernel::Gaussian, [0.9; 3]);
            let term = |j: Index| {
                let others = shape.indices().filter(|&k| k != j && k != shape.mirror(j) && k != [0; 3]);
                let weight = |k: Index| weights.at(shape.wrap(std::array::from_fn(|a| j[a] as isize - k[a] as isize)));
                let (total, mass) = others.fold((0.0, 0.0), |(t, m), k| (t + weight(k) * at(k), m + weight(k)));
                (total / mass).ln() + at(j) * mass / total
            };
            let want: f64 = shape.indices().filter(|&j| shape.mirror(j) != j).map(term).sum();
            let packed = fft.pack(at);
            let mut smoother = Smoother::new(&fft, &mut scratch, |i| Quad { re: packed[i], im: [0.0; 4] });
            let got = left_out_loss(shape, &periodogram, &smoother.smooth(&weights, |re, _| re), &weights);
            assert_close(&[got], &[want], 1e-9);
        }
    }
}
