//! A centred Gaussian vector, from a factor of its covariance.

use super::{Draw, Resampler};
use crate::numeric::linalg::add_combination;
use crate::numeric::stream::fill_normals;
use crate::numeric::team::Team;

pub struct Gaussian {
    /// The factor, in panels of `PANEL` columns, so that each panel is read straight through.
    panels: Vec<f64>,
    rank: usize,
    width: usize,
}

const PANEL: usize = 16;

impl Gaussian {
    /// A draw is the sum of the rows of `factor`, each times a standard normal.
    pub fn new(factor: &[f64], width: usize) -> Self {
        let rank = factor.len() / width;
        let mut panels = vec![0.0; rank * width.next_multiple_of(PANEL)];
        for (row, values) in factor.chunks_exact(width).enumerate() {
            for (panel, values) in values.chunks(PANEL).enumerate() {
                panels[(panel * rank + row) * PANEL..][..values.len()].copy_from_slice(values);
            }
        }
        Self { panels, rank, width }
    }
}

impl Resampler for Gaussian {
    fn width(&self) -> usize {
        self.width
    }

    fn cost(&self) -> usize {
        self.width * (1 + self.rank / 16)
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut normals = vec![0.0; self.rank];
        let starts: Vec<usize> = (0..self.rank).map(|row| row * PANEL).collect();
        Box::new(move |stream, out| {
            fill_normals(stream, &mut normals);
            for (panel, out) in out.chunks_mut(PANEL).enumerate() {
                let mut totals = [0.0; PANEL];
                add_combination(&mut totals, &self.panels[panel * self.rank * PANEL..], &starts, &normals);
                out.copy_from_slice(&totals[..out.len()]);
            }
        })
    }
}
