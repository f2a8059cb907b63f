//! A difference of means, under the averaged noise.

use super::{Averaged, StudentNull};
use crate::dependence::time::pool::Witness;
use crate::dependence::time::{Error, Favoured, Model, Report, Sample, Sum, TERMS, error_of_sum};
use crate::numeric::sums::add_scaled;
use crate::series::Context;
use crate::series::difference::Compared;
use crate::series::sample_mean::SampleMean;
use std::rc::Rc;

/// A sample's mean is over its own dates, so a drift within them is no noise.
const BENDS_OF_MEAN: [i32; 1] = [1];

/// Those that have noise, each with its place.
fn noisy<'a>(means: &'a [SampleMean]) -> impl Iterator<Item = (usize, &'a SampleMean<'a>)> {
    means.iter().enumerate().filter(|(_, mean)| mean.has_noise())
}

fn model_of<'a>(mean: &SampleMean<'a>, method: &Averaged, dates: &[f64]) -> &'a Model {
    method.model(mean.fit.expect("a series has a fit").0, dates, &BENDS_OF_MEAN)
}

/// Each sample counts as a series of the map.
pub fn witnesses_of_means(means: &[SampleMean], method: &Averaged, context: &Context) -> Vec<Witness> {
    let witness = |(at, mean)| model_of(mean, method, context.dates_of(at)).witness(&mean.observed_residuals());
    noisy(means).map(witness).collect()
}

/// `own` has the error of each sample that has noise, and `terms` gives the whitened terms of each of those.
fn compared(
    means: &[SampleMean],
    (error, own): (Error, Vec<Error>),
    terms: impl Fn(usize) -> Vec<f64>,
    method: &Averaged,
    context: &Context,
) -> Compared {
    let total: f64 = own.iter().map(|each| each.standard_error.powi(2)).sum();
    let (mut variances, mut scores) = (vec![0.0; means.len()], vec![0.0; context.replicates]);
    for (number, (at, _)) in noisy(means).enumerate() {
        variances[at] = own[number].standard_error.powi(2);
        add_scaled(&mut scores, (variances[at] / total).sqrt(), &method.null_scores(at, || terms(number), context));
    }
    let null = Box::new(StudentNull { error, scores: Rc::new(scores) });
    Compared { standard_error: error.standard_error, variances, null, described: None }
}

fn total(errors: impl Iterator<Item = Error>) -> Error {
    errors.reduce(error_of_sum).expect("a sample has noise")
}

/// Welch's test.
fn of_independent(means: &[SampleMean], method: &Averaged, context: &Context) -> Compared {
    let own: Vec<Error> = noisy(means).map(|(_, mean)| mean.error_if_independent()).collect();
    let terms = |number: usize| {
        let residuals = noisy(means).nth(number).expect("it has noise").1.observed_residuals();
        method.plans.of_length(residuals.len()).of(&residuals).into_iter().skip(1).take(TERMS).collect()
    };
    compared(means, (total(own.iter().copied()), own), terms, method, context)
}

/// At least one of the `means` has noise.
pub fn difference(
    means: &[SampleMean],
    method: &Averaged,
    is_independent: bool,
    unit: f64,
    context: &Context,
) -> Compared {
    if is_independent {
        return of_independent(means, method, context);
    }
    let sample = |(at, mean): (usize, &SampleMean<'_>)| {
        let model = model_of(&means[at], method, context.dates_of(at));
        Sample::new(model.weigh(mean.observed_residuals(), method.prior.as_deref()), mean.factor())
    };
    let samples: Vec<Sample> = noisy(means).map(sample).collect();
    let sum = match &samples[..] {
        [first, second] => Sum::of(first, second),
        _ => Sum {
            error: samples[0].error,
            mixture: samples[0].mixture.clone(),
            weights: samples[0].weighed.weights.clone(),
        },
    };
    let described = context.is_lone.then(|| {
        let mut favoured: Vec<_> = means.iter().map(|_| None).collect();
        noisy(means).zip(&samples).for_each(|((at, _), sample)| favoured[at] = Some(Favoured::of(&sample.weighed)));
        let under_ar1 = noisy(means).zip(&samples).map(|((_, mean), sample)| {
            let error = sample.weighed.error_under_ar1(0);
            Error { standard_error: mean.factor() * error.standard_error, ..error }
        });
        let report = Report::new(&sum.mixture, &sum.weights, total(under_ar1), unit);
        serde_json::json!({ "favoured": favoured, "report": report })
    });
    let own = samples.iter().map(|sample| sample.error).collect();
    let terms = |number: usize| samples[number].weighed.whitened_terms();
    Compared { described, ..compared(means, (sum.error, own), terms, method, context) }
}
