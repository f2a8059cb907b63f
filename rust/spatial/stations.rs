//! Columns of values at scattered sites, and the covariance of their means (Kurisu, Kato and Shao).

use super::sites::{Neighbours, Point, squared_distance};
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

/// `function(distance)` for every two points.
pub fn pairwise(points: &[Point], function: impl Fn(f64) -> f64) -> Vec<f64> {
    points.iter().flat_map(|&a| points.iter().map(move |&b| squared_distance(a, b).sqrt())).map(function).collect()
}

pub struct Stations {
    pub points: Vec<Point>,
    /// Each column on its own standard scale, with its own gaps.
    pub columns: Vec<Field>,
}

impl Stations {
    /// `values` has one row per site.
    pub fn new(points: Vec<Point>, values: &[f64], team: Team) -> Result<Self> {
        let (shape, width) = (Shape::new(&[points.len()]), values.len() / points.len());
        let team = if values.len() < 1 << 18 { team.solo() } else { team };
        let columns = team.map(width, |j| Field::new(shape, values[j..].iter().step_by(width).copied().collect()))?;
        Ok(Self { points, columns })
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
    pub fn covariance(&self, kernel: SiteKernel, team: Team) -> Result<Vec<f64>> {
        let (p, neighbours) = (self.columns.len(), Neighbours::new(&self.points, kernel.bandwidth));
        kernel_products(
            &neighbours,
            kernel.taper,
            &self.contributions(&neighbours.order, p.next_multiple_of(16)),
            p,
            team,
        )
    }
}

/// `R'AR` for the first `p` columns of `rows`, which has a row for each of the sorted sites.
pub fn kernel_products(neighbours: &Neighbours, taper: Taper, rows: &[f64], p: usize, team: Team) -> Result<Vec<f64>> {
    const SITES_PER_TASK: usize = 128;
    const PANEL: usize = 256;
    let n = neighbours.points.len();
    let width = rows.len() / n;
    let view = |rows| ArrayView2::from_shape((<[f64]>::len(rows) / width, width), rows).expect("whole rows");
    let smooth = |first: usize, smoothed: &mut [f64]| {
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
    };
    if p <= PANEL {
        let products = team.total(n.div_ceil(SITES_PER_TASK), p * p, |task, total| {
            let own = &rows[task * SITES_PER_TASK * width..n.min((task + 1) * SITES_PER_TASK) * width];
            let mut smoothed = vec![0.0; own.len()];
            smooth(task * SITES_PER_TASK, &mut smoothed);
            let smoothed = ArrayView2::from_shape((own.len() / width, width), &smoothed).expect("whole rows");
            let mut total = ArrayViewMut2::from_shape((p, p), total).expect("a square");
            general_mat_mul(1.0, &view(own).slice(s![.., ..p]).t(), &smoothed.slice(s![.., ..p]), 1.0, &mut total);
        })?;
        return Ok(mirrored(products, p));
    }
    // Many columns are shared out by the rows of the result, of which only the upper triangle is multiplied.
    let (mut smoothed, mut products) = (vec![0.0; rows.len()], vec![0.0; p * p]);
    team.share(smoothed.chunks_mut(16 * width).enumerate(), || {
        |(task, some): (usize, &mut [f64])| smooth(16 * task, some)
    })?;
    let smoothed = ArrayView2::from_shape((n, width), &smoothed).expect("whole rows");
    team.share(products.chunks_mut(PANEL / 2 * p).enumerate(), || {
        |(task, panel): (usize, &mut [f64])| {
            let (first, count) = (task * PANEL / 2, panel.len() / p);
            let mut panel = ArrayViewMut2::from_shape((count, p), panel).expect("whole rows");
            let (left, right) = (view(rows).slice_move(s![.., first..first + count]), smoothed.slice(s![.., first..p]));
            general_mat_mul(1.0, &left.t(), &right, 0.0, &mut panel.slice_mut(s![.., first..]));
        }
    })?;
    Ok(mirrored(products, p))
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
