//! The wild sieve's tests of the contrasts of one regression.

use super::model::{NoiseModel, RESTORED_ERRORS, innovations_of};
use super::nulls::{Estimated, Nulls};
use super::pivots::Pivots;
use super::studentize::{Studentizers, as_lanes};
use crate::numeric::error::Result;
use crate::numeric::simd::Portable;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::series::Context;
use crate::series::ranked::{Ranked, SenSlope};
use crate::series::slope::{Fitted, Tested};

/// The null at the end of a 95% interval lies about this many standard errors from the estimate.
const AT_END_OF_INTERVAL: f64 = 2.0;

fn sen_slope(fitted: &Fitted, ranked: &Ranked) -> Result<SenSlope> {
    let (order, weights) = (fitted.settings.order, &ranked.term.weights);
    let studentizer = &Studentizers::of(fitted.regression, order).of_data;
    let [of_least_squares] = weights.variance::<Portable, f64, 1>(&studentizer.yule_walker(&fitted.residuals));
    let spread = innovations_of(fitted.regression, &ranked.residuals(), order).spread_ratio(&weights.values);
    let statistic = |scores: Vec<f64>| {
        let mut residuals = as_lanes(&scores);
        studentizer.remove_fit::<Portable, 1>(&mut residuals, &mut Vec::new());
        let [variance] = studentizer.variance::<Portable, 1>(&residuals, weights, &spread);
        dot(&weights.values, &scores) / variance.sqrt().max(ranked.least_error())
    };
    ranked.with_curve(statistic, ranked.term.length * of_least_squares.sqrt())
}

/// One for each contrast that can be estimated.
pub fn slopes(fitted: &Fitted, context: &Context, team: Team) -> Result<Vec<Tested>> {
    let Fitted { settings, regression, .. } = fitted;
    let sen = fitted.ranked.as_ref().map(|ranked| sen_slope(fitted, ranked)).transpose()?;
    // Ranks look less persistent than what they rank, so the sieve is fitted to normal scores.
    let latent = fitted.ranked.as_ref().zip(sen.as_ref()).map(|(ranked, sen)| {
        let limit = RESTORED_ERRORS * sen.standard_error;
        ranked.normal_scores(ranked.slope - ranked.slope.clamp(-limit, limit))
    });
    let residuals = latent.clone().map_or_else(|| fitted.residuals.clone(), |latent| regression.residuals(latent));
    let noise = NoiseModel::new(regression, residuals, settings.order);

    let estimated = |(number, term)| {
        let estimate = fitted.estimate(number, term, latent.as_deref().unwrap_or(fitted.values));
        let found = Estimated::new(&noise, term, estimate);
        let at_end = AT_END_OF_INTERVAL.copysign(found.distance);
        Estimated { distance: if settings.for_intervals { at_end } else { found.distance }, ..found }
    };
    let estimated: Vec<_> = regression.estimable().map(estimated).collect();
    let nulls = Nulls { noise: &noise, by_rank: sen.is_some(), share: 1.0, context, team }.of(&estimated)?;
    let scores_of = |each: &Estimated| noise.innovations.scores(&each.term.weights.values, &noise.residuals);
    let scores: Vec<_> = estimated.iter().filter(|_| settings.keeps_covariances).map(scores_of).collect();
    let tested = |(at, (each, pivots)): (usize, (&Estimated, Pivots))| {
        let variance = &each.variance;
        Tested {
            estimate: each.estimate,
            error: variance.reported.sqrt(),
            sen: sen.as_ref().map(|sen| sen.widened((variance.reported / variance.studentizing).sqrt())),
            effective_dates: each.spread.effective_dates,
            covariances: scores.iter().map(|other| dot(other, &scores[at])).collect(),
            null: Box::new(pivots),
            described: context.is_lone.then(|| serde_json::json!({ "favoured": [noise.described(settings.order)] })),
        }
    };
    Ok(estimated.iter().zip(nulls).enumerate().map(tested).collect())
}
