//! The errors of a regression over sites or cells.
//!
//! With `w` a coefficient's influence, `e` the residuals and `A` the spherical kernel between rows, Conley's
//! variance is `e'(ww' ∘ A)e`. It is about
//! `κ χ²(ν) / ν` times the truth. Both follow from putting errors with the working correlation
//! through the same regression, which suits weights, fixed effects, panels and masks alike.

use super::Space;
use crate::dependence::Fit;
use crate::inference::correction::SmallSampleCorrection;
use crate::numeric::error::Result;
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;
use std::ops::Range;

// The study of these constants is `validation/regression.py`: `panels`, `rasters`, and the mobility data in `sites`.

/// Rounds of draws end once `ν` times the draws of a round passes this. The relative error of `κ` is about
/// `sqrt(2 / (ν × draws))`, so it is then 3% or less.
const ENOUGH_PRECISION: f64 = 2500.0;
const DRAWS_PER_ROUND: usize = 16;
/// Beyond `MANY_ROWS` a round is smaller, since all its draws are held at once.
const DRAWS_PER_LARGE_ROUND: usize = 4;
const MANY_ROWS: usize = 100_000;
/// The draws stop at about this many values in all, but at no fewer and no more draws than those below.
const MOST_VALUES_DRAWN: usize = 40_000_000;
const FEWEST_DRAWS: usize = 8;
const MOST_DRAWS: usize = 256;

pub struct Regression<'a> {
    pub fit: Fit<'a>,
    pub site_of: &'a [u32],
    /// A panel's errors are sums of independent fields. Each row has a period, and each field a loading on it.
    pub period_of: Option<&'a [u32]>,
    pub loadings: Vec<&'a [f64]>,
}

/// Sums of a coefficient's Conley form over pairs of draws.
#[derive(Clone, Copy, Default)]
struct PairSums {
    /// Of each draw with itself, and the squares of those.
    own: f64,
    own_squares: f64,
    /// The squares for two different draws.
    cross_squares: f64,
}

impl PairSums {
    /// From the block of the matrix `products`, `size` wide, that belongs to these draws.
    fn of(products: &[f64], size: usize, draws: Range<usize>) -> Self {
        let mut sums = Self::default();
        for a in draws.clone() {
            for b in draws.clone() {
                let product = products[a * size + b];
                if a == b {
                    sums.own += product;
                    sums.own_squares += product * product;
                } else {
                    sums.cross_squares += product * product;
                }
            }
        }
        sums
    }
}

/// `tr G` and `tr G²` of a coefficient, where `G = (ww' ∘ A) M C M` and `M` makes residuals.
#[derive(Clone, Copy, Default)]
struct Traces {
    of_matrix: f64,
    of_square: f64,
}

impl Traces {
    fn degrees_of_freedom(self) -> f64 {
        self.of_matrix * self.of_matrix / self.of_square
    }
}

