//! The distribution of an estimate's error, averaged over the members, and the Student's distribution that stands for it.

use crate::inference::student::Student;
use crate::numeric::elementary::{ln, normal_tail_and_density};
use crate::numeric::ranks::normal_quantile;
use crate::numeric::sums::{dot, sum};

/// The two-sided levels at which the two distributions meet. They always do at the first.
const LEVELS: [f64; 2] = [0.05, 0.3];
/// Doubt about the member leaves at least so many degrees of freedom. The mixture's own far tail costs much power.
const FEWEST_DEGREES_OF_FREEDOM: f64 = 5.0;

/// An estimate less its true value, over `standard_error`, has Student's distribution.
#[derive(Clone, Copy, Debug)]
pub struct Error {
    pub standard_error: f64,
    pub degrees_of_freedom: f64,
}

impl Error {
    pub fn student(self) -> Student {
        Student { degrees_of_freedom: self.degrees_of_freedom }
    }

    /// Of the 95% interval.
    pub fn half_width(self) -> f64 {
        self.standard_error * self.student().point(0.025)
    }
}

/// Student's distributions, one for each member.
#[derive(Clone, Default)]
pub struct Mixture {
    pub variances: Vec<f64>,
    pub degrees_of_freedom: Vec<f64>,
}

/// The degrees of freedom of a sum of independent estimates of variance, each with its own (Satterthwaite, 1946).
#[inline(always)]
pub fn degrees_of_sum([first, second]: [(f64, f64); 2]) -> f64 {
    let share = first.0 / (first.0 + second.0);
    (share * share / first.1 + (1.0 - share) * (1.0 - share) / second.1).recip()
}

/// A mixture, in the terms of Wallace's rule.
struct Tails<'a> {
    weights: &'a [f64],
    /// One over the variance times the degrees of freedom.
    precisions: Vec<f64>,
    factors: Vec<f64>,
}

vectorized! {
    /// The chance above the root of `square`, and how fast it falls with the logarithm of that.
    fn tail_and_fall<V>(tails: &Tails, square: f64, scratch: &mut [f64]) -> (f64, f64) {
        let count = tails.weights.len();
        let (chances, falls) = scratch.split_at_mut(count);
        let (falls, precisions, factors) = (&mut falls[..count], &tails.precisions[..count], &tails.factors[..count]);
        for at in 0..count {
            let ratio = square * precisions[at];
            let score = (factors[at] * ln::<V>(1.0 + ratio) + 1e-30).sqrt();
            let (chance, density) = normal_tail_and_density::<V>(score);
            chances[at] = chance;
            falls[at] = density * factors[at] * ratio / (2.0 * score * (1.0 + ratio));
        }
        (dot(tails.weights, chances), dot(tails.weights, falls))
    }
}

vectorized! {
    fn mean_logarithm<V>(weights: &[f64], values: &[f64]) -> f64 {
        let mut logarithms = values.to_vec();
        for value in &mut logarithms {
            *value = ln::<V>(*value);
        }
        dot(weights, &logarithms)
    }
}

impl Tails<'_> {
    /// The point above which this `chance` lies: by Newton's steps from a `guess`, and by halving where those stray.
    fn point(&self, chance: f64, guess: f64) -> f64 {
        let mut scratch = vec![0.0; 2 * self.weights.len()];
        let mut at = 2.0 * guess.ln();
        let (mut below, mut above) = (f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..200 {
            let (tail, fall) = tail_and_fall(self, at.exp(), &mut scratch);
            let step = ((tail / chance).ln() * tail / fall).clamp(-3.0, 3.0);
            *(if tail > chance { &mut below } else { &mut above }) = at;
            at += step;
            // What a step this small leaves is about its square.
            if step.abs() < 3e-3 {
                break;
            }
            if at <= below || at >= above {
                at = (below + above) / 2.0;
            }
        }
        (at / 2.0).exp()
    }
}

