//! Moments of the periodograms of all overlapping windows (Bera, Nordman and Bandyopadhyay, §3).
//!
//! A sliding transform updates a coefficient as `(c + entering - leaving) exp(iω)`, first along the
//! rows and then along the columns. Each task starts afresh, so rounding cannot build up, and no
//! window's periodogram is ever stored.

use super::spectrum::fold;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::shape::{Index, Shape};
use crate::numeric::simd::{LANES, Lanes};
use crate::numeric::team::Team;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Vectors of frequencies that slide together, to hide each other's latency.
const GROUP: usize = 4;
const STEPS: usize = 64;
/// Large windows that differ by a row are nearly the same. So they start one row further apart for every so many
/// of their cells, but at least `STARTS_PER_HEIGHT` times in their height. No study has windows so large.
const CELLS_PER_ROW_STEP: usize = 400;
const STARTS_PER_HEIGHT: usize = 4;

/// For `k` functions `ψ`. The matrices are `k` by `k`.
pub struct WindowMoments {
    /// The spectral means, averaged over the windows.
    pub mean: Vec<f64>,
    /// Equation (3).
    pub total: Vec<f64>,
    /// Equation (4).
    pub second_order: Vec<f64>,
}

/// Vectors of four last-axis frequencies, each with one frequency of the leading axes.
#[derive(Default)]
struct Group {
    leading: [usize; GROUP],
    turn_re: [Lanes; GROUP],
    turn_im: [Lanes; GROUP],
    /// One entry per function.
    weights: Vec<[Lanes; GROUP]>,
}

fn turn(k: usize, len: usize) -> Complex64 {
    Complex64::cis(TAU * (k % len) as f64 / len as f64)
}

vectorized! {
    /// Slides one group along a row of windows. `changes` has a row of `columns` per leading frequency.
    /// Adds the powers' sums and sums of squares to `moments`, and each window's weighted sums to `means`.
    fn slide_group<V>(group: &Group, changes: &[Complex64], columns: usize, moments: &mut [Lanes], means: &mut [Lanes]) {
        let positions = means.len() / group.weights.len();
        let warm_up = columns - positions;
        let (mut re, mut im) = ([V::zero(); GROUP], [V::zero(); GROUP]);
        let mut powers = [[V::zero(); GROUP]; STEPS];
        for first in (0..columns).step_by(STEPS) {
            let steps = STEPS.min(columns - first);
            let rows = group.leading.map(|leading| &changes[leading * columns + first..][..steps]);
            for t in 0..steps {
                for g in 0..GROUP {
                    let (a, b) = (re[g] + V::splat(rows[g][t].re), im[g] + V::splat(rows[g][t].im));
                    let (cos, sin) = (V::new(group.turn_re[g]), V::new(group.turn_im[g]));
                    (re[g], im[g]) = ((a * cos).sub_product(b, sin), (b * cos).add_product(a, sin));
                    powers[t][g] = (a * a).add_product(b, b);
                }
            }
            let whole = &powers[warm_up.saturating_sub(first).min(steps)..steps];
            let (mut sums, mut squares) = ([V::zero(); GROUP], [V::zero(); GROUP]);
            for power in whole {
                for g in 0..GROUP {
                    sums[g] = sums[g] + power[g];
                    squares[g] = squares[g].add_product(power[g], power[g]);
                }
            }
            for g in 0..GROUP {
                moments[2 * g] = (V::new(moments[2 * g]) + sums[g]).lanes();
                moments[2 * g + 1] = (V::new(moments[2 * g + 1]) + squares[g]).lanes();
            }
            for (weights, means) in group.weights.iter().zip(means.chunks_exact_mut(positions)) {
                for (mean, power) in means[first.saturating_sub(warm_up)..].iter_mut().zip(whole) {
                    let mut total = V::new(*mean);
                    for g in 0..GROUP {
                        total = total.add_product(V::new(weights[g]), power[g]);
                    }
                    *mean = total.lanes();
                }
            }
        }
    }
}

