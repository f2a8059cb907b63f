//! The spatially dependent wild bootstrap (Kurisu, Kato and Shao): `mean + residual × W(site)`.

use super::ball_multipliers::BallMultipliers;
use super::places::{Point, bounds, squared_distance};
use super::stations::{SiteKernel, Taper};
use crate::numeric::cholesky::BandedFactor;
use crate::numeric::error::{Error, Result};
use crate::numeric::field::Field;
use crate::numeric::stream::fill_normals;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::resample::{Draw, Resampler};
use std::sync::Arc;

/// From this many sites on, with a band wider than `WIDE_BAND` sites, the spherical kernel's multipliers are
/// approximated in linear time. No study has so many sites.
const MANY_SITES: usize = 3000;
const WIDE_BAND: f64 = 100.0;
const BALL_BYTES_PER_SITE: usize = 4000;

/// Gaussian multipliers at the sites, with the kernel as their covariance.
pub fn multipliers(points: &[Point], kernel: SiteKernel, most_bytes: usize, team: Team) -> Result<Arc<dyn Resampler>> {
    let (_, sides) = bounds(points);
    let longest_side = sides.into_iter().fold(kernel.bandwidth, f64::max);
    let band = points.len() as f64 * kernel.bandwidth / longest_side;
    let is_large = points.len() >= MANY_SITES && band > WIDE_BAND;
    let balls_fit = points.len() < most_bytes / BALL_BYTES_PER_SITE;
    if kernel.taper == Taper::Spherical && is_large && balls_fit {
        Ok(Arc::new(BallMultipliers::new(points, kernel.bandwidth, team)?))
    } else {
        Ok(Arc::new(BandedMultipliers::new(points, kernel, most_bytes, team)?))
    }
}

/// Multipliers with a kernel as their covariance. With the sites sorted along the region's longest
/// axis, the kernel's Cholesky factor is a band, and only that band is stored.
pub struct BandedMultipliers {
    order: Vec<usize>,
    factor: BandedFactor,
}

impl BandedMultipliers {
    /// The kernel must be positive semidefinite on these points.
    pub fn new(points: &[Point], kernel: SiteKernel, most_bytes: usize, team: Team) -> Result<Self> {
        let sides = bounds(points).1;
        let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
        let sorted: Vec<Point> = order.iter().map(|&site| points[site]).collect();
        let first = |i: usize| sorted[..i].partition_point(|point| sorted[i][axis] - point[axis] >= kernel.bandwidth);
        let bytes: usize = (0..sorted.len()).map(|i| 8 * (i + 1 - first(i))).sum();
        if bytes > most_bytes {
            return Err(Error::TooLarge(format!(
                "DependentWild needs {:.1} GB for the multipliers of these sites; use a smaller bandwidth, or \
                 station_means, which needs none",
                bytes as f64 / 1e9
            )));
        }
        let mut factor = BandedFactor::default();
        for i in 0..sorted.len() {
            team.check()?;
            let entry = |&other: &Point| kernel.at(squared_distance(sorted[i], other).sqrt());
            factor.push(sorted[first(i)..i].iter().map(entry).chain([1.0]).collect());
        }
        Ok(Self { order, factor })
    }
}

impl Resampler for BandedMultipliers {
    fn width(&self) -> usize {
        self.order.len()
    }

    fn cost(&self) -> usize {
        self.factor.rows().iter().map(|row| 2 + row.len() / 16).sum()
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut normals = vec![0.0; self.width()];
        Box::new(move |stream, out| {
            fill_normals(stream, &mut normals);
            for (i, (row, &site)) in self.factor.rows().iter().zip(&self.order).enumerate() {
                out[site] = dot(row, &normals[i + 1 - row.len()..]);
            }
        })
    }
}

pub struct DependentWild {
    multipliers: Arc<dyn Resampler>,
    /// For each site of `multipliers`, its row of the data.
    rows: Vec<usize>,
    values: Vec<f64>,
    means: Vec<f64>,
}

impl DependentWild {
    /// `field` holds the table of these `columns`, on one scale and in the order that `rows` undoes.
    pub fn new(field: &Field, columns: &[Field], rows: Vec<usize>, multipliers: Arc<dyn Resampler>) -> Self {
        let means = columns.iter().map(|column| (column.offset - field.offset) / field.scale).collect();
        Self { multipliers, rows, values: field.values.clone(), means }
    }
}

impl Resampler for DependentWild {
    fn width(&self) -> usize {
        self.values.len()
    }

    fn cost(&self) -> usize {
        self.width() + self.multipliers.cost()
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a> {
        let mut draw = self.multipliers.worker(team);
        let mut multipliers = vec![0.0; self.rows.len()];
        Box::new(move |stream, out| {
            draw(stream, &mut multipliers);
            for (&row, multiplier) in self.rows.iter().zip(&multipliers) {
                for (cell, mean) in (row * self.means.len()..).zip(&self.means) {
                    out[cell] = mean + (self.values[cell] - mean) * multiplier;
                }
            }
        })
    }
}
