//! One random stream per replicate: xoshiro256++ (Blackman and Vigna, 2021), seeded by SplitMix64.
//!
//! Bulk draws run four generators side by side. Bulk normals and exponentials use branch-free
//! single-precision formulas, which fill eight lanes at once; each is within 1e-6 of an exact draw
//! from a 31-bit uniform, so normals reach 6.6 standard deviations.

use super::alias::look_up;
use super::simd::{LANES, Vector, Words};
use std::f32::consts::{FRAC_1_SQRT_2, LN_2, PI};

/// The number of 32-bit words, normal pairs or exponentials that one bulk step gives.
pub const BULK: usize = 32;
const GENERATORS: usize = LANES;
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone)]
pub struct Stream {
    replicate: u64,
    single: [[u64; 1]; 4],
    bulk: [[u64; GENERATORS]; 4],
}

fn scramble(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

#[inline(always)]
fn step<const N: usize, W: Words<N>>(state: &mut [[u64; N]; 4]) -> [u64; N] {
    let (a, b, c, d) = (W::new(state[0]), W::new(state[1]), W::new(state[2]), W::new(state[3]));
    let (sum, c, d) = (a.plus(d), c.xor(a), d.xor(b));
    *state = [
        a.xor(d).lanes(),
        b.xor(c).lanes(),
        c.xor(b.left::<17>()).lanes(),
        d.left::<45>().xor(d.right::<19>()).lanes(),
    ];
    sum.left::<23>().xor(sum.right::<41>()).plus(a).lanes()
}

#[inline(always)]
fn polynomial<V: Vector, const N: usize>(x: f32, highest_first: [f32; N]) -> f32 {
    let mut total = highest_first[0];
    for coefficient in &highest_first[1..] {
        total = if V::FUSED { total.mul_add(x, *coefficient) } else { total * x + coefficient };
    }
    total
}

/// `-ln(u)` for the uniform `u` in (0, 1] that the word's top 31 bits stand for.
#[inline(always)]
fn exponential_from<V: Vector>(word: u32) -> f32 {
    let bits = (((word >> 1) as i32) as f32 + 0.5).to_bits();
    let exponent = (bits.wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32) >> 23;
    let mantissa = f32::from_bits(bits.wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let log_mantissa = s * polynomial::<V, 4>(s * s, [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
    (31 - exponent) as f32 * LN_2 - log_mantissa
}

/// A point of the unit circle: the word's top bits place it on the right half, and its last bit
/// reflects it.
#[inline(always)]
fn direction_from<V: Vector>(word: u32) -> (f32, f32) {
    let angle = (word as i32) as f32 * (PI / 4_294_967_296.0);
    let square = angle * angle;
    let sine = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    let cosine = [-1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
    let reflected = polynomial::<V, 6>(square, cosine).to_bits() ^ (word << 31);
    (f32::from_bits(reflected), angle * polynomial::<V, 6>(square, sine))
}

impl Stream {
    /// The stream of one replicate of one series. It depends on these three numbers alone.
    pub fn new(key: u64, series: u64, replicate: u64) -> Self {
        let absorb = |state: u64, word: u64| scramble(state ^ scramble(word.wrapping_add(GOLDEN)));
        let mut state = absorb(absorb(scramble(key), series), replicate);
        let mut word = || {
            state = state.wrapping_add(GOLDEN);
            scramble(state)
        };
        Self {
            replicate,
            single: std::array::from_fn(|_| [word()]),
            bulk: std::array::from_fn(|_| std::array::from_fn(|_| word())),
        }
    }

    pub fn replicate(&self) -> u64 {
        self.replicate
    }

    #[inline]
    fn word(&mut self) -> u64 {
        step::<1, [u64; 1]>(&mut self.single)[0]
    }

    /// Uniform on `0..count`.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.word()) * count as u128) >> 64) as usize
    }

    /// Uniform on (0, 1].
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.word() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }

    #[inline(always)]
    pub fn words<V: Vector>(&mut self) -> [u32; BULK] {
        let mut words = [[0; GENERATORS]; BULK / 2 / GENERATORS];
        for group in &mut words {
            *group = step::<GENERATORS, V::Words>(&mut self.bulk);
        }
        bytemuck::cast(words)
    }

    /// The cosines and the sines of uniform angles, in single precision.
    #[inline(always)]
    pub fn directions<V: Vector>(&mut self) -> [[f32; BULK]; 2] {
        let mut points = [[0.0; BULK]; 2];
        for (i, &word) in self.words::<V>().iter().enumerate() {
            (points[0][i], points[1][i]) = direction_from::<V>(word);
        }
        points
    }

    /// Two sets of independent standard normals, by Box and Muller's transform.
    #[inline(always)]
    pub fn normal_pairs<V: Vector>(&mut self) -> [[f32; BULK]; 2] {
        let (radii, angles) = (self.words::<V>(), self.words::<V>());
        let mut pairs = [[0.0; BULK]; 2];
        for i in 0..BULK {
            let radius = (2.0 * exponential_from::<V>(radii[i])).sqrt();
            let (x, y) = direction_from::<V>(angles[i]);
            pairs[0][i] = radius * x;
            pairs[1][i] = radius * y;
        }
        pairs
    }
}

/// Uniform on `0..count`, to within `count / 2^32`.
#[inline(always)]
fn scaled_below(word: u32, count: u32) -> u32 {
    ((u64::from(word) * u64::from(count)) >> 32) as u32
}

vectorized! {
    pub fn fill_normals<V>(stream: &mut Stream, out: &mut [f64]) {
        for chunk in out.chunks_mut(2 * BULK) {
            let pairs = stream.normal_pairs::<V>();
            for (value, &normal) in chunk.iter_mut().zip(pairs.as_flattened()) {
                *value = f64::from(normal);
            }
        }
    }
}

vectorized! {
    pub fn fill_exponentials<V>(stream: &mut Stream, out: &mut [f64]) {
        for chunk in out.chunks_mut(BULK) {
            for (value, &word) in chunk.iter_mut().zip(&stream.words::<V>()) {
                *value = f64::from(exponential_from::<V>(word));
            }
        }
    }
}

vectorized! {
    /// Draws from `pool` with replacement.
    pub fn fill_from_pool<V>(stream: &mut Stream, pool: &[f64], out: &mut [f64]) {
        assert!(!pool.is_empty() && pool.len() <= u32::MAX as usize);
        let mut places = [[0; BULK]; 8];
        for chunk in out.chunks_mut(8 * BULK) {
            for places in &mut places[..chunk.len().div_ceil(BULK)] {
                for (place, word) in places.iter_mut().zip(stream.words::<V>()) {
                    *place = scaled_below(word, pool.len() as u32);
                }
            }
            // SAFETY: a word is below 2^32, so its scaled value is below the pool's non-zero length.
            unsafe { look_up(pool, places.as_flattened(), chunk) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::Portable;
    use crate::numeric::testing::*;

    #[test]
    fn the_generator_gives_the_reference_outputs() {
        let mut state = [[1], [2], [3], [4]];
        let outputs = [(); 3].map(|_| step::<1, [u64; 1]>(&mut state)[0]);
        assert_eq!(outputs, [41943041, 58720359, 3588806011781223]);
    }

    #[test]
    fn single_precision_formulas_match_the_library_functions() {
        let mut stream = Stream::new(0, 0, 0);
        let random = (0..2000).flat_map(|_| stream.words::<Portable>());
        for word in random.chain([0, 1, 2, 1 << 31, u32::MAX - 300, u32::MAX]) {
            let exact = -((f64::from(word >> 1) + 0.5) / 2f64.powi(31)).ln();
            let got = f64::from(exponential_from::<Portable>(word));
            assert!(got >= 0.0 && (got - exact).abs() < 1e-6 * exact.max(1.0), "{got} {exact}");
            let angle = f64::from(word as i32) * std::f64::consts::PI / 2f64.powi(32);
            let (x, y) = direction_from::<Portable>(word);
            assert_close(&[x.abs().into(), y.into()], &[angle.cos(), angle.sin()], 1e-6);
        }
    }

    #[test]
    fn normals_have_normal_moments_and_no_serial_correlation() {
        on_each_instruction_set(|| {
            let mut x = vec![0.0; 1 << 20];
            for (replicate, chunk) in x.chunks_mut(256).enumerate() {
                fill_normals(&mut Stream::new(3, 0, replicate as u64), chunk);
            }
            let n = x.len() as f64;
            for (power, mean, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
                let moment = x.iter().map(|v| v.powi(power)).sum::<f64>() / n;
                assert_close(&[moment], &[mean], 4.0 * (variance / n).sqrt());
            }
            for lag in [1, 2, 8, BULK, 256] {
                let product = crate::numeric::sums::dot(&x, &x[lag..]) / n;
                assert_close(&[product], &[0.0], 4.0 / n.sqrt());
            }
        });
    }
}
