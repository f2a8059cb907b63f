//! The split of the residuals' cosine terms into the lowest, which the family is fitted to, and the rough rest.

use crate::numeric::cosines::Cosines;
use crate::numeric::sums::{add_scaled, dot};

/// The degrees of freedom that the lowest terms hold.
pub const TERMS: usize = 32;
/// The residuals' power at a rough term is their mean over so many round it.
const NEIGHBOURS: usize = 9;

pub type Square = [[f64; TERMS]; TERMS];

/// What a fit does to the cosine terms of its residuals.
pub struct Terms {
    /// The share of each term that the fit leaves.
    free: Vec<f64>,
    /// The number of terms below the rough ones.
    pub low: usize,
    /// The low terms of each fitted column.
    pub of_columns: Vec<Vec<f64>>,
    /// Low terms that are not given by the others and the fit, in rising order.
    pub kept: Vec<usize>,
    /// Their covariance under white noise. If they are fewer, it goes on as the identity.
    pub white: Box<Square>,
}

/// How the residuals' rough terms give the variance of the rough part of an estimate.
pub struct Rough {
    /// What each one's square counts for.
    pub gains: Vec<f64>,
    pub degrees_of_freedom: f64,
}

/// Of `NEIGHBOURS` values, which are mirrored at the ends.
fn running_mean(values: &[f64]) -> Vec<f64> {
    let (len, reach) = (values.len() as isize, NEIGHBOURS as isize / 2);
    if len == 0 {
        return Vec::new();
    }
    let mirrored = |at: isize| values[at.rem_euclid(2 * len).min((-1 - at).rem_euclid(2 * len)) as usize];
    let mut padded: Vec<f64> = (-reach..0).map(mirrored).collect();
    padded.extend_from_slice(values);
    padded.extend((len..len + reach).map(mirrored));
    padded.windows(NEIGHBOURS).map(|near| near.iter().sum::<f64>() / NEIGHBOURS as f64).collect()
}

/// The `count` pivots of a Cholesky factorisation that always takes the largest, in rising order.
fn most_independent(covariance: &[f64], size: usize, count: usize) -> Vec<usize> {
    let mut remainders: Vec<f64> = covariance.iter().step_by(size + 1).copied().collect();
    let (mut pivots, mut factor) = (Vec::new(), Vec::<Vec<f64>>::new());
    for _ in 0..count {
        // Remainders that differ only by rounding tie, and the lowest term wins.
        let largest = remainders.iter().copied().fold(0.0, f64::max);
        let pivot = remainders.iter().position(|&each| each >= largest - 1e-9).expect("one is the largest");
        let mut column = covariance[pivot * size..][..size].to_vec();
        factor.iter().for_each(|earlier| add_scaled(&mut column, -earlier[pivot], earlier));
        let unit = remainders[pivot].sqrt().recip();
        for (entry, remainder) in column.iter_mut().zip(&mut remainders) {
            *entry *= unit;
            *remainder -= *entry * *entry;
        }
        factor.push(column);
        pivots.push(pivot);
    }
    pivots.sort_unstable();
    pivots
}

impl Terms {
    /// The `rank` columns are orthonormal.
    pub fn new(cosines: &Cosines, len: usize, rank: usize, columns: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut free = vec![1.0; len];
        let mut of_columns = Vec::new();
        for column in columns {
            let terms = cosines.of(&column);
            free.iter_mut().zip(&terms).for_each(|(share, term)| *share -= term * term);
            of_columns.push(terms[..len.min(TERMS + rank)].to_vec());
        }
        let mut held = 0.0;
        let holds_enough = |share: &f64| {
            held += share;
            held.round() >= TERMS as f64
        };
        let low = free.iter().position(holds_enough).map_or(len, |last| last + 1);
        of_columns.iter_mut().for_each(|terms| terms.truncate(low));

        let mut covariance = vec![0.0; low * low];
        for (k, row) in covariance.chunks_mut(low).enumerate() {
            row[k] = 1.0;
            of_columns.iter().for_each(|terms| add_scaled(row, -terms[k], terms));
        }
        let kept = most_independent(&covariance, low, TERMS.min(len - rank));
        let mut white = Box::new([[0.0; TERMS]; TERMS]);
        (0..TERMS).for_each(|i| white[i][i] = 1.0);
        for (row, i) in white.iter_mut().zip(&kept) {
            row.iter_mut().zip(&kept).for_each(|(entry, j)| *entry = covariance[i * low + j]);
        }
        Self { free, low, of_columns, kept, white }
    }

    /// From all the cosine terms of a series.
    pub fn kept_of(&self, terms: &[f64]) -> Vec<f64> {
        self.kept.iter().map(|&k| terms[k]).collect()
    }

    /// For an estimate whose influence has these cosine terms.
    pub fn rough(&self, influence: &[f64]) -> Rough {
        let free = &self.free[self.low..];
        let shares = influence[self.low..].iter().zip(running_mean(free));
        let gains = running_mean(&shares.map(|(term, free)| term * term / free.max(1e-9)).collect::<Vec<_>>());
        let squares: f64 = gains.iter().zip(free).map(|(gain, free)| gain * gain * free).sum();
        let degrees_of_freedom = if squares > 0.0 { dot(&gains, free).powi(2) / squares } else { 0.0 };
        Rough { gains, degrees_of_freedom: degrees_of_freedom.max(1.0) }
    }
}
