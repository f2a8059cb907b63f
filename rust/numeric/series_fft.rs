//! The real Fourier transform of a series, with the half-spectrum in quads.

use super::lane_fft::{LaneFft, Quad, join_rows, root};
use super::simd::LANES;
use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::cell::RefCell;
use std::sync::Arc;

const WAYS: usize = 2 * LANES;

/// The series of a map have few lengths among them, so a thread remembers the plans of short ones. At most they come
/// to some tens of megabytes.
const LONGEST_REMEMBERED: usize = 1024;

thread_local!(static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new()));

pub struct SeriesFft {
    len: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Inverse,
}

enum Inverse {
    Whole(Arc<dyn ComplexToReal<f64>>),
    Eightfold(Box<Eightfold>),
}

/// One radix-8 step gives the half-spectra of the eight series `x[8t + r]`. They then share one
/// lane transform, each point of which is eight neighbouring values.
struct Eightfold {
    across: LaneFft,
    along: LaneFft,
    /// `exp(2πi k r / n)`, as the quads of the eight half-spectra are laid out.
    twiddles: Vec<Quad>,
}

impl Eightfold {
    fn new(len: usize) -> Option<Self> {
        let twiddle = |at: usize| {
            let roots: [Complex64; LANES] =
                std::array::from_fn(|lane| root((at / WAYS * LANES + lane) * (at % WAYS), len));
            Quad { re: roots.map(|root| root.re), im: roots.map(|root| root.im) }
        };
        (len.is_multiple_of(WAYS) && len >= WAYS * WAYS && LaneFft::is_fast(len / WAYS)).then(|| Self {
            across: LaneFft::new(WAYS),
            along: LaneFft::new(len / WAYS),
            twiddles: (0..(len / WAYS / 2 + 1).div_ceil(LANES) * WAYS).map(twiddle).collect(),
        })
    }
}

vectorized! {
    fn invert_eightfold<V>(plan: &Eightfold, packed: &[Quad], line: &mut [Quad], spare: &mut [Quad], out: &mut [f64]) {
        let (re, im) = bytemuck::cast_slice_mut::<_, f64>(line).split_at_mut(packed.len() * LANES);
        for (at, quad) in packed.iter().enumerate() {
            V::new(quad.re).store(re, at * LANES);
            V::new(quad.im).store(im, at * LANES);
        }
        let (len, spectra) = (out.len() / WAYS, &mut spare[..plan.twiddles.len()]);
        for (strip, quads) in spectra.as_chunks_mut::<WAYS>().0.iter_mut().enumerate() {
            for j in 0..LANES {
                // Frequencies past the middle are the conjugates of their mirrors, which run backwards.
                let (at, mirror) = (j * len + strip * LANES, (j + 1) * len + 1 - (strip + 1) * LANES);
                quads[j] = Quad { re: V::load(re, at).lanes(), im: V::load(im, at).lanes() };
                let ([a, b, c, d], [e, f, g, h]) = (V::load(re, mirror).lanes(), V::load(im, mirror).lanes());
                quads[WAYS - 1 - j] = Quad { re: [d, c, b, a], im: (V::zero() - V::new([h, g, f, e])).lanes() };
            }
        }
        plan.across.run(spectra, &mut []);
        for (quad, twiddle) in spectra.iter_mut().zip(&plan.twiddles) {
            let (re, im, cos, sin) = (V::new(quad.re), V::new(quad.im), V::new(twiddle.re), V::new(twiddle.im));
            *quad = Quad { re: (re * cos).sub_product(im, sin).lanes(), im: (im * cos).add_product(re, sin).lanes() };
        }
        let line = &mut line[..len];
        for (strip, quads) in spectra.as_chunks::<WAYS>().0.iter().enumerate() {
            join_rows::<V>(quads, strip * LANES, line);
        }
        plan.along.run(line, &mut []);
        for (values, &position) in out.as_chunks_mut::<WAYS>().0.iter_mut().zip(&plan.along.position_of) {
            *values = bytemuck::cast(line[position]);
        }
    }
}

vectorized! {
    fn split_parts<V>(pairs: &[[[f64; 2]; LANES]], quads: &mut [Quad]) {
        for (quad, [a, b, c, d]) in quads.iter_mut().zip(pairs) {
            *quad = Quad { re: [a[0], b[0], c[0], d[0]], im: [a[1], b[1], c[1], d[1]] };
        }
    }
}

vectorized! {
    fn join_parts<V>(quads: &[Quad], pairs: &mut [[[f64; 2]; LANES]]) {
        for (Quad { re, im }, pairs) in quads.iter().zip(pairs) {
            *pairs = [[re[0], im[0]], [re[1], im[1]], [re[2], im[2]], [re[3], im[3]]];
        }
    }
}

/// In both directions `line` is as long as `packed`, and `spare` has [`SeriesFft::spare_len`] quads.
impl SeriesFft {
    pub fn new(len: usize) -> Self {
        match len <= LONGEST_REMEMBERED {
            true => PLANNER.with_borrow_mut(|planner| Self::planned_by(planner, len)),
            false => Self::planned_by(&mut RealFftPlanner::new(), len),
        }
    }

    fn planned_by(planner: &mut RealFftPlanner<f64>, len: usize) -> Self {
        let inverse = match Eightfold::new(len) {
            Some(plan) => Inverse::Eightfold(Box::new(plan)),
            None => Inverse::Whole(planner.plan_fft_inverse(len)),
        };
        Self { len, forward: planner.plan_fft_forward(len), inverse }
    }

    pub fn spare_len(&self) -> usize {
        self.forward.get_scratch_len().div_ceil(LANES).max(match &self.inverse {
            Inverse::Whole(plan) => plan.get_scratch_len().div_ceil(LANES),
            Inverse::Eightfold(plan) => plan.twiddles.len(),
        })
    }

    pub fn forward(&self, values: &[f64], line: &mut [Quad], spare: &mut [Quad], packed: &mut [Quad]) {
        let input = &mut bytemuck::cast_slice_mut(packed)[..self.len];
        input.copy_from_slice(values);
        let (output, gap) = bytemuck::cast_slice_mut(line).split_at_mut(self.len / 2 + 1);
        gap.fill(Complex64::ZERO);
        (self.forward.process_with_scratch(input, output, bytemuck::cast_slice_mut(spare)))
            .expect("the buffers were sized by the plan");
        split_parts(bytemuck::cast_slice(line), packed);
    }

    pub fn inverse(&self, packed: &mut [Quad], line: &mut [Quad], spare: &mut [Quad], out: &mut [f64]) {
        let last = self.len / 2;
        packed[0].im[0] = 0.0;
        if self.len.is_multiple_of(2) {
            packed[last / LANES].im[last % LANES] = 0.0;
        }
        match &self.inverse {
            Inverse::Eightfold(plan) => invert_eightfold(plan, packed, line, spare, out),
            Inverse::Whole(plan) => {
                join_parts(packed, bytemuck::cast_slice_mut(line));
                let input = &mut bytemuck::cast_slice_mut(line)[..=last];
                (plan.process_with_scratch(input, out, bytemuck::cast_slice_mut(spare)))
                    .expect("the buffers were sized by the plan");
            }
        }
    }
}
