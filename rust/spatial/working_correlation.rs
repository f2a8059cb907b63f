//! One Matérn correlation with a nugget for all the columns, by restricted likelihood.
//!
//! It sets the bandwidth and the small-sample correction. The covariance of the means does not
//! otherwise depend on it.

use super::sites::{Point, diameter, nearest, squared_distance};
use super::stations::Stations;
use crate::numeric::cholesky::Whitener;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::minimize::nelder_mead;
use crate::numeric::shape::evenly;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use std::collections::BTreeMap;

const MOST_COLUMNS: usize = 63;
const SITES_FITTED_WHOLE: usize = 160;
const SUBSET_SITES: usize = 80;
/// A wider pool is the whole region, and is sampled unsorted.
const MOST_SORTED: usize = 100_000;
const MOST_FACTORS: usize = 24;
/// The bandwidth stops growing where a site has this many neighbours, to keep the cost linear.
const MOST_NEIGHBOURS: usize = 400;

#[derive(Debug, Clone, Copy)]
pub struct Correlation {
    /// Smoothness 3/2 rather than 1/2.
    pub smooth: bool,
    pub range: f64,
    pub nugget: f64,
}

impl Correlation {
    /// Between two different sites.
    #[inline]
    pub fn at(self, distance: f64) -> f64 {
        let r = distance / self.range;
        if r > 25.0 { 0.0 } else { (1.0 - self.nugget) * (-r).exp() * if self.smooth { 1.0 + r } else { 1.0 } }
    }

    /// Where the correlated part falls to 0.05.
    pub fn practical_range(self) -> f64 {
        self.range * if self.smooth { 4.74 } else { 3.0 }
    }

    /// The automatic bandwidth. `limits_neighbours` keeps the cost linear where crowded sites are not merged.
    pub fn bandwidth(self, points: &[Point], limits_neighbours: bool) -> f64 {
        let mut bandwidth = self.practical_range().min(diameter(points) / 4.0);
        if limits_neighbours && points.len() > 10 * MOST_NEIGHBOURS {
            let reach = |site: usize| {
                let furthest = nearest(points, points[site], MOST_NEIGHBOURS)[MOST_NEIGHBOURS - 1];
                squared_distance(points[site], points[furthest]).sqrt()
            };
            let mut reaches: Vec<f64> = evenly(points.len(), 9).map(reach).filter(|&reach| reach > 0.0).collect();
            reaches.sort_by(f64::total_cmp);
            bandwidth = reaches.get(reaches.len() / 2).map_or(bandwidth, |&reach| bandwidth.min(reach));
        }
        bandwidth
    }

    /// The first `regressors` columns are no data. Like a constant, they are fitted to each of the others.
    pub fn fit(stations: &Stations, regressors: usize, team: Team) -> Result<Self> {
        let likelihood = Likelihood::new(stations, regressors);
        let extent = diameter(&stations.points);
        let (shortest, longest) = ((0.1 * likelihood.spacing(extent)).ln(), (0.5 * extent).ln());
        let fits = team.map(2, |smooth| {
            let model = |[log_range, nugget]: [f64; 2]| Self {
                smooth: smooth == 1,
                range: log_range.clamp(shortest, longest).exp(),
                nugget: nugget.clamp(1e-4, 1.0),
            };
            let loss = |point: [f64; 2]| {
                let model = model(point);
                let outside = (point[0] - model.range.ln()).abs() + (point[1] - model.nugget).abs();
                // A faint correlation over the whole region is almost invisible to the likelihood,
                // yet would widen every interval. The prior on the range keeps chance from choosing it.
                let prior = 4.0 * model.practical_range() / extent;
                if team.check().is_ok() { likelihood.deviance(model) + prior + outside } else { 0.0 }
            };
            let starts = (1..6).map(|step| [shortest + (longest - shortest) * f64::from(step) / 6.0, 0.2]);
            let (start, _) = starts.map(|start| (start, loss(start))).min_by(|a, b| a.1.total_cmp(&b.1)).expect("five");
            let (best, least) = nelder_mead(loss, start, [0.4, 0.2], 0.1);
            (model(best), least)
        })?;
        Ok(if fits[1].1 < fits[0].1 { fits[1].0 } else { fits[0].0 })
    }
}

