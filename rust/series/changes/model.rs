//! Least squares within one segment: its level or line, and the best ways to cut it.

use crate::numeric::simd::{LANES, Lanes, Words};
use bytemuck::cast;
use std::hint::select_unpredictable;
use std::ops::Range;

/// So many sums run side by side.
const SUMS: usize = 8;

/// What is constant between two changes.
#[derive(Clone, Copy)]
pub struct Model<'a> {
    /// Those of the values, for straight lines. Levels need none.
    pub times: Option<&'a [f64]>,
    pub min_size: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Line {
    /// The mean of the values, which the line takes at the mean time.
    pub level: f64,
    pub slope: f64,
    pub mean_time: f64,
}

/// One new change, or the two that bound a short segment inside a longer one.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    /// The fall in the sum of squares, for each new change.
    pub gain: f64,
    pub first: usize,
    pub second: Option<usize>,
}

/// A series, ready for its segments to be searched.
pub struct Searched<'a> {
    pub model: Model<'a>,
    pub values: Vec<f64>,
    /// Of all the values before each place.
    partial_sums: Vec<f64>,
    reciprocals: Vec<f64>,
    scratch: Vec<f64>,
}

/// Four at a time, so that few additions wait for the last.
fn accumulate(values: &[f64], partial_sums: &mut Vec<f64>) {
    partial_sums.resize(values.len() + 1, 0.0);
    let mut total = 0.0;
    let ((fours, rest), (sums_of_fours, sums_of_rest)) = (values.as_chunks(), partial_sums.as_chunks_mut());
    for (&[a, b, c, d], sums) in fours.iter().zip(&mut *sums_of_fours) {
        *sums = [total, total + a, total + (a + b), total + (a + b + c)];
        total += (a + b) + (c + d);
    }
    // Three values that are left over have four sums, which are then a whole chunk.
    let sums_of_rest = sums_of_fours.get_mut(fours.len()).map_or(sums_of_rest, |sums: &mut Lanes| sums);
    for (sum, value) in sums_of_rest.iter_mut().zip(rest.iter().chain(&[0.0])) {
        (*sum, total) = (total, total + value);
    }
}

/// The bits that a place up to `len` fits in. A gain that holds its place there is searched for by a plain maximum,
/// with no branch to mispredict. The place is stored negated, so that the first of equal gains wins.
#[inline(always)]
fn bits_of_place(len: usize) -> u64 {
    u64::MAX >> (len as u64).leading_zeros()
}

/// One over each count from 0 to `len`, and then from `len` down to 0. A product costs far less than a division.
fn reciprocals(len: usize) -> Vec<f64> {
    (0..=len).chain((0..=len).rev()).map(|count| (count as f64).recip()).collect()
}

vectorized! {
    /// The best single change of level in a segment with these partial sums.
    fn best_step<V>(partial_sums: &[f64], reciprocals: &[f64], min_size: usize) -> Cut {
        let len = partial_sums.len() - 1;
        let (origin, low_bits) = (partial_sums[0], bits_of_place(len));
        let mean = (partial_sums[len] - origin) / len as f64;
        let places = min_size..len - min_size + 1;
        let of_after = &reciprocals[reciprocals.len() - 1 - len..];
        let [(sums, last_sums), (before, last_before), (after, last_after)] =
            [partial_sums, reciprocals, of_after].map(|each| each[places.clone()].as_chunks::<LANES>());

        let first: [usize; LANES] = [min_size, min_size + 1, min_size + 2, min_size + 3];
        let mut counts = V::new(first.map(|place| place as f64));
        let mut negated = V::Words::new(first.map(|place| !(place as u64) & low_bits));
        let mut best = V::zero();
        for ((&sums, &before), &after) in sums.iter().zip(before).zip(after) {
            let excess = (V::new(sums) - V::splat(origin)).sub_product(counts, V::splat(mean));
            // An exact fit would leave subnormal numbers, which are slow.
            let gains = V::splat(f64::MIN_POSITIVE).add_product(excess * excess, V::new(before) + V::new(after));
            let gains = V::Words::new(cast(gains.lanes()));
            best = best.larger(V::new(cast(gains.and(V::Words::new([!low_bits; LANES])).xor(negated).lanes())));
            counts = counts + V::splat(LANES as f64);
            negated = negated.plus(V::Words::new([(LANES as u64).wrapping_neg(); LANES]));
        }
        let [a, b, c, d]: [u64; LANES] = cast(best.lanes());
        let mut best = a.max(b).max(c.max(d));
        let left_over = last_sums.iter().zip(last_before).zip(last_after);
        for (place, ((sum, before), after)) in (min_size + LANES * sums.len()..).zip(left_over) {
            let gain = (sum - origin - place as f64 * mean).powi(2) * (before + after);
            best = best.max(gain.to_bits() & !low_bits | !(place as u64) & low_bits);
        }
        Cut { gain: f64::from_bits(best & !low_bits), first: (!best & low_bits) as usize, second: None }
    }
}

