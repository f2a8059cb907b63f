//! The mean of each of two samples over the same parts of their season.

use super::coverage::Coverage;
use super::design::Design;
use super::regression::{Regression, Regressors, Term};
use super::sieve::Weights;
use crate::grid::season::Cycle;
use crate::numeric::field::{Field, Layout};
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use serde::Deserialize;

/// Where the steps of one sample lie in the season.
#[derive(Clone, Deserialize)]
pub struct Season {
    /// Either one with a mean for each phase, or any that are dated. Samples without `months` have the same kinds.
    pub cycles: Vec<Cycle>,
    pub first_phase: usize,
    /// Where the samples' steps differ and the longer is whole months: which of those each step lies in.
    pub months: Option<Vec<usize>>,
    /// Whether the sample is too short for a season of its own, so that its noise is what a joint one leaves.
    pub borrows: bool,
}

/// How one sample's mean is taken.
pub struct Level {
    /// Its one term is the mean. `None` if there are too few values for a series.
    pub regression: Option<Regression>,
    /// The dates that count.
    pub layout: Layout,
}

/// All that depends only on which dates are observed.
pub struct Comparison {
    pub masks: Vec<Vec<f64>>,
    pub levels: Vec<Level>,
    /// Of both samples in a row, with where the second starts, if one borrows.
    joint: Option<(Design, usize)>,
    /// The least share of a sample's values that lie in parts of the season that both have.
    pub compared_share: f64,
}

impl Season {
    fn phases(&self) -> Option<usize> {
        self.cycles.first()?.phases()
    }

    /// Whether its mean is that of its parts' means, or else that of its harmonics.
    fn has_means(&self) -> bool {
        self.months.is_some() || self.phases().is_some()
    }

    fn part_of(&self, t: usize) -> usize {
        match &self.months {
            Some(months) => months[t],
            None => self.cycles.first().map_or(0, |cycle| cycle.part_of(t + self.first_phase).1),
        }
    }

    fn parts(&self) -> usize {
        if self.months.is_some() { 12 } else { self.cycles.first().map_or(1, |cycle| cycle.part_of(0).0) }
    }

    /// Of each dated cycle.
    fn coverages(&self, mask: &[f64]) -> Vec<Coverage> {
        let of_cycle = |cycle: &Cycle| match cycle {
            Cycle::Dated { length, dates, .. } => {
                Some(Coverage::of(dates.iter().zip(mask).filter(|each| *each.1 > 0.0).map(|each| each.0 / length)))
            }
            Cycle::Steps(_) => None,
        };
        self.cycles.iter().filter_map(of_cycle).collect()
    }

    /// The mask without the dates in parts of the season that the other sample lacks.
    fn within(&self, mask: &[f64], other: &Season, its_mask: &[f64]) -> Vec<f64> {
        let kept = |is_shared: &dyn Fn(usize) -> bool| {
            mask.iter().enumerate().map(|(t, seen)| seen * f64::from(is_shared(t))).collect()
        };
        if self.cycles.is_empty() || other.cycles.is_empty() {
            return mask.to_vec();
        }
        if self.has_means() {
            let counts = other.totals(its_mask);
            return kept(&|t| counts[self.part_of(t)] > 0.0);
        }
        let coverages = other.coverages(its_mask);
        kept(&|t| {
            self.cycles.iter().zip(&coverages).all(|(cycle, coverage)| match cycle {
                Cycle::Dated { length, dates, .. } => coverage.holds(dates[t] / length),
                Cycle::Steps(_) => true,
            })
        })
    }

