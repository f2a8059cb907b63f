//! The automatic bandwidths.
//!
//! The studies of the constants are `validation/stations.py default`, `validation/regression.py sites` and
//! `validation/scales.py sites`.

use super::places::Sites;
use super::stations::Taper;
use super::working_correlation::Correlation;
use crate::numeric::shape::{evenly, scattered};

/// A bandwidth is at most this share of the region's extent. Residuals add up to 0, so a kernel as wide as
/// the region would estimate no variance at all.
const WIDEST_BANDWIDTH: f64 = 0.25;
/// Where crowded sites cannot be merged, on a network of over `LARGE_NETWORK` sites, it also stops growing where a
/// site has this many neighbours, to keep the cost linear. That is judged by the median of `SITES_PROBED`.
const MOST_NEIGHBOURS: usize = 400;
const LARGE_NETWORK: usize = 10 * MOST_NEIGHBOURS;
const SITES_PROBED: usize = 9;
/// The broad bandwidth leaves a mean of independent values so many degrees of freedom, which widens its interval by
/// 3%. That is judged from the pairs of `SITES_PAIRED`, and found in `BISECTIONS` steps.
const BROAD_DEGREES_OF_FREEDOM: f64 = 35.0;
const SITES_PAIRED: usize = 128;
const BISECTIONS: usize = 12;
/// A joint test spends one for each term, so many terms get more.
const DEGREES_OF_FREEDOM_PER_TERM: f64 = 4.0;

/// As far as the working correlation reaches.
pub fn by_range(sites: &Sites, model: Correlation) -> f64 {
    (model.stretch.elongation * model.practical_range()).min(WIDEST_BANDWIDTH * sites.extent())
}

/// The widest that costs little where there is no dependence. It takes in patterns too faint for any fit to find.
pub fn broad(sites: &Sites, terms: usize) -> f64 {
    let sample = sites.subset(scattered(sites.count(), SITES_PAIRED));
    let widest = WIDEST_BANDWIDTH * sites.extent();
    let mut distances = sample.pairwise(|distance| distance);
    distances.retain(|&distance| distance < widest);
    let count = sample.count() as f64;
    let degrees_of_freedom = BROAD_DEGREES_OF_FREEDOM.max(DEGREES_OF_FREEDOM_PER_TERM * terms as f64);
    let is_too_wide = |bandwidth: f64| {
        let squares: f64 = distances.iter().map(|distance| Taper::Spherical.at(distance / bandwidth).powi(2)).sum();
        degrees_of_freedom * (squares - count) > count * (count - 1.0)
    };
    if !is_too_wide(widest) {
        return widest;
    }
    let (mut low, mut high) = (1e-6 * widest, widest);
    for _ in 0..BISECTIONS {
        let middle = (low * high).sqrt();
        *(if is_too_wide(middle) { &mut high } else { &mut low }) = middle;
    }
    low
}

/// The typical distance within which a site of a large network has `MOST_NEIGHBOURS`, unless all of them coincide.
pub fn of_most_neighbours(sites: &Sites) -> Option<f64> {
    if sites.count() <= LARGE_NETWORK {
        return None;
    }
    let radius = |site: usize| {
        let furthest = sites.nearest(site, MOST_NEIGHBOURS)[MOST_NEIGHBOURS - 1];
        sites.square(site, furthest).sqrt()
    };
    let mut radii: Vec<f64> = evenly(sites.count(), SITES_PROBED).map(radius).filter(|&radius| radius > 0.0).collect();
    radii.sort_by(f64::total_cmp);
    radii.get(radii.len() / 2).copied()
}
