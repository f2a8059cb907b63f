//! The real Fourier transform of a grid, unnormalised in both directions.
//!
//! The half-spectrum is *packed*: four neighbouring frequencies of the last axis share a [`Quad`],
//! and the quads of all rows for those four form a *strip*. The inverse asks for one strip at a
//! time and transforms it while it is in cache. It then takes eight rows at a time, four as real
//! and four as imaginary parts of one complex transform, which suits odd and even lengths alike.

pub use super::lane_fft::Quad;
use super::lane_fft::{LaneFft, join_rows, transposed};
use super::series_fft::SeriesFft;
use super::shape::{Index, Shape};
use super::simd::{LANES, Lanes};

const ROW_GROUP: usize = 2 * LANES;

enum Plan {
    Series(SeriesFft),
    Grid(Box<GridPlan>),
}

struct GridPlan {
    shape: Shape,
    axes: [LaneFft; 3],
    /// Quads from one strip to the next: the rows, rounded up to whole groups.
    stride: usize,
    mirror_rows: Vec<usize>,
    /// The grid row that each row of a strip holds after the inverse along the leading axes.
    output_rows: Vec<usize>,
}

pub struct RealFft {
    shape: Shape,
    plan: Plan,
}

pub struct FftScratch {
    packed: Vec<Quad>,
    line: Vec<Quad>,
    spare: Vec<Quad>,
}

/// The least multiple of 8 from `len` on that has no factor above 5.
pub fn fast_length(len: usize) -> usize {
    let rough = |len: usize| {
        [2, 3, 5].into_iter().fold(len, |mut left, prime| {
            while left.is_multiple_of(prime) {
                left /= prime;
            }
            left
        })
    };
    (len.next_multiple_of(8)..).step_by(8).find(|&len| rough(len) == 1).unwrap_or(len)
}