    /// The sum of the weights in each part.
    fn totals(&self, weights: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.parts()];
        weights.iter().enumerate().for_each(|(t, weight)| totals[self.part_of(t)] += weight);
        totals
    }

    /// Of the dated cycles.
    fn waves(&self) -> Vec<Vec<f64>> {
        let of_cycle = |cycle: &Cycle| match cycle {
            Cycle::Dated { dates, .. } => cycle.harmonics_at(dates).collect(),
            Cycle::Steps(_) => Vec::new(),
        };
        self.cycles.iter().flat_map(of_cycle).collect()
    }

    /// Its one term is the fitted season's mean over the `reference`.
    fn regression(&self, layout: &Layout, reference: &Reference) -> Option<Regression> {
        let is_fitted = !(self.borrows || self.cycles.is_empty());
        let has_means = is_fitted && self.has_means();
        let waves = if is_fitted { self.waves() } else { Vec::new() };
        let columns: Vec<&[f64]> = waves.iter().map(Vec::as_slice).collect();
        let of_means = if is_fitted && self.phases().is_some() { &self.cycles[..] } else { &[] };
        let regressors = Regressors { columns: &columns, constant: true, cycles: of_means };
        let means_of_waves = if has_means { vec![0.0; waves.len()] } else { reference.means_of_waves.clone() };
        let contrast = [&[1.0], &means_of_waves[..waves.len()]].concat();
        let mut regression = Regression::new(layout, &regressors, &[contrast])?;
        if has_means {
            let counts = self.totals(regression.mask());
            let weight =
                |(t, seen): (usize, &f64)| seen * reference.shares[self.part_of(t)] / counts[self.part_of(t)].max(1.0);
            let weights: Vec<f64> = regression.mask().iter().enumerate().map(weight).collect();
            let length = dot(&weights, &weights).sqrt();
            regression.terms[0] =
                Some(Term { weights: Weights::new(weights.iter().map(|w| w / length).collect()), length });
        }
        regression.terms[0].is_some().then_some(regression)
    }
}

/// The times of year that the means are over.
struct Reference {
    /// Of each part of the season.
    shares: Vec<f64>,
    means_of_waves: Vec<f64>,
}

impl Reference {
    /// From weights on the dates of some samples.
    fn of(weighted: &[(&Season, Vec<f64>)]) -> Self {
        let total: f64 = weighted.iter().flat_map(|(_, weights)| weights).sum();
        let summed = |of_sample: &dyn Fn(&Season, &[f64]) -> Vec<f64>| {
            let each = weighted.iter().map(|(season, weights)| of_sample(season, weights));
            let sums = each.reduce(|first, second| first.iter().zip(second).map(|(a, b)| a + b).collect());
            sums.unwrap_or_default().iter().map(|sum| sum / total).collect()
        };
        Self {
            shares: summed(&Season::totals),
            means_of_waves: summed(&|season, weights| season.waves().iter().map(|wave| dot(wave, weights)).collect()),
        }
    }
}

fn joint_design(seasons: &[Season], masks: &[Vec<f64>]) -> (Design, usize) {
    // Gaps between the samples bring the second into phase.
    let phases = seasons[0].phases().unwrap_or(1);
    let reached = (seasons[0].first_phase + masks[0].len()) % phases;
    let start = masks[0].len() + (seasons[1].first_phase + phases - reached) % phases;
    let joined = |first: &[f64], second: &[f64]| [first, &vec![0.0; start - first.len()], second].concat();
    let mask = joined(&masks[0], &masks[1]);
    let of_means = if phases > 1 { &seasons[0].cycles[..] } else { &[] };
    let mut columns = vec![joined(&masks[0], &vec![0.0; masks[1].len()])];
    columns.extend(seasons[0].waves().iter().zip(seasons[1].waves()).map(|(first, second)| joined(first, &second)));
    (Design::new(&Layout::with_mask(Shape::new(&[mask.len()]), mask), of_means).with(columns), start)
}

/// With only the harmonics that the counted dates of all the samples resolve.
fn narrowed(seasons: &[Season], counted: &[Vec<f64>]) -> Vec<Season> {
    let coverages: Vec<_> = seasons.iter().zip(counted).map(|(season, mask)| season.coverages(mask)).collect();
    let mut seasons = seasons.to_vec();
    for (at, cycle) in seasons.iter_mut().flat_map(|season| season.cycles.iter_mut().enumerate()) {
        if let Cycle::Dated { harmonics, .. } = cycle {
            let resolved = coverages.iter().filter_map(|each| each.get(at)).map(|each| each.harmonics(*harmonics));
            *harmonics = resolved.min().unwrap_or(*harmonics);
        }
    }
    seasons
}

