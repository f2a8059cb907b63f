//! Four complex transforms at once, one in each vector lane.
//!
//! With neighbouring grid lines in the lanes, a butterfly needs no shuffles and a column needs no
//! transpose; `cargo bench -- inverse` times this beside RustFFT. The transform is
//! `X[k] = Σ x[t] exp(+2πi kt/n)`, in place, and leaves its output in the order of
//! [`LaneFft::frequency_at`]. Lengths with a large prime factor go to RustFFT, a lane at a time.

use super::panel::Row;
use super::simd::{Arithmetic, LANES, Lanes, Vector, cast};
use num_complex::{Complex as Root, Complex64};
use num_traits::Float;
use std::f64::consts::TAU;
use std::ops::{Add, Sub};
use std::sync::Arc;

const RADICES: [usize; 8] = [13, 11, 7, 5, 3, 8, 4, 2];

/// Four complex numbers in one cache line.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Quad {
    pub re: Lanes,
    pub im: Lanes,
}

#[derive(Clone, Copy)]
struct Complex<V>(V, V);

impl<V: Arithmetic> Add for Complex<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl<V: Arithmetic> Sub for Complex<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl<V: Arithmetic> Complex<V> {
    #[inline(always)]
    fn load(quad: &Quad) -> Self {
        Self(V::new(bytemuck::cast(quad.re)), V::new(bytemuck::cast(quad.im)))
    }
    #[inline(always)]
    fn quad(self) -> Quad {
        Quad { re: bytemuck::cast(self.0.lanes()), im: bytemuck::cast(self.1.lanes()) }
    }
    #[inline(always)]
    fn times(self, factor: Root<V::Scalar>) -> Self {
        let (re, im) = (V::splat(factor.re), V::splat(factor.im));
        Self((self.0 * re).sub_product(self.1, im), (self.1 * re).add_product(self.0, im))
    }
    /// `self + i other` and `self - i other`.
    #[inline(always)]
    fn plus_minus_i(self, other: Self) -> (Self, Self) {
        (Self(self.0 - other.1, self.1 + other.0), Self(self.0 + other.1, self.1 - other.0))
    }
    #[inline(always)]
    fn add_scaled(self, factor: V::Scalar, other: Self) -> Self {
        let factor = V::splat(factor);
        Self(self.0.add_product(factor, other.0), self.1.add_product(factor, other.1))
    }
}

