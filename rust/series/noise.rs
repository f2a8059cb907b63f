//! The noise of a series, and the method that is fitted to it.

use super::{Details, Null};
use crate::autoregression::long_run::LongRun;
use crate::diagnostics::Diagnostics;
use crate::engine::{Evaluated, Streams, run_in_panels};
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout};
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use crate::resample::{Fitted, Method};
use crate::statistic::Statistic;
use std::sync::Arc;

/// Noise this small, relative to the series, is rounding.
pub const NO_NOISE: f64 = 1e-12;

/// The observed values as a series of their own, on its standard scale; and their dates.
pub fn closed_up(series: Field) -> (Field, Vec<usize>) {
    let dates: Vec<usize> = (0..series.values.len()).filter(|&t| series.layout.has(t)).collect();
    let values = dates.iter().map(|&t| series.values[t]).collect();
    (Field { layout: Layout::complete(Shape::new(&[dates.len()])), values, ..series }, dates)
}

pub struct Noise(pub Field);

struct InPanels(Evaluated);

impl Null for InPanels {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
        run_in_panels(&self.0, streams, out, team)
    }
}

impl Noise {
    /// `values` are on the standard scale of their series.
    pub fn new(values: Vec<f64>) -> Result<Self> {
        let field = Field::new(Shape::new(&[values.len()]), values);
        if field.scale < NO_NOISE {
            return unsuitable("y is an exact step or line, so it has no noise to resample");
        }
        Ok(Self(field))
    }

    /// Equation (6.3) of Kirch and Politis, which needs the Fourier bootstrap's kernel.
    pub fn published_long_run(&self, method: &dyn Method, fitted: &Fitted) -> Option<LongRun> {
        let kernel = method.as_fourier()?.smoothing.kernel;
        let bandwidth = fitted.tuning["bandwidth"].as_f64()?;
        Some(LongRun::periodogram(&kernel.weights(self.0.values.len(), bandwidth)))
    }

    /// `statistic` of each replicate of the noise.
    pub fn null(&self, fitted: Fitted, statistic: impl Statistic + 'static) -> (Box<dyn Null>, Details) {
        let null = InPanels(Evaluated { method: fitted.sampler, statistic: Arc::new(statistic) });
        (Box::new(null), Details { tuning: fitted.tuning, diagnostics: Diagnostics::of(&self.0) })
    }
}
