//! Quantiles by linear interpolation between order statistics, as NumPy's default. NaN is missing.
//!
//! One pass counts the values in narrow bins, and a second keeps those of the bins that hold a wanted
//! rank. So many quantiles cost little more than one.

use super::{Evaluate, Statistic};
use crate::numeric::shape::evenly;
use crate::numeric::team::Team;

pub struct Quantiles {
    /// Each level with its place in the output, in rising order.
    levels: Vec<(f64, usize)>,
}

impl Quantiles {
    pub fn new(levels: &[f64]) -> Self {
        let mut levels: Vec<_> = levels.iter().copied().zip(0..).collect();
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { levels }
    }
}

vectorized! {
    /// Bins rise with the value, and NaN gets bin `count`.
    fn find_bins<V>(values: &[f64], low: f64, factor: f64, count: usize, bins: &mut [u16]) {
        // Adding this leaves a small whole number in the low bits.
        const WHOLE: f64 = (1u64 << 52) as f64;
        let (last, missing) = ((count - 1) as f64, count as f64);
        for (bin, &value) in bins.iter_mut().zip(values) {
            let place = (value - low) * factor;
            let place = if place > 0.0 { place } else { 0.0 };
            let place = if place < last { place } else { last };
            *bin = (if value.is_nan() { missing } else { place } + WHOLE).to_bits() as u16;
        }
    }
}

/// Puts each of the rising `ranks`, less `first`, where a sort would.
fn settle(values: &mut [f64], first: usize, ranks: &[usize]) {
    let Some(&middle) = ranks.get(ranks.len() / 2) else { return };
    let (below, _, above) = values.select_nth_unstable_by(middle - first, f64::total_cmp);
    settle(below, first, &ranks[..ranks.len() / 2]);
    settle(above, middle + 1, &ranks[ranks.len() / 2 + 1..]);
}

#[derive(Default)]
struct Scratch {
    bins: Vec<u16>,
    /// For each bin, the rank after its last value.
    ends: Vec<u32>,
    /// For each bin, where its next value goes; or 0 for one that is not wanted.
    cursors: Vec<u32>,
    ranks: Vec<usize>,
    /// The wanted bins' values at their ranks, after one slot for all the rest.
    kept: Vec<f64>,
}

impl Scratch {
    /// Returns the number of observed values.
    fn count(&mut self, values: &[f64]) -> usize {
        let count = (values.len() / 4).clamp(1, 4096);
        let some = evenly(values.len(), 32).map(|cell| values[cell]);
        let (low, high) = some.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(x), b.max(x)));
        let factor = if high > low { 0.8 * count as f64 / (high - low) } else { 0.0 };
        self.bins.resize(values.len(), 0);
        find_bins(values, low - 0.125 * (high - low), factor, count, &mut self.bins);
        self.ends.clear();
        self.ends.resize(count + 1, 0);
        self.bins.iter().for_each(|&bin| self.ends[usize::from(bin)] += 1);
        let mut total = 0;
        for end in &mut self.ends[..count] {
            total += *end;
            *end = total;
        }
        total as usize
    }

    /// Leaves the order statistic of each of `ranks` in `kept[1 + rank]`.
    fn select(&mut self, values: &[f64]) {
        let ends = &self.ends[..self.ends.len() - 1];
        let bin_of = |rank: usize| ends.partition_point(|&end| end as usize <= rank);
        let start = |bin: usize| if bin == 0 { 0 } else { ends[bin - 1] as usize };
        self.cursors.clear();
        self.cursors.resize(ends.len() + 1, 0);
        self.ranks.iter().map(|&rank| bin_of(rank)).for_each(|bin| self.cursors[bin] = 1 + start(bin) as u32);
        self.kept.resize(values.len() + 1, 0.0);
        for (&bin, &value) in self.bins.iter().zip(values) {
            let cursor = &mut self.cursors[usize::from(bin)];
            self.kept[*cursor as usize] = value;
            *cursor += u32::from(*cursor != 0);
        }
        let mut ranks = &self.ranks[..];
        while let Some(bin) = ranks.first().map(|&rank| bin_of(rank)) {
            let (inside, rest) = ranks.split_at(ranks.iter().take_while(|&&rank| rank < ends[bin] as usize).count());
            settle(&mut self.kept[1..][start(bin)..ends[bin] as usize], start(bin), inside);
            ranks = rest;
        }
    }
}

impl Statistic for Quantiles {
    fn width(&self) -> usize {
        self.levels.len()
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut scratch = Scratch::default();
        Box::new(move |values, out| {
            let Some(last) = scratch.count(values).checked_sub(1) else { return out.fill(f64::NAN) };
            let around = |level: f64| [0, 1].map(|step| ((level * last as f64) as usize + step).min(last));
            scratch.ranks.clear();
            for rank in self.levels.iter().flat_map(|&(level, _)| around(level)) {
                scratch.ranks.extend(scratch.ranks.last().is_none_or(|&known| known < rank).then_some(rank));
            }
            scratch.select(values);
            for &(level, slot) in &self.levels {
                let [low, high] = around(level).map(|rank| scratch.kept[1 + rank]);
                out[slot] = low + (level * last as f64).fract() * (high - low);
            }
        })
    }
}
