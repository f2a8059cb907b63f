//! A Gaussian field in linear time: each point is drawn given a few earlier ones near it (Vecchia, 1988).
//!
//! Points are put in the order of a k-d tree's leaves. Every 2^k-th of them is drawn before those in between.

use super::places::{Point, squared_distance};
use crate::numeric::cholesky::{cholesky, solve_upper};
use crate::numeric::error::Result;
use crate::numeric::panel::Row;
use crate::numeric::simd::Arithmetic;
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;

/// Each point is conditioned on this many, which are the nearest of `CANDIDATES` on each side of it in the tree.
/// Study: the mobility data in `validation/regression.py sites`.
const GIVEN: usize = 12;
const CANDIDATES: usize = 32;
/// Added to each variance, so that repeated points leave a positive pivot.
const JITTER: f64 = 1e-6;
const POINTS_PER_TASK: usize = 1024;

/// The conditional distribution of one point.
#[derive(Clone, Copy, Default)]
struct Step {
    point: u32,
    deviation: f32,
    given: [u32; GIVEN],
    weights: [f32; GIVEN],
}

pub struct NearbyField(Vec<Step>);

/// Puts the lower half along the widest axis first.
fn halve(points: &mut [(Point, u32)]) -> [&mut [(Point, u32)]; 2] {
    let span = |axis: usize| {
        let some = points.iter().step_by(1 + points.len() / 64).map(|point| point.0[axis]);
        let (low, high) = some.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(x), b.max(x)));
        ((high - low) as f32).to_bits()
    };
    let (axis, middle) = ((0..3).max_by_key(|&axis| span(axis)).unwrap_or(0), points.len() / 2);
    points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    points.split_at_mut(middle).into()
}

/// The numbers of the points, in the order of a k-d tree's leaves.
pub fn sort_as_tree(points: &[Point], team: Team) -> Result<Vec<u32>> {
    fn sort(points: &mut [(Point, u32)]) {
        if points.len() > 1 {
            halve(points).into_iter().for_each(sort);
        }
    }
    let mut numbered: Vec<(Point, u32)> = points.iter().copied().zip(0..).collect();
    match points.len() > POINTS_PER_TASK {
        true => team.share(halve(&mut numbered).into_iter(), || sort)?,
        false => sort(&mut numbered),
    }
    Ok(numbered.into_iter().map(|point| point.1).collect())
}

/// Fills `near` with the points that the one at `place` in the tree is given, and their squared distances.
fn find_given(points: &[Point], order: &[u32], place: usize, near: &mut Vec<(f32, u32)>) {
    near.clear();
    if place == 0 {
        return;
    }
    let here = points[order[place] as usize];
    let stride = 1 << place.trailing_zeros();
    let before = (1..=CANDIDATES).map_while(|k| place.checked_sub(k * stride));
    let after = (0..CANDIDATES).map(|k| place + (2 * k + 1) * stride).take_while(|&at| at < points.len());
    let drawn_earlier = before.chain(after).map(|at| order[at]);
    near.extend(drawn_earlier.map(|point| (squared_distance(here, points[point as usize]) as f32, point)));
    if near.len() > GIVEN {
        near.select_nth_unstable_by_key(GIVEN, |&(square, point)| (square.to_bits(), point));
        near.truncate(GIVEN);
    }
}

impl Step {
    /// The regression of the last point of `near` on the others.
    fn new(points: &[Point], near: &[(f32, u32)], correlation: impl Fn(f64) -> f64) -> Self {
        let size = near.len();
        let last = size - 1;
        let mut matrix = [1.0 + JITTER; (GIVEN + 1) * (GIVEN + 1)];
        for i in 0..size {
            for j in 0..i {
                let [a, b] = [i, j].map(|at| points[near[at].1 as usize]);
                matrix[i * size + j] = correlation(squared_distance(a, b).sqrt());
            }
        }
        let mut step = Self { point: near[last].1, deviation: 1.0, ..Self::default() };
        if cholesky(&mut matrix, size) {
            let (factor, own_row) = matrix[..size * size].split_at_mut(size * last);
            solve_upper(factor, size, &mut own_row[..last]);
            step.deviation = own_row[last] as f32;
            for i in 0..last {
                step.given[i] = near[i].1;
                step.weights[i] = own_row[i] as f32;
            }
        }
        step
    }
}

vectorized! {
    fn draw_panel<V>(field: &NearbyField, stream: &mut Stream, panel: &mut [Row]) {
        assert_eq!(panel.len(), field.0.len());
        let mut normals = [Row::default(); 64];
        for steps in field.0.chunks(normals.len()) {
            stream.fill_rows::<V>(&mut normals[..steps.len()], #[inline(always)] |at| [steps[at].deviation; 8]);
            for (step, own) in steps.iter().zip(&normals) {
                // Two sums for each half keep the processor's units busy.
                let mut sums = [[own.half(0), own.half(1)], [V::Singles::zero(); 2]];
                for i in 0..GIVEN {
                    // SAFETY: a step is given only points of its field, and the panel has a row for each.
                    let row = unsafe { panel.get_unchecked(step.given[i] as usize) };
                    let weight = V::Singles::splat(step.weights[i]);
                    let [low, high] = sums[i % 2];
                    sums[i % 2] = [low.add_product(weight, row.half(0)), high.add_product(weight, row.half(1))];
                }
                panel[step.point as usize] = Row::of([sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]]);
            }
        }
    }
}

