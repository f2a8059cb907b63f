//! The local scheme of the Fourier bootstrap: each part is the real or the imaginary part of a
//! nearby coefficient, less the kernel average of both.

use crate::numeric::alias::{AliasTable, look_up};
use crate::numeric::real_fft::Quad;
use crate::numeric::shape::Shape;
use crate::numeric::simd::{LANES, Lanes, Words};
use crate::numeric::stream::{BULK, Stream};
use crate::spectral::smoother::Smoother;
use crate::spectral::spectrum::Spectrum;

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
        let fft = &*spectrum.fft;
        let shape = spectrum.fft.shape();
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
            let weights: Vec<f64> = spectrum.weights.of_axes[axis]
                .iter()
                .flat_map(|w| std::iter::repeat_n(w / width as f64, width))
                .collect();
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
        const QUADS: usize = 4 * BULK / PARTS;
        let last = local.parts.len() as u32 - 1;
        for (first, quads) in (first..).step_by(QUADS).zip(quads.chunks_mut(QUADS)) {
            let mut picks = [0u32; QUADS * PARTS];
            for axis in &local.axes {
                let mut moved = [[0; BULK]; 4];
                for words in &mut moved {
                    *words = stream.words::<V>();
                }
                axis.jitter.draw::<{ 4 * BULK }>(bytemuck::cast_mut(&mut moved));
                // Two places to a 64-bit lane. Their sums fit 32 bits, so nothing carries.
                let steps = V::Words::new(bytemuck::cast(axis.steps));
                for (quad, &origin) in moved.as_flattened_mut().as_chunks_mut::<PARTS>().0.iter_mut().zip(&axis.origins[first..]) {
                    let here = V::Words::new(bytemuck::cast([origin; PARTS])).plus(steps);
                    *quad = bytemuck::cast(here.plus(V::Words::new(bytemuck::cast(*quad))).lanes());
                }
                for (pick, &moved) in picks.iter_mut().zip(moved.as_flattened()) {
                    *pick += moved.min(moved.wrapping_sub(axis.len)) * axis.stride;
                }
            }
            // The lanes that pad a quad may point past the end. Their amplitude is 0.
            let picks = &mut picks[..quads.len() * PARTS];
            picks.iter_mut().for_each(|pick| *pick = last.min(*pick));
            let mut drawn = [[0.0; PARTS]; QUADS];
            // SAFETY: `last` is the last index of `parts`.
            unsafe { look_up(&local.parts, picks, drawn.as_flattened_mut()) };
            for ((quad, drawn), &center) in quads.iter_mut().zip(&drawn).zip(&local.centers[first..]) {
                let drawn = drawn.map(f64::from);
                quad.re = (V::load(&drawn, 0) - V::new(center)).lanes();
                quad.im = (V::load(&drawn, LANES) - V::new(center)).lanes();
            }
        }
    }
}
