//! Circular blocks of the field of products, so that no pair is broken at a seam. Each replicate is
//! studentised by the spread of its blocks; a ratio is linearised by the delta method.

use super::{Draw, Resampler};
use crate::grid::moments::{Moments, Term};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::memory::Floats;
use crate::numeric::real_fft::RealFft;
use crate::numeric::shape::{Shape, evenly};
use crate::numeric::sums::sum;
use crate::numeric::team::Team;
use crate::numeric::window::circular_sums;
use crate::spectral::spectrum::fold;

/// A large grid's starts are thinned to about this many, but keep at least `STARTS_PER_BLOCK` to a block's side.
/// No study has so large a grid.
const ENOUGH_STARTS: usize = 1 << 14;
const STARTS_PER_BLOCK: usize = 4;

/// How many terms there are, and for each its values and their weights on the grid.
type Terms<'a> = (usize, &'a (dyn Fn(usize) -> [Vec<f64>; 2] + Sync));

/// Gives the statistics, and then their standard errors.
pub struct PairBlock {
    /// For each block, `[sum, count]` of each term. The variance comes last if it divides the others.
    blocks: Vec<[f64; 2]>,
    terms: usize,
    standardized: bool,
    drawn: usize,
    /// Takes a standard error from `drawn` blocks to one from the grid's cells.
    rescale: f64,
    /// The statistics of the data, and their standard errors.
    pub observed: Vec<f64>,
}

/// Where blocks may start along each axis. A large grid has far more than its replicates could tell apart.
fn starts(shape: Shape, size: Shape) -> [Vec<usize>; 3] {
    let thinning = (shape.cells() as f64 / ENOUGH_STARTS as f64).powf(1.0 / shape.dimensions() as f64);
    std::array::from_fn(|axis| {
        let step = (thinning as usize).min(size.0[axis] / STARTS_PER_BLOCK).max(1);
        evenly(shape.0[axis], shape.0[axis].div_ceil(step)).collect()
    })
}

impl PairBlock {
    pub fn of_moments(field: &Field, moments: &Moments, size: Shape, team: Team) -> Result<Self> {
        let mut terms: Vec<_> = moments.lags.iter().map(|&lag| (moments.term, lag)).collect();
        terms.extend(moments.standardized.then_some((Term::Product, [0; 3])));
        let term = |number: usize| terms[number].0.field(field, terms[number].1);
        Self::new(field.shape(), size, (terms.len(), &term), moments.standardized, team)
    }

    /// A spectral mean is the mean of the data times their filtered selves. `psi` is as for `Hybrid`.
    pub fn of_spectral_means(field: &Field, psi: &[f64], size: Shape, team: Team) -> Result<Self> {
        let shape = field.shape();
        let cells = shape.cells();
        let fft = RealFft::new(shape);
        let term = |number: usize| {
            let even = fold(shape, &psi[number * cells..][..cells]);
            let mut products = vec![0.0; cells];
            let gains = fft.pack(|j| even[shape.half().flat(j)] / cells as f64);
            fft.filter(&field.values, &gains, &mut fft.scratch(), &mut products);
            products.iter_mut().zip(&field.values).for_each(|(product, value)| *product *= value);
            [products, vec![1.0; cells]]
        };
        Self::new(shape, size, (psi.len() / cells, &term), false, team)
    }

    fn new(shape: Shape, size: Shape, (terms, term): Terms, standardized: bool, team: Team) -> Result<Self> {
        let starts = starts(shape, size);
        let cells = shape.cells();
        let kept = Shape(std::array::from_fn(|axis| starts[axis].len()));
        let block_sums = |number: usize| {
            let parts = term(number);
            let mean = sum(&parts[0]) / sum(&parts[1]);
            let [sums, counts] = parts.map(|values| -> Vec<f64> {
                let sums = circular_sums(&values, shape, size);
                kept.indices().map(|at| sums[shape.flat(std::array::from_fn(|a| starts[a][at[a]]))]).collect()
            });
            // Thinned blocks weigh the cells a little unevenly.
            let shift = mean - sum(&sums) / sum(&counts);
            sums.iter().zip(counts).map(|(sum, count)| [sum + shift * count, count]).collect::<Vec<_>>()
        };
        // Each thread holds several copies of the grid.
        let by_term = Team { workers: team.workers.min(2), ..team }.map(terms, block_sums)?;
        let blocks = (0..kept.cells()).flat_map(|block| by_term.iter().map(move |term| term[block])).collect();
        let tiles = cells as f64 / size.cells() as f64;
        let drawn = (tiles.round() as usize).max(2);
        let rescale = (drawn as f64 / tiles).sqrt();
        let mut method = Self { blocks, terms, standardized, drawn, rescale, observed: Vec::new() };
        let mut observed = vec![0.0; method.width()];
        method.summarize(0..kept.cells(), &mut vec![[0.0; 2]; terms], &mut observed);
        // Overlapping blocks lose the share of their variance that the mean of all of them takes.
        let to_grid = (kept.cells() as f64 / (tiles - 1.0).max(1.0)).sqrt();
        observed[method.width() / 2..].iter_mut().for_each(|error| *error *= to_grid);
        method.observed = observed;
        Ok(method)
    }