impl RealFft {
    pub fn new(shape: Shape) -> Self {
        let plan = if shape.rows() == 1 {
            Plan::Series(SeriesFft::new(shape.0[2]))
        } else {
            let axes = shape.0.map(LaneFft::new);
            let row = |[i, j, _]: Index| i * shape.0[1] + j;
            Plan::Grid(Box::new(GridPlan {
                shape,
                stride: shape.rows().next_multiple_of(ROW_GROUP),
                mirror_rows: shape.row_starts().map(|index| row(shape.mirror(index))).collect(),
                output_rows: shape.row_starts().map(|[i, j, _]| row([i, axes[1].frequency_at[j], 0])).collect(),
                axes,
            }))
        };
        Self { shape, plan }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Quads from one strip to the next.
    pub fn stride(&self) -> usize {
        match &self.plan {
            Plan::Series(..) => 1,
            Plan::Grid(plan) => plan.stride,
        }
    }

    pub fn packed_len(&self) -> usize {
        self.shape.half().0[2].div_ceil(LANES) * self.stride()
    }

    /// The quad and the lane that hold a frequency of the half-spectrum.
    pub fn slot(&self, [i, j, k]: Index) -> (usize, usize) {
        (k / LANES * self.stride() + i * self.shape.0[1] + j, k % LANES)
    }

    /// Lays out one number per frequency of the half-spectrum as the quads are, with 0 in the gaps.
    pub fn pack<T: Copy + Default>(&self, value: impl Fn(Index) -> T) -> Vec<[T; LANES]> {
        let mut packed = vec![[T::default(); LANES]; self.packed_len()];
        for index in self.shape.half().indices() {
            let (quad, lane) = self.slot(index);
            packed[quad][lane] = value(index);
        }
        packed
    }

    /// One number per frequency of the half-spectrum, in memory order, from its two parts.
    pub fn unpack(&self, packed: &[Quad], value: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let (half, stride) = (self.shape.half(), self.stride());
        let mut values = vec![0.0; half.cells()];
        for (group, rows) in values.chunks_mut(ROW_GROUP * half.0[2]).enumerate() {
            for (strip, first) in (0..half.0[2]).step_by(LANES).enumerate() {
                let quads = &packed[strip * stride + group * ROW_GROUP..];
                for (row, quad) in rows.chunks_mut(half.0[2]).zip(quads) {
                    for (lane, slot) in row[first..].iter_mut().take(LANES).enumerate() {
                        *slot = value(quad.re[lane], quad.im[lane]);
                    }
                }
            }
        }
        values
    }

    pub fn scratch(&self) -> FftScratch {
        let (line, spare) = match &self.plan {
            Plan::Series(plan) => (self.packed_len(), plan.spare_len()),
            Plan::Grid(plan) => (
                self.shape.0.into_iter().max().unwrap_or(1),
                plan.axes.iter().map(LaneFft::spare_len).max().unwrap_or(0),
            ),
        };
        let quads = |len| vec![Quad::default(); len];
        FftScratch { packed: quads(self.packed_len()), line: quads(line), spare: quads(spare) }
    }

    /// The packed half-spectrum of `values`.
    pub fn forward<'a>(&self, values: &[f64], scratch: &'a mut FftScratch) -> &'a mut [Quad] {
        match &self.plan {
            Plan::Series(plan) => plan.forward(values, &mut scratch.line, &mut scratch.spare, &mut scratch.packed),
            Plan::Grid(plan) => {
                forward_rows(plan, values, scratch);
                for strip in scratch.packed.chunks_exact_mut(plan.stride) {
                    let strip = &mut strip[..self.shape.rows()];
                    plan.transform_in_order(1, strip, &mut scratch.line, &mut scratch.spare);
                    plan.transform_in_order(0, strip, &mut scratch.line, &mut scratch.spare);
                    // For real input, the forward transform is the conjugate of the inverse one.
                    strip.iter_mut().for_each(|quad| quad.im = quad.im.map(|part| -part));
                }
            }
        }
        &mut scratch.packed
    }

    /// One strip of a grid's half-spectrum as `inverse` takes it, with the mirrors that it holds made to agree.
    pub fn fill_strip(&self, number: usize, fill: &mut impl FnMut(usize, &mut [Quad]), strip: &mut [Quad]) {
        let Plan::Grid(plan) = &self.plan else { return };
        fill(number * plan.stride, strip);
        for k in [0, self.shape.0[2] / 2] {
            if k / LANES == number && self.shape.is_own_mirror_plane(k) {
                plan.mirror_plane(strip, k % LANES);
            }
        }
    }

    /// The grid whose half-spectrum is real, and laid out as by `pack`.
    pub fn inverse_of_real(&self, packed: &[Lanes]) -> Vec<f64> {
        let fill = |first: usize, quads: &mut [Quad]| {
            quads.iter_mut().zip(&packed[first..]).for_each(|(quad, &re)| *quad = Quad { re, ..Quad::default() });
        };
        let mut values = vec![0.0; self.shape.cells()];
        self.inverse(&mut self.scratch(), fill, &mut values);
        values
    }

    /// The circular convolution of `values` with the grid whose transform, over the cells, is `gains`.
    pub fn filter(&self, values: &[f64], gains: &[Lanes], scratch: &mut FftScratch, out: &mut [f64]) {
        scale_quads(self.forward(values, scratch), gains);
        self.inverse(scratch, |_, _| (), out);
    }

    /// Writes the grid whose half-spectrum `fill(first_quad, quads)` gives, a run of quads at a time.
    /// The quads hold what `forward` left, if that was the last use of `scratch`.
    ///
    /// Where the half-spectrum holds both members of a pair of frequencies, the earlier one counts.
    pub fn inverse(&self, scratch: &mut FftScratch, mut fill: impl FnMut(usize, &mut [Quad]), out: &mut [f64]) {
        match &self.plan {
            Plan::Series(plan) => {
                fill(0, &mut scratch.packed);
                plan.inverse(&mut scratch.packed, &mut scratch.line, &mut scratch.spare, out);
            }
            Plan::Grid(plan) => {
                for (number, strip) in scratch.packed.chunks_exact_mut(plan.stride).enumerate() {
                    let strip = &mut strip[..self.shape.rows()];
                    self.fill_strip(number, &mut fill, strip);
                    plan.transform_in_order(0, strip, &mut scratch.line, &mut scratch.spare);
                    for line in strip.chunks_exact_mut(self.shape.0[1]) {
                        plan.axes[1].run(line, &mut scratch.spare);
                    }
                }
                inverse_rows(plan, scratch, out);
            }
        }
    }
}

