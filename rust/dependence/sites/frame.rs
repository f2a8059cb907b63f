//! An order of the sites, and a frame for their points, that follow from their distances alone.
//!
//! Subsets, cubes and seeded draws all go by those. So no error depends on the order of the rows, or on where north is.

use super::places::{Distances, Point, Sites, squared_distance};

/// Distances that differ by less than this share may differ by rounding alone.
const TIED: f64 = 1e-6;
/// Points that leave a line or a plane by less than this share of their extent lie in it.
const FLAT: f64 = 1e-9;
/// The frame is turned by this angle, so that the points of a lattice do not tie along its axes.
const ASKEW: f64 = 0.1;

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn less(a: Point, factor: f64, b: Point) -> Point {
    std::array::from_fn(|axis| a[axis] - factor * b[axis])
}

/// For each site, its weighted mean squared distance to all, but for a constant.
fn remoteness(sites: &Sites, weight: impl Fn(usize) -> f64) -> Vec<f64> {
    match sites {
        Sites::Points(points) => {
            let total = (0..points.len()).map(&weight).sum::<f64>().max(f64::MIN_POSITIVE);
            let center = (0..points.len()).fold([0.0; 3], |sum, site| less(sum, -weight(site) / total, points[site]));
            points.iter().map(|&point| squared_distance(point, center)).collect()
        }
        Sites::Matrix { distances, places } => {
            let mut weights = vec![0.0; distances.side];
            places.iter().enumerate().for_each(|(site, &place)| weights[place as usize] += weight(site));
            let of_row = |row: &[f64]| row.iter().zip(&weights).map(|(distance, w)| distance * distance * w).sum();
            let of_places: Vec<f64> = distances.values.chunks(distances.side).map(of_row).collect();
            places.iter().map(|&place| of_places[place as usize]).collect()
        }
    }
}

/// The site with the largest score. Among those that tie, as the corners of a lattice do, that of the largest `lean`.
fn pole(scores: &[f64], lean: &[f64]) -> usize {
    let least = (1.0 - TIED) * scores.iter().copied().fold(0.0, f64::max);
    (0..scores.len()).filter(|&site| scores[site] >= least).max_by(|&a, &b| lean[a].total_cmp(&lean[b])).unwrap_or(0)
}

/// From the `origin`, each axis points to the site that is furthest from the span of the earlier ones.
fn in_own_frame(points: &[Point], origin: usize, lean: &[f64]) -> Vec<Point> {
    let mut rests: Vec<Point> = points.iter().map(|&point| less(point, 1.0, points[origin])).collect();
    let mut framed = vec![[0.0; 3]; points.len()];
    let mut extent = 0.0;
    for axis in 0..3 {
        let toward = rests[pole(&rests.iter().map(|&rest| dot(rest, rest)).collect::<Vec<_>>(), lean)];
        let length = dot(toward, toward).sqrt();
        extent = length.max(extent);
        if length <= FLAT * extent {
            break;
        }
        let (direction, (sine, cosine)) = (toward.map(|part| part / length), ASKEW.sin_cos());
        for (rest, point) in rests.iter_mut().zip(&mut framed) {
            point[axis] = dot(*rest, direction);
            *rest = less(*rest, point[axis], direction);
            for earlier in 0..axis {
                let (a, b) = (point[earlier], point[axis]);
                (point[earlier], point[axis]) = (cosine * a - sine * b, sine * a + cosine * b);
            }
        }
    }
    framed
}

/// The sites by their distance from the most remote one, with the number that each had. Equal ones come together.
///
/// A symmetric layout leaves choices open, so the data settle them: `keys` has a number from 0 up for each site.
pub fn arranged(sites: &Sites, keys: &[f64]) -> (Sites, Vec<usize>) {
    let lean = remoteness(sites, |site| keys[site]);
    let origin = pole(&remoteness(sites, |_| 1.0), &lean);
    let framed = sites.points().map_or_else(|| sites.clone(), |points| in_own_frame(points, origin, &lean).into());
    let place = |site: usize| match &framed {
        Sites::Points(points) => points[site],
        Sites::Matrix { places, .. } => [lean[site], f64::from(places[site]), 0.0],
    };
    let mut keyed: Vec<(u32, u32)> =
        framed.squares_from(origin).zip(0..).map(|(square, site)| ((square as f32).to_bits(), site)).collect();
    keyed.sort_unstable();
    for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
        let rank = |site: u32| (place(site as usize), keys[site as usize]);
        tied.sort_by(|a, b| rank(a.1).partial_cmp(&rank(b.1)).unwrap_or(std::cmp::Ordering::Equal));
    }
    let order: Vec<usize> = keyed.iter().map(|&(_, site)| site as usize).collect();
    (framed.subset(order.iter().copied()), order)
}

/// Points in up to three dimensions that have just these distances, if there are any.
pub fn points_with(distances: Distances) -> Option<Vec<Point>> {
    let sites = Sites::from(distances);
    let count = sites.count();
    let origin = sites.furthest(0, 0..count);
    let tolerance = TIED * sites.extent();
    let mut points = vec![[0.0; 3]; count];
    for axis in 0..3 {
        let rests_from = |from: usize| -> Vec<f64> {
            (0..count).map(|site| sites.square(from, site) - squared_distance(points[from], points[site])).collect()
        };
        let near = rests_from(origin);
        let end = (0..count).max_by(|&a, &b| near[a].total_cmp(&near[b]))?;
        let far = rests_from(end);
        // The law of cosines gives each site's place along the line between the two.
        (0..count)
            .for_each(|site| points[site][axis] = (near[site] + near[end] - far[site]) / (2.0 * near[end].sqrt()));
        let error = |a: usize, b: usize| squared_distance(points[a], points[b]).sqrt() - sites.square(a, b).sqrt();
        if (0..count).all(|a| (0..a).all(|b| error(a, b).abs() <= tolerance)) {
            return Some(points);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn a_lattice_that_is_turned_mirrored_and_reversed_gets_the_same_points() {
        let points: Vec<Point> = (0..36).map(|i| [f64::from(i / 6), f64::from(i % 6), 0.0]).collect();
        let keys: Vec<f64> = normals(36, 0).iter().map(|value| value * value).collect();
        let moved: Vec<Point> =
            points.iter().rev().map(|[x, y, _]| [0.6 * x + 0.8 * y, 7.0, 0.8 * x - 0.6 * y]).collect();
        let (want, order) = arranged(&points.into(), &keys);
        let (got, reversed) = arranged(&moved.into(), &keys.iter().rev().copied().collect::<Vec<_>>());
        assert_close(got.points().unwrap().as_flattened(), want.points().unwrap().as_flattened(), 1e-12);
        assert!(order.iter().zip(reversed).all(|(a, b)| a + b == 35));
    }

    #[test]
    fn distances_in_space_give_points_and_those_round_a_ring_do_not() {
        let distances = Sites::from(normals(60, 1).as_chunks().0.to_vec()).pairwise(|distance| distance);
        let found = Sites::from(points_with(Distances::new(distances.clone())).unwrap());
        assert_close(&found.pairwise(|distance| distance), &distances, 1e-10);
        let ring = (0..36).map(|at: i32| f64::from((at / 6 - at % 6).abs().min(6 - (at / 6 - at % 6).abs())));
        assert!(points_with(Distances::new(ring.collect())).is_none());
    }
}
