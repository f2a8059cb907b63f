//! The mean of a field of semivariogram contrasts, and the precision of that mean.
//!
//! Each contrast is balanced round a *box*, the smallest that holds every lag (2 × 2 for unit lags):
//! a lag counts with its mean over all its placements in the box. Unbalanced differences would
//! telescope across windows, and inflate their variance.

use super::{Evaluate, Statistic};
use crate::numeric::cholesky::{cholesky, solve_lower, solve_upper};
use crate::numeric::field::Layout;
use crate::numeric::shape::{Index, Lag, Shape, shifted};
use crate::numeric::sums::{add_scaled, dot, sum};
use crate::numeric::team::Team;
use crate::numeric::window::WindowSums;

/// A window's side is this multiple of `n^(1 / (d + 2))`, the optimal rate for a variance from windows. It gives
/// 6 on 50 × 50. Study: `validation/levels.py isotropy`.
const WINDOW_FACTOR: f64 = 0.85;
/// At least so many windows must fit along each axis.
const WINDOWS_PER_SIDE: usize = 3;

/// Gives the `c` mean contrasts, and then the inverse of their `c` by `c` covariance.
pub struct Isotropy {
    shape: Shape,
    lags: Vec<Lag>,
    /// One row of weights on the lags per contrast.
    contrasts: Vec<Vec<f64>>,
    extent: Shape,
    /// The boxes, missing where any of their cells is.
    pub boxes: Layout,
    window: Shape,
    /// The number of complete boxes, added over all windows.
    windowed_boxes: f64,
}

fn span(lag: Lag) -> Shape {
    Shape(lag.map(|step| step.unsigned_abs() + 1))
}

impl Isotropy {
    pub fn new(layout: &Layout, lags: Vec<Lag>, contrasts: Vec<Vec<f64>>) -> Self {
        let shape = layout.shape;
        let extent = Shape(std::array::from_fn(|axis| lags.iter().map(|&lag| span(lag).0[axis]).max().unwrap_or(1)));
        let is_whole = |&count: &f64| f64::from(count > extent.cells() as f64 - 0.5);
        let complete = WindowSums::new(shape, extent).of(&layout.weights()).iter().map(is_whole).collect();
        let boxes = Layout::with_mask(shape.positions(extent), complete);
        let side = WINDOW_FACTOR * (boxes.shape.cells() as f64).powf(1.0 / (shape.dimensions() + 2) as f64);
        let window = Shape(boxes.shape.0.map(|len| {
            (side.round() as usize + extent.0.into_iter().max().unwrap_or(2))
                .saturating_sub(2)
                .min(len / WINDOWS_PER_SIDE)
                .max(1)
        }));
        let windowed_boxes = sum(WindowSums::new(boxes.shape, window).of(&boxes.weights()));
        Self { shape, lags, contrasts, extent, boxes, window, windowed_boxes }
    }

    /// Half the squared difference of each pair, laid out as the positions of the lag's own span.
    fn half_squares(&self, values: &[f64], lag: Lag, out: &mut [f64]) {
        let pairs = self.shape.positions(span(lag));
        let ends: [Index; 2] = [lag.map(|step| (-step).max(0) as usize), lag.map(|step| step.max(0) as usize)];
        for (start, row) in pairs.row_starts().zip(out.chunks_exact_mut(pairs.0[2])) {
            let [from, to] = ends.map(|end| &values[self.shape.flat(shifted(start, end))..]);
            row.iter_mut().zip(from.iter().zip(to)).for_each(|(square, (a, b))| *square = 0.5 * (a - b) * (a - b));
        }
    }
}

impl Statistic for Isotropy {
    fn width(&self) -> usize {
        self.contrasts.len() * (self.contrasts.len() + 1)
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let c = self.contrasts.len();
        let placements =
            |&lag: &Lag| WindowSums::new(self.shape.positions(span(lag)), self.extent.positions(span(lag)));
        let mut placements: Vec<WindowSums> = self.lags.iter().map(placements).collect();
        let mut squares = vec![0.0; self.shape.cells()];
        let mut fields = vec![vec![0.0; self.boxes.shape.cells()]; c];
        let mut window_sums = WindowSums::new(self.boxes.shape, self.window);
        let mut windowed = vec![vec![0.0; self.boxes.shape.positions(self.window).cells()]; c];
        let mut covariance = vec![0.0; c * c];
        Box::new(move |values, out| {
            fields.iter_mut().for_each(|field| field.fill(0.0));
            for (number, (&lag, placements)) in self.lags.iter().zip(&mut placements).enumerate() {
                let squares = &mut squares[..self.shape.positions(span(lag)).cells()];
                self.half_squares(values, lag, squares);
                let count = placements.window.cells() as f64;
                let totals = placements.of(squares);
                for (field, contrast) in fields.iter_mut().zip(&self.contrasts).filter(|(_, row)| row[number] != 0.0) {
                    add_scaled(field, contrast[number] / count, totals);
                }
            }
            let (means, precision) = out.split_at_mut(c);
            for a in 0..c {
                means[a] = self.boxes.center(&mut fields[a]);
                windowed[a].copy_from_slice(window_sums.of(&fields[a]));
                for b in 0..=a {
                    covariance[a * c + b] =
                        dot(&windowed[a], &windowed[b]) / (self.windowed_boxes * self.boxes.observed as f64);
                }
                // A contrast that is the same everywhere gets a huge precision, not an infinite one.
                covariance[a * c + a] = covariance[a * c + a] * (1.0 + 1e-13) + 1e-60;
            }
            precision.fill(if cholesky(&mut covariance, c) { 0.0 } else { f64::NAN });
            for (a, row) in precision.chunks_exact_mut(c).enumerate() {
                row[a] += 1.0;
                solve_lower(&covariance, c, row);
                solve_upper(&covariance, c, row);
            }
        })
    }
}
