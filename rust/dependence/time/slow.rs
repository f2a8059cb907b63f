//! The covariances that each slow part gives to the low terms, at the true dates.
//!
//! A slow part is taken as constant within short cells of dates, so the cost does not grow with the record.

use super::family::{EXPONENTIAL_RATES, HEIGHT_TERM, Part, SLOWEST_RATE, WALK_RATE};
use super::terms::{Square, TERMS, Terms};
use crate::numeric::cosines::Cosines;
use crate::numeric::simd::{LANES, Lanes, Vector, add_product};
use crate::numeric::sums::dot;

/// So many cells to each half cycle of the highest low term.
const CELLS_PER_TERM: usize = 3;

/// Scaled so that the slow part has a variance of 1 at `HEIGHT_TERM`.
pub struct Covariances {
    /// Of the kept terms: at least the lower triangle.
    pub of_terms: Box<Square>,
    /// The variance of the low part of each estimate.
    pub of_estimates: Vec<f64>,
}

/// Where each cell starts, and where the last ends. Cells are equally long in the mean of time and rank.
fn cell_bounds(times: &[f64], cells: usize) -> Vec<usize> {
    let last = (times.len() - 1) as f64;
    // The offset keeps evenly spaced dates clear of the edges, where rounding would decide.
    let cell = |at: usize| ((times[at] + at as f64 / last) / 2.0 * (cells - 1) as f64 + 0.4999) as usize;
    [0].into_iter().chain((1..times.len()).filter(|&at| cell(at) != cell(at - 1))).chain([times.len()]).collect()
}

/// `times` run from 0 to 1. `columns` are those of the fit, and `estimates` the low terms of each one's influence.
pub fn covariances(
    times: &[f64],
    terms: &Terms,
    columns: impl Iterator<Item = Vec<f64>>,
    estimates: &[Vec<f64>],
) -> Vec<Covariances> {
    let bounds = cell_bounds(times, CELLS_PER_TERM * terms.low);
    let sums_of =
        |values: &[f64]| -> Vec<f64> { bounds.windows(2).map(|ends| values[ends[0]..ends[1]].iter().sum()).collect() };
    let centres: Vec<f64> =
        sums_of(times).iter().zip(bounds.windows(2)).map(|(sum, ends)| sum / (ends[1] - ends[0]) as f64).collect();
    let kept_of =
        |low: &[f64]| -> [f64; TERMS] { std::array::from_fn(|at| terms.kept.get(at).map_or(0.0, |&k| low[k])) };

    // What each cell adds to each kept term of the residuals.
    let cosines = Cosines::summed(times.len(), terms.low, &bounds);
    let mut loadings: Vec<[f64; TERMS]> = cosines.chunks(terms.low).map(kept_of).collect();
    for (column, its_terms) in columns.zip(&terms.of_columns) {
        let taken = kept_of(its_terms);
        take_off(&mut loadings, &sums_of(&column), &taken);
    }
    // What it adds to the term that sets the height, and to each estimate.
    let entry = |row: &[f64], at: usize| match at {
        0 => row[HEIGHT_TERM],
        _ => estimates.get(at - 1).map_or(0.0, |estimate| dot(row, estimate)),
    };
    let block = |first: usize| -> Vec<Lanes> {
        cosines.chunks(terms.low).map(|row| std::array::from_fn(|lane| entry(row, first + lane))).collect()
    };
    let others: Vec<_> = (0..=estimates.len()).step_by(LANES).map(block).collect();

    let steps: Vec<f64> = centres.windows(2).map(|two| two[1] - two[0]).collect();
    let decays_at = |rate: f64| steps.iter().map(|step| (-rate * step).exp()).collect::<Vec<_>>();
    let doubled = |decays: &Vec<f64>| Some(decays.iter().map(|decay| decay * decay).collect());
    let by_rate: Vec<_> =
        std::iter::successors(Some(decays_at(SLOWEST_RATE)), doubled).take(EXPONENTIAL_RATES).collect();
    let of_walk = decays_at(WALK_RATE);
    let of_part = |part: Part| {
        let correlation = match part {
            Part::Exponential(doublings) => Correlation { steps: &steps, decays: &by_rate[doublings], rise: 0.0 },
            Part::Smooth(doublings) => Correlation { steps: &steps, decays: &by_rate[doublings], rise: part.rate() },
            Part::Drift => Correlation { steps: &steps, decays: &by_rate[0], rise: part.rate() },
            Part::Walk => Correlation { steps: &steps, decays: &of_walk, rise: 0.0 },
        };
        let variances: Vec<f64> = others.iter().flat_map(|block| variances(&correlation, block)).collect();
        let unit = variances[0].recip();
        let of_terms = sandwich(&correlation, &loadings, unit);
        Covariances { of_terms, of_estimates: variances[1..=estimates.len()].iter().map(|v| unit * v).collect() }
    };
    Part::all().map(of_part).collect()
}

