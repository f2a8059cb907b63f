//! The studentised wild sieve: an autoregression run on its own innovations times random signs.
//!
//! A sign depends on the replicate and the date, so the series of a map keep their dependence on each other.
//!
//! A replicate's estimate is linear in its signs, and costs little. Its standard error needs the whole series and a
//! refit. In a long series that error varies little, and hardly with the estimate, so several replicates share one.

use super::fit::SieveFit;
use super::spread::SpreadRatio;
use super::studentize::{PADDING, Studentizer, Weights};
use crate::autoregression::filter::innovation_effects;
use crate::numeric::error::Result;
use crate::numeric::simd::{Vector, add_product};
use crate::numeric::stream::{BULK, Stream};
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use std::array::from_fn;

/// Replicates that are drawn side by side.
pub const LANES: usize = 16;
/// The recursion warms up for this many times `1 / (1 - |Σ a|)` steps, so that it forgets its start at 0.
const WARM_UP_TIME_CONSTANTS: f64 = 5.0;
const LONGEST_WARM_UP: usize = 256;
/// The sigmoid that stands in for ranks is `x / sqrt(c + x²)`, where `c` is this many variances.
/// Study: `validation/trends.py trend`, for Sen's slope.
const SIGMOID_VARIANCES: f32 = 2.0;

/// Less work than so many steps of a block is not worth a thread, or a turn at the queue of tasks.
const FEWEST_STEPS_SHARED: usize = 1 << 14;
const STEPS_PER_TURN: usize = 1 << 12;

/// One number for each replicate of a block. Block `i` has the signs of stream `i`.
pub type Block = [f32; LANES];

pub struct WildSieve {
    /// From lag 1, and from the furthest lag.
    coefficients: Vec<f64>,
    furthest_first: Vec<f32>,
    /// Those of the warm-up, and then one for each date.
    innovations: Vec<f32>,
    warm_up: usize,
    /// What the innovations were divided by.
    scale: f64,
}

/// How a contrast's estimate in a replicate follows from the signs.
pub struct Loadings {
    /// What each sign multiplies, from the first that is used.
    values: Vec<f32>,
    first_sign: usize,
    /// The number of equally influential innovations that would spread the estimate's variance as evenly.
    pub effective_innovations: f64,
    /// What puts the sieve's estimates and errors on the scale of the residuals.
    pub scale: f64,
}

/// A contrast whose standard error is redone in one of every `per_refit` blocks.
pub struct Refitted<'a> {
    pub weights: &'a Weights,
    pub spread: SpreadRatio<f32>,
    pub per_refit: usize,
}

pub fn warm_up_length(coefficients: &[f64]) -> usize {
    let reversion = (1.0 - coefficients.iter().sum::<f64>().abs()).max(1.0 / LONGEST_WARM_UP as f64);
    (coefficients.len() + (WARM_UP_TIME_CONSTANTS / reversion) as usize).min(LONGEST_WARM_UP)
}

impl WildSieve {
    pub fn new(fit: &SieveFit) -> Self {
        let SieveFit { coefficients, innovations: dated } = fit;
        let len = dated.len();
        let unit = (dot(dated, dated) / len as f64).sqrt().max(f64::MIN_POSITIVE).recip();
        let warm_up = warm_up_length(coefficients);
        // It counts back from the end, so that all series use one date's innovation with one sign.
        let before = (1..=warm_up).rev().map(|back| dated[(len - back % len) % len]);
        let innovations: Vec<f32> = before.chain(dated.iter().copied()).map(|value| (value * unit) as f32).collect();
        let furthest_first = coefficients.iter().rev().map(|&a| a as f32).collect();
        Self { coefficients: coefficients.clone(), furthest_first, innovations, warm_up, scale: unit.recip() }
    }

    /// A date has the same sign however long the warm-up is.
    fn first_sign(&self) -> usize {
        LONGEST_WARM_UP - self.warm_up
    }

