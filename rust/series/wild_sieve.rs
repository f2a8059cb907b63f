//! The studentised wild sieve: an autoregression run on its own innovations times random signs.
//!
//! A sign depends on the replicate and the date alone, so the series of a map keep their dependence on each other.

use super::Null;
use super::design::Design;
use super::long_tail::long_tail;
use super::studentize::{PADDING, Studentizer};
use crate::engine::Streams;
use crate::numeric::error::Result;
use crate::numeric::simd::{Portable, add_product};
use crate::numeric::stream::{BULK, Stream};
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;

/// Replicates that are drawn side by side.
const LANES: usize = 16;
const LONGEST_WARM_UP: usize = 256;
/// Removing a term also removes the slowest noise, so this many standard errors of it are put back.
pub const PUT_BACK: f64 = 3.5;

/// For the design's last column, which has length 1.
pub struct Estimate {
    pub value: f64,
    pub error: f64,
    pub residuals: Vec<f64>,
}

fn as_lanes(values: &[f64]) -> Vec<[f64; 1]> {
    values.iter().map(|&value| [value]).chain([[0.0]; PADDING]).collect()
}

impl Estimate {
    pub fn new(studentizer: &Studentizer<f64>, values: &[f64]) -> Self {
        let mut x = as_lanes(values);
        let [value] = studentizer.regress::<Portable, 1>(&mut x, &mut Vec::new());
        let [error] = studentizer.standard_error::<Portable, 1>(&studentizer.autoregress::<Portable, 1>(&x));
        Self { value, error, residuals: x.as_flattened()[..values.len()].to_vec() }
    }
}

pub struct WildSieve {
    studentizer: Studentizer<f32>,
    /// From the furthest lag to lag 1.
    coefficients: Vec<f32>,
    /// Those of the warm-up, and then one for each date.
    innovations: Vec<f32>,
    warm_up: usize,
    /// Whether the statistic is taken on ranks.
    by_rank: bool,
}

/// A gap takes its prediction. It and the dates just after it borrow the nearest sound innovation.
fn innovations(mut noise: Vec<f64>, mask: &[f64], coefficients: &[f64]) -> Vec<f64> {
    let mut found = vec![0.0; noise.len()];
    for t in 0..noise.len() {
        let prediction: f64 = coefficients.iter().zip(noise[..t].iter().rev()).map(|(a, x)| a * x).sum();
        noise[t] = if mask[t] > 0.0 { noise[t] } else { prediction };
        found[t] = noise[t] - prediction;
    }
    let sound_with = |depth: usize| {
        (depth..mask.len()).filter(|&t| mask[t - depth..=t].iter().all(|&seen| seen > 0.0)).collect::<Vec<_>>()
    };
    let mut depths = (0..=coefficients.len().min(2)).rev().map(sound_with);
    let sound = depths.find(|sound| 4.0 * sound.len() as f64 >= dot(mask, mask)).unwrap_or_default();
    let nearest = |t: usize| {
        let after = sound.partition_point(|&other| other < t).min(sound.len() - 1);
        found[std::cmp::min_by_key(sound[after], sound[after.saturating_sub(1)], |other| other.abs_diff(t))]
    };
    (0..mask.len()).map(nearest).collect()
}

impl WildSieve {
    pub fn new(design: &Design, studentizer: &Studentizer<f64>, estimate: &Estimate, by_rank: bool) -> Self {
        let (mut noise, limit) = (estimate.residuals.clone(), PUT_BACK * estimate.error);
        add_scaled(&mut noise, estimate.value.clamp(-limit, limit), &design.basis[design.basis.len() - 1]);
        let fitted = |values: &[f64]| {
            let model = studentizer.autoregress::<Portable, 1>(&as_lanes(values));
            model.coefficients[..model.highest_order].as_flattened().to_vec()
        };
        let slow = long_tail(&fitted(&estimate.residuals), &estimate.residuals, &noise, &design.mask);
        let coefficients = &slow.unwrap_or_else(|| fitted(&noise));
        let found = innovations(noise, &design.mask, coefficients);
        let size = (dot(&found, &found) / found.len() as f64).sqrt().max(f64::MIN_POSITIVE);
        let gap = 1.0 - coefficients.iter().sum::<f64>().abs();
        let warm_up = (coefficients.len() + (5.0 / gap.max(0.01)) as usize).min(LONGEST_WARM_UP);
        // It counts back from the end, so that all series use one date's innovation with one sign.
        let before = (1..=warm_up).rev().map(|back| found[(found.len() - back % found.len()) % found.len()]);
        Self {
            studentizer: Studentizer::new(design),
            coefficients: coefficients.iter().rev().map(|&a| a as f32).collect(),
            innovations: before.chain(found.iter().copied()).map(|value| (value / size) as f32).collect(),
            warm_up,
            by_rank,
        }
    }
}

