//! One Matérn correlation with a nugget for all the columns, by restricted likelihood.
//!
//! It sets the bandwidth and the small-sample correction. The covariance of the means does not
//! otherwise depend on it.
//!
//! The studies of the constants are `validation/stations.py default` and `validation/regression.py sites`.

use super::effective_sites::SITES_DONE_EXACTLY;
use super::places::{Sites, bounds};
use super::stations::Stations;
use super::stretch::Stretch;
use crate::numeric::cholesky::{Whitener, factor_semidefinite};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::minimize::nelder_mead;
use crate::numeric::shape::evenly;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use std::collections::BTreeMap;

/// The distance at which the correlated part falls to 0.05, in ranges, for smoothness 1/2 and 3/2.
const PRACTICAL_RANGE_ROUGH: f64 = 3.0;
const PRACTICAL_RANGE_SMOOTH: f64 = 4.74;
/// Beyond this many ranges the correlation is below 1e-9, and counts as 0.
const NEGLIGIBLE_RANGES: f64 = 25.0;

/// A faint correlation over the whole region is almost invisible to the likelihood, yet would widen every
/// interval. So a practical range of one extent adds this to the deviance, and chance cannot choose it.
const RANGE_PRIOR: f64 = 4.0;
/// The range lies between this share of the distance between close sites and `LONGEST_RANGE` extents.
const SHORTEST_RANGE: f64 = 0.1;
const LONGEST_RANGE: f64 = 0.5;
/// Keeps the correlation positive definite where sites repeat.
const LEAST_NUGGET: f64 = 1e-4;
/// The least that a nugget is raised by. Further steps double.
pub const NUGGET_STEP: f64 = 0.02;
/// The search starts at this nugget, and at the best of `START_RANGES` ranges that are even on a log scale.
const START_NUGGET: f64 = 0.2;
const START_RANGES: u32 = 5;
/// Its first steps in the log of the range and in the nugget, and the spread of deviances at which it ends.
const SEARCH_STEPS: [f64; 2] = [0.4, 0.2];
const SEARCH_TOLERANCE: f64 = 0.1;

/// The likelihood factors at most so many matrices.
const MOST_FACTORS: usize = 24;
/// A factor's cost is cubic, so beyond this many sites the likelihood is a product over subsets of `SUBSET_SITES`.
const SITES_FITTED_WHOLE: usize = 160;
const SUBSET_SITES: usize = 80;
/// There are so many subsets that they hold about `SUBSET_COLUMNS` columns in all, within these limits.
const SUBSET_COLUMNS: usize = 64;
const FEWEST_SUBSETS: usize = 4;
const MOST_SUBSETS: usize = 16;
/// The pools of successive subsets, on a log scale from a site's nearest neighbours at 0 to the region at 1.
const SUBSET_SCALES: [f64; 4] = [0.0, 1.0, 0.2, 0.5];
/// A wider pool is the whole region, and is sampled unsorted.
const MOST_SORTED: usize = 100_000;
/// A subset fits at most one regressor for this many sites, so that it keeps most of its degrees of freedom.
const SITES_PER_REGRESSOR: usize = 6;

#[derive(Debug, Clone, Copy)]
pub struct Correlation {
    /// Smoothness 3/2 rather than 1/2.
    pub smooth: bool,
    pub range: f64,
    pub nugget: f64,
    /// Distances are those between points that it has moved.
    pub stretch: Stretch,
}

impl Correlation {
    /// Between two different sites.
    #[inline]
    pub fn at(self, distance: f64) -> f64 {
        let r = distance / self.range;
        if r > NEGLIGIBLE_RANGES {
            return 0.0;
        }
        let polynomial = if self.smooth { 1.0 + r } else { 1.0 };
        (1.0 - self.nugget) * (-r).exp() * polynomial
    }

    /// Where the correlated part falls to 0.05.
    pub fn practical_range(self) -> f64 {
        self.range * if self.smooth { PRACTICAL_RANGE_SMOOTH } else { PRACTICAL_RANGE_ROUGH }
    }

    fn penalty(self, extent: f64) -> f64 {
        RANGE_PRIOR * self.practical_range() / extent
    }

    /// That of the means of so many sites each, if those lie close together.
    pub fn of_means(self, count: f64) -> Self {
        let nugget = self.nugget / (self.nugget + count * (1.0 - self.nugget)).max(f64::MIN_POSITIVE);
        Self { nugget: nugget.max(LEAST_NUGGET), ..self }
    }

