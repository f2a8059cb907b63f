//! Geometric anisotropy: dependence in a plane that reaches further in one direction.
//!
//! The study of the constants is `validation/regression.py sites`.

use super::places::Point;
use super::working_correlation::{Correlation, Likelihood};
use crate::numeric::minimize::nelder_mead;
use std::f64::consts::TAU;

/// The search starts from the best of so many directions, with reaches in this ratio.
const DIRECTIONS: u32 = 6;
const START_RATIO: f64 = 2.0;
const LARGEST_RATIO: f64 = 20.0;
/// A start must lower the deviance by the first, and the best stretch by the second. That is twice the 0.1% point
/// of `χ²(2)`, since subsets of the sites overlap.
const LEAST_GAIN_AT_START: f64 = 5.0;
const LEAST_GAIN: f64 = 14.0;
const SEARCH_STEP: f64 = 0.5;
const SEARCH_TOLERANCE: f64 = 0.2;

/// A linear map of the plane that keeps areas, after which the dependence is the same in all directions.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    matrix: [[f64; 2]; 2],
    /// The longest reach, over the geometric mean of the longest and the shortest.
    pub elongation: f64,
}

impl Stretch {
    pub const NONE: Self = Self { matrix: [[1.0, 0.0], [0.0, 1.0]], elongation: 1.0 };

    /// From the log of the ratio of reaches, times the cosine and the sine of twice the longest one's angle.
    fn new([along, across]: [f64; 2]) -> Self {
        let size = along.hypot(across).max(f64::MIN_POSITIVE);
        let half_log = 0.5 * size.min(LARGEST_RATIO.ln());
        let (same, turned) = (half_log.cosh(), half_log.sinh() / size);
        let matrix = [[same - turned * along, -turned * across], [-turned * across, same + turned * along]];
        Self { matrix, elongation: half_log.exp() }
    }

    pub fn of(self, [x, y, z]: Point) -> Point {
        let [first, second] = self.matrix.map(|[a, b]| a * x + b * y);
        [first, second, z]
    }

    /// The stretch under which the isotropic `model` fits best, if that is clearly better than none.
    pub fn fit(likelihood: &Likelihood, model: Correlation) -> Option<Self> {
        let loss = |parameters: [f64; 2]| likelihood.stretched(Self::new(parameters)).deviance(model);
        let start_at = |number: u32| {
            let (sine, cosine) = (TAU * f64::from(number) / f64::from(DIRECTIONS)).sin_cos();
            [cosine, sine].map(|part| part * START_RATIO.ln())
        };
        let starts = (0..DIRECTIONS).map(start_at).map(|start| (start, loss(start)));
        let (start, at_start) = starts.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let isotropic = likelihood.deviance(model);
        if at_start > isotropic - LEAST_GAIN_AT_START {
            return None;
        }
        let (best, least) = nelder_mead(loss, start, [SEARCH_STEP; 2], SEARCH_TOLERANCE);
        (least < isotropic - LEAST_GAIN).then(|| Self::new(best))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::assert_close;

    #[test]
    fn it_shortens_the_long_direction_and_lengthens_the_other() {
        let stretch = Stretch::new([0.0, 9.0_f64.ln()]);
        assert_close(&stretch.of([3.0, 3.0, 0.0]), &[1.0, 1.0, 0.0], 1e-12);
        assert_close(&stretch.of([1.0, -1.0, 0.0]), &[3.0, -3.0, 0.0], 1e-12);
    }
}
