//! How biased and how noisy the kernel estimate of a mean's variance is, under a working correlation.
//!
//! With `A` the kernel, `C` the correlation, `M` the centring matrix and `G = A M C M`, the estimate
//! is about `κ χ²(ν) / ν` times the truth, where `κ = tr G / 1'C1` and `ν = (tr G)² / tr G²`.

use super::sites::{Point, squared_distance};
use super::stations::{SiteKernel, Stations, pairwise};
use super::working_correlation::Correlation;
use crate::correction::SmallSampleCorrection;
use crate::numeric::error::Result;
use crate::numeric::field::Layout;
use crate::numeric::shape::{Shape, evenly};
use crate::numeric::team::Team;
use ndarray::{Array2, Axis};
use std::collections::HashMap;

const SITES_DONE_EXACTLY: usize = 300;
const FEW_PATTERNS: usize = 8;
const PROBES: usize = 96;

fn exact(points: &[Point], kernel: SiteKernel, model: Correlation) -> SmallSampleCorrection {
    let n = points.len();
    let square = |values| Array2::from_shape_vec((n, n), values).expect("one entry per pair");
    let mut correlation = square(pairwise(points, |distance| model.at(distance)));
    correlation.diag_mut().fill(1.0);
    let (total, means) = (correlation.sum(), correlation.sum_axis(Axis(0)) / n as f64);
    correlation.indexed_iter_mut().for_each(|((i, j), entry)| *entry += total / (n * n) as f64 - means[i] - means[j]);
    let g = square(pairwise(points, |distance| kernel.at(distance))).dot(&correlation);
    let trace = g.diag().sum();
    SmallSampleCorrection {
        variance_bias_factor: trace / total,
        degrees_of_freedom: trace * trace / (&g * &g.t()).sum(),
    }
}

/// Another site, with the kernel and the correlation there.
type Entry = (usize, f64, f64);

/// The rows of `A` and `C` at a few sites.
struct Probes(Vec<(usize, Vec<Entry>)>);

impl Probes {
    fn new(points: &[Point], kernel: SiteKernel, model: Correlation, team: Team) -> Result<Self> {
        let probes: Vec<usize> = evenly(points.len(), PROBES).collect();
        let reach = kernel.bandwidth.max(2.5 * model.practical_range()).powi(2);
        let row = |probe: usize| {
            let squares = points.iter().map(|&there| squared_distance(points[probes[probe]], there)).enumerate();
            let entry = |(site, square): (usize, f64)| {
                (site, kernel.at(square.sqrt()), if site == probes[probe] { 1.0 } else { model.at(square.sqrt()) })
            };
            (probes[probe], squares.filter(|&(_, square)| square < reach).map(entry).collect())
        };
        team.map(probes.len(), row).map(Self)
    }

    /// For the sites of `layout`. `tr G² = κ Σ (C1)ᵢ² (A²)ᵢᵢ` is exact for evenly spread sites when both
    /// functions have Gaussian shapes.
    fn correction(&self, layout: &Layout) -> SmallSampleCorrection {
        let (n, mask) = (layout.observed as f64, layout.weights());
        let sums = |row: &[Entry]| {
            let [mut c, mut a, mut ac, mut aa] = [0.0; 4];
            for &(site, weight, correlation) in row {
                let seen = mask[site] * weight;
                [c, a, ac, aa] = [c + mask[site] * correlation, a + seen, ac + seen * correlation, aa + seen * weight];
            }
            [c, a, ac, a * c, aa * c * c]
        };
        let rows: Vec<_> = self.0.iter().filter(|probe| layout.has(probe.0)).map(|probe| sums(&probe.1)).collect();
        let [c, a, ac, a_times_c, noise] =
            [0, 1, 2, 3, 4].map(|i| rows.iter().map(|row| row[i]).sum::<f64>() / rows.len() as f64);
        let variance_bias_factor = (ac - (2.0 * a_times_c - a * c) / n) / c;
        SmallSampleCorrection { variance_bias_factor, degrees_of_freedom: variance_bias_factor * n * c * c / noise }
    }
}

