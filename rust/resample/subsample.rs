//! Subsampling (Politis and Romano, 1994): replicate `i` is window `i` of the data.

use super::{Draw, Resampler};
use crate::numeric::field::Field;
use crate::numeric::shape::{Index, Shape};
use crate::numeric::team::Team;
use crate::numeric::window::copy_window;

pub struct Subsample {
    shape: Shape,
    values: Vec<f64>,
    window: Shape,
    step: Index,
    windows: Shape,
}

impl Subsample {
    pub fn new(field: &Field, window: Shape, step: Index) -> Self {
        let positions = field.shape().positions(window);
        let windows = Shape(std::array::from_fn(|axis| positions.0[axis].div_ceil(step[axis])));
        Self { shape: field.shape(), values: field.values.clone(), window, step, windows }
    }
}

impl Resampler for Subsample {
    fn width(&self) -> usize {
        self.window.cells()
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        Box::new(|stream, out| {
            let index = self.windows.index(stream.replicate() as usize);
            let corner = std::array::from_fn(|axis| index[axis] * self.step[axis]);
            copy_window(&self.values, self.shape, corner, self.window, out);
        })
    }
}
