//! Four `f64` lanes, with the instruction set chosen at run time.
//!
//! A hot loop is written once, generic over [`Vector`], inside [`vectorized!`]. Whatever it calls
//! must be `#[inline(always)]`, or that part is compiled without AVX2.

use std::ops::{Add, Mul, Sub};

pub const LANES: usize = 4;
pub type Lanes = [f64; LANES];

pub trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// Whether `mul_add` on scalars is one instruction rather than a library call.
    const FUSED: bool;

    fn new(lanes: Lanes) -> Self;
    fn lanes(self) -> Lanes;
    fn splat(value: f64) -> Self;
    /// `self + a * b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn sub_product(self, a: Self, b: Self) -> Self;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn load(values: &[f64], at: usize) -> Self {
        Self::new(values[at..at + LANES].try_into().expect("four values"))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64], at: usize) {
        values[at..at + LANES].copy_from_slice(&self.lanes());
    }

    #[inline(always)]
    fn total(self) -> f64 {
        let [a, b, c, d] = self.lanes();
        (a + c) + (b + d)
    }
}

/// Values that start on a cache line, so that no vector load of them straddles two.
pub struct Aligned {
    storage: Vec<f64>,
    range: std::ops::Range<usize>,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let storage = vec![0.0; len + 8];
        let skip = storage.as_ptr().align_offset(64).min(8);
        Self { storage, range: skip..skip + len }
    }

    pub fn values(&mut self) -> &mut [f64] {
        &mut self.storage[self.range.clone()]
    }
}

/// Plain arrays, which the compiler maps to SSE2 or NEON.
#[derive(Clone, Copy)]
pub struct Portable(Lanes);

macro_rules! portable_operator {
    ($name:ident, $method:ident) => {
        impl $name for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|i| self.0[i].$method(other.0[i])))
            }
        }
    };
}
portable_operator!(Add, add);
portable_operator!(Sub, sub);
portable_operator!(Mul, mul);

impl Vector for Portable {
    const FUSED: bool = false;

    #[inline(always)]
    fn new(lanes: Lanes) -> Self {
        Self(lanes)
    }
    #[inline(always)]
    fn lanes(self) -> Lanes {
        self.0
    }
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; LANES])
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }
    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        std::array::from_fn(|i| Self(rows.map(|row| row.0[i])))
    }
}

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx {
    use super::*;
    use std::arch::x86_64::*;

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
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    }

    macro_rules! avx_operator {
        ($name:ident, $method:ident, $intrinsic:ident) => {
            impl $name for Avx {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    // SAFETY: `Avx` is used only where AVX2 and FMA were detected.
                    Self(unsafe { $intrinsic(self.0, other.0) })
                }
            }
        };
    }
    avx_operator!(Add, add, _mm256_add_pd);
    avx_operator!(Sub, sub, _mm256_sub_pd);
    avx_operator!(Mul, mul, _mm256_mul_pd);

    impl Vector for Avx {
        const FUSED: bool = true;

        #[inline(always)]
        fn new(lanes: Lanes) -> Self {
            Self(bytemuck::cast(lanes))
        }
        #[inline(always)]
        fn lanes(self) -> Lanes {
            bytemuck::cast(self.0)
        }
        #[inline(always)]
        fn splat(value: f64) -> Self {
            // SAFETY: `Avx` is used only where AVX2 and FMA were detected.
            Self(unsafe { _mm256_set1_pd(value) })
        }
        #[inline(always)]
        fn add_product(self, a: Self, b: Self) -> Self {
            // SAFETY: `Avx` is used only where AVX2 and FMA were detected.
            Self(unsafe { _mm256_fmadd_pd(a.0, b.0, self.0) })
        }
        #[inline(always)]
        fn sub_product(self, a: Self, b: Self) -> Self {
            // SAFETY: `Avx` is used only where AVX2 and FMA were detected.
            Self(unsafe { _mm256_fnmadd_pd(a.0, b.0, self.0) })
        }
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
}

/// Defines a function whose body is compiled twice, and picks the AVX2 copy where it can run.
macro_rules! vectorized {
    ($(#[$meta:meta])* $vis:vis fn $name:ident<$V:ident>($($arg:ident: $ty:ty),* $(,)?)
        $(-> $ret:ty)? $body:block) => {
        $(#[$meta])*
        $vis fn $name($($arg: $ty),*) $(-> $ret)? {
            #[inline(always)]
            #[allow(clippy::extra_unused_type_parameters)] // plain loops gain from AVX2 as well
            fn body<$V: $crate::numeric::simd::Vector>($($arg: $ty),*) $(-> $ret)? $body

            #[cfg(target_arch = "x86_64")]
            if $crate::numeric::simd::avx::available() {
                #[target_feature(enable = "avx2,fma")]
                fn wide($($arg: $ty),*) $(-> $ret)? {
                    body::<$crate::numeric::simd::avx::Avx>($($arg),*)
                }
                // SAFETY: the processor has both features, as `available` has just reported.
                return unsafe { wide($($arg),*) };
            }
            body::<$crate::numeric::simd::Portable>($($arg),*)
        }
    };
}
