//! The wild sieve's null distribution of an estimate over its reported standard error.

use super::model::Variance;
use super::wild::{Block, LANES, Loadings};
use crate::engine::Streams;
use crate::numeric::error::Result;
use crate::numeric::team::Team;
use crate::series::Null;

/// An estimate and its variance, in each replicate.
pub struct Draws {
    pub estimates: Vec<f64>,
    pub variances: Vec<f64>,
}

pub struct Pivots {
    /// `None` if the refits hold whole statistics.
    loadings: Option<Loadings>,
    /// Each serves so many blocks.
    refits: Vec<Block>,
    per_refit: usize,
    /// What the sieve's t statistics are multiplied by.
    weight: f64,
}

impl Pivots {
    pub fn new(loadings: Option<Loadings>, refits: Vec<Block>, per_refit: usize, variance: &Variance) -> Self {
        Self { loadings, refits, per_refit, weight: (variance.studentizing / variance.reported).sqrt() }
    }

    /// Fills in `transform` of one over each replicate's standard error.
    fn fill_refits(&self, out: &mut [f64], transform: impl Fn(f64) -> f64) {
        for (blocks, refit) in out.chunks_mut(self.per_refit * LANES).zip(&self.refits) {
            let entries = refit.map(|entry| transform(f64::from(entry)));
            blocks.chunks_mut(LANES).for_each(|block| block.copy_from_slice(&entries[..block.len()]));
        }
    }

    /// The two parts of the sieve's t statistics, on the scale of the residuals.
    pub fn draws(&self, key: u64, replicates: usize, team: Team) -> Result<Draws> {
        let loadings = self.loadings.as_ref().expect("only ranks have none");
        let mut estimates = vec![loadings.scale; replicates];
        loadings.multiply(key, &mut estimates, team)?;
        let mut variances = vec![0.0; replicates];
        self.fill_refits(&mut variances, |inverse_error| (loadings.scale / inverse_error).powi(2));
        Ok(Draws { estimates, variances })
    }
}

impl Null for Pivots {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
        self.fill_refits(out, |entry| self.weight * entry);
        if let Some(loadings) = &self.loadings {
            loadings.multiply(streams.key, out, team)?;
        }
        team.count_done(out.len());
        Ok(())
    }
}
