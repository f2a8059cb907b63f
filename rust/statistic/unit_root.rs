//! The M statistics and `T (ρ - 1)` for a series `Y(0), ..., Y(T)` (Kirch and Politis, 2011, §6.3),
//! after GLS detrending (Elliott, Rothenberg and Stock, 1996). Small values speak against a unit root.

use super::{Evaluate, Statistic};
use crate::autoregression::long_run::{LongRun, LongRunWorker};
use crate::numeric::sums::{dot, sum};
use crate::numeric::team::Team;
use serde::Deserialize;

/// Elliott, Rothenberg and Stock's: GLS detrends at the root `1 - c / n`, with this `c` without and with a trend.
const LOCAL_ALTERNATIVE: f64 = 7.0;
const LOCAL_ALTERNATIVE_WITH_TREND: f64 = 13.5;

/// What takes each statistic after ordinary detrending to the scale of GLS's.
struct UnionFactors {
    /// Also for `T (ρ - 1)`.
    mz_alpha: f64,
    mz_t: f64,
    msb: f64,
}

/// About the 5% point after GLS over the 1% point after ordinary detrending, so that GLS keeps most of the level.
/// Study: `validation/levels.py unit_root`, for the default statistic.
const UNION_FACTORS: UnionFactors = UnionFactors { mz_alpha: 0.42, mz_t: 0.62, msb: 1.45 };
const UNION_FACTORS_WITH_TREND: UnionFactors = UnionFactors { mz_alpha: 0.64, mz_t: 0.78, msb: 1.27 };

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    MzAlpha,
    Msb,
    MzT,
    Rho,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
pub enum Trend {
    #[serde(rename = "n")]
    Nothing,
    #[serde(rename = "c")]
    Constant,
    #[serde(rename = "ct")]
    Linear,
}

/// The regression of a series on a constant and on time.
pub struct Detrender {
    /// The intercept and the slope are inner products of the series with these.
    functionals: [Vec<f64>; 2],
}

impl Detrender {
    pub fn new(trend: Trend, len: usize) -> Self {
        let c = if trend == Trend::Linear { LOCAL_ALTERNATIVE_WITH_TREND } else { LOCAL_ALTERNATIVE };
        Self::with_root(trend, len, 1.0 - c / len as f64)
    }

    /// A root of 0 gives ordinary least squares.
    fn with_root(trend: Trend, len: usize, alpha: f64) -> Self {
        let quasi_difference = |z: fn(f64) -> f64| -> Vec<f64> {
            (0..len).map(|t| z(t as f64) - if t == 0 { 0.0 } else { alpha * z(t as f64 - 1.0) }).collect()
        };
        let (ones, times) = (quasi_difference(|_| 1.0), quasi_difference(|t| t));
        let (a, b, c) = (dot(&ones, &ones), dot(&ones, &times), dot(&times, &times));
        let inverse = match trend {
            Trend::Nothing => [[0.0; 2]; 2],
            Trend::Constant => [[1.0 / a, 0.0], [0.0; 2]],
            Trend::Linear => [[c, -b], [-b, a]].map(|row| row.map(|entry| entry / (a * c - b * b))),
        };
        let functionals = inverse.map(|[of_ones, of_times]| {
            let weight = |t: usize| if t < len { of_ones * ones[t] + of_times * times[t] } else { 0.0 };
            (0..len).map(|t| weight(t) - alpha * weight(t + 1)).collect()
        });
        Self { functionals }
    }