/// Sites, and the columns that are observed at exactly those of a subset.
struct Block {
    sites: usize,
    /// Between every two sites, in rows that are padded to whole panels.
    distances: Vec<f64>,
    columns: Vec<usize>,
    /// How many independent regressors there are on these sites, with the constant.
    fitted: usize,
    /// One row per site: those, the columns' values, then padding.
    rows: Vec<f64>,
}

struct Likelihood {
    blocks: Vec<Block>,
    columns: usize,
}

/// Subsets at scales from a site's nearest neighbours to the whole region.
fn subsets(points: &[Point], columns: usize) -> Vec<Vec<usize>> {
    let n = points.len();
    if n <= SITES_FITTED_WHOLE {
        return vec![(0..n).collect()];
    }
    let count = (64 / columns).clamp(4, 16).min(2 * n / SUBSET_SITES);
    let subset = |(number, center): (usize, usize)| {
        let spread = (n as f64 / SUBSET_SITES as f64).powf([0.0, 1.0, 0.2, 0.5][number % 4]);
        let count = ((SUBSET_SITES as f64 * spread) as usize).min(n);
        if count > MOST_SORTED {
            // A stride that is no simple share of the count does not fall into step with a grid's rows.
            return (1..=SUBSET_SITES)
                .map(|i| ((center + i) as f64 * 0.618_033_988_75).fract() * n as f64)
                .map(|at| at as usize)
                .collect();
        }
        let pool = nearest(points, points[center], count);
        evenly(pool.len(), SUBSET_SITES).map(|i| pool[i]).collect()
    };
    evenly(n, count).enumerate().map(subset).collect()
}

/// A constant, and what each regressor adds to it and to the earlier ones on these sites.
fn basis_on(sites: &[usize], regressors: &[Field]) -> Vec<Vec<f64>> {
    let mut basis = vec![vec![1.0; sites.len()]];
    for regressor in regressors.iter().take(sites.len() / 6) {
        let mut column: Vec<f64> = sites.iter().map(|&site| regressor.values[site]).collect();
        for known in &basis {
            let share = dot(&column, known) / dot(known, known);
            add_scaled(&mut column, -share, known);
        }
        basis.extend((dot(&column, &column) > 1e-8).then_some(column));
    }
    basis
}

vectorized! {
    /// As `Correlation::at`, with an exponential that the compiler can vectorise: a series, squared eight times.
    fn correlations<V>(model: Correlation, distances: &[f64], out: &mut [f64]) {
        let (inverse, linear, shared) = (model.range.recip(), f64::from(model.smooth), 1.0 - model.nugget);
        for (value, distance) in out.iter_mut().zip(distances) {
            let r = if distance * inverse < 40.0 { distance * inverse } else { 40.0 };
            let x = -r / 256.0;
            let mut decay = 1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x / 120.0))));
            for _ in 0..8 {
                decay *= decay;
            }
            *value = shared * decay * (1.0 + linear * r);
        }
    }
}

/// The regression of a block's columns on its regressors `X`, with errors of correlation `C`.
struct BlockFit {
    /// `ln det C + ln det X'C⁻¹X`.
    log_determinant: f64,
    /// The whitened residuals' sums of squares, laid out as a row of the block.
    residual_squares: Vec<f64>,
}

impl Block {
    /// `None` if the correlation is not positive definite on these sites.
    fn generalized_least_squares(&self, model: Correlation, whitener: &mut Whitener) -> Option<BlockFit> {
        let width = self.rows.len() / self.sites;
        let side = self.distances.len() / self.sites;
        let fill = |site: usize, first: usize, row: &mut [f64]| {
            correlations(model, &self.distances[site * side + first..], row);
            row[site - first] = 1.0;
        };
        // The whitened columns' products with each regressor, and with themselves.
        let mut cross_products = vec![0.0; self.fitted * width];
        let mut squares = vec![0.0; width];
        let accumulate = |row: &[f64]| {
            for (totals, &regressor) in cross_products.chunks_exact_mut(width).zip(row) {
                add_scaled(totals, regressor, row);
            }
            squares.iter_mut().zip(row).for_each(|(total, value)| *total += value * value);
        };
        let mut log_determinant = whitener.sweep(self.sites, &self.rows, fill, accumulate)?;

        // The regressors are partialled out one after another.
        for regressor in 0..self.fitted {
            let (products, later) = cross_products[regressor * width..].split_at_mut(width);
            let pivot = products[regressor].max(f64::MIN_POSITIVE);
            log_determinant += pivot.ln();
            squares.iter_mut().zip(&*products).for_each(|(total, product)| *total -= product * product / pivot);
            for (other, later) in (regressor + 1..).zip(later.chunks_exact_mut(width)) {
                add_scaled(later, -products[other] / pivot, products);
            }
        }
        Some(BlockFit { log_determinant, residual_squares: squares })
    }
}

