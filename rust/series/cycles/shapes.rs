//! The spectra that a background is made of, and the periodogram that each is expected to give at a series' dates.

use super::window::Window;
use crate::numeric::sums::dot;
use crate::series::design::Design;
use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};
use std::iter::successors;

/// An expected periodogram is at least this share of its highest value, which is what rounding leaves.
pub const FLOOR: f64 = 1e-13;
/// A peak's shapes are from this many ordinates wide, and each is so many times as wide as the last.
const NARROWEST: f64 = 0.7;
const WIDER: f64 = 2.5;
/// The corner of the bluest autoregression, whose coefficient is -0.88.
const BLUEST: f64 = 16.0;

/// A `corner` is about the angle `π k / len` of the ordinate at which a shape has fallen by half.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// Of each row, even where rows share a slot.
    Independent,
    /// Of order 1, with the coefficient `(1 - corner) / (1 + corner)`.
    Autoregressive { corner: f64 },
    /// Its square.
    Smooth { corner: f64 },
    /// The sum of neighbouring independent values, or their difference.
    MovingAverage { sign: f64 },
    /// A bell curve. At the centre 0 it is the spectrum of a very smooth noise.
    Bell { center: f64, width: f64 },
}

fn corners(window: &Window, highest: f64, ratio: f64) -> impl Iterator<Item = f64> {
    let lowest = 0.25 * PI / window.span;
    let highest = if window.is_even { highest } else { 0.5 };
    successors(Some(highest), move |corner| Some(corner / ratio)).take_while(move |&corner| corner >= lowest)
}

impl Shape {
    /// In order from blue to red, and so close that a mixture of two neighbours is one of the kind too.
    pub fn autoregressions(window: &Window) -> Vec<Self> {
        let correlated = corners(window, BLUEST, SQRT_2).map(|corner| Self::Autoregressive { corner });
        (!window.is_even).then_some(Self::Independent).into_iter().chain(correlated).collect()
    }

    /// None of them has a peak.
    pub fn backgrounds(window: &Window) -> Vec<Self> {
        let mut shapes = match window.is_even {
            true => vec![Self::MovingAverage { sign: 1.0 }, Self::MovingAverage { sign: -1.0 }],
            false => vec![Self::Independent],
        };
        shapes.extend(corners(window, BLUEST, 2.0).map(|corner| Self::Autoregressive { corner }));
        for corner in corners(window, 1.0, 2.0).skip(1) {
            let width = 2.0 * corner * window.len as f64 / PI;
            shapes.extend([Self::Smooth { corner }, Self::Bell { center: 0.0, width }]);
        }
        shapes
    }

    /// From a sharp line to about an octave. Those to either side take in a hump that leans, or whose centre was missed.
    pub fn peaks_at(center: f64) -> Vec<Self> {
        let widths = successors(Some(NARROWEST), |width| Some(width * WIDER));
        let three = |width: f64| [-width, 0.0, width].map(|shift| Self::Bell { center: center + shift, width });
        widths.take_while(|&width| width <= 0.5 * center).flat_map(three).collect()
    }

    /// Adds a multiple of its spectrum on the grid, whose first and last entries stay 0.
    pub fn add_to(self, spectrum: &mut [f64], share: f64, sine_squares: &[f64]) {
        let autoregressive = |corner: f64, sine: f64| corner * corner / (corner * corner * (1.0 - sine) + sine);
        let last = spectrum.len() - 1;
        for ((ordinate, total), &sine) in spectrum.iter_mut().enumerate().zip(sine_squares).take(last).skip(1) {
            *total += share
                * match self {
                    Self::Independent => 0.0,
                    Self::Autoregressive { corner } => autoregressive(corner, sine),
                    Self::Smooth { corner } => autoregressive(corner, sine).powi(2),
                    Self::MovingAverage { sign } => 1.0 + sign * (1.0 - 2.0 * sine),
                    Self::Bell { center, width } => match ((ordinate as f64 - center) / width).powi(2) {
                        square @ ..50.0 => (-square).exp(),
                        _ => 0.0,
                    },
                };
        }
    }
}

/// What every shape's expected periodogram needs. It allows for the dates, the taper and the fitted line.
pub struct Expectation {
    /// Of the angle of each ordinate.
    pub sine_squares: Vec<f64>,
    /// The share of a sine's power that leaks so many ordinates away.
    pub leakage: Vec<f32>,
    /// The taper's products with itself at each lag.
    overlaps: Vec<f64>,
    /// Orthonormal; with their transforms, plain and tapered.
    line: [Vec<f64>; 2],
    plain: [Vec<Complex64>; 2],
    tapered: [Vec<Complex64>; 2],
}

