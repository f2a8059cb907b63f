//! Clusters whose rows may depend on each other in any way: Bell and McCaffrey's (2002) CR2 covariance.
//!
//! Were the errors independent and of one spread, the residuals of a cluster would have the covariance `B = I - Z S Z'`,
//! where `Z` holds its rows of the fitted columns. CR2 takes the scores `a'e` with `a = B^(-1/2) w`, which makes it
//! unbiased there. `B` is the identity outside the span of `Z`, so no matrix is larger than that span.

mod crossed;
mod degrees_of_freedom;

use super::Fit;
use crate::numeric::eigen::Eigen;
use crate::numeric::error::Result;
use crate::numeric::orthonormal::{as_rows, norm, orthonormalize};
use crate::numeric::team::Team;
use crossed::Crossed;
use degrees_of_freedom::Parts;
use ndarray::{Array1, Array2, Array3, Axis, s};

/// A direction of a cluster's errors that keeps less of its variance in the residuals is wholly fitted.
const WHOLLY_FITTED: f64 = 1e-8;
/// What is left of a column within a cluster, relative to its norm there, when it is only rounding.
const ONLY_ROUNDING: f64 = 1e-10;
const MOST_TASKS: usize = 32;

/// Which degrees of freedom are wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    None,
    OfEach,
    /// One number, for the test of all the coefficients at once.
    Joint,
}

pub struct Errors {
    pub covariance: Array2<f64>,
    pub degrees_of_freedom: Vec<f64>,
    /// For each coefficient, the number of equally influential clusters that would spread its variance as evenly.
    pub effective_clusters: Vec<f64>,
}

/// Sums over some clusters, and their parts of the degrees of freedom one after another.
struct Sums {
    covariance: Array2<f64>,
    /// Of each coefficient's squared influence within a cluster, and of the squares of that.
    sizes: Array1<f64>,
    squared_sizes: Array1<f64>,
    fitted: Vec<f64>,
    own: Vec<f64>,
}

struct Clustered<'a> {
    fit: &'a Fit<'a>,
    crossed: Crossed<'a>,
    /// The columns of `Z`.
    columns: Vec<&'a [f64]>,
    /// `S`, unless it is the identity.
    middle: Option<Array2<f64>>,
    freedom: Freedom,
}

fn gathered<'a>(columns: impl Iterator<Item = &'a [f64]>, rows: &[u32]) -> Vec<f64> {
    let mut table = Vec::new();
    columns.for_each(|column| table.extend(rows.iter().map(|&row| column[row as usize])));
    table
}

/// The rows in the order of their clusters, and where each cluster's start.
fn by_cluster(cluster_of: &[u32]) -> (Vec<u32>, Vec<usize>) {
    let mut starts = vec![0; cluster_of.iter().max().map_or(1, |&last| last as usize + 2)];
    cluster_of.iter().for_each(|&cluster| starts[cluster as usize + 1] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let (mut rows, mut next) = (vec![0; cluster_of.len()], starts.clone());
    for (row, &cluster) in cluster_of.iter().enumerate() {
        rows[next[cluster as usize]] = row as u32;
        next[cluster as usize] += 1;
    }
    (rows, starts)
}

impl Clustered<'_> {
    /// `variance` is that of a row's error.
    fn add(&self, rows: &[u32], variance: f64, sums: &mut Sums, tallies: &mut [(f64, f64)], team: Team) -> Result<()> {
        let len = rows.len();
        let mut influence = gathered(self.fit.influences.chunks(self.fit.rows()), rows);
        let sizes: Array1<f64> = influence.chunks(len).map(|w| norm(w).powi(2)).collect();
        influence.chunks_mut(len).for_each(|w| self.crossed.stretch(w, rows, tallies));
        let influence = as_rows(&influence, len);

        let mut table = gathered(self.columns.iter().copied(), rows);
        let floors: Vec<f64> = table.chunks(len).map(|column| ONLY_ROUNDING * norm(column)).collect();
        let loadings = orthonormalize(&mut table, len, &floors, team)?.loadings;
        let span = as_rows(&table[..loadings.nrows() * len], len);
        let taken = self.middle.as_ref().map_or_else(|| loadings.to_owned(), |middle| loadings.dot(middle));
        let left = Eigen::of(Array2::eye(span.nrows()) - taken.dot(&loadings.t()));

        let in_span = influence.dot(&span.t());
        let growth = left.mapped(|share| if share > WHOLLY_FITTED { share.sqrt().recip() - 1.0 } else { -1.0 });
        let added = in_span.dot(&growth);
        let adjusted = added.dot(&span) + influence;
        let residuals: Array1<f64> = rows.iter().map(|&row| self.fit.residuals[row as usize]).collect();
        let scores = adjusted.dot(&residuals).insert_axis(Axis(1));
        sums.covariance += &scores.dot(&scores.t());
        // The residuals say nothing of what is wholly fitted, so it gets the variance of independent errors.
        if left.values.iter().any(|&share| share <= WHOLLY_FITTED) {
            let unseen = in_span.dot(&left.mapped(|share| f64::from(share <= WHOLLY_FITTED)));
            sums.covariance.scaled_add(variance, &unseen.dot(&unseen.t()));
        }
        sums.squared_sizes += &(&sizes * &sizes);
        sums.sizes += &sizes;

        match self.freedom {
            Freedom::None => return Ok(()),
            Freedom::OfEach => sums.own.extend(adjusted.rows().into_iter().map(|a| a.dot(&a))),
            Freedom::Joint => sums.own.extend(&adjusted.dot(&adjusted.t())),
        }
        sums.fitted.extend(&(in_span + added).dot(&loadings));
        Ok(())
    }
}

