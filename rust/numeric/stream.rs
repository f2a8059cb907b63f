//! One random stream per replicate: xoshiro256++ (Blackman and Vigna, 2021), seeded by SplitMix64.
//!
//! Bulk draws run four generators side by side. Bulk normals and exponentials use branch-free
//! single-precision formulas, which fill eight lanes at once; each is within 1e-6 of an exact draw
//! from a 31-bit uniform, so normals reach 6.6 standard deviations.

use super::alias::look_up;
use super::panel::Row;
use super::simd::{Arithmetic, LANES, SINGLES, SingleLanes, Singles, Vector, Words};
use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

/// The number of 32-bit words, normal pairs or exponentials that one bulk step gives.
pub const BULK: usize = 32;
const GENERATORS: usize = LANES;
/// It takes a signed 32-bit integer to between -1 and 1.
const PER_INTEGER: f32 = 1.0 / (1u32 << 31) as f32;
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
fn polynomial<S: Singles, const N: usize>(x: S, highest_first: [f32; N]) -> S {
    let mut total = S::splat(highest_first[0]);
    for &coefficient in &highest_first[1..] {
        total = S::splat(coefficient).add_product(total, x);
    }
    total
}

/// `-times * ln(u)` for the uniform `u` in (0, 1] that each word's top 31 bits stand for.
#[inline(always)]
fn exponentials_from<S: Singles>(words: S, times: f32) -> S {
    /// The minimax polynomial of `2 artanh(s) / s`, in `s²`.
    const OF_ARTANH: [f32; 3] = [0.412_974_7, 0.666_521_9, 2.000_000_2];
    let uniforms = polynomial(words.bits_right::<1>().as_number(), [PER_INTEGER, PER_INTEGER / 2.0]);
    // The mantissa is taken to lie between the roots of 1/2 and 2. The exponent stays 23 bits up.
    let exponents = uniforms.bits_minus(S::splat(FRAC_1_SQRT_2)).bits_and(S::splat(f32::NEG_INFINITY));
    let (mantissas, one) = (uniforms.bits_minus(exponents), S::splat(1.0));
    let s = (one - mantissas) / (one + mantissas);
    let [a, b, c] = OF_ARTANH;
    let of_mantissas = s * polynomial(s * s, [times * a, times * b, times * c]);
    of_mantissas.sub_product(exponents.as_number(), S::splat(times * LN_2 / (1 << 23) as f32))
}

