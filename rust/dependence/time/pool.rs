//! A map's prior, learnt from a sample of its series. The study of the constants is `validation/noise.py maps`.

use super::family::{self, BEND_SIZES, NOISES};
use crate::numeric::stream::{Stream, fill_normals};
use crate::numeric::sums::{add_scaled, dot};

/// The sample has at most so many series.
pub const MOST_WITNESSES: usize = 1000;
/// The usual prior counts as so many independent series.
const WORTH_OF_USUAL_PRIOR: f64 = 4.0;
const EM_STEPS: usize = 30;
/// So many of the slowest terms show how far the series are independent of each other.
const SLOWEST_TERMS: usize = 8;

type Slowest = [f64; SLOWEST_TERMS];

/// What one series says of its map's noise.
pub struct Witness {
    likelihoods: Vec<f64>,
    slowest: Slowest,
}

impl Witness {
    pub(super) fn new(likelihoods: Vec<f64>, terms: &[f64]) -> Self {
        Self { likelihoods, slowest: std::array::from_fn(|at| terms.get(at).copied().unwrap_or(0.0)) }
    }
}

/// A number from 0 to 1 for each series of length `len`, or NaN if it does not vary. The sample is those with the least.
///
/// It is as good as random. But it follows from the values alone, so neither chunks nor the order of the map's axes
/// change the sample, and nor do the data's unit or sign.
pub fn lots(series: &[f64], len: usize) -> Vec<f64> {
    let mut weights = vec![0.0; len];
    fill_normals(&mut Stream::new(0, 0, 0), &mut weights);
    let mut deviations = vec![0.0; len];
    let lot = |values: &[f64]| {
        let first = values.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
        deviations.iter_mut().zip(values).for_each(|(out, y)| *out = if y.is_nan() { 0.0 } else { y - first });
        (100.0 * dot(&weights, &deviations).abs() / dot(&deviations, &deviations).sqrt()).fract()
    };
    series.chunks(len).map(lot).collect()
}

fn with_length_one(row: Slowest) -> Slowest {
    let unit = dot(&row, &row).max(f64::MIN_POSITIVE).sqrt().recip();
    row.map(|term| unit * term)
}

/// One over the series' mean squared correlation in their slowest terms, beyond what chance gives.
fn independent_count(witnesses: &[Witness]) -> f64 {
    let count = witnesses.len() as f64;
    let rows: Vec<Slowest> = witnesses.iter().map(|witness| with_length_one(witness.slowest)).collect();
    // A spectrum that all the series have is no sign that they depend on each other.
    let powers: Slowest = std::array::from_fn(|k| rows.iter().map(|row| row[k] * row[k]).sum());
    let mut moments = [[0.0; SLOWEST_TERMS]; SLOWEST_TERMS];
    for row in rows {
        let row = with_length_one(std::array::from_fn(|k| row[k] / powers[k].max(f64::MIN_POSITIVE).sqrt()));
        moments.iter_mut().zip(row).for_each(|(sums, term)| add_scaled(sums, term / count, &row));
    }
    let by_chance = (powers.iter().filter(|&&power| power > 0.0).count().max(2) as f64).recip();
    let excess = (dot(moments.as_flattened(), moments.as_flattened()) - by_chance) / (1.0 - by_chance);
    excess.max(count.recip()).recip()
}

/// The chance of each member, by the EM algorithm. `None` without a witness.
pub fn learnt_prior(witnesses: &[Witness]) -> Option<Vec<f64>> {
    let members = witnesses.first()?.likelihoods.len();
    // The noises come once without a bend, and once for each power and size.
    let usual = family::usual_prior((members / NOISES - 1) / BEND_SIZES.len());
    // A series' own evidence is in its likelihood already, so it does not count. Copies of it then teach nothing.
    let others = (independent_count(witnesses) - 1.0).max(0.0);
    let trust = others / (others + WORTH_OF_USUAL_PRIOR);
    let mut prior = usual.clone();
    for _ in 0..EM_STEPS {
        let mut support = vec![0.0; members];
        for Witness { likelihoods, .. } in witnesses {
            add_scaled(&mut support, (witnesses.len() as f64 * dot(&prior, likelihoods)).recip(), likelihoods);
        }
        for ((chance, support), usual) in prior.iter_mut().zip(support).zip(&usual) {
            *chance = trust * *chance * support + (1.0 - trust) * usual;
        }
    }
    Some(prior)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn copies_count_as_one_and_unrelated_series_as_many() {
        let witnesses = |seed_of: fn(u64) -> u64| -> Vec<_> {
            (0..400).map(|at| Witness::new(Vec::new(), &normals(32, seed_of(at)))).collect()
        };
        assert_close(&[independent_count(&witnesses(|_| 0))], &[1.0], 1e-9);
        assert!((5.0..40.0).contains(&independent_count(&witnesses(|at| at % 10))));
        assert!(independent_count(&witnesses(|at| at)) > 250.0);
    }

    #[test]
    fn lots_are_even_and_ignore_the_unit() {
        let mut values = normals(20 * 1000, 0);
        values[..20].fill(f64::NAN);
        values[20..40].fill(3.0);
        let found = lots(&values, 20);
        let converted = lots(&values.iter().map(|value| 273.0 - 1.8 * value).collect::<Vec<_>>(), 20);
        assert!(found[0].is_nan() && found[1].is_nan());
        assert_close(&found[2..], &converted[2..], 1e-9);
        // Four standard errors of a share among 1,000.
        assert_close(&[found.iter().filter(|&&lot| lot < 0.1).count() as f64 / 998.0], &[0.1], 0.038);
    }
}
