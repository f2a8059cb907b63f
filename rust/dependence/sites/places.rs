//! Scattered sites in up to three dimensions, and the search for their neighbours.

use std::collections::HashMap;
use std::ops::Range;

pub type Point = [f64; 3];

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

pub fn diameter(points: &[Point]) -> f64 {
    squared_distance(bounds(points).1, [0.0; 3]).sqrt()
}

/// The `count` points nearest to `center`, nearest first.
pub fn nearest(points: &[Point], center: Point, count: usize) -> Vec<usize> {
    // Single precision makes ties of distances that differ by rounding, so the unit cannot reorder them.
    let key = |(i, &point): (usize, &Point)| ((squared_distance(center, point) as f32).to_bits(), i);
    // Candidates are cut back whenever they double, and the furthest that is kept then bars most others.
    let mut keyed = Vec::new();
    let mut furthest = (u32::MAX, usize::MAX);
    for candidate in points.iter().enumerate().map(key) {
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
    keyed[..count].iter().map(|&(_, i)| i).collect()
}

/// Sites sorted into cubes as wide as the search radius. For one fixed radius this beats a tree:
/// a site's candidates are a few runs of memory, and the cubes' order keeps them in cache.
pub struct Neighbours {
    /// The original number of each sorted site.
    pub order: Vec<usize>,
    pub points: Vec<Point>,
    cube_of: Vec<usize>,
    /// For each cube, the runs of sorted sites in and next to it.
    candidates: Vec<Vec<Range<usize>>>,
    radius: f64,
}

impl Neighbours {
    pub fn new(points: &[Point], radius: f64) -> Self {
        let (low, sides) = bounds(points);
        // A tiny radius must not overflow the cube numbers.
        let width = radius.max(1e-12 * sides.into_iter().fold(0.0, f64::max));
        let cube = |site: usize| -> [i64; 3] { std::array::from_fn(|a| ((points[site][a] - low[a]) / width) as i64) };
        let mut order: Vec<usize> = (0..points.len()).collect();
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
        Self { points: order.iter().map(|&site| points[site]).collect(), order, cube_of, candidates, radius }
    }

    /// Calls `visit(other, distance / radius)` for the sorted sites within the radius, `site` included.
    #[inline(always)]
    pub fn for_each(&self, site: usize, mut visit: impl FnMut(usize, f64)) {
        let here = self.points[site];
        let limit = (self.radius * self.radius).max(f64::MIN_POSITIVE);
        for run in &self.candidates[self.cube_of[site]] {
            for (other, &there) in run.clone().zip(&self.points[run.clone()]) {
                let square = squared_distance(here, there);
                if square < limit {
                    visit(other, square.sqrt() / self.radius);
                }
            }
        }
    }
}
