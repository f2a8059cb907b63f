//! A volume's short lags. Each plane near a face is a sum along one axis of the spectrum, and a raster's transform.

use super::{Complex, ShortLags, Worker, frequencies_of, turns};
use crate::numeric::lane_fft::Quad;
use crate::numeric::real_fft::RealFft;
use crate::numeric::shape::{Index, Lag, Shape};
use crate::numeric::simd::{LANES, Lanes, Portable, Vector};
use std::array::from_fn;

/// With longer lags, or fewer cells along an axis for each step of them, the planes cost as much as the volume.
const FURTHEST_LAG: usize = 2;
const CELLS_PER_STEP: usize = 8;

/// The planes across one axis, from `-reach` to `reach - 1`.
struct Planes {
    reach: usize,
    fft: RealFft,
    /// Where they start among the cells of all the planes.
    offset: usize,
    /// For each step from `-reach` to `reach`, those of the axis' frequencies. Along the last axis they are one for each
    /// strip, times the frequencies' multiplicities.
    turns: Vec<Vec<Quad>>,
}

pub struct Volume {
    shape: Shape,
    lags: Vec<Lag>,
    planes: [Planes; 3],
    /// For each lag, the pairs of the planes' cells that only the torus has.
    wrapped: Vec<Vec<[u32; 2]>>,
}

struct Scratch {
    /// For each axis and plane. The first two axes' are packed half-spectra, and the last has lanes to add up.
    spectra: [Vec<Vec<Quad>>; 3],
    /// For each lag, over one strip.
    of_power: Vec<Quad>,
}

impl Planes {
    fn turns_at(&self, step: isize) -> &[Quad] {
        &self.turns[self.reach.wrapping_add_signed(step)]
    }

    /// Where the half-spectrum of a plane holds this strip.
    fn start_of(&self, strip: usize) -> usize {
        self.fft.slot([0, 0, strip * LANES]).0
    }
}

#[inline(always)]
fn add_turned<V: Vector>(totals: &mut [Quad], line: &[Quad], turn: &Quad) {
    let turn = Complex::<V>::of(turn);
    for (total, quad) in totals.iter_mut().zip(line) {
        *total = Complex::of(total).add_product(Complex::of(quad), turn).quad();
    }
}

/// `Σ X e`, `Σ X conj(e)` and `Σ |X|² e`, over the coefficients `X` of a line and their turns `e`.
#[inline(always)]
fn turned_sums<V: Vector>(line: &[Quad], turns: &[Quad]) -> [Complex<V>; 3] {
    let (mut by_cosine, mut by_sine, mut of_power) = (Complex::<V>::zero(), Complex::<V>::zero(), Complex::<V>::zero());
    for (quad, turn) in line.iter().zip(turns) {
        let (x, turn) = (Complex::<V>::of(quad), Complex::<V>::of(turn));
        let power = x.power();
        by_cosine =
            Complex { re: by_cosine.re.add_product(x.re, turn.re), im: by_cosine.im.add_product(x.im, turn.re) };
        by_sine = Complex { re: by_sine.re.add_product(x.re, turn.im), im: by_sine.im.add_product(x.im, turn.im) };
        of_power = Complex { re: of_power.re.add_product(power, turn.re), im: of_power.im.add_product(power, turn.im) };
    }
    let forward = Complex { re: by_cosine.re - by_sine.im, im: by_cosine.im + by_sine.re };
    let backward = Complex { re: by_cosine.re + by_sine.im, im: by_cosine.im - by_sine.re };
    [forward, backward, of_power]
}

