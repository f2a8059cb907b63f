//! Columns of values at scattered sites, and the covariance of their means (Kurisu, Kato and Shao).

use super::Space;
use super::places::{Neighbours, Sites};
use super::scattered::{Scattered, is_crowded};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::linalg::add_combination;
use crate::numeric::memory::Floats;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use ndarray::{ArrayView2, ArrayViewMut2, linalg::general_mat_mul, s};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Taper {
    Spherical,
    Wendland,
    Bartlett,
    Parzen,
}

impl Taper {
    /// The kernel at a distance of `r` bandwidths.
    #[inline(always)]
    pub fn at(self, r: f64) -> f64 {
        let rest = 1.0 - r;
        match self {
            _ if r >= 1.0 => 0.0,
            Self::Spherical => rest * rest * (1.0 + 0.5 * r),
            Self::Wendland => rest.powi(4) * (1.0 + 4.0 * r),
            Self::Bartlett => rest,
            Self::Parzen if r <= 0.5 => 1.0 - 6.0 * r * r * rest,
            Self::Parzen => 2.0 * rest.powi(3),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct SiteKernel {
    pub taper: Taper,
    pub bandwidth: f64,
}

impl SiteKernel {
    pub fn at(self, distance: f64) -> f64 {
        self.taper.at(distance / self.bandwidth)
    }
}

pub struct Stations {
    pub sites: Sites,
    /// Each column on its own standard scale, with its own gaps.
    pub columns: Vec<Field>,
}

impl Stations {
    /// `values` has one row per site.
    pub fn new(sites: Sites, values: &[f64], team: Team) -> Result<Self> {
        let shape = Shape::new(&[sites.count()]);
        let width = values.len() / sites.count();
        let team = if values.len() < 1 << 18 { team.solo() } else { team };
        let columns = team.map(width, |j| Field::new(shape, values[j..].iter().step_by(width).copied().collect()))?;
        Ok(Self { sites, columns })
    }

    /// What each of `sites` adds to each standardised column's mean, in rows of `width`.
    pub fn contributions(&self, sites: &[usize], width: usize) -> Vec<f64> {
        let mut rows = vec![0.0; sites.len() * width];
        for (j, column) in self.columns.iter().enumerate() {
            let share = 1.0 / column.layout.observed as f64;
            sites.iter().enumerate().for_each(|(row, &site)| rows[row * width + j] = share * column.values[site]);
        }
        rows
    }

    /// Equation (3.1) for the standardised columns, `R'AR / n²`, from each site's neighbours alone.
    pub fn covariance(&self, kernel: SiteKernel, may_merge: bool, team: Team) -> Result<Vec<f64>> {
        if may_merge && is_crowded(&self.sites, kernel.bandwidth) {
            let contributions =
                |column: &Field| column.values.iter().map(|x| x / column.layout.observed as f64).collect();
            let vectors: Vec<Vec<f64>> = self.columns.iter().map(contributions).collect();
            return Scattered::new(&self.sites, kernel, true).products(&vectors, team);
        }
        let columns = self.columns.len();
        let neighbours = Neighbours::new(&self.sites, kernel.bandwidth);
        let rows = self.contributions(&neighbours.order, columns.next_multiple_of(16));
        kernel_products(&neighbours, kernel.taper, &rows, columns, team)
    }
}

/// `R'AR` for the first `columns` of `rows`, which has a row for each of the sorted sites.
pub fn kernel_products(
    neighbours: &Neighbours,
    taper: Taper,
    rows: &[f64],
    columns: usize,
    team: Team,
) -> Result<Vec<f64>> {
    const MANY_COLUMNS: usize = 256;
    let form = KernelForm { neighbours, taper, rows, width: rows.len() / neighbours.order.len(), columns };
    let upper = if columns <= MANY_COLUMNS { form.shared_by_sites(team)? } else { form.shared_by_columns(team)? };
    Ok(mirrored(upper, columns))
}

/// The parts of `R'AR`. `R` is the first `columns` of `rows`, which are `width` long.
struct KernelForm<'a> {
    neighbours: &'a Neighbours,
    taper: Taper,
    rows: &'a [f64],
    width: usize,
    columns: usize,
}

impl KernelForm<'_> {
    fn matrix<'a>(&self, rows: &'a [f64]) -> ArrayView2<'a, f64> {
        let padded = ArrayView2::from_shape((rows.len() / self.width, self.width), rows).expect("whole rows");
        padded.slice_move(s![.., ..self.columns])
    }

    /// Adds the rows of `AR` from site `first` on to `smoothed`.
    fn smooth(&self, first: usize, smoothed: &mut [f64]) {
        let Self { neighbours, taper, rows, width, .. } = *self;
        let (mut starts, mut weights) = (Vec::new(), Vec::new());
        for (site, smoothed) in (first..).zip(smoothed.chunks_exact_mut(width)) {
            starts.clear();
            weights.clear();
            neighbours.for_each(site, |other, r| {
                starts.push(other * width);
                weights.push(taper.at(r));
            });
            add_combination(smoothed, rows, &starts, &weights);
        }
    }

    /// Each task adds the part of a few sites to the whole result.
    fn shared_by_sites(&self, team: Team) -> Result<Vec<f64>> {
        const SITES_PER_TASK: usize = 128;
        let tasks: Vec<&[f64]> = self.rows.chunks(SITES_PER_TASK * self.width).collect();
        team.total(tasks.len(), self.columns * self.columns, |task, total| {
            let own = tasks[task];
            let mut smoothed = vec![0.0; own.len()];
            self.smooth(task * SITES_PER_TASK, &mut smoothed);
            let mut total = ArrayViewMut2::from_shape((self.columns, self.columns), total).expect("a square");
            general_mat_mul(1.0, &self.matrix(own).t(), &self.matrix(&smoothed), 1.0, &mut total);
        })
    }

    /// Each task takes a few rows of the result, of which only the upper triangle is multiplied.
    fn shared_by_columns(&self, team: Team) -> Result<Vec<f64>> {
        const SITES_PER_TASK: usize = 16;
        const COLUMNS_PER_TASK: usize = 128;
        let mut smoothed = vec![0.0; self.rows.len()];
        team.share(smoothed.chunks_mut(SITES_PER_TASK * self.width).enumerate(), || {
            |(task, some): (usize, &mut [f64])| self.smooth(SITES_PER_TASK * task, some)
        })?;
        let mut products = vec![0.0; self.columns * self.columns];
        team.share(products.chunks_mut(COLUMNS_PER_TASK * self.columns).enumerate(), || {
            |(task, panel): (usize, &mut [f64])| {
                let first = task * COLUMNS_PER_TASK;
                let count = panel.len() / self.columns;
                let mut panel = ArrayViewMut2::from_shape((count, self.columns), panel).expect("whole rows");
                let left = self.matrix(self.rows).slice_move(s![.., first..first + count]);
                let right = self.matrix(&smoothed).slice_move(s![.., first..]);
                general_mat_mul(1.0, &left.t(), &right, 0.0, &mut panel.slice_mut(s![.., first..]));
            }
        })?;
        Ok(products)
    }
}

/// The symmetric matrix with this upper triangle.
fn mirrored(mut matrix: Vec<f64>, size: usize) -> Vec<f64> {
    (0..size).for_each(|i| (0..i).for_each(|j| matrix[i * size + j] = matrix[j * size + i]));
    matrix
}

/// The memory of columns at sites, and of the fit of their working correlation.
pub fn floats_needed(sites: usize, columns: usize) -> Floats {
    let values_and_masks = Floats::array([sites, columns]) * 2;
    values_and_masks + Floats(sites) * 10
}

/// That, and the memory of the covariance of their means.
pub fn floats_needed_with_covariance(sites: usize, columns: usize) -> Floats {
    let copies_of_table = Floats::array([sites, columns]) * 3;
    floats_needed(sites, columns) + copies_of_table + Floats(sites) * 40
}