    /// That of the single sites whose means have this correlation.
    pub fn of_sites(self, count: f64) -> Self {
        self.of_means(count.recip())
    }

    /// The first `regressors` columns are partialled out of each of the others, as a constant is.
    /// With `may_stretch`, sites in a plane may have a longer range in one direction.
    pub fn fit(stations: &Stations, regressors: usize, may_stretch: bool, team: Team) -> Result<Self> {
        Self::fit_to(&Likelihood::new(stations, regressors), &stations.sites, may_stretch, team)
    }

    pub fn fit_to(likelihood: &Likelihood, sites: &Sites, may_stretch: bool, team: Team) -> Result<Self> {
        let extent = sites.extent();
        let isotropic = Self::fit_either_smoothness(likelihood, extent, team)?;
        let is_plane =
            sites.points().is_some_and(|points| bounds(points).1.map(|side| side > 0.0) == [true, true, false]);
        match (may_stretch && is_plane).then(|| Stretch::fit(likelihood, isotropic)).flatten() {
            Some(stretch) => {
                Ok(Self { stretch, ..Self::fit_either_smoothness(&likelihood.stretched(stretch), extent, team)? })
            }
            None => Ok(isotropic),
        }
    }

    fn fit_either_smoothness(likelihood: &Likelihood, extent: f64, team: Team) -> Result<Self> {
        let fits = team.map(2, |number| Self::fit_smoothness(number == 1, likelihood, extent, team))?;
        let (rough, rough_loss) = fits[0];
        let (smooth, smooth_loss) = fits[1];
        Ok(if smooth_loss < rough_loss { smooth } else { rough })
    }

    /// The best model of one smoothness in a region of this `extent`, and its penalised deviance.
    pub fn fit_smoothness(smooth: bool, likelihood: &Likelihood, extent: f64, team: Team) -> (Self, f64) {
        Self::best(smooth, |model| likelihood.deviance(model), likelihood.spacing(extent), extent, team)
    }

    /// The same for any `deviance`, where close sites are about `spacing` apart.
    pub fn best(smooth: bool, deviance: impl Fn(Self) -> f64, spacing: f64, extent: f64, team: Team) -> (Self, f64) {
        let log_shortest = (SHORTEST_RANGE * spacing).ln();
        let log_longest = (LONGEST_RANGE * extent).ln();
        let model_at = |[log_range, nugget]: [f64; 2]| Self {
            smooth,
            range: log_range.clamp(log_shortest, log_longest).exp(),
            nugget: nugget.clamp(LEAST_NUGGET, 1.0),
            stretch: Stretch::NONE,
        };
        let loss = |[log_range, nugget]: [f64; 2]| {
            let model = model_at([log_range, nugget]);
            let beyond_bounds = (log_range - model.range.ln()).abs() + (nugget - model.nugget).abs();
            if team.check().is_ok() { deviance(model) + model.penalty(extent) + beyond_bounds } else { 0.0 }
        };
        let start_at = |step: u32| {
            let log_range = log_shortest + (log_longest - log_shortest) * f64::from(step) / f64::from(START_RANGES + 1);
            [log_range, START_NUGGET]
        };
        let starts = (1..=START_RANGES).map(start_at).map(|start| (start, loss(start)));
        let (start, _) = starts.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a start");
        let (best, least_loss) = nelder_mead(loss, start, SEARCH_STEPS, SEARCH_TOLERANCE);
        (model_at(best), least_loss)
    }
}

/// The upper Cholesky factor of a correlation between all the sites, and the share of it that is kept.
///
/// Distances that fit no space may make it no covariance. A nugget then grows until it is one.
pub fn correlation_factor(sites: &Sites, correlation: impl Fn(f64) -> f64, team: Team) -> Result<(Vec<f64>, f64)> {
    let (count, mut kept) = (sites.count(), 1.0);
    loop {
        let mut matrix = sites.pairwise(|distance| kept * correlation(distance));
        matrix.iter_mut().step_by(count + 1).for_each(|own| *own = 1.0);
        factor_semidefinite(&mut matrix, count, team)?;
        if matrix.iter().step_by(count + 1).all(|&pivot| pivot > 0.0) {
            return Ok((matrix, kept));
        }
        kept = kept.powi(2) * (1.0 - NUGGET_STEP);
    }
}

