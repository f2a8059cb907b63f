//! Vectors of four `f64` or eight `f32`, with the instruction set chosen at run time.
//!
//! A hot loop is written once, generic over [`Vector`], inside [`vectorized!`]. Whatever it calls
//! must be `#[inline(always)]`, or that part is compiled without AVX2.

pub use super::portable::Portable;
use bytemuck::Pod;
use num_traits::Float;
use std::ops::{Add, Div, Mul, Sub};

pub const LANES: usize = 4;
pub type Lanes = [f64; LANES];
pub const SINGLES: usize = 2 * LANES;
pub type SingleLanes = [f32; SINGLES];

/// What vectors of either precision do, lane by lane.
pub trait Arithmetic: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    type Scalar: Float;
    type Lanes: Pod;

    fn new(lanes: Self::Lanes) -> Self;
    fn lanes(self) -> Self::Lanes;
    fn splat(value: Self::Scalar) -> Self;
    /// `self + a * b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn sub_product(self, a: Self, b: Self) -> Self;
    /// Neither may be NaN.
    fn larger(self, other: Self) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(num_traits::zero())
    }
}

pub trait Vector: Arithmetic<Scalar = f64, Lanes = Lanes> {
    /// Whether `mul_add` on scalars is one instruction rather than a library call.
    const FUSED: bool;
    type Words: Words<LANES>;
    type Singles: Singles;

    fn transpose(rows: [Self; LANES]) -> [Self; LANES];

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

    /// The sum of the two halves.
    #[inline(always)]
    fn of_halves(singles: Self::Singles) -> Self {
        let [a, b, c, d, e, f, g, h] = singles.lanes();
        Self::new([f64::from(a + e), f64::from(b + f), f64::from(c + g), f64::from(d + h)])
    }
}

pub trait Singles: Arithmetic<Scalar = f32, Lanes = SingleLanes> + Div<Output = Self> {
    fn sqrt(self) -> Self;
    /// All bits are set in the lanes where it is so, and none elsewhere.
    fn is_above(self, other: Self) -> Self;
    /// The total of each half of each vector, in their order.
    fn totals_of_halves(vectors: [Self; LANES]) -> Self;

    // These take each lane's bits for an integer.

    /// The value of that integer, with its sign.
    fn as_number(self) -> Self;
    fn bits_minus(self, other: Self) -> Self;
    fn bits_and(self, other: Self) -> Self;
    fn bits_xor(self, other: Self) -> Self;
    fn bits_left<const BITS: i32>(self) -> Self;
    fn bits_right<const BITS: i32>(self) -> Self;

    #[inline(always)]
    fn load(values: &[f32], at: usize) -> Self {
        Self::new(values[at..at + SINGLES].try_into().expect("eight values"))
    }

    /// `other` in the lanes whose bits are set in `mask`.
    #[inline(always)]
    fn replaced(self, mask: Self, other: Self) -> Self {
        self.bits_xor(self.bits_xor(other).bits_and(mask))
    }

    #[inline(always)]
    fn reversed(self) -> Self {
        let [a, b, c, d, e, f, g, h] = self.lanes();
        Self::new([h, g, f, e, d, c, b, a])
    }
}

/// `total += a * b` in any number of lanes of either precision, fused where `V` is.
#[inline(always)]
pub fn add_product<V: Vector, T: Float, const L: usize>(total: &mut [T; L], a: [T; L], b: [T; L]) {
    for lane in 0..L {
        total[lane] = if V::FUSED { a[lane].mul_add(b[lane], total[lane]) } else { a[lane] * b[lane] + total[lane] };
    }
}

/// A number in the lanes' precision.
#[inline(always)]
pub fn cast<T: Float>(value: f64) -> T {
    T::from(value).unwrap_or(T::zero())
}

/// 64-bit integer lanes. Left to itself, the compiler runs a generator's lanes one after another.
pub trait Words<const N: usize>: Copy {
    fn new(lanes: [u64; N]) -> Self;
    fn lanes(self) -> [u64; N];
    fn plus(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn left<const BITS: i32>(self) -> Self;
    fn right<const BITS: i32>(self) -> Self;
}

impl<const N: usize> Words<N> for [u64; N] {
    #[inline(always)]
    fn new(lanes: [u64; N]) -> Self {
        lanes
    }
    #[inline(always)]
    fn lanes(self) -> [u64; N] {
        self
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i].wrapping_add(other[i]))
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] ^ other[i])
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] & other[i])
    }
    #[inline(always)]
    fn left<const BITS: i32>(self) -> Self {
        self.map(|word| word << BITS)
    }
    #[inline(always)]
    fn right<const BITS: i32>(self) -> Self {
        self.map(|word| word >> BITS)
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
            if $crate::numeric::avx::available() {
                #[target_feature(enable = "avx2,fma")]
                fn wide($($arg: $ty),*) $(-> $ret)? {
                    body::<$crate::numeric::avx::Avx>($($arg),*)
                }
                // SAFETY: the processor has both features, as `available` has just reported.
                return unsafe { wide($($arg),*) };
            }
            body::<$crate::numeric::simd::Portable>($($arg),*)
        }
    };
}
