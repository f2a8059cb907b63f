//! The local scheme of the Fourier bootstrap: each part is the real or the imaginary part of a
//! nearby coefficient, less the kernel average of both.

use crate::fit::smoother::Smoother;
use crate::fit::spectrum::Spectrum;
use crate::numeric::alias::AliasTable;
use crate::numeric::real_fft::Quad;
use crate::numeric::shape::Shape;
use crate::numeric::simd::{LANES, Lanes};
use crate::numeric::stream::{BULK, Stream};

const PARTS: usize = 2 * LANES;

struct Axis {
    /// The jitter. On the last axis it also carries the coin, as its lowest bit.
    jitter: AliasTable,
    /// The side, doubled on the last axis where parts alternate.
    len: u32,
    stride: u32,
    /// Where each quad starts along this axis, and where its parts lie from there.
    origins: Vec<u32>,
    steps: [u32; PARTS],
}

pub struct Local {
    axes: Vec<Axis>,
    /// Both parts of the coefficients at all frequencies. Single precision halves the cache they need.
    parts: Vec<f32>,
    centers: Vec<Lanes>,
}

impl Local {
    pub fn new(spectrum: &Spectrum) -> Self {
        let (fft, shape) = (&*spectrum.fft, spectrum.fft.shape());
        let mut parts = Vec::with_capacity(2 * shape.cells());
        for j in shape.indices() {
            let (kept, sign) = if 2 * j[2] <= shape.0[2] { (j, 1.0) } else { (shape.mirror(j), -1.0) };
            let (quad, lane) = fft.slot(kept);
            let Quad { re, im } = &spectrum.coefficients[quad];
            parts.extend([re[lane] as f32, (sign * im[lane]) as f32]);
        }
        let mut scratch = fft.scratch();
        let centers = Smoother::new(fft, &mut scratch, |i| spectrum.coefficients[i])
            .smooth(&spectrum.weights, |re, im| 0.5 * (re + im));
        let axis = |axis: usize| {
            let width = if axis == 2 { 2 } else { 1 };
            let weights: Vec<f64> =
                spectrum.weights.0[axis].iter().flat_map(|w| std::iter::repeat_n(w / width as f64, width)).collect();
            let doubled = Shape([shape.0[0], shape.0[1], 2 * shape.0[2]]);
            Axis {
                jitter: AliasTable::new(&weights),
                len: doubled.0[axis] as u32,
                stride: doubled.0[axis + 1..].iter().product::<usize>() as u32,
                origins: fft.pack(|j| (width * j[axis]) as u32).into_iter().map(|lanes| lanes[0]).collect(),
                steps: std::array::from_fn(|part| if axis == 2 { 2 * (part % LANES) as u32 } else { 0 }),
            }
        };
        let axes = (0..3).filter(|&a| a == 2 || shape.0[a] > 1).map(axis).collect();
        Self { axes, parts, centers: fft.pack(|j| centers[shape.half().flat(j)]) }
    }

    pub fn fill(&self, stream: &mut Stream, first: usize, quads: &mut [Quad]) {
        fill(self, stream, first, quads);
    }
}

vectorized! {
    fn fill<V>(local: &Local, stream: &mut Stream, first: usize, quads: &mut [Quad]) {
        const QUADS: usize = BULK / PARTS;
        let last = local.parts.len() as u32 - 1;
        for (first, quads) in (first..).step_by(QUADS).zip(quads.chunks_mut(QUADS)) {
            let mut picks = [[0u32; PARTS]; QUADS];
            for axis in &local.axes {
                let mut jitters = stream.words();
                for jitter in &mut jitters {
                    *jitter = axis.jitter.draw(*jitter);
                }
                let jitters = jitters.as_chunks::<PARTS>().0;
                for ((picks, jitters), origin) in picks.iter_mut().zip(jitters).zip(&axis.origins[first..]) {
                    for part in 0..PARTS {
                        let moved = origin + axis.steps[part] + jitters[part];
                        picks[part] += moved.min(moved.wrapping_sub(axis.len)) * axis.stride;
                    }
                }
            }
            for ((quad, picks), &center) in quads.iter_mut().zip(&picks).zip(&local.centers[first..]) {
                let mut drawn = [0.0; PARTS];
                for part in 0..PARTS {
                    // The lanes that pad a quad may point past the end. Their amplitude is 0.
                    // SAFETY: `last` is the last index of `parts`.
                    drawn[part] = f64::from(unsafe { *local.parts.get_unchecked(picks[part].min(last) as usize) });
                }
                quad.re = (V::load(&drawn, 0) - V::new(center)).lanes();
                quad.im = (V::load(&drawn, LANES) - V::new(center)).lanes();
            }
        }
    }
}
