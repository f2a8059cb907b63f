//! Fisher's distribution, for any positive degrees of freedom.

use super::student::beta_fraction;
use std::f64::consts::TAU;

/// By Stirling's series, once the recurrence has raised `a`.
fn ln_gamma(mut a: f64) -> f64 {
    let mut factor = 1.0;
    while a < 20.0 {
        factor *= a;
        a += 1.0;
    }
    let x = (a * a).recip();
    let series = (1. / 12. - x * (1. / 360. - x * (1. / 1260. - x / 1680.))) / a;
    (a - 0.5) * a.ln() - a + 0.5 * TAU.ln() + series - factor.ln()
}

/// The chance of a ratio of mean squares above `f`, with these degrees of freedom.
pub fn above(f: f64, numerator: f64, denominator: f64) -> f64 {
    let (a, b) = (denominator / 2.0, numerator / 2.0);
    let odds = f.clamp(0.0, 1e300) * numerator / denominator;
    let (x, rest) = (1.0 / (1.0 + odds), odds / (1.0 + odds));
    let leading = (ln_gamma(a + b) - ln_gamma(a) - ln_gamma(b) - a * odds.ln_1p() + b * rest.ln()).exp();
    match x < (a + 1.0) / (a + b + 2.0) {
        true => leading / a * beta_fraction(a, b, x),
        false => 1.0 - leading / b * beta_fraction(b, a, rest),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inference::student::Student;
    use crate::numeric::testing::assert_close;

    #[test]
    fn it_equals_the_square_of_students_and_the_closed_form_for_two_terms() {
        for df in [1.0, 6.5, 300.0] {
            for f in [0.0, 0.3, 2.0, 90.0] {
                let of_student = 2.0 * Student { degrees_of_freedom: df }.above(f64::sqrt(f));
                let closed = (1.0 + 2.0 * f / df).powf(-df / 2.0);
                assert_close(&[above(f, 1.0, df) / of_student, above(f, 2.0, df) / closed], &[1.0; 2], 1e-10);
            }
        }
    }
}
