//! The exponential, the logarithm and the normal tail, without branches or calls, so that loops over them vectorise.

use super::simd::Vector;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, TAU};

/// Adding this rounds a number to an integer, which it leaves in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// The coefficients start at the constant.
#[inline(always)]
fn polynomial<V: Vector, const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut total = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        total = if V::FUSED { total.mul_add(x, coefficients[power]) } else { total * x + coefficients[power] };
    }
    total
}

/// To 1e-11 of its value, for `x` up to 700. It never falls below `exp(-700)`.
#[inline(always)]
pub fn exp<V: Vector>(x: f64) -> f64 {
    const TAYLOR: [f64; 10] =
        [1., 1., 1. / 2., 1. / 6., 1. / 24., 1. / 120., 1. / 720., 1. / 5040., 1. / 40320., 1. / 362880.];
    let x = if x > -700.0 { x } else { -700.0 };
    let halvings = x * LOG2_E + ROUNDER;
    let power_of_two = f64::from_bits(halvings.to_bits().wrapping_add(1023) << 52);
    power_of_two * polynomial::<V, 10>(x - (halvings - ROUNDER) * LN_2, TAYLOR)
}

/// Within 1e-12, for a positive number that is not denormal.
#[inline(always)]
pub fn ln<V: Vector>(x: f64) -> f64 {
    const OF_ARTANH: [f64; 7] = [2., 2. / 3., 2. / 5., 2. / 7., 2. / 9., 2. / 11., 2. / 13.];
    // The mantissa is taken to lie between the roots of 1/2 and 2.
    let biased_exponent = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(biased_exponent << 52).wrapping_add(1f64.to_bits()));
    let exponent = f64::from_bits(ROUNDER.to_bits() | biased_exponent) - (ROUNDER + 1023.0);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2 + ratio * polynomial::<V, 7>(ratio * ratio, OF_ARTANH)
}

/// The standard normal's chance above `z >= 0`, within 1e-7, and its density (Abramowitz and Stegun, 1964, 26.2.17).
#[inline(always)]
pub fn normal_tail_and_density<V: Vector>(z: f64) -> (f64, f64) {
    const COEFFICIENTS: [f64; 6] = [0.0, 0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429];
    let density = exp::<V>(-0.5 * z * z) * TAU.sqrt().recip();
    (density * polynomial::<V, 6>((1.0 + 0.2316419 * z).recip(), COEFFICIENTS), density)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::Portable;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn they_agree_with_the_library_over_their_range() {
        for z in normals(500, 0) {
            let x = 150.0 * z;
            assert_close(&[exp::<Portable>(x) / x.exp()], &[1.0], 1e-11);
            assert_close(&[ln::<Portable>(x.exp()), ln::<Portable>(z.exp())], &[x, z], 1e-12);
            let (tail, _) = normal_tail_and_density::<Portable>(z.abs());
            assert_close(&[tail], &[distrs::Normal::cdf(-z.abs(), 0.0, 1.0)], 1e-7);
        }
    }
}
