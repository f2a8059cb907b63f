//! The dependence of one map at sites, and what it makes of that map's correlation with another.
//!
//! The study is `validation/associations.py`.

use super::cells::Partition;
use super::coarse_fit::second_scale;
use super::map_sampler::{ByNeighbours, MapSampler, Source};
use super::nearby::NearbyField;
use super::places::{Point, Sites};
use super::stations::Stations;
use super::working_correlation::{Correlation, correlation_factor};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::ranks::normal_scores;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::{dot, sum};
use crate::numeric::team::Team;
use crate::spectral::second_scale::Summary;

/// Up to so many points, sums are over all pairs; and up to so many, draws come from the whole Cholesky factor.
const SITES_SUMMED_EXACTLY: usize = 4000;
const SITES_DRAWN_EXACTLY: usize = 1000;
/// Beyond that, `tr C²` comes from so many random vectors. It sets only the degrees of freedom.
const PROBES: usize = 48;
/// Ties weaken the fitted correlation already. So draws take the map's own values only if this share are distinct.
const DISTINCT_SHARE: f64 = 0.9;

/// Fitted to the map's normal scores.
pub struct MapModel {
    /// Moved by any stretch.
    sites: Sites,
    first: Correlation,
    coarse: Option<Correlation>,
    pub second_scale: Option<Summary>,
}

/// With `C` centred and `f` the other map as a unit vector.
struct Traces {
    /// `Cf`.
    product: Vec<f64>,
    of_matrix: f64,
    of_square: f64,
}

/// `r / sqrt(1 - r²)` over `deviation` is nearly Student's.
pub struct Reference {
    pub deviation: f64,
    pub degrees_of_freedom: f64,
}

fn centered(mut values: Vec<f64>) -> Vec<f64> {
    let mean = sum(&values) / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    values
}

impl MapModel {
    pub fn fit(sites: &Sites, map: &Field, team: Team) -> Result<Self> {
        let stations = Stations { sites: sites.clone(), columns: vec![normal_scores(map).0] };
        let first = Correlation::fit(&stations, 0, true, team)?;
        let (coarse, second_scale) = second_scale(&stations, 0, &Partition::new(sites), first, team)?.unzip();
        Ok(Self { sites: sites.stretched(first.stretch), first, coarse, second_scale })
    }

    /// Between two different sites. What the coarse fit takes for noise has the first fit's correlation.
    fn at(&self, distance: f64) -> f64 {
        let near = self.first.at(distance);
        self.coarse.map_or(near, |coarse| coarse.at(distance) + coarse.nugget * near)
    }

    fn exact_traces(&self, fixed: &[f64], team: Team) -> Result<Traces> {
        let count = self.sites.count() as f64;
        let of_site = |site: usize| {
            let mut row: Vec<f64> = self.sites.squares_from(site).map(|square| self.at(square.sqrt())).collect();
            row[site] = 1.0;
            [dot(&row, fixed), sum(&row), dot(&row, &row)]
        };
        let rows = team.map(self.sites.count(), of_site)?;
        let total: f64 = rows.iter().map(|row| row[1]).sum();
        let squares: f64 = rows.iter().map(|row| row[2] - 2.0 * row[1] * row[1] / count).sum();
        Ok(Traces {
            product: centered(rows.iter().map(|row| row[0]).collect()),
            of_matrix: count - total / count,
            of_square: squares + (total / count).powi(2),
        })
    }

    fn approximate_traces(&self, points: &[Point], fixed: &[f64], team: Team) -> Result<Traces> {
        let count = self.sites.count();
        let sampler = self.by_neighbours(points, team)?;
        let of_probe = |probe: usize| {
            let mut normals = vec![0.0; count];
            fill_normals(&mut Stream::new(0, 0, probe as u64), &mut normals);
            let product = centered(sampler.times(centered(normals)));
            dot(&product, &product)
        };
        Ok(Traces {
            product: centered(sampler.times(fixed.to_vec())),
            of_matrix: count as f64 - sum(&sampler.times(vec![1.0; count])) / count as f64,
            of_square: sum(&team.map(PROBES, of_probe)?) / PROBES as f64,
        })
    }

    fn by_neighbours(&self, points: &[Point], team: Team) -> Result<ByNeighbours> {
        let shared = self.at(0.0);
        let field = NearbyField::new(points, |distance| self.at(distance) / shared.max(f64::MIN_POSITIVE), team)?;
        Ok(ByNeighbours { field, shared })
    }

    /// For the correlation with a complete map that is held `fixed`.
    pub fn reference(&self, fixed: &Field, team: Team) -> Result<Reference> {
        let length = dot(&fixed.values, &fixed.values).sqrt();
        let fixed: Vec<f64> = fixed.values.iter().map(|value| value / length).collect();
        let Traces { product, of_matrix, of_square } = match self.sites.points() {
            Some(points) if points.len() > SITES_SUMMED_EXACTLY => self.approximate_traces(points, &fixed, team)?,
            _ => self.exact_traces(&fixed, team)?,
        };
        let along = dot(&fixed, &product).max(f64::MIN_POSITIVE);
        let across = (of_matrix - along).max(1e-9 * along);
        let across_squared = (of_square - 2.0 * dot(&product, &product) + along * along).max(f64::MIN_POSITIVE);
        let degrees_of_freedom = (across * across / across_squared).clamp(1.0, fixed.len() as f64 - 2.0);
        Ok(Reference { deviation: (along / across).sqrt(), degrees_of_freedom })
    }

    /// It draws the normal scores of maps like the one that was fitted.
    pub fn normal_sampler(&self, team: Team) -> Result<MapSampler> {
        let source = match self.sites.points() {
            Some(points) if points.len() > SITES_DRAWN_EXACTLY => Source::Neighbours(self.by_neighbours(points, team)?),
            _ => Source::Factor(
                correlation_factor(&self.sites, |distance| self.at(distance), team)?.0,
                Default::default(),
            ),
        };
        Ok(MapSampler { source, sites: self.sites.count(), sorted: None })
    }

    /// It draws the maps themselves, in panels.
    pub fn sampler(&self, map: &Field, team: Team) -> Result<MapSampler> {
        let sorted = normal_scores(map).1;
        let distinct = sorted.chunk_by(|a, b| a == b).count();
        let has_few_ties = distinct as f64 >= DISTINCT_SHARE * sorted.len() as f64;
        Ok(MapSampler { sorted: has_few_ties.then_some(sorted), ..self.normal_sampler(team)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dependence::sites::stretch::Stretch;

    #[test]
    fn neighbours_give_about_the_exact_traces() {
        let mut stream = Stream::new(0, 0, 0);
        let points: Vec<Point> = (0..600).map(|_| [stream.uniform(), stream.uniform(), 0.0]).collect();
        let fixed = centered(points.iter().map(|point| (9.0 * point[0]).sin()).collect());
        let first = Correlation { smooth: false, range: 0.1, nugget: 0.3, stretch: Stretch::NONE };
        let model = MapModel { sites: points.clone().into(), first, coarse: None, second_scale: None };
        let figures = |traces: Traces| [dot(&fixed, &traces.product), traces.of_matrix, traces.of_square];
        let exact = figures(model.exact_traces(&fixed, Team::ALONE).unwrap());
        for (got, want) in figures(model.approximate_traces(&points, &fixed, Team::ALONE).unwrap()).iter().zip(exact) {
            assert!((got / want - 1.0).abs() < 0.15, "{got} {want}");
        }
    }
}
