//! The mean.

use super::{Evaluate, Statistic};
use crate::autoregression::long_run::LongRun;
use crate::numeric::field::Layout;
use crate::numeric::sums::sum;
use crate::numeric::team::Team;

pub struct Mean {
    pub layout: Layout,
    /// With an estimate of the long-run variance, the mean is followed by its standard error.
    pub long_run: Option<LongRun>,
}

impl Statistic for Mean {
    fn width(&self) -> usize {
        1 + usize::from(self.long_run.is_some())
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        match self.long_run.as_ref().map(LongRun::worker) {
            None => Box::new(|values, out| out[0] = self.layout.mean(values)),
            Some(mut long_run) => Box::new(move |values, out| {
                out[0] = self.layout.center(values);
                out[1] = (long_run(values) / self.layout.observed as f64).sqrt();
            }),
        }
    }

    fn is_plain_mean(&self) -> bool {
        self.layout.mask.is_none() && self.long_run.is_none()
    }
}

/// The mean of a replicate that carries its gaps as NaN.
pub struct ObservedMean;

impl Statistic for ObservedMean {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        Box::new(|values, out| {
            let count = values.iter().filter(|value| !value.is_nan()).count();
            values.iter_mut().for_each(|value| *value = if value.is_nan() { 0.0 } else { *value });
            out[0] = sum(values) / count as f64;
        })
    }
}
