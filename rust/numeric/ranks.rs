//! Ranks and normal scores. Ties share their mean rank.

use super::field::{Field, Layout, mark_missing};
use distrs::Normal;

/// Fills `sorted` with the observed values and their cells, in rising order.
pub fn sort_observed(layout: &Layout, values: &[f64], sorted: &mut Vec<(f64, usize)>) {
    sorted.clear();
    sorted.extend(values.iter().copied().zip(0..).filter(|&(_, cell)| layout.has(cell)));
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
}

/// Writes `of_rank(rank)` to each cell of `sorted`. Ranks start at 1.
pub fn write_ranks(sorted: &[(f64, usize)], values: &mut [f64], of_rank: impl Fn(f64) -> f64) {
    let mut below = 0;
    for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
        let value = of_rank(below as f64 + 0.5 * (tied.len() + 1) as f64);
        tied.iter().for_each(|&(_, cell)| values[cell] = value);
        below += tied.len();
    }
}

/// With NaN in the missing cells.
pub fn ranks(layout: &Layout, mut values: Vec<f64>) -> Vec<f64> {
    let mut sorted = Vec::new();
    sort_observed(layout, &values, &mut sorted);
    write_ranks(&sorted, &mut values, |rank| rank);
    mark_missing(layout, &mut values);
    values
}

pub fn normal_quantile(probability: f64) -> f64 {
    Normal::ppf(probability, 0.0, 1.0)
}

/// The scores, standardised, and the field's observed values in rising order.
pub fn normal_scores(field: &Field) -> (Field, Vec<f64>) {
    let (mut sorted, mut scores) = (Vec::new(), vec![0.0; field.values.len()]);
    sort_observed(&field.layout, &field.values, &mut sorted);
    write_ranks(&sorted, &mut scores, |rank| normal_quantile((rank - 0.5) / sorted.len() as f64));
    (Field::with_values(&field.layout, scores), sorted.into_iter().map(|(value, _)| value).collect())
}