impl GridPlan {
    fn mirror_plane(&self, strip: &mut [Quad], lane: usize) {
        for (row, &mirror) in self.mirror_rows.iter().enumerate() {
            if mirror < row {
                strip[row].re[lane] = strip[mirror].re[lane];
                strip[row].im[lane] = -strip[mirror].im[lane];
            } else if mirror == row {
                strip[row].im[lane] = 0.0;
            }
        }
    }

    /// Transforms a strip along a leading axis, leaving the output in its natural order.
    fn transform_in_order(&self, axis: usize, strip: &mut [Quad], line: &mut [Quad], spare: &mut [Quad]) {
        let [planes, rows, _] = self.shape.0;
        let (len, step, lines, line_step) = if axis == 0 { (planes, rows, rows, 1) } else { (rows, 1, planes, rows) };
        if len == 1 {
            return;
        }
        let (fft, line) = (&self.axes[axis], &mut line[..len]);
        for number in 0..lines {
            let points = &mut strip[number * line_step..];
            gather(points, step, line);
            fft.run(line, spare);
            scatter(line, &fft.position_of, points, step);
        }
    }
}

vectorized! {
    fn gather<V>(points: &[Quad], step: usize, line: &mut [Quad]) {
        for (t, quad) in line.iter_mut().enumerate() {
            *quad = points[t * step];
        }
    }
}

vectorized! {
    fn scatter<V>(line: &[Quad], positions: &[usize], points: &mut [Quad], step: usize) {
        for (k, &position) in positions.iter().enumerate() {
            points[k * step] = line[position];
        }
    }
}

vectorized! {
    fn inverse_rows<V>(plan: &GridPlan, scratch: &mut FftScratch, out: &mut [f64]) {
        let (len, fft) = (plan.shape.0[2], &plan.axes[2]);
        let line = &mut scratch.line[..len];
        for (group, rows) in plan.output_rows.chunks(ROW_GROUP).enumerate() {
            for (number, strip) in scratch.packed.chunks_exact(plan.stride).enumerate() {
                join_rows::<V>(&strip.as_chunks().0[group], number * LANES, line);
            }
            fft.run(line, &mut scratch.spare);
            let (fours, rest) = fft.position_of.as_chunks::<LANES>();
            for (t, &[a, b, c, d]) in fours.iter().enumerate() {
                let values = transposed::<V>([&line[a], &line[b], &line[c], &line[d]]);
                for i in 0..ROW_GROUP {
                    if let Some(row) = rows.get(i) {
                        values[i / LANES][i % LANES].store(out, row * len + t * LANES);
                    }
                }
            }
            for (t, &position) in rest.iter().enumerate() {
                let values: &[f64; ROW_GROUP] = bytemuck::cast_ref(&line[position]);
                for (row, &value) in rows.iter().zip(values) {
                    out[row * len + fours.len() * LANES + t] = value;
                }
            }
        }
    }
}

