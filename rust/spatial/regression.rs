//! The errors of a regression over sites or cells.
//!
//! With `w` a coefficient's influence and `e` the residuals, Conley's variance is `e'(ww' ∘ A)e`. It is
//! about `κ χ²(ν) / ν` times the truth. Both follow from putting errors with the working correlation
//! through the same regression, which suits weights, fixed effects, panels and masks alike.

use super::Space;
use super::absorb::Effects;
use crate::correction::SmallSampleCorrection;
use crate::numeric::error::Result;
use crate::numeric::stream::Stream;
use crate::numeric::sums::add_scaled;
use crate::numeric::team::Team;

/// Slices of several columns have one column after another.
pub struct Regression<'a> {
    pub residuals: &'a [f64],
    /// Orthonormal under the weights, and free of the effects.
    pub basis: &'a [f64],
    pub influences: &'a [f64],
    pub effects: Effects<'a>,
    pub site_of: &'a [u32],
    /// A panel's errors are sums of independent fields. Each row has a period, and each field a loading on it.
    pub period_of: Option<&'a [u32]>,
    pub loadings: Vec<&'a [f64]>,
}

/// The trace and the squares of a quadratic form, from its values on pairs of draws.
#[derive(Clone, Copy, Default)]
struct Traces {
    own: f64,
    own_squares: f64,
    cross_squares: f64,
}

impl Regression<'_> {
    fn rows(&self) -> usize {
        self.residuals.len()
    }

    fn by_site(&self, sites: usize, term: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; sites];
        self.site_of.iter().enumerate().for_each(|(row, &site)| sums[site as usize] += term(row));
        sums
    }

    fn loading(&self, field: usize, row: usize) -> f64 {
        self.period_of.map_or(1.0, |periods| self.loadings[field][periods[row] as usize])
    }

    /// Conley's covariance of the coefficients.
    pub fn covariance(&self, space: &dyn Space, team: Team) -> Result<Vec<f64>> {
        let scores = |influence: &[f64]| self.by_site(space.sites(), |row| influence[row] * self.residuals[row]);
        space.products(&self.influences.chunks(self.rows()).map(scores).collect::<Vec<_>>(), team)
    }

    fn residuals_of(&self, fields: impl Iterator<Item = Vec<f64>>, team: Team) -> Result<Vec<f64>> {
        let mut errors = vec![0.0; self.rows()];
        for (number, field) in fields.enumerate() {
            for (row, (error, &site)) in errors.iter_mut().zip(self.site_of).enumerate() {
                *error += self.loading(number, row) * field[site as usize];
            }
        }
        self.effects.remove(&mut errors, 1e-4, team)?;
        for column in self.basis.chunks(self.rows()) {
            let share = self.effects.inner(column, &errors);
            add_scaled(&mut errors, -share, column);
        }
        Ok(errors)
    }

    fn traces(&self, space: &dyn Space, draws: &[Vec<f64>], team: Team) -> Result<Vec<Traces>> {
        let (mut traces, count) = (Vec::new(), draws.len());
        for influences in self.influences.chunks(self.rows() * (space.batch() / count).max(1)) {
            let scores = |at: usize| {
                self.by_site(space.sites(), |row| influences[at / count * self.rows() + row] * draws[at % count][row])
            };
            let vectors = team.map(influences.len() / self.rows() * count, scores)?;
            let products = space.products(&vectors, team)?;
            for first in (0..vectors.len()).step_by(count) {
                let mut found = Traces::default();
                for (a, b) in (first..first + count).flat_map(|a| (first..first + count).map(move |b| (a, b))) {
                    let product = products[a * vectors.len() + b];
                    found.own += if a == b { product } else { 0.0 };
                    *(if a == b { &mut found.own_squares } else { &mut found.cross_squares }) += product * product;
                }
                traces.push(found);
            }
        }
        Ok(traces)
    }

    /// `tr G` and `tr G²` of each coefficient, from rounds of draws until `κ` is known to about 3%.
    fn sampled_traces(&self, space: &dyn Space, team: Team) -> Result<Vec<[f64; 2]>> {
        let size = if self.rows() > 100_000 { 4 } else { 16 };
        let most = (40_000_000 / self.rows()).clamp(8, 256) / size;
        let round = |number: usize, team: Team| {
            let draw = |at: usize| {
                let mut stream = Stream::new(0, number as u64, at as u64);
                self.residuals_of((0..self.loadings.len().max(1)).map(|_| space.draw(&mut stream)), team.solo())
            };
            self.traces(space, &team.map(size, draw)?.into_iter().collect::<Result<Vec<_>>>()?, team)
        };
        // Small rounds run side by side, and large ones share their own work.
        let (together, outer, inner) = if size == 16 { (2, team, team.solo()) } else { (1, team.solo(), team) };
        let (mut totals, mut rounds) = (vec![[0.0; 2]; self.influences.len() / self.rows()], 0);
        loop {
            for traces in outer.map(together, |number| round(rounds + number, inner))? {
                for (total, found) in totals.iter_mut().zip(traces?) {
                    *total = [
                        total[0] + found.own / size as f64,
                        total[1] + found.cross_squares / (size * (size - 1)) as f64,
                    ];
                }
            }
            rounds += together;
            if rounds >= most || totals.iter().all(|[trace, squares]| trace * trace / squares * size as f64 > 2500.0) {
                return Ok(totals.iter().map(|total| total.map(|sum| sum / rounds as f64)).collect());
            }
        }
    }

    pub fn corrections(&self, space: &dyn Space, team: Team) -> Result<Vec<SmallSampleCorrection>> {
        let traces = match self.period_of.is_none().then(|| space.factor()).flatten() {
            Some(factor) => {
                let draws = factor.into_iter().map(|column| self.residuals_of(std::iter::once(column), team));
                let traces = self.traces(space, &draws.collect::<Result<Vec<_>>>()?, team.solo())?;
                traces.iter().map(|found| [found.own, found.own_squares + found.cross_squares]).collect()
            }
            None => self.sampled_traces(space, team)?,
        };
        team.map(traces.len(), |term| {
            let (influence, [trace, squares]) = (&self.influences[term * self.rows()..], traces[term]);
            let part = |field: usize| {
                space.variance(&self.by_site(space.sites(), |row| influence[row] * self.loading(field, row)))
            };
            let truth: f64 = (0..self.loadings.len().max(1)).map(part).sum();
            SmallSampleCorrection {
                variance_bias_factor: (trace / truth).max(1e-12),
                degrees_of_freedom: (trace * trace / squares).max(1.0),
            }
        })
    }
}