    pub fn loadings(&self, weights: &Weights) -> Loadings {
        let effects = innovation_effects(&self.coefficients, &weights.values, self.warm_up);
        // The effects may die out before the warm-up starts.
        let (unused, innovations) = self.innovations.split_at(self.innovations.len() - effects.len());
        let scores: Vec<f64> = effects.iter().rev().zip(innovations).map(|(a, &u)| a * f64::from(u)).collect();
        let fourth_powers: f64 = scores.iter().map(|score| score.powi(4)).sum();
        Loadings {
            values: scores.iter().map(|&score| if score.abs() > 1e-20 { score as f32 } else { 0.0 }).collect(),
            first_sign: self.first_sign() + unused.len(),
            effective_innovations: (dot(&scores, &scores).powi(2) / fourth_powers).max(1.0),
            scale: self.scale,
        }
    }

    /// For each contrast, one over its standard error in the blocks that it refits. With `by_rank`, the whole statistic.
    pub fn refits(&self, refit: &Refit, key: u64, blocks: usize, team: Team) -> Result<Vec<Vec<Block>>> {
        let Some(stride) = refit.contrasts.iter().map(|each| each.per_refit).min() else { return Ok(Vec::new()) };
        let count = refit.contrasts.len();
        let mut found = vec![[0.0; LANES]; blocks.div_ceil(stride) * count];
        let steps = self.innovations.len();
        let team = if found.len() * steps < FEWEST_STEPS_SHARED { team.solo() } else { team };
        let per_turn = 1 + STEPS_PER_TURN / steps;
        team.share(found.chunks_mut(per_turn * count).enumerate(), || {
            let mut scratch = Scratch::default();
            move |(turn, rows): (usize, &mut [Block])| {
                for (number, row) in (turn * per_turn..).zip(rows.chunks_mut(count)) {
                    refit_block(self, refit, key, number * stride, row, &mut scratch);
                }
            }
        })?;
        let of_contrast = |(at, each): (usize, &Refitted)| {
            found[at..].iter().step_by(count * each.per_refit / stride).copied().collect()
        };
        Ok(refit.contrasts.iter().enumerate().map(of_contrast).collect())
    }
}

/// What is redone in a replicate.
pub struct Refit<'a> {
    pub studentizer: &'a Studentizer<f32>,
    /// Their `per_refit` are powers of two.
    pub contrasts: Vec<Refitted<'a>>,
    pub by_rank: bool,
}

#[derive(Default)]
struct Scratch {
    signs: Vec<[u32; BULK]>,
    series: Vec<Block>,
    means: Vec<Block>,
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

/// For each byte, -1 where a bit is set and otherwise 1.
#[repr(align(32))]
struct Units([[f32; 8]; 256]);

static UNITS: Units = {
    let mut table = [[1.0; 8]; 256];
    let mut at = 0;
    while at < 8 * 256 {
        table[at / 8][at % 8] = 1.0 - 2.0 * ((at / 8) >> (at % 8) & 1) as f32;
        at += 1;
    }
    Units(table)
};

/// Bit `lane` of the signs is that replicate's.
#[inline(always)]
fn units(signs: u16) -> Block {
    bytemuck::cast(signs.to_le_bytes().map(|byte| UNITS.0[usize::from(byte)]))
}

/// At least `count` of a block's signs.
#[inline(always)]
fn signs_of<V: Vector>(key: u64, block: usize, count: usize, words: &mut Vec<[u32; BULK]>) -> &[u16] {
    let mut stream = Stream::new(key, 0, block as u64);
    words.resize(count.div_ceil(2 * BULK), [0; BULK]);
    for each in words.iter_mut() {
        *each = stream.words::<V>();
    }
    bytemuck::cast_slice(words)
}

impl WildSieve {
    /// The replicates from their first date on, with `PADDING` zeros after them.
    #[inline(always)]
    fn series<'a, V: Vector>(&self, signs: &[u16], series: &'a mut Vec<[f32; LANES]>) -> &'a mut [[f32; LANES]] {
        let order = self.furthest_first.len();
        series.resize(order + self.innovations.len() + PADDING, [0.0; LANES]);
        let mut last = [0.0; LANES];
        let (&nearest, further) = self.furthest_first.split_last().expect("the order is at least 1");
        for (t, (&innovation, &sign)) in self.innovations.iter().zip(&signs[self.first_sign()..]).enumerate() {
            let mut next = units(sign).map(|unit| unit * innovation);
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
        &mut series[order + self.warm_up..]
    }
}