impl NearbyField {
    pub fn new(points: &[Point], correlation: impl Fn(f64) -> f64 + Sync, team: Team) -> Result<Self> {
        let order = sort_as_tree(points, team)?;
        let strides = (0..=points.len().ilog2()).rev().map(|level| 1usize << level);
        let coarse_to_fine = strides.flat_map(|stride| (stride..points.len()).step_by(2 * stride));
        let places: Vec<usize> = std::iter::once(0).chain(coarse_to_fine).collect();
        let mut steps = vec![Step::default(); points.len()];
        let (order, correlation) = (&order, &correlation);
        team.share(steps.chunks_mut(POINTS_PER_TASK).zip(places.chunks(POINTS_PER_TASK)), || {
            let mut near = Vec::new();
            move |(steps, places): (&mut [Step], &[usize])| {
                for (step, &place) in steps.iter_mut().zip(places) {
                    find_given(points, order, place, &mut near);
                    near.push((0.0, order[place]));
                    *step = Step::new(points, &near, correlation);
                }
            }
        })?;
        Ok(Self(steps))
    }

    /// The field that these standard normals stand for.
    pub fn draw(&self, normals: &[f64]) -> Vec<f64> {
        let mut field = vec![0.0; self.0.len()];
        for (step, normal) in self.0.iter().zip(normals) {
            let known: f64 =
                step.given.iter().zip(step.weights).map(|(&at, weight)| f64::from(weight) * field[at as usize]).sum();
            field[step.point as usize] = known + f64::from(step.deviation) * normal;
        }
        field
    }

    /// Sixteen fields. What the panel holds at first must be finite.
    pub fn draw_panel(&self, stream: &mut Stream, panel: &mut [Row]) {
        draw_panel(self, stream, panel);
    }

    /// What each normal of a draw adds to the field's inner product with `vector`.
    pub fn loadings(&self, mut vector: Vec<f64>) -> Vec<f64> {
        let mut loadings = vec![0.0; self.0.len()];
        for (loading, step) in loadings.iter_mut().zip(&self.0).rev() {
            let own = vector[step.point as usize];
            step.given
                .iter()
                .zip(step.weights)
                .for_each(|(&at, weight)| vector[at as usize] += f64::from(weight) * own);
            *loading = f64::from(step.deviation) * own;
        }
        loadings
    }

    /// Of that inner product.
    pub fn variance(&self, vector: Vec<f64>) -> f64 {
        self.loadings(vector).iter().rev().map(|loading| loading * loading).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dependence::sites::places::Sites;
    use crate::numeric::panel::read_lane;
    use crate::numeric::stream::fill_normal_rows;
    use crate::numeric::testing::{assert_close, on_each_instruction_set};

    #[test]
    fn a_panel_holds_the_fields_that_its_normals_stand_for() {
        let mut stream = Stream::new(0, 0, 0);
        let points: Vec<Point> = (0..150).map(|_| [stream.uniform(), stream.uniform(), 0.0]).collect();
        let field = NearbyField::new(&points, |distance| (-5.0 * distance).exp(), Team::ALONE).unwrap();
        on_each_instruction_set(|| {
            let (mut panel, mut normals) = (vec![Row([7.0; 16]); 150], vec![Row::default(); 150]);
            field.draw_panel(&mut stream.clone(), &mut panel);
            fill_normal_rows(&mut stream.clone(), &mut normals);
            let (mut got, mut own) = (vec![0.0; 150], vec![0.0; 150]);
            read_lane(&panel, 11, &mut got);
            read_lane(&normals, 11, &mut own);
            assert_close(&got, &field.draw(&own), 1e-5);
        });
    }

    #[test]
    fn the_variance_of_a_sum_is_near_the_exact_one() {
        let mut stream = Stream::new(0, 0, 0);
        let points: Vec<Point> = (0..700).map(|_| [stream.uniform(), stream.uniform(), 0.0]).collect();
        for range in [0.02, 0.1, 0.4] {
            let correlation = |distance: f64| (-distance / range).exp();
            let got = NearbyField::new(&points, correlation, Team::ALONE).unwrap().variance(vec![1.0; 700]);
            let want: f64 = Sites::from(points.clone()).pairwise(correlation).iter().sum();
            assert!((got / want - 1.0).abs() < 0.2, "{range}: {got} {want}");
        }
    }
}