vectorized! {
    fn forward_rows<V>(plan: &GridPlan, values: &[f64], scratch: &mut FftScratch) {
        let (len, fft) = (plan.shape.0[2], &plan.axes[2]);
        let line = &mut scratch.line[..len];
        let half = V::splat(0.5);
        for (group, rows) in values.chunks(ROW_GROUP * len).enumerate() {
            let count = rows.len() / len;
            for (t, quad) in line.iter_mut().enumerate() {
                let lanes: &mut [f64; ROW_GROUP] = bytemuck::cast_mut(quad);
                for i in 0..ROW_GROUP {
                    lanes[i] = if i < count { rows[i * len + t] } else { 0.0 };
                }
            }
            fft.run(line, &mut scratch.spare);
            for (number, strip) in scratch.packed.chunks_exact_mut(plan.stride).enumerate() {
                let mut parts = [[V::zero(); LANES]; 4];
                for lane in 0..LANES {
                    let k = number * LANES + lane;
                    if 2 * k <= len {
                        let here = &line[fft.position_of[k]];
                        let mirror = &line[fft.position_of[if k == 0 { 0 } else { len - k }]];
                        parts[0][lane] = half * (V::new(here.re) + V::new(mirror.re));
                        parts[1][lane] = half * (V::new(here.im) - V::new(mirror.im));
                        parts[2][lane] = half * (V::new(here.im) + V::new(mirror.im));
                        parts[3][lane] = half * (V::new(mirror.re) - V::new(here.re));
                    }
                }
                for part in &mut parts {
                    *part = V::transpose(*part);
                }
                // Rows past the grid's end stay zero, or they would leak rounding into the inverse.
                for (i, quad) in strip[group * ROW_GROUP..][..count].iter_mut().enumerate() {
                    let part = i / LANES * 2;
                    *quad = Quad { re: parts[part][i % LANES].lanes(), im: parts[part + 1][i % LANES].lanes() };
                }
            }
        }
    }
}

vectorized! {
    /// Multiplies both parts of each coefficient by its factor.
    pub fn scale_quads<V>(quads: &mut [Quad], factors: &[Lanes]) {
        for (quad, &factor) in quads.iter_mut().zip(factors) {
            quad.re = (V::new(quad.re) * V::new(factor)).lanes();
            quad.im = (V::new(quad.im) * V::new(factor)).lanes();
        }
    }
}

vectorized! {
    /// `Σ weight * |coefficient|²`.
    pub fn weighted_power<V>(quads: &[Quad], weights: &[Lanes]) -> f64 {
        let (mut real, mut imaginary) = (V::zero(), V::zero());
        for (quad, &weight) in quads.iter().zip(weights) {
            real = real.add_product(V::new(quad.re) * V::new(weight), V::new(quad.re));
            imaginary = imaginary.add_product(V::new(quad.im) * V::new(weight), V::new(quad.im));
        }
        (real + imaginary).total()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;
    use num_complex::Complex64;
    use std::f64::consts::TAU;

    fn check(sides: &[usize]) {
        let shape = Shape::new(sides);
        let x = normals(shape.cells(), 7);
        let naive: Vec<Complex64> = (shape.half().indices())
            .map(|k| {
                let turns =
                    |t: Index| (0..3).map(|a| (k[a] * t[a] % shape.0[a]) as f64 / shape.0[a] as f64).sum::<f64>();
                shape.indices().zip(&x).map(|(t, value)| value * Complex64::cis(-TAU * turns(t))).sum()
            })
            .collect();
        let fft = RealFft::new(shape);
        let mut scratch = fft.scratch();
        let mut back = vec![f64::NAN; x.len()];
        // The second round finds the scratch dirty.
        for _ in 0..2 {
            let packed = fft.forward(&x, &mut scratch);
            assert_close(&fft.unpack(packed, |re, _| re), &naive.iter().map(|c| c.re).collect::<Vec<_>>(), 1e-11);
            assert_close(&fft.unpack(packed, |_, im| im), &naive.iter().map(|c| c.im).collect::<Vec<_>>(), 1e-11);
            fft.inverse(&mut scratch, |_, _| (), &mut back);
            back.iter_mut().for_each(|value| *value /= x.len() as f64);
            assert_close(&back, &x, 1e-13);
        }
    }

    #[test]
    fn every_length_on_every_axis_matches_the_naive_transform() {
        on_each_instruction_set(|| {
            for len in (1..=70).chain([72, 80, 88, 104, 128, 136, 200, 251, 257]) {
                check(&[len]);
                check(&[3, len]);
                check(&[len, 2]);
                check(&[len, 2, 1]);
            }
        });
    }

    #[test]
    fn odd_and_even_mixes_match_the_naive_transform() {
        on_each_instruction_set(|| {
            for [i, j, k] in Shape([3, 4, 4]).indices() {
                check(&[i + 2, 2 * j + j / 2 + 1, k + 7]);
            }
        });
    }
}