/// How much further apart the sites of two cells are than those of one, if their centres are `distance` apart.
pub fn beyond(distance: f64, within: f64) -> f64 {
    (distance * distance + within * within).sqrt() - within
}

/// Sites, and the columns that are observed at exactly those of a subset.
#[derive(Clone)]
struct Block {
    sites: Sites,
    /// Between every two sites, in rows that are padded to whole panels.
    distances: Vec<f64>,
    columns: Vec<usize>,
    /// How many independent regressors there are on these sites, with the constant.
    fitted: usize,
    /// One row per site: those, the columns' values, then padding.
    rows: Vec<f64>,
}

pub struct Likelihood {
    blocks: Vec<Block>,
    columns: usize,
}

/// Subsets at scales from a site's nearest neighbours to the whole region.
fn subsets(sites: &Sites, columns: usize) -> Vec<Vec<usize>> {
    const GOLDEN_SECTION: f64 = 0.618_033_988_75;
    let n = sites.count();
    if n <= SITES_FITTED_WHOLE {
        return vec![(0..n).collect()];
    }
    let subset = |(number, center): (usize, usize)| {
        let scale = SUBSET_SCALES[number % SUBSET_SCALES.len()];
        let thinning = (n as f64 / SUBSET_SITES as f64).powf(scale);
        let pool_size = ((SUBSET_SITES as f64 * thinning) as usize).min(n);
        if pool_size > MOST_SORTED {
            // A stride that is no simple share of the count does not fall into step with a grid's rows.
            let site = |i: usize| (((center + i) as f64 * GOLDEN_SECTION).fract() * n as f64) as usize;
            return (1..=SUBSET_SITES).map(site).collect();
        }
        let pool = sites.nearest(center, pool_size);
        evenly(pool.len(), SUBSET_SITES).map(|i| pool[i]).collect()
    };
    let wanted = (SUBSET_COLUMNS / columns).clamp(FEWEST_SUBSETS, MOST_SUBSETS);
    let covering_twice = 2 * n / SUBSET_SITES;
    evenly(n, wanted.min(covering_twice)).enumerate().map(subset).collect()
}

/// The sites of a subset that some columns are observed at, with those columns. The most values come first.
fn patterns_on(subset: &[usize], data: &[&Field]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut columns_of: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
    for (j, column) in data.iter().enumerate() {
        let observed = subset.iter().copied().filter(|&site| column.layout.has(site)).collect();
        columns_of.entry(observed).or_default().push(j);
    }
    let mut patterns: Vec<_> = columns_of.into_iter().filter(|(sites, _)| sites.len() > 1).collect();
    patterns.sort_by_key(|(sites, columns)| std::cmp::Reverse(sites.len() * columns.len()));
    patterns
}

