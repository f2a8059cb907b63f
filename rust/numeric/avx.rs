//! The vectors of [`super::simd`] in AVX2 registers.

use super::simd::{Arithmetic, LANES, Lanes, SingleLanes, Singles, Vector, Words};
use bytemuck::cast;
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

/// Only [`vectorized!`] may name this type, and it does so after [`available`] said yes.
#[derive(Clone, Copy)]
pub(crate) struct Avx(__m256d);

#[cfg(test)]
thread_local!(pub static DISABLED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });

#[inline]
pub fn available() -> bool {
    #[cfg(test)]
    if DISABLED.get() {
        return false;
    }
    // The variable lets tests and benchmarks take the path that other processors do.
    static IS_AVAILABLE: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        let is_refused = std::env::var_os("FIELDSTRAP_PORTABLE").is_some_and(|value| value == "1");
        !is_refused && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    });
    *IS_AVAILABLE
}

macro_rules! operator {
    ($vector:ty, $name:ident, $method:ident, $intrinsic:ident) => {
        impl $name for $vector {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: these vectors are used only where AVX2 and FMA were detected.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    };
}

macro_rules! arithmetic {
    ($vector:ty, $scalar:ty, $lanes:ty,
        $add:ident $sub:ident $mul:ident $splat:ident $fmadd:ident $fnmadd:ident $max:ident) => {
        operator!($vector, Add, add, $add);
        operator!($vector, Sub, sub, $sub);
        operator!($vector, Mul, mul, $mul);

        impl Arithmetic for $vector {
            type Scalar = $scalar;
            type Lanes = $lanes;

            #[inline(always)]
            fn new(lanes: $lanes) -> Self {
                Self(cast(lanes))
            }
            #[inline(always)]
            fn lanes(self) -> $lanes {
                cast(self.0)
            }
            #[inline(always)]
            fn splat(value: $scalar) -> Self {
                // SAFETY: these vectors are used only where AVX2 and FMA were detected.
                Self(unsafe { $splat(value) })
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                // SAFETY: as for `splat`.
                Self(unsafe { $fmadd(a.0, b.0, self.0) })
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                // SAFETY: as for `splat`.
                Self(unsafe { $fnmadd(a.0, b.0, self.0) })
            }
            #[inline(always)]
            fn larger(self, other: Self) -> Self {
                // SAFETY: as for `splat`.
                Self(unsafe { $max(self.0, other.0) })
            }
        }
    };
}
arithmetic!(
    Avx, f64, Lanes,
    _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_set1_pd _mm256_fmadd_pd _mm256_fnmadd_pd _mm256_max_pd
);
arithmetic!(
    AvxSingles, f32, SingleLanes,
    _mm256_add_ps _mm256_sub_ps _mm256_mul_ps _mm256_set1_ps _mm256_fmadd_ps _mm256_fnmadd_ps _mm256_max_ps
);

/// Reached only through [`Avx`].
#[derive(Clone, Copy)]
pub(crate) struct AvxSingles(__m256);

operator!(AvxSingles, Div, div, _mm256_div_ps);

impl Singles for AvxSingles {
    #[inline(always)]
    fn sqrt(self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(unsafe { _mm256_sqrt_ps(self.0) })
    }
    #[inline(always)]
    fn is_above(self, other: Self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(unsafe { _mm256_cmp_ps::<_CMP_GT_OQ>(self.0, other.0) })
    }
    #[inline(always)]
    fn as_number(self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(unsafe { _mm256_cvtepi32_ps(cast(self.0)) })
    }
    #[inline(always)]
    fn bits_minus(self, other: Self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(cast(unsafe { _mm256_sub_epi32(cast(self.0), cast(other.0)) }))
    }
    #[inline(always)]
    fn bits_and(self, other: Self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(unsafe { _mm256_and_ps(self.0, other.0) })
    }
    #[inline(always)]
    fn bits_xor(self, other: Self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(unsafe { _mm256_xor_ps(self.0, other.0) })
    }
    #[inline(always)]
    fn bits_left<const BITS: i32>(self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(cast(unsafe { _mm256_slli_epi32::<BITS>(cast(self.0)) }))
    }
    #[inline(always)]
    fn bits_right<const BITS: i32>(self) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        Self(cast(unsafe { _mm256_srli_epi32::<BITS>(cast(self.0)) }))
    }
    #[inline(always)]
    fn totals_of_halves([a, b, c, d]: [Self; LANES]) -> Self {
        // SAFETY: `AvxSingles` is used only where AVX2 was detected.
        unsafe {
            let lows_then_highs = _mm256_hadd_ps(_mm256_hadd_ps(a.0, b.0), _mm256_hadd_ps(c.0, d.0));
            Self(_mm256_permutevar8x32_ps(lows_then_highs, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)))
        }
    }
}

/// Reached only through [`Avx`].
#[derive(Clone, Copy)]
pub(crate) struct AvxWords(__m256i);

impl Words<LANES> for AvxWords {
    #[inline(always)]
    fn new(lanes: [u64; LANES]) -> Self {
        Self(cast(lanes))
    }
    #[inline(always)]
    fn lanes(self) -> [u64; LANES] {
        cast(self.0)
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        // SAFETY: `AvxWords` is used only where AVX2 was detected.
        Self(unsafe { _mm256_add_epi64(self.0, other.0) })
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: `AvxWords` is used only where AVX2 was detected.
        Self(unsafe { _mm256_xor_si256(self.0, other.0) })
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: `AvxWords` is used only where AVX2 was detected.
        Self(unsafe { _mm256_and_si256(self.0, other.0) })
    }
    #[inline(always)]
    fn left<const BITS: i32>(self) -> Self {
        // SAFETY: `AvxWords` is used only where AVX2 was detected.
        Self(unsafe { _mm256_slli_epi64::<BITS>(self.0) })
    }
    #[inline(always)]
    fn right<const BITS: i32>(self) -> Self {
        // SAFETY: `AvxWords` is used only where AVX2 was detected.
        Self(unsafe { _mm256_srli_epi64::<BITS>(self.0) })
    }
}

impl Vector for Avx {
    const FUSED: bool = true;
    type Words = AvxWords;
    type Singles = AvxSingles;

    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
        // SAFETY: `Avx` is used only where AVX2 and FMA were detected.
        unsafe {
            let (ab_even, ab_odd) = (_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0));
            let (cd_even, cd_odd) = (_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0));
            [
                Self(_mm256_permute2f128_pd::<0x20>(ab_even, cd_even)),
                Self(_mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd)),
                Self(_mm256_permute2f128_pd::<0x31>(ab_even, cd_even)),
                Self(_mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd)),
            ]
        }
    }
}
