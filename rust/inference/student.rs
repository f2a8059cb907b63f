//! Student's distribution, for any positive degrees of freedom.

use crate::numeric::ranks::normal_quantile;
use std::f64::consts::PI;

/// `ln Γ(a + 1/2) - ln Γ(a)`, by its asymptotic series once the recurrence has raised `a`.
fn ln_gamma_step(mut a: f64) -> f64 {
    let mut factor = 1.0;
    while a < 20.0 {
        factor *= a / (a + 0.5);
        a += 1.0;
    }
    let x = (a * a).recip();
    (factor * a.sqrt()).ln() - (1. / 8. - x * (1. / 192. - x * (1. / 640. - x * 17. / 14336.))) / a
}

/// The continued fraction of the incomplete beta function, by Lentz's method.
pub(super) fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    let (mut above, mut below, mut value) = (f64::MAX, 1.0, 1.0);
    for step in 1..10_000 {
        let m = f64::from(step / 2);
        let numerator = if step % 2 == 1 { -(a + m) * (a + b + m) } else { m * (b - m) };
        let term = numerator * x / ((a + f64::from(step) - 1.0) * (a + f64::from(step)));
        above = 1.0 + term / above;
        below = (1.0 + term * below).recip();
        value *= above * below;
        if (above * below - 1.0).abs() < 1e-15 {
            break;
        }
    }
    value
}

#[derive(Clone, Copy)]
pub struct Student {
    pub degrees_of_freedom: f64,
}

impl Student {
    fn density(self, t: f64) -> f64 {
        let df = self.degrees_of_freedom;
        (ln_gamma_step(df / 2.0) - (df + 1.0) / 2.0 * (t * t / df).ln_1p()).exp() / (df * PI).sqrt()
    }

    /// The chance of a value above `t`.
    pub fn above(self, t: f64) -> f64 {
        let (df, size) = (self.degrees_of_freedom, t.abs().min(1e150));
        let leading = size * self.density(size);
        let beyond = match size * size * (df + 2.0) > 3.0 * df {
            true => leading / df * beta_fraction(df / 2.0, 0.5, df / (df + size * size)),
            false => 0.5 - leading * beta_fraction(0.5, df / 2.0, size * size / (df + size * size)),
        };
        if t < 0.0 { 1.0 - beyond } else { beyond }
    }

    /// The value above which this `chance` lies, which is at most 1/2.
    pub fn point(self, chance: f64) -> f64 {
        let mut t = self.rough_point(-normal_quantile(chance));
        // Newton's steps, on logarithms, since a heavy tail is nearly straight there.
        for _ in 0..50 {
            let tail = self.above(t);
            let step = (tail / chance).ln() * tail / (t * self.density(t)).max(f64::MIN_POSITIVE);
            t *= step.exp();
            if step.abs() < 1e-8 {
                break;
            }
        }
        t
    }

    /// The standard normal value that is as far out as `t`.
    pub fn normal_score(self, t: f64) -> f64 {
        normal_quantile(self.above(t.abs()).max(f64::MIN_POSITIVE)).abs().copysign(t)
    }

    /// The value that is as far out as `t` is in the `other` distribution.
    pub fn as_far_out(self, t: f64, other: Self) -> f64 {
        match self.degrees_of_freedom == other.degrees_of_freedom {
            true => t,
            false => self.point(other.above(t.abs()).max(1e-100)).copysign(t),
        }
    }

    /// Wallace (1959): `t` has about the normal score `sqrt(factor * ln(1 + t² / df))`.
    #[inline(always)]
    pub fn wallace_factor(self) -> f64 {
        let df = self.degrees_of_freedom;
        df * ((8.0 * df + 1.0) / (8.0 * df + 3.0)).powi(2)
    }

    /// The value that has this positive normal score, by that rule.
    pub fn rough_point(self, score: f64) -> f64 {
        (self.degrees_of_freedom * (score * score / self.wallace_factor()).min(600.0).exp_m1()).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::assert_close;

    #[test]
    fn tails_equal_the_closed_forms_and_points_invert_them() {
        let with = |degrees_of_freedom| Student { degrees_of_freedom };
        for t in [-30.0, -0.4, 0.0, 0.9, 1.7, 12.0, 4e3] {
            let exact = [0.5 - f64::atan(t) / PI, 0.5 - t / (2.0 * f64::sqrt(2.0 + t * t))];
            assert_close(&[with(1.0).above(t), with(2.0).above(t)], &exact, 1e-13);
        }
        assert_close(&[with(1e7).point(0.025), with(5.0).point(0.025)], &[1.959964, 2.570582], 1e-6);
        for df in [1.0, 1.4, 7.3, 400.0] {
            for chance in [0.5, 0.45, 0.15, 1e-3, 1e-12] {
                assert_close(&[with(df).above(with(df).point(chance)) / chance], &[1.0], 1e-10);
            }
        }
    }
}