/// The degrees of freedom, from `fewest` to `most`, at which the points of two normal scores have this ratio.
fn degrees_with_ratio(ratio: f64, [outer, inner]: [f64; 2], fewest: f64, most: f64) -> f64 {
    let excess = |reciprocal: f64| {
        let student = Student { degrees_of_freedom: reciprocal.recip() };
        (student.rough_point(outer) / student.rough_point(inner) / ratio).ln()
    };
    // The excess is nearly linear in one over the degrees of freedom, so a few secants find its root.
    let mut ends = [most, fewest].map(|degrees| (degrees.recip(), excess(degrees.recip())));
    match ends {
        [(_, at_most), _] if at_most >= 0.0 => return most,
        [_, (_, at_fewest)] if at_fewest <= 0.0 => return fewest,
        _ => (),
    }
    for _ in 0..50 {
        let [(a, at_a), (b, at_b)] = ends;
        if at_b.abs() < 1e-12 || at_a == at_b {
            break;
        }
        let root = b - at_b * (b - a) / (at_b - at_a);
        ends = [ends[1], (root, excess(root))];
    }
    ends[1].0.recip()
}

impl Mixture {
    pub fn push(&mut self, variance: f64, degrees_of_freedom: f64) {
        self.variances.push(variance);
        self.degrees_of_freedom.push(degrees_of_freedom);
    }

    /// With these weights on its members, whose total is positive. One member alone gives its own distribution.
    pub fn error(&self, weights: &[f64]) -> Error {
        let unit = sum(weights).recip();
        let weights: &Vec<f64> = &weights.iter().map(|weight| unit * weight).collect();
        let tails = Tails {
            weights,
            precisions: self.variances.iter().zip(&self.degrees_of_freedom).map(|(v, df)| (v * df).recip()).collect(),
            factors: (self.degrees_of_freedom.iter())
                .map(|&degrees_of_freedom| Student { degrees_of_freedom }.wallace_factor())
                .collect(),
        };
        let typical = Student { degrees_of_freedom: dot(weights, &self.degrees_of_freedom) };
        let deviation = (mean_logarithm(weights, &self.variances) / 2.0).exp();
        let scores = LEVELS.map(|level| -normal_quantile(level / 2.0));
        let [outer, inner] =
            [0, 1].map(|at| tails.point(LEVELS[at] / 2.0, deviation * typical.rough_point(scores[at])));

        let most = typical.degrees_of_freedom;
        let degrees_of_freedom = degrees_with_ratio(outer / inner, scores, most.min(FEWEST_DEGREES_OF_FREEDOM), most);
        Error { standard_error: outer / Student { degrees_of_freedom }.rough_point(scores[0]), degrees_of_freedom }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, on_each_instruction_set};

    #[test]
    fn the_interval_holds_95_percent_of_the_mixture() {
        let mixture = Mixture { variances: vec![1.0, 4.0, 9e4], degrees_of_freedom: vec![30.0, 12.0, 30.0] };
        on_each_instruction_set(|| {
            for weights in [[0.7, 0.3, 0.0], [0.5, 0.46, 0.04], [0.9, 0.04, 0.06]] {
                let half_width = mixture.error(&weights).half_width();
                let beyond = |at: usize| {
                    let student = Student { degrees_of_freedom: mixture.degrees_of_freedom[at] };
                    2.0 * weights[at] * student.above(half_width / mixture.variances[at].sqrt())
                };
                // Wallace's rule leaves this much.
                assert_close(&[(0..3).map(beyond).sum()], &[0.05], 5e-4);
            }
        });
    }

    #[test]
    fn one_member_keeps_its_own_distribution() {
        for df in [1.3, 8.0, 5000.0] {
            let error = Mixture { variances: vec![9.0, 1.0], degrees_of_freedom: vec![df, 3.0] }.error(&[2.0, 0.0]);
            assert_close(&[error.standard_error, error.degrees_of_freedom.recip()], &[3.0, df.recip()], 1e-4);
        }
    }
}
