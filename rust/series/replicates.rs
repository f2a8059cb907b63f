//! What is read from a statistic's replicates: counts, critical values, and totals over a map.

use super::{Observation, Tail};
use crate::dependence::time::rotation::common_factors;
use crate::engine::Streams;
use crate::numeric::error::Result;
use crate::numeric::panel::PANEL;
use crate::numeric::ranks::normal_quantile;
use crate::numeric::team::Team;

/// The levels at which a test with shared draws keeps its critical values.
pub const ALPHAS: [f64; 9] = [0.5, 0.32, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01, 0.001];
/// The level at which the field test counts a series as a finding.
const FIELD_ALPHA: f64 = 0.05;

/// An exponential tail starts at the first share of the replicates, and has the mean excess of the second.
const TAIL_START: f64 = 0.02;
const TAIL_FITTED: f64 = 0.1;

/// Values within a few ulps are ties, and count as extreme.
pub fn count_at_least(null: impl Iterator<Item = f64>, observed: f64) -> usize {
    let threshold = observed - 100.0 * f64::EPSILON * observed.abs();
    null.filter(|&value| value >= threshold).count()
}

/// With shared draws, what each replicate finds over all the series. Batches add up in any order.
pub struct Totals {
    /// The most extreme statistic.
    pub maxima: Vec<f64>,
    /// The number of series that it rejects at 5%.
    pub counts: Vec<f64>,
    /// What the errors of the averaged noise are all off by.
    factors: Vec<f64>,
}

/// The values that a folded statistic must pass at each of `ALPHAS`.
pub fn critical_values(folded: &[f64]) -> [f64; ALPHAS.len()] {
    // Integers in the order of the floats compare faster.
    let ordered = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let mut descending: Vec<i64> = folded.iter().map(|value| ordered(value.to_bits() as i64)).collect();
    let mut unsorted = descending.len();
    ALPHAS.map(|alpha| {
        let beyond = (alpha * (folded.len() + 1) as f64 + 1e-9) as usize;
        // The levels fall, so each search is among the values that the last one left beyond it.
        let candidates = &mut descending[..unsorted];
        unsorted = beyond;
        match beyond {
            0 => f64::INFINITY,
            _ => f64::from_bits(ordered(*candidates.select_nth_unstable_by(beyond - 1, |a, b| b.cmp(a)).1) as u64),
        }
    })
}

/// Draws until so many replicates are as extreme as the statistic (Besag and Clifford, 1991), and returns how many that
/// took, if they were found.
pub fn fill_until_plain<F>(
    observation: &Observation<F>,
    extreme_to_stop: usize,
    streams: Streams,
    null: &mut [f64],
    team: Team,
) -> Result<Option<usize>> {
    let Observation { statistic, tail, .. } = *observation;
    let (mut drawn, mut n_extreme) = (0, 0);
    while drawn < null.len() {
        // It looks when a stop has become possible, and at most once in a quarter more.
        let end = null.len().min(drawn + (extreme_to_stop - n_extreme).max(drawn / 4).next_multiple_of(PANEL));
        let streams = Streams { first_replicate: streams.first_replicate + drawn as u64, ..streams };
        observation.null.fill(streams, &mut null[drawn..end], team)?;
        for at in drawn..end {
            n_extreme += count_at_least([tail.folded(null[at])].into_iter(), tail.folded(statistic));
            if n_extreme == extreme_to_stop {
                team.count_done(null.len() - end);
                return Ok(Some(at + 1));
            }
        }
        drawn = end;
    }
    Ok(None)
}

/// Where the tail of the replicates' powers starts, and their mean excess.
pub fn exponential_tail(folded: &[f64], power: i32) -> [f64; 2] {
    let mut descending: Vec<f64> = folded.iter().map(|value| value.powi(power)).collect();
    let rank = |share: f64| ((share * (folded.len() + 1) as f64) as usize).clamp(1, folded.len()) - 1;
    let (beyond, &mut threshold, _) = descending.select_nth_unstable_by(rank(TAIL_FITTED), |a, b| b.total_cmp(a));
    let mean_excess = beyond.iter().map(|value| value - threshold).sum::<f64>() / beyond.len() as f64;
    let start = *descending.select_nth_unstable_by(rank(TAIL_START), |a, b| b.total_cmp(a)).1;
    [start, mean_excess]
}

impl Totals {
    pub fn new(key: u64, replicates: usize) -> Self {
        let factors = common_factors(key, replicates);
        Self { maxima: vec![f64::NEG_INFINITY; replicates], counts: vec![0.0; replicates], factors }
    }

    /// One series' replicates, with the critical values that they gave.
    pub fn add(&mut self, folded: &[f64], critical_values: &[f64; ALPHAS.len()]) {
        let level = ALPHAS.iter().position(|&alpha| alpha == FIELD_ALPHA).expect("it is one of the levels");
        for ((maximum, count), &value) in self.maxima.iter_mut().zip(&mut self.counts).zip(folded) {
            *maximum = maximum.max(value);
            *count += f64::from(value >= critical_values[level]);
        }
    }
}

vectorized! {
    /// Those of a series whose replicates are standard normal.
    pub fn add_scores<V>(totals: &mut Totals, scores: &[f64], tail: Tail) {
        let critical_value = -normal_quantile(FIELD_ALPHA / tail.sides());
        let Totals { maxima, counts, factors } = totals;
        for (((maximum, count), factor), &score) in maxima.iter_mut().zip(counts).zip(&*factors).zip(scores) {
            let value = tail.folded(score);
            *maximum = if value > *maximum { value } else { *maximum };
            *count += if value >= factor * critical_value { 1.0 } else { 0.0 };
        }
    }
}