impl Regression<'_> {
    fn rows(&self) -> usize {
        self.fit.rows()
    }

    fn by_site(&self, sites: usize, term: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; sites];
        self.site_of.iter().enumerate().for_each(|(row, &site)| sums[site as usize] += term(row));
        sums
    }

    /// The independent fields that make up the errors.
    fn fields(&self) -> usize {
        self.loadings.len().max(1)
    }

    fn loading(&self, field: usize, row: usize) -> f64 {
        self.period_of.map_or(1.0, |periods| self.loadings[field][periods[row] as usize])
    }

    /// Conley's covariance of the coefficients.
    pub fn covariance(&self, space: &dyn Space, team: Team) -> Result<Vec<f64>> {
        let scores = |influence: &[f64]| self.by_site(space.sites(), |row| influence[row] * self.fit.residuals[row]);
        space.products(&self.fit.influences.chunks(self.rows()).map(scores).collect::<Vec<_>>(), team)
    }

    /// The residuals of errors that are made of these fields.
    fn residuals_of(&self, fields: impl Iterator<Item = Vec<f64>>, team: Team) -> Result<Vec<f64>> {
        let mut errors = vec![0.0; self.rows()];
        for (number, field) in fields.enumerate() {
            for (row, (error, &site)) in errors.iter_mut().zip(self.site_of).enumerate() {
                *error += self.loading(number, row) * field[site as usize];
            }
        }
        self.fit.remove_fitted(&mut errors, team)?;
        Ok(errors)
    }

    /// For each coefficient, over these draws of the residuals.
    fn pair_sums(&self, space: &dyn Space, draws: &[Vec<f64>], team: Team) -> Result<Vec<PairSums>> {
        let rows = self.rows();
        let count = draws.len();
        let terms_at_once = (space.batch() / count).max(1);
        let mut sums = Vec::new();
        for influences in self.fit.influences.chunks(rows * terms_at_once) {
            let scores = |number: usize| {
                let influence = &influences[number / count * rows..];
                let residuals = &draws[number % count];
                self.by_site(space.sites(), |row| influence[row] * residuals[row])
            };
            let vectors = team.map(influences.len() / rows * count, scores)?;
            let products = space.products(&vectors, team)?;
            for first in (0..vectors.len()).step_by(count) {
                sums.push(PairSums::of(&products, vectors.len(), first..first + count));
            }
        }
        Ok(sums)
    }

    /// From vectors whose outer products add up to `C`.
    fn exact_traces(&self, space: &dyn Space, factor: Vec<Vec<f64>>, team: Team) -> Result<Vec<Traces>> {
        let residuals = factor.into_iter().map(|column| self.residuals_of(std::iter::once(column), team));
        let sums = self.pair_sums(space, &residuals.collect::<Result<Vec<_>>>()?, team.solo())?;
        let traces = |sums: &PairSums| Traces { of_matrix: sums.own, of_square: sums.own_squares + sums.cross_squares };
        Ok(sums.iter().map(traces).collect())
    }

    /// Unbiased estimates from one round of random draws. Their seed is fixed.
    fn round_of_traces(&self, space: &dyn Space, round: usize, draws: usize, team: Team) -> Result<Vec<Traces>> {
        let draw = |number: usize| {
            let mut stream = Stream::new(0, round as u64, number as u64);
            self.residuals_of((0..self.fields()).map(|_| space.draw(&mut stream)), team.solo())
        };
        let residuals = team.map(draws, draw)?.into_iter().collect::<Result<Vec<_>>>()?;
        let pairs = draws * (draws - 1);
        let traces = |sums: &PairSums| Traces {
            of_matrix: sums.own / draws as f64,
            of_square: sums.cross_squares / pairs as f64,
        };
        Ok(self.pair_sums(space, &residuals, team)?.iter().map(traces).collect())
    }

    /// From rounds of draws, until `κ` is known to about 3%.
    fn sampled_traces(&self, space: &dyn Space, team: Team) -> Result<Vec<Traces>> {
        let is_large = self.rows() > MANY_ROWS;
        let draws = if is_large { DRAWS_PER_LARGE_ROUND } else { DRAWS_PER_ROUND };
        let most_rounds = (MOST_VALUES_DRAWN / self.rows()).clamp(FEWEST_DRAWS, MOST_DRAWS) / draws;
        // Small rounds run side by side, and large ones share their own work.
        let rounds_at_once = if is_large { 1 } else { 2 };
        let (over_rounds, over_draws) = if is_large { (team.solo(), team) } else { (team, team.solo()) };

        let mut totals = vec![Traces::default(); self.fit.terms()];
        let mut rounds = 0;
        // Summed over the rounds, the traces give `ν` times their number.
        let is_precise = |total: &Traces| total.degrees_of_freedom() * draws as f64 > ENOUGH_PRECISION;
        loop {
            let round = |number: usize| self.round_of_traces(space, rounds + number, draws, over_draws);
            for traces in over_rounds.map(rounds_at_once, round)? {
                for (total, found) in totals.iter_mut().zip(traces?) {
                    total.of_matrix += found.of_matrix;
                    total.of_square += found.of_square;
                }
            }
            rounds += rounds_at_once;
            if rounds >= most_rounds || totals.iter().all(is_precise) {
                break;
            }
        }
        let rounds = rounds as f64;
        let mean = |total: &Traces| Traces { of_matrix: total.of_matrix / rounds, of_square: total.of_square / rounds };
        Ok(totals.iter().map(mean).collect())
    }

    /// A coefficient's variance under the working correlation, `w'Cw`.
    fn working_variance(&self, space: &dyn Space, term: usize) -> f64 {
        let influence = &self.fit.influences[term * self.rows()..];
        let from_field = |field: usize| {
            let by_site = self.by_site(space.sites(), |row| influence[row] * self.loading(field, row));
            space.variance(&by_site)
        };
        (0..self.fields()).map(from_field).sum()
    }

    /// One for each coefficient.
    pub fn corrections(&self, space: &dyn Space, team: Team) -> Result<Vec<SmallSampleCorrection>> {
        let factor = if self.period_of.is_none() { space.factor() } else { None };
        let traces = match factor {
            Some(factor) => self.exact_traces(space, factor, team)?,
            None => self.sampled_traces(space, team)?,
        };
        team.map(traces.len(), |term| {
            let variance_bias_factor = traces[term].of_matrix / self.working_variance(space, term);
            let degrees_of_freedom = traces[term].degrees_of_freedom();
            SmallSampleCorrection { variance_bias_factor, degrees_of_freedom }.usable()
        })
    }
}