vectorized! {
    fn slide_down<V>(coefficients: &mut [Complex64], changes: &[Complex64], turn: Complex64) {
        for (coefficient, change) in coefficients.iter_mut().zip(changes) {
            *coefficient = (*coefficient + change) * turn;
        }
    }
}

struct Slider<'a> {
    field: &'a Field,
    window: Shape,
    groups: Vec<Group>,
    functions: usize,
    /// Windows start on every so many rows.
    row_step: usize,
}

impl Slider<'_> {
    /// Moves the transforms along the leading axes down to `row`. `slabs` has `change.len()` columns for each
    /// leading frequency, and `change` is scratch.
    #[inline(always)]
    fn slide_to_row(&self, corner: Index, row: usize, slabs: &mut [Complex64], change: &mut [Complex64]) {
        let [planes, height, _] = self.window.0;
        let columns = change.len();
        let line = |plane: usize, row: usize| {
            &self.field.values[self.field.shape().flat([corner[0] + plane, corner[1] + row, corner[2]])..][..columns]
        };
        for (k0, slabs) in slabs.chunks_exact_mut(height * columns).enumerate() {
            change.fill(Complex64::ZERO);
            for plane in 0..planes {
                let factor = turn(k0 * plane, planes).conj();
                change.iter_mut().zip(line(plane, row)).for_each(|(change, x)| *change += factor * x);
                if row >= height {
                    change.iter_mut().zip(line(plane, row - height)).for_each(|(change, x)| *change -= factor * x);
                }
            }
            for (k1, slab) in slabs.chunks_exact_mut(columns).enumerate() {
                slide_down(slab, change, turn(k1, height));
            }
        }
    }

    /// Adds up the windows whose corners fill `rows` by `positions` from `corner`. `totals` holds the
    /// sums of the spectral means, of their products, and then the powers' moments.
    fn accumulate(&self, corner: Index, (rows, positions): (usize, usize), totals: &mut [f64], team: Team) {
        let [planes, height, width] = self.window.0;
        let k = self.functions;
        let columns = positions + width - 1;
        let (sums, rest) = totals.split_at_mut(k);
        let (products, moments) = rest.split_at_mut(k * k);
        let moments = moments.as_chunks_mut::<LANES>().0;
        let mut slabs = vec![Complex64::ZERO; planes * height * columns];
        let mut changes = slabs.clone();
        let mut means = vec![[0.0; LANES]; k * positions];
        let mut window_means = vec![0.0; k];
        for row in 0..rows + height - 1 {
            self.slide_to_row(corner, row, &mut slabs, &mut changes[..columns]);
            if team.check().is_err() {
                return;
            }
            if row + 1 < height || !(corner[1] + row + 1 - height).is_multiple_of(self.row_step) {
                continue;
            }
            for (change, slab) in changes.chunks_exact_mut(columns).zip(slabs.chunks_exact(columns)) {
                change[..width].copy_from_slice(&slab[..width]);
                change[width..].iter_mut().zip(slab[width..].iter().zip(slab)).for_each(|(d, (a, b))| *d = a - b);
            }
            means.fill([0.0; LANES]);
            for (number, (group, moments)) in
                self.groups.iter().zip(moments.as_chunks_mut::<{ 2 * GROUP }>().0).enumerate()
            {
                if number % 64 == 63 && team.check().is_err() {
                    return;
                }
                slide_group(group, &changes, columns, moments, &mut means);
            }
            for position in 0..positions {
                (0..k).for_each(|a| window_means[a] = means[a * positions + position].iter().sum());
                for (a, products) in products.chunks_exact_mut(k).enumerate() {
                    sums[a] += window_means[a];
                    products.iter_mut().zip(&window_means).for_each(|(total, b)| *total += window_means[a] * b);
                }
            }
        }
    }

    /// What `accumulate` adds up, averaged over all the windows.
    fn averages(&self, team: Team) -> Result<Vec<f64>> {
        let positions = self.field.shape().positions(self.window);
        let task_sides = [1, (2 * self.window.0[1]).max(32), (4 * self.window.0[2]).max(512)];
        let tasks = Shape(std::array::from_fn(|axis| positions.0[axis].div_ceil(task_sides[axis])));
        let len = self.functions + self.functions.pow(2) + self.groups.len() * GROUP * 2 * LANES;
        let mut totals = team.total(tasks.cells(), len, |task, totals| {
            let corner: Index = std::array::from_fn(|axis| tasks.index(task)[axis] * task_sides[axis]);
            let extent = |axis: usize| task_sides[axis].min(positions.0[axis] - corner[axis]);
            self.accumulate(corner, (extent(1), extent(2)), totals, team);
        })?;
        let windows = positions.0[0] * positions.0[1].div_ceil(self.row_step) * positions.0[2];
        totals.iter_mut().for_each(|total| *total /= windows as f64);
        Ok(totals)
    }
}

