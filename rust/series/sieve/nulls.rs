//! Chooses the sieve that each contrast of a regression is tested under, and how many replicates share a refit.
//!
//! On a short series it matters what is put back before the null is fitted, so each contrast has a sieve of its own. On
//! a long one that hardly shows, so all contrasts share the residuals' sieve and its refits.

use super::model::{NoiseModel, Variance};
use super::pivots::Pivots;
use super::spread::SpreadRatio;
use super::wild::{Block, LANES, Loadings, Refit, Refitted, WildSieve};
use crate::numeric::error::Result;
use crate::numeric::simd::Portable;
use crate::numeric::team::Team;
use crate::series::Context;
use crate::series::regression::Term;

/// Replicates share a refit as far as that adds at most this share to the Monte Carlo variance of a 5% point, which
/// is about one over their number in its logarithm. No more than `MOST_PER_REFIT` do.
const ADDED_VARIANCE_SHARE: f64 = 0.25;
const MOST_PER_REFIT: usize = 32;
/// A series counts as long for a contrast if this many replicates can share a refit.
/// Study: `validation/trends.py trend`.
const PER_REFIT_WHEN_LONG: usize = 4;

/// A contrast in the data. The estimate and its variance are of the weights of length 1.
pub struct Estimated<'a> {
    pub term: &'a Term,
    pub estimate: f64,
    /// How many of the studentiser's standard errors its null lies below it.
    pub distance: f64,
    pub spread: SpreadRatio<f64>,
    pub variance: Variance,
}

impl<'a> Estimated<'a> {
    /// Against a null of 0.
    pub fn new(noise: &NoiseModel, term: &'a Term, estimate: f64) -> Self {
        let spread = noise.innovations.spread_ratio(&term.weights.values);
        let [spread_ratio] = spread.of::<Portable, 1>(noise.residuals.as_chunks().0);
        let variance = noise.variance(&term.weights, spread_ratio);
        Self { term, estimate, distance: estimate / variance.studentizing.sqrt(), spread, variance }
    }
}

pub struct Nulls<'a> {
    pub noise: &'a NoiseModel<'a>,
    pub by_rank: bool,
    /// The share of the statistic's variance that these contrasts have. The rest is another sample's.
    pub share: f64,
    pub context: &'a Context<'a>,
    pub team: Team<'a>,
}

impl Nulls<'_> {
    /// A power of two, so that the contrasts of one regression refit the same replicates.
    fn per_refit(&self, loadings: &Loadings) -> usize {
        // A sample adds its share squared of the noise, and may add its share of what is allowed.
        let variance = self.share * (self.noise.refit_variance() + loadings.effective_innovations.recip());
        1 << ((ADDED_VARIANCE_SHARE / variance) as usize).clamp(1, MOST_PER_REFIT).ilog2()
    }

    fn refits<'a>(
        &self,
        sieve: &WildSieve,
        of: impl Iterator<Item = (&'a Estimated<'a>, usize)>,
    ) -> Result<Vec<Vec<Block>>> {
        let refitted = |(each, per_refit): (&'a Estimated, usize)| Refitted {
            weights: &each.term.weights,
            spread: each.spread.in_single_precision(),
            per_refit,
        };
        let studentizer = &self.noise.studentizers.of_replicates;
        let refit = Refit { studentizer, contrasts: of.map(refitted).collect(), by_rank: self.by_rank };
        sieve.refits(&refit, self.context.streams.key, self.context.replicates.div_ceil(LANES), self.team)
    }

    fn under_own_sieve(&self, each: &Estimated, per_refit: usize) -> Result<Pivots> {
        let weights = &each.term.weights;
        let sieve = WildSieve::new(&self.noise.sieve_under_null(weights, each.distance, &each.variance));
        let refits = self.refits(&sieve, [(each, per_refit)].into_iter())?.remove(0);
        Ok(Pivots::new((!self.by_rank).then(|| sieve.loadings(weights)), refits, per_refit, &each.variance))
    }

    pub fn of(&self, contrasts: &[Estimated]) -> Result<Vec<Pivots>> {
        // The estimate of ranks is not linear in the signs.
        if self.by_rank {
            return contrasts.iter().map(|each| self.under_own_sieve(each, 1)).collect();
        }
        let shared = WildSieve::new(&self.noise.sieve);
        let loadings: Vec<Loadings> = contrasts.iter().map(|each| shared.loadings(&each.term.weights)).collect();
        let planned: Vec<_> = contrasts.iter().zip(loadings.iter().map(|loadings| self.per_refit(loadings))).collect();
        let is_long = |per_refit: usize| per_refit as f64 * self.share >= PER_REFIT_WHEN_LONG as f64;
        let mut refits = self.refits(&shared, planned.iter().copied().filter(|each| is_long(each.1)))?.into_iter();

        let pivots = |((each, per_refit), loadings): ((&Estimated, usize), Loadings)| {
            let Some(refits) = is_long(per_refit).then(|| refits.next()).flatten() else {
                return self.under_own_sieve(each, per_refit);
            };
            Ok(Pivots::new(Some(loadings), refits, per_refit, &each.variance))
        };
        planned.into_iter().zip(loadings).map(pivots).collect()
    }
}
