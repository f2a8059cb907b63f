//! The contrasts of one regression, under the averaged noise.

use super::{Averaged, StudentNull};
use crate::dependence::time::pool::Witness;
use crate::dependence::time::{Error, Favoured, Model, Report};
use crate::numeric::error::Result;
use crate::numeric::sums::dot;
use crate::series::Context;
use crate::series::ranked::{Ranked, SenSlope};
use crate::series::slope::{Fitted, Tested};
use std::rc::Rc;

/// The null of a trend is a constant mean, so a parabola or a cubic is no noise.
const BENDS_OF_TREND: [i32; 2] = [2, 3];

fn model_of<'a>(fitted: &Fitted<'a>, method: &Averaged, context: &Context) -> &'a Model {
    method.model(fitted.regression, context.dates_of(0), if fitted.settings.is_trend { &BENDS_OF_TREND } else { &[] })
}

/// On the observed dates. For Sen's slope they are of the ranks.
fn residuals_of(fitted: &Fitted) -> Vec<f64> {
    let of_ranks = fitted.ranked.as_ref().map(Ranked::residuals);
    fitted.regression.design.observed_of(of_ranks.as_ref().unwrap_or(&fitted.residuals))
}

pub fn witness_of_slopes(fitted: &Fitted, method: &Averaged, context: &Context) -> Witness {
    model_of(fitted, method, context).witness(&residuals_of(fitted))
}

/// Each trial slope gets the test of least squares, on the ranks that it leaves. The error is that at the slope 0.
fn sen_slope(fitted: &Fitted, ranked: &Ranked, model: &Model, prior: Option<&[f64]>) -> Result<(SenSlope, Error)> {
    let error_of = |residuals: &[f64], prior| {
        let weighed = model.weigh(fitted.regression.design.observed_of(residuals), prior);
        weighed.mixture(0).0.error(&weighed.weights)
    };
    let at_zero = error_of(&ranked.residuals_of(ranked.ranks(0.0)), prior);
    let statistic = |ranks: Vec<f64>| {
        let estimate = dot(&ranked.term.weights.values, &ranks);
        let error = error_of(&ranked.residuals_of(ranks), prior);
        // One critical value serves all the trials, so each is put on the same degrees of freedom.
        at_zero.student().as_far_out(estimate / error.standard_error.max(ranked.least_error()), error.student())
    };
    let of_least_squares = ranked.term.length * error_of(&fitted.residuals, None).standard_error;
    Ok((ranked.with_curve(statistic, of_least_squares)?, at_zero))
}

/// One for each contrast that can be estimated.
pub fn slopes(fitted: &Fitted, method: &Averaged, context: &Context) -> Result<Vec<Tested>> {
    let (model, prior) = (model_of(fitted, method, context), method.prior.as_deref());
    let weighed = model.weigh(residuals_of(fitted), prior);
    let null_scores = Rc::new(method.null_scores(0, || weighed.whitened_terms(), context));

    let mut found = Vec::new();
    for (place, (number, term)) in fitted.regression.estimable().enumerate() {
        let (mixture, spread) = weighed.mixture(place);
        let error = mixture.error(&weighed.weights);
        let sen = fitted.ranked.as_ref().map(|ranked| sen_slope(fitted, ranked, model, prior)).transpose()?;
        let described = context.is_lone.then(|| {
            let of_sen = |(sen, at_zero): &(SenSlope, Error)| {
                Error { standard_error: sen.standard_error, ..*at_zero }.half_width() / error.half_width()
            };
            let unit = fitted.scale() * sen.as_ref().map_or(term.length, of_sen);
            let report = Report::new(&mixture, &weighed.weights, weighed.error_under_ar1(place), unit);
            serde_json::json!({ "favoured": [Favoured::of(&weighed)], "report": report })
        });
        found.push(Tested {
            estimate: fitted.estimate(number, term, fitted.values),
            error: error.standard_error,
            effective_dates: spread.effective_dates,
            covariances: if fitted.settings.keeps_covariances { weighed.covariances(place) } else { Vec::new() },
            null: Box::new(StudentNull { error: sen.as_ref().map_or(error, |sen| sen.1), scores: null_scores.clone() }),
            sen: sen.map(|sen| sen.0),
            described,
        });
    }
    Ok(found)
}