#[derive(Default)]
struct Scratch {
    signs: Vec<[u32; BULK]>,
    series: Vec<[f32; LANES]>,
    means: Vec<[f32; LANES]>,
}

/// Stands in for ranking, which would cost more than all the rest of a replicate.
#[inline(always)]
fn squash(series: &mut [[f32; LANES]]) {
    let (mut means, mut squares, share) = ([0.0; LANES], [0.0; LANES], 1.0 / series.len() as f32);
    for values in &*series {
        for lane in 0..LANES {
            means[lane] += share * values[lane];
            squares[lane] += share * values[lane] * values[lane];
        }
    }
    let knees: [f32; LANES] = std::array::from_fn(|lane| 2.0 * (squares[lane] - means[lane].powi(2)).max(1e-20));
    for values in series {
        for lane in 0..LANES {
            let centered = values[lane] - means[lane];
            values[lane] = centered / (knees[lane] + centered * centered).sqrt();
        }
    }
}

vectorized! {
    fn draw_statistics<V>(sieve: &WildSieve, stream: &mut Stream, scratch: &mut Scratch) -> [f32; LANES] {
        let (order, len) = (sieve.coefficients.len(), sieve.innovations.len());
        scratch.signs.resize((LONGEST_WARM_UP + len - sieve.warm_up).div_ceil(2 * BULK), [0; BULK]);
        for words in &mut scratch.signs {
            *words = stream.words::<V>();
        }
        let signs: &[u16] = &bytemuck::cast_slice(&scratch.signs)[LONGEST_WARM_UP - sieve.warm_up..];
        scratch.series.resize(order + len + PADDING, [0.0; LANES]);
        let (series, mut last) = (&mut scratch.series[..], [0.0; LANES]);
        let (&nearest, further) = sieve.coefficients.split_last().expect("the order is at least 1");
        for (t, (&innovation, &bits)) in sieve.innovations.iter().zip(signs).enumerate() {
            let mut next = [0.0; LANES];
            for lane in 0..LANES {
                next[lane] = f32::from_bits(innovation.to_bits() ^ ((u32::from(bits) << (31 - lane)) & (1 << 31)));
            }
            // Two sums, so that a long filter's additions need not all wait for each other.
            let (mut other, (pairs, odd)) = ([0.0; LANES], further.as_chunks::<2>());
            for (pair, earlier) in pairs.iter().zip(series[t..].as_chunks::<2>().0) {
                add_product::<V, f32, LANES>(&mut next, earlier[0], [pair[0]; LANES]);
                add_product::<V, f32, LANES>(&mut other, earlier[1], [pair[1]; LANES]);
            }
            if let [coefficient] = *odd {
                add_product::<V, f32, LANES>(&mut other, series[t + order - 2], [coefficient; LANES]);
            }
            add_product::<V, f32, LANES>(&mut next, other, [1.0; LANES]);
            add_product::<V, f32, LANES>(&mut next, last, [nearest; LANES]);
            (series[t + order], last) = (next, next);
        }
        let (series, studentizer) = (&mut series[order + sieve.warm_up..], &sieve.studentizer);
        if sieve.by_rank {
            squash(&mut series[..len - sieve.warm_up]);
        }
        let values = studentizer.regress::<V, LANES>(series, &mut scratch.means);
        let errors = studentizer.standard_error::<V, LANES>(&studentizer.autoregress::<V, LANES>(series));
        std::array::from_fn(|lane| values[lane] / errors[lane])
    }
}

impl Null for WildSieve {
    fn fill(&self, streams: Streams, out: &mut [f64], team: Team) -> Result<()> {
        let first = streams.first_replicate as usize;
        let (head, rest) = out.split_at_mut((first.next_multiple_of(LANES) - first).min(out.len()));
        let starts = (first + head.len()..).step_by(LANES);
        let mut tasks: Vec<_> = std::iter::once((first, head)).chain(starts.zip(rest.chunks_mut(LANES))).collect();
        tasks.retain(|task| !task.1.is_empty());
        let team = if tasks.len() * self.innovations.len() < 1 << 14 { team.solo() } else { team };
        team.share(tasks.chunks_mut(1 + (1 << 12) / self.innovations.len()), || {
            let mut scratch = Scratch::default();
            move |tasks: &mut [(usize, &mut [f64])]| {
                for (start, out) in tasks {
                    let drawn =
                        draw_statistics(self, &mut Stream::new(streams.key, 0, (*start / LANES) as u64), &mut scratch);
                    out.iter_mut().zip(&drawn[*start % LANES..]).for_each(|(value, &t)| *value = f64::from(t));
                    team.count_done(out.len());
                }
            }
        })
    }
}