/// The best stretch to give a level of its own. A single change hardly gains from a short one, so they are sought at
/// widths that double, each overlapping the last by half: seeded intervals (Kovács, Bühlmann, Li and Munk, 2023).
fn best_stretch(partial_sums: &[f64], min_size: usize) -> Cut {
    let len = partial_sums.len() - 1;
    let (mean, low_bits) = ((partial_sums[len] - partial_sums[0]) / len as f64, bits_of_place(len));
    let inner = &partial_sums[..=len - min_size];
    let (mut best_gain, mut best_first, mut best_width) = (0.0, 0, 0);
    let widths = std::iter::successors(Some(min_size), |width| Some(2 * width));
    for width in widths.take_while(|width| width + 2 * min_size <= len) {
        let (expected, ends) = (width as f64 * mean, &inner[width..]);
        let (starts, mut start, mut best) = (&inner[..ends.len()], min_size, 0);
        while start < ends.len() {
            let excess = (ends[start] - starts[start] - expected).abs();
            best = best.max((excess.to_bits() | low_bits) - start as u64);
            start += width.div_ceil(2);
        }
        let gain = f64::from_bits(best & !low_bits).powi(2) * len as f64 / (2 * width * (len - width)) as f64;
        (best_first, best_width) =
            select_unpredictable(gain > best_gain, (!best & low_bits, width), (best_first, best_width));
        best_gain = select_unpredictable(gain > best_gain, gain, best_gain);
    }
    Cut { gain: best_gain, first: best_first as usize, second: Some(best_first as usize + best_width) }
}

/// What a line explains of the first one, two and more points. Times count from the first, which keeps their digits.
fn explained_by_lines(points: impl Iterator<Item = (f64, f64)>, origin: f64) -> impl Iterator<Item = f64> {
    let [mut count, mut sum_t, mut sum_tt, mut sum_y, mut sum_ty] = [0.0; 5];
    points.map(move |(time, y)| {
        let t = time - origin;
        (count, sum_t, sum_tt, sum_y, sum_ty) = (count + 1.0, sum_t + t, sum_tt + t * t, sum_y + y, sum_ty + t * y);
        let spread = count * sum_tt - sum_t * sum_t + f64::MIN_POSITIVE.sqrt();
        let covariance = count * sum_ty - sum_t * sum_y;
        (sum_y * sum_y * spread + covariance * covariance) / (count * spread)
    })
}

impl Model<'_> {
    /// Those of a segment, with its date.
    pub fn parameters(&self) -> f64 {
        if self.times.is_some() { 3.0 } else { 2.0 }
    }

    /// Those of all the segments. Their dates count twice, having been searched for.
    pub fn parameters_of(&self, bounds: &[usize]) -> f64 {
        (self.parameters() + 1.0) * (bounds.len() - 1) as f64 - 2.0
    }

    pub fn fit(&self, values: &[f64], segment: Range<usize>) -> Line {
        let count = segment.len() as f64;
        let values = &values[segment.clone()];
        let level = crate::numeric::sums::sum(values) / count;
        let Some(times) = self.times.map(|times| &times[segment]) else { return Line { level, ..Line::default() } };
        let mean_time = crate::numeric::sums::sum(times) / count;
        let [spread, covariance] = line_moments(times, values, mean_time, level);
        Line { level, slope: if spread > 0.0 { covariance / spread } else { 0.0 }, mean_time }
    }

    /// `out` is as long as the segment.
    pub fn write_residuals(&self, values: &[f64], segment: Range<usize>, out: &mut [f64]) {
        let Line { level, slope, mean_time, .. } = self.fit(values, segment.clone());
        out.iter_mut().zip(&values[segment.clone()]).for_each(|(residual, value)| *residual = value - level);
        if let Some(times) = self.times {
            out.iter_mut().zip(&times[segment]).for_each(|(residual, time)| *residual -= slope * (time - mean_time));
        }
    }

    /// `bounds` run from 0 to the number of values.
    pub fn residuals(&self, values: &[f64], bounds: &[usize]) -> Vec<f64> {
        let mut residuals = vec![0.0; values.len()];
        for segment in segments(bounds) {
            self.write_residuals(values, segment.clone(), &mut residuals[segment]);
        }
        residuals
    }

    pub fn fitted(&self, values: &[f64], bounds: &[usize]) -> Vec<f64> {
        values.iter().zip(self.residuals(values, bounds)).map(|(value, residual)| value - residual).collect()
    }
}

