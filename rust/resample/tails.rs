//! Fields whose extreme values cluster more than a Gaussian copula says, as those of a speed or an energy do.
//!
//! The latent field is then fitted to one tail alone: to the data with all their other values tied.
//! The study of the constants is `validation/scales.py peaks`.

use super::marginal::LatentCorrelation;
use crate::numeric::field::Field;
use crate::numeric::pairs::LagProducts;
use crate::numeric::ranks::{normal_quantile, normal_scores};
use crate::numeric::shape::evenly;
use serde::Deserialize;

/// The share of the values that a tail has.
const TAIL_SHARE: f64 = 0.125;
/// A tail clusters if it raises the latent correlation of neighbours by this much over the root of the count.
const CRITICAL_RISE: f64 = 2.6;
/// The background must also show this share of that correlation in the whole field. Otherwise it is a signal's.
const LEAST_SHARE_IN_BACKGROUND: f64 = 0.4;
/// What ties do to a correlation is worked out from so many quantiles.
const QUANTILES: usize = 512;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    Upper,
    Lower,
}

impl Side {
    /// The `sorted` values with all but this tail tied, and the normal `scores` of the same values tied likewise.
    pub fn alone(self, scores: &Field, sorted: &[f64]) -> (Field, Vec<f64>) {
        let n = sorted.len();
        let in_tail = (TAIL_SHARE * n as f64) as usize;
        let (sign, edge) = if self == Self::Upper { (1.0, sorted[n - 1 - in_tail]) } else { (-1.0, sorted[in_tail]) };
        let n_tied = sorted.iter().filter(|&&value| sign * value <= sign * edge).count();
        let tied_share = n_tied as f64 / n as f64;
        let tied_score = sign * normal_quantile(tied_share / 2.0);
        let threshold = if n_tied < n { normal_quantile(tied_share) } else { f64::INFINITY };
        let tie = |score: &f64| {
            let score = scores.offset + scores.scale * score;
            if sign * score > threshold { score } else { tied_score }
        };
        let tied = sorted.iter().map(|&value| if sign * value > sign * edge { value } else { edge });
        (Field::with_values(&scores.layout, scores.values.iter().map(tie).collect()), tied.collect())
    }
}

/// The correlation of neighbours in the Gaussian field whose scores, with the ties of `sorted`, these are.
fn latent_correlation(scores: &Field, sorted: &[f64]) -> f64 {
    let axes = scores.shape().long_axes();
    let steps: Vec<[isize; 3]> = axes.map(|axis| std::array::from_fn(|other| isize::from(other == axis))).collect();
    let products = LagProducts::of(&scores.layout, &steps, &scores.values);
    let quantiles: Vec<f64> = evenly(sorted.len(), QUANTILES).map(|rank| sorted[rank]).collect();
    LatentCorrelation::new(&quantiles).of(products.iter().sum::<f64>() / steps.len() as f64)
}

/// `None` if the data have too many ties to have that tail.
fn correlation_in_tail(side: Side, scores: &Field, sorted: &[f64]) -> Option<f64> {
    let (tied_scores, tied) = side.alone(scores, sorted);
    (tied[0] < tied[tied.len() - 1]).then(|| latent_correlation(&tied_scores, &tied))
}

/// The one of `sides` that clusters most in the `background` of a field, if clearly more than all the values do.
pub fn clustered_tail(field: &Field, background: &Field, sides: &[Side]) -> Option<Side> {
    let (scores, sorted) = normal_scores(background);
    let least = latent_correlation(&scores, &sorted) + CRITICAL_RISE / (sorted.len() as f64).sqrt();
    let of_tails = sides.iter().filter_map(|&side| Some((side, correlation_in_tail(side, &scores, &sorted)?)));
    let (side, correlation) =
        of_tails.filter(|&(_, correlation)| correlation > least).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (scores, sorted) = normal_scores(field);
    (correlation > LEAST_SHARE_IN_BACKGROUND * correlation_in_tail(side, &scores, &sorted)?).then_some(side)
}