#[inline(always)]
fn butterfly4<V: Arithmetic>([a, b, c, d]: [Complex<V>; 4]) -> [Complex<V>; 4] {
    let (first, third) = (a - c).plus_minus_i(b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

#[inline(always)]
fn butterfly<V: Arithmetic, const R: usize>(x: [Complex<V>; R], roots: &[Root<V::Scalar>; R]) -> [Complex<V>; R] {
    let mut y = x;
    match R {
        2 => (y[0], y[1]) = (x[0] + x[1], x[0] - x[1]),
        4 => y.copy_from_slice(&butterfly4([x[0], x[1], x[2], x[3]])),
        8 => {
            let diagonal = roots[1].re;
            let even = butterfly4([x[0], x[2], x[4], x[6]]);
            let odd = butterfly4([x[1], x[3], x[5], x[7]]);
            let first = odd[1].plus_minus_i(odd[1]).0;
            let third = odd[3].plus_minus_i(odd[3]).1;
            (y[0], y[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (y[1], y[5]) = (even[1].add_scaled(diagonal, first), even[1].add_scaled(-diagonal, first));
            (y[2], y[6]) = even[2].plus_minus_i(odd[2]);
            (y[3], y[7]) = (even[3].add_scaled(-diagonal, third), even[3].add_scaled(diagonal, third));
        }
        _ => {
            // An odd radix: outputs k and R - k share a cosine sum and a sine sum.
            let mut folded = x;
            for t in 1..=R / 2 {
                (folded[t], folded[R - t]) = (x[t] + x[R - t], x[t] - x[R - t]);
                y[0] = y[0] + folded[t];
            }
            for k in 1..R / 2 + 1 {
                let sine = V::splat(roots[k].im);
                let mut cosines = x[0].add_scaled(roots[k].re, folded[1]);
                let mut sines = Complex(folded[R - 1].0 * sine, folded[R - 1].1 * sine);
                for t in 2..R / 2 + 1 {
                    cosines = cosines.add_scaled(roots[k * t % R].re, folded[t]);
                    sines = sines.add_scaled(roots[k * t % R].im, folded[R - t]);
                }
                (y[k], y[R - k]) = cosines.plus_minus_i(sines);
            }
        }
    }
    y
}

/// One decimation-in-frequency pass, over blocks of `radix * span` points.
struct Pass<T> {
    radix: usize,
    span: usize,
    roots: Vec<Root<T>>,
    twiddles: Vec<Root<T>>,
}

impl<T: Float> Pass<T> {
    /// # Safety
    /// `first + (R - 1) * span` must be an index of `line`.
    #[inline(always)]
    unsafe fn apply<V: Arithmetic<Scalar = T>, const R: usize>(
        line: &mut [Quad],
        (first, span): (usize, usize),
        roots: &[Root<V::Scalar>; R],
        twiddles: Option<&[Root<V::Scalar>; R]>,
    ) {
        let mut x = [Complex(V::zero(), V::zero()); R];
        for r in 0..R {
            // SAFETY: the caller vouches for the last index, and this one is no larger.
            x[r] = Complex::load(unsafe { line.get_unchecked(first + r * span) });
        }
        let y = butterfly(x, roots);
        for r in 0..R {
            let turned = match twiddles {
                Some(twiddles) if r > 0 => y[r].times(twiddles[r]),
                _ => y[r],
            };
            // SAFETY: as for the load.
            *unsafe { line.get_unchecked_mut(first + r * span) } = turned.quad();
        }
    }

    #[inline(always)]
    fn run<V: Arithmetic<Scalar = T>, const R: usize>(&self, line: &mut [Quad]) {
        let roots: [Root<V::Scalar>; R] = self.roots[..].try_into().expect("one root per point");
        let span = self.span;
        let twiddles = &self.twiddles.as_chunks::<R>().0[..span];
        for block in line.chunks_exact_mut(R * span) {
            // SAFETY: the block holds `R * span` points, and every `first` here is below `span`.
            unsafe {
                Self::apply::<V, R>(block, (0, span), &roots, None);
                for first in 1..span {
                    Self::apply::<V, R>(block, (first, span), &roots, Some(&twiddles[first]));
                }
            }
        }
    }
}

#[inline(always)]
fn run_each<V: Arithmetic>(passes: &[Pass<V::Scalar>], line: &mut [Quad]) {
    for pass in passes {
        match pass.radix {
            2 => pass.run::<V, 2>(line),
            3 => pass.run::<V, 3>(line),
            4 => pass.run::<V, 4>(line),
            5 => pass.run::<V, 5>(line),
            7 => pass.run::<V, 7>(line),
            8 => pass.run::<V, 8>(line),
            11 => pass.run::<V, 11>(line),
            _ => pass.run::<V, 13>(line),
        }
    }
}

vectorized! {
    fn run_passes<V>(passes: &[Pass<f64>], line: &mut [Quad]) {
        run_each::<V>(passes, line);
    }
}

vectorized! {
    fn run_single_passes<V>(passes: &[Pass<f32>], line: &mut [Quad]) {
        run_each::<V::Singles>(passes, line);
    }
}

pub fn root(k: usize, n: usize) -> Complex64 {
    Complex64::cis(TAU * (k % n) as f64 / n as f64)
}

/// The passes for a length with small factors only, and the frequency that each position ends with.
fn plan_passes<T: Float>(len: usize) -> Option<(Vec<Pass<T>>, Vec<usize>)> {
    let root = |k: usize, n: usize| {
        let Complex64 { re, im } = root(k, n);
        Root { re: cast(re), im: cast(im) }
    };
    let mut passes = Vec::new();
    let mut block = len;
    while block > 1 {
        // Two passes of 4 beat one of 8 and one of 2.
        let fits = |&radix: &usize| block.is_multiple_of(radix) && !(radix == 8 && block % 32 == 16);
        let radix = RADICES.into_iter().find(fits)?;
        let span = block / radix;
        let roots = (0..radix).map(|r| root(r, radix)).collect();
        let twiddles = (0..block).map(|i| root((i / radix) * (i % radix), block)).collect();
        passes.push(Pass { radix, span, roots, twiddles });
        block = span;
    }
    let frequency =
        |position: usize| passes.iter().rev().fold(0, |k, pass| k * pass.radix + position / pass.span % pass.radix);
    let order = (0..len).map(frequency).collect();
    Some((passes, order))
}

/// Rader's transform of a prime length, as a cyclic convolution one point shorter.
struct Rader {
    passes: Vec<Pass<f64>>,
    order: Vec<usize>,
    powers: Vec<usize>,
    kernel: Vec<Complex64>,
}

impl Rader {
    fn new(len: usize) -> Option<Self> {
        if (2..=len.isqrt()).any(|factor| len.is_multiple_of(factor)) {
            return None;
        }
        let (passes, order) = plan_passes(len - 1)?;
        let cycle = |base: usize| -> Vec<usize> {
            std::iter::successors(Some(1), |power| Some(power * base % len).filter(|&next| next != 1)).collect()
        };
        let powers = (2..len).map(cycle).find(|powers| powers.len() == len - 1)?;
        let mut line = vec![Quad::default(); len - 1];
        for (q, quad) in line.iter_mut().enumerate() {
            let value = root(powers[(len - 1 - q) % (len - 1)], len) / (len - 1) as f64;
            (quad.re[0], quad.im[0]) = (value.re, value.im);
        }
        run_passes(&passes, &mut line);
        let kernel = line.iter().map(|quad| Complex64::new(quad.re[0], quad.im[0])).collect();
        Some(Self { passes, order, powers, kernel })
    }
}

vectorized! {
    fn run_rader<V>(rader: &Rader, line: &mut [Quad], spare: &mut [Quad]) {
        for (quad, &power) in spare.iter_mut().zip(&rader.powers) {
            *quad = line[power];
        }
        run_passes(&rader.passes, spare);
        let first = Complex::<V>::load(&line[0]);
        line[0] = (first + Complex::load(&spare[0])).quad();
        for ((quad, &factor), &k) in spare.iter().zip(&rader.kernel).zip(&rader.order) {
            line[1 + k] = Complex::<V>::load(quad).times(factor).quad();
        }
        line[1] = (first + Complex::load(&line[1])).quad();
        run_passes(&rader.passes, &mut line[1..]);
    }
}

/// Swaps lanes and quads, for the real and the imaginary parts.
#[inline(always)]
pub fn transposed<V: Vector>([a, b, c, d]: [&Quad; LANES]) -> [[V; LANES]; 2] {
    [
        V::transpose([V::new(a.re), V::new(b.re), V::new(c.re), V::new(d.re)]),
        V::transpose([V::new(a.im), V::new(b.im), V::new(c.im), V::new(d.im)]),
    ]
}

/// Writes four frequencies, from `first` on, of eight real rows' half-spectra into one complex line:
/// four rows as its real parts, and four as its imaginary parts.
#[inline(always)]
pub fn join_rows<V: Vector>(q: &[Quad; 2 * LANES], first: usize, line: &mut [Quad]) {
    let [a_re, a_im] = transposed::<V>([&q[0], &q[1], &q[2], &q[3]]);
    let [b_re, b_im] = transposed::<V>([&q[4], &q[5], &q[6], &q[7]]);
    let len = line.len();
    for lane in 0..LANES {
        let k = first + lane;
        if 2 * k > len {
            break;
        }
        if k > 0 {
            line[len - k] = Quad { re: (a_re[lane] + b_im[lane]).lanes(), im: (b_re[lane] - a_im[lane]).lanes() };
        }
        line[k] = Quad { re: (a_re[lane] - b_im[lane]).lanes(), im: (b_re[lane] + a_im[lane]).lanes() };
    }
}

enum Algorithm {
    Passes(Vec<Pass<f64>>),
    Rader(Rader),
    LaneByLane(Arc<dyn rustfft::Fft<f64>>),
}

pub struct LaneFft {
    algorithm: Algorithm,
    /// The frequency at each position of the output.
    pub frequency_at: Vec<usize>,
    /// The position of each frequency in the output.
    pub position_of: Vec<usize>,
}

impl LaneFft {
    pub fn new(len: usize) -> Self {
        let (algorithm, frequency_at) = if let Some((passes, order)) = plan_passes(len) {
            (Algorithm::Passes(passes), order)
        } else if let Some(rader) = Rader::new(len) {
            let order = std::iter::once(0).chain(rader.order.iter().map(|&t| rader.powers[t])).collect();
            (Algorithm::Rader(rader), order)
        } else {
            (Algorithm::LaneByLane(rustfft::FftPlanner::new().plan_fft_inverse(len)), (0..len).collect())
        };
        let mut position_of = vec![0; len];
        frequency_at.iter().enumerate().for_each(|(position, &k)| position_of[k] = position);
        Self { algorithm, frequency_at, position_of }
    }

    /// Whether the length has small factors only. Such a transform needs no spare, and also takes
    /// several lines laid end to end.
    pub fn is_fast(len: usize) -> bool {
        len == 1 || RADICES.into_iter().find(|&radix| len.is_multiple_of(radix)).is_some_and(|r| Self::is_fast(len / r))
    }

    pub fn spare_len(&self) -> usize {
        match &self.algorithm {
            Algorithm::Passes(_) => 0,
            Algorithm::Rader(rader) => rader.powers.len(),
            Algorithm::LaneByLane(fft) => fft.len() + fft.get_inplace_scratch_len().div_ceil(LANES),
        }
    }

    pub fn run(&self, line: &mut [Quad], spare: &mut [Quad]) {
        let spare = &mut spare[..self.spare_len()];
        match &self.algorithm {
            Algorithm::Passes(passes) => run_passes(passes, line),
            Algorithm::Rader(rader) => run_rader(rader, line, spare),
            Algorithm::LaneByLane(fft) => {
                let len = line.len();
                let (lines, scratch) = bytemuck::cast_slice_mut::<_, Complex64>(spare).split_at_mut(LANES * len);
                for (t, quad) in line.iter().enumerate() {
                    (0..LANES).for_each(|lane| lines[lane * len + t] = Complex64::new(quad.re[lane], quad.im[lane]));
                }
                fft.process_with_scratch(lines, scratch);
                for (t, quad) in line.iter_mut().enumerate() {
                    for lane in 0..LANES {
                        Complex64 { re: quad.re[lane], im: quad.im[lane] } = lines[lane * len + t];
                    }
                }
            }
        }
    }
}

/// The same transform of a panel, in single precision. A row's first eight values are real parts, and the rest
/// imaginary ones.
pub struct PanelFft {
    passes: Vec<Pass<f32>>,
    /// The frequency at each position of the output.
    pub frequency_at: Vec<usize>,
}

impl PanelFft {
    /// Of the least length from `len` on that has no factor above 7.
    pub fn of_at_least(len: usize) -> Self {
        let is_quick = |len: &usize| LaneFft::is_fast(*len) && !len.is_multiple_of(11) && !len.is_multiple_of(13);
        let plan = (len..).find(is_quick).and_then(plan_passes);
        let (passes, frequency_at) = plan.expect("its factors are small");
        Self { passes, frequency_at }
    }

    pub fn points(&self) -> usize {
        self.frequency_at.len()
    }

    pub fn run(&self, line: &mut [Row]) {
        run_single_passes(&self.passes, bytemuck::cast_slice_mut(line));
    }
}
