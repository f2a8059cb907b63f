//! Scattered sites. Where each has very many neighbours, close ones are merged, so the cost stays linear.

use super::Space;
use super::effective_sites::SITES_DONE_EXACTLY;
use super::nearby::NearbyField;
use super::places::{Neighbours, Point, Sites, bounds};
use super::stations::{SiteKernel, kernel_products};
use super::working_correlation::{Correlation, correlation_factor};
use crate::numeric::error::Result;
use crate::numeric::memory::Floats;
use crate::numeric::shape::evenly;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use std::collections::HashMap;

// The study of these constants is `validation/scales.py trees`.

/// Sites are merged if each has over `MANY_NEIGHBOURS` and there are over `MOST_PAIRS` in all, as judged from
/// `SITES_PROBED` of them.
const MANY_NEIGHBOURS: f64 = 200.0;
const MOST_PAIRS: f64 = 4e6;
const SITES_PROBED: usize = 16;
/// They are merged in cubes of which so many span a bandwidth, so that the kernel changes little within one.
const CUBES_PER_BANDWIDTH: f64 = 8.0;
/// Merged sites share as much of their variance as two sites do that are this share of a cube's side apart.
const DISTANCE_IN_CUBE: f64 = 0.3;

pub struct Scattered {
    kernel: SiteKernel,
    /// Of the cubes that sites were merged in, or 0.
    side: f64,
    /// Of the units: the sites, or the centres of merged ones.
    neighbours: Neighbours,
    unit_of: Vec<u32>,
    /// With the share of a site's variance that it holds. The rest is the site's own.
    field: Option<(NearbyField, f64)>,
}

/// The centres of the sites in each cube, and each site's cube.
fn merged(points: &[Point], side: f64) -> (Sites, Vec<u32>) {
    let (low, _) = bounds(points);
    let mut numbers = HashMap::new();
    let mut totals: Vec<(Point, f64)> = Vec::new();
    let mut unit_of = Vec::with_capacity(points.len());
    for point in points {
        let cube: [i64; 3] = std::array::from_fn(|axis| ((point[axis] - low[axis]) / side) as i64);
        let number = *numbers.entry(cube).or_insert(totals.len());
        totals.resize(numbers.len(), ([0.0; 3], 0.0));
        let (sum, count) = &mut totals[number];
        (0..3).for_each(|axis| sum[axis] += point[axis]);
        *count += 1.0;
        unit_of.push(number as u32);
    }
    let centers = totals.iter().map(|(sum, count)| sum.map(|each| each / count)).collect();
    (Sites::Points(centers), unit_of)
}

/// The mean number of sites within a radius of one.
pub fn neighbours_within(sites: &Sites, radius: f64) -> f64 {
    let around = |site: usize| sites.squares_from(site).filter(|&square| square < radius * radius).count();
    evenly(sites.count(), SITES_PROBED).map(around).sum::<usize>() as f64 / SITES_PROBED as f64
}

pub fn is_crowded(sites: &Sites, radius: f64) -> bool {
    let neighbours = neighbours_within(sites, radius);
    neighbours > MANY_NEIGHBOURS && neighbours * sites.count() as f64 > MOST_PAIRS
}

impl Scattered {
    /// With independent errors. Only points are merged, and without `may_merge` the products are exact.
    pub fn new(sites: &Sites, kernel: SiteKernel, may_merge: bool) -> Self {
        let crowded = sites.points().filter(|_| may_merge && is_crowded(sites, kernel.bandwidth));
        let side = crowded.map_or(0.0, |_| kernel.bandwidth / CUBES_PER_BANDWIDTH);
        let (units, mut unit_of) = match crowded {
            Some(points) => merged(points, side),
            None => (sites.clone(), (0..sites.count() as u32).collect()),
        };
        let neighbours = Neighbours::new(&units, kernel.bandwidth);
        let mut place_of = vec![0; units.count()];
        neighbours.order.iter().enumerate().for_each(|(place, &unit)| place_of[unit] = place as u32);
        unit_of.iter_mut().for_each(|unit| *unit = place_of[*unit as usize]);
        Self { kernel, side, neighbours, unit_of, field: None }
    }

    pub fn is_merged(&self) -> bool {
        self.neighbours.order.len() < self.unit_of.len()
    }