impl Likelihood {
    fn new(stations: &Stations, regressors: usize) -> Self {
        let (regressors, data) = stations.columns.split_at(regressors);
        let chosen: Vec<_> = evenly(data.len(), MOST_COLUMNS).map(|j| &data[j]).collect();
        let subsets = subsets(&stations.points, chosen.len());
        let mut blocks = Vec::new();
        for subset in &subsets {
            let mut patterns: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
            for (j, column) in chosen.iter().enumerate() {
                patterns
                    .entry(subset.iter().copied().filter(|&site| column.layout.has(site)).collect())
                    .or_default()
                    .push(j);
            }
            let mut patterns: Vec<_> = patterns.into_iter().filter(|(sites, _)| sites.len() > 1).collect();
            patterns.sort_by_key(|(sites, columns)| std::cmp::Reverse(sites.len() * columns.len()));
            for (sites, columns) in patterns.into_iter().take(MOST_FACTORS / subsets.len()) {
                let basis = basis_on(&sites, regressors);
                let (fitted, width) = (basis.len(), (columns.len() + basis.len()).next_multiple_of(16));
                let (mut rows, mut distances) = (vec![0.0; sites.len() * width], Vec::new());
                for (i, row) in rows.chunks_exact_mut(width).enumerate() {
                    row.iter_mut().zip(&basis).for_each(|(value, column)| *value = column[i]);
                    row[fitted..].iter_mut().zip(&columns).for_each(|(value, &j)| *value = chosen[j].values[sites[i]]);
                    let to =
                        |&other: &usize| squared_distance(stations.points[sites[i]], stations.points[other]).sqrt();
                    distances.extend(sites.iter().map(to));
                    distances.resize(distances.len().next_multiple_of(Whitener::PANEL), 0.0);
                }
                blocks.push(Block { sites: sites.len(), distances, columns, fitted, rows });
            }
        }
        Self { blocks, columns: chosen.len() }
    }

    /// A typical distance between close sites, at most `limit`.
    fn spacing(&self, limit: f64) -> f64 {
        let close = |block: &Block| {
            let mut distances: Vec<f64> = block.distances.iter().copied().filter(|&distance| distance > 0.0).collect();
            let rank = (block.sites / 2).min(distances.len().checked_sub(1)?);
            Some(*distances.select_nth_unstable_by(rank, f64::total_cmp).1)
        };
        self.blocks.iter().filter_map(close).fold(limit, f64::min)
    }

    /// Minus twice the restricted log-likelihood, with each column's variance profiled out.
    fn deviance(&self, model: Correlation) -> f64 {
        let mut squares = vec![1e-12; self.columns];
        let mut degrees_of_freedom = vec![0.0; self.columns];
        let mut log_determinants = 0.0;
        let mut whitener = Whitener::default();
        for block in &self.blocks {
            let Some(fit) = block.generalized_least_squares(model, &mut whitener) else { return f64::INFINITY };
            log_determinants += block.columns.len() as f64 * fit.log_determinant;
            for (residual_squares, &j) in fit.residual_squares[block.fitted..].iter().zip(&block.columns) {
                squares[j] += residual_squares.max(0.0);
                degrees_of_freedom[j] += (block.sites - block.fitted) as f64;
            }
        }
        let profiled: f64 = squares.iter().zip(degrees_of_freedom).map(|(square, count)| count * square.ln()).sum();
        log_determinants + profiled
    }
}