vectorized! {
    /// Adds one strip to the planes' spectra, and to the products round the torus.
    fn sum_strip<V>(plan: &Volume, number: usize, strip: &[Quad], scratch: &mut Scratch, circular: &mut [f64]) {
        let [first, middle, last] = &plan.planes;
        let [of_first, of_middle, of_last] = &mut scratch.spectra;
        scratch.of_power.fill(Quad::default());
        for (i, line) in strip.chunks(plan.shape.0[1]).enumerate() {
            for (spectrum, turns) in of_first.iter_mut().zip(&first.turns) {
                add_turned::<V>(&mut spectrum[first.start_of(number)..], line, &turns[i]);
            }
            for (spectrum, turns) in of_last.iter_mut().zip(&last.turns) {
                add_turned::<V>(&mut spectrum[i * line.len()..], line, &turns[number]);
            }
            for step in 0..=middle.reach {
                let [forward, backward, power] = turned_sums::<V>(line, middle.turns_at(step as isize));
                for (plane, sum) in [(middle.reach + step, forward), (middle.reach - step, backward)] {
                    if let Some(spectrum) = of_middle.get_mut(plane) {
                        spectrum[middle.start_of(number) + i] = sum.quad();
                    }
                }
                for (total, lag) in scratch.of_power.iter_mut().zip(&plan.lags).filter(|each| each.1[1] == step as isize) {
                    *total = Complex::of(total).add_product(power, Complex::of(&first.turns_at(lag[0])[i])).quad();
                }
            }
        }
        for ((total, power), lag) in circular.iter_mut().zip(&scratch.of_power).zip(&plan.lags) {
            let turn = Complex::<V>::of(&last.turns_at(lag[2])[number]);
            *total += Complex::zero().add_product(Complex::of(power), turn).re.total();
        }
    }
}

/// An index or a shape without one axis.
fn across(index: Index, axis: usize) -> [usize; 2] {
    [index[usize::from(axis == 0)], index[2 - usize::from(axis == 2)]]
}

impl Volume {
    pub fn new(shape: Shape, lags: &[Lag]) -> Option<Self> {
        let reach: Index = from_fn(|axis| lags.iter().map(|lag| lag[axis].unsigned_abs()).max().unwrap_or(0));
        if (0..3).any(|axis| reach[axis] > FURTHEST_LAG || shape.0[axis] < CELLS_PER_STEP * reach[axis].max(1)) {
            return None;
        }
        let planes = from_fn(|axis| {
            let (len, reach_here) = (shape.0[axis], reach[axis] as isize);
            let of_step = |t: isize| match axis {
                2 => (0..(len / 2 + 1).div_ceil(LANES)).map(|strip| weighted_turns(shape, strip, t)).collect(),
                _ => (0..len).map(|k| turns([k; LANES], t, len)).collect(),
            };
            Planes {
                reach: reach[axis],
                fft: RealFft::new(Shape::new(&across(shape.0, axis))),
                offset: (0..axis).map(|earlier| 2 * reach[earlier] * shape.cells() / shape.0[earlier]).sum(),
                turns: (-reach_here..=reach_here).map(of_step).collect(),
            }
        });
        // A lag has the products of its opposite, so the middle step need never be negative.
        let lags: Vec<Lag> = lags.iter().map(|&lag| if lag[1] < 0 { lag.map(|step| -step) } else { lag }).collect();
        let wrapped = lags.iter().map(|&lag| wrapped_pairs(shape, &planes, lag)).collect();
        Some(Self { shape, lags, planes, wrapped })
    }

    fn scratch(&self) -> Scratch {
        let spectra = from_fn(|axis| {
            let planes = &self.planes[axis];
            let len = if axis == 2 { self.shape.rows() } else { planes.fft.packed_len() };
            vec![vec![Quad::default(); len]; 2 * planes.reach]
        });
        Scratch { spectra, of_power: vec![Quad::default(); self.lags.len()] }
    }