/// Points of the unit circle: a word's top bits place it on the right half, and its last bit reflects it.
#[inline(always)]
fn directions_from<S: Singles>(words: S) -> [S; 2] {
    // Minimax polynomials in the square of the angle, whose unit is a right angle.
    const SINE: [f32; 4] = [-0.004_333_095, 0.079_434_34, -0.645_892_85, 1.570_791];
    const COSINE: [f32; 5] = [0.000_858_190_6, -0.020_810_628, 0.253_650_74, -1.233_698_2, 0.999_999_95];
    let angles = words.as_number() * S::splat(PER_INTEGER);
    let squares = angles * angles;
    [polynomial(squares, COSINE).bits_xor(words.bits_left::<31>()), angles * polynomial(squares, SINE)]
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

    /// Eight words, as the bits of single-precision lanes.
    #[inline(always)]
    fn bits<V: Vector>(&mut self) -> V::Singles {
        V::Singles::new(bytemuck::cast(step::<GENERATORS, V::Words>(&mut self.bulk)))
    }

    /// The cosines and the sines of uniform angles, in single precision.
    #[inline(always)]
    pub fn directions<V: Vector>(&mut self) -> [[f32; BULK]; 2] {
        let mut points = [[[0.0; SINGLES]; BULK / SINGLES]; 2];
        for at in 0..BULK / SINGLES {
            let [cosines, sines] = directions_from(self.bits::<V>());
            (points[0][at], points[1][at]) = (cosines.lanes(), sines.lanes());
        }
        bytemuck::cast(points)
    }

    /// Two sets of independent standard normals.
    #[inline(always)]
    pub fn normal_pairs<V: Vector>(&mut self) -> [[f32; BULK]; 2] {
        let mut rows = [Row::default(); BULK / SINGLES];
        self.fill_rows::<V>(&mut rows, |_| [1.0; SINGLES]);
        let [[a, b], [c, d], [e, f], [g, h]]: [[SingleLanes; 2]; 4] = bytemuck::cast(rows);
        bytemuck::cast([[a, c, e, g], [b, d, f, h]])
    }

    /// Independent normals, by Box and Muller's transform. `deviations(i)` scales both halves of row `i`.
    ///
    /// Each step has a loop of its own, which is short enough for the processor to overlap its turns.
    #[inline(always)]
    pub fn fill_rows<V: Vector>(&mut self, rows: &mut [Row], deviations: impl Fn(usize) -> SingleLanes) {
        const IN_CACHE: usize = 64;
        for (first, rows) in (0..).step_by(IN_CACHE).zip(rows.chunks_mut(IN_CACHE)) {
            // A copy stays in registers.
            let mut generator = self.clone();
            for bulk in rows.chunks_mut(BULK / SINGLES) {
                for half in 0..2 {
                    for at in 0..BULK / SINGLES {
                        let words = generator.bits::<V>();
                        if let Some(row) = bulk.get_mut(at) {
                            row.set_half(half, words);
                        }
                    }
                }
            }
            self.bulk = generator.bulk;
            for row in rows.iter_mut() {
                row.set_half(0, exponentials_from::<V::Singles>(row.half(0), 2.0));
            }
            for (at, row) in rows.iter_mut().enumerate() {
                let radii = V::Singles::new(deviations(first + at)) * row.half::<V::Singles>(0).sqrt();
                let [cosines, sines] = directions_from(row.half(1));
                *row = Row::of([radii * cosines, radii * sines]);
            }
        }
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
    pub fn fill_normal_rows<V>(stream: &mut Stream, rows: &mut [Row]) {
        stream.fill_rows::<V>(rows, |_| [1.0; SINGLES]);
    }
}

vectorized! {
    pub fn fill_exponentials<V>(stream: &mut Stream, out: &mut [f64]) {
        for chunk in out.chunks_mut(BULK) {
            let mut drawn = [[0.0; SINGLES]; BULK / SINGLES];
            for lanes in &mut drawn {
                *lanes = exponentials_from(stream.bits::<V>(), 1.0).lanes();
            }
            chunk.iter_mut().zip(drawn.as_flattened()).for_each(|(value, &single)| *value = f64::from(single));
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
        vectorized! {
            fn formulas<V>(word: u32) -> [f64; 3] {
                let words = V::Singles::splat(f32::from_bits(word));
                let [x, y] = directions_from(words);
                [exponentials_from(words, 1.0), x, y].map(|each| each.lanes()[word as usize % SINGLES].into())
            }
        }
        on_each_instruction_set(|| {
            let mut stream = Stream::new(0, 0, 0);
            let random = (0..500).flat_map(|_| stream.words::<Portable>());
            for word in random.chain([0, 1, 2, 1 << 31, u32::MAX - 300, u32::MAX]) {
                let [got, x, y] = formulas(word);
                let exact = -((f64::from(word >> 1) + 0.5) / 2f64.powi(31)).ln();
                assert!(got >= 0.0 && (got - exact).abs() < 1e-6 * exact.max(1.0), "{got} {exact}");
                let angle = f64::from(word as i32) * std::f64::consts::PI / 2f64.powi(32);
                assert_close(&[if word % 2 == 0 { x } else { -x }, y], &[angle.cos(), angle.sin()], 1e-6);
            }
        });
    }

    #[test]
    fn rows_hold_the_pairs_of_the_same_stream() {
        vectorized! {
            fn doubled<V>(rows: &mut [Row]) {
                Stream::new(1, 2, 3).fill_rows::<V>(rows, |_| [2.0; SINGLES]);
            }
        }
        on_each_instruction_set(|| {
            let (mut rows, mut want) = (vec![Row::default(); 70], vec![0.0; 18 * 2 * BULK]);
            doubled(&mut rows);
            fill_normals(&mut Stream::new(1, 2, 3), &mut want);
            for (at, row) in rows.iter().enumerate() {
                let of_lane = |lane: usize| want[at / 4 * 2 * BULK + lane / 8 * BULK + at % 4 * 8 + lane % 8];
                let want: [f64; 16] = std::array::from_fn(|lane| 2.0 * of_lane(lane));
                assert_close(&row.0.map(f64::from), &want, 1e-5);
            }
        });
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
