//! The studentised wild sieve: an autoregression run on its own innovations times random signs.
//!
//! A sign depends on the replicate and the date, so the series of a map keep their dependence on each other.

use super::Null;
use super::design::Design;
use super::long_tail::long_tail;
use super::studentize::{PADDING, Studentizer};
use crate::autoregression::filter::{Filter, prediction_errors};
use crate::engine::Streams;
use crate::numeric::error::Result;
use crate::numeric::simd::{Portable, add_product};
use crate::numeric::stream::{BULK, Stream};
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;

/// Replicates that are drawn side by side.
const LANES: usize = 16;
/// The recursion warms up for this many times `1 / (1 - |Σ a|)` steps, so that it forgets its start at 0.
const WARM_UP_TIME_CONSTANTS: f64 = 5.0;
const LONGEST_WARM_UP: usize = 256;
/// The innovations of one flood or crash are not independent, so runs of dates share a sign. Every coefficient still
/// rests on this many. Study: `validation/scales.py records`.
const FEWEST_SIGNS: f64 = 80.0;
/// Removing a term also removes low-frequency power, so up to this many standard errors of it are put back
/// before the null is fitted. Study: `validation/trends.py trend`.
pub const RESTORED_ERRORS: f64 = 3.5;
/// An innovation is used if up to this many dates before it are observed too. Fewer are asked for where that
/// would leave under `LEAST_USABLE_SHARE` of the observed dates. Study: `validation/trends.py trend`, with gaps.
const OBSERVED_LAGS: usize = 2;
const LEAST_USABLE_SHARE: f64 = 0.25;
/// The sigmoid that stands in for ranks is `x / sqrt(c + x²)`, where `c` is this many variances.
/// Study: `validation/trends.py trend`, for Sen's slope.
const SIGMOID_VARIANCES: f32 = 2.0;

/// For the design's last column, which has length 1.
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
    pub residuals: Vec<f64>,
}

fn as_lanes(values: &[f64]) -> Vec<[f64; 1]> {
    values.iter().map(|&value| [value]).chain([[0.0]; PADDING]).collect()
}

impl Estimate {
    pub fn new(studentizer: &Studentizer<f64>, values: &[f64]) -> Self {
        let mut x = as_lanes(values);
        let [value] = studentizer.regress::<Portable, 1>(&mut x, &mut Vec::new());
        let model = studentizer.autoregress::<Portable, 1>(&x);
        let [standard_error] = studentizer.standard_error::<Portable, 1>(&model);
        Self { value, standard_error, residuals: x.as_flattened()[..values.len()].to_vec() }
    }
}

pub struct WildSieve {
    studentizer: Studentizer<f32>,
    /// From the furthest lag to lag 1.
    coefficients: Vec<f32>,
    /// Those of the warm-up, and then one for each date.
    innovations: Vec<f32>,
    /// The number of each one's sign.
    sign_of: Vec<u32>,
    warm_up: usize,
    /// Whether the statistic is taken on ranks.
    by_rank: bool,
}

/// One innovation for each date. A missing value is imputed by the AR prediction. It and the dates just after
/// it take the nearest innovation that comes from observed values.
fn innovations(noise: &[f64], mask: &[f64], coefficients: &[f64]) -> Vec<f64> {
    let errors = prediction_errors(noise, mask, coefficients);
    let usable = usable_dates(mask, coefficients.len());
    let nearest = |t: usize| {
        let after = usable.partition_point(|&other| other < t).min(usable.len() - 1);
        let before = after.saturating_sub(1);
        std::cmp::min_by_key(usable[after], usable[before], |other| other.abs_diff(t))
    };
    (0..mask.len()).map(|t| errors[nearest(t)]).collect()
}

/// The observed dates whose first few lags are observed too.
fn usable_dates(mask: &[f64], order: usize) -> Vec<usize> {
    let observed_with = |lags: usize| -> Vec<usize> {
        (lags..mask.len()).filter(|&t| mask[t - lags..=t].iter().all(|&seen| seen > 0.0)).collect()
    };
    let needed = LEAST_USABLE_SHARE * dot(mask, mask);
    let mut strictest_first = (0..=order.min(OBSERVED_LAGS)).rev().map(observed_with);
    strictest_first.find(|dates| dates.len() as f64 >= needed).unwrap_or_default()
}

