//! Kinds of dependence. Each turns an estimate's influence and a fit's residuals into an error, and knows no estimator.

pub mod clusters;
pub mod dates;
pub mod grid;
pub mod sites;
pub mod time;

use crate::estimate::absorb::Effects;
use crate::numeric::error::Result;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;

/// The fixed effects of a made-up error need only be removed this well, since what follows from it is rough anyway.
const ROUGHLY: f64 = 1e-4;

/// A fitted model, as the linear problem that its errors depend on. Slices of several columns have one after another.
pub struct Fit<'a> {
    pub residuals: &'a [f64],
    /// Orthonormal under the weights, and free of the effects.
    pub basis: &'a [f64],
    pub influences: &'a [f64],
    pub effects: Effects<'a>,
    /// Whether each row was multiplied by the root of the effects' weight, so that only they still need the weights.
    pub is_whitened: bool,
}

impl Fit<'_> {
    pub fn rows(&self) -> usize {
        self.residuals.len()
    }

    pub fn terms(&self) -> usize {
        self.influences.len() / self.rows()
    }

    /// The weights under which the basis is orthonormal.
    pub fn weights(&self) -> Option<&[f64]> {
        self.effects.weights.filter(|_| !self.is_whitened)
    }

    /// The weights by whose roots the rows were multiplied, if they were.
    pub fn whitening(&self) -> &[f64] {
        self.effects.weights.filter(|_| self.is_whitened).unwrap_or(&[])
    }

    /// Turns errors into their residuals.
    pub fn remove_fitted(&self, errors: &mut [f64], team: Team) -> Result<()> {
        errors.iter_mut().zip(self.whitening()).for_each(|(error, weight)| *error /= weight.sqrt());
        self.effects.remove(errors, ROUGHLY, team)?;
        errors.iter_mut().zip(self.whitening()).for_each(|(error, weight)| *error *= weight.sqrt());
        for column in self.basis.chunks(self.rows()) {
            let coefficient = if self.is_whitened { dot(column, errors) } else { self.effects.inner(column, errors) };
            add_scaled(errors, -coefficient, column);
        }
        Ok(())
    }
}