vectorized! {
    /// The times' sum of squares, and their sum of products with the values, about these means.
    fn line_moments<V>(times: &[f64], values: &[f64], mean_time: f64, level: f64) -> [f64; 2] {
        let (mut squares, mut products) = ([0.0; SUMS], [0.0; SUMS]);
        let mut add = |times: &[f64], values: &[f64]| {
            for (lane, (time, value)) in times.iter().zip(values).enumerate() {
                squares[lane] += (time - mean_time) * (time - mean_time);
                products[lane] += (time - mean_time) * (value - level);
            }
        };
        let (times, values) = (times.as_chunks::<SUMS>(), values.as_chunks::<SUMS>());
        times.0.iter().zip(values.0).for_each(|(times, values)| add(times, values));
        add(times.1, values.1);
        [squares.iter().sum(), products.iter().sum()]
    }
}

pub fn segments(bounds: &[usize]) -> impl Iterator<Item = Range<usize>> {
    bounds.windows(2).map(|pair| pair[0]..pair[1])
}

impl Cut {
    fn after(self, start: usize) -> Self {
        Self { first: start + self.first, second: self.second.map(|second| start + second), ..self }
    }
}

impl<'a> Searched<'a> {
    pub fn new(model: Model<'a>, values: Vec<f64>) -> Self {
        let reciprocals = if model.times.is_none() { reciprocals(values.len()) } else { Vec::new() };
        let mut searched = Self { model, values, partial_sums: Vec::new(), reciprocals, scratch: Vec::new() };
        searched.refresh();
        searched
    }

    /// After its values have changed.
    pub fn refresh(&mut self) {
        if self.model.times.is_none() {
            accumulate(&self.values, &mut self.partial_sums);
        }
    }

    /// Only under a model of levels.
    pub fn mean_of(&self, segment: Range<usize>) -> f64 {
        (self.partial_sums[segment.end] - self.partial_sums[segment.start]) * self.reciprocals[segment.len()]
    }

    /// Its gain is that over a mean of 0. The segment must hold two of the least size.
    fn best_break(times: &[f64], values: &[f64], min_size: usize, after: &mut Vec<f64>) -> Cut {
        let points = || times.iter().copied().zip(values.iter().copied());
        after.clear();
        after.extend(explained_by_lines(points().rev(), times[times.len() - 1]));
        let both = explained_by_lines(points(), times[0]).zip(after.iter().rev().skip(1));
        let mut best = Cut { gain: -1.0, first: min_size, second: None };
        for (first, (before, after)) in (1..=times.len() - min_size).zip(both) {
            if before + after > best.gain && first >= min_size {
                (best.gain, best.first) = (before + after, first);
            }
        }
        best
    }

    /// The best place for the one change in a stretch that has room for it.
    pub fn best_place(&mut self, stretch: Range<usize>) -> usize {
        let Model { times, min_size } = self.model;
        let cut = match times {
            None => best_step(&self.partial_sums[stretch.start..=stretch.end], &self.reciprocals, min_size),
            Some(times) => {
                Self::best_break(&times[stretch.clone()], &self.values[stretch.clone()], min_size, &mut self.scratch)
            }
        };
        stretch.start + cut.first
    }

    /// `residuals` are those of the segment's own fit. It is `None` if there is no room.
    pub fn best_cut(&mut self, segment: Range<usize>, residuals: &[f64]) -> Option<Cut> {
        let Model { times, min_size } = self.model;
        if segment.len() < 2 * min_size {
            return None;
        }
        let (single, partial_sums) = match times {
            None => {
                let partial_sums = &self.partial_sums[segment.start..=segment.end];
                (best_step(partial_sums, &self.reciprocals, min_size), partial_sums)
            }
            Some(times) => {
                let single = Self::best_break(&times[segment.clone()], residuals, min_size, &mut self.scratch);
                accumulate(residuals, &mut self.scratch);
                (single, &self.scratch[..])
            }
        };
        let pair = best_stretch(partial_sums, min_size);
        Some(if pair.gain > single.gain.max(0.0) { pair } else { single }.after(segment.start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::normals;

    #[test]
    fn the_best_place_leaves_the_least_sum_of_squares() {
        let times: Vec<f64> =
            normals(61, 9).iter().scan(1e6, |t, z| Some(std::mem::replace(t, *t + z.abs()))).collect();
        for (seed, times) in (0..20).zip([None, Some(&times[..])].into_iter().cycle()) {
            let model = Model { times, min_size: 4 };
            let values = normals(61, seed);
            let left_by =
                |&place: &usize| model.residuals(&values, &[0, 7, place, 61]).iter().map(|r| r * r).sum::<f64>();
            let want = (11..=57).min_by(|a, b| left_by(a).total_cmp(&left_by(b)));
            assert_eq!(Some(Searched::new(model, values.clone()).best_place(7..61)), want);
        }
    }
}
