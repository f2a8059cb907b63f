//! Sites, as points in up to three dimensions or by their distances alone; and the search for their neighbours.

use super::stretch::Stretch;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub type Point = [f64; 3];

/// Sites that are not connected count as so many extents apart, which no kernel or correlation reaches.
const APART: f64 = 100.0;

#[inline(always)]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

/// The lowest corner of the box round the points, and its sides.
pub fn bounds(points: &[Point]) -> (Point, Point) {
    let extreme = |axis: usize, pick: fn(f64, f64) -> f64| points.iter().map(|p| p[axis]).reduce(pick).unwrap_or(0.0);
    let low: Point = std::array::from_fn(|axis| extreme(axis, f64::min));
    (low, std::array::from_fn(|axis| extreme(axis, f64::max) - low[axis]))
}

/// The distances between every two of some places.
pub struct Distances {
    pub values: Vec<f64>,
    pub side: usize,
    /// That of its connected parts, laid end to end.
    extent: f64,
}

impl Distances {
    /// A distance is infinite between parts that are not connected.
    pub fn new(mut values: Vec<f64>) -> Self {
        let side = values.len().isqrt();
        let mut longest = vec![0.0; side];
        for row in values.chunks(side) {
            let part = row.iter().position(|distance| distance.is_finite()).unwrap_or(0);
            longest[part] = row.iter().copied().filter(|distance| distance.is_finite()).fold(longest[part], f64::max);
        }
        let extent = Some(longest.iter().sum()).filter(|&extent: &f64| extent > 0.0).unwrap_or(1.0);
        values.iter_mut().for_each(|distance| *distance = distance.min(APART * extent));
        Self { values, side, extent }
    }
}

/// A clone shares the data.
#[derive(Clone)]
pub enum Sites {
    Points(Arc<[Point]>),
    /// Each site is at one of the places.
    Matrix {
        distances: Arc<Distances>,
        places: Arc<[u32]>,
    },
}

impl From<Vec<Point>> for Sites {
    fn from(points: Vec<Point>) -> Self {
        Self::Points(points.into())
    }
}

impl From<Distances> for Sites {
    fn from(distances: Distances) -> Self {
        Self::Matrix { places: (0..distances.side as u32).collect(), distances: Arc::new(distances) }
    }
}

impl Sites {
    pub fn count(&self) -> usize {
        match self {
            Self::Points(points) => points.len(),
            Self::Matrix { places, .. } => places.len(),
        }
    }

    pub fn points(&self) -> Option<&[Point]> {
        if let Self::Points(points) = self { Some(points) } else { None }
    }

    /// The squared distance.
    #[inline(always)]
    pub fn square(&self, a: usize, b: usize) -> f64 {
        match self {
            Self::Points(points) => squared_distance(points[a], points[b]),
            Self::Matrix { distances, places } => {
                distances.values[places[a] as usize * distances.side + places[b] as usize].powi(2)
            }
        }
    }

    pub fn squares_from(&self, site: usize) -> impl Iterator<Item = f64> {
        (0..self.count()).map(move |other| self.square(site, other))
    }

    /// Those from a site to the `first` and the next ones.
    pub fn fill_distances(&self, site: usize, first: usize, out: &mut [f64]) {
        match self.points() {
            Some(points) => out
                .iter_mut()
                .zip(&points[first..])
                .for_each(|(to, &other)| *to = squared_distance(points[site], other).sqrt()),
            None => out.iter_mut().zip(first..).for_each(|(to, other)| *to = self.square(site, other).sqrt()),
        }
    }

