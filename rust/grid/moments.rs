//! The statistics that are means of a field of cell values, products or squared differences.

use crate::numeric::field::Field;
use crate::numeric::pairs::Pairs;
use crate::numeric::shape::Lag;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Term {
    /// The cell itself; the lag is ignored.
    Value,
    Product,
    HalfSquaredDifference,
}

#[derive(Debug, Clone)]
pub struct Moments {
    pub term: Term,
    pub lags: Vec<Lag>,
    /// Whether each is divided by the variance.
    pub standardized: bool,
}

impl Term {
    /// The term at the earlier cell of each pair, and 1 where that pair is complete. Both are 0 elsewhere.
    pub fn field(self, data: &Field, lag: Lag) -> [Vec<f64>; 2] {
        let pairs = Pairs::new(&data.layout, lag);
        let [mut terms, mut weights] = [(); 2].map(|_| vec![0.0; data.values.len()]);
        for cell in pairs.cells().filter(|&cell| data.layout.has(cell) && data.layout.has(cell + pairs.offset)) {
            let (a, b) = (data.values[cell], data.values[cell + pairs.offset]);
            weights[cell] = 1.0;
            terms[cell] = match self {
                Self::Value => a,
                Self::Product => a * b,
                Self::HalfSquaredDifference => 0.5 * (a - b) * (a - b),
            };
        }
        [terms, weights]
    }
}
