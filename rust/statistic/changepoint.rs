//! CUSUM statistics for one change in the mean (Kirch and Politis, 2011, §6.2 and Remark 6.1).

use super::{Evaluate, EvaluatePanel, Statistic, lane_by_lane};
use crate::autoregression::long_run::{LongRun, autoregressive_variance};
use crate::autoregression::model::highest_series_order;
use crate::numeric::panel::{OfEach, PANEL, ROWS_PER_SUM, Row, lag_products, means};
use crate::numeric::simd::{Arithmetic, SingleLanes, Singles};
use crate::numeric::sums::{dot, sum};
use crate::numeric::team::Team;

#[derive(Debug, Clone, Copy, serde::Deserialize)]
#[serde(tag = "statistic", rename_all = "snake_case")]
pub enum Cusum {
    /// `max |S(k)| / (√n (t (1 - t))^weight)`, where `t = k / n`.
    #[serde(rename = "cusum")]
    Maximum { weight: f64 },
    /// The mean of `S(k)² / (n (t (1 - t))^weight)`.
    Integral { weight: f64 },
}

pub struct ChangePoint {
    cusum: Cusum,
    /// What multiplies each squared partial sum.
    weights: Vec<f64>,
    long_run: LongRun,
}

pub struct Split {
    /// The statistic before it is studentised.
    pub unscaled: f64,
    /// The largest partial sum, over `√n`.
    pub size: f64,
    /// The number of values before the change.
    pub location: usize,
    pub means: [f64; 2],
}

vectorized! {
    /// Writes the squared partial sums of the centred values, and returns where they peak.
    fn squared_sums<V>(values: &[f64], mean: f64, squares: &mut [f64]) -> usize {
        let mut total = 0.0;
        for (square, value) in squares.iter_mut().zip(values) {
            total += value - mean;
            *square = total * total;
        }
        // Non-negative floats are ordered as their bits are, and integer maxima vectorise.
        let peak = squares.iter().map(|square| square.to_bits() as i64).max();
        squares.iter().position(|square| Some(square.to_bits() as i64) == peak).unwrap_or(0)
    }
}

/// What one pass over the partial sums of eight replicates finds.
struct Peaks {
    /// The partial sum that is furthest from 0, and the values in it.
    sums: SingleLanes,
    locations: SingleLanes,
    /// The largest of the weighted squares, and their total.
    largest: SingleLanes,
    totals: [f64; PANEL / 2],
}

#[inline(always)]
fn peaks_of<S: Singles>(panel: &[Row], half: usize, mean: S, weights: &[f32]) -> Peaks {
    let [mut sum, mut at_peak, mut location, mut most, mut largest] = [S::zero(); 5];
    let mut totals = [0.0; PANEL / 2];
    for (block, (rows, weights)) in panel.chunks(ROWS_PER_SUM).zip(weights.chunks(ROWS_PER_SUM)).enumerate() {
        let (mut total, mut count) = (S::zero(), S::splat((block * ROWS_PER_SUM) as f32));
        for (row, &weight) in rows.iter().zip(weights) {
            (sum, count) = (sum + (row.half::<S>(half) - mean), count + S::splat(1.0));
            let square = sum * sum;
            let is_peak = square.is_above(most);
            at_peak = at_peak.replaced(is_peak, sum);
            (location, most) = (location.larger(count.bits_and(is_peak)), most.larger(square));
            let weighted = square * S::splat(weight);
            (largest, total) = (largest.larger(weighted), total + weighted);
        }
        totals.iter_mut().zip(total.lanes()).for_each(|(all, part)| *all += f64::from(part));
    }
    let locations = location.larger(S::splat(1.0)).lanes();
    Peaks { sums: at_peak.lanes(), locations, largest: largest.lanes(), totals }
}

vectorized! {
    /// As `ChangePoint::split`, for a panel. It gives the statistics before they are studentised.
    fn split_panel<V>(cusum: Cusum, weights: &[f32], panel: &mut [Row]) -> OfEach {
        let (means, n) = (Row::rounded(means(panel)), panel.len() as f64);
        let mut unscaled = [[0.0; PANEL / 2]; 2];
        for half in 0..2 {
            let mean: V::Singles = means.half(half);
            let peaks = peaks_of(panel, half, mean, weights);
            unscaled[half] = match cusum {
                Cusum::Maximum { .. } => peaks.largest.map(|square| f64::from(square).sqrt()),
                Cusum::Integral { .. } => peaks.totals.map(|total| total / n),
            };
            let (sums, locations) = (V::Singles::new(peaks.sums), V::Singles::new(peaks.locations));
            let counts_after = (V::Singles::splat(n as f32) - locations).larger(V::Singles::splat(1.0));
            let after = mean - sums / counts_after;
            let fall = mean + sums / locations - after;
            for (t, row) in panel.iter_mut().enumerate() {
                let is_before = locations.is_above(V::Singles::splat(t as i32 as f32));
                row.set_half(half, row.half::<V::Singles>(half) - after - fall.bits_and(is_before));
            }
        }
        bytemuck::cast(unscaled)
    }
}

