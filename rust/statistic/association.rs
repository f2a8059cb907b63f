//! Pearson's or Spearman's correlation with a fixed grid, over the cells that both have.

use super::{Evaluate, Statistic};
use crate::numeric::field::{Field, Layout, mark_missing};
use crate::numeric::sums::dot;
use crate::numeric::team::Team;

pub struct Correlation {
    /// The fixed grid on the common cells, standardised.
    fixed: Field,
    by_rank: bool,
}

/// Replaces the observed values by their ranks. Ties share their mean rank.
fn rank(layout: &Layout, values: &mut [f64], sorted: &mut Vec<(f64, usize)>) {
    sorted.clear();
    sorted.extend(values.iter().copied().zip(0..).filter(|&(_, cell)| layout.has(cell)));
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = 0;
    for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
        tied.iter().for_each(|&(_, cell)| values[cell] = below as f64 + 0.5 * (tied.len() + 1) as f64);
        below += tied.len();
    }
}

/// The ranks, with NaN in the missing cells.
pub fn ranks(layout: &Layout, mut values: Vec<f64>) -> Vec<f64> {
    rank(layout, &mut values, &mut Vec::new());
    mark_missing(layout, &mut values);
    values
}

impl Correlation {
    /// `other` is the layout of the grids that are compared with `fixed`.
    pub fn new(fixed: &Field, other: &Layout, by_rank: bool) -> Self {
        let both = fixed.layout.weights().iter().zip(other.weights()).map(|(a, b)| a * b).collect();
        let (common, values) = (Layout::with_mask(other.shape, both), fixed.values.clone());
        Self { fixed: Field::with_values(&common, if by_rank { ranks(&common, values) } else { values }), by_rank }
    }
}

impl Statistic for Correlation {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let (common, mut sorted) = (&self.fixed.layout, Vec::new());
        Box::new(move |values, out| {
            if self.by_rank {
                rank(common, values, &mut sorted);
            }
            common.center(values);
            let norm = (dot(values, values) * common.observed as f64).sqrt().max(1e-100);
            out[0] = (dot(values, &self.fixed.values) / norm).clamp(-1.0, 1.0);
        })
    }
}
