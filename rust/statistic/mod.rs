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

use crate::numeric::panel::{OfEach, Row, read_lane};
use crate::numeric::real_fft::RealFft;
use crate::numeric::short_lags::Coefficients;
use crate::numeric::team::Team;

/// Writes the statistic of a grid, which it may overwrite. It owns its scratch. The grid's missing
/// cells may hold any finite values.
pub type Evaluate<'a> = Box<dyn FnMut(&mut [f64], &mut [f64]) + 'a>;

/// Writes the statistic of the grid that has this half-spectrum.
pub type EvaluateSpectrum<'a> = Box<dyn FnMut(&mut dyn Coefficients, &mut [f64]) + 'a>;

/// Gives a statistic of one number for each replicate of a panel, which it may overwrite.
pub type EvaluatePanel<'a> = Box<dyn FnMut(&mut [Row]) -> OfEach + 'a>;

pub fn lane_by_lane(mut evaluate: Evaluate) -> EvaluatePanel {
    let mut replicate = Vec::new();
    Box::new(move |panel| {
        replicate.resize(panel.len(), 0.0);
        std::array::from_fn(|lane| {
            let mut value = [0.0];
            read_lane(panel, lane, &mut replicate);
            evaluate(&mut replicate, &mut value);
            value[0]
        })
    })
}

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

    /// Only for a statistic of one number.
    fn panel_worker<'a>(&'a self, team: Team<'a>) -> EvaluatePanel<'a> {
        lane_by_lane(self.worker(team))
    }

    fn of(&self, values: &[f64], team: Team) -> Vec<f64> {
        let mut out = vec![0.0; self.width()];
        self.worker(team)(&mut values.to_vec(), &mut out);
        out
    }
}