/// Under weights the hat matrix is `U V'` with `V = W U`. So `Z = [U V]`, and this is `S`.
fn middle_of(weighted: &[f64], len: usize) -> Array2<f64> {
    let weighted = as_rows(weighted, len);
    let count = weighted.nrows();
    let is_mixed = |(i, j): (usize, usize)| f64::from(i.abs_diff(j) == count);
    let mut middle = Array2::from_shape_fn([2 * count; 2], is_mixed);
    middle.slice_mut(s![..count, ..count]).assign(&-weighted.dot(&weighted.t()));
    middle
}

/// `cluster_of` numbers the clusters from 0, and has a row of each. `variance` is that of a row's error.
pub fn errors(fit: &Fit, cluster_of: &[u32], variance: f64, freedom: Freedom, team: Team) -> Result<Errors> {
    let (len, terms) = (fit.rows(), fit.terms());
    let (rows, starts) = by_cluster(cluster_of);
    let (crossed, dummies) = Crossed::new(fit, cluster_of, team)?;
    let basis = || fit.basis.chunks(len).chain(dummies.chunks(len));
    let weights = fit.weights().unwrap_or(&[]);
    let weighted: Vec<f64> = basis().flat_map(|column| column.iter().zip(weights).map(|(u, w)| u * w)).collect();
    let columns = basis().chain(weighted.chunks(len)).collect();
    let middle = fit.weights().map(|_| middle_of(&weighted, len));
    let clustered = Clustered { fit, crossed, columns, middle, freedom };

    let clusters = starts.len() - 1;
    let tasks = clusters.min(MOST_TASKS);
    let empty = || Sums {
        covariance: Array2::zeros([terms; 2]),
        sizes: Array1::zeros(terms),
        squared_sizes: Array1::zeros(terms),
        fitted: Vec::new(),
        own: Vec::new(),
    };
    let of_task = |task: usize| {
        let (mut sums, mut tallies) = (empty(), clustered.crossed.tallies());
        for ends in starts[task * clusters / tasks..=(task + 1) * clusters / tasks].windows(2) {
            clustered.add(&rows[ends[0]..ends[1]], variance, &mut sums, &mut tallies, team)?;
        }
        Ok(sums)
    };
    let mut total = empty();
    for sums in team.map(tasks, of_task)? {
        let sums: Sums = sums?;
        total.covariance += &sums.covariance;
        total.sizes += &sums.sizes;
        total.squared_sizes += &sums.squared_sizes;
        total.fitted.extend(sums.fitted);
        total.own.extend(sums.own);
    }

    let shaped = |values: Vec<f64>, last| Array3::from_shape_vec((clusters, terms, last), values).expect("one each");
    let (width, middle) = (clustered.columns.len(), clustered.middle.as_ref());
    let degrees_of_freedom = match freedom {
        Freedom::None => Vec::new(),
        Freedom::OfEach => {
            let (fitted, own) = (shaped(total.fitted, width), shaped(total.own, 1));
            let of_term = |term: usize| {
                let [fitted, own] = [&fitted, &own].map(|parts| parts.slice(s![.., term..=term, ..]).to_owned());
                Parts { fitted, own, middle }.degrees_of_freedom(total.sizes[term], team.solo())
            };
            team.map(terms, of_term)?.into_iter().collect::<Result<_>>()?
        }
        Freedom::Joint => {
            let parts = Parts { fitted: shaped(total.fitted, width), own: shaped(total.own, terms), middle };
            vec![parts.degrees_of_freedom(total.sizes.sum() / terms as f64, team)?]
        }
    };
    let effective_clusters = (&total.sizes * &total.sizes / total.squared_sizes).to_vec();
    Ok(Errors { covariance: total.covariance, degrees_of_freedom, effective_clusters })
}
