//! The working correlation, fitted again to the means of coarse cells.
//!
//! Single values show the strongest scale of dependence, and hide a faint, long one. Their means show that one.
//! The study of the constants is `validation/scales.py sites`.

use super::cells::{Cells, Partition};
use super::places::Sites;
use super::stations::Stations;
use super::working_correlation::{Correlation, Likelihood, beyond};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::shape::{Shape, evenly};
use crate::numeric::sums::sum;
use crate::numeric::team::Team;
use crate::spectral::second_scale::Summary;

/// There are at most `2^DEEPEST` cells, and half as many for over `MANY_COLUMNS` columns, which need fewer.
const DEEPEST: u32 = 7;
const MANY_COLUMNS: usize = 8;
/// With under `2^SHALLOWEST` cells of `SITES_PER_CELL` sites, the first fit has seen all that there is to see.
const SHALLOWEST: u32 = 5;
const SITES_PER_CELL: usize = 3;
/// A range beyond this share of the extent leaves the region with only a few independent parts.
const LONGEST_RANGE_JUDGED: f64 = 0.22;
/// A pattern that dies out within a cell is not extrapolated further than this to single sites.
const MOST_RANGES_IN_CELL: f64 = 4.0;
/// The coarse fit must lower the cells' deviance by this much.
const LEAST_GAIN: f64 = 2.0;
/// Chance alone rarely lowers it by this much.
const CLEAR_GAIN: f64 = 8.0;

/// The means of the regressors and of some of the other columns over the cells, with the sites that a mean has.
fn cell_means(stations: &Stations, regressors: usize, partition: &Partition, cells: &Cells) -> (Stations, f64) {
    let count = cells.counts.len();
    let others = evenly(stations.columns.len() - regressors, Likelihood::MOST_COLUMNS).map(|j| regressors + j);
    let (mut sites_seen, mut cells_seen) = (0, 0);
    let mut counts: Vec<f64> = Vec::new();
    let mut columns = Vec::new();
    for column in (0..regressors).chain(others).map(|j| &stations.columns[j]) {
        let totals = |values: &[f64]| {
            let mut totals = vec![0.0; count];
            partition.leaf_of.iter().zip(values).for_each(|(&leaf, value)| totals[cells.of(leaf)] += value);
            totals
        };
        counts.clear();
        match &column.layout.mask {
            Some(mask) => counts.extend(totals(mask)),
            None => counts.extend(&cells.counts),
        }
        // An empty cell gets NaN, which is a gap.
        let means = totals(&column.values).iter().zip(&counts).map(|(total, count)| total / count).collect();
        let means = Field::new(Shape::new(&[count]), means);
        sites_seen += column.layout.observed;
        cells_seen += means.layout.observed;
        if columns.len() < regressors || means.scale > 1e-9 {
            columns.push(means);
        }
    }
    (Stations { sites: cells.centers.clone(), columns }, sites_seen as f64 / cells_seen as f64)
}

/// The variance of the mean of cells with these centres, times their number.
fn variance_of_mean(centers: &Sites, within: f64, model: Correlation) -> f64 {
    model.nugget + sum(&centers.pairwise(|distance| model.at(beyond(distance, within)))) / centers.count() as f64
}

/// The correlation that the cells' means show, if they are clearly more dependent than the `first` fit says.
pub fn second_scale(
    stations: &Stations,
    regressors: usize,
    partition: &Partition,
    first: Correlation,
    team: Team,
) -> Result<Option<(Correlation, Summary)>> {
    let deepest = DEEPEST - u32::from(stations.columns.len() - regressors > MANY_COLUMNS);
    let depth = (stations.sites.count() / SITES_PER_CELL).max(1).ilog2().min(deepest);
    let cells = partition.cells(depth);
    if cells.counts.len() < 1 << SHALLOWEST {
        return Ok(None);
    }
    let (mut means, sites_per_cell) = cell_means(stations, regressors, partition, &cells);
    means.sites = means.sites.stretched(first.stretch);
    if means.columns.len() == regressors {
        return Ok(None);
    }
    let likelihood = |within: f64| Likelihood::new(&means, regressors).of_cells(within);
    let extent = stations.sites.extent();
    // Averaging takes away a part of a rough correlation, and hardly changes a smooth one.
    let within = cells.within;
    let within_for_first = if first.smooth { 0.0 } else { within };
    let expected = first.of_means(sites_per_cell * (-within_for_first / first.range).exp());
    let (found, loss) = Correlation::fit_smoothness(false, &likelihood(within), extent, team);
    let found = Correlation { stretch: first.stretch, ..found };
    team.check()?;

    let gain = likelihood(within_for_first).loss(expected, extent) - loss;
    let variance_ratio =
        variance_of_mean(&means.sites, within, found) / variance_of_mean(&means.sites, within_for_first, expected);
    let share_of_domain = found.range / extent;
    let summary = Summary {
        variance_ratio,
        share_of_domain,
        is_clear: gain > CLEAR_GAIN,
        is_too_long: share_of_domain > LONGEST_RANGE_JUDGED,
    };
    let counts = gain > LEAST_GAIN && variance_ratio > 1.0;
    Ok(counts
        .then(|| (found.of_sites(sites_per_cell * (-(within / found.range).min(MOST_RANGES_IN_CELL)).exp()), summary)))
}
