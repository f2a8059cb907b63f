//! The mean and quantiles.

use super::{Evaluate, Statistic};
use crate::fit::long_run::LongRun;
use crate::numeric::field::Layout;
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

/// Quantiles by linear interpolation between order statistics, as NumPy's default.
pub struct Quantiles {
    layout: Layout,
    /// Each level's place in the output and its position among the sorted values, in rising order.
    positions: Vec<(usize, f64)>,
}

impl Quantiles {
    pub fn new(layout: Layout, levels: &[f64]) -> Self {
        let mut positions: Vec<_> =
            levels.iter().map(|level| level * (layout.observed - 1) as f64).enumerate().collect();
        positions.sort_by(|a, b| a.1.total_cmp(&b.1));
        Self { layout, positions }
    }
}

impl Statistic for Quantiles {
    fn width(&self) -> usize {
        self.positions.len()
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        Box::new(|values, out| {
            if self.layout.mask.is_some() {
                for (kept, cell) in (0..values.len()).filter(|&cell| self.layout.has(cell)).enumerate() {
                    values[kept] = values[cell];
                }
            }
            let mut settled = 0;
            for &(slot, position) in &self.positions {
                let rank = position as usize;
                let (_, low, above) =
                    values[settled..self.layout.observed].select_nth_unstable_by(rank - settled, f64::total_cmp);
                let high = above.iter().copied().reduce(f64::min).unwrap_or(*low);
                out[slot] = *low + position.fract() * (high - *low);
                settled = rank;
            }
        })
    }
}