    /// Detrends `y`, and writes the centred residuals of its first-order autoregression.
    pub fn regress(&self, y: &mut [f64], residuals: &mut [f64]) -> Regression {
        let (intercept, slope) = (dot(&self.functionals[0], y), dot(&self.functionals[1], y));
        y.iter_mut().zip(0i32..).for_each(|(value, t)| *value -= intercept + slope * f64::from(t));
        let lagged = &y[..y.len() - 1];
        let t = residuals.len() as f64;
        residuals.iter_mut().zip(y[1..].iter().zip(lagged)).for_each(|(step, (now, before))| *step = now - before);
        let squares = dot(lagged, lagged).max(1e-100);
        let excess = dot(lagged, residuals) / squares;
        let mean = (sum(residuals) - excess * sum(lagged)) / t;
        residuals.iter_mut().zip(lagged).for_each(|(step, before)| *step -= excess * before + mean);
        Regression { t, excess, squares, ends: y[y.len() - 1].powi(2) }
    }
}

pub struct Regression {
    t: f64,
    /// `ρ - 1`.
    pub excess: f64,
    squares: f64,
    ends: f64,
}

impl Regression {
    pub fn statistic(&self, kind: Kind, long_run_variance: impl FnOnce() -> f64) -> f64 {
        if kind == Kind::Rho {
            return self.t * self.excess;
        }
        let long_run = long_run_variance().max(1e-30);
        let spread = self.squares / (self.t * self.t);
        let mz_alpha = (self.ends / self.t - long_run) / (2.0 * spread);
        let msb = (spread / long_run).sqrt();
        match kind {
            Kind::MzAlpha => mz_alpha,
            Kind::Msb => msb,
            _ => mz_alpha * msb,
        }
    }
}

/// GLS loses its power when the first value lies far out, so the statistic after ordinary detrending
/// counts if it is the more extreme (Harvey, Leybourne and Taylor, 2009).
pub struct Union {
    ordinary: Detrender,
    /// Takes that statistic to the scale of GLS's.
    factor: f64,
}

impl Union {
    pub fn new(kind: Kind, trend: Trend, len: usize) -> Option<Self> {
        let factors = match trend {
            Trend::Nothing => return None,
            Trend::Constant => UNION_FACTORS,
            Trend::Linear => UNION_FACTORS_WITH_TREND,
        };
        let factor = match kind {
            Kind::MzAlpha | Kind::Rho => factors.mz_alpha,
            Kind::MzT => factors.mz_t,
            Kind::Msb => factors.msb,
        };
        Some(Self { ordinary: Detrender::with_root(trend, len, 0.0), factor })
    }

    /// `y` may have been detrended already. `residuals` is scratch.
    pub fn statistic(&self, kind: Kind, y: &mut [f64], residuals: &mut [f64], long_run: &mut LongRunWorker) -> f64 {
        let mut regression = self.ordinary.regress(y, residuals);
        regression.ends -= y[0] * y[0];
        self.factor * regression.statistic(kind, || long_run(residuals))
    }
}

/// The statistic of the walk whose steps are a replicate.
pub struct UnitRoot {
    pub kind: Kind,
    pub detrender: Detrender,
    pub union: Option<Union>,
    /// What each step is multiplied by.
    pub sizes: Vec<f64>,
    /// `Y(0)`, in units of the steps.
    pub start: f64,
    pub long_run: LongRun,
}

impl Statistic for UnitRoot {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut walk = self.detrender.functionals[0].clone();
        let mut long_run = self.long_run.worker();
        // Equation (6.3) is of the steps as drawn. The flat-top estimate is of the residuals.
        let of_steps = matches!(self.long_run, LongRun::Periodogram(..));
        Box::new(move |steps, out| {
            let mut level = self.start;
            steps.iter_mut().zip(&self.sizes).for_each(|(step, size)| *step *= size);
            for (value, step) in walk.iter_mut().zip([0.0].iter().chain(&*steps)) {
                level += step;
                *value = level;
            }
            let before_regression = of_steps.then(|| long_run(steps));
            let regression = self.detrender.regress(&mut walk, steps);
            out[0] = regression.statistic(self.kind, || before_regression.unwrap_or_else(|| long_run(steps)));
            if let Some(union) = &self.union {
                out[0] = out[0].min(union.statistic(self.kind, &mut walk, steps, &mut long_run));
            }
        })
    }
}