vectorized! {
    fn long_run_variances<V>(products: &[OfEach], scratch: &mut [OfEach], n: f64) -> OfEach {
        autoregressive_variance::<V, PANEL>(products, scratch, n)
    }
}

/// Takes its own mean out of each side of a split, and returns the two.
pub fn center_parts(values: &mut [f64], location: usize) -> [f64; 2] {
    let (before, after) = values.split_at_mut(location);
    [before, after].map(|part| {
        let mean = sum(part) / part.len() as f64;
        part.iter_mut().for_each(|value| *value -= mean);
        mean
    })
}

impl ChangePoint {
    pub fn new(cusum: Cusum, len: usize, long_run: LongRun) -> Self {
        let n = len as f64;
        let power = match cusum {
            Cusum::Maximum { weight } => 2.0 * weight,
            Cusum::Integral { weight } => weight,
        };
        let weights = (1..len).map(|k| (k as f64 / n * (1.0 - k as f64 / n)).powf(-power) / n).collect();
        Self { cusum, weights, long_run }
    }

    /// Splits at the peak of the unweighted CUSUM, and leaves the residuals in `values`.
    /// `squares` is one shorter than `values`.
    pub fn split(&self, values: &mut [f64], squares: &mut [f64]) -> Split {
        let n = values.len() as f64;
        let location = 1 + squared_sums(values, sum(values) / n, squares);
        let size = (squares[location - 1] / n).sqrt();
        let unscaled = match self.cusum {
            Cusum::Maximum { weight: 0.0 } => size,
            Cusum::Maximum { .. } => squares.iter().zip(&self.weights).map(|(s, w)| s * w).fold(0.0, f64::max).sqrt(),
            Cusum::Integral { .. } => dot(squares, &self.weights) / n,
        };
        Split { unscaled, size, location, means: center_parts(values, location) }
    }

    pub fn studentize(&self, unscaled: f64, long_run_variance: f64) -> f64 {
        match self.cusum {
            Cusum::Maximum { .. } => unscaled / long_run_variance.sqrt(),
            Cusum::Integral { .. } => unscaled / long_run_variance,
        }
    }

    pub fn long_run(&self) -> &LongRun {
        &self.long_run
    }
}

impl Statistic for ChangePoint {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut squares = vec![0.0; self.weights.len()];
        let mut long_run = self.long_run.worker();
        // Equation (6.3) is of the replicate as drawn. The other estimates are of the split residuals.
        let of_replicate = matches!(self.long_run, LongRun::Periodogram(..));
        Box::new(move |values, out| {
            let before_split = of_replicate.then(|| long_run(values));
            let split = self.split(values, &mut squares);
            out[0] = self.studentize(split.unscaled, before_split.unwrap_or_else(|| long_run(values)).max(1e-30));
        })
    }

    fn panel_worker<'a>(&'a self, team: Team<'a>) -> EvaluatePanel<'a> {
        /// In single precision, a variance below this is rounding.
        const NO_VARIANCE: f64 = 1e-10;
        /// It keeps a replicate that ties with the data, as among few distinct values, from being rounded below them.
        /// It is ten times the rounding, and needs no study.
        const ROUNDED_UP: f64 = 1.0 + 1e-5;
        let LongRun::SeriesAutoregression { len } = self.long_run else { return lane_by_lane(self.worker(team)) };
        let weights: Vec<f32> = self.weights.iter().map(|&weight| weight as f32).collect();
        let mut products = vec![[0.0; PANEL]; highest_series_order(len) + 1];
        let mut scratch = products.clone();
        Box::new(move |panel| {
            let unscaled = split_panel(self.cusum, &weights, panel);
            lag_products(panel, &mut products);
            let long_run = long_run_variances(&products, &mut scratch, len as f64);
            std::array::from_fn(|lane| ROUNDED_UP * self.studentize(unscaled[lane], long_run[lane].max(NO_VARIANCE)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::panel::write_lanes;
    use crate::numeric::testing::{normals, on_each_instruction_set};

    #[test]
    fn a_panel_gets_the_statistics_of_its_replicates() {
        let kinds = [Cusum::Maximum { weight: 0.0 }, Cusum::Maximum { weight: 0.3 }, Cusum::Integral { weight: 1.0 }];
        on_each_instruction_set(|| {
            for (len, cusum) in [10, 257, 3000].into_iter().flat_map(|len| kinds.map(|cusum| (len, cusum))) {
                let mut rows = normals(PANEL * len, 2);
                (1..rows.len()).for_each(|at| rows[at] += 0.7 * rows[at - 1]);
                rows[..len].fill(0.3);
                let mut panel = vec![Row::default(); len];
                write_lanes(&rows, &mut panel);
                let statistic = ChangePoint::new(cusum, len, LongRun::SeriesAutoregression { len });
                let got = statistic.panel_worker(Team::ALONE)(&mut panel);
                assert!(got[0] < 2.0, "a constant replicate has {}", got[0]);
                for (got, row) in got.iter().zip(rows.chunks(len)).skip(1) {
                    let ratio = got / statistic.of(row, Team::ALONE)[0];
                    assert!((1.0..1.0 + 2e-5).contains(&ratio), "{len} {cusum:?}: {ratio}");
                }
            }
        });
    }
}
