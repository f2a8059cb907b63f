//! Absorbed effects whose groups cross the clusters, as years cross states.
//!
//! Effects that lie within the clusters need no allowance (Pustejovsky and Tipton, 2018). The others join the fitted
//! columns as dummies. Where those would be too large, each factor is taken as if it were fitted alone.

use crate::dependence::Fit;
use crate::estimate::absorb::{EXACTLY, Effects};
use crate::numeric::error::Result;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::team::Team;

/// The dummies may cost about so many operations, where one costs as much as `COST_OF_DUMMY` products of two.
const MOST_WORK: f64 = 1.5e8;
const COST_OF_DUMMY: f64 = 100.0;
/// A dummy with a smaller norm left is given by the others.
const ONLY_ROUNDING: f64 = 1e-7;

/// The factors that have no dummies: each row's group, and each group's rows.
pub struct Crossed<'a>(Vec<(&'a [u32], Vec<f64>)>);

fn is_nested(groups: &[u32], count: usize, cluster_of: &[u32]) -> bool {
    let mut clusters = vec![None; count];
    groups.iter().zip(cluster_of).all(|(&group, &own)| *clusters[group as usize].get_or_insert(own) == own)
}

impl<'a> Crossed<'a> {
    /// With the columns that the dummies add to the fit's basis.
    pub fn new(fit: &Fit<'a>, cluster_of: &[u32], team: Team) -> Result<(Self, Vec<f64>)> {
        let (nested, crossed): (Vec<_>, Vec<_>) =
            fit.effects.factors().partition(|&(groups, count)| is_nested(groups, count, cluster_of));
        let (len, count) = (fit.rows(), crossed.iter().map(|factor| factor.1).sum::<usize>());
        if len as f64 * count as f64 * (count as f64 + COST_OF_DUMMY) > MOST_WORK {
            let counted = |(groups, count): (&'a [u32], usize)| {
                let mut rows = vec![0.0; count];
                groups.iter().for_each(|&group| rows[group as usize] += 1.0);
                (groups, rows)
            };
            return Ok((Self(crossed.into_iter().map(counted).collect()), Vec::new()));
        }
        let within = Effects::new(&nested.iter().map(|factor| factor.0).collect::<Vec<_>>(), fit.effects.weights);
        let mut table = Vec::with_capacity(len * count);
        for (groups, count) in crossed {
            (0..count as u32).for_each(|own| table.extend(groups.iter().map(|&group| f64::from(group == own))));
        }
        for dummy in table.chunks_mut(len) {
            within.remove(dummy, EXACTLY, team)?;
            dummy
                .iter_mut()
                .zip(fit.effects.weights.unwrap_or(&[]))
                .for_each(|(value, weight)| *value *= weight.sqrt());
        }
        let rank = orthonormalize(&mut table, len, &vec![ONLY_ROUNDING; count], team)?.kept.len();
        table.truncate(rank * len);
        for column in table.chunks_mut(len) {
            column.iter_mut().zip(fit.weights().unwrap_or(&[])).for_each(|(value, weight)| *value /= weight.sqrt());
        }
        Ok((Self(Vec::new()), table))
    }

    /// Scratch for `stretch`: a count and a sum for each group.
    pub fn tallies(&self) -> Vec<(f64, f64)> {
        vec![(0.0, 0.0); self.0.iter().map(|factor| factor.1.len()).max().unwrap_or(0)]
    }

    /// A cluster's residuals lose the share of a group's mean that the cluster has of its rows. This makes up for that.
    pub fn stretch(&self, influence: &mut [f64], rows: &[u32], tallies: &mut [(f64, f64)]) {
        for (groups, counts) in &self.0 {
            let own = || rows.iter().map(|&row| groups[row as usize] as usize);
            own().for_each(|group| tallies[group] = (0.0, 0.0));
            own()
                .zip(&*influence)
                .for_each(|(group, w)| tallies[group] = (tallies[group].0 + 1.0, tallies[group].1 + w));
            for (group, w) in own().zip(&mut *influence) {
                let (count, sum) = tallies[group];
                *w += sum / count * ((counts[group] / (counts[group] - count).max(1.0)).sqrt() - 1.0);
            }
        }
    }
}