fn complete(points: &[Point]) -> Layout {
    Layout::complete(Shape::new(&[points.len()]))
}

fn of_sites(points: &[Point], kernel: SiteKernel, model: Correlation, team: Team) -> Result<SmallSampleCorrection> {
    Ok(match points.len() {
        ..=SITES_DONE_EXACTLY => exact(points, kernel, model),
        _ => Probes::new(points, kernel, model, team)?.correction(&complete(points)),
    })
}

/// One correction per column, each from the column's own sites.
pub fn corrections(
    stations: &Stations,
    kernel: SiteKernel,
    model: Correlation,
    team: Team,
) -> Result<Vec<SmallSampleCorrection>> {
    let n = stations.points.len();
    let (mut numbers, mut patterns) = (HashMap::new(), Vec::new());
    let pattern_of: Vec<usize> = (stations.columns.iter())
        .map(|column| {
            let gaps: Vec<usize> = (0..n).filter(|&site| !column.layout.has(site)).collect();
            *numbers.entry(gaps).or_insert_with(|| {
                patterns.push(&column.layout);
                patterns.len() - 1
            })
        })
        .collect();
    let (outer, inner) = if patterns.len() > 1 { (team, team.solo()) } else { (team.solo(), team) };
    // Among many patterns, one that has most of the sites only adjusts the correction of them all.
    let shared = (patterns.len() > FEW_PATTERNS).then(|| -> Result<_> {
        let probes = Probes::new(&stations.points, kernel, model, team)?;
        Ok((of_sites(&stations.points, kernel, model, team)?, probes.correction(&complete(&stations.points)), probes))
    });
    let shared = shared.transpose()?.filter(|(_, rough, _)| rough.variance_bias_factor > 0.05);
    let found = outer.map(patterns.len(), |pattern| {
        let points: Vec<Point> = (0..n).filter(|&i| patterns[pattern].has(i)).map(|i| stations.points[i]).collect();
        let found = match &shared {
            Some((all, rough, probes)) if 5 * points.len() > 3 * n => {
                let own = probes.correction(patterns[pattern]);
                SmallSampleCorrection {
                    variance_bias_factor: all.variance_bias_factor * own.variance_bias_factor
                        / rough.variance_bias_factor,
                    degrees_of_freedom: all.degrees_of_freedom * own.degrees_of_freedom / rough.degrees_of_freedom,
                }
            }
            _ => of_sites(&points, kernel, model, inner)?,
        };
        Ok(SmallSampleCorrection {
            variance_bias_factor: found.variance_bias_factor.max(1e-12),
            degrees_of_freedom: found.degrees_of_freedom.max(1.0).min((points.len() - 1) as f64),
        })
    })?;
    pattern_of.into_iter().map(|pattern| found[pattern].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::stream::Stream;
    use crate::spatial::stations::Taper;

    #[test]
    fn the_sampled_correction_is_near_the_exact_one() {
        let mut stream = Stream::new(0, 0, 0);
        let points: Vec<Point> = (0..320).map(|_| [20.0 * stream.uniform(), 20.0 * stream.uniform(), 0.0]).collect();
        for (range, nugget, bandwidth) in [(0.3, 0.0, 1.0), (1.0, 0.5, 3.0), (2.0, 0.0, 6.0)] {
            let model = Correlation { smooth: false, range, nugget };
            let kernel = SiteKernel { taper: Taper::Spherical, bandwidth };
            let (want, got) = (exact(&points, kernel, model), of_sites(&points, kernel, model, Team::ALONE).unwrap());
            assert!((got.variance_bias_factor / want.variance_bias_factor - 1.0).abs() < 0.05, "{got:?} {want:?}");
            assert!((got.degrees_of_freedom / want.degrees_of_freedom).ln().abs() < 0.4, "{got:?} {want:?}");
        }
    }
}
