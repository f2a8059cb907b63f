//! Pearson's or Spearman's correlation with a fixed grid, over the cells that both have.

use super::{Evaluate, Statistic};
use crate::numeric::field::{Field, Layout};
use crate::numeric::ranks::{ranks, sort_observed, write_ranks};
use crate::numeric::real_fft::{RealFft, fast_length};
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::numeric::window::padded_to;

pub struct Correlation {
    /// The fixed grid on the common cells, standardised.
    fixed: Field,
    by_rank: bool,
}

/// The variance of the correlation of two independent fields with these very autocovariances
/// (Clifford, Richardson and Hémon, 1989). No pair wraps round an edge.
pub fn variance_from_pairs(x: &Field, y: &Field) -> f64 {
    let shape = x.shape();
    let doubled = Shape(shape.0.map(|side| if side > 1 { fast_length(2 * side - 1) } else { 1 }));
    let fft = RealFft::new(doubled);
    let power = |field: &Field| {
        fft.unpack(fft.forward(&padded_to(&field.values, shape, doubled), &mut fft.scratch()), |re, im| {
            re * re + im * im
        })
    };
    let products = doubled.half().indices().zip(power(x).into_iter().zip(power(y)));
    let total: f64 = products.map(|(j, (a, b))| doubled.multiplicity(j[2]) * a * b).sum();
    total / doubled.cells() as f64 / (x.layout.observed as f64).powi(3)
}

impl Correlation {
    /// `other` is the layout of the grids that are compared with `fixed`.
    pub fn new(fixed: &Field, other: &Layout, by_rank: bool) -> Self {
        let both = fixed.layout.weights().iter().zip(other.weights()).map(|(a, b)| a * b).collect();
        let common = Layout::with_mask(other.shape, both);
        let values = fixed.values.clone();
        Self { fixed: Field::with_values(&common, if by_rank { ranks(&common, values) } else { values }), by_rank }
    }
}

impl Statistic for Correlation {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let common = &self.fixed.layout;
        let mut sorted = Vec::new();
        Box::new(move |values, out| {
            if self.by_rank {
                sort_observed(common, values, &mut sorted);
                write_ranks(&sorted, values, |rank| rank);
            }
            common.center(values);
            let norm = (dot(values, values) * common.observed as f64).sqrt().max(1e-100);
            out[0] = (dot(values, &self.fixed.values) / norm).clamp(-1.0, 1.0);
        })
    }
}