/// The vector that holds a position of the half-spectrum `half`. Each row starts a new one.
fn vector_of(half: Shape, position: usize) -> usize {
    let row_len = half.0[2];
    position / row_len * row_len.div_ceil(LANES) + position % row_len / LANES
}

/// The window's frequencies, with the weights that the `even` functions give them.
fn frequency_groups(window: Shape, even: &[Vec<f64>]) -> Vec<Group> {
    let half = window.half();
    let cells = window.cells() as f64;
    let vectors = half.rows() * half.0[2].div_ceil(LANES);
    let empty = |_| Group { weights: vec![Default::default(); even.len()], ..Group::default() };
    let mut groups: Vec<Group> = (0..vectors.div_ceil(GROUP)).map(empty).collect();
    for (at, [_, _, k2]) in half.indices().enumerate() {
        let vector = vector_of(half, at);
        let group = &mut groups[vector / GROUP];
        let member = vector % GROUP;
        let lane = k2 % LANES;
        group.leading[member] = at / half.0[2];
        Complex64 { re: group.turn_re[member][lane], im: group.turn_im[member][lane] } = turn(k2, window.0[2]);
        for (weights, function) in group.weights.iter_mut().zip(even) {
            weights[member][lane] = window.multiplicity(k2) * function[at] / (cells * cells);
        }
    }
    groups
}

impl WindowMoments {
    /// `psi` holds each function at all of the window's frequencies.
    pub fn of(field: &Field, window: Shape, psi: &[f64], team: Team) -> Result<Self> {
        let even: Vec<Vec<f64>> = psi.chunks_exact(window.cells()).map(|psi| fold(window, psi)).collect();
        let k = even.len();
        let row_step = (window.cells() / CELLS_PER_ROW_STEP).min(window.0[1] / STARTS_PER_HEIGHT).max(1);
        let slider = Slider { field, window, groups: frequency_groups(window, &even), functions: k, row_step };
        let averages = slider.averages(team)?;
        let (mean, rest) = averages.split_at(k);
        let (products, moments) = rest.split_at(k * k);

        let cells = window.cells() as f64;
        let total = (0..k * k).map(|at| cells * (products[at] - mean[at / k] * mean[at % k])).collect();
        let mut second_order = vec![0.0; k * k];
        for (at, [_, _, k2]) in window.half().indices().enumerate() {
            let moments = &moments[vector_of(window.half(), at) * 2 * LANES + k2 % LANES..];
            let variance = (moments[LANES] - moments[0] * moments[0]) / (cells * cells);
            let weight = 2.0 * window.multiplicity(k2) * variance / cells;
            second_order.iter_mut().enumerate().for_each(|(i, sum)| *sum += weight * even[i / k][at] * even[i % k][at]);
        }
        Ok(Self { mean: mean.to_vec(), total, second_order })
    }
}
