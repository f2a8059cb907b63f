//! Sums over every position of a box, by running sums along one axis after another.

use super::shape::{Index, Shape};

pub struct WindowSums {
    shape: Shape,
    pub window: Shape,
    buffers: [Vec<f64>; 2],
}

vectorized! {
    /// Slides over the middle axis of `input`, seen as (any, `len`, `inner`).
    fn slide<V>(input: &[f64], len: usize, inner: usize, width: usize, out: &mut [f64]) {
        let positions = len + 1 - width;
        for (input, out) in input.chunks_exact(len * inner).zip(out.chunks_exact_mut(positions * inner)) {
            if inner == 1 {
                let mut total: f64 = input[..width].iter().sum();
                out[0] = total;
                for ((out, entering), leaving) in out[1..].iter_mut().zip(&input[width..]).zip(input) {
                    total += entering - leaving;
                    *out = total;
                }
                continue;
            }
            out[..inner].fill(0.0);
            for line in input.chunks_exact(inner).take(width) {
                out.iter_mut().zip(line).for_each(|(total, value)| *total += value);
            }
            for position in 1..positions {
                let (previous, next) = out[(position - 1) * inner..][..2 * inner].split_at_mut(inner);
                let leaving = &input[(position - 1) * inner..][..inner];
                let entering = &input[(position - 1 + width) * inner..][..inner];
                for i in 0..inner {
                    next[i] = previous[i] + (entering[i] - leaving[i]);
                }
            }
        }
    }
}

impl WindowSums {
    pub fn new(shape: Shape, window: Shape) -> Self {
        Self { shape, window, buffers: [vec![0.0; shape.cells()], vec![0.0; shape.cells()]] }
    }

    /// The sums, laid out as `shape.positions(window)`.
    pub fn of<'a>(&'a mut self, values: &'a [f64]) -> &'a [f64] {
        let mut shape = self.shape;
        let mut started = false;
        for axis in self.window.long_axes() {
            let [last, next] = &mut self.buffers;
            let input = if started { &last[..shape.cells()] } else { values };
            slide(input, shape.0[axis], shape.0[axis + 1..].iter().product(), self.window.0[axis], next);
            shape.0[axis] -= self.window.0[axis] - 1;
            self.buffers.swap(0, 1);
            started = true;
        }
        if started { &self.buffers[0][..shape.cells()] } else { values }
    }
}

/// One sum per cell, over the box on the torus that starts there.
pub fn circular_sums(values: &[f64], shape: Shape, window: Shape) -> Vec<f64> {
    let extended = Shape(std::array::from_fn(|axis| shape.0[axis] + window.0[axis] - 1));
    let mut wrapped = Vec::with_capacity(extended.cells());
    for [i, j, _] in extended.row_starts() {
        let row = &values[shape.flat([i % shape.0[0], j % shape.0[1], 0])..][..shape.0[2]];
        wrapped.extend_from_slice(row);
        wrapped.extend_from_slice(&row[..window.0[2] - 1]);
    }
    WindowSums::new(extended, window).of(&wrapped).to_vec()
}

/// One sum per cell, over the cells of the grid within `reach` of it along every axis.
pub fn neighbourhood_sums(values: &[f64], shape: Shape, reach: usize) -> Vec<f64> {
    let reach: Index = shape.0.map(|side| reach.min(side - 1));
    let extended = Shape(std::array::from_fn(|axis| shape.0[axis] + 2 * reach[axis]));
    let mut padded = vec![0.0; extended.cells()];
    for (start, row) in shape.row_starts().zip(values.chunks(shape.0[2])) {
        padded[extended.flat(super::shape::shifted(start, reach))..][..row.len()].copy_from_slice(row);
    }
    WindowSums::new(extended, Shape(reach.map(|cells| 2 * cells + 1))).of(&padded).to_vec()
}

/// The grid in the first corner of a larger one of zeros.
pub fn padded_to(values: &[f64], shape: Shape, larger: Shape) -> Vec<f64> {
    let mut padded = vec![0.0; larger.cells()];
    for (start, row) in shape.row_starts().zip(values.chunks(shape.0[2])) {
        padded[larger.flat(start)..][..row.len()].copy_from_slice(row);
    }
    padded
}

/// Copies the box of `out`'s shape, `window`, that starts at `corner`.
pub fn copy_window(values: &[f64], shape: Shape, corner: Index, window: Shape, out: &mut [f64]) {
    for (start, row) in window.row_starts().zip(out.chunks_exact_mut(window.0[2])) {
        row.copy_from_slice(&values[shape.flat(super::shape::shifted(corner, start))..][..row.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::shape::shifted;
    use crate::numeric::testing::*;

    #[test]
    fn circular_sums_match_a_direct_sum_for_every_window() {
        let shape = Shape([3, 4, 5]);
        let x = normals(shape.cells(), 2);
        for window in shape.indices().map(|index| Shape(shifted(index, [1; 3]))) {
            let cell = |corner, step| x[shape.flat(shape.wrap(shifted(corner, step).map(|i| i as isize)))];
            let want: Vec<f64> = shape.indices().map(|at| window.indices().map(|step| cell(at, step)).sum()).collect();
            assert_close(&circular_sums(&x, shape, window), &want, 1e-12);
        }
    }
}
