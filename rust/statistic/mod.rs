//! The statistics, one family to a file.

pub mod association;
pub mod autoregressive;
pub mod changepoint;
pub mod isotropy;
pub mod lag;
pub mod location;
pub mod quantile;
pub mod scan;
pub mod spectral;
pub mod unit_root;

use crate::numeric::real_fft::{Quad, RealFft};
use crate::numeric::team::Team;

/// Writes the statistic of a grid, which it may overwrite. It owns its scratch. The grid's missing
/// cells may hold any finite values.
pub type Evaluate<'a> = Box<dyn FnMut(&mut [f64], &mut [f64]) + 'a>;

/// Writes the statistic of the grid whose quads a function gives, as for `RealFft::inverse`.
pub type EvaluateSpectrum<'a> = Box<dyn FnMut(&mut dyn FnMut(usize, &mut [Quad]), &mut [f64]) + 'a>;

/// A statistic, prepared for one shape and one set of missing cells. It is shared between threads.
pub trait Statistic: Send + Sync {
    fn width(&self) -> usize;

    /// An evaluation that may take long should give up once `team.check()` fails.
    fn worker<'a>(&'a self, team: Team<'a>) -> Evaluate<'a>;

    /// Whether it is the mean of all cells, for which some methods have a shortcut.
    fn is_plain_mean(&self) -> bool {
        false
    }

    /// Evaluates it from a grid's half-spectrum, if that is cheaper than the inverse transform.
    fn spectral_worker<'a>(&'a self, _fft: &'a RealFft) -> Option<EvaluateSpectrum<'a>> {
        None
    }

    fn of(&self, values: &[f64], team: Team) -> Vec<f64> {
        let mut out = vec![0.0; self.width()];
        self.worker(team)(&mut values.to_vec(), &mut out);
        out
    }
}