fn tapered(window: &Window, values: &[f64]) -> Vec<Complex64> {
    let mut coefficients = window.of_steps(values.iter().zip(&window.taper).map(|(value, height)| value * height));
    coefficients.truncate(window.ordinates.end);
    coefficients
}

impl Expectation {
    pub fn new(window: &Window) -> Self {
        let mask = &window.design.mask;
        let nothing = Design { mask: mask.clone(), inverse_counts: Vec::new(), basis: Vec::new() };
        let line = nothing.with(vec![mask.clone(), window.dates.clone()]).basis;
        let line: [Vec<f64>; 2] = line.try_into().expect("the dates differ");
        let of_taper = window.of_steps(window.taper.iter().copied());
        Self {
            sine_squares: (0..of_taper.len()).map(|k| (PI * k as f64 / window.len as f64).sin().powi(2)).collect(),
            overlaps: window
                .to_grid(of_taper.iter().map(|each| (each.norm_sqr() / window.len as f64).into()).collect()),
            leakage: of_taper.iter().map(|each| (each.norm_sqr() / of_taper[0].norm_sqr()) as f32).collect(),
            plain: line.each_ref().map(|column| window.of_steps(column.iter().copied())),
            tapered: line.each_ref().map(|column| tapered(window, column)),
            line,
        }
    }

    /// That of the series with no line taken out, and the covariance times each column of the line.
    fn before_the_line(&self, window: &Window, shape: Shape) -> (Vec<f64>, [Vec<f64>; 2]) {
        if let Shape::Independent = shape {
            return (vec![dot(&window.taper, &window.taper); window.ordinates.end], self.line.clone());
        }
        let mut spectrum = vec![0.0; self.sine_squares.len()];
        shape.add_to(&mut spectrum, 1.0, &self.sine_squares);
        let mut covariances = window.to_grid(spectrum.iter().map(|&height| height.into()).collect());
        covariances.iter_mut().zip(&self.overlaps).for_each(|(covariance, overlap)| *covariance *= overlap);
        let whole = window.of_grid(covariances)[..window.ordinates.end].iter().map(|each| each.re).collect();
        let times =
            |column: &Vec<Complex64>| window.to_steps(column.iter().zip(&spectrum).map(|(a, b)| a * b).collect());
        (whole, self.plain.each_ref().map(times))
    }

    /// The expected periodogram over its highest value, and that value.
    pub fn of(&self, window: &Window, shape: Shape) -> (Vec<f32>, f64) {
        let (mut expected, products) = self.before_the_line(window, shape);
        for (own, product) in self.tapered.iter().zip(&products) {
            let crossed = tapered(window, product);
            let [with_level, with_slope] = self.line.each_ref().map(|column| dot(column, product));
            for (k, value) in expected.iter_mut().enumerate() {
                let other = self.tapered[0][k] * with_level + self.tapered[1][k] * with_slope - 2.0 * crossed[k];
                *value += (own[k].conj() * other).re;
            }
        }
        let highest = expected.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        (expected.iter().map(|value| ((value / highest).max(0.0) + FLOOR) as f32).collect(), highest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::field::Layout;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn the_expected_periodogram_is_the_sum_over_the_waves_of_the_spectrum() {
        let mut times: Vec<f64> = normals(30, 0);
        times.sort_by(f64::total_cmp);
        let layout = Layout::complete(crate::numeric::shape::Shape::new(&[30]));
        let window = Window::new(&layout, &times, false, &[]).unwrap();
        let (expectation, shape) = (Expectation::new(&window), Shape::Smooth { corner: 0.03 });
        let mut spectrum = vec![0.0; window.len / 2 + 1];
        shape.add_to(&mut spectrum, 1.0, &expectation.sine_squares);

        let mut want = vec![0.0; window.ordinates.end];
        for ((k, height), phase) in spectrum.iter().enumerate().flat_map(|each| [(each, 0.0), (each, 0.5 * PI)]) {
            let angle = |date: &f64| 2.0 * PI * k as f64 * date.round() / window.len as f64 + phase;
            let mut wave: Vec<f64> = window.dates.iter().map(|date| angle(date).cos()).collect();
            window.design.remove_from(&mut wave);
            want.iter_mut()
                .zip(tapered(&window, &wave))
                .for_each(|(total, each)| *total += 2.0 * height * each.norm_sqr());
        }
        let (got, highest) = expectation.of(&window, shape);
        let ratios: Vec<f64> = got.iter().zip(want).map(|(&got, want)| f64::from(got) * highest / want).collect();
        assert_close(&ratios, &vec![1.0; ratios.len()], 1e-5);
    }
}
