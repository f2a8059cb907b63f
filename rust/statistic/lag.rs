//! The covariance, the correlogram and the semivariogram, over the complete pairs inside the grid.

use super::{Evaluate, Statistic};
use crate::fit::moments::{Moments, Term};
use crate::numeric::field::Layout;
use crate::numeric::pairs::{LagProducts, Pairs, semivariance};
use crate::numeric::team::Team;

pub struct LagStatistic {
    layout: Layout,
    standardized: bool,
    /// The products that are asked for, and then lag 0 if it divides the result.
    products: LagProducts,
    differences: Vec<Pairs>,
}

impl LagStatistic {
    pub fn new(layout: Layout, moments: &Moments) -> Self {
        let (mut products, differences) = match moments.term {
            Term::HalfSquaredDifference => (vec![], moments.lags.iter().map(|&lag| Pairs::new(&layout, lag)).collect()),
            _ => (moments.lags.clone(), vec![]),
        };
        products.extend(moments.standardized.then_some([0; 3]));
        Self { products: LagProducts::new(&layout, &products), layout, standardized: moments.standardized, differences }
    }
}

impl Statistic for LagStatistic {
    fn width(&self) -> usize {
        self.differences.len() + self.products.divisors.len() - usize::from(self.standardized)
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut means = vec![0.0; self.differences.len() + self.products.divisors.len()];
        Box::new(move |values, out| {
            let (differences, products) = means.split_at_mut(self.differences.len());
            if !products.is_empty() {
                self.layout.center(values);
                self.products.means(values, products);
            }
            for (mean, pairs) in differences.iter_mut().zip(&self.differences) {
                *mean = semivariance(pairs, values, self.layout.mask.as_deref());
            }
            let divisor = if self.standardized { means[out.len()] } else { 1.0 };
            out.iter_mut().zip(&means).for_each(|(value, mean)| *value = mean / divisor);
        })
    }
}