    /// `function(distance)` for every two sites.
    pub fn pairwise(&self, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.count().pow(2));
        (0..self.count()).for_each(|site| values.extend(self.squares_from(site).map(|square| function(square.sqrt()))));
        values
    }

    pub fn subset(&self, sites: impl IntoIterator<Item = usize>) -> Self {
        match self {
            Self::Points(points) => Self::Points(sites.into_iter().map(|site| points[site]).collect()),
            Self::Matrix { distances, places } => Self::Matrix {
                distances: distances.clone(),
                places: sites.into_iter().map(|site| places[site]).collect(),
            },
        }
    }

    /// Only points have directions.
    pub fn stretched(&self, stretch: Stretch) -> Self {
        match self.points() {
            Some(points) if stretch.elongation > 1.0 => Self::Points(points.iter().map(|&p| stretch.of(p)).collect()),
            _ => self.clone(),
        }
    }

    /// The first of those `among` that are furthest from a site. Single precision makes ties of distances that differ
    /// by rounding, so the unit cannot choose between them.
    pub fn furthest(&self, from: usize, among: impl Iterator<Item = usize>) -> usize {
        among.min_by_key(|&site| (!(self.square(from, site) as f32).to_bits(), site)).unwrap_or(from)
    }

    /// About the longest distance.
    pub fn extent(&self) -> f64 {
        match self {
            Self::Matrix { distances, .. } => distances.extent,
            Self::Points(points) => {
                let end = self.furthest(0, 0..points.len());
                self.squares_from(end).fold(0.0, f64::max).sqrt()
            }
        }
    }

    /// The `count` sites nearest to one, nearest first.
    pub fn nearest(&self, center: usize, count: usize) -> Vec<usize> {
        let key = |(site, square): (usize, f64)| ((square as f32).to_bits(), site);
        // Candidates are cut back whenever they double, and the furthest that is kept then bars most others.
        let mut keyed = Vec::new();
        let mut furthest = (u32::MAX, usize::MAX);
        for candidate in self.squares_from(center).enumerate().map(key) {
            if candidate < furthest {
                keyed.push(candidate);
                if keyed.len() == 2 * count + 1024 {
                    furthest = *keyed.select_nth_unstable(count - 1).1;
                    keyed.truncate(count);
                }
            }
        }
        keyed.select_nth_unstable(count - 1);
        keyed[..count].sort_unstable();
        keyed[..count].iter().map(|&(_, site)| site).collect()
    }
}

/// Points sorted into cubes as wide as the search radius. For one fixed radius this beats a tree:
/// a site's candidates are a few runs of memory, and the cubes' order keeps them in cache.
pub struct Neighbours {
    /// The original number of each sorted site.
    pub order: Vec<usize>,
    pub sites: Sites,
    cube_of: Vec<usize>,
    /// For each cube, the runs of sorted sites in and next to it.
    candidates: Vec<Vec<Range<usize>>>,
    radius: f64,
}

impl Neighbours {
    pub fn new(sites: &Sites, radius: f64) -> Self {
        let mut order: Vec<usize> = (0..sites.count()).collect();
        let Some(points) = sites.points() else {
            return Self { order, sites: sites.clone(), cube_of: Vec::new(), candidates: Vec::new(), radius };
        };
        let (low, sides) = bounds(points);
        // A tiny radius must not overflow the cube numbers.
        let width = radius.max(1e-12 * sides.into_iter().fold(0.0, f64::max));
        let cube = |site: usize| -> [i64; 3] { std::array::from_fn(|a| ((points[site][a] - low[a]) / width) as i64) };
        order.sort_by_cached_key(|&site| cube(site));
        let mut members = HashMap::new();
        let mut cubes = Vec::new();
        let mut cube_of = Vec::with_capacity(points.len());
        for sites in order.chunk_by(|&a, &b| cube(a) == cube(b)) {
            members.insert(cube(sites[0]), cube_of.len()..cube_of.len() + sites.len());
            cube_of.extend(std::iter::repeat_n(cubes.len(), sites.len()));
            cubes.push(cube(sites[0]));
        }
        let steps = |axis: usize| if sides[axis] > 0.0 { -1..=1 } else { 0..=0 };
        let around = |&[i, j, k]: &[i64; 3]| {
            let nearby =
                steps(0).flat_map(|a| steps(1).flat_map(move |b| steps(2).map(move |c| [i + a, j + b, k + c])));
            nearby.filter_map(|cube| members.get(&cube).cloned()).collect()
        };
        let candidates = cubes.iter().map(around).collect();
        Self { sites: sites.subset(order.iter().copied()), order, cube_of, candidates, radius }
    }

    /// Calls `visit(other, distance / radius)` for the sorted sites within the radius, `site` included.
    #[inline(always)]
    pub fn for_each(&self, site: usize, mut visit: impl FnMut(usize, f64)) {
        let limit = (self.radius * self.radius).max(f64::MIN_POSITIVE);
        let mut offer = |other: usize, square: f64| {
            if square < limit {
                visit(other, square.sqrt() / self.radius);
            }
        };
        let Some(points) = self.sites.points() else {
            return self.sites.squares_from(site).enumerate().for_each(|(other, square)| offer(other, square));
        };
        for run in &self.candidates[self.cube_of[site]] {
            for (other, &there) in run.clone().zip(&points[run.clone()]) {
                offer(other, squared_distance(points[site], there));
            }
        }
    }
}
