//! The error of an absorbed effect, which is that of its group's mean.
//!
//! A group's residuals add up to 0, so they say nothing of it. It comes from the working correlation instead.

use super::places::Sites;
use super::working_correlation::Correlation;
use crate::numeric::shape::evenly;

/// The mean correlation between a group's rows is taken over up to so many of them.
const MOST_ROWS: usize = 200;

pub struct Rows<'a> {
    /// Of each row, moved by any stretch.
    pub sites: Sites,
    /// In a panel, each row's period, and the correlation between a site's errors in successive ones.
    pub periods: Option<(&'a [u32], f64)>,
    pub weights: Option<&'a [f64]>,
}

impl Rows<'_> {
    fn correlation(&self, model: Correlation, a: usize, b: usize) -> f64 {
        let square = self.sites.square(a, b);
        let over_space = if square == 0.0 { 1.0 } else { model.at(square.sqrt()) };
        over_space * self.periods.map_or(1.0, |(of, persistence)| persistence.powi(of[a].abs_diff(of[b]) as i32))
    }

    /// Of the weighted mean of these rows' errors, which have variance 1.
    fn variance_of_mean(&self, model: Correlation, rows: &[usize]) -> f64 {
        let weight = |row: usize| self.weights.map_or(1.0, |weights| weights[row]);
        let total: f64 = rows.iter().map(|&row| weight(row)).sum();
        let own_share = rows.iter().map(|&row| (weight(row) / total).powi(2)).sum::<f64>();
        let sample: Vec<usize> = evenly(rows.len(), MOST_ROWS).map(|at| rows[at]).collect();
        let (mut pairs, mut correlations) = (f64::MIN_POSITIVE, 0.0);
        for (at, &a) in sample.iter().enumerate() {
            for &b in &sample[..at] {
                pairs += weight(a) * weight(b);
                correlations += weight(a) * weight(b) * self.correlation(model, a, b);
            }
        }
        own_share + (1.0 - own_share) * correlations / pairs
    }

    /// One for each group. Groups are numbered from 0, and none is empty.
    pub fn variances_of_means(&self, model: Correlation, groups: &[u32]) -> Vec<f64> {
        let mut rows: Vec<usize> = (0..groups.len()).collect();
        rows.sort_by_key(|&row| groups[row]);
        rows.chunk_by(|&a, &b| groups[a] == groups[b]).map(|rows| self.variance_of_mean(model, rows)).collect()
    }
}