    /// A plane across the last axis is the real part of the transform of these sums, which is that of their even part.
    fn fill_from_sums(&self, sums: &[Quad], strip: usize, quads: &mut [Quad]) {
        let [planes, rows, _] = self.shape.0;
        let total = |lanes: Lanes| Portable::from(lanes).total();
        for (i, quad) in quads.iter_mut().enumerate() {
            let mirrored = &sums[(planes - i) % planes * rows..];
            for (lane, j) in frequencies_of(strip).into_iter().enumerate().filter(|(_, j)| 2 * j <= rows) {
                let (here, mirror) = (&sums[i * rows + j], &mirrored[if j == 0 { 0 } else { rows - j }]);
                quad.re[lane] = 0.5 * (total(here.re) + total(mirror.re));
                quad.im[lane] = 0.5 * (total(here.im) - total(mirror.im));
            }
        }
    }
}

fn weighted_turns(shape: Shape, strip: usize, t: isize) -> Quad {
    let frequencies = frequencies_of(strip);
    let weights = frequencies.map(|k| if 2 * k <= shape.0[2] { shape.multiplicity(k) } else { 0.0 });
    let Quad { re, im } = turns(frequencies, t, shape.0[2]);
    Quad { re: from_fn(|lane| weights[lane] * re[lane]), im: from_fn(|lane| weights[lane] * im[lane]) }
}

/// Each pair is found in the planes of the first axis along which it wraps.
fn wrapped_pairs(shape: Shape, planes: &[Planes; 3], lag: Lag) -> Vec<[u32; 2]> {
    let wraps = |index: Index, axis: usize| index[axis].wrapping_add_signed(lag[axis]) >= shape.0[axis];
    let mut pairs = Vec::new();
    for (axis, Planes { reach, fft, offset, .. }) in planes.iter().enumerate() {
        let place = |index: Index| {
            let [row, column] = across(index, axis);
            let plane = (index[axis] + reach) % shape.0[axis];
            (offset + plane * fft.shape().cells() + fft.shape().flat([0, row, column])) as u32
        };
        let mut slab = shape;
        slab.0[axis] = lag[axis].unsigned_abs();
        for mut index in slab.indices().take(slab.cells()) {
            index[axis] += if lag[axis] > 0 { shape.0[axis] - slab.0[axis] } else { 0 };
            if !(0..axis).any(|earlier| wraps(index, earlier)) {
                pairs.push([place(index), place(shape.wrap(from_fn(|a| index[a] as isize + lag[a])))]);
            }
        }
    }
    pairs
}

impl ShortLags for Volume {
    fn worker<'a>(&'a self, fft: &'a RealFft) -> Worker<'a> {
        let mut scratch = self.scratch();
        let mut of_transforms = self.planes.each_ref().map(|planes| planes.fft.scratch());
        let mut strip = vec![Quad::default(); self.shape.rows()];
        let last = &self.planes[2];
        let mut cells = vec![0.0; last.offset + 2 * last.reach * self.shape.rows()];
        Box::new(move |spectrum, out| {
            out.fill(0.0);
            scratch.spectra.iter_mut().flatten().for_each(|spectrum| spectrum.fill(Quad::default()));
            for number in 0..last.turns[0].len() {
                fft.fill_strip(number, &mut |first, quads| spectrum.fill(first, quads), &mut strip);
                if number == 0 {
                    strip[0].re[0] = 0.0;
                }
                sum_strip(self, number, &strip, &mut scratch, out);
            }
            for (axis, planes) in self.planes.iter().enumerate() {
                let each_plane = cells[planes.offset..].chunks_mut(planes.fft.shape().cells());
                for (spectrum, plane) in scratch.spectra[axis].iter().zip(each_plane) {
                    let fill = |first: usize, quads: &mut [Quad]| match axis {
                        2 => self.fill_from_sums(spectrum, first / planes.start_of(1), quads),
                        _ => quads.copy_from_slice(&spectrum[first..][..quads.len()]),
                    };
                    planes.fft.inverse(&mut of_transforms[axis], fill, plane);
                }
            }
            for (total, pairs) in out.iter_mut().zip(&self.wrapped) {
                let wrapped: f64 = pairs.iter().map(|&[a, b]| cells[a as usize] * cells[b as usize]).sum();
                *total = *total * self.shape.cells() as f64 - wrapped;
            }
        })
    }
}
