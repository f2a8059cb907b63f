//! Spectral peaks and coherence, at regular or irregular dates. The study is `validation/cycles.py`.
//!
//! | file | job |
//! | --- | --- |
//! | [`window`] | the dates on a grid, and the tapered transform of a series at them |
//! | [`shapes`] | the spectra that a background is made of, and their expected periodograms |
//! | [`background`], [`whittle`] | their mixture, and its fit |
//! | [`bands`] | the bands that are searched, and the p-value of the best |
//! | [`peaks`], [`coherence`] | the two tests |

mod background;
mod bands;
pub mod coherence;
pub mod peaks;
mod shapes;
mod whittle;
mod window;

use crate::numeric::error::Result;
use crate::numeric::memory::Floats;
use std::sync::{Arc, Mutex};

/// Fewer leave no band of three frequencies.
const FEWEST_VALUES: usize = 16;

/// The memory of either test at these times. It fails if they resolve none of the `periods`.
pub fn floats_needed(times: &[f64], is_even: bool, periods: Option<[f64; 2]>, threads: usize) -> Result<Floats> {
    let grid = window::Grid::new(times, times, is_even)?;
    grid.searched(periods)?;
    let expected_periodograms = Floats(grid.ordinates.end) * (3 * grid.len.ilog2() as usize);
    Ok(expected_periodograms + Floats(grid.len) * (12 + 10 * threads))
}

/// What was last worked out for one pattern of gaps, which most series of a map share.
struct ByGaps<T>(Mutex<Option<(Vec<f64>, Arc<T>)>>);

impl<T> Default for ByGaps<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> ByGaps<T> {
    fn get(&self, mask: Vec<f64>, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let last = || self.0.lock().expect("no thread panics");
        if let Some((_, known)) = last().as_ref().filter(|(known, _)| *known == mask) {
            return Ok(known.clone());
        }
        let made = Arc::new(make()?);
        *last() = Some((mask, made.clone()));
        Ok(made)
    }
}
