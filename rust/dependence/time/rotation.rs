//! Null draws that keep the dependence between the series of a map.
//!
//! Under its member, a series' whitened low terms point in a direction that is uniformly random. A replicate draws one
//! direction for the whole map, and each series' angle with it gives a t statistic (Langsrud, 2005). Series that move
//! together point alike, and so get like statistics.

use super::terms::TERMS;
use crate::inference::student::Student;
use crate::numeric::elementary::ln;
use crate::numeric::simd::add_product;
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::dot;
use std::sync::OnceLock;

/// Replicates that are worked on side by side.
const BLOCK: usize = 64;
/// The directions come from the random streams of this series, and the common factors from those of the next.
const SERIES_OF_STREAMS: u64 = 3;
/// Student's distribution is interpolated between so many normal scores, this far apart.
const KNOTS: usize = 25;
const STEP: f64 = 0.25;

/// The errors of a map's series rest on one family, so they may all be off by one factor. This is the deviation of its
/// logarithm. Among many unrelated series, a count of findings would otherwise detect the least such misfit.
/// Study: `validation/noise.py maps`.
const COMMON_DOUBT: f64 = 0.1;

/// That factor, in each replicate of a map's count of findings.
pub fn common_factors(key: u64, replicates: usize) -> Vec<f64> {
    let mut normals = vec![0.0; replicates];
    fill_normals(&mut Stream::new(key, SERIES_OF_STREAMS + 1, 0), &mut normals);
    normals.into_iter().map(|normal| (COMMON_DOUBT * normal).exp()).collect()
}

/// A function of `x >= 0`, straight between evenly spaced knots and beyond them.
struct Curve {
    heights: [f64; KNOTS],
    per_step: f64,
}

impl Curve {
    fn new(step: f64, function: impl Fn(f64) -> f64) -> Self {
        Self { heights: std::array::from_fn(|at| function(step * at as f64)), per_step: step.recip() }
    }

    /// It is continued as an odd function.
    #[inline(always)]
    fn at(&self, x: f64) -> f64 {
        let position = x.abs() * self.per_step;
        let below = (position as u32 as usize).min(KNOTS - 2);
        let [low, high] = [self.heights[below], self.heights[below + 1]];
        (low + (position - below as f64) * (high - low)).copysign(x)
    }
}

/// A normal score is nearly proportional to `sqrt(ln(1 + t² / df))`, which is called the reach of `t` here.
fn statistic_of(reach: f64, student: Student) -> f64 {
    (student.degrees_of_freedom * (reach * reach).exp_m1()).sqrt().copysign(reach)
}

/// Turns normal scores into the values of Student's distribution that are as far out.
pub fn to_student(scores: &mut [f64], student: Student) {
    let reaches = Curve::new(STEP, |score| {
        let t = student.point(distrs::Normal::cdf(-score, 0.0, 1.0));
        (t * t / student.degrees_of_freedom).ln_1p().sqrt()
    });
    scores.iter_mut().for_each(|score| *score = statistic_of(reaches.at(*score), student));
}

/// The directions of all replicates, among so many terms.
struct Directions {
    /// For each block of replicates, a row for each term.
    rows: Vec<[f32; BLOCK]>,
    scores_of_reaches: Curve,
}

impl Directions {
    fn new(terms: usize, key: u64, replicates: usize) -> Self {
        let mut rows = Vec::new();
        for block in 0..replicates.div_ceil(BLOCK) {
            let mut normals = [[0.0; BLOCK]; TERMS];
            fill_normals(&mut Stream::new(key, SERIES_OF_STREAMS, block as u64), normals.as_flattened_mut());
            let normals = &normals[..terms];
            let lengths: [f64; BLOCK] =
                std::array::from_fn(|at| normals.iter().map(|row| row[at] * row[at]).sum::<f64>().sqrt());
            rows.extend(normals.iter().map(|row| std::array::from_fn(|at| (row[at] / lengths[at]) as f32)));
        }
        let student = Student { degrees_of_freedom: (terms - 1) as f64 };
        let step = STEP / student.degrees_of_freedom.sqrt();
        Self { rows, scores_of_reaches: Curve::new(step, |reach| student.normal_score(statistic_of(reach, student))) }
    }
}

/// The replicates of one sample of a map. They are drawn when they are first needed.
pub struct Rotations([OnceLock<Directions>; TERMS + 1]);

impl Default for Rotations {
    fn default() -> Self {
        Self(std::array::from_fn(|_| OnceLock::new()))
    }
}

impl Rotations {
    /// A standard normal for each replicate, from at least two whitened terms. Every call has the same `key` and count.
    pub fn scores(&self, terms: &[f64], key: u64, replicates: usize) -> Vec<f64> {
        let directions = self.0[terms.len()].get_or_init(|| Directions::new(terms.len(), key, replicates));
        let mut terms = terms.to_vec();
        // Terms that are all 0 point nowhere, so any direction will do.
        terms[0] += 1e-100;
        let unit = dot(&terms, &terms).sqrt().recip();
        let terms: Vec<f32> = terms.iter().map(|term| (unit * term) as f32).collect();
        let mut scores = reaches(&directions.rows, &terms);
        scores.truncate(replicates);
        scores.iter_mut().for_each(|reach| *reach = directions.scores_of_reaches.at(*reach));
        scores
    }
}

vectorized! {
    fn reaches<V>(rows: &[[f32; BLOCK]], terms: &[f32]) -> Vec<f64> {
        let mut found = vec![0.0; rows.len() / terms.len() * BLOCK];
        for (block, out) in rows.chunks(terms.len()).zip(found.as_chunks_mut::<BLOCK>().0) {
            let mut cosines = [0.0; BLOCK];
            for (row, &term) in block.iter().zip(terms) {
                add_product::<V, f32, BLOCK>(&mut cosines, *row, [term; BLOCK]);
            }
            for (reach, cosine) in out.iter_mut().zip(cosines) {
                let cosine = f64::from(cosine);
                // Single precision may put a cosine at 1, or just past it.
                *reach = ln::<V>((1.0 - cosine * cosine).abs() + 1e-16).abs().sqrt().copysign(cosine);
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals, on_each_instruction_set};

    #[test]
    fn scores_are_standard_normal_for_any_number_of_terms_and_turn_into_students() {
        const COUNT: usize = 100_000;
        let share_beyond = |values: &[f64], size: f64| values.iter().filter(|x| x.abs() > size).count() as f64 / 1e5;
        on_each_instruction_set(|| {
            for terms in [2, 5, 32] {
                let mut scores = Rotations::default().scores(&normals(terms, 0), 1, COUNT);
                // Four standard errors of each share.
                assert_close(&[share_beyond(&scores, 1.95996)], &[0.05], 0.0028);
                assert_close(&[share_beyond(&scores, 3.29053)], &[0.001], 0.0004);
                to_student(&mut scores, Student { degrees_of_freedom: 2.0 });
                assert_close(&[share_beyond(&scores, 4.30265)], &[0.05], 0.0028);
            }
        });
    }
}