    /// False if the blocks hold no pair for some lag.
    fn summarize(
        &self,
        chosen: impl ExactSizeIterator<Item = usize> + Clone,
        totals: &mut [[f64; 2]],
        out: &mut [f64],
    ) -> bool {
        let count = chosen.len() as f64;
        let blocks = chosen.map(|block| &self.blocks[block * self.terms..][..self.terms]);
        totals.fill([0.0; 2]);
        for block in blocks.clone() {
            totals.iter_mut().zip(block).for_each(|(total, [sum, n])| *total = [total[0] + sum, total[1] + n]);
        }
        if totals.iter().any(|total| total[1] < 0.5) {
            return false;
        }
        totals.iter_mut().for_each(|total| *total = [total[0] / total[1], 1.0 / total[1]]);
        let influence = |block: &[[f64; 2]], i: usize| (block[i][0] - totals[i][0] * block[i][1]) * totals[i][1];
        let divisor = if self.standardized { totals[self.terms - 1][0] } else { 1.0 };
        let (values, errors) = out.split_at_mut(out.len() / 2);
        values.iter_mut().zip(&*totals).for_each(|(value, total)| *value = total[0] / divisor);
        errors.fill(0.0);
        for block in blocks {
            let of_divisor = if self.standardized { influence(block, self.terms - 1) } else { 0.0 };
            errors
                .iter_mut()
                .enumerate()
                .for_each(|(i, sum)| *sum += (influence(block, i) - values[i] * of_divisor).powi(2));
        }
        errors.iter_mut().for_each(|error| *error = (*error * count / (count - 1.0)).sqrt() / divisor);
        true
    }
}

impl Resampler for PairBlock {
    fn width(&self) -> usize {
        2 * (self.terms - usize::from(self.standardized))
    }

    fn cost(&self) -> usize {
        4 * self.drawn * self.terms
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut chosen = vec![0; self.drawn];
        let mut totals = vec![[0.0; 2]; self.terms];
        Box::new(move |stream, out| {
            // Every block may land in a gap. Each lag has a pair somewhere, so a later try does not.
            const MOST_TRIES: usize = 1000;
            let found = (0..MOST_TRIES).any(|_| {
                chosen.fill_with(|| stream.below(self.blocks.len() / self.terms));
                self.summarize(chosen.iter().copied(), &mut totals, out)
            });
            if !found {
                out.fill(f64::NAN);
            }
            let (values, errors) = out.split_at_mut(self.width() / 2);
            values
                .iter_mut()
                .zip(&self.observed)
                .for_each(|(value, center)| *value = center + self.rescale * (*value - center));
            errors.iter_mut().for_each(|error| *error *= self.rescale);
        })
    }
}

/// The memory of the block sums of `terms` fields of products in all.
pub fn floats_needed(sides: &[usize], size: &[usize], terms: usize) -> Floats {
    let cells = Floats::array(sides.iter().copied());
    let starts_along = |(side, block): (&usize, &usize)| side / (block / STARTS_PER_BLOCK).max(1);
    let most_thinned = Floats::array(sides.iter().zip(size).map(starts_along));
    // The step between starts is rounded down, which can double their number along each of three axes.
    let blocks = most_thinned.max(Floats(8 * ENOUGH_STARTS)).min(cells);
    // A sum and a count, ordered by term and again by block.
    let block_sums = blocks * terms * 4;
    let copies_of_grid = cells * 16;
    block_sums + copies_of_grid
}
