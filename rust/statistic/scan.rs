//! The scan statistic `max √|A| (mean in A - overall mean)` (Ng, Yau and Chen, 2021, §6.2).

use super::{Evaluate, Statistic};
use crate::numeric::field::{Field, Layout, mark_missing};
use crate::numeric::memory::Floats;
use crate::numeric::shape::{Index, Shape};
use crate::numeric::simd::LANES;
use crate::numeric::team::Team;
use crate::numeric::window::{WindowSums, neighbourhood_sums};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Alternative {
    TwoSided,
    Greater,
    Less,
}

impl Alternative {
    fn score(self, low: f64, high: f64) -> f64 {
        match self {
            Self::TwoSided => high.max(-low),
            Self::Greater => high,
            Self::Less => -low,
        }
    }
}

pub struct Scan {
    layout: Layout,
    alternative: Alternative,
    /// Each window, with `1 / √(observed cells)` at each of its positions. That is NaN where none is observed.
    windows: Vec<(Shape, Vec<f64>)>,
}

vectorized! {
    /// The least and the greatest product, passing over NaN.
    fn extremes<V>(sums: &[f64], weights: &[f64]) -> (f64, f64) {
        const WIDTH: usize = 2 * LANES;
        let (mut low, mut high) = ([f64::INFINITY; WIDTH], [f64::NEG_INFINITY; WIDTH]);
        let mut update = |lane: usize, value: f64| {
            low[lane] = if value < low[lane] { value } else { low[lane] };
            high[lane] = if value > high[lane] { value } else { high[lane] };
        };
        let ((sums, last_sums), (weights, last_weights)) = (sums.as_chunks::<WIDTH>(), weights.as_chunks::<WIDTH>());
        for (sums, weights) in sums.iter().zip(weights) {
            (0..WIDTH).for_each(|lane| update(lane, sums[lane] * weights[lane]));
        }
        last_sums.iter().zip(last_weights).for_each(|(sum, weight)| update(0, sum * weight));
        (low.into_iter().fold(f64::INFINITY, f64::min), high.into_iter().fold(f64::NEG_INFINITY, f64::max))
    }
}

impl Scan {
    pub fn new(layout: Layout, windows: &[Shape], alternative: Alternative) -> Self {
        let observed = layout.weights();
        let weights = |window: Shape| {
            let weight = |&count: &f64| if count > 0.5 { count.sqrt().recip() } else { f64::NAN };
            (window, WindowSums::new(layout.shape, window).of(&observed).iter().map(weight).collect())
        };
        Self { windows: windows.iter().copied().map(weights).collect(), layout, alternative }
    }

    /// The number and the first cell of the window with the highest score.
    pub fn locate(&self, centered: &[f64]) -> (usize, Index) {
        let mut best = (f64::NEG_INFINITY, (0, [0; 3]));
        for (number, (window, weights)) in self.windows.iter().enumerate() {
            let mut sums = WindowSums::new(self.layout.shape, *window);
            for ((corner, sum), weight) in
                self.layout.shape.positions(*window).indices().zip(sums.of(centered)).zip(weights)
            {
                let score = self.alternative.score(sum * weight, sum * weight);
                if score > best.0 {
                    best = (score, (number, corner));
                }
            }
        }
        best.1
    }
}

impl Statistic for Scan {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut sums = WindowSums::new(self.layout.shape, self.windows[0].0);
        Box::new(move |values, out| {
            self.layout.center(values);
            out[0] = f64::NEG_INFINITY;
            for (window, weights) in &self.windows {
                sums.window = *window;
                let (low, high) = extremes(sums.of(values), weights);
                out[0] = out[0].max(self.alternative.score(low, high));
            }
        })
    }
}

/// The data less their moving mean of half-width `reach`, in the data's units and with NaN in the missing cells.
pub fn locally_demeaned(field: &Field, reach: usize) -> Vec<f64> {
    let sums = neighbourhood_sums(&field.values, field.shape(), reach);
    let counts = neighbourhood_sums(&field.layout.weights(), field.shape(), reach);
    let residual = |cell: usize| field.scale * (field.values[cell] - sums[cell] / counts[cell].max(1.0));
    let mut residuals: Vec<f64> = (0..sums.len()).map(residual).collect();
    mark_missing(&field.layout, &mut residuals);
    residuals
}

/// The memory of a scan of so many window shapes, with or without `locally_demeaned`.
pub fn floats_needed(cells: usize, windows: usize, demeans: bool) -> Floats {
    let weights = Floats::array([windows, cells]);
    let moving_mean = if demeans { Floats(cells) * 27 } else { Floats(0) };
    weights + moving_mean
}