    /// With errors of this correlation, which is held in full if the sites are few, or have no points.
    pub fn with_correlation(self, model: Correlation, team: Team) -> Result<Box<dyn Space>> {
        let units = self.neighbours.sites.stretched(model.stretch);
        let Some(points) = units.points().filter(|_| self.sites() > SITES_DONE_EXACTLY) else {
            let sites = units.subset(self.unit_of.iter().map(|&unit| unit as usize));
            let (factor, kept) = correlation_factor(&sites, |distance| model.at(distance), team)?;
            return Ok(Box::new(Exact {
                sites: self,
                factor,
                nugget: model.nugget + (1.0 - kept) * (1.0 - model.nugget),
            }));
        };
        let without_nugget = Correlation { nugget: 0.0, ..model };
        let field = NearbyField::new(points, |distance| without_nugget.at(distance), team)?;
        let shared = model.at(DISTANCE_IN_CUBE * self.side);
        Ok(Box::new(Self { field: Some((field, shared)), ..self }))
    }
}

/// Sites with their correlation in full.
pub struct Exact {
    sites: Scattered,
    /// Rows whose outer products add up to it. Each starts on the diagonal.
    factor: Vec<f64>,
    nugget: f64,
}

impl Space for Exact {
    fn sites(&self) -> usize {
        self.sites.sites()
    }

    fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let mut normals = vec![0.0; self.sites()];
        let mut field = vec![0.0; self.sites()];
        fill_normals(stream, &mut normals);
        for (j, (column, normal)) in self.factor.chunks(self.sites()).zip(normals).enumerate() {
            add_scaled(&mut field[j..], normal, &column[j..]);
        }
        field
    }

    fn variance(&self, vector: &[f64]) -> f64 {
        self.factor.chunks(self.sites()).map(|column| dot(column, vector).powi(2)).sum()
    }

    fn products(&self, vectors: &[Vec<f64>], team: Team) -> Result<Vec<f64>> {
        self.sites.products(vectors, team)
    }

    fn batch(&self) -> usize {
        self.sites.batch()
    }

    fn factor(&self) -> Option<Vec<Vec<f64>>> {
        (self.sites() <= SITES_DONE_EXACTLY).then(|| self.factor.chunks(self.sites()).map(<[f64]>::to_vec).collect())
    }

    fn nugget(&self) -> Option<f64> {
        Some(self.nugget)
    }
}

impl Space for Scattered {
    fn sites(&self) -> usize {
        self.unit_of.len()
    }

    fn draw(&self, stream: &mut Stream) -> Vec<f64> {
        let mut values = vec![0.0; self.sites()];
        fill_normals(stream, &mut values);
        if let Some((field, shared)) = &self.field {
            let field = field.draw(&values);
            let shared_deviation = shared.sqrt();
            let own_deviation = (1.0 - shared).sqrt();
            fill_normals(stream, &mut values);
            values
                .iter_mut()
                .zip(&self.unit_of)
                .for_each(|(value, &unit)| *value = own_deviation * *value + shared_deviation * field[unit as usize]);
        }
        values
    }

    fn variance(&self, vector: &[f64]) -> f64 {
        let mut sums = vec![0.0; self.neighbours.order.len()];
        self.unit_of.iter().zip(vector).for_each(|(&unit, value)| sums[unit as usize] += value);
        let own = dot(vector, vector);
        self.field.as_ref().map_or(own, |(field, shared)| shared * field.variance(sums) + (1.0 - shared) * own)
    }

    fn products(&self, vectors: &[Vec<f64>], team: Team) -> Result<Vec<f64>> {
        let width = vectors.len().next_multiple_of(16);
        let mut rows = vec![0.0; self.neighbours.order.len() * width];
        for (site, &unit) in self.unit_of.iter().enumerate() {
            rows[unit as usize * width..].iter_mut().zip(vectors).for_each(|(total, vector)| *total += vector[site]);
        }
        kernel_products(&self.neighbours, self.kernel.taper, &rows, vectors.len(), team)
    }

    fn batch(&self) -> usize {
        if self.sites() > 100_000 { 16 } else { 64 }
    }
}

/// The memory of the errors of a regression with so many rows at these sites.
pub fn floats_needed(sites: usize, rows: usize, threads: usize) -> Floats {
    let shared = Floats(sites) * 45 + Floats(rows) * 20;
    let per_thread = Floats(sites) * 5;
    shared + per_thread * threads
}
