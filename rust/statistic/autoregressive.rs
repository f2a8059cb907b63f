//! The Yule-Walker coefficients of an autoregression of fixed order.

use super::{Evaluate, Statistic};
use crate::autoregression::model::{YuleWalker, offsets};
use crate::numeric::field::Layout;
use crate::numeric::team::Team;

pub struct Coefficients {
    layout: Layout,
    equations: YuleWalker,
    count: usize,
}

impl Coefficients {
    pub fn new(layout: Layout, order: usize) -> Self {
        let offsets = offsets(layout.shape, order);
        Self { equations: YuleWalker::new(&layout, &offsets), layout, count: offsets.len() }
    }
}

impl Statistic for Coefficients {
    fn width(&self) -> usize {
        self.count
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut scratch = self.equations.scratch();
        Box::new(move |values, out| {
            self.layout.center(values);
            if self.equations.solve(values, &mut scratch, out).is_none() {
                out.fill(f64::NAN);
            }
        })
    }
}
