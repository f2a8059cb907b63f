//! The resampling methods for grids, one to a file, with the choice of their blocks and marginal distribution.

pub mod block;
pub mod block_plan;
pub mod block_size;
pub mod fourier;
pub mod gaussian;
pub mod hybrid;
mod local;
pub mod marginal;
pub mod pair_block;
pub mod sieve;
pub mod subsample;
pub mod surrogate;
pub mod tails;
mod wild_series;

use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::panel::Row;
use crate::numeric::settings::parse;
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use std::sync::Arc;

/// Writes one replicate, without allocating. It owns its scratch, so each thread has its own.
pub type Draw<'a> = Box<dyn FnMut(&mut Stream, &mut [f64]) + 'a>;

pub type DrawBatch<'a> = Box<dyn FnMut(&mut [Stream], &mut [f64]) + 'a>;

/// Writes sixteen replicates side by side, all from one stream.
pub type DrawPanel<'a> = Box<dyn FnMut(&mut Stream, &mut [Row]) + 'a>;

/// A fitted method, which turns a random stream into `width` numbers. It is shared between threads.
pub trait Resampler: Send + Sync {
    fn width(&self) -> usize;

    /// About how many cells one draw touches.
    fn cost(&self) -> usize {
        self.width()
    }

    /// A draw that may take long should give up once `team.check()` fails.
    fn worker<'a>(&'a self, team: Team<'a>) -> Draw<'a>;

    /// Whether a replicate has NaN wherever gaps were moved to, in place of the data's own gaps.
    fn carries_gaps(&self) -> bool {
        false
    }

    /// The true covariance of the replicates at every lag of the torus, if it is known; and the
    /// degrees of freedom of the variance that this implies for a lag product.
    fn covariances(&self) -> Option<(Vec<f64>, f64)> {
        None
    }

    /// Itself, if a replicate is nothing but the inverse transform of random coefficients.
    fn as_spectral(&self) -> Option<&fourier::Fourier> {
        None
    }

    /// Draws several replicates at once, if that is faster. Each is what `worker` would give.
    fn batch_worker(&self) -> Option<DrawBatch<'_>> {
        None
    }

    /// Draws whole panels, if that is faster. They are not those that `worker` gives from the same streams.
    fn panel_worker(&self) -> Option<DrawPanel<'_>> {
        None
    }

    /// Draws only the mean of what `worker` would give from the same stream, if that is cheaper.
    fn mean_worker(&self) -> Option<Draw<'_>> {
        None
    }
}

/// The settings of a method that gives whole replicates of a grid. `None` leaves a choice to the data.
pub trait Method: Send + Sync {
    /// The replicates are on the scale of `field.values`, and finite in the missing cells unless they carry their gaps.
    fn fit(&self, field: &Field, team: Team) -> Result<Fitted>;

    /// The fit to the `noise` that `clean` leaves of a `series`. Cleaning breaks the series' ties.
    fn fit_noise(&self, noise: &Field, _series: &Field, _clean: &dyn Fn(&mut [f64]), team: Team) -> Result<Fitted> {
        self.fit(noise, team)
    }

    /// The published tests of series are defined in terms of the Fourier bootstrap's settings.
    fn as_fourier(&self) -> Option<fourier::Settings> {
        None
    }
}

pub struct Fitted {
    pub sampler: Arc<dyn Resampler>,
    /// What the fit chose, under the names of the Python method's fields.
    pub tuning: Value,
}

/// From `{"name": ..., "settings": ...}`, so that a test's settings can hold their method.
impl<'de> Deserialize<'de> for Box<dyn Method> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Named {
            name: String,
            settings: Value,
        }
        let Named { name, settings } = Named::deserialize(deserializer)?;
        named(&name, &settings.to_string()).map_err(|error| serde::de::Error::custom(format!("{error:?}")))
    }
}

/// The method with the name of its Python class, from its settings in JSON.
fn named(name: &str, settings: &str) -> Result<Box<dyn Method>> {
    Ok(match name {
        "Block" => parse::<block::Settings>(settings)?,
        "Fourier" => parse::<fourier::Settings>(settings)?,
        "Sieve" => parse::<sieve::Settings>(settings)?,
        "Surrogate" => parse::<surrogate::Settings>(settings)?,
        _ => return unsuitable(format!("the core has no method {name}")),
    })
}
