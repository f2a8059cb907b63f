//! Replicates of the mean of a few independent values, which have too few signs to flip.
//!
//! A replicate turns the values by a random rotation, which leaves normal ones as likely as they were (Langsrud, 2005).
//! All the series of a map are turned alike, so they keep their dependence on each other.

use super::pivots::Draws;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::{add_scaled, dot};

/// The wild sieve's signs come from the streams of series 0.
const SERIES_OF_STREAMS: u64 = 2;

pub struct Rotation {
    /// The values as they are under the null, each with its place in the sample.
    pub values: Vec<(usize, f64)>,
}

impl Rotation {
    /// The mean and its variance in each replicate. The rotation takes the direction of the mean to a random one.
    pub fn draws(&self, key: u64, replicates: usize) -> Draws {
        let count = self.values.len() as f64;
        let [mut normals, mut products, mut squared_lengths] = std::array::from_fn(|_| vec![0.0; replicates]);
        for &(place, value) in &self.values {
            fill_normals(&mut Stream::new(key, SERIES_OF_STREAMS, place as u64), &mut normals);
            add_scaled(&mut products, value, &normals);
            squared_lengths.iter_mut().zip(&normals).for_each(|(total, normal)| *total += normal * normal);
        }
        let values: Vec<f64> = self.values.iter().map(|&(_, value)| value).collect();
        let mean_square = dot(&values, &values) / count;
        let mean = |(product, squared): (&f64, &f64)| product / (squared * count).sqrt();
        let estimates: Vec<f64> = products.iter().zip(&squared_lengths).map(mean).collect();
        let variances = estimates.iter().map(|mean| (mean_square - mean * mean).max(0.0) / (count - 1.0)).collect();
        Draws { estimates, variances }
    }
}
