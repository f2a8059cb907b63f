//! How biased and how noisy the kernel estimate of a mean's variance is, under a working correlation.
//!
//! With `A` the kernel, `C` the correlation, `M` the centring matrix and `G = A M C M`, the estimate
//! is about `κ χ²(ν) / ν` times the truth, where `κ = tr G / 1'C1` and `ν = (tr G)² / tr G²`.

use super::places::Sites;
use super::scattered::neighbours_within;
use super::stations::{SiteKernel, Stations};
use super::working_correlation::Correlation;
use crate::inference::correction::SmallSampleCorrection;
use crate::numeric::error::Result;
use crate::numeric::field::{Field, Layout};
use crate::numeric::shape::{Shape, evenly, scattered};
use crate::numeric::team::Team;
use ndarray::{Array2, Axis};
use std::collections::HashMap;

// The study of these constants is `validation/stations.py default`, in its rows with 600 sites and with gaps.

/// Up to this many sites, the traces come from the full matrices, at a cubic cost.
pub const SITES_DONE_EXACTLY: usize = 300;
/// Beyond that, they come from so many rows.
const PROBES: usize = 96;
/// Those rows are of so many of the sites, if that leaves each `NEIGHBOURS_KEPT` within the bandwidth.
const SITES_KEPT: usize = 4000;
const NEIGHBOURS_KEPT: f64 = 50.0;
/// A row ends at this many practical ranges, where the correlation is below 0.001.
const PROBE_REACH_IN_RANGES: f64 = 2.5;
/// Among more patterns of gaps than this, one that has over `MOST_SITES_PERCENT` of the sites only adjusts the
/// correction of them all.
const FEW_PATTERNS: usize = 8;
const MOST_SITES_PERCENT: usize = 60;
/// That adjustment divides by a sampled `κ`, which must be above this.
const LEAST_SAMPLED_BIAS_FACTOR: f64 = 0.05;

fn exact(sites: &Sites, kernel: SiteKernel, model: Correlation) -> SmallSampleCorrection {
    let n = sites.count();
    let square = |values| Array2::from_shape_vec((n, n), values).expect("one entry per pair");
    let mut correlation = square(sites.pairwise(|distance| model.at(distance)));
    correlation.diag_mut().fill(1.0);
    let total = correlation.sum();
    let grand_mean = total / (n * n) as f64;
    let row_means = correlation.sum_axis(Axis(0)) / n as f64;
    correlation.indexed_iter_mut().for_each(|((i, j), entry)| *entry += grand_mean - row_means[i] - row_means[j]);
    let g = square(sites.pairwise(|distance| kernel.at(distance))).dot(&correlation);
    let trace = g.diag().sum();
    let trace_of_square = (&g * &g.t()).sum();
    SmallSampleCorrection { variance_bias_factor: trace / total, degrees_of_freedom: trace * trace / trace_of_square }
}

/// An entry of `A` and of `C`.
struct Entry {
    site: usize,
    kernel: f64,
    correlation: f64,
}

/// The rows of `A` and `C` at one site.
struct Probe {
    site: usize,
    entries: Vec<Entry>,
}

/// A probe's `Σ C`, `Σ A`, `Σ AC` and `Σ A²`.
#[derive(Default)]
struct RowSums {
    correlation: f64,
    kernel: f64,
    product: f64,
    kernel_squared: f64,
}

impl Probe {
    fn new(site: usize, sites: &Sites, kernel: SiteKernel, model: Correlation) -> Self {
        let squared_reach = kernel.bandwidth.max(PROBE_REACH_IN_RANGES * model.practical_range()).powi(2);
        let squares = sites.squares_from(site).enumerate();
        let entry = |(other, square): (usize, f64)| {
            let distance = square.sqrt();
            let correlation = if other == site { 1.0 } else { model.at(distance) };
            Entry { site: other, kernel: kernel.at(distance), correlation }
        };
        Self { site, entries: squares.filter(|&(_, square)| square < squared_reach).map(entry).collect() }
    }

