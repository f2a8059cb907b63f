//! The default tests along time. They hand a fit to `dependence::time`, and take its errors as they are.

mod difference;
mod slope;

pub use difference::{difference, witnesses_of_means};
pub use slope::{slopes, witness_of_slopes};

use super::regression::{Regression, Term};
use super::{Context, Null};
use crate::dependence::time::rotation::Rotations;
use crate::dependence::time::{Error, Model, Problem};
use crate::engine::Streams;
use crate::inference::student::Student;
use crate::numeric::cosines::Plans;
use crate::numeric::error::Result;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::team::Team;
use std::rc::Rc;
use std::sync::Arc;

#[derive(serde::Deserialize)]
pub struct Averaged {
    /// A map's own chance of each member, if it has learnt that.
    prior: Option<Vec<f64>>,
    #[serde(skip)]
    plans: Plans,
    /// For each sample.
    #[serde(skip)]
    rotations: [Rotations; 2],
}

impl Averaged {
    /// `dates` are those of all the steps, or none if they are evenly spaced. One regression always gets the same.
    fn model<'a>(&self, regression: &'a Regression, dates: &[f64], bends: &[i32]) -> &'a Model {
        regression.model.get_or_init(|| {
            let design = &regression.design;
            let dates = match dates {
                [] => design.observed_of(&(0..design.mask.len()).map(|step| step as f64).collect::<Vec<_>>()),
                _ => design.observed_of(dates),
            };
            let influence = |(_, term): (usize, &Term)| match dates.len() == design.mask.len() {
                true => term.weights.values.clone(),
                false => Arc::new(design.observed_of(&term.weights.values)),
            };
            let influences = regression.estimable().map(influence).collect();
            Model::new(Problem { dates: &dates, columns: design.columns(), influences, bends }, &self.plans)
        })
    }

    /// A standard normal for each replicate. In a map they follow from the sample's whitened `terms`.
    fn null_scores(&self, sample: usize, terms: impl Fn() -> Vec<f64>, context: &Context) -> Vec<f64> {
        let key = [context.streams.key, !context.streams.key][sample];
        if !context.is_lone {
            return self.rotations[sample].scores(&terms(), key, context.replicates);
        }
        let mut scores = vec![0.0; context.replicates];
        fill_normals(&mut Stream::new(key, 0, 0), &mut scores);
        scores
    }
}

/// The contrasts of one regression share their scores.
struct StudentNull {
    error: Error,
    scores: Rc<Vec<f64>>,
}

impl Null for StudentNull {
    fn fill(&self, _: Streams, out: &mut [f64], team: Team) -> Result<()> {
        out.copy_from_slice(&self.scores);
        team.count_done(out.len());
        Ok(())
    }

    fn student(&self) -> Option<Student> {
        Some(self.error.student())
    }
}