vectorized! {
    fn take_off<V>(rows: &mut [[f64; TERMS]], factors: &[f64], taken: &[f64; TERMS]) {
        for (row, &factor) in rows.iter_mut().zip(factors) {
            add_product::<V, f64, TERMS>(row, *taken, [-factor; TERMS]);
        }
    }
}

/// `(1 + rise h) exp(-rate h)` between cells at the distance `h`.
struct Correlation<'a> {
    /// From each cell to the next, and `exp(-rate h)` over that step.
    steps: &'a [f64],
    decays: &'a [f64],
    rise: f64,
}

impl Correlation<'_> {
    /// The correlation matrix times the `N` vectors of columns from `left` on, by one recursion from either end.
    #[inline(always)]
    fn times<V: Vector, const N: usize, const L: usize>(&self, rows: &[[f64; L]], left: usize, out: &mut [[Lanes; N]]) {
        let load = |cell: usize, at: usize| V::load(&rows[cell], left + at * LANES);
        for (cell, product) in out.iter_mut().enumerate() {
            *product = std::array::from_fn(|at| load(cell, at).lanes());
        }
        for is_forwards in [true, false] {
            // The sums of the rows passed so far, times `exp(-rate h)`, and times `rise h exp(-rate h)`.
            let (mut plain, mut risen) = ([V::zero(); N], [V::zero(); N]);
            for count in 0..self.steps.len() {
                let step = if is_forwards { count } else { self.steps.len() - 1 - count };
                let (from, to) = if is_forwards { (step, step + 1) } else { (step + 1, step) };
                let (decay, rise) = (V::splat(self.decays[step]), V::splat(self.rise * self.steps[step]));
                for at in 0..N {
                    plain[at] = (decay * load(from, at)).add_product(decay, plain[at]);
                    risen[at] = (rise * plain[at]).add_product(decay, risen[at]);
                    out[to][at] = (V::new(out[to][at]) + (plain[at] + risen[at])).lanes();
                }
            }
        }
    }
}

vectorized! {
    fn variances<V>(correlation: &Correlation, rows: &[Lanes]) -> Lanes {
        let mut products = vec![[[0.0; LANES]]; rows.len()];
        correlation.times::<V, 1, LANES>(rows, 0, &mut products);
        let mut total = V::zero();
        for (&row, &[product]) in rows.iter().zip(&products) {
            total = total.add_product(V::new(row), V::new(product));
        }
        total.lanes()
    }
}

vectorized! {
    /// At least the lower triangle of `A'CA` times `unit`, in tiles of four rows and eight columns.
    fn sandwich<V>(correlation: &Correlation, rows: &[[f64; TERMS]], unit: f64) -> Box<Square> {
        let mut covariance = Box::new([[0.0; TERMS]; TERMS]);
        let mut products = vec![[[0.0; LANES]; 2]; rows.len()];
        for left in (0..TERMS).step_by(2 * LANES) {
            correlation.times::<V, 2, TERMS>(rows, left, &mut products);
            for top in (left..TERMS).step_by(4) {
                let mut tile = [[V::zero(); 2]; 4];
                for (row, product) in rows.iter().zip(&products) {
                    for i in 0..4 {
                        for half in 0..2 {
                            tile[i][half] = tile[i][half].add_product(V::splat(row[top + i]), V::new(product[half]));
                        }
                    }
                }
                for i in 0..4 {
                    for half in 0..2 {
                        (V::splat(unit) * tile[i][half]).store(&mut covariance[top + i], left + half * LANES);
                    }
                }
            }
        }
        covariance
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals, on_each_instruction_set};

    #[test]
    fn the_recursions_give_the_dense_sandwich_at_uneven_dates() {
        let steps: Vec<f64> = normals(19, 0).iter().map(|z| z.abs() / 10.0).collect();
        let decays: Vec<f64> = steps.iter().map(|step| (-3.0 * step).exp()).collect();
        let rows = normals(20 * TERMS, 1).as_chunks::<TERMS>().0.to_vec();
        on_each_instruction_set(|| {
            for rise in [0.0, 3.0] {
                let between = |s: usize, t: usize| {
                    let h: f64 = steps[s.min(t)..s.max(t)].iter().sum();
                    (1.0 + rise * h) * (-3.0 * h).exp()
                };
                let dense = |i: usize, j: usize| -> f64 {
                    (0..400).map(|at| rows[at / 20][i] * between(at / 20, at % 20) * rows[at % 20][j]).sum()
                };
                let found = sandwich(&Correlation { steps: &steps, decays: &decays, rise }, &rows, 1.0);
                for (i, row) in found.iter().enumerate() {
                    assert_close(&row[..=i], &(0..=i).map(|j| dense(i, j)).collect::<Vec<_>>(), 1e-11);
                }
            }
        });
    }
}