vectorized! {
    /// Fills a row with an entry for each contrast.
    fn refit_block<V>(sieve: &WildSieve, refit: &Refit, key: u64, block: usize, row: &mut [Block], scratch: &mut Scratch) {
        let signs = signs_of::<V>(key, block, sieve.first_sign() + sieve.innovations.len(), &mut scratch.signs);
        let series = sieve.series::<V>(signs, &mut scratch.series);
        row.fill([1.0; LANES]);
        if refit.by_rank {
            let weights = refit.contrasts[0].weights;
            squash(&mut series[..weights.values.len()]);
            row[0] = weights.sum::<V, f32, LANES>(series);
        }
        refit.studentizer.remove_fit::<V, LANES>(series, &mut scratch.means);
        let model = refit.studentizer.autoregress::<V, LANES>(series);
        for (contrast, found) in refit.contrasts.iter().zip(row) {
            if block.is_multiple_of(contrast.per_refit) {
                let of_equal_spread = contrast.weights.variance::<V, f32, LANES>(&model);
                let ratios = contrast.spread.of::<V, LANES>(series);
                *found = from_fn(|lane| found[lane] / (of_equal_spread[lane] * ratios[lane]).max(f32::MIN_POSITIVE).sqrt());
            }
        }
    }
}

vectorized! {
    /// Multiplies each replicate's entry by its estimate, from the start of `first_block` on.
    fn times_estimates<V>(loadings: &Loadings, key: u64, first_block: usize, out: &mut [f64]) {
        /// Sums that run side by side, so that their additions need not wait for each other.
        const UNROLL: usize = 4;
        let mut words = Vec::new();
        let (groups, rest) = loadings.values.as_chunks::<UNROLL>();
        for (block, out) in (first_block..).zip(out.chunks_mut(LANES)) {
            let count = loadings.first_sign + loadings.values.len();
            let signs = &signs_of::<V>(key, block, count, &mut words)[loadings.first_sign..count];
            let mut totals = [[0.0; LANES]; UNROLL];
            for (values, signs) in groups.iter().zip(signs.as_chunks::<UNROLL>().0) {
                for i in 0..UNROLL {
                    add_product::<V, f32, LANES>(&mut totals[i], units(signs[i]), [values[i]; LANES]);
                }
            }
            for (&value, &signs) in rest.iter().zip(&signs[UNROLL * groups.len()..]) {
                add_product::<V, f32, LANES>(&mut totals[0], units(signs), [value; LANES]);
            }
            let estimates: Block = from_fn(|lane| (totals[0][lane] + totals[1][lane]) + (totals[2][lane] + totals[3][lane]));
            out.iter_mut().zip(estimates).for_each(|(value, estimate)| *value *= f64::from(estimate));
        }
    }
}

impl Loadings {
    /// Multiplies each replicate's entry by its estimate.
    pub fn multiply(&self, key: u64, out: &mut [f64], team: Team) -> Result<()> {
        let per_turn = 1 + FEWEST_STEPS_SHARED / self.values.len();
        let team = if out.len() < 16 * per_turn * LANES { team.solo() } else { team };
        team.share(out.chunks_mut(per_turn * LANES).enumerate(), || {
            move |(turn, out): (usize, &mut [f64])| times_estimates(self, key, turn * per_turn, out)
        })
    }
}
