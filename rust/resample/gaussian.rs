//! A centred Gaussian vector, from a factor of its correlation. Its sums have single precision, as the normals do.

use super::{Draw, DrawBatch, Resampler};
use crate::numeric::panel::narrowed;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::team::Team;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, linalg::general_mat_mul, s};

const COLUMNS_AT_ONCE: usize = 256;

pub struct Gaussian {
    factor: Array2<f32>,
    /// For each group of columns, the rows up to its last that is not 0. That halves a triangle's work.
    depths: Vec<usize>,
}

impl Gaussian {
    /// A draw is the sum of the rows of `factor`, each times a standard normal.
    pub fn new(factor: &[f64], width: usize) -> Self {
        let depth = |first: usize| {
            factor.chunks(width).rposition(|row| row[first..].iter().take(COLUMNS_AT_ONCE).any(|&x| x != 0.0))
        };
        let depths = (0..width).step_by(COLUMNS_AT_ONCE).map(|first| depth(first).map_or(0, |last| last + 1)).collect();
        let singles = factor.iter().copied().map(narrowed).collect();
        Self { factor: Array2::from_shape_vec((factor.len() / width, width), singles).expect("whole rows"), depths }
    }

    fn draw(&self, streams: &mut [Stream], Scratch { one, normals, sums }: &mut Scratch, out: &mut [f64]) {
        let (rank, width) = self.factor.dim();
        let count = streams.len();
        one.resize(rank, 0.0);
        normals.clear();
        for stream in streams {
            fill_normals(stream, one);
            normals.extend(one.iter().map(|&normal| normal as f32));
        }
        let normals = ArrayView2::from_shape((count, rank), normals).expect("whole rows");
        for (first, &depth) in (0..width).step_by(COLUMNS_AT_ONCE).zip(&self.depths) {
            let columns = COLUMNS_AT_ONCE.min(width - first);
            sums.resize(count * columns, 0.0);
            let mut product = ArrayViewMut2::from_shape((count, columns), sums).expect("whole rows");
            let (left, right) =
                (normals.slice(s![.., ..depth]), self.factor.slice(s![..depth, first..first + columns]));
            general_mat_mul(1.0, &left, &right, 0.0, &mut product);
            for (row, sums) in out.chunks_exact_mut(width).zip(sums.chunks_exact(columns)) {
                row[first..].iter_mut().zip(sums).for_each(|(value, &sum)| *value = f64::from(sum));
            }
        }
    }
}

#[derive(Default)]
struct Scratch {
    one: Vec<f64>,
    normals: Vec<f32>,
    sums: Vec<f32>,
}

impl Resampler for Gaussian {
    fn width(&self) -> usize {
        self.factor.ncols()
    }

    fn cost(&self) -> usize {
        self.width() * (1 + self.factor.nrows() / 16)
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut scratch = Scratch::default();
        Box::new(move |stream, out| self.draw(std::slice::from_mut(stream), &mut scratch, out))
    }

    fn batch_worker(&self) -> Option<DrawBatch<'_>> {
        let mut scratch = Scratch::default();
        Some(Box::new(move |streams, out| self.draw(streams, &mut scratch, out)))
    }
}
