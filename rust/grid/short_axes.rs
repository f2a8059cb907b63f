//! Axes too short to show how dependence dies out. Their cells must move together.
//!
//! No study in `validation/` measures the constants.

use crate::numeric::field::Field;
use crate::numeric::pairs::LagProducts;
use crate::numeric::shape::Shape;
use crate::numeric::sums::{add_scaled, sum};

/// The correlation across half an axis from which it is short.
const STILL_HIGH: f64 = 0.3;
/// An axis is also short if it has fewer cells than `FEW_CELLS`, another is `MUCH_LONGER` times as long, and the
/// correlation of its neighbours is beyond `NOTICEABLE`.
const FEW_CELLS: usize = 8;
const MUCH_LONGER: usize = 10;
const NOTICEABLE: f64 = 0.1;
/// What the other axes must hold between them, to be resampled alone.
const FEWEST_LEFT: usize = 24;

pub fn short_axes(field: &Field) -> [bool; 3] {
    let shape = field.shape();
    let mut short = [false; 3];
    let longest = shape.0.into_iter().max().unwrap_or(1);
    for axis in shape.long_axes().filter(|&axis| shape.0[axis] < longest) {
        let side = shape.0[axis];
        let lags = [side / 2, 1].map(|step| std::array::from_fn(|a| if a == axis { step as isize } else { 0 }));
        let correlations = LagProducts::of(&field.layout, &lags, &field.values);
        let across_half = correlations[0];
        let of_neighbours = correlations[1];
        let is_thin = side < FEW_CELLS && longest >= MUCH_LONGER * side;
        short[axis] = across_half > STILL_HIGH || (is_thin && of_neighbours.abs() > NOTICEABLE);
    }
    let left: usize = (0..3).filter(|&axis| !short[axis]).map(|axis| shape.0[axis]).product();
    if left < FEWEST_LEFT { [false; 3] } else { short }
}

/// The means over the `whole` axes, as a complete field without those axes.
pub fn pooled(values: &[f64], shape: Shape, whole: [bool; 3]) -> Field {
    let kept = Shape(std::array::from_fn(|axis| if whole[axis] { 1 } else { shape.0[axis] }));
    let mut means = vec![0.0; kept.cells()];
    let share = kept.cells() as f64 / shape.cells() as f64;
    for (start, row) in shape.row_starts().zip(values.chunks(shape.0[2])) {
        let target = &mut means[kept.flat(std::array::from_fn(|axis| start[axis] % kept.0[axis]))..];
        if whole[2] { target[0] += share * sum(row) } else { add_scaled(target, share, row) }
    }
    Field::new(kept.squeezed(), means)
}

/// The sums over boxes of one `side`, as a field. Cells beyond the last whole box are left out.
pub fn coarsened(field: &Field, side: usize) -> Field {
    let shape = field.shape();
    let coarse = Shape(shape.0.map(|len| (len / side).max(1)));
    let mut sums = vec![0.0; coarse.cells()];
    for (start, row) in shape.row_starts().zip(field.values.chunks(shape.0[2])) {
        let [i, j, _] = start.map(|at| at / side);
        if i < coarse.0[0] && j < coarse.0[1] {
            let boxes = sums[coarse.flat([i, j, 0])..].iter_mut().zip(row.chunks_exact(side));
            boxes.for_each(|(total, values)| *total += values.iter().sum::<f64>());
        }
    }
    Field::new(coarse, sums)
}