fn warm_up_length(coefficients: &[f64]) -> usize {
    let reversion = (1.0 - coefficients.iter().sum::<f64>().abs()).max(1.0 / LONGEST_WARM_UP as f64);
    (coefficients.len() + (WARM_UP_TIME_CONSTANTS / reversion) as usize).min(LONGEST_WARM_UP)
}

/// The number of equally influential dates that would spread a column's variance as evenly. NaN marks its gaps.
fn effective_dates(column: &[f64]) -> f64 {
    let observed = || column.iter().filter(|value| !value.is_nan());
    let mean = observed().sum::<f64>() / observed().count() as f64;
    let largest = observed().map(|value| (value - mean).abs()).fold(0.0, f64::max);
    if largest <= 1e-12 * mean.abs() {
        return f64::INFINITY;
    }
    let squares = || observed().map(|value| ((value - mean) / largest).powi(2));
    squares().sum::<f64>().powi(2) / squares().map(|square| square * square).sum::<f64>()
}

/// The length of the runs that share a sign. It is the same for all terms, and for all series without long gaps.
pub fn dates_per_sign(columns: &[&[f64]], observed: usize) -> usize {
    let dates = columns.iter().map(|column| effective_dates(column)).fold(observed as f64, f64::min);
    ((dates / FEWEST_SIGNS) as usize).max(1)
}

/// What the null is fitted to, and its autoregression.
pub struct NullModel {
    noise: Vec<f64>,
    coefficients: Vec<f64>,
    has_long_tail: bool,
}

fn yule_walker(studentizer: &Studentizer<f64>, values: &[f64]) -> Vec<f64> {
    let model = studentizer.autoregress::<Portable, 1>(&as_lanes(values));
    model.coefficients[..model.highest_order].as_flattened().to_vec()
}

impl NullModel {
    pub fn new(design: &Design, studentizer: &Studentizer<f64>, estimate: &Estimate) -> Self {
        let limit = RESTORED_ERRORS * estimate.standard_error;
        let mut noise = estimate.residuals.clone();
        add_scaled(&mut noise, estimate.value.clamp(-limit, limit), design.last_column());

        let of_residuals = yule_walker(studentizer, &estimate.residuals);
        let slow_filter = long_tail(&of_residuals, &estimate.residuals, &noise, &design.mask);
        let has_long_tail = slow_filter.is_some();
        Self { coefficients: slow_filter.unwrap_or_else(|| yule_walker(studentizer, &noise)), noise, has_long_tail }
    }

    /// The estimate's variance under it, over what the studentiser finds. Only a long tail makes them differ.
    pub fn unseen_variance(&self, design: &Design, studentizer: &Studentizer<f64>) -> f64 {
        if !self.has_long_tail {
            return 1.0;
        }
        let variance =
            |filter: Vec<f64>| Filter::on(filter, &self.noise, &design.mask).variance_of(design.last_column());
        variance(self.coefficients.clone()) / variance(yule_walker(studentizer, &self.noise))
    }
}

impl WildSieve {
    pub fn new(design: &Design, model: &NullModel, dates_per_sign: usize, by_rank: bool) -> Self {
        let NullModel { noise, coefficients, .. } = model;
        let dated = innovations(noise, &design.mask, coefficients);
        let len = dated.len();
        let deviation = (dot(&dated, &dated) / len as f64).sqrt().max(f64::MIN_POSITIVE);
        let warm_up = warm_up_length(coefficients);
        // It counts back from the end, so that all series use one date's innovation with one sign.
        let before = (1..=warm_up).rev().map(|back| dated[(len - back % len) % len]);
        Self {
            studentizer: Studentizer::new(design),
            coefficients: coefficients.iter().rev().map(|&a| a as f32).collect(),
            innovations: before.chain(dated.iter().copied()).map(|value| (value / deviation) as f32).collect(),
            sign_of: (LONGEST_WARM_UP - warm_up..LONGEST_WARM_UP + len).map(|t| (t / dates_per_sign) as u32).collect(),
            warm_up,
            by_rank,
        }
    }
}

#[derive(Default)]
struct Scratch {
    signs: Vec<[u32; BULK]>,
    series: Vec<[f32; LANES]>,
    means: Vec<[f32; LANES]>,
}

