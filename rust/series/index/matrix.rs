//! The sums of a panel with many series, by a matrix product.

use super::table::{Partners, SumPanel, Sums};
use crate::numeric::field::{Field, Layout};
use crate::numeric::panel::{PANEL, ROWS_PER_SUM, Row, narrowed, products};
use crate::numeric::simd::Arithmetic;

pub struct Matrix {
    /// A row for each series.
    values: Vec<f32>,
    /// For each, the index's dates that it lacks.
    unshared: Vec<Vec<u32>>,
}

impl Matrix {
    pub fn new(index: &Layout, series: impl Iterator<Item = Field>) -> Self {
        let mut matrix = Self { values: Vec::new(), unshared: Vec::new() };
        for Field { layout, values, .. } in series {
            let lacked = (0..values.len()).filter(|&t| index.has(t) && !layout.has(t)).map(|t| t as u32);
            matrix.unshared.push(if layout.observed < index.observed { lacked.collect() } else { Vec::new() });
            matrix.values.extend(values.into_iter().map(narrowed));
        }
        matrix
    }
}

vectorized! {
    fn take_out<V>(panel: &[Row], dates: &[u32], sums: &mut Sums) {
        for dates in dates.chunks(ROWS_PER_SUM) {
            let [mut values, mut squares] = [[V::Singles::zero(); 2]; 2];
            for row in dates.iter().map(|&t| &panel[t as usize]) {
                for half in 0..2 {
                    values[half] = values[half] - row.half(half);
                    squares[half] = squares[half].sub_product(row.half(half), row.half(half));
                }
            }
            Row::of(values).add_to(&mut sums.values);
            Row::of(squares).add_to(&mut sums.squares);
        }
    }
}

impl Partners for Matrix {
    fn worker(&self) -> SumPanel<'_> {
        let mut of_series = vec![[0.0; PANEL]; self.unshared.len()];
        Box::new(move |panel, &squares, out| {
            products(&self.values, panel, &mut of_series);
            for ((sums, &products), unshared) in out.iter_mut().zip(&of_series).zip(&self.unshared) {
                *sums = Sums { products, values: [0.0; PANEL], squares };
                take_out(panel, unshared, sums);
            }
        })
    }
}