/// A constant, and what each regressor adds to it and to the earlier ones on these sites.
fn basis_on(sites: &[usize], regressors: &[Field]) -> Vec<Vec<f64>> {
    let mut basis = vec![vec![1.0; sites.len()]];
    for regressor in regressors {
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
    pub fn correlations<V>(model: Correlation, distances: &[f64], out: &mut [f64]) {
        let inverse = model.range.recip();
        let linear = f64::from(model.smooth);
        let shared = 1.0 - model.nugget;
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

fn padded_distances(sites: &Sites) -> Vec<f64> {
    let mut distances = Vec::new();
    for site in 0..sites.count() {
        distances.extend(sites.squares_from(site).map(f64::sqrt));
        distances.resize(distances.len().next_multiple_of(Whitener::PANEL), 0.0);
    }
    distances
}

impl Block {
    /// `columns` are numbers in `data`.
    fn new(all: &Sites, sites: &[usize], regressors: &[Field], data: &[&Field], columns: Vec<usize>) -> Self {
        let basis = basis_on(sites, regressors);
        let fitted = basis.len();
        let width = (fitted + columns.len()).next_multiple_of(Whitener::PANEL);
        let mut rows = vec![0.0; sites.len() * width];
        for (i, (row, &site)) in rows.chunks_exact_mut(width).zip(sites).enumerate() {
            row.iter_mut().zip(&basis).for_each(|(value, column)| *value = column[i]);
            row[fitted..].iter_mut().zip(&columns).for_each(|(value, &j)| *value = data[j].values[site]);
        }
        let sites = all.subset(sites.iter().copied());
        Self { distances: padded_distances(&sites), sites, columns, fitted, rows }
    }

    /// `None` if the correlation is not positive definite on these sites.
    fn generalized_least_squares(&self, model: Correlation, whitener: &mut Whitener) -> Option<BlockFit> {
        let width = self.rows.len() / self.sites.count();
        let side = self.distances.len() / self.sites.count();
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
        let mut log_determinant = whitener.sweep(self.sites.count(), &self.rows, fill, accumulate)?;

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
    /// It takes no more of the columns.
    pub const MOST_COLUMNS: usize = 63;

    pub fn new(stations: &Stations, regressors: usize) -> Self {
        let (regressors, data) = stations.columns.split_at(regressors);
        let chosen: Vec<_> = evenly(data.len(), Self::MOST_COLUMNS).map(|j| &data[j]).collect();
        let subsets = subsets(&stations.sites, chosen.len());
        let mut blocks = Vec::new();
        for subset in &subsets {
            for (sites, columns) in patterns_on(subset, &chosen).into_iter().take(MOST_FACTORS / subsets.len()) {
                blocks.push(Block::new(
                    &stations.sites,
                    &sites,
                    &regressors[..regressors.len().min(sites.len() / SITES_PER_REGRESSOR)],
                    &chosen,
                    columns,
                ));
            }
        }
        Self { blocks, columns: chosen.len() }
    }

    /// For a model that will whiten, and so must be near the best. One complete column of few sites is taken whole.
    pub fn thorough(stations: &Stations, regressors: usize) -> Self {
        let (count, (fitted, data)) = (stations.sites.count(), stations.columns.split_at(regressors));
        let [column] = data else { return Self::new(stations, regressors) };
        if count > SITES_DONE_EXACTLY {
            return Self::new(stations, regressors);
        }
        Self {
            blocks: vec![Block::new(&stations.sites, &(0..count).collect::<Vec<_>>(), fitted, &[column], vec![0])],
            columns: 1,
        }
    }

    pub fn stretched(&self, stretch: Stretch) -> Self {
        let moved =
            |block: &Block| Block { distances: padded_distances(&block.sites.stretched(stretch)), ..block.clone() };
        Self { blocks: self.blocks.iter().map(moved).collect(), columns: self.columns }
    }

    /// For the means of cells, two sites of which are typically `within` apart. That smooths a rough correlation.
    pub fn of_cells(mut self, within: f64) -> Self {
        let distances = self.blocks.iter_mut().flat_map(|block| &mut block.distances);
        distances.for_each(|distance| *distance = beyond(*distance, within));
        self
    }

    /// A typical distance between close sites, at most `limit`.
    fn spacing(&self, limit: f64) -> f64 {
        let close = |block: &Block| {
            let mut distances: Vec<f64> = block.distances.iter().copied().filter(|&distance| distance > 0.0).collect();
            let rank = (block.sites.count() / 2).min(distances.len().checked_sub(1)?);
            Some(*distances.select_nth_unstable_by(rank, f64::total_cmp).1)
        };
        self.blocks.iter().filter_map(close).fold(limit, f64::min)
    }

    /// The deviance, with the prior on the range in a region of this `extent`.
    pub fn loss(&self, model: Correlation, extent: f64) -> f64 {
        self.deviance(model) + model.penalty(extent)
    }

    /// Minus twice the restricted log-likelihood, with each column's variance profiled out.
    pub fn deviance(&self, model: Correlation) -> f64 {
        let mut squares = vec![1e-12; self.columns];
        let mut degrees_of_freedom = vec![0.0; self.columns];
        let mut log_determinants = 0.0;
        let mut whitener = Whitener::default();
        for block in &self.blocks {
            let Some(fit) = block.generalized_least_squares(model, &mut whitener) else { return f64::INFINITY };
            log_determinants += block.columns.len() as f64 * fit.log_determinant;
            for (residual_squares, &j) in fit.residual_squares[block.fitted..].iter().zip(&block.columns) {
                squares[j] += residual_squares.max(0.0);
                degrees_of_freedom[j] += (block.sites.count() - block.fitted) as f64;
            }
        }
        let profiled: f64 = squares.iter().zip(degrees_of_freedom).map(|(square, count)| count * square.ln()).sum();
        log_determinants + profiled
    }
}