/// Stands in for ranking, which would cost more than all the rest of a replicate.
#[inline(always)]
fn squash(series: &mut [[f32; LANES]]) {
    let (mut means, mut squares) = ([0.0; LANES], [0.0; LANES]);
    let share = 1.0 / series.len() as f32;
    for values in &*series {
        for lane in 0..LANES {
            means[lane] += share * values[lane];
            squares[lane] += share * values[lane] * values[lane];
        }
    }
    let knees: [f32; LANES] =
        std::array::from_fn(|lane| SIGMOID_VARIANCES * (squares[lane] - means[lane].powi(2)).max(1e-20));
    for values in series {
        for lane in 0..LANES {
            let centered = values[lane] - means[lane];
            values[lane] = centered / (knees[lane] + centered * centered).sqrt();
        }
    }
}

vectorized! {
    fn draw_statistics<V>(sieve: &WildSieve, stream: &mut Stream, scratch: &mut Scratch) -> [f32; LANES] {
        let order = sieve.coefficients.len();
        let len = sieve.innovations.len();
        scratch.signs.resize((sieve.sign_of[len - 1] as usize + 1).div_ceil(2 * BULK), [0; BULK]);
        for words in &mut scratch.signs {
            *words = stream.words::<V>();
        }
        let signs: &[u16] = bytemuck::cast_slice(&scratch.signs);
        scratch.series.resize(order + len + PADDING, [0.0; LANES]);
        let series = &mut scratch.series[..];
        let mut last = [0.0; LANES];
        let (&nearest, further) = sieve.coefficients.split_last().expect("the order is at least 1");
        for (t, (&innovation, &sign)) in sieve.innovations.iter().zip(&sieve.sign_of).enumerate() {
            let bits = signs[sign as usize];
            let mut next = [0.0; LANES];
            for lane in 0..LANES {
                // Bit `lane` of this date's signs flips the innovation's sign bit.
                let sign_bit = (u32::from(bits) << (31 - lane)) & (1 << 31);
                next[lane] = f32::from_bits(innovation.to_bits() ^ sign_bit);
            }
            // Two sums, so that a long filter's additions need not all wait for each other.
            let mut other = [0.0; LANES];
            let (pairs, odd) = further.as_chunks::<2>();
            for (pair, earlier) in pairs.iter().zip(series[t..].as_chunks::<2>().0) {
                add_product::<V, f32, LANES>(&mut next, earlier[0], [pair[0]; LANES]);
                add_product::<V, f32, LANES>(&mut other, earlier[1], [pair[1]; LANES]);
            }
            if let [coefficient] = *odd {
                add_product::<V, f32, LANES>(&mut other, series[t + order - 2], [coefficient; LANES]);
            }
            add_product::<V, f32, LANES>(&mut next, other, [1.0; LANES]);
            add_product::<V, f32, LANES>(&mut next, last, [nearest; LANES]);
            (series[t + order], last) = (next, next);
        }
        let series = &mut series[order + sieve.warm_up..];
        let studentizer = &sieve.studentizer;
        if sieve.by_rank {
            squash(&mut series[..len - sieve.warm_up]);
        }
        let values = studentizer.regress::<V, LANES>(series, &mut scratch.means);
        let errors = studentizer.standard_error::<V, LANES>(&studentizer.autoregress::<V, LANES>(series));
        std::array::from_fn(|lane| values[lane] / errors[lane])
    }
}

impl Null for WildSieve {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
        const FEWEST_STEPS_SHARED: usize = 1 << 14;
        const STEPS_PER_TURN: usize = 1 << 12;
        // Replicate `i` is always lane `i % LANES` of stream `i / LANES`, wherever a run starts.
        let first = streams.first_replicate as usize;
        let (head, rest) = out.split_at_mut((first.next_multiple_of(LANES) - first).min(out.len()));
        let starts = (first + head.len()..).step_by(LANES);
        let mut tasks: Vec<_> = std::iter::once((first, head)).chain(starts.zip(rest.chunks_mut(LANES))).collect();
        tasks.retain(|task| !task.1.is_empty());
        let team = if tasks.len() * self.innovations.len() < FEWEST_STEPS_SHARED { team.solo() } else { team };
        team.share(tasks.chunks_mut(1 + STEPS_PER_TURN / self.innovations.len()), || {
            let mut scratch = Scratch::default();
            move |tasks: &mut [(usize, &mut [f64])]| {
                for (start, out) in tasks {
                    let mut stream = Stream::new(streams.key, 0, (*start / LANES) as u64);
                    let drawn = draw_statistics(self, &mut stream, &mut scratch);
                    out.iter_mut().zip(&drawn[*start % LANES..]).for_each(|(value, &t)| *value = f64::from(t));
                    team.count_done(out.len());
                }
            }
        })
    }
}
