//! A centred Gaussian vector, from a factor of its covariance.

use super::{Draw, DrawBatch, Resampler};
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::team::Team;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, linalg::general_mat_mul, s};

const PANEL: usize = 256;

pub struct Gaussian {
    factor: Array2<f64>,
    /// For each panel of columns, the rows up to its last that is not 0. That halves a triangle's work.
    depths: Vec<usize>,
}

impl Gaussian {
    /// A draw is the sum of the rows of `factor`, each times a standard normal.
    pub fn new(factor: &[f64], width: usize) -> Self {
        let depth =
            |first: usize| factor.chunks(width).rposition(|row| row[first..].iter().take(PANEL).any(|&x| x != 0.0));
        let depths = (0..width).step_by(PANEL).map(|first| depth(first).map_or(0, |last| last + 1)).collect();
        Self {
            factor: Array2::from_shape_vec((factor.len() / width, width), factor.to_vec()).expect("whole rows"),
            depths,
        }
    }

    fn draw(&self, streams: &mut [Stream], normals: &mut Vec<f64>, out: &mut [f64]) {
        let ((rank, width), count) = (self.factor.dim(), streams.len());
        normals.resize(count * rank, 0.0);
        streams.iter_mut().zip(normals.chunks_mut(rank)).for_each(|(stream, row)| fill_normals(stream, row));
        let normals = ArrayView2::from_shape((count, rank), normals).expect("whole rows");
        let mut out = ArrayViewMut2::from_shape((count, width), out).expect("whole rows");
        for (first, &depth) in (0..width).step_by(PANEL).zip(&self.depths) {
            let end = width.min(first + PANEL);
            let (left, right) = (normals.slice(s![.., ..depth]), self.factor.slice(s![..depth, first..end]));
            general_mat_mul(1.0, &left, &right, 0.0, &mut out.slice_mut(s![.., first..end]));
        }
    }
}

impl Resampler for Gaussian {
    fn width(&self) -> usize {
        self.factor.ncols()
    }

    fn cost(&self) -> usize {
        self.width() * (1 + self.factor.nrows() / 16)
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut normals = Vec::new();
        Box::new(move |stream, out| self.draw(std::slice::from_mut(stream), &mut normals, out))
    }

    fn batch_worker(&self) -> Option<DrawBatch<'_>> {
        let mut normals = Vec::new();
        Some(Box::new(move |streams, out| self.draw(streams, &mut normals, out)))
    }
}
