//! The vectors of [`super::simd`] in pairs of 128-bit registers: NEON on ARM, and SSE2 on any x86.

use super::simd::{Arithmetic, LANES, Lanes, SingleLanes, Singles, Vector, Words};
use bytemuck::cast;
use wide::{f32x4, f32x8, f64x4, u32x8, u64x4};

pub type Portable = f64x4;

macro_rules! arithmetic {
    ($vector:ty, $scalar:ty, $lanes:ty) => {
        impl Arithmetic for $vector {
            type Scalar = $scalar;
            type Lanes = $lanes;

            #[inline(always)]
            fn new(lanes: $lanes) -> Self {
                Self::from(lanes)
            }
            #[inline(always)]
            fn lanes(self) -> $lanes {
                self.to_array()
            }
            #[inline(always)]
            fn splat(value: $scalar) -> Self {
                Self::from(value)
            }
            #[inline(always)]
            fn add_product(self, a: Self, b: Self) -> Self {
                a.mul_add(b, self)
            }
            #[inline(always)]
            fn sub_product(self, a: Self, b: Self) -> Self {
                a.mul_neg_add(b, self)
            }
            #[inline(always)]
            fn larger(self, other: Self) -> Self {
                self.fast_max(other)
            }
        }
    };
}
arithmetic!(f64x4, f64, Lanes);
arithmetic!(f32x8, f32, SingleLanes);

impl Vector for f64x4 {
    const FUSED: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));
    type Words = u64x4;
    type Singles = f32x8;

    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        f64x4::transpose(rows)
    }
}

impl Singles for f32x8 {
    #[inline(always)]
    fn sqrt(self) -> Self {
        f32x8::sqrt(self)
    }
    #[inline(always)]
    fn is_above(self, other: Self) -> Self {
        self.simd_gt(other)
    }
    #[inline(always)]
    fn as_number(self) -> Self {
        Self::from_i32x8(cast(self))
    }
    #[inline(always)]
    fn bits_minus(self, other: Self) -> Self {
        cast(cast::<_, u32x8>(self) - cast::<_, u32x8>(other))
    }
    #[inline(always)]
    fn bits_and(self, other: Self) -> Self {
        self & other
    }
    #[inline(always)]
    fn bits_xor(self, other: Self) -> Self {
        self ^ other
    }
    #[inline(always)]
    fn bits_left<const BITS: i32>(self) -> Self {
        cast(cast::<_, u32x8>(self) << BITS)
    }
    #[inline(always)]
    fn bits_right<const BITS: i32>(self) -> Self {
        cast(cast::<_, u32x8>(self) >> BITS)
    }
    #[inline(always)]
    fn totals_of_halves(vectors: [Self; LANES]) -> Self {
        let [first, second]: [[f32x4; LANES]; 2] = cast(vectors);
        let ([a, b, c, d], [e, f, g, h]) = (f32x4::transpose(first), f32x4::transpose(second));
        cast([(a + b) + (c + d), (e + f) + (g + h)])
    }
}

impl Words<LANES> for u64x4 {
    #[inline(always)]
    fn new(lanes: [u64; LANES]) -> Self {
        Self::from(lanes)
    }
    #[inline(always)]
    fn lanes(self) -> [u64; LANES] {
        self.to_array()
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }
    #[inline(always)]
    fn left<const BITS: i32>(self) -> Self {
        self << BITS
    }
    #[inline(always)]
    fn right<const BITS: i32>(self) -> Self {
        self >> BITS
    }
}
