//! The wild sieve's test of a difference of means. Each sample has random streams of its own.

use super::model::{NoiseModel, RESTORED_ERRORS};
use super::nulls::{Estimated, Nulls};
use super::pivots::{Draws, Pivots};
use super::rotation::Rotation;
use crate::engine::Streams;
use crate::numeric::error::Result;
use crate::numeric::sums::add_scaled;
use crate::numeric::team::Team;
use crate::series::difference::Compared;
use crate::series::sample_mean::SampleMean;
use crate::series::{Context, Null};

// The study of these constants is `validation/differences.py`.

/// Up to so many independent values are rotated, and more have their signs flipped.
pub const MOST_ROTATED: usize = 100;
/// Removing two means also removes low-frequency power, so up to this many standard errors of their difference are
/// put back before the nulls are fitted.
const RESTORED_OF_DIFFERENCE: f64 = 2.0;

/// What draws one sample's mean.
enum Source {
    /// With the factor to the shared unit.
    Sieve(Pivots, f64),
    Rotation(Rotation),
}

struct DifferenceNull {
    sources: Vec<(u64, Source)>,
    /// What the redone t statistics are multiplied by.
    weight: f64,
}

impl Null for DifferenceNull {
    fn fill(&self, _: Streams, out: &mut [f64], team: Team) -> Result<()> {
        let mut variances = vec![f64::MIN_POSITIVE; out.len()];
        out.fill(0.0);
        // The draws are symmetric, so their sum serves for their difference.
        for (key, source) in &self.sources {
            let (Draws { estimates, variances: own }, factor) = match source {
                Source::Sieve(pivots, factor) => (pivots.draws(*key, out.len(), team)?, *factor),
                Source::Rotation(rotation) => (rotation.draws(*key, out.len()), 1.0),
            };
            add_scaled(out, factor, &estimates);
            add_scaled(&mut variances, factor * factor, &own);
        }
        out.iter_mut().zip(variances).for_each(|(value, variance)| *value *= self.weight / variance.sqrt());
        team.count_done(out.len());
        Ok(())
    }
}

struct Sample<'a> {
    mean: &'a SampleMean<'a>,
    /// `None` for a few independent values, and for a sample without noise.
    sieve: Option<(NoiseModel<'a>, Estimated<'a>)>,
    /// The mean's variance as it is reported, and the part of that which replicates redo.
    variance: f64,
    redone_variance: f64,
}

impl<'a> Sample<'a> {
    fn new(mean: &'a SampleMean, order: Option<usize>) -> Self {
        let Some((regression, term)) = mean.fit.filter(|_| mean.has_noise()) else {
            let variance = mean.error_if_independent().standard_error.powi(2);
            return Self { mean, sieve: None, variance, redone_variance: variance };
        };
        let noise = NoiseModel::new(regression, mean.residuals.clone(), order);
        let estimated = Estimated::new(&noise, term, 0.0);
        let [variance, redone_variance] =
            [estimated.variance.reported, estimated.variance.studentizing].map(|each| mean.factor().powi(2) * each);
        Self { mean, sieve: Some((noise, estimated)), variance, redone_variance }
    }

    /// `restored` is in the shared unit.
    fn rotation(&self, restored: f64) -> Source {
        let SampleMean { residuals, scale, layout, .. } = self.mean;
        let observed = residuals.iter().enumerate().filter(|&(place, _)| layout.has(place));
        Source::Rotation(Rotation { values: observed.map(|(place, each)| (place, scale * each + restored)).collect() })
    }
}

/// `difference` is in the unit that the `means` share.
pub fn difference(
    means: &[SampleMean],
    difference: f64,
    order: Option<usize>,
    context: &Context,
    team: Team,
) -> Result<Compared> {
    let samples: Vec<Sample> = means.iter().map(|mean| Sample::new(mean, order)).collect();
    let variances: Vec<f64> = samples.iter().map(|sample| sample.variance).collect();
    let redone_variance: f64 = samples.iter().map(|sample| sample.redone_variance).sum();
    let squared_weights: f64 = means.iter().map(|mean| mean.squared_weights).sum();
    let described = |sample: &Sample| sample.sieve.as_ref().map(|(noise, _)| noise.described(order));
    let described = serde_json::json!({ "favoured": samples.iter().map(described).collect::<Vec<_>>() });

    let mut sources = Vec::new();
    for (mut sample, (sign, key)) in samples.into_iter().zip([(1.0, context.streams.key), (-1.0, !context.streams.key)])
    {
        let (distance, share) = (sign * difference / redone_variance.sqrt(), sample.redone_variance / redone_variance);
        if let Some((noise, mut estimated)) = sample.sieve.take() {
            estimated.distance = distance.clamp(-RESTORED_OF_DIFFERENCE, RESTORED_OF_DIFFERENCE) * share.sqrt();
            let context = &Context { streams: Streams { key, ..context.streams }, ..context.clone() };
            let pivots = Nulls { noise: &noise, by_rank: false, share, context, team }.of(&[estimated])?.remove(0);
            sources.push((key, Source::Sieve(pivots, sample.mean.factor())));
        } else if sample.mean.has_noise() {
            // A small sample's variance may be low by chance, so its size counts too.
            let share = (share + sample.mean.squared_weights / squared_weights) / 2.0;
            let restored = share * distance.clamp(-RESTORED_ERRORS, RESTORED_ERRORS) * redone_variance.sqrt();
            sources.push((key, sample.rotation(restored)));
        }
    }
    let variance: f64 = variances.iter().sum();
    let null = Box::new(DifferenceNull { sources, weight: (redone_variance / variance).sqrt() });
    Ok(Compared { standard_error: variance.sqrt(), variances, null, described: Some(described) })
}
