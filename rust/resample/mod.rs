//! The resampling methods, one to a file.

pub mod block;
pub mod dependent_wild;
pub mod fourier;
pub mod gaussian;
pub mod hybrid;
mod local;
pub mod pair_block;
pub mod sieve;
pub mod subsample;
pub mod surrogate;

use crate::fit::autoregression::Estimator;
use crate::fit::smoother::Bandwidth;
use crate::fit::spectrum::{Smoothing, Spectrum};
use crate::fit::{block_size, stability};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;
use std::sync::Arc;

/// Writes one replicate, without allocating. It owns its scratch, so each thread has its own.
pub type Draw<'a> = Box<dyn FnMut(&mut Stream, &mut [f64]) + 'a>;

/// A fitted method, which turns a random stream into `width` numbers. It is shared between threads.
pub trait Resampler: Send + Sync {
    fn width(&self) -> usize;

    /// About how many cells one draw touches.
    fn cost(&self) -> usize {
        self.width()
    }

    /// A draw that may take long should give up once `team.check()` fails.
    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a>;

    /// Draws only the mean of what `worker` would give from the same stream, if that is cheaper.
    fn mean_worker(&self) -> Option<Draw<'_>> {
        None
    }
}

/// A method that gives whole replicates of a grid. `None` leaves a choice to the data.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    Fourier { scheme: fourier::Scheme, smoothing: Smoothing, mean: fourier::Mean },
    Phase,
    Iaaft,
    Sieve { order: Option<usize>, estimator: Estimator },
    Block { kind: block::Kind, size: Option<Shape> },
}

/// What a method chose.
#[derive(Debug, Clone, Copy)]
pub enum Tuning {
    Nothing,
    Bandwidth(Bandwidth),
    Order(usize, Estimator),
    Size(Shape),
}

impl Method {
    /// The replicates are on the scale of `field.values`, and are also defined in the missing cells.
    pub fn fit(self, field: &Field, team: Team) -> Result<(Arc<dyn Resampler>, Tuning)> {
        Ok(match self {
            Self::Fourier { scheme, smoothing, mean } => {
                let spectrum = Spectrum::fit(field, smoothing, team)?;
                let tuning = Tuning::Bandwidth(spectrum.bandwidth);
                (Arc::new(fourier::Fourier::new(spectrum, scheme, mean, smoothing.prewhiten)), tuning)
            }
            Self::Phase => (Arc::new(surrogate::Phase::new(field)), Tuning::Nothing),
            Self::Iaaft => (Arc::new(surrogate::Iaaft::new(field)), Tuning::Nothing),
            Self::Sieve { order, estimator } => {
                let (model, decay) = stability::fit_stable(field, order, estimator, team)?;
                (Arc::new(sieve::Sieve::new(field, &model, &decay)), Tuning::Order(model.order, model.estimator))
            }
            Self::Block { kind, size } => {
                let size = match size {
                    Some(size) => size,
                    None => block_size::block(field, kind == block::Kind::Stationary, team)?,
                };
                (Arc::new(block::Block::new(field, kind, size)), Tuning::Size(size))
            }
        })
    }
}