    fn sums(&self, mask: &[f64]) -> RowSums {
        let mut sums = RowSums::default();
        for entry in &self.entries {
            let weight = mask[entry.site] * entry.kernel;
            sums.correlation += mask[entry.site] * entry.correlation;
            sums.kernel += weight;
            sums.product += weight * entry.correlation;
            sums.kernel_squared += weight * entry.kernel;
        }
        sums
    }
}

struct Probes(Vec<Probe>);

impl Probes {
    fn new(sites: &Sites, kernel: SiteKernel, model: Correlation, team: Team) -> Result<Self> {
        let probed: Vec<usize> = evenly(sites.count(), PROBES).collect();
        team.map(probed.len(), |number| Probe::new(probed[number], sites, kernel, model)).map(Self)
    }

    /// For the sites of `layout`. `tr G² = κ Σ (C1)ᵢ² (A²)ᵢᵢ` is exact for evenly spread sites when both
    /// functions have Gaussian shapes.
    fn correction(&self, layout: &Layout) -> SmallSampleCorrection {
        let n = layout.observed as f64;
        let mask = layout.weights();
        let observed = self.0.iter().filter(|probe| layout.has(probe.site));
        let rows: Vec<RowSums> = observed.map(|probe| probe.sums(&mask)).collect();
        let mean = |term: fn(&RowSums) -> f64| rows.iter().map(term).sum::<f64>() / rows.len() as f64;

        let correlation = mean(|row| row.correlation);
        let lost_by_centering =
            (2.0 * mean(|row| row.kernel * row.correlation) - mean(|row| row.kernel) * correlation) / n;
        let variance_bias_factor = (mean(|row| row.product) - lost_by_centering) / correlation;
        let noise = mean(|row| row.kernel_squared * row.correlation * row.correlation);
        let degrees_of_freedom = variance_bias_factor * n * correlation * correlation / noise;
        SmallSampleCorrection { variance_bias_factor, degrees_of_freedom }
    }
}

fn complete(sites: &Sites) -> Layout {
    Layout::complete(Shape::new(&[sites.count()]))
}

/// Fewer sites, each of which stands for the mean of those round it.
fn thinned(stations: &Stations, model: Correlation) -> (Stations, Correlation) {
    let kept: Vec<usize> = scattered(stations.sites.count(), SITES_KEPT).collect();
    let column = |column: &Field| {
        let values = kept.iter().map(|&site| if column.layout.has(site) { column.values[site] } else { f64::NAN });
        Field::new(Shape::new(&[kept.len()]), values.collect())
    };
    let sites = stations.sites.subset(kept.iter().copied());
    let model = model.of_means(stations.sites.count() as f64 / kept.len() as f64);
    (Stations { sites, columns: stations.columns.iter().map(column).collect() }, model)
}

fn of_sites(sites: &Sites, kernel: SiteKernel, model: Correlation, team: Team) -> Result<SmallSampleCorrection> {
    Ok(match sites.count() {
        ..=SITES_DONE_EXACTLY => exact(sites, kernel, model),
        _ => Probes::new(sites, kernel, model, team)?.correction(&complete(sites)),
    })
}

/// The correction of all the sites, from which that of most of them follows cheaply.
struct AllSites {
    correction: SmallSampleCorrection,
    probes: Probes,
    /// What the probes make of all the sites.
    sampled: SmallSampleCorrection,
}

impl AllSites {
    fn new(sites: &Sites, kernel: SiteKernel, model: Correlation, team: Team) -> Result<Option<Self>> {
        let probes = Probes::new(sites, kernel, model, team)?;
        let correction = of_sites(sites, kernel, model, team)?;
        let sampled = probes.correction(&complete(sites));
        let is_usable = sampled.variance_bias_factor > LEAST_SAMPLED_BIAS_FACTOR;
        Ok(is_usable.then_some(Self { correction, probes, sampled }))
    }

