//! Those of the Wishart matrix that is as noisy as the clustered covariance (Pustejovsky and Tipton, 2018).
//!
//! For one coefficient they are Satterthwaite's. Under independent errors, the scores of the clusters `g` and `h` have
//! the covariance `P(g, h) = [g = h] a a' - b(g) S b(h)'`, where `b = a Z`. Sums over the pairs of clusters follow from
//! sums over single ones.

use super::WHOLLY_FITTED;
use crate::numeric::eigen::Eigen;
use crate::numeric::error::Result;
use crate::numeric::team::Team;
use ndarray::{Array2, Array3, ArrayView2, Axis};

/// Both arrays have a matrix for each cluster, with a row for each coefficient.
pub struct Parts<'a> {
    /// `b`.
    pub fitted: Array3<f64>,
    /// `a a'`.
    pub own: Array3<f64>,
    pub middle: Option<&'a Array2<f64>>,
}

/// What one `P(g, h)` adds to the total variance of the estimated covariance's entries.
fn noise_of(covariance: ArrayView2<f64>) -> f64 {
    (&covariance * &covariance.t()).sum() + covariance.diag().sum().powi(2)
}

impl Parts<'_> {
    fn times_middle(&self, fitted: ArrayView2<f64>) -> Array2<f64> {
        self.middle.map_or_else(|| fitted.to_owned(), |middle| fitted.dot(middle))
    }

    /// `size` is a coefficient's variance under independent errors.
    pub fn degrees_of_freedom(mut self, size: f64, team: Team) -> Result<f64> {
        let (clusters, terms, _) = self.fitted.dim();
        let mut expected = self.own.sum_axis(Axis(0));
        self.fitted.outer_iter().for_each(|b| expected -= &self.times_middle(b).dot(&b.t()));
        let expected = Eigen::of(expected);
        let is_seen = |variance: f64| variance > WHOLLY_FITTED * size;
        let rank = expected.values.iter().filter(|&&variance| is_seen(variance)).count() as f64;
        let standardizer = expected.mapped(|variance| if is_seen(variance) { variance.sqrt().recip() } else { 0.0 });

        // The pairs below count each cluster with itself as if it had no `a a'`, which this puts right.
        let mut noise = 0.0;
        for cluster in 0..clusters {
            let b = standardizer.dot(&self.fitted.index_axis(Axis(0), cluster));
            let own = standardizer.dot(&self.own.index_axis(Axis(0), cluster)).dot(&standardizer);
            let taken = self.times_middle(b.view()).dot(&b.t());
            noise += noise_of((own - &taken).view()) - noise_of(taken.view());
            self.fitted.index_axis_mut(Axis(0), cluster).assign(&b);
        }
        let of_term = |term: usize| self.fitted.index_axis(Axis(1), term);
        let with_middle: Vec<_> = (0..terms).map(|term| self.times_middle(of_term(term))).collect();
        let of_pair = |pair: usize| {
            let (s, t) = (pair / terms, pair % terms);
            let products = of_term(s).t().dot(&of_term(t));
            (with_middle[s].t().dot(&with_middle[t]) * (&products + &products.t())).sum()
        };
        noise += team.map(terms * terms, of_pair)?.iter().sum::<f64>();
        Ok((rank * (rank + 1.0) / noise.max(f64::MIN_POSITIVE)).clamp(1.0, clusters as f64))
    }
}