/// Parts that have means count alike. Those of a dated cycle may be covered for a day or for a month, so each counts
/// as it does in the sample that has the least of it.
fn matching_weights<'a>(seasons: &'a [Season], shared: &[Vec<f64>]) -> Vec<(&'a Season, Vec<f64>)> {
    let seasonal: Vec<_> = seasons.iter().zip(shared).filter(|(season, _)| !season.cycles.is_empty()).collect();
    let counts: Vec<Vec<f64>> = seasonal.iter().map(|(season, mask)| season.totals(mask)).collect();
    let least_share = |part: usize| counts.iter().map(|each| each[part] / each.iter().sum::<f64>()).fold(1.0, f64::min);
    let weighted = |(&(season, mask), counts): (&(&'a Season, &Vec<f64>), &Vec<f64>)| {
        let of_part = |part| if season.has_means() { 1.0 } else { least_share(part) } / counts[part].max(1.0);
        let of_parts: Vec<f64> = (0..season.parts()).map(of_part).collect();
        (season, mask.iter().enumerate().map(|(t, seen)| seen * of_parts[season.part_of(t)]).collect())
    };
    seasonal.iter().zip(&counts).map(weighted).collect()
}

impl Comparison {
    /// A lone sample's mean is its plain one, and so is that of a sample that borrows. Otherwise both are over the
    /// parts of the season that the samples share. `None` if they share none.
    pub fn new(seasons: &[Season], masks: Vec<Vec<f64>>) -> Option<Self> {
        let shared = match (seasons, &masks[..]) {
            ([x, y], [of_x, of_y]) => vec![x.within(of_x, y, of_y), y.within(of_y, x, of_x)],
            _ => masks.clone(),
        };
        let share = |(shared, mask): (&Vec<f64>, &Vec<f64>)| dot(shared, shared) / dot(mask, mask);
        let compared_share = shared.iter().zip(&masks).map(share).fold(1.0, f64::min);
        if compared_share == 0.0 {
            return None;
        }
        // Other phases help to fit the noise, but other dates would bend the harmonics.
        let keeps_all = |at: usize| seasons[at].phases().is_some() && !seasons[at].borrows;
        let counted: Vec<Vec<f64>> =
            (0..masks.len()).map(|at| if keeps_all(at) { &masks[at] } else { &shared[at] }.clone()).collect();
        let seasons = &narrowed(seasons, &counted)[..];

        let borrower = seasons.iter().position(|season| season.borrows);
        let reference = Reference::of(&match borrower.or((seasons.len() == 1).then_some(0)) {
            Some(plain) => vec![(&seasons[plain], shared[plain].clone())],
            None => matching_weights(seasons, &shared),
        });
        if reference.shares.iter().any(|share| share.is_nan()) {
            return None;
        }
        let level = |(season, mask): (&Season, &Vec<f64>)| {
            let layout = Layout::with_mask(Shape::new(&[mask.len()]), mask.clone());
            Level { regression: season.regression(&layout, &reference), layout }
        };
        let levels = seasons.iter().zip(&counted).map(level).collect();
        Some(Self { joint: borrower.map(|_| joint_design(seasons, &counted)), masks, levels, compared_share })
    }

    /// What the joint season leaves of one sample, on its standard scale.
    pub fn borrowed_residuals(&self, samples: &[Field], at: usize) -> Option<Vec<f64>> {
        let (design, start) = self.joint.as_ref()?;
        let mut values = vec![0.0; design.mask.len()];
        for (sample, first) in samples.iter().zip([0, *start]) {
            let factor = sample.scale / samples[at].scale;
            values[first..].iter_mut().zip(&sample.values).for_each(|(slot, value)| *slot = factor * value);
        }
        design.remove_from(&mut values);
        Some(values[at * start..][..samples[at].values.len()].to_vec())
    }
}