    fn adjusted_to(&self, layout: &Layout) -> SmallSampleCorrection {
        let Self { correction, probes, sampled } = self;
        let own = probes.correction(layout);
        SmallSampleCorrection {
            variance_bias_factor: correction.variance_bias_factor * own.variance_bias_factor
                / sampled.variance_bias_factor,
            degrees_of_freedom: correction.degrees_of_freedom * own.degrees_of_freedom / sampled.degrees_of_freedom,
        }
    }
}

/// The distinct patterns of gaps, and the number of each column's.
fn gap_patterns(stations: &Stations) -> (Vec<&Layout>, Vec<usize>) {
    let mut numbers = HashMap::new();
    let mut patterns = Vec::new();
    let mut pattern_of = Vec::new();
    for column in &stations.columns {
        let gaps: Vec<usize> = (0..stations.sites.count()).filter(|&site| !column.layout.has(site)).collect();
        let number = *numbers.entry(gaps).or_insert(patterns.len());
        if number == patterns.len() {
            patterns.push(&column.layout);
        }
        pattern_of.push(number);
    }
    (patterns, pattern_of)
}

/// One correction per column, each from the column's own sites.
pub fn corrections(
    stations: &Stations,
    kernel: SiteKernel,
    model: Correlation,
    team: Team,
) -> Result<Vec<SmallSampleCorrection>> {
    let n = stations.sites.count();
    if n > SITES_KEPT
        && neighbours_within(&stations.sites, kernel.bandwidth) > NEIGHBOURS_KEPT * n as f64 / SITES_KEPT as f64
    {
        let (fewer, model) = thinned(stations, model);
        if fewer.columns.iter().all(|column| column.layout.observed > SITES_DONE_EXACTLY) {
            return corrections(&fewer, kernel, model, team);
        }
    }
    let (patterns, pattern_of) = gap_patterns(stations);
    let (over_patterns, within_pattern) = if patterns.len() > 1 { (team, team.solo()) } else { (team.solo(), team) };
    let all_sites =
        if patterns.len() > FEW_PATTERNS { AllSites::new(&stations.sites, kernel, model, team)? } else { None };
    let by_pattern = over_patterns.map(patterns.len(), |pattern| {
        let layout = patterns[pattern];
        let sites = stations.sites.subset((0..n).filter(|&site| layout.has(site)));
        let has_most_sites = 100 * sites.count() > MOST_SITES_PERCENT * n;
        let mut correction = match &all_sites {
            Some(all_sites) if has_most_sites => all_sites.adjusted_to(layout).usable(),
            _ => of_sites(&sites, kernel, model, within_pattern)?.usable(),
        };
        correction.degrees_of_freedom = correction.degrees_of_freedom.min((sites.count() - 1) as f64);
        Ok(correction)
    })?;
    pattern_of.into_iter().map(|pattern| by_pattern[pattern].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dependence::sites::stations::Taper;
    use crate::dependence::sites::stretch::Stretch;
    use crate::numeric::stream::Stream;

    #[test]
    fn the_sampled_correction_is_near_the_exact_one() {
        let mut stream = Stream::new(0, 0, 0);
        let sites = Sites::Points((0..320).map(|_| [20.0 * stream.uniform(), 20.0 * stream.uniform(), 0.0]).collect());
        for (range, nugget, bandwidth) in [(0.3, 0.0, 1.0), (1.0, 0.5, 3.0), (2.0, 0.0, 6.0)] {
            let model = Correlation { smooth: false, range, nugget, stretch: Stretch::NONE };
            let kernel = SiteKernel { taper: Taper::Spherical, bandwidth };
            let (want, got) = (exact(&sites, kernel, model), of_sites(&sites, kernel, model, Team::ALONE).unwrap());
            assert!((got.variance_bias_factor / want.variance_bias_factor - 1.0).abs() < 0.05, "{got:?} {want:?}");
            assert!((got.degrees_of_freedom / want.degrees_of_freedom).ln().abs() < 0.4, "{got:?} {want:?}");
        }
    }
}
